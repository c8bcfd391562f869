"""Packing expressions, tapes and whatever holds them into bytes, for another process or thread."""

import io
import pickle
import pkgutil
from collections.abc import Iterable
from typing import Any

import cloudpickle

from .. import variables
from ..expression import Expr, Node
from ..formula import Term
from ..graph import Graph
from ..operation import Operation
from ..tape import Tape

# Attributes that only save work. They stay behind.
_NODE_CACHES = frozenset({"cache", "_last", "_own_batches", "_linear_batches"})
_MESH_CACHE = "last_stiffness"


class Registry:
    """Objects that both sides hold in the same order, so that only their numbers need to travel."""

    def __init__(self) -> None:
        self.objects: list[Any] = []
        self.numbers: dict[int, int] = {}  # by id

    def plus(self, objects: Iterable[Any]) -> "Registry":
        registry = Registry()
        registry.objects, registry.numbers = [*self.objects, *objects], self.numbers.copy()
        for number in range(len(self.objects), len(registry.objects)):
            registry.numbers[id(registry.objects[number])] = number
        return registry


def with_parts(objects: Iterable[Any]) -> list[Any]:
    """`objects`, and the graphs and nodes of those that are tapes or graphs."""
    found = list(objects)
    graphs = (x.graph if isinstance(x, Tape) else x for x in found)
    for graph in dict.fromkeys(x for x in graphs if isinstance(x, Graph)):
        found += [graph, *(node for node in graph.nodes if isinstance(node, Node))]
    return found


def pack(value: Any, registry: Registry) -> tuple[bytes, list[Any]]:
    """The bytes, and the nodes and tapes in them, in the order in which `unpack` lists them.

    A long sum is a chain far deeper than Python's recursion limit. So a node goes first as an empty
    shell, and its contents follow in a later round.
    """
    file, done = io.BytesIO(), 0
    packer = _Packer(file, registry)
    try:
        packer.dump(value)
        while shells := packer.shells[done:]:
            packer.dump((shells, list(map(_contents, shells))))
            done += len(shells)
    except Exception as error:  # each library has its own way to refuse
        raise TypeError(
            f"{_culprit(packer.shells, registry)} cannot be sent to the workers: {error}. Code of "
            "your own must open its files, connections and locks when it is called, and not hold "
            "them."
        ) from None
    packer.dump(None)
    return file.getvalue(), packer.shells


def unpack(data: bytes, registry: Registry) -> tuple[Any, list[Any]]:
    """The value, and the nodes and tapes in it."""
    unpacker, shells, tapes = _Unpacker(io.BytesIO(data), registry), [], []
    value = unpacker.load()
    for batch, contents in iter(unpacker.load, None):
        shells += batch
        for shell, content in zip(batch, contents, strict=True):
            if type(shell) is Expr:
                shell.op, shell.args = content[0], content[1:]
            elif isinstance(shell, Tape):
                tapes.append((shell, content))
            else:
                _fill(shell, content)
    for tape, arguments in tapes:  # last, since a tape reads its nodes
        Tape.__init__(tape, *arguments)
    return value, shells


def _culprit(shells: list[Any], registry: Registry) -> str:
    for operation in (shell for shell in shells if isinstance(shell, Operation)):
        try:
            _Packer(io.BytesIO(), registry).dump(_contents(operation))
        except Exception:
            return operation.label
    return "The model"


def _contents(shell: Any) -> Any:
    if type(shell) is Expr:  # nearly all are, so they go the shortest way
        return shell.op, *shell.args
    if isinstance(shell, Tape):
        return shell.graph, shell.outputs, shell.rewrites, shell.held
    state: Any = object.__getstate__(shell)
    contents = {**(state[0] or {}), **state[1]} if isinstance(state, tuple) else dict(state or {})
    return {name: value for name, value in contents.items() if name not in _NODE_CACHES}


def _fill(shell: Any, contents: dict[str, Any]) -> None:
    for name, value in contents.items():
        setattr(shell, name, value)
    if isinstance(shell, variables.Variable):
        variables.KNOWN_NAMES.add(shell.name)
        # A variable that is made here must sort after these, as it would where they came from.
        while next(variables._SERIALS) < shell.serial:
            pass


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, registry: Registry) -> None:
        super().__init__(file)
        self.numbers, self.shells = registry.numbers, list[Any]()

    def persistent_id(self, obj: Any) -> int | None:
        return self.numbers.get(id(obj))

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, Node | Tape | Term):
            self.shells.append(obj)
            return _EMPTY_EXPR if type(obj) is Expr else (_shell, (type(obj),))
        attributes = getattr(obj, "__dict__", ())
        if _MESH_CACHE in attributes:
            return _shell, (type(obj),), {**vars(obj), _MESH_CACHE: None}
        if "fingerprint" in attributes and "py_func" in attributes:
            # A kernel goes by its name: a copy of it would be compiled afresh.
            return pkgutil.resolve_name, (f"{obj.py_func.__module__}:{obj.py_func.__name__}",)
        return super().reducer_override(obj)


class _Unpacker(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, registry: Registry) -> None:
        super().__init__(file)
        self.objects = registry.objects

    def persistent_load(self, number: Any) -> Any:
        return self.objects[number]


def _shell(kind: type) -> Any:
    return object.__new__(kind)


_EMPTY_EXPR = _shell, (Expr,)
