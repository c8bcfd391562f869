"""The parts of a sequential quadratic programming method after NLPQL (Schittkowski 1986)."""

import math
from collections import deque
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from betaframe.sensitivity.arrays import Floats

from .program import NO_VALUE, Program, Sample
from .qp import solve_from_bounds, solve_qp

_MOVE_LIMIT = 10.0  # times a variable's size: keeps a nearly inconsistent subproblem in bounds
_REMEMBERED = 40  # trial points, whose gradients can show that a kink is optimal
_RELAXATION_PRICE = 1e4  # times the stiffest variable: δ is the last thing to give way
_DAMPING = 0.2  # Powell's: the least share of the estimated curvature that an update keeps
_ARMIJO = 1e-4  # the share of the predicted fall of the merit that a step must achieve
# So short a step takes its multipliers at once. To move them along it would need penalties so
# high that the merit is all noise.
_LOCAL = 1e-3
_SHORTEST = 1e-11  # a relative step that is lost in rounding
_SWAMPED = 25.0  # the error of a row, over the square of a step, that hides its curvature
_FLAT = 1e-8  # the least curvature, in the units of the subproblem
_ILL, _CHECKED = 1e8, 12  # a condition number of the Hessian, and the steps between looks at it


class Subproblem(NamedTuple):
    """An iterate in the units of `Sqp`, with the multipliers v (m,) of the merit function.

    To first order, a step p (n,) changes x by `unit` p.
    """

    unit: Floats
    gradient: Floats
    jacobian: Floats
    hessian: Floats
    v: Floats


class Step(NamedTuple):
    at: Subproblem
    p: Floats  # (n,) its solution
    multipliers: Floats  # (m,) in the objective's units
    relaxation: float  # the share of the violations that the step leaves


class Sqp:
    """The Hessian estimate, and the multipliers and penalties of the merit function.

    Variables are measured in their sizes at `first`, and the objective in its steepest slope there.
    Those that are `logarithmic` move as ln x: a member's beta is nearly linear in that of its size.
    """

    def __init__(self, program: Program, first: Sample) -> None:
        self.program, self.first = program, first
        floor = 1.0 if first.x is program.start else 1e-2  # a restart follows what has shrunk
        self.unit = np.maximum(floor * program.typical(), np.abs(first.x))
        self.logarithmic = (program.lower > 0) & program.is_sizing
        slopes = np.abs(first.gradient * self._units(first))
        self.cost = float(slopes.max()) or abs(first.f) or 1.0
        self.learns = np.ones(len(first.x), bool) if first.decay is None else first.decay == 0
        self.curvatures = self._curvatures(slopes / self.cost)
        self.hessian = np.diag(np.where(self.learns, self.curvatures, _FLAT))
        self.radius = _MOVE_LIMIT
        self.multipliers: dict[Hashable, float] = {}
        self.penalties: dict[Hashable, float] = {}
        self.steps, self.idle, self._shortest = 0, 0, math.inf
        self.tried: deque[Sample] = deque(maxlen=_REMEMBERED)
        self.doubtful = 0.0  # the stride of a trial that only its errors may have spoilt
        self.obstacle: Exception | None = None

    def direction(self, here: Sample, radius: float = math.inf) -> Step | None:
        """The subproblem's solution, relaxed if the linearized constraints are inconsistent."""
        unit, g, J, hessian, v = at = self._subproblem(here)
        limit, n = min(radius, self.radius) * np.maximum(1.0, np.abs(here.x) / unit), len(unit)
        down, up = self.program.step_bounds(here.x)
        lower = self._steps(np.maximum(down / unit, -limit))
        upper = self._steps(np.minimum(up / unit, limit))
        solution = solve_from_bounds(hessian, g, J, here.c, here.equality, lower, upper, v)
        if solution is not None:
            return Step(at, solution[0], solution[1] * self.cost, 0.0)
        # One more variable 0 <= δ <= 1, dearly priced, scales the violated constraints by 1 − δ.
        hessian = np.pad(hessian, (0, 1))
        hessian[n, n] = _RELAXATION_PRICE * max(1.0, hessian.diagonal().max())
        J = np.column_stack([J, np.where(here.shortfall > 0, -here.c, 0.0)])
        lower, upper = np.append(lower, 0.0), np.append(upper, 1.0)
        solution = solve_qp(hessian, np.append(g, 0.0), J, here.c, here.equality, lower, upper)
        return solution and Step(at, solution[0][:n], solution[1] * self.cost, solution[0][n])

    def search(self, here: Sample, step: Step) -> Sample | None:
        """A line search on the augmented Lagrangian, in x and in the multipliers together."""
        unit, p, u = step.at.unit, step.p, step.multipliers / self.cost
        length = float(np.abs(p).max())
        v = u if length < _LOCAL else step.at.v
        r, slope = self._penalize(here, step, u, v)
        level = self._merit(here, v, r)
        # Over a very short step, the merit changes by less than the error of its terms.
        noise = 1e-9 * (1 + abs(level)) if length < 1e-4 else 0.0
        share, self.obstacle, self.doubtful = 1.0, None, 0.0
        while share * length > _SHORTEST and (slope < 0 or noise):
            d = np.expm1(share * p, out=share * p, where=self.logarithmic)
            x = self.program.moved(here.x, d * unit, unit)
            try:
                there = self.program.trial(x, share * length)
            except NO_VALUE as error:
                share, self.obstacle = share / 2, error
                continue
            if there.lost:
                share /= 2
                continue
            self.tried.append(there)
            w = v + share * (u - v)
            change = self._merit(there, w, r) - level
            if change <= _ARMIJO * share * slope + noise:
                self.multipliers = dict(zip(here.rows, w.tolist(), strict=True))
                self._count_idle(-change > max(noise, 1e-13 * abs(level)), share * length)
                return there
            errors = here.errors + there.errors
            doubt = np.sum((np.abs(u) + r * (here.shortfall + errors * (w > 0))) * errors)
            if max(change, 0) < doubt:
                self.doubtful = share * length
                break
            share *= min(0.5, max(0.1, -share * slope / (2 * (change - share * slope))))
        return None

    def between(self, here: Sample, x: Floats) -> Floats:
        """The step to x, in the variables of the subproblem."""
        return self._steps((x - here.x) / self._units(here))

    def shorten(self, here: Sample, rejected: Floats) -> bool:
        """Keep the next steps well short of the one to `rejected`. False if that leaves none."""
        stride = np.abs(rejected - here.x) / np.maximum(self._units(here), np.abs(here.x))
        self.radius = float(stride.max()) / 3
        return self.radius > 1e-7

    def update(self, here: Sample, there: Sample, step: Step, s: Floats) -> None:
        """BFGS for the step s, with Powell's damping to keep the estimate positive definite."""
        self.steps, self.radius = self.steps + 1, min(2 * self.radius, _MOVE_LIMIT)
        if step.relaxation:  # its multipliers are the price of relaxing, and not of the problem
            self.multipliers, self.penalties = {}, {}
            return
        u, unit, s = step.multipliers / self.cost, self._units(there), self.learns * s
        slopes = there.gradient * unit / self.cost
        y = slopes - u @ there.jacobian * unit - (step.at.gradient - u @ step.at.jacobian)
        if self.program.is_sizing:  # curvatures in ln x keep in step with their shares of the cost
            before, self.curvatures = self.curvatures, self._curvatures(np.abs(slopes))
            growth = np.where(self.logarithmic, np.sqrt(self.curvatures / before), 1.0)
            self.hessian *= growth * growth[:, None]
        y, Bs = self.learns * y, self.hessian.dot(s)
        # A gradient errs by the root of what its value does, and that may swamp its change.
        is_swamped = np.count_nonzero(u * (here.errors > _SWAMPED * s.dot(s)))
        if (sBs := s.dot(Bs)) <= 0 or is_swamped:
            return
        if s.dot(y) < _DAMPING * sBs:
            y = Bs + (1 - _DAMPING) * sBs / (sBs - s.dot(y)) * (y - Bs)
        self.hessian += np.array([y / s.dot(y), Bs / -sBs]).T.dot(np.array([y, Bs]))
        self.hessian.ravel()[:: len(s) + 1] *= 1 + 1e-11  # against rounding

    @property
    def is_degenerate(self) -> bool:
        """Damped updates along negative curvature spread the eigenvalues, until steps only crawl.

        In ln x, a true Hessian is never that ill-conditioned.
        """
        is_due = self.logarithmic.all() and self.steps % _CHECKED == 0
        return bool(is_due and np.linalg.cond(self.hessian) > _ILL)

    def _count_idle(self, has_gained: bool, stride: float) -> None:
        """Below the noise of the merit, only ever shorter steps show that the run converges."""
        is_useful = stride > 1e-9 and (has_gained or stride < self._shortest / 2)
        self._shortest = stride if is_useful else self._shortest
        self.idle = 0 if is_useful else self.idle + 1

    def _subproblem(self, here: Sample) -> Subproblem:
        unit, hessian = self._units(here), self.hessian
        v = np.array([self.multipliers.get(row, 0.0) for row in here.rows])
        g, J = here.gradient * unit / self.cost, here.jacobian * unit
        if here.decay is not None:  # curvatures that follow from the slopes of f and of rows helped
            slopes = np.abs(g) + np.abs(v) @ np.maximum(J, 0)
            hessian = hessian + np.diag(here.decay * slopes * unit)
        for row in (row for row in here.curvatures if row in here.rows):
            # A new row is taken to bear a third of the cost.
            guess = np.linalg.norm(g) / (3 * np.linalg.norm(J[here.rows.index(row)]) or np.inf)
            curvature = here.curvatures[row] * unit * unit[:, None]
            hessian = hessian + self.multipliers.get(row, guess) * curvature
        return Subproblem(unit, g, J, hessian, v)

    def _units(self, at: Sample) -> Floats:
        return np.where(self.logarithmic, at.x, self.unit)

    def _steps(self, shares: Floats) -> Floats:
        """Overwrite changes of x, given as shares of its units, with the steps that make them."""
        return np.log1p(shares, out=shares, where=self.logarithmic)

    def _curvatures(self, slopes: Floats) -> Floats:
        """A guess (n,). In sizing, constraints go as 1/x, which makes it proportional to the cost.

        In ln x, a mass that goes as x² curves by twice its slope, and the constraints add some.
        """
        in_logarithms = 2.5 * np.maximum(slopes, (slopes.max() or 1.0) / 100)
        return np.where(self.logarithmic, in_logarithms, np.maximum(slopes, 0.1))

    def _merit(self, at: Sample, v: Floats, r: Floats) -> float:
        c = np.where(at.equality, at.c, np.minimum(at.c, v / r))
        return float(at.f / self.cost + (0.5 * r * c - v).dot(c))

    def _penalize(self, here: Sample, step: Step, u: Floats, v: Floats) -> tuple[Floats, float]:
        """Penalties that make the step one of descent, and the merit's slope along it."""
        (_, g, J, hessian, _), p, c = step.at, step.p, here.c
        curvature = max(float(hessian.dot(p).dot(p)) * (1 - step.relaxation), 1e-200)
        squares, w = np.maximum(np.vecdot(J, J), 1e-6 * c * c), u - v
        squares[squares == 0] = 1.0
        # A penalty far above its multiplier stifles the steps, so it may fall again, ever less.
        old = np.array([self.penalties.get(row, 1.0) for row in here.rows])
        price = np.maximum(np.abs(u), np.abs(v)) * np.sqrt(squares)
        old = np.minimum(old, (1 + self.steps) * np.sqrt(old * np.where(price, price, 1.0)))
        needed = 2 * max(1, int(np.count_nonzero(w))) / curvature * squares * w * w
        r, fall, rates = np.minimum(np.maximum(needed, old), 1e30) / squares, g.dot(p), J.dot(p)
        for _ in range(8):
            near = np.where(here.equality, c, np.minimum(c, v / r))
            slope = float(fall - (v - r * near).dot(rates) - near.dot(w))
            if slope < 0 or not math.isfinite(slope):
                break
            r = r * 10
        self.penalties = dict(zip(here.rows, (r * squares).tolist(), strict=True))
        return r, slope
