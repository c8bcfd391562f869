"""From a model's parts to elements and numbered degrees of freedom."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from betaframe.sensitivity import evaluate
from betaframe.sensitivity.arrays import Flags, Floats, Ints
from betaframe.sensitivity.compiled import kernel
from betaframe.sensitivity.elementary import positive
from betaframe.sensitivity.expression import Value, is_zero
from betaframe.sensitivity.sweeps import accumulate

from .elements.axes import upward
from .elements.contract import Elements
from .elements.corotational import RESULTS, energy_of
from .elements.flexibility import LOAD
from .elements.kinds import Kind
from .elements.member import Members
from .elements.releases import release_table
from .elements.spring import Springs
from .elements.traced import Traced
from .material import ModulusField
from .parts import DOFS, Member, Name, Parts, look_up
from .symbolic import analyse


@dataclass
class Group:
    """Elements of one kind, which are computed together."""

    make: Callable[[Floats, Flags], Elements]
    nodes: Ints  # (n, nodes of an element), as rows of Mesh.points
    slots: Ints  # (d, 2): for each of an element's unknowns, which node and which of DOFS
    parameters: Any  # (n, parameters) of numbers and expressions, without loads
    results: int  # of one element
    labels: list[str]
    loads: slice  # the parameters that are loads
    dofs: Ints = field(init=False)  # (n, d)
    scatter: Ints = field(init=False)  # from `Pattern.scatter`

    def local(self, values: Floats) -> Floats:
        """Each element's share (n, d) of `values` (dofs,)."""
        return values[self.dofs]

    def add(self, totals: Floats, shares: Floats) -> None:
        """Add the elements' `shares` (n, d) to `totals` (dofs,)."""
        accumulate(totals, self.dofs.ravel(), shares.ravel())


class _Piece(NamedTuple):
    """One element of a member."""

    member: Name
    nodes: tuple[int, int]
    parameters: list[Value]
    releases: tuple[tuple[str, ...], tuple[str, ...]]


class Mesh:
    """The elements of a model, and its unknowns in the order of elimination.

    points    coordinates of the model's nodes, and then of the nodes inside divided members
    numbers   (points, 6) the number of each degree of freedom, or −1 where there is none; the
              `free` ones come first, and then the supported ones
    elements  for each member: the group and the row of each of its elements

    With `large`, members are the elements of `corotational`. The unknowns inside them belong to
    further points, which have no place of their own.
    """

    def __init__(self, parts: Parts, large: bool = False) -> None:
        if not parts.members and not parts.springs:
            raise ValueError("The model has no members to analyse.")
        self.parts, self.large = parts, large
        self.index = {name: row for row, name in enumerate(parts.nodes)}
        self.labels = [f"node {name!r}" for name in parts.nodes]
        self.points = [parts.point(name) for name in parts.nodes]
        self.chains = {name: self._divide(member) for name, member in parts.members.items()}
        self.nominal = evaluate(np.array(self.points, object))
        self.size = float(np.ptp(self.nominal, axis=0).max()) or 1.0

        self.groups: list[Group] = []
        self.elements: dict[Name, list[tuple[int, int]]] = {name: [] for name in parts.members}
        self.up = self._orient()
        self._add_members()
        self._add_springs()
        self._number()
        self.last_stiffness: Any = None  # load combinations share a factorization through this

    def dof(self, node: Name, direction: int) -> int:
        return int(self.numbers[self.index[node], direction])

    def named_dof(self, node: Name, direction: str) -> int:
        """For a user's words, such as ("top", "ux")."""
        look_up(self.parts.nodes, node, "node")
        dof = self.dof(
            node, self.parts.direction(direction, DOFS, f"The displacement of node {node!r}")
        )
        if dof < 0:
            raise ValueError(f"Node {node!r} has no rotation {direction}: no beam ends there.")
        return dof

    def times(self, matrices: Sequence[Floats], motion: Floats) -> Floats:
        """The sum of each group's `matrices` (n, d, d), times `motion` (dofs,)."""
        product = np.zeros(self.dofs)
        for group, stack in zip(self.groups, matrices, strict=True):
            _multiply(group.dofs, stack, motion, product)
        return product

    def spread(self, free: Floats) -> Floats:
        """From the free unknowns to all (dofs,), with the supports at rest."""
        values = np.zeros(self.dofs)
        values[: self.free] = free
        return values

    @functools.cached_property
    def _chords(self) -> tuple[Ints, Floats]:
        """The translations (elements, 2, dim) at the ends of the elements, and their lengths."""
        ends = np.vstack(
            [np.zeros((0, 2), int), *(g.nodes[:, :2] for g in self.groups if g.nodes.shape[1] > 1)]
        )
        lengths = np.linalg.norm(np.diff(self.nominal[ends], axis=1)[:, 0], axis=1)
        return self.numbers[ends][:, :, : self.parts.dim], lengths

    @functools.cached_property
    def levers(self) -> Floats:
        """(dofs,) what makes each unknown a length: 1, or for a rotation a typical element's."""
        lengths = self._chords[1]
        return np.where(self.dof_directions < 3, 1.0, np.median(lengths) if len(lengths) else 1.0)

    @functools.cached_property
    def noise(self) -> Floats:
        """(dofs,) fixed random numbers, from which an iteration can find any mode."""
        return np.random.default_rng(0).standard_normal(self.dofs)

    def largest_turn(self, motion: Floats) -> float:
        """The largest rotation in `motion` (dofs,), or turn or strain of a chord."""
        ends, lengths = self._chords
        chords = np.abs(motion[ends[:, 1]] - motion[ends[:, 0]]) / lengths[:, None]
        nodes = np.abs(motion) / np.where(self.dof_directions < 3, 4 * self.size, 1.0)
        return float(max(chords.max(initial=0), nodes.max()))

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

    def _add_members(self) -> None:
        integrals, dim = self._weighted_integrals(), self.parts.dim
        kinds: dict[Kind, list[_Piece]] = {}
        shared: dict[Any, list[Value]] = {}
        loaded = any(case.line or not is_zero(case.gravity) for case in self.parts.cases.values())
        for name, member in self.parts.members.items():
            key = member.material, member.section, member.is_beam
            if key not in shared:
                shared[key] = _rigidities(member, (2 if dim == 2 else 4) if member.is_beam else 1)
            roll, last = member.roll * (math.pi / 180), member.divisions - 1
            for step, (i, j) in enumerate(itertools.pairwise(self.chains[name])):
                varying = integrals[name][step] if name in integrals else [0.0] * 4
                row = [
                    *self.points[i],
                    *self.points[j],
                    roll,
                    0.0,
                    0.0,
                    0.0,
                    *shared[key],
                    *varying,
                ]
                ends = (
                    member.release_i if step == 0 else (),
                    member.release_j if step == last else (),
                )
                kind = Kind(dim, member.is_beam)
                if self.large:
                    kind = Kind(dim, member.is_beam, ends, loaded, name in integrals)
                pieces = kinds.setdefault(kind, [])
                self.elements[name].append((list(kinds).index(kind), len(pieces)))
                pieces.append(_Piece(name, (i, j), row, ends))
        self.groups += [self._group(kind, pieces) for kind, pieces in kinds.items()]

    def _group(self, kind: Kind, pieces: list[_Piece]) -> Group:
        nodes = np.array([piece.nodes for piece in pieces])
        up = np.array([self.up[piece.member] for piece in pieces])
        labels = [f"member {piece.member!r}" for piece in pieces]
        make: Callable[[Floats, Flags], Elements]
        if self.large:
            slots, results = np.array(kind.slots), RESULTS
            make = functools.partial(Traced, energy=energy_of(kind), settings=up)
            for _ in range(slots[:, 0].max() - 1):
                nodes = np.column_stack([nodes, len(self.labels) + np.arange(len(nodes))])
                self.labels += [f"the inside of {label}" for label in labels]
        else:
            slots, results = np.array(kind.end_slots), 3 * kind.actions
            releases = np.array([release_table(*piece.releases) for piece in pieces])
            dofs = tuple((slots @ [6, 1]).tolist())
            make = functools.partial(
                Members, dofs=dofs, up=up, releases=releases[:, : kind.actions].copy()
            )
        parameters = np.array([piece.parameters for piece in pieces], object)
        return Group(make, nodes, slots, parameters, results, labels, slice(LOAD, LOAD + 3))

    def _add_springs(self) -> None:
        for direction in range(6):
            springs = {node: k for (node, d), k in self.parts.springs.items() if d == direction}
            if springs:
                nodes = np.array([[self.index[node]] for node in springs])
                k = np.array(list(springs.values()), object)[:, None]
                labels = [f"the spring at node {node!r}" for node in springs]
                self.groups.append(
                    Group(Springs, nodes, np.array([[0, direction]]), k, 0, labels, slice(0))
                )

    def _number(self) -> None:
        present, held = np.zeros((2, len(self.labels), 6), bool)
        present[: len(self.points), : self.parts.dim] = True
        for group in self.groups:
            present[group.nodes[:, group.slots[:, 0]], group.slots[:, 1]] = True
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
            group.dofs = np.ascontiguousarray(
                self.numbers[group.nodes[:, group.slots[:, 0]], group.slots[:, 1]]
            )
            group.scatter = self.pattern.scatter(group.dofs)


def _rigidities(member: Member, actions: int) -> list[Value]:
    """E, and the section constant that it multiplies in each of the four actions."""
    values = [positive(member.material.modulus, f"E of member {member.name!r}")]
    values += [member.section_value(key) for key in ("A", "Iz", "Iy", "J")[:actions]]
    if actions == 4:
        values[4] /= 2 * positive(1 + member.material.nu, f"1 + nu of member {member.name!r}")
    return values + [0.0] * (4 - actions)


@kernel
def _multiply(dofs: Ints, matrices: Floats, motion: Floats, product: Floats) -> None:
    local = np.empty(dofs.shape[1])
    for e in range(len(dofs)):
        for j in range(len(local)):
            local[j] = motion[dofs[e, j]]
        for i in range(len(local)):
            total = 0.0
            for j in range(len(local)):
                total += matrices[e, i, j] * local[j]
            product[dofs[e, i]] += total
