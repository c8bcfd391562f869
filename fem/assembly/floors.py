"""From the pressure on a panel to line loads on the members around it.

Two ways, each part of the panel loads the side that is nearest. One way, the panel is made of
simply supported strips, which join the points at equal shares of two opposite sides.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.elementary import positive, sqrt
from betaframe.sensitivity.expression import Value

from ..loads import FloorLoad, LineLoad, PointLoad
from ..parts import Member, Name, Parts
from ..piecewise import Piecewise, dot, greater, lesser, parts_of

_STRAIGHT = 0.02  # of a side's length: how far camber or imperfections may take a node off it
_FLAT = 0.05  # of a diagonal's length: how far the two diagonals of a panel may pass each other
_PARALLEL = np.cos(np.radians(5))  # for a side that is to run along x or y, in plan


def loads_along(
    parts: Parts, nominal: Callable[[], Floats]
) -> dict[Name, list[PointLoad | LineLoad]]:
    """For each case its loads along members, with those from its floors.

    `nominal` gives the nodes' coordinates (nodes, 3), from which the members on a side are found.
    """
    loads = {name: list(case.along) for name, case in parts.cases.items()}
    if any(case.floors for case in parts.cases.values()):
        framing = _Framing(parts, nominal())
        for name, case in parts.cases.items():
            loads[name] += [load for floor in case.floors for load in framing.carry(floor)]
    return loads


class _Framing:
    def __init__(self, parts: Parts, nominal: Floats) -> None:
        self.parts, self.nominal = parts, dict(zip(parts.nodes, nominal, strict=True))
        self.neighbours: dict[Name, list[tuple[Name, Member]]] = defaultdict(list)
        for member in parts.members.values():
            self.neighbours[member.i].append((member.j, member))
            self.neighbours[member.j].append((member.i, member))

    def carry(self, floor: FloorLoad) -> Iterator[LineLoad]:
        first = self._first_corner(floor)
        corners = floor.corners[first:] + floor.corners[:first]
        points = np.array([self.parts.point(corner) for corner in corners], object)
        plane = _in_plane(points, floor.label)
        for side, area in (_two_ways if floor.spanning is None else _one_way)(plane).items():
            start, end = corners[side], corners[(side + 1) % len(corners)]
            span = points[(side + 1) % len(corners)] - points[side]
            shares: dict[Name, Value] = {start: 0.0, end: 1.0}
            for node, member in self._members(start, end, floor):
                if node not in shares:
                    reach = np.array(self.parts.point(node), object) - points[side]
                    shares[node] = dot(reach, span) / dot(span, span)
                i, j = shares[member.i], shares[member.j]
                forward = member.j == node
                (part,) = (
                    parts_of([area], i, j) if forward else parts_of([area.mirrored()], 1 - i, 1 - j)
                )
                # The member takes all that falls between its nodes, whatever its offsets.
                scale = (i - j if forward else j - i) / self.parts.length(member)
                yield LineLoad(member.name, 2, "global", part * (scale * floor.pressure))

    def _first_corner(self, floor: FloorLoad) -> int:
        """The one from which a side runs the way the floor spans. This also checks the panel."""
        points = np.array([self.nominal[corner] for corner in floor.corners])
        sides, diagonals = (
            np.roll(points, -1, axis=0) - points,
            (points[2] - points[0], points[-1] - points[1]),
        )
        normal = np.cross(*diagonals)
        turns = np.cross(sides, np.roll(sides, -1, axis=0)) @ normal
        if turns.min() <= 1e-6 * turns.max() or not turns.any():
            raise ValueError(f"{floor.label}: the corners must go in order round a convex panel.")
        if abs(sides[0] @ normal) > _FLAT * np.linalg.norm(normal) * np.linalg.norm(diagonals[0]):
            raise ValueError(f"{floor.label}: the corners do not lie in one plane.")
        if not isinstance(floor.spanning, str):
            return floor.spanning or 0
        in_plan = np.linalg.norm(sides[:, :2], axis=1)
        cosines = np.abs(sides[:, "xy".index(floor.spanning)]) / np.where(in_plan, in_plan, 1)
        if cosines.max() < _PARALLEL:
            raise ValueError(
                f"{floor.label} has no side along {floor.spanning}. For `spanning`, give the two "
                "corners of a side that runs the way the floor spans."
            )
        return int(cosines.argmax())

    def _members(self, start: Name, end: Name, floor: FloorLoad) -> Iterator[tuple[Name, Member]]:
        """Those along a side in order, each with its further node."""
        origin, span = self.nominal[start], self.nominal[end] - self.nominal[start]
        node, reached = start, 0.0
        while node != end:
            onward = []
            for other, member in self.neighbours[node]:
                reach = self.nominal[other] - origin
                share = float(reach @ span / (span @ span))
                off, gain = reach - share * span, share - reached
                stride = self.nominal[other] - self.nominal[node]
                runs_along = gain > 0 and 2 * gain**2 * (span @ span) > stride @ stride
                on_side = other == end or (share < 1 and off @ off <= _STRAIGHT**2 * (span @ span))
                if runs_along and on_side:
                    onward.append((other, member, share))
            if len(onward) != 1:
                names = " and ".join(repr(member.name) for _, member, _ in onward)
                raise ValueError(
                    f"{floor.label} needs one line of members from {start!r} to {end!r}, but from "
                    f"node {node!r} "
                    + (f"both {names} run along it." if onward else "none goes on.")
                )
            ((node, member, reached),) = onward
            yield node, member


def _in_plane(points: Any, where: str) -> Any:
    """The corners (n, 2) in the panel's own plane, anticlockwise."""
    diagonal = points[2] - points[0]
    normal = np.cross(diagonal, points[-1] - points[1])
    axes = [axis / sqrt(dot(axis, axis)) for axis in (diagonal, np.cross(normal, diagonal))]
    plane = np.array([[dot(point - points[0], axis) for axis in axes] for point in points], object)
    what = f"{where} must stay convex: the area at each corner"
    plane[0, 0] += sum(0 * positive(area, what) for area in _corner_areas(plane))
    return plane


def _corner_areas(plane: Any) -> list[Value]:
    """Of the parallelogram on the two sides at each corner."""
    ahead, behind = np.roll(plane, -1, axis=0) - plane, np.roll(plane, 1, axis=0) - plane
    return [a[0] * b[1] - a[1] * b[0] for a, b in zip(ahead, behind, strict=True)]


def _one_way(plane: Any) -> dict[int, Piecewise]:
    """The area that a side carries for each share of its length. Strips run along side 0."""
    a, b, *others = _corner_areas(plane)
    c, d = others if len(others) == 2 else (0.0, 0.0)  # a triangle has two corners in one
    ends = {1: (2 * b + a, 2 * c + d), len(plane) - 1: (2 * d + c, 2 * a + b)}
    return {side: Piecewise((0.0, [p / 6, (q - p) / 6])) for side, (p, q) in ends.items()}


def _two_ways(plane: Any) -> dict[int, Piecewise]:
    """The same for every side, out to where another side is as near."""
    count, sides = len(plane), np.roll(plane, -1, axis=0) - plane
    lengths = [sqrt(dot(side, side)) for side in sides]
    inward = [np.array([-y / L, x / L], object) for (x, y), L in zip(sides, lengths, strict=True)]
    areas = {}
    for k in range(count):
        lines = []  # the depth at which each other side is as near, as (at 0, slope)
        for other in ((k - turn) % count for turn in range(1, count)):
            scale = lengths[k] / (1 - dot(inward[k], inward[other]))
            reaches = plane[k] - plane[other], sides[k]
            lines.append([scale * dot(inward[other], reach) for reach in reaches])
        starts = [apex := _crossing(lines[0], lines[-1])]
        if count == 4:  # the opposite side may cut off the apex
            starts = [lesser(_crossing(*lines[:2]), apex), greater(_crossing(*lines[1:]), apex)]
        changes = ([b[0] - a[0], b[1] - a[1]] for a, b in itertools.pairwise(lines))
        areas[k] = Piecewise((0.0, lines[0]), *zip(starts, changes, strict=True))
    return areas


def _crossing(a: list[Value], b: list[Value]) -> Value:
    return (b[0] - a[0]) / (a[1] - b[1])
