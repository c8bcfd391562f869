"""The outputs of a tape as short formulas on shared responses, with a formula for each mode."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from betaframe.sensitivity import sweeps
from betaframe.sensitivity.arrays import Flags, Floats, Ints
from betaframe.sensitivity.batch import all_finite, chunk_for
from betaframe.sensitivity.branches import branches, kinks
from betaframe.sensitivity.lanes import LANES, blocks_for, empty
from betaframe.sensitivity.operation import count
from betaframe.sensitivity.tape import Tape

from ..first_order import Mode, near_origin
from .modes import ModeTable, evaluate
from .search import Fit, search

CHUNK = 64  # points at a time
_MANY = 1000  # responses, from which a batch computes only those that it needs
_ADJOINTS = {True: 4.0, False: 0.1}  # what one costs in points of a batch, if it is smooth or not
_RIVAL = 1.5  # a mode that looks so many times farther than another at the origin is not nearer


class Nearest(NamedTuple):
    """Some `modes` of a table, by limit state and then by rising beta, and floors under those."""

    modes: Ints
    betas: Floats
    floors: Floats


class Slopes(NamedTuple):
    """For m modes, each at a point of its own. A point without a value has NaN."""

    values: Floats  # (m,)
    wholes: Floats  # (m,) those of their limit states
    by_design: Floats  # (m, designs)
    by_u: Floats  # (m, normals)


class Formulas(ABC):
    """The slots that are `inner` belong to the formulas, and those that they read are responses.

    A subclass makes the responses that vary linear in some variables u. Call `fit` first.
    """

    origin: Floats
    _fit: Fit

    def __init__(self, tape: Tape, inner: Flags, varies: Flags, variables: Ints) -> None:
        self.tape, graph = tape, tape.graph
        self._code = code = graph.code.copy()
        graph.join_links(inner)
        code[~inner & (code[:, 0] != sweeps.CONSTANT), 0] = sweeps.LEAF
        self.rows = sweeps.select(code, graph.arguments, tape.outputs, np.zeros((0, 2), np.int32))
        self._read = self.rows[self.rows[:, 0] == sweeps.LEAF, 1].astype(np.intp)
        responses = self._read[varies[self._read]]
        self._direct = np.flatnonzero(np.isin(variables, responses))
        self._computed = Tape(graph, np.setdiff1d(responses, variables))
        responses = np.append(self._computed.outputs, variables[self._direct])
        self._line = np.full(len(code), -1, np.int32)
        self._line[responses] = np.arange(len(responses))
        self._slopes = np.zeros((len(responses), len(variables)))
        self._trunk: tuple[Tape, Ints] | None = None
        self.is_smooth = all(call.operation.is_smooth for call in tape.calls)
        # Such a kink, as in a load, has modes that the table does not list.
        self.has_early_kinks = bool(len(kinks(self._computed, varies)))

    @abstractmethod
    def fit(self, design: Floats, sizes: Floats, is_final: bool = False) -> None:
        """Linearize at a design, whose variables have these `sizes`."""

    @abstractmethod
    def nearest(self, indices: Ints, reach: float, most: int) -> Nearest:
        """For these limit states, by rising index: at `most` so many modes of each."""

    @property
    def is_fitted(self) -> bool:
        return hasattr(self, "_fit")

    def move(self, design: Floats) -> None:
        """To a nearby design, with one analysis. The slopes stay, and the floors no longer hold."""
        u = self.origin if self.tape.graph.standard else None
        self._fit = self._fit._replace(values=self.tape.forward(design, u).values)

    @cached_property
    def table(self) -> ModeTable:
        """The modes, as the kinks stand at the first design."""
        return ModeTable(self._code, self.tape.outputs, self._fit.values)

    def split_anew(self) -> None:
        """A new table, if a factor on a kink has changed its sign."""
        table = ModeTable(self._code, self.tape.outputs, self._fit.values)
        if not np.array_equal(table.rows, self.table.rows):
            self.table = table

    def linearize(self, modes: Ints, design: Floats, u: Floats, tolerance: float = 0.0) -> Slopes:
        """True values and derivatives of entries of the `table`, at the points u (m, normals)."""
        count("evaluations", len(modes))
        graph, spans, values = self.tape.graph, self.table.spans[modes], self._fit.values.copy()
        trunk, place = self._trunk_for(modes)
        found, slopes = np.empty((2, len(modes))), np.empty((len(modes), len(graph.leaf_slots)))
        adjoints = np.zeros(len(values))
        for first in range(0, len(modes), CHUNK):
            some = slice(first, first + CHUNK)
            sweep = trunk.batch_sweep(design, graph.normal_slots, u[some].T, tolerance)
            read, seeds = np.ascontiguousarray(sweep.outputs), np.zeros(sweep.outputs.shape)
            work = values, adjoints, seeds, found[0, some], found[1, some]
            evaluate(self.table.rows, spans[some], place, read, *work)
            slopes[some] = sweep.gradients(seeds, graph.leaf_slots).T
        if not all_finite(slopes):
            found[:, ~np.isfinite(slopes).all(axis=1)] = np.nan
        n = len(design)
        return Slopes(found[0], found[1], slopes[:, :n], slopes[:, n:].copy())

    def _trunk_for(self, modes: Ints) -> tuple[Tape, Ints]:
        """A tape of the responses that the modes read, and (slots,) the place of each in it."""
        read = self._read if len(self._read) < _MANY else self.table.read_by(modes)
        if self._trunk is not None:
            trunk, place = self._trunk
            if read is self._read or (
                (place[read] >= 0).all() and len(trunk.outputs) < 4 * _MANY + len(read)
            ):
                return trunk, place
            if len(trunk.outputs) < _MANY:
                read = np.union1d(read, trunk.outputs)
        place = np.full(len(self._code), -1, np.int32)
        place[read] = np.arange(len(read))
        self._trunk = Tape(self.tape.graph, read), place
        return self._trunk

    def _differentiate(
        self,
        design: Floats,
        leaves: Ints,
        centre: Floats,
        steps: Floats,
        in_u: Floats,
        by_adjoints: bool = False,
    ) -> Floats:
        """Set the slopes, for the `leaves` at `centre` and `steps` in them, which are `in_u` in u.

        By direct differentiation, or by adjoints if they cost less. Returns all values (slots,).
        """
        tape, n, u = self._computed, len(leaves), centre if self.tape.graph.standard else None
        values, computed = self.tape.forward(design, u).values, len(tape.outputs)
        sweep = tape.forward(design, u)
        if by_adjoints or _ADJOINTS[self.is_smooth] * computed < n:
            for k in range(computed):
                self._slopes[k] = sweep.reverse(k)[leaves] * steps / in_u
            return values
        for first in range(0, n, size := chunk_for(len(tape.rows))):
            points = centre[:, None] + steps[:, None] * np.eye(n, min(size, n - first), -first)
            changes = sweep.nearby(leaves, points)
            changes -= values[tape.outputs, None]
            some = slice(first, first + size)
            np.divide(changes, in_u[some], self._slopes[:computed, some])
        return values

    def _set_direct(self, slopes: Floats) -> None:
        """Those of the responses that are the variables themselves, from all (n,)."""
        rows = len(self._computed.outputs) + np.arange(len(self._direct))
        self._slopes[rows, self._direct] = slopes[self._direct]

    def _likeliest(self, indices: Ints, reach: float, most: int) -> tuple[Ints, Floats]:
        """Of each limit state the modes that look nearest at the origin, and how near."""
        table, is_due = self.table, np.zeros(len(self.tape.outputs), bool)
        is_due[indices] = True
        modes = np.flatnonzero(table.is_mode & is_due[table.owners])
        guesses, owners = self._search(modes, reach, 0.0, 0)[0], table.owners[modes]
        order, firsts = np.lexsort((guesses, owners)), np.searchsorted(owners, owners)
        modes, guesses = modes[order], guesses[order]
        is_rival = ~(guesses > _RIVAL * np.abs(guesses[firsts]) + 1) | np.isinf(guesses)
        is_kept = is_rival & (np.arange(len(modes)) - firsts < most)
        return modes[is_kept], guesses[is_kept]

    def _search(
        self,
        modes: Ints,
        reach: float,
        tolerance: float,
        steps: int,
        points: Floats | None = None,
        true: tuple[Floats, Floats] | None = None,
    ) -> tuple[Floats, Floats]:
        """Betas and floors. See `search` for the `points`, and the `true` values and slopes."""
        n, results = len(self.origin), np.empty((2, len(modes)))
        points = np.empty((0, n)) if points is None else points
        vectors = empty(7, LANES * blocks_for(n))  # each starts on a cache line
        work = self._fit.values.copy(), np.empty(len(self._code)), vectors, results
        given = self.table.rows, self.table.spans[modes], reach, tolerance, steps
        search(*self._fit, *given, *work, points, *(true or (np.empty(0), np.empty((0, n)))))
        return results[0], results[1]


class TabledMode(Mode):
    """An `entry` of a table. It gets tapes of its own only if it has to be searched alone."""

    def __init__(self, formulas: Formulas, entry: int, design: Floats) -> None:
        self.formulas, self.table, self.entry, self._design = (
            formulas,
            formulas.table,
            entry,
            design,
        )

    @property
    def sides(self) -> dict[int, int]:
        return self.table.sides(self.entry)

    @property
    def is_smooth(self) -> bool:
        return not self.table.has_kinks[self.entry] or super().is_smooth

    @cached_property
    def whole(self) -> Tape:  # type: ignore[override]
        return self.formulas.tape.only(int(self.table.owners[self.entry]))

    @cached_property
    def branch(self) -> Tape:  # type: ignore[override]
        sides = self.sides
        return Tape(self.whole.graph, self.whole.outputs, sides) if sides else self.whole

    @cached_property
    def faces(self) -> list[Tape]:  # type: ignore[override]
        graph = self.formulas.tape.graph
        where = self._design, near_origin(len(graph.normals)), graph.is_random
        return branches(self.branch, *where, sign=-1) or [self.branch]

    def __reduce__(self) -> Any:
        """A worker has no need of the table."""
        return Mode, (self.whole, self.branch, self.faces)
