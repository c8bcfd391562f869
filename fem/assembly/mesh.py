"""The numbered degrees of freedom of a model, and vectors over them."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.compiled import kernel

from ..elements import Elements
from ..parts import DOFS, Name, Parts, look_up
from ..solver import analyse, require
from .layout import Layout


class Mesh(Layout):
    """`numbers` (points, 6) has the number of each degree of freedom, or −1 where there is none.

    The `free` ones come first, in the order of elimination, and then the supported ones. A linked
    node has the numbers of the unknowns that it follows, which are not its own motion.
    """

    def __init__(self, parts: Parts, large: bool = False) -> None:
        super().__init__(parts, large)
        self._number()
        self._noise = np.zeros((0, self.dofs))
        self.last_stiffness: Any = None  # load combinations share a factorization through this

    def dof(self, node: Name, direction: int) -> int:
        return int(self.numbers[self.index[node], direction])

    def named_motion(self, node: Name, direction: str) -> tuple[int, int]:
        """The point, and which of DOFS, for a user's words such as ("top", "ux")."""
        look_up(self.parts.nodes, node, "node")
        k = self.parts.direction(direction, DOFS, f"The displacement of node {node!r}")
        if self.dof(node, k) < 0:
            raise ValueError(f"Node {node!r} has no rotation {direction}: no beam ends there.")
        return self.index[node], k

    def motions(self, elements: Sequence[Elements], u: Floats) -> Floats:
        """(nodes, 6) in global axes, for the unknowns u (dofs,)."""
        table = np.append(u, 0.0)[self.numbers[: len(self.index)]]
        for number in {number for number, _ in self.carriers.values()}:
            group = self.groups[number]
            own = group.slots[: group.results, 1]
            table[group.nodes, own] = elements[number].forces(group.local(u))[1]
        return np.asarray(table)

    def largest_swing(self, motion: Floats) -> float:
        """How far the rotations in `motion` (dofs,) move a node at the end of an arm."""
        swings, padded = [0.0], np.append(motion, 0.0)
        for node, link in self.links.items():
            row, leader = self.index[node], self.index[link.leader]
            turn = padded[self.numbers[leader, 3:]] * [k in link.tied for k in (3, 4, 5)]
            arm = self.nominal[row] - self.nominal[leader]
            swings.append(float(np.linalg.norm(np.cross(turn @ link.nominal_axes, arm))))
        return max(swings)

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
        return self.numbers[ends[lengths > 0]][:, :, : self.parts.dim], lengths[lengths > 0]

    @functools.cached_property
    def levers(self) -> Floats:
        """(dofs,) what makes each unknown a length: 1, or for a rotation a typical element's."""
        lengths = self._chords[1]
        return np.where(self.dof_directions < 3, 1.0, np.median(lengths) if len(lengths) else 1.0)

    def noise(self, rows: int) -> Floats:
        """(rows, dofs) fixed random numbers, from which an iteration can find any mode."""
        if len(self._noise) < rows:
            self._noise = np.random.default_rng(0).standard_normal((rows, self.dofs))
        return self._noise[:rows]

    def largest_turn(self, motion: Floats) -> Any:
        """The largest rotation, or turn or strain of a chord, in `motion` (dofs[, points])."""
        ends, lengths = self._chords
        chords = np.abs(motion[ends[:, 1]] - motion[ends[:, 0]]).max(axis=1).T / lengths
        nodes = np.abs(motion).T / np.where(self.dof_directions < 3, 4 * self.size, 1.0)
        return np.maximum(chords.max(axis=-1, initial=0), nodes.max(axis=-1))

    def _check_memory(self, entries: int) -> None:
        """For a factor of so many entries, and for the element matrices and their scatter maps."""
        matrices = sum(len(group.nodes) * len(group.slots) ** 2 for group in self.groups)
        require(8 * entries + 12 * matrices, "An analysis of this model")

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
        owners = np.repeat(np.arange(len(present))[:, None], 6, axis=1)  # the point of each unknown
        for node, link in self.links.items():
            if link.leader != node:
                follower, leader, tied = self.index[node], self.index[link.leader], list(link.tied)
                owners[follower, tied] = leader
                present[follower, tied], present[leader, tied] = False, True
        free = present & ~held

        joined = [group.nodes for group in self.groups]
        if self.links:
            tables = (owners[g.nodes[:, g.slots[:, 0]], g.slots[:, 1]] for g in self.groups)
            joined = [np.unique(table, axis=1) for table in tables]
        pairs = (p[:, k] for p in joined for k in itertools.combinations(range(p.shape[1]), 2))
        edges = np.vstack([np.zeros((0, 2), int), *pairs])
        edges = edges[edges[:, 0] != edges[:, 1]]
        order, self.pattern = analyse(edges, free.sum(axis=1), self._check_memory)
        rows, directions = np.nonzero(free[order])
        self.free = len(rows)
        held_rows, held_directions = np.nonzero(held)
        self.dof_points = np.concatenate([order[rows], held_rows])
        self.dof_directions = np.concatenate([directions, held_directions])
        self.dofs = len(self.dof_points)
        self.numbers = np.full(free.shape, -1)
        self.numbers[self.dof_points, self.dof_directions] = np.arange(self.dofs)
        self.numbers = self.numbers[owners, np.arange(6)]
        self.dof_kinds = 2 * self.dof_points + (self.dof_directions >= 3)
        for group in self.groups:
            group.dofs = np.ascontiguousarray(
                self.numbers[group.nodes[:, group.slots[:, 0]], group.slots[:, 1]]
            )
            group.scatter = self.pattern.scatter(group.dofs)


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
