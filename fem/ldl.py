"""Sparse supernodal L D Lᵀ without pivoting, so the signs of D are those of the eigenvalues."""

from collections.abc import Iterable

import numpy as np
from numba import uint64

from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.compiled import kernel

from .symbolic import Pattern

_BLAS_FROM = 600  # multiplications in one update; below this, plain loops are quicker


class Factor:
    """The factorization of a sum of element matrices, given as pairs (places, matrices).

    An unknown whose pivot is no larger in size than its `floor` (unknowns,) is held at zero,
    and has a zero in `pivots`.
    """

    def __init__(
        self, pattern: Pattern, elements: Iterable[tuple[Ints, Floats]], floor: Floats
    ) -> None:
        self._layout = pattern.first, pattern.start, pattern.rows, pattern.offset
        self._values = np.zeros(pattern.offset[-1])
        for places, matrices in elements:
            _assemble(self._values, places, matrices.reshape(-1))
        self.pivots = _factorize(*self._layout, pattern.owner, self._values, floor)

    @property
    def negative_pivots(self) -> int:
        """The number of negative eigenvalues, by Sylvester's law of inertia."""
        return int(np.count_nonzero(self.pivots < 0))

    def solve(self, loads: Floats) -> Floats:
        x = loads.copy()
        _forward(*self._layout, self._values, self.pivots, x)
        _backward(*self._layout, self._values, x)
        return x

    def null_vector(self, amounts: Floats) -> Floats:
        """The motion without stiffness that moves the held unknowns by `amounts` (unknowns,)."""
        x = np.where(self.pivots == 0, amounts, 0.0)
        _backward(*self._layout, self._values, x)
        return x


# The kernels index with unsigned numbers, which spares numba a test for negative indices.


@kernel
def _assemble(values: Floats, places: Ints, entries: Floats) -> None:
    for i in range(len(places)):
        if places[i] >= 0:
            values[uint64(places[i])] += entries[i]


@kernel
def _factorize(
    first: Ints, start: Ints, rows: Ints, offset: Ints, owner: Ints, L: Floats, floor: Floats
) -> Floats:
    """Overwrite the matrix with L and return D. Each supernode updates the later ones in turn."""
    tallest = widest = 0
    for s in range(len(first) - 1):
        tallest, widest = max(tallest, start[s + 1] - start[s]), max(widest, first[s + 1] - first[s])
    pivots, inverse = np.zeros(len(owner)), np.zeros(widest)
    LD, update = np.empty(tallest * widest), np.empty(tallest * widest)
    lines = np.empty(tallest, np.int64)
    for s in range(len(first) - 1):
        width, height, base = first[s + 1] - first[s], start[s + 1] - start[s], offset[s]
        for j in range(width):
            pivot_row = uint64(base + j * width)
            for i in range(j, height):
                row = uint64(i * width)
                total = L[uint64(base + i * width + j)]
                for k in range(uint64(j)):
                    total -= LD[row + k] * L[pivot_row + k]
                if i == j:
                    held = abs(total) <= floor[first[s] + j]
                    pivots[first[s] + j], inverse[j] = (0.0, 0.0) if held else (total, 1 / total)
                LD[row + uint64(j)] = total
                L[uint64(base + i * width + j)] = total * inverse[j]

        top = width
        while top < height:  # rows top:stop of this supernode are columns of supernode t
            t = owner[rows[start[s] + top]]
            line, stop = start[t], top
            for i in range(top, height):
                unknown = rows[uint64(start[s] + i)]
                while rows[uint64(line)] != unknown:
                    line += 1
                lines[uint64(i)] = line - start[t]
                stop += unknown < first[t + 1]
            count, target_width = stop - top, first[t + 1] - first[t]
            by_blas = (height - top) * count * width >= _BLAS_FROM
            if by_blas:
                np.dot(
                    L[base + top * width : base + height * width].reshape(height - top, width),
                    LD[top * width : stop * width].reshape(count, width).T,
                    update[: (height - top) * count].reshape(height - top, count),
                )
            for i in range(top, height):
                target = offset[t] + lines[uint64(i)] * target_width
                row = uint64(base + i * width)
                for j in range(top, min(i + 1, stop)):
                    if by_blas:
                        total = update[uint64((i - top) * count + j - top)]
                    else:
                        total, other = 0.0, uint64(j * width)
                        for k in range(uint64(width)):
                            total += L[row + k] * LD[other + k]
                    L[uint64(target + lines[uint64(j)])] -= total
            top = stop
    return pivots


@kernel
def _forward(
    first: Ints, start: Ints, rows: Ints, offset: Ints, L: Floats, pivots: Floats, x: Floats
) -> None:
    """x becomes D⁻¹ L⁻¹ x."""
    for s in range(len(first) - 1):
        width, column = first[s + 1] - first[s], uint64(first[s])
        for i in range(1, start[s + 1] - start[s]):
            total, row = 0.0, uint64(offset[s] + i * width)
            for k in range(uint64(min(i, width))):
                total += L[row + k] * x[column + k]
            x[uint64(rows[uint64(start[s] + i)])] -= total
    for j in range(len(x)):
        x[j] = x[j] / pivots[j] if pivots[j] != 0 else 0.0


@kernel
def _backward(first: Ints, start: Ints, rows: Ints, offset: Ints, L: Floats, x: Floats) -> None:
    """x becomes L⁻ᵀ x."""
    for s in range(len(first) - 2, -1, -1):
        width, column = first[s + 1] - first[s], uint64(first[s])
        for i in range(start[s + 1] - start[s] - 1, 0, -1):
            known, row = x[uint64(rows[uint64(start[s] + i)])], uint64(offset[s] + i * width)
            for k in range(uint64(min(i, width))):
                x[column + k] -= L[row + k] * known
