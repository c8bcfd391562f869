"""Inverse FORM: the least margin g on the sphere |u| = beta (the greatest, if beta is negative)."""

import math
from functools import partial

import numpy as np

from betaframe.sensitivity.arrays import Floats

from .modes import Mode
from .points import Point, linearize
from .search import MAX_ITERATIONS, RIDGE, TOLERANCE, ZIGZAGS, Search

_RADII = (1e-2, 1e-4, 1e-6)  # within which the gradients on both sides of a ridge are sampled
_FLAT = 1e-3  # a ridge that falls less steeply than this, beside the slope of g, is at its lowest


def least_margin(mode: Mode, design: Floats, beta: float, u: Floats) -> Point:
    """That of a smooth mode, searched from u on the sphere."""
    point = InverseSearch(partial(mode.linearize, design), beta).descend(u)
    whole = mode.whole
    if mode.branch is not whole and whole.forward(design, point.u).outputs[0] > point.value:
        # A factor on a kink has changed its sign, so the branch is no part of the limit state.
        return InverseSearch(partial(linearize, whole, design), beta).descend(point.u)
    return point


class InverseSearch(Search):
    """Advanced mean-value steps, u ← β α, with the secants of FORM and a line search on g.

    The plain steps cycle or diverge on a concave limit state. Here every step lowers g.
    """

    def descend(self, u: Floats) -> Point:
        beta = self.horizon
        point = self.linearize(u)
        for _ in range(MAX_ITERATIONS):
            step = beta * point.alpha - point.u
            if not point.slope or math.sqrt(step @ step) <= TOLERANCE * max(1.0, abs(beta)):
                return point
            if self.zigzags >= ZIGZAGS:
                return self._along_ridge(point)
            if (point := self._along_sphere(old := point, step)) is old:
                if point.aside @ point.aside < TOLERANCE**2:  # g rises outward here
                    return point
                return self._along_ridge(point)
        raise self._failure(f"(inverse) did not converge in {MAX_ITERATIONS} iterations", point)

    def _along_ridge(self, point: Point) -> Point:
        """Where g has a kink, by gradient sampling as in `ridge`. Its derivatives are a mean."""
        radius, side = abs(self.horizon), math.copysign(1.0, self.horizon)
        sample, radii = [point], list(_RADII)
        for _ in range(MAX_ITERATIONS):
            mean = _flattest_mean(point, sample)
            step = side * (radius * mean.alpha - (mean.alpha @ point.u) * point.u / radius)
            if (length := math.sqrt(step @ step)) <= radius * _FLAT:
                if len(radii) == 1:
                    return mean
                sample, radii = [point], radii[1:]
                continue
            lengths = np.geomspace(max(length, radii[0]), radii[0], 5)
            for u in point.u + np.outer(lengths, step / length):
                if (new := self._try(u * (radius / np.linalg.norm(u)))) is None:
                    continue
                if side * (point.value - new.value) > 0:
                    point = new
                    break
            if new is None:
                break
            sample = [x for x in (*sample, new) if math.dist(x.u, point.u) <= 2 * radii[0]]
        raise self._failure("cannot lower the margin on the sphere of the target", point)

    def _along_sphere(self, point: Point, step: Floats) -> Point:
        """A lower point, or the same one if there is none."""
        radius, side = abs(self.horizon), math.copysign(1.0, self.horizon)

        def descent(along: Floats) -> float:
            tangent = along - (along @ point.u) / radius**2 * point.u
            return float(side * point.alpha @ tangent)

        accelerated = step + point.aside - self._accelerated(point.aside)
        if descent(accelerated) > 0:
            step = accelerated
        length, rate = math.sqrt(step @ step), descent(step)
        share, noise = min(1.0, 2 * radius / length), 1e-9 if length < 1e-3 else 0.0
        has_edge = False
        while share * length > 1e-11:
            u = point.u + share * step
            new = self._try(u * (radius / np.linalg.norm(u))) if u.any() else None
            gain = -math.inf if new is None else side * (point.value - new.value) / point.slope
            if new is not None and gain > 1e-4 * share * rate - noise:
                self.zigzags += has_edge
                self._remember(point, new)
                return new
            if new is not None:
                has_edge |= math.dist(new.alpha, point.alpha) > RIDGE * share * length
            share *= min(0.5, max(0.15, share * rate / (2 * abs(share * rate - gain) + 1e-300)))
        return point


def _flattest_mean(point: Point, sample: list[Point]) -> Point:
    """The point, with that mean of the sample's derivatives which has the least slope along the
    sphere."""
    from scipy.optimize import nnls

    by_u = np.array([x.by_u for x in sample])
    along = (by_u - np.outer(by_u @ point.u, point.u) / (point.u @ point.u)) / point.slope
    weights = nnls(np.vstack([along.T, np.ones(len(sample))]), np.append(0 * point.u, 1.0))[0]
    weights /= weights.sum()
    return Point(point.u, point.value, weights @ by_u, weights @ [x.by_design for x in sample])
