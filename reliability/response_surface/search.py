"""FORM on a response surface, compiled, for hundreds of thousands of failure modes."""

import math
from typing import NamedTuple

import numpy as np

from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.compiled import helper, kernel
from betaframe.sensitivity.sweeps import forward, reverse

from ..first_order import OFFSET

SPACING = 1 / 32  # of the table of shapes, whose cubic interpolation is then good to 1e-8


class Fit(NamedTuple):
    """response = its value + slopes · shape(u), within ± error_bound |u|².

    line    (slots,) a response's row in `slopes` (responses, n) and `error_bounds`, or else −1
    values  (slots,) at `origin` (n,)
    shapes  (points, n) each variable's change from the origin, scaled to a slope of 1 there, at
            evenly spaced u with u = 0 in the middle
    """

    line: Ints
    values: Floats
    origin: Floats
    shapes: Floats
    slopes: Floats
    error_bounds: Floats


@helper
def _interpolate(shapes: Floats, u: Floats, shape: Floats, stretch: Floats) -> None:
    """Fill in the shapes (n,) at u and their slopes, by cubics through the nearest points."""
    for j in range(len(u)):
        at = u[j] / SPACING + len(shapes) // 2
        i = min(max(int(at), 1), len(shapes) - 3)
        t, before, here, after = at - i, shapes[i - 1, j], shapes[i, j], shapes[i + 1, j]
        c2 = (before + after) / 2 - here
        c3 = (shapes[i + 2, j] - before) * (1 / 6) + (here - after) / 2
        c1 = after - here - c2 - c3
        shape[j] = here + t * (c1 + t * (c2 + t * c3))
        stretch[j] = (c1 + t * (2 * c2 + 3 * t * c3)) / SPACING


@helper
def _floor(margin: float, slope: float, error_bound: float) -> float:
    """Where the tangent plane less its error fails: at margin = slope r + error_bound r²."""
    if margin <= 0:
        return margin / slope if error_bound < 1e-9 * slope else -math.inf
    floor = 2 * margin / (slope + math.sqrt(slope * slope + 4 * error_bound * margin))
    return floor if floor > 0 else -math.inf


@kernel
def search(
    fit: Fit, rows: Ints, spans: Ints, reach: float, tolerance: float, steps: int, points: Floats
) -> Floats:
    """(modes, 2) each mode's beta on the surface, and a floor under its true beta.

    A row of `spans` (modes, 4) has the start and stop in `rows` of a mode, and then those of its
    whole limit state. The first modes leave their design points in `points` (k, n). A search that
    has not ended after `steps` has the floor −∞.

    Rackwitz-Fiessler steps stay within `reach`, and the tangent plane gives any beta beyond that.
    Their part along the plane is scaled by one secant curvature (Barzilai and Borwein 1988).
    """
    line, centre, origin, shapes, slopes, error_bounds = fit
    n, values, adjoints = len(origin), np.empty(len(centre)), np.empty(len(centre))
    results, work = np.empty((len(spans), 2)), np.empty((7, n))
    u, shape, stretch, by_u, aside, moved, step = (
        work[0], work[1], work[2], work[3], work[4], work[5], work[6]
    )  # fmt: skip
    for k in range(len(spans)):
        for j in range(n):
            u[j], shape[j], stretch[j], aside[j], moved[j] = origin[j], 0.0, 1.0, 0.0, 0.0
        beta, floor, gain, edge = -math.inf, -math.inf, 1.0, math.nan
        for iteration in range(steps + 1):
            # Once a mode's point is found, at g = edge, its whole limit state is evaluated there.
            side = 0 if math.isnan(edge) else 2
            mode = rows[spans[k, side] : spans[k, side + 1]]
            for i in range(len(mode)):
                slot = mode[i, 1]
                values[slot], adjoints[slot] = centre[slot], 0.0
                if iteration and line[slot] >= 0:
                    values[slot] += np.dot(slopes[line[slot]], shape)
            forward(mode, values)
            g, adjoints[mode[-1, 1]], error_bound = values[mode[-1, 1]], 1.0, 0.0
            if side:
                floor = floor if g <= edge else -math.inf  # a factor on a kink has changed sign
                break
            reverse(mode, values, adjoints)
            is_flat = True  # the formula itself is on a plateau, which says nothing of its end
            for j in range(n):
                by_u[j] = 0.0
            for i in range(len(mode)):
                response, weight = line[mode[i, 1]], adjoints[mode[i, 1]]
                if response >= 0 and weight != 0:
                    error_bound, is_flat = error_bound + abs(weight) * error_bounds[response], False
                    for j in range(n):
                        by_u[j] += weight * stretch[j] * slopes[response, j]
            slope, toward = math.sqrt(np.dot(by_u, by_u)), np.dot(by_u, u)
            if not math.isfinite(g + slope):
                break
            if slope <= 1e-100 * abs(g):
                beta = math.copysign(math.inf, g)
                floor = -math.inf if is_flat else _floor(g, 0.0, error_bound)
                break
            beta = (g - toward) / slope
            if iteration == steps:
                break
            foot, turn = min(max(beta, -reach), reach) / slope, -np.dot(moved, aside)
            for j in range(n):
                aside[j], step[j] = u[j] - toward / slope**2 * by_u[j], -foot * by_u[j] - u[j]
            stride = math.sqrt(np.dot(step, step))
            # Beyond the reach a search need only settle, by the rule of `Search._is_clear`.
            is_clear = beta > reach + stride and stride < OFFSET * (beta / reach) ** (iteration + 1)
            if iteration and (stride <= tolerance or is_clear):
                # In a long tail, a variable has gone further than u says.
                error_bound *= max(1.0, math.sqrt(np.dot(shape, shape) / np.dot(u, u)))
                floor, edge = _floor(g - toward, slope, error_bound), max(g, 0.0) + 1e-4 * slope
                if beta > reach:
                    break
                continue
            length = np.dot(moved, moved)
            along = length - (np.dot(moved, by_u) / slope) ** 2
            if iteration > 1 and along > 0.5 * length:
                gain = 1 / min(max((turn + np.dot(moved, aside)) / along, 0.1), 10.0)
            gain = min(gain, max(1.0, 1 / stride))
            for j in range(n):
                moved[j] = step[j] + (1 - gain) * aside[j]
                u[j] += moved[j]
            _interpolate(shapes, u, shape, stretch)
        results[k, 0], results[k, 1] = beta, floor
        for j in range(n * (k < len(points))):
            points[k, j] = u[j]
    return results
