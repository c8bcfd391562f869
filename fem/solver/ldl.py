"""Sparse supernodal L D Lᵀ without pivoting, so the signs of D are those of the eigenvalues.

The kernels work on blocks of 3 × 3 in registers, and hand large products to BLAS.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numba import uint64

from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.compiled import helper, in_place, kernel
from betaframe.sensitivity.lanes import if_above

from .blas import gemm
from .blocks import block_at, each, get, put, subtract, subtract_lower, subtract_product
from .symbolic import WIDEST, Pattern
from .triangular import solve, solve_many

Numbers = tuple[int, ...]

_BLAS_FROM = 60  # products of two blocks in one step; for fewer, plain loops are quicker


class Factor:
    """The factorization of a sum of element matrices, given as pairs (scatter, matrices).

    An unknown whose pivot is no larger in size than its `floor` (unknowns,) is held at zero,
    and has a zero in `pivots`. `least` is the least ratio of a pivot to its floor.
    """

    def __init__(
        self, pattern: Pattern, elements: Iterable[tuple[Ints, Floats]], floor: Floats
    ) -> None:
        L = np.zeros(pattern.offset[-1])
        for scatter, matrices in elements:
            _assemble(L, scatter, matrices.ravel())
        first, start, rows, offset, owner, position, updates, largest = pattern
        self.pivots, inverse = np.empty(len(position)), np.empty(3 * len(owner))
        self._factor = first, start, rows, offset, position, L, inverse
        self.least = _factorize(*self._factor, updates, largest, floor, self.pivots)

    @property
    def negative_pivots(self) -> int:
        """The number of negative eigenvalues, by Sylvester's law of inertia."""
        return int(np.count_nonzero(self.pivots < 0))

    @property
    def is_definite(self) -> bool:
        """Over the unknowns that are not held."""
        return bool((self.pivots >= 0).all())

    def solve(self, loads: Floats, both_ways: bool = True) -> Floats:
        """Any rows after the unknowns, as those of supports, are left at zero."""
        motion, scratch = np.zeros(len(loads)), np.zeros((2, len(self._factor[6])))
        solve(*self._factor, loads, motion, scratch, both_ways)
        return motion

    def solve_many(self, loads: Floats) -> Floats:
        """For all the columns of `loads` (unknowns, samples) at once."""
        return solve_many(*self._factor, loads)

    def solve_roughly(self, loads: Floats, error: float) -> Floats:
        """`solve_many` for loads of about 1, nearly twice as fast if single precision keeps within
        a relative `error`."""
        is_enough = error > np.finfo(np.float32).eps and error > self._rounding
        return self._solve_single(loads) if is_enough else self.solve_many(loads)

    def _solve_single(self, loads: Floats) -> Floats:
        return solve_many(*self._factor[:5], self._rounded, self._factor[6], loads)

    @cached_property
    def _rounding(self) -> float:
        """The error of single precision, which grows as the root of the condition number."""
        loads = np.random.default_rng(0).standard_normal((len(self.pivots), 2))
        exact = self.solve_many(loads)
        errors = np.abs(self._solve_single(loads) - exact)
        return float(np.nan_to_num(errors.max() / np.abs(exact).max(), nan=np.inf))

    @cached_property
    def _rounded(self) -> Floats:
        return self._factor[5].astype(np.float32)

    def null_vector(self, amounts: Floats) -> Floats:
        """The motion without stiffness that moves the held unknowns by `amounts` (unknowns,)."""
        return self.solve(np.where(self.pivots == 0, amounts, 0.0), both_ways=False)


@in_place
def _assemble(values: Floats, scatter: Ints, entries: Floats) -> None:
    for i in range(len(scatter)):
        values[scatter[i, 1]] += entries[scatter[i, 0]]


@kernel
def _factorize(
    first: Ints,
    start: Ints,
    rows: Ints,
    offset: Ints,
    position: Ints,
    L: Floats,
    inverse: Floats,
    updates: Ints,
    largest: int,
    floor: Floats,
    pivots: Floats,
) -> float:
    D, place = np.zeros(len(inverse)), np.empty(len(inverse) // 3, np.intp)
    work, least = np.empty(largest + 9 * WIDEST**2), np.inf
    for i in range(len(position)):
        D[uint64(position[i])] = floor[i]
    factorize(first, start, rows, offset, updates, L, D, inverse, place, work)
    for i in range(len(position)):
        pivots[i], size = D[uint64(position[i])], abs(floor[i]) + 1e-300
        least = pivots[i] / size if pivots[i] < least * size else least
    return least


@helper
def factorize(
    first: Ints,
    start: Ints,
    rows: Ints,
    offset: Ints,
    updates: Ints,
    L: Floats,
    D: Floats,
    inverse: Floats,
    place: Ints,
    work: Floats | None,
) -> None:
    """Overwrite the matrix with L, and the floors with D. With no `work` for BLAS, on vectors.

    Block column after block column takes its updates from the left, and is then eliminated.
    """
    next_update = 0
    for t in range(len(first) - 1):
        stride = 3 * (first[t + 1] - first[t])
        for i in range(start[t + 1] - start[t]):
            place[uint64(rows[uint64(start[t] + i)])] = offset[t] + 3 * stride * i
        target = first[t], stride
        for column in range(first[t], first[t + 1]):
            while updates[next_update, 0] == column:
                _, at, width, own, depth, top, stop, end = _row(updates, next_update)
                source, span = (at, width, own, depth), (top, stop, end)
                next_update += 1
                if work is not None and (end - top) * (stop - top) * depth >= 3 * _BLAS_FROM:
                    _update_by_blas(L, D, rows, place, source, span, target, work)
                    continue
                _update_by_blocks(L, D, rows, place, source, span, target)
            corner = place[uint64(column)] + 3 * (column - first[t])
            _eliminate(L, D, inverse, 3 * column, corner, stride, offset[t + 1])


@helper
def _row(u: Ints, k: int) -> tuple[int, ...]:
    return u[k, 0], u[k, 1], u[k, 2], u[k, 3], u[k, 4], u[k, 5], u[k, 6], u[k, 7]


# An update subtracts S D Cᵀ from the target supernode (its first block column, its width), whose
# block row r starts at place[r]. `Pattern.updates` describes the source S and its upper part C.


@helper
def _update_by_blocks(
    L: Floats, D: Floats, rows: Ints, place: Ints, source: Numbers, span: Numbers, target: Numbers
) -> None:
    (base, width, own, depth), (top, stop, end), (left, stride) = source, span, target
    for j in range(top, stop):
        column = 3 * (rows[uint64(j)] - left)
        for block in range(depth // 3):
            at, d = base + 3 * (j - top) * width + 3 * block, get(D, own + 3 * block)
            a, b, c = block_at(L, at, width)
            scaled = each(a, d), each(b, d), each(c, d)
            # On the diagonal, the lower half is enough.
            to = place[uint64(rows[uint64(j)])] + column
            subtract_lower(L, to, stride, scaled, (a, b, c))
            for i in range(j + 1, end):
                at += 3 * width
                to = place[uint64(rows[uint64(i)])] + column
                for k in range(3):
                    subtract_product(L, to + k * stride, scaled, get(L, at + k * width))


@helper
def _update_by_blas(
    L: Floats,
    D: Floats,
    rows: Ints,
    place: Ints,
    source: Numbers,
    span: Numbers,
    target: Numbers,
    work: Floats,
) -> None:
    (base, width, own, depth), (top, stop, end), (left, stride) = source, span, target
    m, n, highest = 3 * (end - top), 3 * (stop - top), place[rows[top]]
    for k in range(depth):
        for i in range(n):
            work[uint64(k * n + i)] = L[uint64(base + i * width + k)] * D[uint64(own + k)]
    in_place = place[rows[end - 1]] == highest + (m - 3) * stride  # no other rows lie between
    S, DC = (L, base, width), (work, 0, n)
    if in_place:
        gemm(m, n, depth, -1.0, S, False, DC, 1.0, (L, highest + 3 * (rows[top] - left), stride))
    else:
        gemm(m, n, depth, 1.0, S, False, DC, 0.0, (work, depth * n, n))
    for i in range(end if in_place else top, end):
        row = place[uint64(rows[uint64(i)])] - 3 * left
        for j in range(top, min(stop, i + 1)):
            to, at = row + 3 * rows[uint64(j)], n * (depth + 3 * (i - top)) + 3 * (j - top)
            for k in range(3):
                subtract(L, to + k * stride, get(work, at + k * n))


@helper
def _pivot(value: float, floor: float) -> tuple[float, float]:
    """A pivot and its inverse; both are zero for a held unknown."""
    return if_above(value, floor, value), if_above(value, floor, 1.0 / value)


@helper
def _eliminate(
    L: Floats, D: Floats, inverse: Floats, own: int, corner: int, stride: int, end: int
) -> None:
    """Dense L D Lᵀ of the three columns that run from L[corner] down to L[end]."""
    (a, b, c), floors = block_at(L, corner, stride), get(D, own)
    da, by_a = _pivot(a[0], floors[0])
    ba, ca = b[0] * by_a, c[0] * by_a
    db, by_b = _pivot(b[1] - ba * b[0], floors[1])
    cb = (c[1] - ba * c[0]) * by_b
    dc, by_c = _pivot(c[2] - ca * c[0] - cb * (c[1] - ba * c[0]), floors[2])
    put(D, own, (da, db, dc))
    put(inverse, own, (by_a, by_b, by_c))
    put(L, corner + stride, (ba, 1.0, 0.0))
    put(L, corner + 2 * stride, (ca, cb, 1.0))
    at = corner + 3 * stride
    while at < end:
        x, y, z = get(L, at)
        y -= ba * x
        z -= ca * x + cb * y
        put(L, at, (x * by_a, y * by_b, z * by_c))
        at += stride
