"""Blocks of 3 × 3 in a flat array, which compiled code keeps in registers.

Unsigned indices spare numba a test for negative ones.
"""

from numba import uint64

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.compiled import helper

from ..vectors import Vector, plus

Block = tuple[Vector, Vector, Vector]  # its rows


@helper
def get(values: Floats, at: int) -> Vector:
    return values[uint64(at)], values[uint64(at + 1)], values[uint64(at + 2)]


@helper
def put(values: Floats, at: int, row: Vector) -> None:
    values[uint64(at)], values[uint64(at + 1)], values[uint64(at + 2)] = row


@helper
def subtract(values: Floats, at: int, x: Vector) -> None:
    put(values, at, plus(get(values, at), -1.0, x))


@helper
def block_at(values: Floats, at: int, stride: int) -> Block:
    return get(values, at), get(values, at + stride), get(values, at + 2 * stride)


@helper
def _less(y: float, a: Vector, x: Vector) -> float:
    """y − a · x, in the order that makes three fused multiply-adds."""
    return y - a[0] * x[0] - a[1] * x[1] - a[2] * x[2]


@helper
def subtract_product(values: Floats, at: int, block: Block, x: Vector) -> None:
    (a, b, c), y = block, get(values, at)
    put(values, at, (_less(y[0], a, x), _less(y[1], b, x), _less(y[2], c, x)))


@helper
def subtract_lower(values: Floats, at: int, stride: int, left: Block, right: Block) -> None:
    """From the lower triangle of a block, that of right leftᵀ."""
    for row in range(3):
        for column in range(row + 1):
            place = uint64(at + row * stride + column)
            values[place] = _less(values[place], left[column], right[row])


@helper
def each(a: Vector, b: Vector) -> Vector:
    """The product, entry by entry."""
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]
