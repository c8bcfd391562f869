"""Flattening an expression graph into arrays."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from . import sweeps
from .arrays import Flags, Ints
from .expression import Expr, Node
from .variables import Design, Random, StandardNormal, Variable

V = TypeVar("V", bound=Variable)


class Graph:
    """Every node under `roots`, each in a slot that comes after the slots of its arguments.

    With `standard`, random variables follow their realizations down to standard normal leaves;
    without, they follow their means.

    code       (slots, 4) instructions, as `sweeps` describes them
    arguments  the input slots of all operations, one after the other
    constants  (slots,) the values that are known beforehand
    """

    def __init__(self, roots: Sequence[Expr], standard: bool) -> None:
        self.standard = standard
        self.nodes: list[Any] = []
        self._code: list[tuple[int, int, int, int]] = []
        self._arguments: list[int] = []
        self._slots: dict[int, int] = {}
        self._numbers: dict[float, int] = {}
        for root in roots:
            self._visit(root)
        self.roots = np.array([self._slots[id(root)] for root in roots], np.intp)
        self.code = np.array(self._code, np.int32).reshape(-1, 4)
        self.arguments = np.array(self._arguments, np.intp)
        self.constants = np.zeros(len(self.nodes))
        self.constants[list(self._numbers.values())] = list(self._numbers)
        del self._code, self._arguments, self._slots, self._numbers

        self.designs, self.design_slots = self._find(Design)
        self.randoms, self.random_slots = self._find(Random)
        self.normals, self.normal_slots = self._find(StandardNormal)
        check_names([*self.designs, *self.randoms])
        check_names(self.normals)
        self.starts = {design.name: design.start for design in self.designs}
        self.variable_slots = np.concatenate([self.design_slots, self.random_slots])
        self.leaf_slots = np.concatenate([self.design_slots, self.normal_slots])
        self.names = [variable.name for variable in (*self.designs, *self.randoms)]
        self.slot_of = dict(zip(self.names, self.variable_slots.tolist(), strict=True))

    @cached_property
    def is_random(self) -> Flags:
        """(slots,) whether a slot depends on a standard normal leaf."""
        marked = np.zeros(len(self.nodes), bool)
        marked[self.normal_slots] = True
        sweeps.spread(self.code, self.arguments, marked)
        return marked

    def _visit(self, root: Node) -> None:
        # An explicit stack: a long sum is a chain far deeper than Python's recursion limit.
        slots, stack = self._slots, [root]
        while stack:
            node = stack[-1]
            if id(node) in slots:
                stack.pop()
                continue
            args = node.args
            if isinstance(node, Random):
                args = (node.realization if self.standard else node.mean,)
            waiting = [arg for arg in args if isinstance(arg, Node) and id(arg) not in slots]
            if waiting:
                stack.extend(reversed(waiting))
            else:
                slots[id(stack.pop())] = self._append(node, node.op, *self._operands(node, args))

    def _operands(self, node: Node, args: tuple[Any, ...]) -> tuple[int, int]:
        if node.op == sweeps.LEAF:
            return 0, 0
        if node.op == sweeps.OUTPUT:
            return self._slot(args[0]), args[1]
        if node.op == sweeps.CALL:
            self._arguments.extend(map(self._slot, args))
            return len(self._arguments) - len(args), len(self._arguments)
        return self._slot(args[0]), self._slot(args[-1])

    def _slot(self, arg: Node | float) -> int:
        if isinstance(arg, Node):
            return self._slots[id(arg)]
        if arg not in self._numbers:
            self._numbers[arg] = self._append(arg, sweeps.CONSTANT, 0, 0)
        return self._numbers[arg]

    def _append(self, node: Node | float, op: int, a: int, b: int) -> int:
        self._code.append((op, len(self.nodes), a, b))
        self.nodes.append(node)
        return len(self.nodes) - 1

    def _find(self, kind: type[V]) -> tuple[list[V], Ints]:
        slots = [slot for slot, node in enumerate(self.nodes) if isinstance(node, kind)]
        slots.sort(key=lambda slot: self.nodes[slot].serial)
        return [self.nodes[slot] for slot in slots], np.array(slots, np.intp)


def check_names(variables: Iterable[Variable]) -> None:
    """Refuse two different variables with one name."""
    seen: dict[str, Variable] = {}
    for variable in variables:
        if seen.setdefault(variable.name, variable) is not variable:
            raise ValueError(
                f"Two different variables are named {variable.name!r}. Rename one, or use the "
                "same object in both places. After correlated(...), use only what it returns."
            )
