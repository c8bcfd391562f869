"""Rigid bodies, diaphragms and inclined supports: which unknowns each node follows, and how."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy  # loads scipy.cluster on first use

from betaframe.sensitivity.arrays import Floats

from ..elements import NodeLoads, kinematics
from ..parts import ACTIVE, DOFS, Name, Parts
from .group import Group

_LEVEL = 1e-3  # of a diaphragm's width: how far its nodes may differ in height
_SQUARE = 1e-4  # the error in the cosines between a support's axes, as from four-digit input


class Link(NamedTuple):
    """A node whose `tied` directions are those of its `leader`, which may be the node itself."""

    leader: Name
    tied: tuple[int, ...]
    parameters: Any  # (12,) the arm from the leader, and the leader's axes by rows
    nominal_axes: Floats

    @property
    def axes(self) -> Any:
        return self.parameters[3:].reshape(3, 3)

    @property
    def turns(self) -> tuple[int, ...]:
        return tuple(k for k in self.tied if k >= 3)


def links_of(parts: Parts, nominal: Callable[[Any], Floats]) -> dict[Name, Link]:
    """For each node that has no unknowns of its own in global axes."""
    links = {}
    for node, axes in parts.support_axes.items():
        values = nominal(axes)
        if np.abs(values @ values.T - np.eye(3)).max() > _SQUARE or np.linalg.det(values) < 0:
            raise ValueError(
                f"The rows of `axes` at node {node!r} must be right-handed unit vectors, "
                "square to one another."
            )
        links[node] = Link(node, (), np.array([0.0, 0.0, 0.0, *axes.flat], object), values)
    in_plane = (0,) if parts.dim == 2 else (0, 1, 5)
    taken: set[Name] = set()
    kinds = (
        ("rigid body", parts.bodies, ACTIVE[parts.dim]),
        ("diaphragm", parts.diaphragms, in_plane),
    )
    for noun, given, tied in kinds:
        for nodes in _merged(given):
            for node in taken.intersection(nodes):
                raise ValueError(f"Node {node!r} cannot be in both a rigid body and a diaphragm.")
            taken.update(nodes)
            points = np.array([parts.point(node) for node in nodes], object)
            if tied is in_plane:
                _check_diaphragm(parts, nodes, nominal(points))
            leader = _leader(parts, nodes, tied, noun)
            upright = Link(leader, (), np.r_[0, 0, 0, np.eye(3).flat].astype(object), np.eye(3))
            own = links.get(leader, upright)
            for node, arm in zip(nodes, points - points[nodes.index(leader)], strict=True):
                if node != leader:
                    parameters = np.array([*arm, *own.axes.flat], object)
                    links[node] = Link(leader, tied, parameters, own.nominal_axes)
    return links


def carrier_groups(
    parts: Parts,
    groups: Sequence[Group],
    links: Mapping[int, Link],
    index: Mapping[Name, int],
    labels: Sequence[str],
) -> list[Group]:
    """An element at each linked node, which carries its loads and tells its motion.

    It has the node's translations, and the rotations that the link or anything else gives it.
    """
    used = np.zeros((len(labels), 6), bool)
    used[:, : parts.dim] = True
    for group in groups:
        used[group.nodes[:, group.slots[:, 0]], group.slots[:, 1]] = True
    for node, direction in (key for case in parts.cases.values() for key in case.nodal):
        used[index[node], direction] = True
    alike: dict[tuple[int, ...], list[int]] = {}
    for row, link in links.items():
        turns_all = not link.tied and used[row, 3:].any()  # inclined axes mix the rotations
        own = (k for k in ACTIVE[parts.dim] if used[row, k] or k in link.tied or turns_all)
        alike.setdefault(tuple(own), []).append(row)
    return [
        Group(
            NodeLoads,
            np.array(rows)[:, None],
            np.array([(0, k) for k in directions]),
            np.full((len(rows), len(directions)), 0.0, object),
            len(directions),
            [labels[row] for row in rows],
            slice(len(directions)),
            [DOFS[k] for k in directions],
        )
        for directions, rows in alike.items()
    ]


def linked_groups(
    groups: Sequence[Group], links: Mapping[int, Link], dim: int, large: bool
) -> tuple[list[Group], dict[tuple[int, int], tuple[int, int]]]:
    """The groups, split by which nodes of an element are linked; and where each row has gone."""
    split: list[Group] = []
    places: dict[tuple[int, int], tuple[int, int]] = {}
    for number, group in enumerate(groups):
        alike: dict[Any, list[int]] = {}
        for row, nodes in enumerate(group.nodes.tolist()):
            pattern = tuple((k, links[node].turns) for k, node in enumerate(nodes) if node in links)
            alike.setdefault(pattern, []).append(row)
        for pattern, rows in alike.items():
            places |= {(number, row): (len(split), new) for new, row in enumerate(rows)}
            part = group.only(rows)
            if pattern:
                moving = kinematics(tuple(map(tuple, group.slots.tolist())), pattern, dim, large)
                more = [[links[nodes[k]].parameters for k, _ in pattern] for nodes in part.nodes]
                part = part.linked(moving, np.reshape(more, (len(rows), -1)))
            split.append(part)
    return split, places


def _merged(sets: Sequence[tuple[Name, ...]]) -> Iterator[list[Name]]:
    """Sets that share a node are one."""
    if not sets:  # most models have none, and need not load scipy.cluster
        return iter(())
    order = {node: k for k, node in enumerate(dict.fromkeys(n for nodes in sets for n in nodes))}
    joined = scipy.cluster.hierarchy.DisjointSet(order)
    for first, *others in sets:
        for node in others:
            joined.merge(first, node)
    return (sorted(nodes, key=order.__getitem__) for nodes in joined.subsets())


def _leader(parts: Parts, nodes: list[Name], tied: tuple[int, ...], noun: str) -> Name:
    """The supported node, if there is one, so that its supports hold unknowns."""
    held = [node for node in nodes if any((node, k) in parts.supports for k in tied)]
    if len(held) > 1:
        raise ValueError(
            f"Nodes {held[0]!r} and {held[1]!r} of one {noun} both have a support in "
            f"{', '.join(DOFS[k] for k in tied)}. Only one node may: give the others springs."
        )
    return (held or nodes)[0]


def _check_diaphragm(parts: Parts, nodes: list[Name], points: Floats) -> None:
    heights = points[:, parts.dim - 1]
    if np.ptp(heights) > _LEVEL * np.ptp(points, axis=0).max():
        low, high = nodes[int(heights.argmin())], nodes[int(heights.argmax())]
        raise ValueError(f"A diaphragm is level, but its node {high!r} lies above {low!r}.")
    for node in parts.support_axes.keys() & set(nodes):
        raise ValueError(
            f"Node {node!r} cannot both be in a diaphragm and have an inclined support."
        )
