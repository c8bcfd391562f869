"""Forward and back substitution with the factor of `ldl`, for one load or for many."""

import numpy as np
from numba import uint64

from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.compiled import helper, in_place, kernel

from ..vectors import plus, scaled
from .blas import gemm, gemv, trsm
from .blocks import block_at, get, put, subtract, subtract_product

_BLAS_FROM = 4  # block columns of a supernode; for fewer, plain loops are quicker


@in_place
def solve(
    first: Ints,
    start: Ints,
    rows: Ints,
    offset: Ints,
    position: Ints,
    L: Floats,
    inverse: Floats,
    loads: Floats,
    motion: Floats,
    scratch: Floats,
    both_ways: bool,
) -> None:
    """The `motion` is L⁻ᵀ D⁻¹ L⁻¹ loads, or L⁻ᵀ loads alone. `scratch` (2, places) is zero."""
    x, work = scratch[0], scratch[1]
    for i in range(len(position)):
        x[uint64(position[i])] = loads[i]
    if both_ways:
        forward(first, start, rows, offset, L, x, work)
        for i in range(len(x)):
            x[i] *= inverse[i]
    backward(first, start, rows, offset, L, x, work)
    for i in range(len(position)):
        motion[i] = x[uint64(position[i])]


@helper
def forward(
    first: Ints, start: Ints, rows: Ints, offset: Ints, L: Floats, x: Floats, work: Floats | None
) -> None:
    """x becomes L⁻¹ x. Without `work` for BLAS, it takes vectors."""
    for s in range(len(first) - 1):
        blocks, head, end = first[s + 1] - first[s], start[s], start[s + 1]
        width, loaded = 3 * blocks, False
        looped = end if work is None or blocks < _BLAS_FROM else head + blocks
        for j in range(blocks):
            at, own = offset[s] + 3 * j * (width + 1), 3 * (first[s] + j)
            a, b, c = get(x, own)
            if work is not None and a == 0 and b == 0 and c == 0:  # as most of an adjoint load is
                continue
            _, (ba, _, _), (ca, cb, _) = block_at(L, at, width)
            b -= ba * a
            c -= ca * a + cb * b
            put(x, own, (a, b, c))
            for i in range(head + j + 1, looped):
                at += 3 * width
                subtract_product(x, 3 * rows[uint64(i)], block_at(L, at, width), (a, b, c))
            loaded = True
        if work is not None and loaded and looped < end:
            panel = L, offset[s] + width * width, width
            gemv(3 * (end - looped), width, 1.0, panel, False, x[3 * first[s] :], 0.0, work)
            for i in range(looped, end):
                subtract(x, 3 * rows[uint64(i)], get(work, 3 * (i - looped)))


@helper
def backward(
    first: Ints, start: Ints, rows: Ints, offset: Ints, L: Floats, x: Floats, work: Floats | None
) -> None:
    """x becomes L⁻ᵀ x."""
    for s in range(len(first) - 2, -1, -1):
        blocks, head, end = first[s + 1] - first[s], start[s], start[s + 1]
        width, looped = 3 * blocks, end if work is None or blocks < _BLAS_FROM else head + blocks
        if work is not None and looped < end:
            for i in range(looped, end):
                put(work, 3 * (i - looped), get(x, 3 * rows[uint64(i)]))
            panel = L, offset[s] + width * width, width
            gemv(3 * (end - looped), width, -1.0, panel, True, work, 1.0, x[3 * first[s] :])
        for j in range(blocks - 1, -1, -1):
            at, own = offset[s] + 3 * j * (width + 1), 3 * (first[s] + j)
            _, (ba, _, _), (ca, cb, _) = block_at(L, at, width)
            total = get(x, own)
            for i in range(head + j + 1, looped):
                at += 3 * width
                top, middle, bottom = block_at(L, at, width)
                a, b, c = get(x, 3 * rows[uint64(i)])
                total = plus(total, -1.0, plus(plus(scaled(a, top), b, middle), c, bottom))
            a, b, c = total
            b -= cb * c
            put(x, own, (a - ba * b - ca * c, b, c))


@kernel
def solve_many(
    first: Ints,
    start: Ints,
    rows: Ints,
    offset: Ints,
    position: Ints,
    L: Floats,
    inverse: Floats,
    loads: Floats,
) -> Floats:
    """L⁻ᵀ D⁻¹ L⁻¹ loads (unknowns, n), with a matrix product for each supernode each way."""
    n = loads.shape[1]
    x, work = np.zeros(n * len(inverse), L.dtype), np.empty(n * len(inverse), L.dtype)
    motion = np.empty(loads.shape)
    for i in range(len(position)):
        for k in range(n):
            x[uint64(n * position[i] + k)] = loads[i, k]
    for s in range(len(first) - 1):
        width, own = 3 * (first[s + 1] - first[s]), (x, 3 * n * first[s], n)
        below, panel = start[s] + width // 3, (L, offset[s] + width * width, width)
        trsm(width, n, (L, offset[s], width), False, own)
        gemm(3 * (start[s + 1] - below), n, width, 1.0, panel, False, own, 0.0, (work, 0, n))
        for i in range(below, start[s + 1]):
            to, at = 3 * n * rows[i], 3 * n * (i - below)
            for k in range(3 * n):
                x[uint64(to + k)] -= work[uint64(at + k)]
        for i in range(3 * first[s], 3 * first[s + 1]):
            for k in range(n):
                x[uint64(n * i + k)] *= inverse[i]
    for s in range(len(first) - 2, -1, -1):
        width, own = 3 * (first[s + 1] - first[s]), (x, 3 * n * first[s], n)
        below, panel = start[s] + width // 3, (L, offset[s] + width * width, width)
        for i in range(below, start[s + 1]):
            to, at = 3 * n * (i - below), 3 * n * rows[i]
            for k in range(3 * n):
                work[uint64(to + k)] = x[uint64(at + k)]
        gemm(width, n, 3 * (start[s + 1] - below), -1.0, panel, True, (work, 0, n), 1.0, own)
        trsm(width, n, (L, offset[s], width), True, own)
    for i in range(len(position)):
        for k in range(n):
            motion[i, k] = x[uint64(n * position[i] + k)]
    return motion
