"""The instructions that work on curves: peaks of polynomials, and splines through tables."""

import math

from .arrays import Floats
from .compiled import helper, keep_small, kernel

ROOT_HALF = math.sqrt(0.5)
_CELLS = 10  # in each of which the slope may fall through zero: there can be several humps


@helper
def crest(a: float, b: float) -> float:
    """Where a x + b x² is largest on 0 ≤ x ≤ 1."""
    if 0 < a < -2 * b:
        return -a / (2 * b)
    return 1.0 if a + b > 0 else 0.0


@helper
def sector(a: float, b: float) -> tuple[float, float]:
    """The (cos θ, sin θ) with |θ| ≤ 45° that makes a cos θ + b sin θ largest."""
    if a > abs(b):
        radius = math.hypot(a, b)
        return a / radius, b / radius
    return ROOT_HALF, math.copysign(ROOT_HALF, b)


def ridge_code(parts: int, terms: int, is_round: bool, mode: int) -> float:
    """Names one of the functions ±p ± q ± r of up to three polynomials, by the bits of `mode`.

    If it `is_round`, the function is ±p + √(q² + r²) on one quarter of the circle.
    """
    return float(mode + 8 * is_round + 16 * parts + 64 * terms)


@helper
def _ridge_at(
    values: Floats, first: int, stride: int, code: int, x: float
) -> tuple[float, float, float, float, float]:
    """The function at x, its slope, and the weights of the three polynomials in it."""
    terms, p, q, r, dp, dq, dr = code >> 6, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for k in range(terms - 1, -1, -1):
        at = first + k * stride
        dp, p = dp * x + p, p * x + values[at]
        dq, q = dq * x + q, q * x + values[at + terms * stride]
        if code & 16:
            dr, r = dr * x + r, r * x + values[at + 2 * terms * stride]
    pull, a, b = 1.0 - 2 * (code & 1), 1.0 - (code & 2), 1.0 - (code & 4) / 2
    if code & 8:
        along, across = sector(a * r, q) if code & 4 else sector(a * q, r)
        a, b = (across, a * along) if code & 4 else (a * along, across)
    return pull * p + a * q + b * r, pull * dp + a * dq + b * dr, pull, a, b


@kernel
def ridge(values: Floats, last: int, stride: int, code: int, seed: float, by: Floats) -> float:
    """The largest value on 0 ≤ x ≤ 1 of the function with this `ridge_code`.

    Its coefficients end at values[last], `stride` apart. A `seed` times the derivatives is added
    to `by`: the peak is stationary or at an end, so its movement does not count.
    """
    keep_small()
    terms = code >> 6
    first = last - ((code >> 4 & 3) * terms - 1) * stride
    best, top, low, rise, cell, side = 0.0, -math.inf, 0.0, 0.0, 0, 0
    x, high, fall, steps = 0.0, 0.0, 0.0, 0
    while cell <= _CELLS:  # the ends of the cells, and between them the Illinois method
        value, slope, _, _, _ = _ridge_at(values, first, stride, code, x)
        if not steps:
            high, fall, side, end = x, slope, 0, slope
        elif slope > 0:
            low, rise, fall, side = x, slope, fall / 2 if side > 0 else fall, 1
        else:
            high, fall, rise, side = x, slope, rise / 2 if side < 0 else rise, -1
        root = (low * fall - high * rise) / (fall - rise)
        if rise > 0 > fall and steps < 40 and (not steps or abs(root - x) > 1e-13):
            x, steps = root, steps + 1
            continue
        if not value <= top:
            best, top = x, value
        low, rise, steps, cell = cell / _CELLS, end, 0, cell + 1
        x = cell / _CELLS
    if seed != 0:
        weights, at = _ridge_at(values, first, stride, code, best), first
        for part in range(code >> 4 & 3):
            share = seed * weights[2 + part]
            for _ in range(terms):
                by[at], share, at = by[at] + share, share * best, at + stride
    return top


@helper
def spline(tables: Floats, first: int, x: float) -> tuple[float, float]:
    """The value and slope at x. The table has its last x, then a value and a slope for 0, 1, ...

    The slope is linear between whole numbers, and constant beyond the ends.
    """
    inside = min(x, tables[first]) if x > 0 else 0.0
    at, t = first + 1 + 2 * int(inside), inside - int(inside)
    slope = tables[at + 1] + t * (tables[at + 3] - tables[at + 1]) if t else tables[at + 1]
    return tables[at] + t * (tables[at + 1] + slope) / 2 + (x - inside) * slope, slope
