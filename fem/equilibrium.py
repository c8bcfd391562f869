"""The static analysis as one node of the graph, with its adjoint."""

import itertools
from collections.abc import Sequence

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Expr
from betaframe.sensitivity.operation import Operation, Pullback, count

from .balance import Balance, refuse_shells
from .elements.contract import Elements
from .ldl import Factor
from .loading import Loading
from .mesh import Mesh
from .parts import DOFS
from .singular import carry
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
        self._no_results = [np.zeros((len(group.nodes), group.results)) for group in mesh.groups]
        sizes = [table.size for table in self._no_results]
        self.bounds = list(itertools.accumulate(sizes, initial=2 * mesh.dofs))
        self._gives_forces = False  # they are left out until a response asks for one

    def displacement(self, dof: int) -> Expr:
        return self.output(dof)

    def residual(self, dof: int) -> Expr:
        return self._force(self.mesh.dofs + dof)

    def result(self, group: int, element: int, column: int) -> Expr:
        return self._force(self.bounds[group] + element * self.mesh.groups[group].results + column)

    def _force(self, output: int) -> Expr:
        if not self._gives_forces:
            self._gives_forces, self._last = True, None
        return self.output(output)

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        count("analyses")
        loads, u, elements = self.loading.fill(inputs)
        stiffness, tangent, unbalanced = self._solve(inputs, loads, u, elements)
        outputs = u
        if self._gives_forces or len(stiffness.loose):
            residual, results = self._residual(elements, u, loads)
            outputs = np.concatenate([u, residual, *results])
        if len(stiffness.loose):
            stiffness.check_moments(residual, unbalanced)
            outputs[stiffness.loose] = np.nan
        return outputs, lambda seed: self._adjoint(elements, tangent, u, seed)

    def _solve(
        self, inputs: Floats, loads: Floats, u: Floats, elements: Sequence[Elements]
    ) -> tuple[Stiffness, Factor, Floats]:
        """Fill in u. Returns the stiffness at rest, the tangent at u, and the load as a whole."""
        mesh, free = self.mesh, self.mesh.free
        pairs = zip(mesh.groups, elements, strict=True)
        stiffness = Stiffness.of(mesh, [batch.stiffness(group.local(u)) for group, batch in pairs])
        unbalanced = loads if self.loading.only_nodal else -self._residual(elements, u, loads)[0]
        u[:free] = stiffness.factor.solve(unbalanced[:free])
        return stiffness, stiffness.factor, unbalanced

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
            forces, values = batch.forces(group.local(u))
            group.add(residual, forces)
            results.append(values.ravel())
        return residual, results

    def _adjoint(
        self, elements: Sequence[Elements], tangent: Factor, u: Floats, seed: Floats
    ) -> Floats:
        free, dofs = self.mesh.free, self.mesh.dofs
        on_u, on_results = seed[:dofs], self._no_results
        on_residual = seed[dofs : 2 * dofs] if len(seed) > dofs else np.zeros(dofs)
        total = on_u
        if np.count_nonzero(seed[dofs:]):
            spans = zip(on_results, itertools.pairwise(self.bounds), strict=True)
            on_results = [seed[a:b].reshape(table.shape) for table, (a, b) in spans]
            total = on_u.copy()
            self._through(elements, u, on_residual, on_results, total)
        on_residual[:free] -= tangent.solve(total[:free])
        on_parameters = self._through(elements, u, on_residual, on_results, on_u)
        return self.loading.pull([-on_residual, on_u, *on_parameters])

    def _through(
        self,
        elements: Sequence[Elements],
        u: Floats,
        on_residual: Floats,
        on_results: Sequence[Floats],
        on_u: Floats,
    ) -> list[Floats]:
        """The adjoints of each group's parameters. Those of the displacements add to `on_u`."""
        on_parameters = []
        for group, batch, on_values in zip(self.mesh.groups, elements, on_results, strict=True):
            on_p, on_ends = batch.adjoint(group.local(u), group.local(on_residual), on_values)
            group.add(on_u, on_ends)
            on_parameters.append(on_p)
        return on_parameters


class NonlinearEquilibrium(Equilibrium):
    """The same, at the end of the stable path from rest. The adjoint uses the tangent there."""

    def __init__(self, mesh: Mesh, loading: Loading) -> None:
        refuse_shells(mesh)
        super().__init__(mesh, loading)

    def _solve(
        self, inputs: Floats, loads: Floats, u: Floats, elements: Sequence[Elements]
    ) -> tuple[Stiffness, Factor, Floats]:
        balance = Balance(self.mesh, [self.loading], inputs)
        state = carry(balance, "this load")
        u[:] = state.u
        return balance.unloaded, state.tangent, state.load
