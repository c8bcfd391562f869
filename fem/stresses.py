"""The normal stress |N|/A + |M|/W along a member, written so that its failure modes show.

Every kink is an `abs` or a `maximum`, which FORM and the optimizer split into smooth branches.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.compiled import helper, kernel
from betaframe.sensitivity.elementary import largest, magnitude, peak
from betaframe.sensitivity.expression import Value, hypot
from betaframe.sensitivity.operation import Operation, Pullback
from betaframe.sensitivity.sweeps import sector

# (c0, c1, c2) for c0 + c1 ξ + c2 ξ². A member has one for N/A, and one for M/W about each axis.
Parabola: TypeAlias = tuple[Value, Value, Value]


def value_at(parabola: Sequence[Value], at: Value) -> Value:
    if isinstance(at, float) and at == 0:
        return parabola[0]
    return parabola[0] + at * (parabola[1] + at * parabola[2])


def stress_at(parts: Sequence[Parabola], at: Value, is_round: bool) -> Value:
    """At the worst corner of the section, or at the worst point around a round one."""
    axial, *bending = (value_at(part, at) for part in parts)
    return magnitude(axial) + (hypot(*bending) if is_round else sum(map(magnitude, bending)))


def largest_stress(parts: Sequence[Parabola], is_round: bool, loaded: bool) -> Value:
    """The largest along the member. Only a line load can put it between the ends."""
    ends = (0.0, 1.0) if loaded or len(parts) > 1 else (0.0,)
    candidates = [stress_at(parts, at, is_round) for at in ends]
    if loaded and is_round:
        candidates += _RoundPeaks(parts).outputs(8)
    elif loaded and len(parts) > 1:
        corners = [np.zeros(3, object)]
        for part in parts:
            corners = [corner + sign * np.array(part) for corner in corners for sign in (1, -1)]
        candidates += [c0 + peak(c1, c2) for c0, c1, c2 in corners]
    return largest(candidates)


class _RoundPeaks(Operation):
    """The peak along the member in tension and in compression, for each quarter of the circle."""

    def __init__(self, parts: Sequence[Parabola]) -> None:
        self.args = tuple(coefficient for part in parts for coefficient in part)

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        slopes = _round_slopes(inputs)
        return slopes @ inputs, lambda seed: seed @ slopes


@helper
def _fibre(c: Floats, mode: int, x: float) -> tuple[float, float, float, float]:
    """The stress at x in one of the 8 modes, and the weights of the three parts in it."""
    axial = c[0] + x * (c[1] + x * c[2])
    first, second = c[3] + x * (c[4] + x * c[5]), c[6] + x * (c[7] + x * c[8])
    pull, side = 1.0 - 2 * (mode & 1), 1.0 - (mode & 2)
    if mode < 4:
        a, b = sector(side * first, second)
        a *= side
    else:
        b, a = sector(side * second, first)
        b *= side
    return pull * axial + a * first + b * second, pull, a, b


@kernel
def _round_slopes(c: Floats) -> Floats:
    """∂peak/∂c (8, 9) for the coefficients c (9,). Each peak is linear in c where it stands."""
    slopes, golden, cells = np.empty((8, 9)), (math.sqrt(5) - 1) / 2, 8
    for mode in range(8):
        best = 0.0
        for cell in range(cells):  # golden section in each cell: there can be several humps
            low, high = cell / cells, (cell + 1) / cells
            for _ in range(36):
                left, right = high - golden * (high - low), low + golden * (high - low)
                if _fibre(c, mode, left)[0] > _fibre(c, mode, right)[0]:
                    high = right
                else:
                    low = left
            if _fibre(c, mode, high)[0] > _fibre(c, mode, best)[0]:
                best = high
        weights = _fibre(c, mode, best)
        for k in range(9):
            slopes[mode, k] = weights[1 + k // 3] * best ** (k % 3)
    return slopes
