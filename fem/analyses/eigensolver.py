"""The least positive λ of K φ = λ B φ, where K is positive definite and factorized."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.arrays import Floats

from ..assembly import Balance
from ..solver import Factor

_MOST_VECTORS = 600


@dataclass(frozen=True)
class Pencil:
    """K − λ B, as element matrices. `slopes(λ, v)` is d[vᵀ (K − λ B) v]/d inputs, λ and v held."""

    balance: Balance
    K: Sequence[Floats]
    factor: Factor
    B: Sequence[Floats]
    slopes: Callable[[float, Floats], Floats]

    def shifted(self, shift: float) -> Factor:
        return self.balance.factorize([k - shift * b for k, b in zip(self.K, self.B, strict=True)])

    def coupling_slopes(self, shift: float, a: Floats, b: Floats) -> Floats:
        """d[aᵀ (K − λ B) b]/d inputs, by polarization with b at the length of a."""
        scale = float(np.linalg.norm(b) / np.linalg.norm(a))
        b = b / (scale or 1.0)
        return np.asarray(scale / 4 * (self.slopes(shift, a + b) - self.slopes(shift, a - b)))


def least_eigenvalues(
    pencil: Pencil, least: int, most: int, window: float
) -> tuple[Floats, Floats]:
    """Eigenvalues (m,) in rising order, and their modes (m, dofs) with φᵀ K φ = 1.

    They are the first `least` if there are so many, and then those within `window` times the last
    of these, up to `most` in all.
    """
    count, block = least, min(least, 2)
    values, modes = _lanczos(pencil, count, block)
    if len(values) == least < most:
        within = pencil.shifted(window * values[-1]).negative_pivots
        if within > least:
            count, block = min(within, most), 2
            values, modes = _lanczos(pencil, count, block)
    while count > 1 and len(values) and _is_one_missing(pencil, values):
        if block >= count:
            raise DomainError(
                "The eigenvalues cannot be resolved: the stiffnesses differ too much."
            )
        block = count
        values, modes = _lanczos(pencil, count, block)
    return values, modes


def _is_one_missing(pencil: Pencil, values: Floats) -> bool:
    """Lanczos' method can miss one of several equal values. The negative pivots count them."""
    shift = values[-1] * (1 - 1e-4)
    return bool(pencil.shifted(shift).negative_pivots > np.sum(values < shift * (1 + 5e-5)))


def _lanczos(pencil: Pencil, count: int, block: int) -> tuple[Floats, Floats]:
    """Block Lanczos on K⁻¹ B."""
    balance, factor, B = pencil.balance, pencil.factor, pencil.B
    mesh, rng = balance.mesh, np.random.default_rng(0)
    most = min(mesh.free, _MOST_VECTORS + 4 * count)
    basis, duals = np.empty((2, most, mesh.dofs))  # v and K v
    projected, size = np.zeros((most, most)), 0  # vᵀ B v
    starts = rng.standard_normal((block, mesh.dofs)) / mesh.levers
    waiting = [mesh.times(B, factor.solve(forces)) for forces in starts]
    values, vectors, checked = np.zeros(0), np.zeros((0, 0)), 0
    while waiting and size < most:
        forces, removed = waiting.pop(0), 0.0
        for _ in range(2):
            shares = basis[:size] @ forces
            forces, removed = forces - shares @ duals[:size], removed + float(shares @ shares)
        vector = factor.solve(forces)
        if (energy := vector @ forces) > 1e-20 * removed:
            basis[size], duals[size] = vector / energy**0.5, forces / energy**0.5
            waiting.append(mesh.times(B, basis[size]))
            size += 1
            projected[size - 1, :size] = basis[:size] @ waiting[-1]
        if size >= checked + max(4, size // 5) or not waiting or size == most:
            checked = size
            values, vectors = eigh(projected[:size, :size]) if size else (values, vectors)
            wanted = np.flatnonzero(values > 1e-10 * np.abs(values).max(initial=0))[::-1][:count]
            values, vectors = values[wanted], vectors[:, wanted]
            # A Ritz vector's residual comes from the vectors whose images are still waiting.
            tails = np.abs(vectors[size - len(waiting) :]).max(initial=0)
            if len(values) == count and tails < 1e-9:
                break
    else:
        if waiting and size < mesh.free and len(values):
            raise DomainError(f"The eigenvalues did not converge with {size} Lanczos vectors.")
    return 1 / values, vectors.T @ basis[:size]
