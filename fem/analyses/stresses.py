"""The normal stress |N|/A + |M|/W along a member, written so that its failure modes show.

Every kink is an `abs` or a `maximum`, which FORM and the optimizer split into smooth branches.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.compiled import kernel
from betaframe.sensitivity.elementary import largest, magnitude, peak, sqrt
from betaframe.sensitivity.expression import Value, hypot
from betaframe.sensitivity.operation import Operation, Pullback
from betaframe.sensitivity.sweeps import sector

from ..piecewise import Polynomial, added, greater, step, value_at

# Along one piece of a member: a polynomial for N/A, and one for M/W about each axis.
Parts: TypeAlias = Sequence[Polynomial]

_TINY = 1e-100  # keeps a quotient finite where a cubic is flat


def stress_at(parts: Parts, at: Value, is_round: bool) -> Value:
    """At the worst corner of the section, or at the worst point around a round one."""
    axial, *bending = (value_at(part, at) for part in parts)
    return magnitude(axial) + (hypot(*bending) if is_round else sum(map(magnitude, bending)))


def von_mises(x: Value, y: Value, xy: Value) -> Value:
    """In plane stress. The tiny term keeps the slope finite where there is no shear at all."""
    return hypot((x + y) / 2, sqrt(3 * (((x - y) / 2) ** 2 + xy**2) + 1e-200))


def largest_stress(
    stretches: Sequence[Sequence[Parts]], kinks: Iterable[tuple[Parts, float]], is_round: bool
) -> Value:
    """The largest at the `kinks`, each a piece and a place on it, and at the peaks between.

    A stretch is made of pieces that join smoothly. Its peak is one failure mode for each corner
    of the section and each sign, whichever piece it lies on.
    """
    candidates = [stress_at(parts, at, is_round) for parts, at in kinks]
    for pieces in stretches:
        terms = max(len(part) for parts in pieces for part in parts)
        if terms > 2 and (is_round or terms > 4):
            modes = (_Peaks(parts, terms, is_round).outputs(2 ** len(parts)) for parts in pieces)
            candidates += map(_greatest, zip(*modes, strict=True))
        elif terms > 2:
            candidates.append(_corner_peak(pieces))
    return largest(candidates)


def extremes(pieces: Sequence[Polynomial]) -> list[Value]:
    """The greatest and the least value over the pieces of a stretch."""
    terms = max(map(len, pieces))
    if terms > 4:
        both = [_Peaks([piece, [0.0]], terms, False).outputs(2) for piece in pieces]
    else:
        both = [[_crest(piece), _crest(_negative(piece))] for piece in pieces]
    high, low = map(_greatest, zip(*both, strict=True))
    return [high, -low]


def _corner_peak(pieces: Sequence[Parts]) -> Value:
    """The largest over the corners of the section, in a closed form that stays on the tape."""
    varies = [any(len(part) > 1 for part in column) for column in zip(*pieces, strict=True)]
    peaks = []
    for parts in pieces:
        first, *others = (part for part, used in zip(parts, varies, strict=True) if used)
        corners = [first]  # one of each opposite pair
        for part in others:
            corners = [added(corner, x) for corner in corners for x in (part, _negative(part))]
        peaks.append([_crest(x) for corner in corners for x in (corner, _negative(corner))])
    level = (magnitude(part[0]) for part, used in zip(pieces[0], varies, strict=True) if not used)
    return largest(map(_greatest, zip(*peaks, strict=True))) + sum(level)


def _crest(polynomial: Polynomial) -> Value:
    """The largest value on 0 ≤ x ≤ 1, up to a cubic."""
    c0, c1, c2, c3 = (*polynomial, 0.0, 0.0, 0.0)[:4]
    if len(polynomial) < 4:
        return peak(c1, c2) + c0
    # The slope falls through zero at one place. Of its two forms, take the one with a sum.
    total = sqrt(peak(c2 * c2 - 3 * c1 * c3, 0.0) + _TINY**2) + greater(c2, -c2)
    concave = step(-c2)
    x = concave * c1 / total + (1 - concave) * total / (3 * peak(-c3, 0.0) + _TINY)
    inside = 1 - peak(1 - peak(x, 0.0), 0.0)
    return _greatest([value_at(polynomial, inside), c0, c0 + c1 + c2 + c3])


def _greatest(values: Iterable[Value]) -> Value:
    """With no kink to split."""
    return functools.reduce(greater, values)


def _negative(polynomial: Polynomial) -> Polynomial:
    return [-c for c in polynomial]


class _Peaks(Operation):
    """The peak along a piece, in tension and in compression, at each corner or on each quarter."""

    def __init__(self, parts: Parts, terms: int, is_round: bool) -> None:
        self.args = tuple(c for part in parts for c in (*part, *[0.0] * (terms - len(part))))
        self.parts, self.is_round = len(parts), is_round

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        slopes = _peak_slopes(inputs.reshape(self.parts, -1), self.is_round)
        return slopes @ inputs, lambda seed: seed @ slopes


@kernel
def _fibre(c: Floats, is_round: bool, mode: int, x: float) -> tuple[float, float, float, float]:
    """The stress at x in one mode, and the weights of the three parts in it."""
    axial = first = second = 0.0
    for k in range(c.shape[1] - 1, -1, -1):
        axial, first = axial * x + c[0, k], first * x + c[1, k]
        second = second * x + c[2, k] if len(c) == 3 else 0.0
    pull, a, b = 1.0 - 2 * (mode & 1), 1.0 - (mode & 2), 1.0 - (mode & 4) / 2
    if is_round and mode < 4:
        along, b = sector(a * first, second)
        a *= along
    elif is_round:
        along, across = sector(a * second, first)
        a, b = across, a * along
    return pull * axial + a * first + b * second, pull, a, b


@kernel
def _peak_slopes(c: Floats, is_round: bool) -> Floats:
    """∂peak/∂c (modes, c.size) for coefficients c (parts, powers). A peak is linear in c."""
    slopes, golden, cells = np.empty((2 ** len(c), c.size)), (math.sqrt(5) - 1) / 2, 8
    for mode in range(len(slopes)):
        best = 0.0
        for cell in range(cells):  # golden section in each cell: there can be several humps
            low, high = cell / cells, (cell + 1) / cells
            for _ in range(36):
                left, right = high - golden * (high - low), low + golden * (high - low)
                if _fibre(c, is_round, mode, left)[0] > _fibre(c, is_round, mode, right)[0]:
                    high = right
                else:
                    low = left
            if _fibre(c, is_round, mode, high)[0] > _fibre(c, is_round, mode, best)[0]:
                best = high
        weights = _fibre(c, is_round, mode, best)
        for k in range(c.size):
            slopes[mode, k] = weights[1 + k // c.shape[1]] * best ** (k % c.shape[1])
    return slopes
