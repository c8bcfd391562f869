"""Linear buckling: (K + G_constant + λ G) φ = 0, with G from the stresses of a linear analysis."""

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.errors import CollapseError

from ..assembly import Balance, Factors, Mesh, Slopes, loadings, refuse_shells
from .eigensolver import Pencil
from .eigenvalues import Eigenproblem
from .slackening import slackened


class Buckling(Eigenproblem):
    """The stiffness of the pencil is K + G_constant, and B is −G."""

    label, kind, exponent = "The buckling factor", "linear buckling", 1.0

    def __init__(self, mesh: Mesh, loads: Factors, constant: Factors, number: int) -> None:
        refuse_shells(mesh)
        cases = (
            loadings(mesh, loads, constant)
            if constant is not None
            else [slackened(mesh, loads, False)]
        )
        super().__init__(mesh, cases, number)

    def pencil(self, inputs: Floats) -> Pencil:
        balance = Balance(self.mesh, self.loadings, inputs)
        growing = _Prestress(balance)
        held = _Prestress(balance.held) if balance.held else None
        K, factor = list(balance.unloaded.matrices), balance.unloaded.factor
        if held:
            K = [k + g for k, g in zip(K, held.matrices, strict=True)]
            factor = balance.factorize(K)
            if factor.negative_pivots:
                raise CollapseError("The structure buckles under the constant loads alone.")

        def slopes(value: float, mode: Floats) -> Floats:
            total = growing.elastic_slopes(mode, mode) + value * growing.slopes(mode)
            return np.concatenate([total, held.slopes(mode)]) if held else total

        return Pencil(balance, K, factor, [-g for g in growing.matrices], slopes)

    def too_few(self, found: int) -> str:
        return (
            f"There is no buckling mode {self.number}: these loads give {found}. "
            "Is anything in compression?"
        )


class _Prestress:
    """The linear response to a balance's growing loads, and its geometric stiffness."""

    def __init__(self, balance: Balance) -> None:
        self.balance, mesh, unloaded = balance, balance.mesh, balance.unloaded
        self.at_rest, self.under_load = balance.at_rest(0.0), balance.at_rest(1.0)
        self.loaded, rest = self.under_load.elements, self.under_load.u
        forces = balance.nodal - mesh.times(unloaded.matrices, balance.motion)
        for group, batch in zip(mesh.groups, self.loaded, strict=True):
            group.add(forces, -batch.resistance(group.local(rest)))
        self.u = unloaded.factor.solve(forces) + balance.motion
        if len(unloaded.loose):
            unloaded.check_moments(
                mesh.times(unloaded.matrices, self.u - balance.motion) - forces, forces
            )
        pairs = zip(mesh.groups, self.loaded, strict=True)
        self.matrices = [batch.geometric(g.local(rest), g.local(self.u)) for g, batch in pairs]

    def elastic_slopes(self, a: Floats, b: Floats) -> Floats:
        """d(aᵀ K b)/d inputs."""
        return self._own(self.balance.stiffness_slopes(self.at_rest, a, b))

    def slopes(self, mode: Floats) -> Floats:
        """d(φᵀ G φ)/d inputs, with the adjoint of the linear analysis r(0) + K u = 0."""
        balance, mesh = self.balance, self.balance.mesh
        direct = Slopes(balance, 1.0, np.zeros(mesh.dofs))
        for group, batch in zip(mesh.groups, self.loaded, strict=True):
            direct.add(*batch.geometric_adjoint(group.local(self.u), group.local(mode)))
        adjoint = balance.unloaded.factor.solve(direct.by_u)
        through = balance.residual_slopes(self.under_load, adjoint)
        through.by_u = mesh.times(balance.unloaded.matrices, adjoint)
        elastic = self.elastic_slopes(adjoint, self.u)
        return np.asarray(self._own(direct) - self._own(through) - elastic)

    def _own(self, slopes: Slopes) -> Floats:
        return slopes.by_inputs()[: len(self.balance.loadings[0].inputs)]
