"""Sparse supernodal L D Lᵀ without pivoting, so the signs of D are those of the eigenvalues.

The kernels work on blocks of 3 × 3 in registers, and hand large updates to BLAS.
"""

from collections.abc import Iterable

import numpy as np
from numba import uint64

from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.compiled import helper, kernel
from betaframe.sensitivity.sweeps import gather

from .elements.vectors import Vector, dot, plus
from .symbolic import Pattern

_BLAS_FROM = 60  # products of two blocks in one update; for fewer, plain loops are quicker


class Factor:
    """The factorization of a sum of element matrices, given as pairs (scatter, matrices).

    An unknown whose pivot is no larger in size than its `floor` (unknowns,) is held at zero,
    and has a zero in `pivots`.
    """

    def __init__(
        self, pattern: Pattern, elements: Iterable[tuple[Ints, Floats]], floor: Floats
    ) -> None:
        self._layout = pattern.first, pattern.start, pattern.rows, pattern.offset, pattern.position
        self._L = np.zeros(pattern.offset[-1])
        for scatter, matrices in elements:
            _assemble(self._L, scatter, matrices.ravel())
        self.pivots, self._inverse = _factorize(*self._layout, pattern.owner, self._L, floor)

    @property
    def negative_pivots(self) -> int:
        """The number of negative eigenvalues, by Sylvester's law of inertia."""
        return int(np.count_nonzero(self.pivots < 0))

    def solve(self, loads: Floats) -> Floats:
        return _solve(*self._layout, self._L, self._inverse, loads, True)

    def null_vector(self, amounts: Floats) -> Floats:
        """The motion without stiffness that moves the held unknowns by `amounts` (unknowns,)."""
        moves = np.where(self.pivots == 0, amounts, 0.0)
        return _solve(*self._layout, self._L, self._inverse, moves, False)


# Unsigned indices spare numba a test for negative ones.


@helper
def _get(values: Floats, at: int) -> Vector:
    return values[uint64(at)], values[uint64(at + 1)], values[uint64(at + 2)]


@helper
def _put(values: Floats, at: int, row: Vector) -> None:
    values[uint64(at)], values[uint64(at + 1)], values[uint64(at + 2)] = row


@kernel
def _padded(values: Floats, position: Ints, size: int) -> Floats:
    padded = np.zeros(size)
    for i in range(len(position)):
        padded[uint64(position[i])] = values[i]
    return padded


@kernel
def _assemble(values: Floats, scatter: Ints, entries: Floats) -> None:
    for i in range(len(scatter)):
        values[scatter[i, 1]] += entries[scatter[i, 0]]


@helper
def _product(
    L: Floats, a: int, LD: Floats, b: int, width: int, count: int
) -> tuple[Vector, Vector, Vector]:
    """Three rows of L from `a` times three rows of L D from `b`, over `count` columns."""
    top = middle = bottom = 0.0, 0.0, 0.0
    while count > 0:
        for k in range(3):
            column = LD[uint64(b + k)], LD[uint64(b + width + k)], LD[uint64(b + 2 * width + k)]
            top = plus(top, L[uint64(a + k)], column)
            middle = plus(middle, L[uint64(a + width + k)], column)
            bottom = plus(bottom, L[uint64(a + 2 * width + k)], column)
        a, b, count = a + 3, b + 3, count - 3
    return top, middle, bottom


@helper
def _subtract(L: Floats, at: int, width: int, block: tuple[Vector, Vector, Vector]) -> None:
    _put(L, at, plus(_get(L, at), -1.0, block[0]))
    _put(L, at + width, plus(_get(L, at + width), -1.0, block[1]))
    _put(L, at + 2 * width, plus(_get(L, at + 2 * width), -1.0, block[2]))


@helper
def _pivot(value: float, j: int, floor: Floats, D: Floats, inverse: Floats) -> float:
    """Record pivot j and return its inverse, which is zero for a held unknown."""
    if not abs(value) <= floor[uint64(j)]:
        D[uint64(j)], inverse[uint64(j)] = value, 1 / value
    return float(inverse[uint64(j)])


@kernel
def _factorize(
    first: Ints, start: Ints, rows: Ints, offset: Ints, position: Ints, owner: Ints, L: Floats, floor: Floats
) -> tuple[Floats, Floats]:
    """Overwrite the matrix with L, and return D and the padded 1/D.

    Each supernode is factorized in turn, and then updates the later ones.
    """
    floor = _padded(floor, position, 3 * len(owner))
    tallest = widest = 0
    for s in range(len(first) - 1):
        tallest, widest = max(tallest, start[s + 1] - start[s]), max(widest, first[s + 1] - first[s])
    D, inverse, lines = np.zeros(len(floor)), np.zeros(len(floor)), np.empty(tallest, np.int64)
    LD, update = np.empty(9 * tallest * widest), np.empty(9 * tallest * widest)
    for s in range(len(first) - 1):
        blocks, height, base = first[s + 1] - first[s], start[s + 1] - start[s], offset[s]
        width = 3 * blocks
        for j in range(0, width, 3):  # dense L D Lᵀ, three columns at a time
            for i in range(j, 3 * height if j else 0, 3):
                block = _product(L, base + i * width, LD, j * width, width, j)
                _subtract(L, base + i * width + j, width, block)
            corner, at = base + j * width + j, 3 * first[s] + j
            a, b, c = _get(L, corner), _get(L, corner + width), _get(L, corner + 2 * width)
            by_a = _pivot(a[0], at, floor, D, inverse)
            ba, ca = b[0] * by_a, c[0] * by_a
            by_b = _pivot(b[1] - ba * b[0], at + 1, floor, D, inverse)
            cb = (c[1] - ba * c[0]) * by_b
            by_c = _pivot(c[2] - ca * c[0] - cb * (c[1] - ba * c[0]), at + 2, floor, D, inverse)
            _put(L, corner + width, (ba, 1.0, 0.0))
            _put(L, corner + 2 * width, (ca, cb, 1.0))
            for i in range(j + 3, 3 * height):
                x, y, z = _get(L, base + i * width + j)
                y -= ba * x
                z -= ca * x + cb * y
                _put(LD, i * width + j, (x, y, z))
                _put(L, base + i * width + j, (x * by_a, y * by_b, z * by_c))

        top = blocks
        while top < height:  # block rows top:stop of this supernode are columns of supernode t
            t = owner[uint64(rows[uint64(start[s] + top)])]
            line, stop, stride = start[t], top, 3 * (first[t + 1] - first[t])
            for i in range(top, height):
                row = rows[uint64(start[s] + i)]
                while rows[uint64(line)] != row:
                    line += 1
                lines[uint64(i)] = 3 * (line - start[t])
                stop += row < first[t + 1]
            m, n = 3 * (height - top), 3 * (stop - top)
            by_blas = m * n * width >= 27 * _BLAS_FROM
            if by_blas:
                np.dot(
                    L[base + 3 * top * width : base + 3 * height * width].reshape(m, width),
                    LD[3 * top * width : 3 * stop * width].reshape(n, width).T,
                    update[: m * n].reshape(m, n),
                )
            for j in range(top, stop):
                column = offset[t] + lines[uint64(j)]
                for i in range(j, height):
                    if by_blas:
                        at = 3 * ((i - top) * n + j - top)
                        block = _get(update, at), _get(update, at + n), _get(update, at + 2 * n)
                    else:
                        block = _product(L, base + 3 * i * width, LD, 3 * j * width, width, width)
                    _subtract(L, column + lines[uint64(i)] * stride, stride, block)
            top = stop
    return gather(D, position)[0], inverse


@helper
def _forward(
    first: Ints, start: Ints, rows: Ints, offset: Ints, L: Floats, inverse: Floats, x: Floats
) -> None:
    """x becomes D⁻¹ L⁻¹ x."""
    for s in range(len(first) - 1):
        blocks, base, own = first[s + 1] - first[s], offset[s], 3 * first[s]
        width = 3 * blocks
        for i in range(start[s + 1] - start[s]):
            at, row = 3 * rows[uint64(start[s] + i)], base + 3 * i * width
            a, b, c = _get(x, at)
            for k in range(0, 3 * min(i, blocks), 3):
                known = _get(x, own + k)
                a -= dot(_get(L, row + k), known)
                b -= dot(_get(L, row + width + k), known)
                c -= dot(_get(L, row + 2 * width + k), known)
            if i < blocks:
                b -= L[uint64(row + width + 3 * i)] * a
                c -= dot(_get(L, row + 2 * width + 3 * i), (a, b, 0.0))
            _put(x, at, (a, b, c))
    for j in range(len(x)):
        x[j] *= inverse[j]


@helper
def _backward(first: Ints, start: Ints, rows: Ints, offset: Ints, L: Floats, x: Floats) -> None:
    """x becomes L⁻ᵀ x."""
    for s in range(len(first) - 2, -1, -1):
        blocks, base, own = first[s + 1] - first[s], offset[s], 3 * first[s]
        width = 3 * blocks
        for i in range(start[s + 1] - start[s] - 1, -1, -1):
            at, row = 3 * rows[uint64(start[s] + i)], base + 3 * i * width
            a, b, c = _get(x, at)
            if i < blocks:
                ca, cb, _ = _get(L, row + 2 * width + 3 * i)
                b -= cb * c
                a -= L[uint64(row + width + 3 * i)] * b + ca * c
                _put(x, at, (a, b, c))
            for k in range(0, 3 * min(i, blocks), 3):
                total = plus(_get(x, own + k), -a, _get(L, row + k))
                total = plus(total, -b, _get(L, row + width + k))
                _put(x, own + k, plus(total, -c, _get(L, row + 2 * width + k)))


@kernel
def _solve(
    first: Ints, start: Ints, rows: Ints, offset: Ints, position: Ints, L: Floats, inverse: Floats, loads: Floats, both_ways: bool,
) -> Floats:
    x = _padded(loads, position, len(inverse))
    if both_ways:
        _forward(first, start, rows, offset, L, inverse, x)
    _backward(first, start, rows, offset, L, x)
    return gather(x, position)[0]
