"""A spring from one degree of freedom to the ground."""

from betaframe.sensitivity.arrays import Floats

from .contract import Elements


class Springs(Elements):
    """force = k u. The one parameter is k, and there are no results."""

    def forces(self, u: Floats) -> tuple[Floats, Floats]:
        return self.p * u, u[:, :0]

    def stiffness(self, u: Floats) -> Floats:
        return self.p[:, :, None].copy()

    def adjoint(self, u: Floats, on_forces: Floats, on_results: Floats) -> tuple[Floats, Floats]:
        return on_forces * u, on_forces * self.p
