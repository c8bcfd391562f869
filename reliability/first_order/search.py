"""The search for the design point of one smooth limit state: min |u| where g(u) = 0."""

import contextlib
import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from betaframe.sensitivity import CollapseError, ConvergenceError, DomainError
from betaframe.sensitivity.arrays import Floats

from .points import OFFSET, Point
from .ridge import RidgeSearch

MAX_ITERATIONS = 150
TOLERANCE = 2e-7  # on the length of a Rackwitz-Fiessler step, relative to max(1, |β|)
_PENALTY = 3.0  # times beta: the weight of g² in the merit, well above the curvature of ½|u|²
_ARMIJO = 1e-4  # the share of the predicted fall that a step must achieve
_SECANTS = 8  # that are remembered: few limit states are curved in more directions
_RESUMED = 25  # steps from an earlier design point, beyond which a fresh search is quicker
_LEAST_CURVATURE = 0.005  # of the distance along g = 0; with less, the point is near a saddle
_COLLAPSES = 3  # a search that has had to step back from so many is led toward collapse
# Points without a value, after which the steps are only creeping along the edge of the domain.
_REJECTED, _REJECTED_ON_RESUMING = 60, 6
_PLATEAUS = 12  # and likewise points without a slope, if failure looks twice as far as the horizon
RIDGE = 30.0  # a curvature beyond which g = 0 is taken to have an edge
ZIGZAGS = 3  # steps that are cut short by such an edge, before it is followed instead


class Outcome(NamedTuple):
    """A design point if `found`. Otherwise g keeps its sign within the horizon, and `point` is
    where it came nearest to changing it."""

    point: Point
    found: bool


class Collapsed(ConvergenceError):
    """The search is led to where the structure collapses. `state` is such a point u."""


class Search:
    """Rackwitz-Fiessler steps, accelerated by secant curvatures and guarded by a merit function.

    While the tangent plane lies beyond the `horizon`, the search instead looks for the least
    margin within that distance. That settles in a step or two that a limit state is far from
    failing, even one that never fails and so has no design point.
    """

    def __init__(
        self, linearize: Callable[[Floats], Point], horizon: float, stops_at_collapse: bool = False
    ) -> None:
        self.linearize, self.horizon, self.stops_at_collapse = linearize, horizon, stops_at_collapse
        self.secants: deque[tuple[Floats, Floats]] = deque(maxlen=_SECANTS)
        self.scales: Floats | float = 1.0  # the inverse of the Hessian's diagonal
        self.obstacle: Exception | None = None
        self.collapses = self.zigzags = self.plateaus = 0
        self.rejections_left = _REJECTED

    def run(self, start: Point) -> Outcome:
        """From a point next to the origin."""
        side = 1.0 if start.value > 0 else -1.0
        point, long_steps = (start if start.slope else self._off_plateau(start, side)), 0
        for iteration in range(MAX_ITERATIONS):
            if side * point.beta > self.horizon and side * point.value > 0:
                creeps = (iteration > 40 and long_steps < iteration) or (
                    self.plateaus >= _PLATEAUS and side * point.beta > 2 * self.horizon
                )
                if creeps or self._is_clear(point, side, long_steps):
                    return Outcome(point, False)
                moved, is_long = self._toward_least_margin(point, side)
                if moved is point:
                    return Outcome(point, False)
                point, long_steps = moved, long_steps + is_long
            elif self.zigzags == ZIGZAGS and (found := self._on_ridge(point, side)):
                return found
            elif self.zigzags > 3 * ZIGZAGS:
                raise self._failure("is caught at an edge of the limit state", point)
            elif not _is_design_point(point):
                point = self._step(point) if point.slope else self._crossing(start, point)
                if not iteration:
                    self.scales = _diagonal(start, point)
            elif side * point.beta >= -np.linalg.norm(start.u):
                return Outcome(point, True)
            else:  # the far side of the failure domain: there is a nearer crossing
                point = self._crossing(start, self.linearize(0.99 * point.u))
        raise self._failure(f"did not converge in {MAX_ITERATIONS} iterations", point)

    def resume(self, u: Floats, tolerance: float = TOLERANCE) -> Point | None:
        """From the design point of a nearby design; None if that does not lead to one quickly."""
        self.rejections_left = _REJECTED_ON_RESUMING
        try:
            point = self.linearize(u)
            for _ in range(_RESUMED):
                if abs(point.beta) > self.horizon + 1 or self.zigzags >= ZIGZAGS:
                    break
                if _is_design_point(point, tolerance):
                    return point
                point = self._step(point)
        except (DomainError, ConvergenceError):
            pass
        return None

    def resume_on_ridge(self, u: Floats, side: float) -> Point | None:
        """As `resume`, from a design point on a ridge, across which its steps would only zigzag."""
        with contextlib.suppress(ConvergenceError):
            if (start := self._try(u)) and (end := self._on_ridge(start, side)) and end.found:
                return end.point
        return None

    def _step(self, point: Point) -> Point:
        """Onto the tangent plane, and along it toward the foot of the normal from the origin.

        With no secants this is the step to β α. The merit ½|u|² + β e + ½ c e², with e = g/|∇g|,
        always falls along it, and unlike one with |g| it accepts full steps on a curved surface.
        """
        gap, aside = point.value / point.slope, point.aside
        along = self._accelerated(aside)
        along -= (along @ point.alpha) * point.alpha
        step = gap * point.alpha - along
        weight = _PENALTY * max(1.0, abs(point.beta))
        descent = aside @ along + (1 + weight) * gap**2

        def merit(at: Point) -> float:
            e = at.value / point.slope
            return float(at.u @ at.u / 2 + point.beta * e + weight * e * e / 2)

        length, level = math.sqrt(step @ step), merit(point)
        share = min(1.0, self.horizon / length)
        # Over a very short step, the merit changes by less than the rounding error of g.
        noise = 1e-9 * max(1.0, point.beta**2) if length < 1e-3 else 0.0
        has_edge = False
        while share * length > 1e-11 and self.rejections_left:
            new = self._try(point.u + share * step)
            self.rejections_left -= new is None
            excess = math.inf if new is None else merit(new) - level
            if new is not None and new.slope:
                if excess <= noise - _ARMIJO * share * descent:
                    self.zigzags += has_edge
                    self._remember(point, new)
                    return new
                has_edge |= math.dist(new.alpha, point.alpha) > RIDGE * share * length
            fall = share * descent
            share *= 0.5 if new is None else min(0.5, max(0.15, fall / (2 * abs(excess + fall))))
        if has_edge and self.zigzags < ZIGZAGS:
            self.zigzags = ZIGZAGS
            return point
        raise self._failure("cannot get nearer to the limit state", point)

    def _on_ridge(self, point: Point, side: float) -> Outcome | None:
        self.zigzags += 1  # one try
        end = RidgeSearch(self._try, side).run(point, self.horizon) if point.slope else None
        return None if end is None else Outcome(end, end.value == 0)

    def _accelerated(self, aside: Floats) -> Floats:
        """The inverse of the Hessian within the surface, times `aside`: limited-memory BFGS."""
        result, weights = aside.copy(), []
        for move, change in reversed(self.secants):
            weights.append(move @ result / (move @ change))
            result -= weights[-1] * change
        result *= self.scales
        for move, change in self.secants:
            result += (weights.pop() - change @ result / (move @ change)) * move
        return result

    def _remember(self, old: Point, new: Point) -> None:
        step, aside = new.u - old.u, old.aside
        across = step @ new.alpha
        move = step - across * new.alpha
        size = move @ move
        if size <= across**2:  # a step mostly across the surface says nothing of its curvature
            return
        change = new.aside - aside + (aside @ new.alpha) * new.alpha
        curvature = move @ change / size
        if curvature < _LEAST_CURVATURE:  # double the distance from the saddle at every step
            self.secants.clear()
            change = min(max(-curvature, _LEAST_CURVATURE), 1.0) * move
        self.secants.append((move, change))

    def _toward_least_margin(self, point: Point, side: float) -> tuple[Point, bool]:
        """A step toward the least margin within the horizon, and whether it was a long one."""
        self.secants.clear()
        step = side * self.horizon * point.alpha - point.u
        length, descent = math.sqrt(step @ step), -side * (point.by_u @ step)
        share, blocked = 1.0, False
        while share * length > 1e-4 and descent > 0:
            new = self._try(point.u + share * step)
            if new is None:
                share, blocked = share / 2, True
            elif side * new.value <= 0:
                return self._crossing(point, new), False
            elif side * (point.value - new.value) >= _ARMIJO * share * descent:
                return new, share == 1 or blocked or share * length > 1
            else:
                share, self.plateaus = share / 3, self.plateaus + (not new.slope)
        return point, False

    def _is_clear(self, point: Point, side: float, long_steps: int) -> bool:
        """Whether the steps on the horizon have settled enough to rule out failure within it.

        A curvature that could use up the margin m = |β|/horizon − 1 would multiply the offset of
        the start by more than 1 + m at every step, so the next step could not be this short.
        """
        if not point.slope:
            return True
        step = side * self.horizon * point.alpha - point.u
        length, ratio = math.sqrt(step @ step), abs(point.beta) / self.horizon
        still_to_gain = side * (point.alpha @ step)
        return bool(
            long_steps > 0
            and (length / OFFSET) ** (1 / (long_steps + 1)) < ratio
            and still_to_gain < abs(point.beta) - self.horizon
        )

    def _crossing(self, near: Point, far: Point) -> Point:
        """A point close to g = 0 between two on its either side, by bisection."""
        self.secants.clear()
        for _ in range(60):
            middle = self.linearize((near.u + far.u) / 2)
            if abs(middle.value) < 0.5 * middle.slope:
                return middle
            near, far = (middle, far) if middle.value * near.value > 0 else (near, middle)
        raise self._failure("found a jump in the limit state, which has no tangent plane", middle)

    def _off_plateau(self, start: Point, side: float) -> Point:
        """g is flat at the start. Look for a slope in a few directions, out to the horizon."""
        directions = np.random.default_rng(1).standard_normal((6, len(start.u)))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        rays = (sign * self.horizon * ray for ray in directions for sign in (1, -1))
        probes = [probe for u in rays if (probe := self._try(u)) is not None]
        best = min([start, *probes], key=lambda probe: side * probe.value)
        return self._crossing(start, best) if best.value * start.value < 0 else best

    def _try(self, u: Floats) -> Point | None:
        try:
            return self.linearize(u)
        except DomainError as error:
            self.obstacle = error
            self.collapses += isinstance(error, CollapseError)
            if self.collapses == _COLLAPSES and self.stops_at_collapse:
                raise Collapsed(f"FORM is led to a collapse: {error}", u) from error
            return None

    def _failure(self, what: str, point: Point) -> ConvergenceError:
        advice = (
            f"On the way it had to step back from this: {self.obstacle} A distribution that "
            "keeps such a quantity positive, such as Lognormal, may help."
            if self.obstacle
            else "Check that g can reach zero, and that it has no jump, noise or corner there."
        )
        if point.beta < 0:
            advice += " It fails at the mean already, so pf is large: failure_probability gives it."
        error = ConvergenceError(
            f"FORM {what}: g = {point.value:.6g} at |u| = {np.linalg.norm(point.u):.4g}. {advice}",
            point,
        )
        error.__cause__ = self.obstacle
        return error


def _diagonal(start: Point, point: Point) -> Floats:
    """The inverse of the Hessian's diagonal, as the long first step shows it.

    Much of the curvature comes from each variable's own distribution, and so lies on the diagonal.
    """
    step = point.u - start.u
    squares = step * step
    bends = (point.by_u - start.by_u) * step / (squares + 1e-3 * squares.max())
    return np.asarray(1 / np.clip(1 + point.beta / point.slope * bends, 0.5, 2.0))


def _is_design_point(point: Point, tolerance: float = TOLERANCE) -> bool:
    return bool(point.slope) and point.step <= tolerance * max(1.0, abs(point.beta))
