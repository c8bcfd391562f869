"""The least positive λ of K φ = λ B φ, where K is positive definite and factorized."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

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
    count, lanczos = least, _Lanczos(pencil, min(least, 2), most)
    values, modes = lanczos.least(count)
    if len(values) == least < most:
        within = lanczos.count_below(window * values[-1])
        if within > least:
            count = min(within, most)
            lanczos = lanczos if lanczos.block > 1 else _Lanczos(pencil, 2, most)
            values, modes = lanczos.least(count)
    while count > 1 and len(values) and _is_one_missing(lanczos, values):
        if lanczos.block >= count:
            raise DomainError(
                "The eigenvalues cannot be resolved: the stiffnesses differ too much."
            )
        values, modes = (lanczos := _Lanczos(pencil, count, most)).least(count)
    return values, modes


def _is_one_missing(lanczos: _Lanczos, values: Floats) -> bool:
    """Lanczos' method can miss one of several equal values. The negative pivots count them."""
    shift = values[-1] * (1 - 1e-4)
    return bool(lanczos.count_below(shift) > np.count_nonzero(values < shift * (1 + 5e-5)))


class _Lanczos:
    """Block Lanczos on K⁻¹ B, for `most` eigenvalues at most. It goes on when more are wanted."""

    def __init__(self, pencil: Pencil, block: int, most: int) -> None:
        self.pencil, self.block, self.size, mesh = pencil, block, 0, pencil.balance.mesh
        self._room = room = min(mesh.free, _MOST_VECTORS + 4 * most)
        self._basis, self._duals = np.empty((2, room, mesh.dofs))  # v and K v
        self._projected = np.zeros((room, room))  # vᵀ B v
        starts = mesh.noise(block) / mesh.levers
        self._waiting = [mesh.times(pencil.B, pencil.factor.solve(forces)) for forces in starts]
        self._inverses, self._vectors = np.zeros(0), np.zeros((0, 0))  # Ritz's, of the basis so far

    def count_below(self, shift: float) -> int:
        """Of all eigenvalues. A full basis has them all, and otherwise negative pivots tell."""
        if len(self._inverses) == self.pencil.balance.mesh.free:
            return int(np.count_nonzero(self._inverses * shift > 1))
        return int(self.pencil.shifted(shift).negative_pivots)

    def least(self, count: int) -> tuple[Floats, Floats]:
        """The least `count` eigenvalues, if there are so many, and their modes."""
        while True:
            inverses, vectors = self._inverses[:count], self._vectors[:, :count]
            # A Ritz vector's residual comes from the vectors whose images are still waiting.
            tails = vectors[max(self.size - len(self._waiting), 0) :]
            if len(inverses) == count and np.abs(tails).max(initial=0) < 1e-9:
                break
            if self._waiting and self.size < self._room:
                self._grow(min(self.size + max(4, 8 - self.size, self.size // 5), self._room))
            elif self._waiting and self.size < self.pencil.balance.mesh.free and len(inverses):
                raise DomainError(
                    f"The eigenvalues did not converge with {self.size} Lanczos vectors."
                )
            else:
                break
        return 1 / inverses, vectors.T @ self._basis[: self.size]

    def _grow(self, until: int) -> None:
        pencil, basis, duals, waiting = self.pencil, self._basis, self._duals, self._waiting
        size = self.size
        while waiting and size < until:
            forces, removed = waiting.pop(0), 0.0
            for _ in range(2):
                shares = basis[:size].dot(forces)
                forces, removed = forces - shares.dot(duals[:size]), removed + shares.dot(shares)
            vector = pencil.factor.solve(forces)
            if (energy := vector.dot(forces)) > 1e-20 * removed:
                basis[size], duals[size] = vector / energy**0.5, forces / energy**0.5
                waiting.append(pencil.balance.mesh.times(pencil.B, basis[size]))
                size += 1
                self._projected[size - 1, :size] = basis[:size].dot(waiting[-1])
        inverses, vectors = np.linalg.eigh(self._projected[:size, :size])
        wanted = np.flatnonzero(inverses > 1e-10 * np.abs(inverses).max(initial=0))[::-1]
        self.size, self._inverses, self._vectors = size, inverses[wanted], vectors[:, wanted]
