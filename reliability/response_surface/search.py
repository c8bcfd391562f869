"""FORM on a response surface, compiled, for hundreds of thousands of failure modes."""

import math
from typing import NamedTuple

from numba import uint64

from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.compiled import helper, in_place, reordered
from betaframe.sensitivity.sweeps import forward, reverse

from ..first_order import OFFSET

SPACING = 1 / 32  # of the table of shapes, whose cubic interpolation is then good to 1e-8
# An error C u₁ u₂ is at most C |u|²/2, so C = 2 B. The rest is for probes that happen to miss it.
_COUPLED = 4.0
_LOADED = 3.0  # how much more a response may curve under the loads of a design point


class Fit(NamedTuple):
    """response = its value + slopes · shape(u), within the lesser of two errors:

        B |u|²  and  B₀ |u|² + 4 B |u| |v|,

    where v is the part of u in the variables that change a stiffness.

    line          (slots,) a response's row in `slopes` (responses, n), or else −1
    values        (slots,) at `origin` (n,)
    shapes        (points, n) each variable's change from the origin, scaled to a slope of 1 there,
                  at evenly spaced u with u = 0 in the middle
    error_bounds  (responses, 2) B and B₀
    stiffening    (k,) the places of v in u
    """

    line: Ints
    values: Floats
    origin: Floats
    shapes: Floats
    slopes: Floats
    error_bounds: Floats
    stiffening: Ints


@helper
def _cubic(shapes: Floats, i: int, j: int, t: float) -> tuple[float, float]:
    """The value and slope of shape j, at t spacings beyond point i."""
    one = uint64(1)
    before, here, after = shapes[i - one, j], shapes[i, j], shapes[i + one, j]
    c2 = (before + after) / 2 - here
    c3 = (shapes[i + one + one, j] - before) * (1 / 6) + (here - after) / 2
    c1 = after - here - c2 - c3
    return here + t * (c1 + t * (c2 + t * c3)), (c1 + t * (2 * c2 + 3 * t * c3)) / SPACING


@helper
def _interpolate(shapes: Floats, u: Floats, shape: Floats, stretch: Floats) -> None:
    """Fill in the shapes (n,) at u and their slopes, by cubics through the nearest points."""
    middle = len(shapes) // 2
    for j in range(len(u)):  # vectorized, and right for the many variables that hardly move
        shape[j], stretch[j] = _cubic(shapes, uint64(middle), uint64(j), u[j] / SPACING)
    for j in range(len(u)):
        if abs(u[j]) > SPACING:
            at = u[j] / SPACING + middle
            i = min(max(int(at), 1), len(shapes) - 3)
            shape[j], stretch[j] = _cubic(shapes, uint64(i), uint64(j), at - i)


@helper
def _floor(margin: float, slope: float, error_bound: float) -> float:
    """Where the tangent plane less its error fails: at margin = slope r + error_bound r²."""
    if margin <= 0:
        return margin / slope if error_bound < 1e-9 * slope else -math.inf
    floor = 2 * margin / (slope + math.sqrt(slope * slope + 4 * error_bound * margin))
    return floor if floor > 0 else -math.inf


@helper
def _steepest(slope: float, by_u: Floats, stiffening: Ints, more: float) -> float:
    """The slope, if an error adds `more` to its part in the `stiffening` variables."""
    square = 0.0
    for j in stiffening:
        square += by_u[j] ** 2
    return math.sqrt(slope**2 + more * (more + 2 * math.sqrt(square)))


@helper
def _corrected_floor(
    beta: float, error_bound: float, u: Floats, match: Floats, first: float
) -> float:
    """The error, in beta, starts afresh at the point where the surface is made to `match`.

    It also moves the design point u, and the more so if that lies beyond the `first` step.
    """
    square = 0.0
    for j in range(len(u)):
        square += (u[j] - match[j]) ** 2
    left = 1 - _COUPLED * error_bound * beta * max(1.0, math.sqrt(square) / first)
    return beta - _LOADED * error_bound * square / left if left > 0 else -math.inf


@reordered
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@in_place
def search(
    line: Ints,
    centre: Floats,
    origin: Floats,
    shapes: Floats,
    slopes: Floats,
    error_bounds: Floats,
    stiffening: Ints,
    rows: Ints,
    spans: Ints,
    reach: float,
    tolerance: float,
    steps: int,
    values: Floats,
    adjoints: Floats,
    work: Floats,
    results: Floats,
    points: Floats,
    true_values: Floats,
    true_slopes: Floats,
) -> None:
    """Fill `results` (2, modes) with each mode's beta on a `Fit`, and a floor under its true beta.

    A row of `spans` (modes, 4) has the start and stop in `rows` of a mode, and then those of its
    whole limit state. A search that has not ended after `steps` has the floor −∞. The design points
    go to `points` (modes, n), unless that is empty. With `true_values` and `true_slopes` there, it
    starts from them, on a surface that is corrected to match.

    Rackwitz-Fiessler steps stay within `reach`, and the tangent plane gives any beta beyond that.
    Their part along the plane is scaled by one secant curvature (Barzilai and Borwein 1988).
    """
    n, is_corrected = len(origin), len(true_values) > 0
    u, shape, stretch, by_u, aside, moved, tilt = (
        work[0, :n], work[1, :n], work[2, :n], work[3, :n], work[4, :n], work[5, :n], work[6, :n]
    )  # fmt: skip
    for k in range(len(spans)):
        for j in range(n):
            u[j] = points[k, j] if is_corrected else origin[j]
        beta, floor, gain, edge, lift = -math.inf, -math.inf, 1.0, math.nan, 0.0
        first = 1.0  # the length of the first step
        for iteration in range(steps + 1):
            # Once a mode's point is found, at g = edge, its whole limit state is evaluated there.
            side, has_moved = 0 if math.isnan(edge) else 2, iteration > 0 or is_corrected
            if has_moved and not side:
                _interpolate(shapes, u, shape, stretch)
            mode = rows[spans[k, side] : spans[k, side + 1]]
            for i in range(len(mode)):
                slot = uint64(mode[i, 1])
                values[slot], adjoints[slot] = centre[slot], 0.0
                if has_moved and line[slot] >= 0:
                    values[slot] += _dot(slopes[line[slot]], shape)
            forward(mode, values)
            g, adjoints[mode[-1, 1]], error_bound, unstiffened = values[mode[-1, 1]], 1.0, 0.0, 0.0
            if side:
                floor = floor if g <= edge else -math.inf  # a factor on a kink has changed sign
                break
            reverse(mode, values, adjoints)
            is_flat = True  # the formula itself is on a plateau, which says nothing of its end
            for j in range(n):
                by_u[j] = tilt[j] if is_corrected and iteration else 0.0
            for i in range(len(mode)):
                response, weight = line[uint64(mode[i, 1])], adjoints[uint64(mode[i, 1])]
                if response >= 0 and weight != 0:
                    error_bound += abs(weight) * error_bounds[response, 0]
                    unstiffened += abs(weight) * error_bounds[response, 1]
                    is_flat = False
                    for j in range(n):
                        by_u[j] += weight * slopes[uint64(response), j]
            if is_corrected and not iteration:
                for j in range(n):
                    tilt[j] = true_slopes[k, j] / stretch[j] - by_u[j] if stretch[j] else 0.0
                    by_u[j] += tilt[j]
                lift = true_values[k] - g - _dot(tilt, shape)
            if is_corrected:
                g += lift + _dot(tilt, shape)
            for j in range(n * has_moved):
                by_u[j] *= stretch[j]
            slope, toward = math.sqrt(_dot(by_u, by_u)), _dot(by_u, u)
            if not math.isfinite(g + slope):
                break
            if slope <= 1e-100 * abs(g):
                beta = math.copysign(math.inf, g)
                floor = -math.inf if is_flat else _floor(g, 0.0, error_bound)
                break
            beta = (g - toward) / slope
            if iteration == steps:
                break
            foot, across = min(max(beta, -reach), reach) / slope, toward / slope**2
            has_secant = iteration + is_corrected > 1
            turn = -_dot(moved, aside) if has_secant else 0.0
            for j in range(n):
                aside[j] = u[j] - across * by_u[j]
            stride = math.sqrt(_dot(aside, aside) + ((foot + across) * slope) ** 2)
            first = first if iteration else stride + 1e-100
            # Beyond the reach a search need only settle, by the rule of `Search._is_clear`.
            is_clear = beta > reach + stride and stride < OFFSET * (beta / reach) ** (
                iteration + 1.0
            )
            if iteration and (stride <= tolerance or is_clear):
                # In a long tail, a variable has gone further than u says.
                tail = max(1.0, math.sqrt(_dot(shape, shape) / _dot(u, u)))
                error_bound, edge = tail * error_bound, max(g, 0.0) + 1e-4 * slope
                if is_corrected:
                    floor = _corrected_floor(beta, error_bound / slope, u, points[k], first)
                    break
                floor = _floor(g - toward, slope, error_bound)
                steepest = _steepest(slope, by_u, stiffening, _COUPLED * error_bound * beta)
                if beta > 0 and steepest < math.inf:
                    floor = max(floor, _floor(g - toward, steepest, tail * unstiffened))
                if beta > reach:
                    break
                continue
            if has_secant:
                length = _dot(moved, moved)
                along = length - (_dot(moved, by_u) / slope) ** 2
                if along > 0.5 * length:
                    gain = 1 / min(max((turn + _dot(moved, aside)) / along, 0.1), 10.0)
            gain = min(gain, max(1.0, 1 / stride))
            for j in range(n):
                moved[j] = -foot * by_u[j] - u[j] + (1 - gain) * aside[j]
                u[j] += moved[j]
        results[0, k], results[1, k] = beta, floor
        for j in range(n * (k < len(points))):
            points[k, j] = u[j]


@in_place
def tangent_planes(
    u: Floats, g: Floats, by_u: Floats, reach: float, planes: Floats, alphas: Floats
) -> None:
    """As `Point`, for rows of u. A row of `planes` gets the slope, beta, and the length of the
    Rackwitz-Fiessler step within `reach`."""
    for k in range(len(u)):
        slope, square = math.sqrt(_dot(by_u[k], by_u[k])), 0.0
        beta = (g[k] - _dot(by_u[k], u[k])) / slope
        for j in range(u.shape[1]):
            alphas[k, j] = -by_u[k, j] / slope
            square += (min(beta, reach) * alphas[k, j] - u[k, j]) ** 2
        planes[k, 0], planes[k, 1], planes[k, 2] = slope, beta, math.sqrt(square)
