"""From a model's parts to elements and numbered degrees of freedom."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from betaframe.sensitivity import evaluate
from betaframe.sensitivity.arrays import Flags, Floats, Ints
from betaframe.sensitivity.elementary import positive
from betaframe.sensitivity.expression import Value
from betaframe.sensitivity.sweeps import accumulate

from .elements.axes import upward
from .elements.contract import Elements
from .elements.flexibility import PARAMETERS
from .elements.member import Members
from .elements.releases import release_table
from .elements.spring import Springs
from .material import ModulusField
from .parts import ACTIVE, Member, Name, Parts
from .symbolic import analyse


@dataclass
class Group:
    """Elements of one kind, which are computed together."""

    make: Callable[[Floats, Flags], Elements]
    nodes: Ints  # (n, nodes of an element), as rows of Mesh.points
    directions: Ints  # (directions at each node,), as indices into DOFS
    parameters: Any  # (n, parameters) of numbers and expressions, without loads
    results: int  # of one element
    labels: list[str]
    dofs: Ints = field(init=False)  # (n, d)
    scatter: Ints = field(init=False)  # from `Pattern.scatter`

    def local(self, values: Floats) -> Floats:
        """Each element's share (n, d) of `values` (dofs,)."""
        return values[self.dofs]

    def add(self, totals: Floats, shares: Floats) -> None:
        """Add the elements' `shares` (n, d) to `totals` (dofs,)."""
        accumulate(totals, self.dofs.ravel(), shares.ravel())


class Mesh:
    """The elements of a model, and its unknowns in the order of elimination.

    points    coordinates of the model's nodes, and then of the nodes inside divided members
    numbers   (points, 6) the number of each degree of freedom, or −1 where there is none; the
              `free` ones come first, and then the supported ones
    elements  for each member: its group, and the row of its first element there
    """

    def __init__(self, parts: Parts) -> None:
        if not parts.members and not parts.springs:
            raise ValueError("The model has no members to analyse.")
        self.parts = parts
        self.index = {name: row for row, name in enumerate(parts.nodes)}
        self.labels = [f"node {name!r}" for name in parts.nodes]
        self.points = [parts.point(name) for name in parts.nodes]
        self.chains = {name: self._divide(member) for name, member in parts.members.items()}
        self.nominal = evaluate(np.array(self.points, object))
        self.size = float(np.ptp(self.nominal, axis=0).max()) or 1.0

        self.groups: list[Group] = []
        self.elements: dict[Name, tuple[int, int]] = {}
        self.up = self._orient()
        integrals = self._weighted_integrals()
        for is_beam in (False, True):
            if members := [m for m in parts.members.values() if m.is_beam == is_beam]:
                self._add_members(members, integrals)
        self._add_springs()
        self._number()
        self.last_stiffness: Any = None  # load combinations share a factorization through this

    def dof(self, node: Name, direction: int) -> int:
        return int(self.numbers[self.index[node], direction])

    def _divide(self, member: Member) -> list[int]:
        start, span = self.parts.point(member.i), self.parts.span(member)
        inner = range(len(self.points), len(self.points) + member.divisions - 1)
        for step in range(1, member.divisions):
            share = step / member.divisions
            self.points.append(tuple(a + share * d for a, d in zip(start, span, strict=True)))
            self.labels.append(f"the point at {share:.3g} of member {member.name!r}")
        return [self.index[member.i], *inner, self.index[member.j]]

    def _orient(self) -> dict[Name, Floats]:
        ends = np.array([(chain[0], chain[-1]) for chain in self.chains.values()], int)
        spans = np.diff(self.nominal[ends.reshape(-1, 2)], axis=1)[:, 0]
        for row in np.flatnonzero(np.abs(spans).max(axis=1) <= 1e-12 * self.size):
            raise ValueError(f"Member {list(self.chains)[row]!r} has zero length.")
        return dict(zip(self.chains, upward(spans, self.parts.dim), strict=True))

    def _weighted_integrals(self) -> dict[Name, Sequence[Sequence[Value]]]:
        users: dict[ModulusField, dict[Name, Sequence[Sequence[Value]]]] = {}
        for name, member in self.parts.members.items():
            if isinstance(member.material.E, ModulusField):
                points = [self.points[row] for row in self.chains[name]]
                users.setdefault(member.material.E, {})[name] = points
        return {name: x for E, members in users.items() for name, x in E.integrals(members).items()}

    def _add_members(
        self, members: list[Member], integrals: dict[Name, Sequence[Sequence[Value]]]
    ) -> None:
        dim, is_beam = self.parts.dim, members[0].is_beam
        actions = (2 if dim == 2 else 4) if is_beam else 1
        directions = np.array(ACTIVE[dim] if is_beam else range(dim))
        nodes: list[tuple[int, int]] = []
        rows, releases, up, labels = [], [], [], []
        shared: dict[Any, list[Value]] = {}
        for member in members:
            name, key = member.name, (member.material, member.section)
            self.elements[name] = len(self.groups), len(nodes)
            if key not in shared:
                shared[key] = _rigidities(member, actions)
            roll, last = member.roll * (math.pi / 180), member.divisions - 1
            for step, (i, j) in enumerate(itertools.pairwise(self.chains[name])):
                varying = integrals[name][step] if name in integrals else [0.0] * 4
                ends = *self.points[i], *self.points[j]
                rows.append([*ends, roll, 0.0, 0.0, 0.0, *shared[key], *varying])
                at_i = member.release_i if step == 0 else ()
                releases.append(release_table(at_i, member.release_j if step == last else ()))
                nodes.append((i, j))
                up.append(self.up[name])
                labels.append(f"member {name!r}")
        make = functools.partial(
            Members,
            dofs=(*directions.tolist(), *(directions + 6).tolist()),
            up=np.array(up),
            releases=np.array(releases)[:, :actions].copy(),
        )
        parameters = np.array(rows, object).reshape(-1, PARAMETERS)
        self.groups.append(
            Group(make, np.array(nodes), directions, parameters, 3 * actions, labels)
        )

    def _add_springs(self) -> None:
        for direction in range(6):
            springs = {node: k for (node, d), k in self.parts.springs.items() if d == direction}
            if springs:
                nodes = np.array([[self.index[node]] for node in springs])
                k = np.array(list(springs.values()), object)[:, None]
                labels = [f"the spring at node {node!r}" for node in springs]
                self.groups.append(Group(Springs, nodes, np.array([direction]), k, 0, labels))

    def _number(self) -> None:
        present, held = np.zeros((2, len(self.points), 6), bool)
        present[:, : self.parts.dim] = True
        for group in self.groups:
            present[group.nodes[:, :, None], group.directions] = True
        for case in self.parts.cases.values():
            for node, direction in case.nodal:
                present[self.index[node], direction] = True
        for node, direction in self.parts.supports:
            held[self.index[node], direction] = True
        free = present & ~held

        edges = [
            group.nodes[:, pair]
            for group in self.groups
            for pair in itertools.combinations(range(group.nodes.shape[1]), 2)
        ]
        order, self.pattern = analyse(np.vstack([np.zeros((0, 2), int), *edges]), free.sum(axis=1))
        rows, directions = np.nonzero(free[order])
        self.free = len(rows)
        held_rows, held_directions = np.nonzero(held)
        self.dof_points = np.concatenate([order[rows], held_rows])
        self.dof_directions = np.concatenate([directions, held_directions])
        self.dofs = len(self.dof_points)
        self.numbers = np.full(free.shape, -1)
        self.numbers[self.dof_points, self.dof_directions] = np.arange(self.dofs)
        self.dof_kinds = 2 * self.dof_points + (self.dof_directions >= 3)
        for group in self.groups:
            dofs = self.numbers[group.nodes[:, :, None], group.directions]
            group.dofs = dofs.reshape(len(dofs), -1)
            group.scatter = self.pattern.scatter(group.dofs)


def _rigidities(member: Member, actions: int) -> list[Value]:
    """E, and the section constant that it multiplies in each of the four actions."""
    values = [positive(member.material.modulus, f"E of member {member.name!r}")]
    values += [member.section_value(key) for key in ("A", "Iz", "Iy", "J")[:actions]]
    if actions == 4:
        values[4] /= 2 * positive(1 + member.material.nu, f"1 + nu of member {member.name!r}")
    return values + [0.0] * (4 - actions)
