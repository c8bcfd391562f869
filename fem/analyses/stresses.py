"""The normal stress |N|/A + |M|/W along a member, written so that its failure modes show.

Every kink is an `abs` or a `maximum`, which FORM and the optimizer split into smooth branches.
"""

import functools
import itertools
import math
import operator
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.compiled import kernel
from betaframe.sensitivity.elementary import largest, magnitude, peak, sqrt
from betaframe.sensitivity.expression import Value, hypot
from betaframe.sensitivity.operation import Operation, Pullback
from betaframe.sensitivity.sweeps import sector

# The coefficients of 1, ξ, ξ², ... up to the last that can differ from zero. A member has one
# diagram for N/A, and one for M/W about each axis.
Diagram: TypeAlias = Sequence[Value]


def value_at(diagram: Diagram, at: Value) -> Value:
    if isinstance(at, float) and at == 0:
        return diagram[0]
    return functools.reduce(lambda total, coefficient: total * at + coefficient, diagram[::-1])


def stress_at(parts: Sequence[Diagram], at: Value, is_round: bool) -> Value:
    """At the worst corner of the section, or at the worst point around a round one."""
    axial, *bending = (value_at(part, at) for part in parts)
    return magnitude(axial) + (hypot(*bending) if is_round else sum(map(magnitude, bending)))


def von_mises(x: Value, y: Value, xy: Value) -> Value:
    """In plane stress. The tiny term keeps the slope finite where there is no shear at all."""
    return hypot((x + y) / 2, sqrt(3 * (((x - y) / 2) ** 2 + xy**2) + 1e-200))


def largest_stress(pieces: Sequence[Sequence[Diagram]], is_round: bool) -> Value:
    """The largest along a member's `pieces`: at an end, unless a diagram is curved."""
    terms = max(map(len, pieces[0]))
    candidates = [stress_at(pieces[0], 0.0, is_round)]
    if terms > 1:
        candidates.append(stress_at(pieces[-1], 1.0, is_round))
    for parts in pieces if terms > 2 else ():
        if is_round or terms > 3:
            candidates += _Peaks(parts, terms, is_round).outputs(2 ** len(parts))
        else:
            candidates.append(_parabola_peak(parts))
    return largest(candidates)


def _parabola_peak(parts: Sequence[Diagram]) -> Value:
    """The largest over the corners of the section, in a closed form that stays on the tape."""
    first, *others = (part for part in parts if len(part) > 1)
    corners = [first]  # one of each opposite pair
    for part in others:
        corners = [
            list(itertools.starmap(join, itertools.zip_longest(corner, part, fillvalue=0.0)))
            for corner in corners
            for join in (operator.add, operator.sub)
        ]
    peaks = (x for c0, c1, c2 in corners for x in (peak(c1, c2) + c0, peak(-c1, -c2) - c0))
    return largest(peaks) + sum(magnitude(part[0]) for part in parts if len(part) == 1)


class _Peaks(Operation):
    """The peak along a piece, in tension and in compression, at each corner or on each quarter."""

    def __init__(self, parts: Sequence[Diagram], terms: int, is_round: bool) -> None:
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
