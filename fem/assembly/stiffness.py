"""The structure's stiffness matrix: assembled, factorized and searched for mechanisms."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numba import uint64

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.compiled import in_place

from ..elements import NODE_SHARE
from ..parts import DOFS
from ..solver import Factor
from .mesh import Mesh

# All three are ratios of stiffnesses, so the outcome is the same in any units.
NO_PIVOT = 1e-12  # of the diagonal: such a pivot is rounding error
SMALL_PIVOT = 1e-5  # in a long, slender structure even this may be, so look at the softest mode
_NO_STIFFNESS = 2e-15  # that mode's energy against the energy of its diagonal terms


class MechanismError(DomainError):
    """The structure can move without straining."""


class Stiffness:
    """The factorized stiffness of the free unknowns, from each group's matrices (n, d, d).

    A rotation that nothing resists, as at a joint of hinged beams, is no mechanism unless a moment
    acts on it. It is held at zero, and `loose` lists the unknowns that it would have moved.
    """

    loose: Ints = np.zeros(0, int)

    def __init__(self, mesh: Mesh, matrices: Sequence[Floats]) -> None:
        self.mesh, self.matrices = mesh, matrices
        floor, elements = np.zeros(mesh.dofs), []
        for index, group in enumerate(mesh.groups):
            totals, K = np.zeros(2 * len(mesh.labels)), matrices[index]
            if (bad := _add_floors(floor, totals, mesh.dof_kinds, group.dofs, K)) >= 0:
                raise DomainError(
                    f"The stiffness of {group.labels[bad]} has no value here. {group.impossible}"
                )
            elements.append((group.scatter, K))
        self.factor = Factor(mesh.pattern, elements, floor)
        if self.factor.least <= SMALL_PIVOT / NO_PIVOT:
            self._inspect(floor[: mesh.free] / NO_PIVOT)

    @classmethod
    def of(cls, mesh: Mesh, matrices: Sequence[Floats]) -> Stiffness:
        """The mesh's last stiffness if only loads have changed since; otherwise a new one."""
        last: Stiffness | None = mesh.last_stiffness
        if last is None or not all(map(_same, last.matrices, matrices)):
            last = mesh.last_stiffness = None
            last = mesh.last_stiffness = cls(mesh, matrices)
        return last

    def check_moments(self, residual: Floats, forces: Floats) -> None:
        """Refuse a residual (free,) at a held rotation, unless tiny beside `forces` (dofs,)."""
        moments = np.where(self.mesh.dof_directions < 3, self.mesh.size, 1.0) * np.abs(forces)
        worst = self.loose[np.argmax(np.abs(residual[self.loose]))]
        if abs(residual[worst]) > 1e-7 * moments.max():
            raise MechanismError(
                f"The structure is a mechanism: {self._name(worst)} under a moment that nothing "
                "resists. Support that rotation, or release fewer member ends there."
            )

    def _inspect(self, scale: Floats) -> None:
        mesh, factor = self.mesh, self.factor
        turns = mesh.dof_directions[: mesh.free] >= 3
        lever = np.where(turns, mesh.size, 1.0)
        start = np.random.default_rng(0).uniform(1, 2, mesh.free)
        if not factor.pivots.all():
            null = factor.null_vector(start / lever)
            motion = np.abs(null) * lever
            moved = motion > 1e-7 * motion.max()
            if (moved & ~turns).any():
                raise self._mechanism(np.where(turns, 0, motion))
            if mesh.largest_swing(mesh.spread(null)) > 1e-7 * motion.max():
                raise self._mechanism(motion)
            self.loose = np.flatnonzero(moved)
        if factor.negative_pivots or (factor.pivots < SMALL_PIVOT * scale)[factor.pivots > 0].any():
            loads = scale * factor.solve(np.sqrt(scale) * start)  # two steps of inverse iteration
            mode = factor.solve(loads)
            if factor.negative_pivots or mode @ loads < _NO_STIFFNESS * (scale @ mode**2):
                raise self._mechanism(np.abs(mode) * np.where(turns, 1e-7 * lever, 1.0))

    def _mechanism(self, motion: Floats) -> MechanismError:
        return MechanismError(
            f"The structure is a mechanism: {self._name(int(np.argmax(motion)))} with no "
            "resistance, or too little to compute with. Add a support or a member, or release less."
        )

    def _name(self, dof: int) -> str:
        mesh = self.mesh
        return f"{mesh.labels[mesh.dof_points[dof]]} moves in {DOFS[mesh.dof_directions[dof]]}"


@in_place
def _add_floors(floors: Floats, totals: Floats, kinds: Ints, dofs: Ints, matrices: Floats) -> int:
    """Add to the least pivots (dofs,) that count, which are a share of the diagonal.

    A diagonal term can itself be rounding error, as across two bars in a line. So it gets a little
    of its node's total for translation or rotation. Returns an element that is not finite, or −1.
    """
    for e in range(len(dofs)):
        for d in range(dofs.shape[1]):
            dof, term = uint64(dofs[e, d]), NO_PIVOT * matrices[e, d, d]
            if not math.isfinite(term):
                return e
            floors[dof] += term
            totals[uint64(kinds[dof])] += term
    for dof in range(len(floors)):
        floors[dof] += NODE_SHARE * totals[uint64(kinds[dof])]
    return -1


@in_place
def _same(a: Floats, b: Floats) -> bool:
    """np.array_equal, but it stops at the first difference."""
    i = 0
    while i < a.size and a.flat[i] == b.flat[i]:
        i += 1
    return bool(i == a.size)
