"""Many stiffnesses near one that is factorized, by preconditioned conjugate gradients.

A modulus that is 5% off costs some six solutions, where a large factorization costs a hundred.
"""

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.compiled import in_place

from ..solver import Factor
from .batch_balance import BatchBalance

# The last step, in the energy norm, is within these. What it leaves is some 50 times less.
_FINEST, _COARSEST = 1e-7, 1e-2
_SINGLE = 1e-4  # a tolerance that single precision meets
_STEPS = 40


class Iteration:
    """Solves for the linear elements of `balance`, where they may differ from those of `factor`.

    A point whose steps do not settle has NaN as its solution.
    """

    def __init__(
        self, balance: BatchBalance, factor: Factor, is_exact: bool, tolerance: float
    ) -> None:
        self.balance, self.factor, self.is_exact = balance, factor, is_exact
        self.tolerance = min(max(tolerance, _FINEST), _COARSEST)

    def solve(self, loads: Floats) -> Floats:
        """For `loads` (dofs, points), with the supports at rest."""
        layout, free, solution = self.balance.layout, self.balance.mesh.free, np.zeros(loads.shape)
        if self.is_exact and self.tolerance < _SINGLE:
            solution[:free] = self.factor.solve_many(loads[:free])
            return solution
        size = np.sqrt(_dot(loads[:free], loads[:free])) + 1e-300
        step = self.factor.precondition(residual := loads[:free] / size)
        if self.is_exact:
            np.multiply(step, size, out=solution[:free])
            return solution
        table = self.balance.table[: layout.half].copy()
        table[layout.FACTOR] = table[layout.u] = table[layout.residual] = 0.0
        direction, forces = table[layout.u][:free], table[layout.residual][:free]
        direction[:], energy = step, _dot(residual, step)
        allowed = self.tolerance**2 * energy
        for _ in range(_STEPS):
            if not (is_open := energy > allowed).any():
                break
            for program in layout.forces:
                program(table)
            curvature = np.where(is_open, _dot(direction, forces), np.inf)
            length = energy / np.where(curvature > 0, curvature, np.nan)
            _advance(solution, residual, direction, forces, length)
            step, before = self.factor.precondition(residual), np.where(is_open, energy, np.inf)
            energy = _dot(residual, step)
            _turn(direction, step, energy / before)
        solution[:free] += step
        solution *= np.where(energy <= allowed, size, np.nan)
        return solution


@in_place
def _advance(
    solution: Floats, residual: Floats, direction: Floats, forces: Floats, length: Floats
) -> None:
    """A step along the direction, whose forces are then cleared: one pass through memory."""
    for i in range(len(residual)):
        for k in range(len(length)):
            solution[i, k] += length[k] * direction[i, k]
            residual[i, k] -= length[k] * forces[i, k]
            forces[i, k] = 0.0


@in_place
def _turn(direction: Floats, step: Floats, share: Floats) -> None:
    for i in range(len(step)):
        for k in range(len(share)):
            direction[i, k] = step[i, k] + share[k] * direction[i, k]


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->j", a, b))
