"""The design point on a ridge of a limit state, where it has no single tangent plane.

The largest stress along a beam and a critical load are each the worst of many modes, within one
operation. If the mean fails, the nearest safe point must satisfy all of them, and so it tends to
lie where several meet. Rackwitz-Fiessler steps only zigzag across such a ridge. Gradient sampling
(Burke, Lewis and Overton 2005) follows it, even where it is a cusp, as the critical load of a
perfect structure is among those of its imperfect neighbours.
"""

import math
from collections.abc import Callable

import numpy as np

from betaframe.sensitivity.arrays import Floats

from .points import Point, mean_plane

_RADII = (1e-1, 1e-2, 1e-3, 1e-4)  # within which gradients are sampled, one after the other
_CLOSE = 0.05  # a longer step to the mean plane means that its foot is no design point
_SHARP = 3.0  # a smooth surface turns by less than this within a unit of distance
_STEPS = 60  # for each radius


class RidgeSearch:
    """`side` is the sign of g at the origin. `linearize` gives None where g has no value.

    Each step aims at the nearest point that lies beyond the tangent planes of all gradients in
    the sample. If a short step that way does not lower the merit, its gradient joins the sample.
    """

    def __init__(self, linearize: Callable[[Floats], Point | None], side: float) -> None:
        self.linearize, self.side = linearize, side
        self.weight = 0.0  # of the exact penalty in the merit

    def run(self, start: Point, horizon: float) -> Point | None:
        """The design point, with a value of 0; a plane beyond the `horizon`; or else None.

        Next to a cusp the smallest radii may be out of reach. Beta is then good to about 0.01.
        """
        point, found, least = start, None, _CLOSE
        for radius in _RADII:
            point, plane = self._descend(point, radius, horizon)
            if np.linalg.norm(point.u) > horizon and self.side * point.value > 0:
                return plane
            foot = plane.beta * plane.alpha if plane.slope else 0 * point.u
            if (miss := max(math.dist(foot, point.u), radius)) < least:
                is_sharp = math.dist(plane.alpha, point.alpha) > _SHARP * radius
                found, least = Point(foot, 0.0, plane.by_u, plane.by_design, is_sharp), miss
            elif found:
                break
        return found

    def _merit(self, at: Point) -> float:
        return float(at.u @ at.u / 2 + self.weight * max(self.side * at.value, 0.0))

    def _descend(self, point: Point, radius: float, horizon: float) -> tuple[Point, Point]:
        """The last point, and the mean of the planes that were sampled around it."""
        sample, failed = [point], np.zeros(len(point.u))
        for _ in range(_STEPS):
            planes = [Point(point.u, point.value, x.by_u, x.by_design) for x in sample]
            plane = mean_plane(planes, self.side)
            if not plane.slope or np.linalg.norm(point.u) > horizon:
                break
            step = plane.beta * plane.alpha - point.u
            if (length := math.sqrt(step @ step)) <= radius:
                break
            self.weight = max(self.weight, 2 * abs(plane.beta) / plane.slope)
            near = self.linearize(point.u + radius / length * step)
            best = min(point, near or point, key=self._merit)
            sample += [near] if near else []
            if best is point and math.dist(step, failed) > 1e-2 * length:
                failed = step
                continue
            best = self._farther(point.u, min(1.0, horizon / length) * step, radius, best)
            if best is point:  # the sample has nothing more to say
                break
            point, failed = best, 0 * step
            sample = [x for x in sample if math.dist(x.u, point.u) <= 2 * radius] or [point]
        return point, plane

    def _farther(self, u: Floats, step: Floats, radius: float, best: Point) -> Point:
        """At the longest share of the step that is better than `best`."""
        while np.linalg.norm(step) > 2 * radius:
            new = self.linearize(u + step)
            if new is not None and self._merit(new) < self._merit(best):
                return new
            step = step / 4
        return best
