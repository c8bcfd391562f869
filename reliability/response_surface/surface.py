"""A response surface on which all limit states of one tape are searched at once.

The formula of each limit state stays exact, and so does each random variable's own distribution.
Only what an analysis returns is approximated, as linear in the random variables. That is exact
if they are loads and strengths; otherwise, probes measure how far it is from exact.
"""

import math

import numpy as np

from betaframe.sensitivity import sweeps
from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.tape import Tape

from ..first_order import Outcome, Point, near_origin
from .formulas import CHUNK, Formulas, Nearest
from .search import SPACING, Fit, tangent_planes

# Of the differences, in u. Where a response is linear, a long one loses less to rounding.
_STEP, _SHORT = 0.1, 1e-3
_PROBES, _SCATTER = 16, 1.5
# An error that is quadratic in u is, at the worst probe, about what it would be at |u| = 3 in the
# worst direction. The bound is half as much again.
_ERROR_BOUND = 1.5 / (2 * _SCATTER) ** 2
_PROBED = 4  # one fit in so many measures the errors anew, and so does a final one
_ALIKE = 1e-9  # in u: shapes that differ by less at every whole step are the same
_ITERATIONS = 200
_ROUNDS = 12  # of true evaluations: a search that needs more is better off alone
_SETTLED = 0.5  # a step beyond which a tangent plane says little of beta
_CLOSE, _ROUGH = 1e-4, 1e-2  # steps on the surface, by whose square beta errs


class ResponseSurface(Formulas):
    """Out to a beta of `horizon`. If it is `sparing`, only a final fit is probed."""

    def __init__(self, tape: Tape, horizon: float, sparing: bool = False) -> None:
        graph, shaped = tape.graph, _shaped_slots(tape)
        inner = graph.is_random & (graph.code[:, 0] > sweeps.OUTPUT)
        inner[shaped] = False
        super().__init__(tape, inner, graph.is_random, shaped)
        self.horizon, self.sparing, self.origin = horizon, sparing, near_origin(len(shaped))
        self._variables, self._shapes = Tape(graph, shaped), np.empty((0, len(shaped)))
        self._is_designed = self._variables.uses(graph.design_slots).any()
        probes = _SCATTER * np.random.default_rng(0).standard_normal((len(shaped), _PROBES))
        self._stiffening = _stiffening(self._computed)
        if len(self._stiffening):  # the same probes once more, on the stiffness of the origin
            probes = np.tile(probes, 2)
            probes[self._stiffening, _PROBES:] = self.origin[self._stiffening, None]
        self._steps = np.full(len(shaped), _STEP)
        self._steps[self._stiffening] = _SHORT
        self._samples = np.column_stack([self.origin, self.origin + self._steps, probes])
        self._fits = 0
        self._known: tuple[Floats, Floats] | None = None  # the units, and the shapes at the probes

    @property
    def has_floors(self) -> bool:
        """Not if a kink lies before an analysis, or if an analysis may have one inside."""
        return self.is_smooth and not self.has_early_kinks

    def fit(self, design: Floats, sizes: Floats | None = None, is_final: bool = False) -> None:
        leaves, steps = self.tape.graph.normal_slots, self._steps
        is_spared = self.sparing and not (is_final and self.has_floors)
        values = self._differentiate(design, leaves, self.origin, steps, steps, self.sparing)
        if self._known is None or self._is_designed:
            self._known = self._tabulate(design, is_final)
        self._set_direct(self._known[0])
        computed, bounds = len(self._computed.outputs), np.zeros((len(self._slopes), 2))
        bounds[:computed] = np.inf
        self._fits += 1
        if self.is_fitted and not is_final and self._fits % _PROBED != 1:
            bounds = self._fit.error_bounds
        elif self.has_floors and not is_spared and computed:
            bounds[:computed] = self._probed(design, values, self._known[1])
        parts = self._shapes, self._slopes, bounds, self._stiffening
        self._fit = Fit(self._line, values, self.origin, *parts)

    def _probed(self, design: Floats, values: Floats, shapes: Floats) -> Floats:
        """The error bounds of a `Fit`; only B (responses, 1) if no variable changes a stiffness."""
        tape = self._computed
        errors = tape.batch(design, tape.graph.normal_slots, self._samples[:, 2:])
        errors -= values[tape.outputs, None] + self._slopes[: len(errors)] @ shapes
        missing = np.isnan(errors := errors.reshape(len(errors), -1, _PROBES))
        worst = _ERROR_BOUND * np.where(missing, 0.0, np.abs(errors)).max(axis=2)
        return np.where(missing.sum(axis=2) > _PROBES / 2, np.inf, worst)

    def nearest(self, indices: Ints, reach: float, most: int) -> Nearest:
        return self.ranked(self._likeliest(indices, reach, most)[0], reach, _ROUGH)

    def ranked(self, modes: Ints, reach: float, tolerance: float = _CLOSE) -> Nearest:
        """For entries of the `table`. One that stands for too many modes to list has no floor."""
        betas, floors = self._search(modes, float(reach), tolerance, _ITERATIONS)
        floors[self.table.is_whole[modes]] = -np.inf
        order = np.lexsort((betas, self.table.owners[modes]))
        return Nearest(modes[order], betas[order], floors[order])

    def points(self, modes: Ints, tolerance: float = 1e-8) -> tuple[Floats, Floats, Floats]:
        """Betas and floors (m,), and the design points (m, n) on the surface or else the origin."""
        u = np.empty((len(modes), len(self.origin)))
        betas, floors = self._search(modes, self.horizon, tolerance, _ITERATIONS, u)
        u[~(np.abs(betas) > 0) | np.isinf(betas)] = self.origin
        return betas, floors, u

    def unstiffened(self, u: Floats, slight: float) -> Floats:
        """The points u (m, n), with the stiffness of the origin where they differ only `slight`ly.

        Their analyses then share one factorization.
        """
        u, places = u.copy(), self._stiffening
        is_slight = np.linalg.norm(u[:, places], axis=1) < slight
        u[np.ix_(is_slight, places)] = self.origin[places]
        return u

    def refine(
        self, modes: Ints, design: Floats, u: Floats, tolerance: float, enough: Floats
    ) -> tuple[list[Outcome | None], Floats, Floats]:
        """True FORM from the points u (m, n), for all modes together. None leaves one to `Search`.

        Each round evaluates the modes at their points, and searches the surface again, corrected
        to match there in value and gradient. It needs only the curvature of the last fit.

        A search ends early if its beta is above `enough` (m,) by more than the step that is left,
        or than the corrected surface can err. Its point then does not count as found. Also returned
        are the floors of those, and how much less than each mode its whole limit state is at the
        point, in beta.
        """
        outcomes: list[Outcome | None] = [None] * len(modes)
        floors, deficits, left = np.zeros(len(u)), np.zeros(len(u)), np.arange(len(u))
        enough, reach, before = np.minimum(enough, self.horizon), self.horizon, None
        if len(u) > CHUNK:  # each is as slow to solve as the point that changes the stiffness most
            changes = np.abs(u - self.origin)[:, self._stiffening].max(axis=1, initial=0)
            u = u[left := changes.argsort(kind="stable")]
        for _ in range(_ROUNDS):
            if not len(left):
                break
            g, wholes, by_design, by_u = self.linearize(modes[left], design, u, tolerance)
            planes, alphas, rest = np.empty((len(u), 3)), np.empty(u.shape), []
            tangent_planes(u, g, by_u, reach, planes, alphas)
            columns = left.tolist(), g.tolist(), wholes.tolist(), planes.tolist()
            for k, (place, value, whole, (slope, beta, length)) in enumerate(
                zip(*columns, strict=True)
            ):
                is_found = length <= tolerance * max(beta, 1.0) and beta <= reach
                is_near, outcomes[place] = is_found or length < _SETTLED, None
                if not (is_found or (is_near and length < beta - enough[place])):
                    rest += [k] * (0 < beta < math.inf)
                if is_near and beta > 0 and whole <= max(value, 0.0) + 1e-4 * slope:
                    plane = slope, alphas[k], beta, length
                    point = Point.known(u[k], value, by_u[k], by_design[k], *plane)
                    outcomes[place] = Outcome(point, is_found)
                    floors[place], deficits[place] = beta - length, (value - whole) / slope
            if not rest:
                return outcomes, floors, deficits
            left, u, close = left[some := np.array(rest)], u[some], max(0.1 * tolerance, 1e-9)
            found, true = u.copy(), (g[some], by_u[some])
            floors[left] = self._search(modes[left], reach, close, _ITERATIONS, found, true)[1]
            u, before = _accelerated(
                found, found - u, before and (before[0][some], before[1][some])
            )
            if np.count_nonzero(is_clear := (floors > enough)[left] & (planes[some, 2] < _SETTLED)):
                left, u, *last = (x[~is_clear] for x in (left, u, *before))
                before = last[0], last[1]
        for place in left.tolist():
            outcomes[place] = None
        return outcomes, floors, deficits

    def _tabulate(self, design: Floats, is_final: bool) -> tuple[Floats, Floats]:
        """Each variable's change for a unit of u, and its shape at the probes (n, probes).

        The whole shapes are tabulated at first, and at the end if the design has changed them.
        """
        leaves, half = self.tape.graph.normal_slots, math.ceil((self.horizon + 2) / SPACING)
        values = self._variables.batch(design, leaves, self._samples)
        units = (values[:, 1] - values[:, 0]) / self._steps
        units[units == 0] = 1.0

        def shapes_at(u: Floats) -> Floats:
            shapes = self._variables.batch(design, leaves, np.broadcast_to(u, (len(units), len(u))))
            return np.asarray(np.divide(shapes.T - values[:, 0], units, order="C"))

        grid, some = np.arange(-half, half + 1) * SPACING, slice(None, None, round(1 / SPACING))
        if self._known is None or (
            is_final and not np.allclose(shapes_at(grid[some]), self._shapes[some], _ALIKE, _ALIKE)
        ):
            self._shapes = shapes_at(grid)
        return units, (values[:, 2:] - values[:, :1]) / units[:, None]


def _accelerated(
    found: Floats, steps: Floats, before: tuple[Floats, Floats] | None
) -> tuple[Floats, tuple[Floats, Floats]]:
    """Anderson's secant through the points `found` by the last two rounds, unless it leads back
    to a saddle that their `steps` move away from. Also returns what the next round needs."""
    if before is None:
        return found, (found, steps)
    change = steps - before[1]
    share = (steps * change).sum(axis=1) / ((change * change).sum(axis=1) + 1e-300)
    share = np.where(share < 1, np.maximum(share, -3.0), 0.0)
    return found - share[:, None] * (found - before[0]), (found, steps)


def _stiffening(tape: Tape) -> Ints:
    """The places of the normals in which the analyses are not linear, if those are only some."""
    calls, graph = [call for call in tape.calls if not call.operation.vectorized], tape.graph
    if not calls or any(call.operation.nonlinear_inputs is None for call in calls):
        return np.zeros(0, np.intp)
    inputs = np.concatenate([call.inputs[call.operation.nonlinear_inputs] for call in calls])
    is_used = Tape(graph, inputs).uses(graph.normal_slots)
    return np.flatnonzero(is_used & ~is_used.all())


def _shaped_slots(tape: Tape) -> Ints:
    """For each normal leaf, the random variable that follows from it alone; or else the leaf."""
    graph = tape.graph
    first, last = graph.span(graph.normal_slots)
    alone = graph.random_slots[first[graph.random_slots] == last[graph.random_slots]]
    slots = graph.normal_slots.copy()
    slots[first[alone]] = alone
    return slots
