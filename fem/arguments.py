"""From the engineer's words for joints and member loads to checked records."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from betaframe.sensitivity.elementary import cos, positive, sin
from betaframe.sensitivity.expression import Expr, Value, as_value, is_zero

from .elements import release_table
from .loads import FloorLoad, LineLoad, PointLoad
from .parts import DOFS, FORCES, Name, Parts, look_up
from .piecewise import ROUND_OFF, Piecewise, times

Releases: TypeAlias = str | Iterable[str] | Mapping[str, Value]
Springs: TypeAlias = Mapping[str, Value]
Vector: TypeAlias = tuple[Value, ...] | None

WHOLE = (0, 1)
_NO_SPRINGS: Springs = {}  # one for all the ends that have none
_LINE_WORDS = ("qx", "qy", "qz")


def joints(
    parts: Parts, release_i: Releases, release_j: Releases, where: str
) -> tuple[tuple[tuple[str, ...], tuple[str, ...]], tuple[Springs, Springs]]:
    """What is free at each end of a beam, and the springs at each end."""
    (free_i, at_i), (free_j, at_j) = (_joint(parts, x, where) for x in (release_i, release_j))
    if release_table(free_i, free_j) is None:
        raise ValueError(
            f"{where} is a mechanism: its releases {(free_i, free_j)} leave it free to move."
        )
    return (free_i, free_j), (at_i, at_j)


def _joint(parts: Parts, given: Releases, where: str) -> tuple[tuple[str, ...], Springs]:
    """By the name of the movement; that of its force, as in "mz", means the same."""
    if isinstance(given, tuple) and not given:
        return (), _NO_SPRINGS
    if not isinstance(given, Mapping):
        given = dict.fromkeys([given] if isinstance(given, str) else given, 0.0)
    free, springs = set(), {}
    for word, stiffness in given.items():
        dof = DOFS[parts.direction(word, FORCES if word in FORCES else DOFS, where)]
        what = f"{where}: the stiffness of its joint in {dof}"
        if is_zero(as_value(stiffness, what)):
            free.add(dof)
        else:
            springs[dof] = positive(stiffness, what)
    if springs and len(free | set(springs)) < len(given):
        raise ValueError(f"{where} names one direction of a joint twice: {list(given)}.")
    return tuple(sorted(free, key=DOFS.index)), springs


def placement(
    dim: int, offset_i: Any, offset_j: Any, up: Any, where: str
) -> tuple[Vector, Vector, Vector]:
    """Each as (x, y, z), or None."""

    def vector(given: Any, name: str) -> Vector:
        return None if given is None else (*_values(given, dim, f"{where}: `{name}`"), 0.0)[:3]

    return vector(offset_i, "offset_i"), vector(offset_j, "offset_j"), vector(up, "up")


def support_axes(parts: Parts, node: Name, axes: Any) -> Any:
    """(3, 3) by rows, from an angle in degrees in a plane, or from the rows in space."""
    what = f"`axes` of the support at node {node!r}"
    is_held = any((node, dof) in parts.supports for dof in range(6))
    if is_held and (axes is not None or node in parts.support_axes):
        raise ValueError(
            f"Node {node!r} has a support already. An inclined one must be its only one: give all "
            "its directions in one call."
        )
    if axes is None:
        return None
    if parts.dim == 2:
        angle = as_value(axes, f"{what}, an angle,") * (np.pi / 180)
        c, s = cos(angle), sin(angle)
        return np.array([[c, s, 0.0], [-s, c, 0.0], [0.0, 0.0, 1.0]], object)
    if not _is_sequence(axes) or len(axes) != 3:
        raise ValueError(f"{what} needs three rows, for its x, y and z: {axes!r}.")
    return np.array([_values(row, 3, f"Each row of {what}") for row in axes], object)


def tied_nodes(parts: Parts, nodes: Iterable[Name], noun: str) -> tuple[Name, ...]:
    names = (nodes,) if isinstance(nodes, str) else tuple(nodes)
    for name in names:
        look_up(parts.nodes, name, "node")
    if len(set(names)) < 2:
        raise ValueError(f"A {noun} needs at least two different nodes, not {list(names)}.")
    return names


def point_loads(
    parts: Parts, member: Name, at: Value, sizes: Sequence[Value], axes: str
) -> list[PointLoad]:
    bar, where = look_up(parts.members, member, "member"), f"The point load on member {member!r}"
    _check_axes(axes, ("global", "local"), where)
    at = position(at, f"{where}: `at`")
    loads = [
        PointLoad(member, parts.direction(word, FORCES, where), axes, at, as_value(size, where))
        for word, size in zip(FORCES, sizes, strict=True)
        if not is_zero(as_value(size, where))
    ]
    if not bar.is_beam and any(load.direction >= 3 for load in loads):
        raise ValueError(f"{where} has a moment, which a truss bar cannot carry.")
    return loads


def uniform_loads(
    parts: Parts, member: Name, sizes: Sequence[Any], between: Any, axes: str
) -> dict[tuple[Name, int], Value] | None:
    """By (member, axis) for the commonest load: uniform, whole and global. Otherwise None."""
    if between is not WHOLE or axes != "global" or any(map(_is_sequence, sizes)):
        return None
    look_up(parts.members, member, "member")
    where = f"The line load on member {member!r}"
    given = zip(_LINE_WORDS, (as_value(size, where) for size in sizes), strict=True)
    return {(member, parts.direction(w, _LINE_WORDS, where)): q for w, q in given if not is_zero(q)}


def line_loads(
    parts: Parts, member: Name, sizes: Sequence[Any], between: Any, axes: str
) -> list[LineLoad]:
    look_up(parts.members, member, "member")
    words, where = _LINE_WORDS, f"The line load on member {member!r}"
    _check_axes(axes, ("global", "local", "projected"), where)
    what = f"{where}: `between`"
    start, end = (position(x, what) for x in _values(between, 2, what))
    width = positive(end - start, f"{where}: the end of `between` less its start")
    loads = []
    for word, size in zip(words, sizes, strict=True):
        first, last = _values(size, 2, where) if _is_sequence(size) else [as_value(size, where)] * 2
        if not (is_zero(first) and is_zero(last)):
            slope = 0.0 if first is last else (last - first) / width
            line = [first - times(slope, start), slope]
            intensity = Piecewise((start, line))
            if isinstance(end, Expr) or end < 1:
                intensity -= Piecewise((end, line))
            loads.append(
                LineLoad(
                    member, parts.direction(word, words, where), axes, intensity, is_patch=True
                )
            )
    return loads


def floor_load(parts: Parts, corners: Sequence[Name], pressure: Value, spanning: Any) -> FloorLoad:
    corners = tuple(corners)
    where = FloorLoad(corners, pressure, None).label
    if parts.dim == 2:
        raise ValueError(f"{where} needs a 3D model. In a plane frame, use line_load().")
    for corner in corners:
        look_up(parts.nodes, corner, "node")
    if len(corners) not in (3, 4) or len(set(corners)) < len(corners):
        raise ValueError(f"{where} needs three or four different corners.")
    if spanning is not None and not (isinstance(spanning, str) and spanning in ("x", "y")):
        sides = [{a, b} for a, b in zip(corners, corners[1:] + corners[:1], strict=True)]
        if not _is_sequence(spanning) or set(spanning) not in sides:
            raise ValueError(
                f'{where}: `spanning` is "x", "y", or the two corners of a side that runs the way '
                f"the floor spans, not {spanning!r}."
            )
        spanning = sides.index(set(spanning))
    return FloorLoad(corners, as_value(pressure, where), spanning)


def thermal_strains(
    parts: Parts, member: Name, change: Value, gradient: Any
) -> dict[tuple[Name, int], Value]:
    """By (member, action). The warmer side grows longer, so the curvature is against it."""
    bar, where = look_up(parts.members, member, "member"), f"The temperature of member {member!r}"
    if bar.material.expansion is None:
        raise ValueError(f"{where} needs an `expansion` in its material.")
    gradients = [gradient] if not _is_sequence(gradient) else gradient
    gradients = _values(gradients, min(max(len(gradients), 1), parts.dim - 1), f"{where}: gradient")
    if not bar.is_beam and not all(map(is_zero, gradients)):
        raise ValueError(f"{where} has a gradient, but a truss bar does not bend.")
    rises = as_value(change, where), *(-x for x in gradients)
    return {(member, k): bar.material.expansion * x for k, x in enumerate(rises) if not is_zero(x)}


def position(at: Value, what: str) -> Value:
    """A share of a member's length, checked: a number at once, an expression when evaluated."""
    at = as_value(at, what)
    if isinstance(at, Expr):
        return at + 0 * positive(at * (1 - at) + ROUND_OFF, f"{what} must lie in 0..1: at (1 - at)")
    if not -ROUND_OFF <= at <= 1 + ROUND_OFF:
        raise ValueError(f"{what} runs from 0 to 1, not to {at:.13g}.")
    return min(max(at, 0.0), 1.0)


def _values(given: Any, count: int, what: str) -> tuple[Value, ...]:
    if not _is_sequence(given) or len(given) != count:
        raise ValueError(f"{what} needs {count} {'values' if count > 1 else 'value'}: {given!r}.")
    return tuple(as_value(x, what) for x in given)


def _check_axes(axes: str, allowed: tuple[str, ...], where: str) -> None:
    if axes not in allowed:
        raise ValueError(f"{where}: `axes` is one of {allowed}, not {axes!r}.")


def _is_sequence(given: Any) -> bool:
    return isinstance(given, tuple | list) or (isinstance(given, np.ndarray) and given.ndim > 0)
