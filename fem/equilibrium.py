"""The static analysis as one node of the graph, with its adjoint."""

import itertools
from collections.abc import Sequence

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Expr
from betaframe.sensitivity.operation import Operation, Pullback, count
from betaframe.sensitivity.sweeps import accumulate

from .elements.contract import Elements
from .loading import Loading
from .mesh import Mesh
from .parts import DOFS
from .stiffness import Stiffness


class Equilibrium(Operation):
    """Solves r(u, p) = element forces − nodal loads = 0 at the free degrees of freedom.

    The outputs are u (dofs,), r (dofs,), which is the reaction at a support, and the results of
    each group. For a response y(u, p), one back-substitution K λ = ∂y/∂u gives
    dy/dp = ∂y/∂p − λ · ∂r/∂p for every p at once.
    """

    label = "The static analysis"

    def __init__(self, mesh: Mesh, loading: Loading) -> None:
        self.mesh, self.loading, self.args = mesh, loading, loading.inputs
        sizes = [len(group.nodes) * group.results for group in mesh.groups]
        self.bounds = list(itertools.accumulate(sizes, initial=2 * mesh.dofs))

    def displacement(self, dof: int) -> Expr:
        return self.output(dof)

    def residual(self, dof: int) -> Expr:
        return self.output(self.mesh.dofs + dof)

    def result(self, group: int, element: int, column: int) -> Expr:
        return self.output(self.bounds[group] + element * self.mesh.groups[group].results + column)

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        count("analyses")
        mesh, free = self.mesh, self.mesh.free
        loads, u, *parameters = self.loading.fill(inputs)
        elements = [group.make(p) for group, p in zip(mesh.groups, parameters, strict=True)]
        pairs = list(zip(mesh.groups, elements, strict=True))
        stiffness = Stiffness.of(mesh, [batch.stiffness(u[group.dofs]) for group, batch in pairs])
        unbalanced = self._residual(elements, u, loads)[0]
        u[:free] = stiffness.factor.solve(-unbalanced[:free])
        residual, results = self._residual(elements, u, loads)
        outputs = np.concatenate([u, residual, *results])
        if len(stiffness.loose):
            stiffness.check_moments(residual, unbalanced)
            outputs[stiffness.loose] = np.nan
        return outputs, lambda seed: self._adjoint(elements, stiffness, u, seed)

    def explain(self, output: int, inputs: Floats) -> str:
        mesh = self.mesh
        if output >= mesh.dofs or mesh.dof_directions[output] < 3:
            return "The static analysis overflowed: check the sizes of loads and stiffnesses."
        return (
            f"The rotation {DOFS[mesh.dof_directions[output]]} of "
            f"{mesh.labels[mesh.dof_points[output]]} has no value: no member or support holds it."
        )

    def _residual(
        self, elements: Sequence[Elements], u: Floats, loads: Floats
    ) -> tuple[Floats, list[Floats]]:
        residual, results = -loads, []
        for group, batch in zip(self.mesh.groups, elements, strict=True):
            forces, values = batch.forces(u[group.dofs])
            accumulate(residual, group.dofs.reshape(-1), forces.reshape(-1))
            results.append(values.reshape(-1))
        return residual, results

    def _adjoint(
        self, elements: Sequence[Elements], stiffness: Stiffness, u: Floats, seed: Floats
    ) -> Floats:
        mesh, free = self.mesh, self.mesh.free
        on_residual = seed[mesh.dofs : 2 * mesh.dofs].copy()

        def through_elements() -> tuple[Floats, list[Floats]]:
            on_u, on_parameters = seed[: mesh.dofs].copy(), []
            for group, batch, (a, b) in zip(
                mesh.groups, elements, itertools.pairwise(self.bounds), strict=True
            ):
                on_results = seed[a:b].reshape(len(group.nodes), group.results)
                on_p, on_ends = batch.adjoint(u[group.dofs], on_residual[group.dofs], on_results)
                accumulate(on_u, group.dofs.reshape(-1), on_ends.reshape(-1))
                on_parameters.append(on_p)
            return on_u, on_parameters

        on_u = through_elements()[0] if seed[mesh.dofs :].any() else seed
        on_residual[:free] -= stiffness.factor.solve(on_u[:free])
        on_u, on_parameters = through_elements()  # what is left on u is for the prescribed ones
        return self.loading.pull([-on_residual, on_u, *on_parameters])
