"""A response surface on which all limit states of one tape are searched at once.

The formula of each limit state stays exact, and so does each random variable's own distribution.
Only what an analysis returns is approximated, as linear in the random variables. That is exact
if they are loads and strengths; otherwise, probes measure how far it is from exact.
"""

import math
from functools import cached_property

import numpy as np

from betaframe.sensitivity import sweeps
from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.branches import kinks
from betaframe.sensitivity.tape import Tape

from ..first_order import near_origin
from .modes import ModeTable
from .search import SPACING, Fit, search

_STEP = 0.1  # of the differences, in standard deviations
_PROBES, _SCATTER = 16, 1.5
# An error that is quadratic in u is, at the worst probe, about what it would be at |u| = 3 in the
# worst direction. The bound is half as much again.
_ERROR_BOUND = 1.5 / (2 * _SCATTER) ** 2
_ITERATIONS = 200
_CHUNK = 64  # analyses at a time


class ResponseSurface:
    """For the outputs of `tape`, out to a beta of `horizon`. Call `fit` before all else."""

    def __init__(self, tape: Tape, horizon: float) -> None:
        graph = tape.graph
        self.tape, self.horizon, self.origin = tape, horizon, near_origin(len(graph.normals))
        shaped = _shaped_slots(tape)
        self._variables = Tape(graph, shaped)
        given = np.concatenate([shaped, graph.normal_slots, *(call.outputs for call in tape.calls)])
        given = given[graph.is_random[given]]
        formulas = Tape(graph, tape.outputs, dict.fromkeys(given.tolist(), sweeps.LEAF))
        self._responses = Tape(graph, np.unique(given[formulas.uses(given)]))
        is_inner = graph.is_random.copy()
        is_inner[given] = False
        self._formulas = graph.code.copy()
        self._formulas[~is_inner, 0] = sweeps.LEAF
        self._line = np.full(len(graph.code), -1)
        self._line[self._responses.outputs] = np.arange(len(self._responses.outputs))
        self._slopes = np.empty((len(self._responses.outputs), len(self.origin)))

    @property
    def can_see_all_modes(self) -> bool:
        """Not if a kink lies before an analysis, or if an analysis may have one inside."""
        smooth = all(call.operation.is_smooth for call in self.tape.calls)
        return smooth and not len(kinks(self._responses, self.tape.graph.is_random))

    def fit(self, design: Floats) -> None:
        """One analysis for each random variable, and a few probes."""
        sweep, n = self.tape.forward(design, self.origin), len(self.origin)
        centre = sweep.values[self._responses.outputs, None]
        half = math.ceil((self.horizon + 2) / SPACING)
        grid = np.arange(-half, half + 1)[:, None] * SPACING + np.zeros(n)
        units = self._shapes(design, self.origin[None] + _STEP)[:, 0] / _STEP
        units[units == 0] = 1.0
        shapes = np.ascontiguousarray(self._shapes(design, grid).T / units)
        for first in range(0, n, _CHUNK):
            span = slice(first, first + _CHUNK)
            u = self.origin + _STEP * np.eye(min(_CHUNK, n - first), n, first)
            changes = self._at(self._responses, design, u)
            np.divide(np.subtract(changes, centre, changes), _STEP, self._slopes[:, span])
        u = _SCATTER * np.random.default_rng(0).standard_normal((_PROBES, n))
        errors = self._at(self._responses, design, u) - centre
        errors = np.abs(errors - self._slopes @ (self._shapes(design, u) / units[:, None]))
        missing = np.isnan(errors)
        error_bounds = _ERROR_BOUND * np.where(missing, 0.0, errors).max(axis=1)
        error_bounds[missing.mean(axis=1) > 0.5] = np.inf
        self._fit = Fit(self._line, sweep.values, self.origin, shapes, self._slopes, error_bounds)

    def move(self, design: Floats) -> None:
        """To a nearby design, with one analysis. The slopes stay, and the floors no longer hold."""
        self._fit = self._fit._replace(values=self.tape.forward(design, self.origin).values)

    @cached_property
    def table(self) -> ModeTable:
        """The modes, as the kinks stand at the first design. Delete it to have them split anew."""
        return ModeTable(self._formulas, self.tape.outputs, self._fit.values)

    def nearest_modes(self, indices: Ints, reach: float, most: int) -> tuple[Floats, Ints, Floats]:
        """For these limit states, by rising index: the least beta, its mode, and the least floor.

        Only the `most` modes that look nearest at the origin are searched.
        """
        table, is_due = self.table, np.zeros(len(self.tape.outputs), bool)
        is_due[indices] = True
        modes = np.flatnonzero(table.is_mode & is_due[table.owners])
        owners = table.owners[modes]
        ranks = np.arange(len(modes)) - np.searchsorted(owners, owners)
        if (ranks >= most).any():
            guesses = self.search(modes, reach, steps=0)[0]
            modes, owners = modes[np.lexsort((guesses, owners))][ranks < most], owners[ranks < most]
        betas, floors, _ = self.search(modes, reach)
        firsts = np.searchsorted(owners, indices)
        best = np.lexsort((betas, owners))[firsts]
        return betas[best], modes[best], np.minimum.reduceat(floors, firsts)

    def search(
        self, modes: Ints, reach: float, steps: int = _ITERATIONS, points: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """For entries of the `table`: betas on the surface, floors under the true ones, and if
        asked, the design `points` (modes, n)."""
        table, u = self.table, np.empty((len(modes) * points, len(self.origin)))
        wholes = table.wholes[table.owners[modes]]
        spans = table.starts[np.column_stack([modes, modes + 1, wholes, wholes + 1])]
        tolerance = 1e-8 if points else 1e-4  # beta errs by its square
        betas, floors = search(self._fit, table.rows, spans, float(reach), tolerance, steps, u).T
        return betas, np.where(modes == wholes, -np.inf, floors), u

    def _shapes(self, design: Floats, u: Floats) -> Floats:
        """(n, m) how far each variable is at u (m, n) from where it is at the origin."""
        values = self._at(self._variables, design, np.vstack([self.origin, u]))
        return np.asarray(values[:, 1:] - values[:, :1])

    @staticmethod
    def _at(tape: Tape, design: Floats, u: Floats) -> Floats:
        return tape.batch(design, tape.graph.normal_slots, u.T)


def _shaped_slots(tape: Tape) -> Ints:
    """For each normal leaf, the random variable that follows from it alone; or else the leaf."""
    graph = tape.graph
    first, last = graph.span(graph.normal_slots)
    alone = graph.random_slots[first[graph.random_slots] == last[graph.random_slots]]
    slots = graph.normal_slots.copy()
    slots[first[alone]] = alone
    return slots
