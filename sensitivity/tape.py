"""The tape: the instructions that some outputs of a graph need, run forward and in reverse."""

from __future__ import annotations

import difflib
import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from . import sweeps
from .arrays import Flags, Floats, Ints
from .batch import Batch, BatchSweep, Call, Way
from .elementary import Positive
from .errors import DomainError
from .expression import Expr
from .graph import Graph
from .operation import Pullback
from .variables import KNOWN_NAMES, Random

_WORDS = {
    sweeps.DIVIDE: "{0:g} / {1:g}",
    sweeps.POWER: "({0:g}) ** {1:g}",
    sweeps.SQRT: "sqrt({0:g})",
    sweeps.EXP: "exp({0:g})",
    sweeps.LOG: "log({0:g})",
    sweeps.LOG1P: "log1p({0:g})",
}

_Items = tuple[tuple[str, ...], tuple[Any, ...]]  # the names in an `at`, and their values


class _Named(NamedTuple):
    """How to read an `at` with these `names`: those that are `used` go to the `slots` of `start`,
    which has the constants and the design's own start. The `tape` has them all as leaves."""

    names: tuple[str, ...]
    used: list[bool]
    slots: Ints
    start: Floats
    tape: Tape | None


class Tape:
    """What the slots `outputs` of a graph need. Many tapes can share one graph.

    `rewrites` replaces the op of some slots, which picks one side of a kink or cuts a random
    variable loose from its distribution; `held` gives such a variable's value.
    """

    def __init__(
        self,
        graph: Graph,
        outputs: Ints | None = None,
        rewrites: Mapping[int, int] | None = None,
        held: Mapping[int, float] | None = None,
    ) -> None:
        self.graph = graph
        self.outputs = graph.roots if outputs is None else outputs
        self.rewrites, held = dict(rewrites or {}), held or {}
        self._held = np.fromiter(held, int), np.fromiter(held.values(), float)
        pairs = np.array(sorted(self.rewrites.items(), reverse=True), np.int32).reshape(-1, 2)
        self.rows = rows = sweeps.select(graph.code, graph.arguments, self.outputs, pairs)

        ops = rows[:, 0]
        taken, steps = rows[ops == sweeps.OUTPUT], rows[ops > sweeps.OUTPUT]
        taken = taken[taken[:, 2].argsort(kind="stable")]  # by the calls that they are outputs of
        self.calls: list[Call] = []
        start = 0
        for _, slot, a, b in rows[ops == sweeps.CALL].tolist():
            slots = taken[slice(*taken[:, 2].searchsorted((slot, slot + 1))), 1].astype(np.intp)
            inputs, wanted = graph.arguments[a:b], graph.code[slots, 3].astype(np.intp)
            before, start = steps[start : (stop := steps[:, 1].searchsorted(slot))], stop
            self.calls.append(Call(before, slot, graph.nodes[slot], inputs, slots, wanted))
        self.last_rows = steps[start:]
        self._is_repeatable = all(call.operation.repeatable for call in self.calls)
        self._named: _Named | None = None
        self._kept: tuple[_Items, Sweep] | None = None

    @property
    def held(self) -> Mapping[int, float]:
        return dict(zip(*(array.tolist() for array in self._held), strict=True))

    @property
    def cost(self) -> float | None:
        """That of its operations together, as `Operation.cost`."""
        costs = [call.operation.cost for call in self.calls if not call.operation.vectorized]
        return None if None in costs else sum(filter(None, costs))

    def only(self, index: int) -> Tape:
        """The tape of one of the outputs."""
        return Tape(self.graph, self.outputs[index : index + 1], self.rewrites, self.held)

    def uses(self, slots: Ints) -> Flags:
        """For each of `slots`, whether the outputs need it."""
        needed = np.zeros(len(self.graph.code), bool)
        needed[self.rows[:, 1]] = True
        return np.asarray(needed[slots])

    def depends_on(self, slots: Sequence[int]) -> Flags:
        """For each output, whether it needs any of `slots`."""
        return np.asarray(self.graph.span(np.array(slots, int), self.rows)[1][self.outputs] >= 0)

    def rewritten(self, slot: int, op: int) -> Tape:
        return Tape(self.graph, self.outputs, {**self.rewrites, slot: op}, self.held)

    def holding(self, slots: Ints, values: Floats) -> Tape:
        """With these as all that is `held`. The slots must have been cut loose."""
        tape = object.__new__(Tape)  # `copy` is several times slower
        vars(tape).update(vars(self), _held=(slots, values), _named=None, _kept=None)
        return tape

    def at(self, at: Mapping[str, float] | None) -> tuple[Tape, Floats]:
        """The tape with the random variables in `at` held, and the design (designs,) in `at`."""
        tape, values = self._read(*_items(at))
        if tape is not self:
            held = np.fromiter(tape.rewrites, int)
            tape = tape.holding(held, values[held])
        return tape, values[self.graph.design_slots]

    def sweep_at(self, at: Mapping[str, float] | None) -> Sweep:
        """The forward run at `at`. It is kept, so a value and its gradient need only one."""
        kept, items = self._kept, _items(at)
        if kept is None or kept[0] != items:
            kept = self._kept = None
            tape, values = self._read(*items)
            kept = items, tape._run(values)
            if self._is_repeatable:
                self._kept = kept
        return kept[1]

    def _read(self, names: tuple[str, ...], given: tuple[Any, ...]) -> tuple[Tape, Floats]:
        """The tape with these variables as leaves, and the values (slots,) of all its leaves."""
        if (named := self._named) is None or named.names != names:
            named = self._named = self._naming(names)
        if len(given) > len(named.slots):
            given = tuple(compress(given, named.used))
        values = named.start.copy()
        try:  # all at once, unless one is a name or a slip
            values[named.slots] = np.frombuffer(struct.pack(f"{len(given)}d", *given))
            is_read = math.isfinite(sum(given))
        except struct.error:
            is_read = False
        for slot, value in () if is_read else zip(named.slots, given, strict=True):
            values[slot] = self.graph.nodes[slot]._number(value)
        return named.tape or self, values

    def _naming(self, names: tuple[str, ...]) -> _Named:
        graph = self.graph
        for name in (x for x in names if x not in graph.slot_of and x not in KNOWN_NAMES):
            close = difflib.get_close_matches(str(name), graph.names, 1)
            hint = f" Did you mean {close[0]!r}?" if close else " Its keys are names, as text."
            raise ValueError(f"`at` has {name!r}, which names no variable.{hint}")
        used = [name in graph.slot_of for name in names]
        slots = {name: graph.slot_of[name] for name in compress(names, used)}
        held = {slot: sweeps.LEAF for name, slot in slots.items() if name not in graph.starts}
        start = self._leaves(np.array([*graph.starts.values()]))
        tape = Tape(graph, self.outputs, held) if held else None
        return _Named(names, used, np.array([*slots.values()], int), start, tape)

    def _leaves(self, design: Floats) -> Floats:
        values = self.graph.constants.copy()
        values[self.graph.design_slots] = design
        if len(self._held[0]):
            values[self._held[0]] = self._held[1]
        return values

    def forward(self, design: Floats, u: Floats | None = None) -> Sweep:
        """Evaluate at a design (designs,) and a point u (normals,) of standard normal space."""
        values = self._leaves(design)
        if u is not None:
            values[self.graph.normal_slots] = u
        return self._run(values)

    def _run(self, values: Floats) -> Sweep:
        pullbacks = []
        for call in self.calls:
            outputs, pullback = call.operation.run(self._advance(call.before, values, call.inputs))
            values[call.outputs] = outputs[call.wanted]
            pullbacks.append((call, pullback, len(outputs)))
        return Sweep(self, values, self._advance(self.last_rows, values, self.outputs), pullbacks)

    def batch(
        self,
        design: Floats,
        leaves: Ints,
        samples: Floats,
        collapse: float = math.nan,
        roughly: bool = False,
    ) -> Floats:
        """The outputs (outputs, m) with the slots `leaves` set to `samples` (leaves, m).

        A sample at which the model has no value gives NaN, for the caller to count; or
        `collapse`, if that is because the structure collapses. `roughly` lets operations estimate.
        """
        way: Way = "roughly" if roughly else "exactly"
        return self._batch.values(self._leaves(design), leaves, samples, way, collapse)

    def batch_sweep(
        self, design: Floats, leaves: Ints, samples: Floats, tolerance: float = 0.0
    ) -> BatchSweep:
        """The same with a way back to the gradients, which takes memory for each sample."""
        return self._batch.run(
            self._leaves(design), leaves, samples, "with pullbacks", tolerance=tolerance
        )

    @cached_property
    def _batch(self) -> Batch:
        return Batch(self.graph, self.rows, self.calls, self.last_rows, self.outputs)

    def _advance(self, rows: Ints, values: Floats, slots: Ints) -> Floats:
        """Run `rows`, and return the values of `slots`, which must be finite."""
        if len(rows):
            sweeps.forward(rows, values)
        if not sweeps.gather(values, slots, chosen := np.empty(len(slots))):
            raise DomainError(self._explain(values, int(slots[np.argmin(np.isfinite(chosen))])))
        return chosen

    def _explain(self, values: Floats, slot: int) -> str:
        """Follow a value that is not finite back to the instruction that made it so."""
        graph = self.graph
        while True:
            (op, _, a, b), node = graph.code[slot], graph.nodes[slot]
            if op == sweeps.OUTPUT:
                inputs = graph.arguments[graph.code[a, 2] : graph.code[a, 3]]
                return str(graph.nodes[a].explain(int(b), values[inputs]))
            if isinstance(node, Random) and graph.code[a, 0] == sweeps.CONSTANT:
                return f"{node.name!r} has no finite mean: give its value in `at`."
            if math.isfinite(values[a]) and math.isfinite(values[b]):
                break
            slot = b if math.isfinite(values[a]) else a
        if isinstance(node, Positive):
            return f"{node.what} must be positive, not {values[a]:g}."
        words = _WORDS.get(op, "an overflow from {0:g} and {1:g}").format(values[a], values[b])
        return f"The expression has no finite value: it comes to {words}."


@dataclass(slots=True)
class Sweep:
    """One forward run of a tape, from which any number of reverse sweeps can start."""

    tape: Tape
    values: Floats  # (slots,)
    outputs: Floats
    pullbacks: list[tuple[Call, Pullback, int]]

    def reverse(self, output: int = 0, down_to: int = 0) -> Floats:
        """∂output/∂slot (slots,). Only the entries from slot `down_to` upward are complete."""
        tape, adjoints = self.tape, np.zeros(len(self.values))
        adjoints[tape.outputs[output]] = 1.0
        if len(tape.last_rows):
            sweeps.reverse(tape.last_rows, self.values, adjoints)
        for call, pullback, size in self.pullbacks[::-1]:
            if call.slot < down_to:
                break
            if sweeps.transfer(seed := np.zeros(size), call.wanted, adjoints, call.outputs):
                sweeps.accumulate(adjoints, call.inputs, pullback(seed))
            if len(call.before):
                sweeps.reverse(call.before, self.values, adjoints)
        return adjoints

    def nearby(self, leaves: Ints, samples: Floats) -> Floats:
        """As `Tape.batch`, but only to first order in the `samples` less the values here."""
        return self.tape._batch.run(self.values, leaves, samples, "nearby").outputs

    def gradient(self, slots: Ints, output: int = 0) -> Floats:
        """∂output/∂variable for the variables in `slots`."""
        if not sweeps.gather(self.reverse(output), slots, slopes := np.empty(len(slots))):
            variable = self.tape.graph.nodes[slots[np.argmin(np.isfinite(slopes))]]
            raise DomainError(
                f"The derivative with respect to {variable.name!r} is not finite here, "
                "as for sqrt(x) at x = 0."
            )
        return slopes


def tape_of(roots: Sequence[Expr], standard: bool = False) -> Tape:
    """The tape of `roots`. The first root keeps it, for the next call with the same roots."""
    cache = getattr(roots[0], "cache", None)
    if cache is None:
        cache = roots[0].cache = {}
    key = standard, len(roots) > 1
    kept, tape = cache.get(key, ((), None))
    if tape is None or kept != tuple(roots):
        tape = Tape(Graph(roots, standard))
        cache[key] = tuple(roots), tape
    return tape  # type: ignore[no-any-return]


def _items(at: Mapping[str, float] | None) -> _Items:
    if at is None:
        return (), ()
    if not isinstance(at, (dict, Mapping)):
        raise TypeError(f"`at` maps names to values, as in {{'t': 0.02}}; got {at!r}.")
    return tuple(at), tuple(at.values())
