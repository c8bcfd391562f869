"""A member's deformations v = B u, and its end forces Bᵀ q, from its axes. B is never stored.

The deformations of the four actions are the stretch, the two end slopes against the chord in each
plane of bending, and the twist.
"""

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.compiled import helper

from ..vectors import Vector, dot, plus, take

# Ranges over the axes of the model and over the actions. As tuples, their lengths are known at
# compile time: loops over them are unrolled, and what a plane member or a bar lacks is left out.
Shape = tuple[tuple[int, ...], tuple[int, ...]]
Frame = tuple[Vector, Vector, Vector, float]  # the local axes, and 1/L
Ends = tuple[Vector, Vector, Vector, Vector]  # translation and rotation at i, and the same at j

ZERO = 0.0, 0.0, 0.0
AT_REST = ZERO, ZERO, ZERO, ZERO


@helper
def size_of(shape: Shape) -> int:
    """The number of degrees of freedom."""
    return 2 * (len(shape[0]) + len(shape[1]) - 1)


@helper
def frame_of(axes: Floats, length: Floats, e: int) -> Frame:
    return take(axes, e, 0), take(axes, e, 3), take(axes, e, 6), 1 / length[e]


@helper
def read_ends(shape: Shape, table: Floats, e: int) -> Ends:
    """From row e of a table (n, d)."""
    return _read_end(shape, table, e, 0) + _read_end(shape, table, e, size_of(shape) // 2)


@helper
def _read_end(shape: Shape, table: Floats, e: int, at: int) -> tuple[Vector, Vector]:
    is_beam = len(shape[1]) > 1
    if len(shape[0]) == 3:
        return take(table, e, at), take(table, e, at + 3) if is_beam else ZERO
    return (table[e, at], table[e, at + 1], 0.0), (0.0, 0.0, table[e, at + 2] if is_beam else 0.0)


@helper
def write_ends(shape: Shape, table: Floats, e: int, ends: Ends) -> None:
    dim, turns = len(shape[0]), len(shape[1]) - 1
    for k in range(dim):
        table[e, k], table[e, dim + turns + k] = ends[0][k], ends[2][k]
    for k in range(turns):  # a plane beam has only the last
        table[e, dim + k] = ends[1][3 - turns + k]
        table[e, 2 * dim + turns + k] = ends[3][3 - turns + k]


@helper
def deformations(frame: Frame, action: int, u: Ends) -> tuple[float, float]:
    (x, y, z, per_length), shift = frame, plus(u[2], -1.0, u[0])
    if action == 0:
        return dot(x, shift), 0.0
    if action == 3:
        return dot(x, u[3]) - dot(x, u[1]), 0.0
    across, about, sign = (y, z, 1.0) if action == 1 else (z, y, -1.0)
    chord = dot(across, shift) * per_length
    return chord - sign * dot(about, u[1]), sign * dot(about, u[3]) - chord


@helper
def with_forces(frame: Frame, action: int, q1: float, q2: float, forces: Ends) -> Ends:
    """forces + Bᵀ q"""
    (x, y, z, per_length), (at_i, about_i, at_j, about_j) = frame, forces
    if action == 0:
        return plus(at_i, -q1, x), about_i, plus(at_j, q1, x), about_j
    if action == 3:
        return at_i, plus(about_i, -q1, x), at_j, plus(about_j, q1, x)
    across, about, sign = (y, z, 1.0) if action == 1 else (z, y, -1.0)
    shear = (q1 - q2) * per_length
    about_i, about_j = plus(about_i, -sign * q1, about), plus(about_j, sign * q2, about)
    return plus(at_i, -shear, across), about_i, plus(at_j, shear, across), about_j
