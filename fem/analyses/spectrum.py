"""The lowest modes of K φ = λ B φ at one design, and the derivatives of values and shapes."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import exprel

from betaframe.sensitivity.arrays import Flags, Floats

from .eigensolver import Pencil

TIE = 1e-9  # relative: closer values are equal, and any mixture of their modes is a mode
_CLUSTER = 1e-5  # relative: modes this close turn into one another too fast to differentiate
_DETUNING = 1e-8  # relative: keeps K − λ B from being singular


@dataclass
class Spectrum:
    """`values` (m,) rising, and `modes` (m, dofs) with φᵀ K φ = 1."""

    pencil: Pencil
    values: Floats
    modes: Floats
    _slopes: dict[int, Floats] = field(default_factory=dict, init=False)

    def gaps(self, k: int) -> Floats:
        """log(λ/λₖ) (m,)."""
        return np.asarray(np.log(self.values / self.values[k]))

    @property
    def repeated(self) -> Flags:
        """(m,) whether a value is equal to another."""
        ties = np.diff(self.gaps(0), prepend=-np.inf, append=np.inf) <= TIE
        return ties[:-1] | ties[1:]

    def slopes(self, k: int) -> Floats:
        """d log λₖ/d inputs = φᵀ (dK − λ dB) φ."""
        if k not in self._slopes:
            self._slopes[k] = self.pencil.slopes(float(self.values[k]), self.modes[k])
        return self._slopes[k]

    def shape_slopes(self, k: int, other: int, forces: Floats) -> Floats:
        """|log(λ_other/λₖ)| · d(forces · φₖ)/d inputs, which stays finite as the two values meet.

        d(f · φ) = −zᵀ (dK − λ dB) φ − ½ (f · φ) φᵀ dK φ, where z = Σ φⱼ (f · φⱼ)/(1 − λ/λⱼ)
        over all other modes. One solution with K − λ B gives the sum over those that are not near.
        """
        pencil, balance = self.pencil, self.pencil.balance
        value, mode, gaps = float(self.values[k]), self.modes[k], self.gaps(k)
        near = self.modes[np.minimum(abs(gaps), abs(self.gaps(other))) < _CLUSTER]
        duals = np.array([balance.mesh.times(pencil.K, shape) for shape in near])
        far = pencil.shifted(value * (1 - _DETUNING)).solve(forces - near @ forces @ duals)
        gap, partner = abs(gaps[other]), self.modes[other]
        z = gap * (far - duals @ far @ near)
        z += np.sign(other - k) * (forces @ partner) / exprel(-gaps[other]) * partner
        stretch = gap * (forces @ mode) / 2 * pencil.slopes(0.0, mode)
        return np.asarray(-pencil.coupling_slopes(value, mode, z) - stretch)
