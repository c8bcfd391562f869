"""Local axes: x from i to j, y upward in the vertical plane, z = x × y, then the roll."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.compiled import helper, kernel

from ..vectors import Vector, cross, dot, plus, scaled, take
from .flexibility import END, ROLL, START

_PLUMB = 1e-6  # in a plane, a member that leans less than this is vertical
# In space a lean toward y would turn the section by 90°, so any that a builder may leave is none.
_OUT_OF_PLUMB = 1 / 100 + 1e-9


def upward(spans: Floats, dim: int) -> Floats:
    """(n, 3): for members with these nominal spans (n, 3), a vector on the side of local y.

    It is fixed here, so that a random lean cannot flip a column's axes. A vertical member has
    the axes it would have if it leaned toward +x.
    """
    x, y, z = (spans / np.linalg.norm(spans, axis=1, keepdims=True)).T
    if dim == 2:
        side = np.where(x < -_PLUMB, -1.0, 1.0)
        return np.column_stack([-y * side, x * side, 0 * x])
    plumb = np.hypot(x, y) <= _OUT_OF_PLUMB * np.abs(z)
    return np.column_stack([-np.sign(z) * plumb, 0 * z, ~plumb])


@kernel
def local_axes(p: Floats, up: Floats) -> tuple[Floats, Floats]:
    """The axes (n, 9), one after the other, and the lengths (n,)."""
    axes, length = np.empty((len(p), 9)), np.empty(len(p))
    for e in range(len(p)):
        span = plus(take(p, e, END), -1.0, take(p, e, START))
        length[e] = math.sqrt(dot(span, span))
        x = scaled(1 / length[e], span)
        z = cross(x, take(up, e, 0))
        z = scaled(1 / math.sqrt(dot(z, z)), z)
        y = cross(z, x)
        if p[e, ROLL] != 0:
            cos, sin = math.cos(p[e, ROLL]), math.sin(p[e, ROLL])
            y, z = plus(scaled(cos, y), sin, z), plus(scaled(cos, z), -sin, y)
        for k in range(3):
            axes[e, k], axes[e, 3 + k], axes[e, 6 + k] = x[k], y[k], z[k]
    return axes, length


@helper
def axes_adjoint(
    x: Vector, up: Vector, length: float, on_spin: Vector, on_length: float, e: int, on_p: Floats
) -> None:
    """Add to on_p[e] what follows from the adjoints of a spin of the axes and of the length.

    The spin is x × δx, plus the twist about x that keeps local z square to `up`, plus the roll.
    """
    on_twist, normal = dot(on_spin, x), cross(x, up)
    on_x = plus(cross(on_spin, x), -on_twist * dot(up, x) / dot(normal, normal), normal)
    on_span = plus(scaled(1 / length, on_x), on_length, x)
    on_p[e, ROLL] += on_twist
    for k in range(3):
        on_p[e, START + k] -= on_span[k]
        on_p[e, END + k] += on_span[k]


def symbolic_axes(span: Sequence[Any], up: Floats, roll: Any) -> Any:
    """The axes of `local_axes` for one member, from expressions or terms. Roll is in radians."""

    def unit(vector: Any) -> Any:
        return vector / np.sqrt(sum(vector * vector))

    x = unit(np.array(span, object))
    z = unit(np.cross(x, up.astype(object)))
    y = np.cross(z, x)
    cos, sin = np.cos(roll), np.sin(roll)
    return np.array([x, y * cos + z * sin, z * cos - y * sin])
