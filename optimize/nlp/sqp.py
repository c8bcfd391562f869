"""The parts of a sequential quadratic programming method after NLPQL (Schittkowski 1986)."""

import math
from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from betaframe.sensitivity.arrays import Floats

from .program import NO_VALUE, Program, Sample
from .qp import solve_from_bounds, solve_qp

_MOVE_LIMIT = 10.0  # times a variable's size: keeps a nearly inconsistent subproblem in bounds
_REMEMBERED = 40  # trial points, whose gradients can show that a kink is optimal
_RELAXATION_PRICE = 1e4  # times the stiffest variable: δ is the last thing to give way
_DAMPING = 0.2  # Powell's: the least share of the estimated curvature that an update keeps
_ARMIJO = 1e-4  # the share of the predicted fall of the merit that a step must achieve
_SHORTEST = 1e-11  # a relative step that is lost in rounding
_SWAMPED = 25.0  # the error of a row, over the square of a step, that hides its curvature
_FLAT = 1e-8  # the least curvature, in the units of the subproblem


@dataclass(frozen=True)
class Step:
    d: Floats  # (n,) in the variables' own units; to first order, for logarithmic ones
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
        self.hessian = np.diag(np.where(self.learns, self._curvatures(first), _FLAT))
        self.radius = _MOVE_LIMIT
        self.multipliers: dict[Hashable, float] = {}
        self.penalties: dict[Hashable, float] = {}
        self.steps = self.idle = 0
        self.tried: deque[Sample] = deque(maxlen=_REMEMBERED)
        self.doubtful = 0.0  # the stride of a trial that only its errors may have spoilt
        self.obstacle: Exception | None = None

    def direction(self, here: Sample) -> Step | None:
        """The subproblem's solution, relaxed if the linearized constraints are inconsistent."""
        unit, n = self._units(here), len(here.x)
        limit = self.radius * np.maximum(1.0, np.abs(here.x) / unit)
        bounds = np.clip(np.array(self.program.step_bounds(here.x)) / unit, -limit, limit)
        lower, upper = np.log1p(bounds, out=bounds, where=self.logarithmic)
        g, J = here.gradient * unit / self.cost, here.jacobian * unit
        hessian = self._hessian_at(here)
        v = self._multipliers_at(here)
        solution = solve_from_bounds(hessian, g, J, here.c, here.equality, lower, upper, v)
        if solution is not None:
            return Step(solution[0] * unit, solution[1] * self.cost, 0.0)
        # One more variable 0 <= δ <= 1, dearly priced, scales the violated constraints by 1 − δ.
        hessian = np.pad(hessian, (0, 1))
        hessian[n, n] = _RELAXATION_PRICE * max(1.0, hessian.diagonal().max())
        J = np.column_stack([J, np.where(here.shortfall > 0, -here.c, 0.0)])
        lower, upper = np.append(lower, 0.0), np.append(upper, 1.0)
        solution = solve_qp(hessian, np.append(g, 0.0), J, here.c, here.equality, lower, upper)
        if solution is None:
            return None
        return Step(solution[0][:n] * unit, solution[1] * self.cost, float(solution[0][n]))

    def search(self, here: Sample, step: Step) -> Sample | None:
        """A line search on the augmented Lagrangian, in x and in the multipliers together."""
        unit = self._units(here)
        p, u = step.d / unit, step.multipliers / self.cost
        v = self._multipliers_at(here)
        r, slope = self._penalize(here, step, v)
        level, length = self._merit(here, v, r), float(np.abs(p).max())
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
                gained = -change > 1e-13 * abs(level) and share * length > 1e-9
                self.idle = 0 if gained else self.idle + 1
                return there
            doubt = np.sum((np.abs(u) + r * here.shortfall) * (here.errors + there.errors))
            if max(change, 0) < doubt:
                self.doubtful = share * length
                break
            share *= min(0.5, max(0.1, -share * slope / (2 * (change - share * slope))))
        return None

    def between(self, here: Sample, x: Floats) -> Floats:
        """The step to x, in the variables of the subproblem."""
        s = (x - here.x) / self._units(here)
        return np.asarray(np.log1p(s, out=s, where=self.logarithmic))

    def shorten(self, here: Sample, rejected: Floats) -> bool:
        """Keep the next steps well short of the one to `rejected`. False if that leaves none."""
        stride = np.abs(rejected - here.x) / np.maximum(self._units(here), np.abs(here.x))
        self.radius = float(stride.max()) / 3
        return self.radius > 1e-7

    def update(self, here: Sample, there: Sample, step: Step) -> None:
        """BFGS with Powell's damping, which keeps the estimate positive definite."""
        self.steps, self.radius = self.steps + 1, min(2 * self.radius, _MOVE_LIMIT)
        if step.relaxation:  # its multipliers are the price of relaxing, and not of the problem
            self.multipliers, self.penalties = {}, {}
            return
        s = self.learns * self.between(here, there.x)
        before, after = (
            (at.gradient - step.multipliers @ at.jacobian) * self._units(at) for at in (here, there)
        )
        if self.logarithmic.any():  # their curvatures keep in step with their shares of the cost
            growth = np.sqrt(self._curvatures(there) / self._curvatures(here))
            growth[~self.logarithmic] = 1.0
            self.hessian *= growth * growth[:, None]
        y, Bs = self.learns * (after - before) / self.cost, self.hessian @ s
        # A gradient errs by the root of what its value does, and that may swamp its change.
        is_swamped = ((step.multipliers != 0) * here.errors > _SWAMPED * (s @ s)).any()
        if (sBs := s @ Bs) <= 0 or is_swamped:
            return
        if s @ y < _DAMPING * sBs:
            y = Bs + (1 - _DAMPING) * sBs / (sBs - s @ y) * (y - Bs)
        self.hessian += np.array([y / (s @ y), Bs / -sBs]).T @ np.array([y, Bs])
        self.hessian.flat[:: len(s) + 1] *= 1 + 1e-11  # against rounding

    def _units(self, at: Sample) -> Floats:
        """dx for a unit change of each variable of the subproblem."""
        return np.where(self.logarithmic, at.x, self.unit)

    def _curvatures(self, at: Sample) -> Floats:
        """A guess (n,). In sizing, constraints go as 1/x, which makes it proportional to the cost.

        In ln x, a mass that goes as x² curves by twice its slope, and the constraints add some.
        """
        slopes = np.abs(at.gradient * self._units(at)) / self.cost
        in_logarithms = 2.5 * np.maximum(slopes, (slopes.max() or 1.0) / 100)
        return np.asarray(np.where(self.logarithmic, in_logarithms, np.maximum(slopes, 0.1)))

    def _multipliers_at(self, here: Sample) -> Floats:
        return np.array([self.multipliers.get(row, 0.0) for row in here.rows])

    def _hessian_at(self, here: Sample) -> Floats:
        """With the curvatures that follow from the slopes of the objective and the rows helped."""
        if here.decay is None:
            return self.hessian
        v = np.abs(self._multipliers_at(here))
        slopes = np.abs(here.gradient) / self.cost + v @ np.maximum(here.jacobian, 0)
        return np.asarray(self.hessian + np.diag(here.decay * slopes * self.unit**2))

    def _merit(self, at: Sample, v: Floats, r: Floats) -> float:
        c = np.where(at.equality, at.c, np.minimum(at.c, v / r))
        return float(at.f / self.cost - v @ c + r @ c**2 / 2)

    def _penalize(self, here: Sample, step: Step, v: Floats) -> tuple[Floats, float]:
        """Penalties that make the step one of descent, and the merit's slope along it."""
        unit = self._units(here)
        p, u = step.d / unit, step.multipliers / self.cost
        curvature = max(float(p @ self._hessian_at(here) @ p) * (1 - step.relaxation), 1e-200)
        norms = np.maximum(np.linalg.norm(here.jacobian * unit, axis=1), 1e-3 * abs(here.c))
        norms[norms == 0] = 1.0
        # A penalty far above its multiplier stifles the steps, so it may fall again, ever less.
        old = np.array([self.penalties.get(row, 1.0) for row in here.rows])
        price = np.maximum(np.abs(u), np.abs(v)) * norms
        old = np.minimum(old, (1 + self.steps) * np.sqrt(old * np.where(price > 0, price, 1.0)))
        moving = max(1, int(np.count_nonzero(u != v)))
        scaled = np.clip(2 * moving * ((u - v) * norms) ** 2 / curvature, old, 1e30)
        for _ in range(8):
            r = scaled / norms**2
            near = here.equality | (here.c <= v / r)
            by_x = here.gradient / self.cost - np.where(near, v - r * here.c, 0.0) @ here.jacobian
            slope = float(by_x @ step.d - np.where(near, here.c, v / r) @ (u - v))
            if slope < 0 or not math.isfinite(slope):
                break
            scaled = scaled * 10
        self.penalties = dict(zip(here.rows, (r * norms**2).tolist(), strict=True))
        return r, slope
