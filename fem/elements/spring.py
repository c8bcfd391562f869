"""Springs to the ground and point masses, each on one degree of freedom."""

from typing import Any

import numpy as np

from betaframe.sensitivity.arrays import Floats

from .contract import Elements, Tracing


class Springs(Elements):
    """force = k u. The one parameter is k, and there are no results."""

    superposes = True

    def forces(self, u: Floats) -> tuple[Floats, Floats]:
        return self.p * u, u[:, :0]

    def stiffness(self, u: Floats) -> Floats:
        return self.p[:, :, None].copy()

    def adjoint(self, u: Floats, on_forces: Floats, on_results: Floats) -> tuple[Floats, Floats]:
        return on_forces * u, on_forces * self.p

    def tracing(self) -> Tracing:
        return Tracing(_stretched, self.p[:, :0])


class Masses(Elements):
    """The one parameter is the mass, or the moment of inertia. There is no stiffness."""

    has_mass = True

    def forces(self, u: Floats) -> tuple[Floats, Floats]:
        return np.zeros_like(u), u[:, :0]

    def stiffness(self, u: Floats) -> Floats:
        return np.zeros((len(u), 1, 1))

    def adjoint(self, u: Floats, on_forces: Floats, on_results: Floats) -> tuple[Floats, Floats]:
        return np.zeros_like(u), np.zeros_like(u)

    def curvature(self, u: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        return np.zeros(u.shape), np.zeros(u.shape)

    def mass(self, lumped: bool) -> Floats:
        return self.p[:, :, None].copy()

    def mass_adjoint(self, mode: Floats, lumped: bool) -> Floats:
        return mode * mode

    def tracing(self) -> Tracing:
        return Tracing(_unresisting, self.p[:, :0])


def _stretched(p: Any, settings: Any, u: Any) -> tuple[Any, Any]:
    return p * u, u[:0]


def _unresisting(p: Any, settings: Any, u: Any) -> tuple[Any, Any]:
    return u * 0, u[:0]
