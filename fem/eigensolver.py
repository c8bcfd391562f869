"""The least positive λ of K φ = λ B φ, where K is positive definite and factorized."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigh

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.arrays import Floats

from .balance import Balance
from .ldl import Factor

_MOST_VECTORS = 600


def least_eigenvalues(
    balance: Balance,
    K: Sequence[Floats],
    factor: Factor,
    B: Sequence[Floats],
    count: int,
    window: float | None = None,
) -> tuple[Floats, Floats]:
    """Up to `count` eigenvalues, and their modes (count, dofs) with φᵀ K φ = 1.

    With a `window`, only those that are less than so many times the first.

    Block Lanczos on K⁻¹ B. The negative pivots of K − λ B then confirm that none was missed, as
    one of several equal ones can be.
    """

    def count_below(shift: float) -> int:
        return balance.factorize([k - shift * b for k, b in zip(K, B, strict=True)]).negative_pivots

    if window is not None:
        values, modes = _lanczos(balance, factor, B, 1, 1)
        if not len(values) or (count := min(count, count_below(window * values[0]))) <= 1:
            return values, modes
    block = 2
    while True:
        values, modes = _lanczos(balance, factor, B, count, block)
        if not len(values):
            return values, modes
        shift = values[-1] * (1 - 1e-4)
        if count_below(shift) <= np.count_nonzero(values < shift * (1 + 5e-5)):
            return values, modes
        if block >= count:
            raise DomainError(
                "The eigenvalues cannot be resolved: the stiffnesses differ too much."
            )
        block = count


def _lanczos(
    balance: Balance, factor: Factor, B: Sequence[Floats], count: int, block: int
) -> tuple[Floats, Floats]:
    mesh, rng = balance.mesh, np.random.default_rng(0)
    most = min(mesh.free, _MOST_VECTORS + 4 * count)
    basis, duals = np.empty((2, most, mesh.dofs))  # v and K v
    projected, size = np.zeros((most, most)), 0  # vᵀ B v
    starts = rng.standard_normal((block, mesh.dofs)) / mesh.levers
    waiting = [mesh.times(B, balance.solve(factor, forces)) for forces in starts]
    values, vectors, checked = np.zeros(0), np.zeros((0, 0)), 0
    while waiting and size < most:
        forces, removed = waiting.pop(0), 0.0
        for _ in range(2):
            shares = basis[:size] @ forces
            forces, removed = forces - shares @ duals[:size], removed + float(shares @ shares)
        vector = balance.solve(factor, forces)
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
