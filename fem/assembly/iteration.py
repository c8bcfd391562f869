"""Many stiffnesses near one that is factorized, by preconditioned conjugate gradients.

A modulus that is 5% off costs some six solutions, where a large factorization costs a hundred.
"""

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.compiled import in_place
from betaframe.sensitivity.lanes import empty

from ..solver import Factor
from .batch_balance import BatchBalance

_FINEST, _COARSEST = 1e-7, 1e-2  # tolerances
_LOST = 100  # forces and gradients err so many times more than displacements, in the energy norm
_ROUGH = 1e-4  # an error of the preconditioner that slows nothing
_STEPS = 40


class Iteration:
    """Solves for the linear elements of `balance`, where they may differ from those of `factor`.

    A point whose steps do not settle has NaN as its solution.
    """

    def __init__(
        self, balance: BatchBalance, factor: Factor, is_exact: bool, tolerance: float
    ) -> None:
        self.balance, self.factor, self.is_exact = balance, factor, is_exact
        self.error = min(max(tolerance, _FINEST), _COARSEST) / _LOST

    def solve(self, loads: Floats) -> Floats:
        """For `loads` (dofs, points), with the supports at rest."""
        layout, free, solution = self.balance.layout, self.balance.mesh.free, np.zeros(loads.shape)
        size = np.sqrt(_dot(loads[:free], loads[:free])) + 1e-300
        residual = loads[:free] / size
        if self.is_exact:
            step = self.factor.solve_roughly(residual, self.error)
            np.multiply(step, size, out=solution[:free])
            return solution
        step = self.factor.solve_roughly(residual, _ROUGH)
        table = empty(layout.half, loads.shape[1])
        table[: layout.u.start] = self.balance.table[: layout.u.start]
        table[layout.FACTOR] = table[layout.u.start + free :] = 0.0
        direction, forces = table[layout.u][:free], table[layout.residual][:free]
        direction[:], energy = step, _dot(residual, step)
        allowed, left = self.error**2 * energy, energy
        for _ in range(_STEPS):
            if not (is_open := left > allowed).any():
                break
            for program in layout.forces:
                program(table)
            curvature = np.where(is_open, _dot(direction, forces), np.inf)
            length = energy / np.where(curvature > 0, curvature, np.nan)
            _advance(solution, residual, direction, forces, length)
            step = self.factor.solve_roughly(residual, _ROUGH)
            before, energy = np.where(is_open, energy, np.inf), _dot(residual, step)
            _turn(direction, step, share := energy / before)
            left = energy * np.minimum(share, 1.0)  # after this step too, at the present rate
        solution[:free] += step
        solution *= np.where(left <= allowed, size, np.nan)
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
