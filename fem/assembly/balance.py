"""The out-of-balance forces r(u, λ) of a structure whose loads grow with a factor λ."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Value

from ..elements import Elements
from ..parts import Name
from ..solver import Factor
from .loading import Loading
from .mesh import Mesh
from .stiffness import Stiffness

Factors = Mapping[Name, Value] | None


@dataclass(slots=True)
class State:
    """The structure at u (dofs,) and λ, which need not be in equilibrium."""

    u: Floats
    factor: float
    elements: list[Elements]
    residual: Floats  # (dofs,)
    load: Floats  # −∂r/∂λ (dofs,)
    matrices: list[Floats]
    tangent: Factor


def refuse_shells(mesh: Mesh) -> None:
    for placed in mesh.parts.elements.values():
        if placed.material is not None:
            raise ValueError(
                f"Shell {placed.name!r} is linear: it cannot take part in a nonlinear or "
                "buckling analysis."
            )


def refuse_slackening(mesh: Mesh, analysis: str) -> None:
    for name in mesh.tension_only:
        raise ValueError(
            f"Member {name!r} is tension-only, which {analysis} cannot take. Model the bars that "
            "are taut as ordinary ones, and leave out the others."
        )


def loadings(mesh: Mesh, loads: Factors, constant: Factors) -> list[Loading]:
    """The loads that grow, and those that are held if there are any. By default all others grow."""
    refuse_shells(mesh)
    refuse_slackening(mesh, "a critical load, a load path or buckling with constant loads")
    if constant is None:
        return [Loading(mesh, loads)]
    held = Loading(mesh, constant)
    if loads is None:
        loads = {case: 1.0 for case in mesh.parts.cases if case not in constant}
    return [Loading(mesh, loads), held]


class Balance:
    """For `loadings` at these values of their inputs, one after the other.

    Rotations that nothing resists in the unloaded structure stay held.
    """

    def __init__(self, mesh: Mesh, loadings: Sequence[Loading], inputs: Floats) -> None:
        self.mesh, self.loadings = mesh, loadings
        count = len(loadings[0].inputs)
        self.nodal, self.motion, self.growing = loadings[0].fill(inputs[:count])
        self.held = Balance(mesh, loadings[1:], inputs[count:]) if loadings[1:] else None
        self._on_members = any(loading.on_elements for loading in loadings)
        self._moves = bool(self.motion.any())
        rest = np.zeros(mesh.dofs)
        pairs = zip(mesh.groups, self.elements(0.0, with_held=False), strict=True)
        self.unloaded = Stiffness.of(mesh, [batch.stiffness(g.local(rest)) for g, batch in pairs])
        self._floor = np.where(self.unloaded.factor.pivots == 0, np.inf, 0.0)

    def elements(self, factor: float, with_held: bool = True) -> list[Elements]:
        if not self._on_members:
            return self.growing
        elements = []
        for index, (group, batch) in enumerate(zip(self.mesh.groups, self.growing, strict=True)):
            parameters = batch.p.copy()
            parameters[:, group.loads] *= factor
            if self.held and with_held:
                parameters[:, group.loads] += self.held.growing[index].p[:, group.loads]
            elements.append(batch.at(parameters))
        return elements

    def at(self, u: Floats, factor: float) -> State:
        """The supported entries of u are set from the prescribed displacements."""
        mesh, u, residual = self.mesh, u.copy(), self.nodal * -factor
        u[mesh.free :] = factor * self.motion[mesh.free :]
        if self.held:
            u[mesh.free :] += self.held.motion[mesh.free :]
            residual -= self.held.nodal
        elements, matrices, load = self.elements(factor), [], self.nodal.copy()
        further = self.elements(factor + 1 + abs(factor)) if self.loadings[0].on_elements else None
        for index, (group, batch) in enumerate(zip(mesh.groups, elements, strict=True)):
            forces, stiffness = batch.tangent(group.local(u))
            group.add(residual, forces)
            matrices.append(stiffness)
            if further:  # the forces are linear in the loads, so this quotient is exact
                group.add(
                    load, (forces - further[index].resistance(group.local(u))) / (1 + abs(factor))
                )
        if self._moves:
            load -= mesh.times(matrices, self.motion)
        return State(u, factor, elements, residual, load, matrices, self.factorize(matrices))

    def at_rest(self, factor: float) -> State:
        """Undeformed, with `factor` times the growing loads on the elements: for derivatives."""
        rest, elements = np.zeros(self.mesh.dofs), self.elements(factor, with_held=False)
        return State(rest, factor, elements, rest, rest, [], self.unloaded.factor)

    def factorize(self, matrices: Sequence[Floats]) -> Factor:
        scatters = (group.scatter for group in self.mesh.groups)
        return Factor(self.mesh.pattern, zip(scatters, matrices, strict=True), self._floor)

    def residual_slopes(self, state: State, weights: Floats) -> Slopes:
        """The derivatives of weights · r."""
        slopes = Slopes(self, state.factor, -weights)
        for group, batch in zip(self.mesh.groups, state.elements, strict=True):
            seeds = group.local(weights), np.zeros((len(group.nodes), group.results))
            slopes.add(*batch.adjoint(group.local(state.u), *seeds))
        return slopes

    def stiffness_slopes(self, state: State, a: Floats, b: Floats) -> Slopes:
        """The derivatives of aᵀ K b."""
        slopes = Slopes(self, state.factor, np.zeros(self.mesh.dofs))
        for group, batch in zip(self.mesh.groups, state.elements, strict=True):
            slopes.add(*batch.curvature(group.local(state.u), group.local(a), group.local(b)))
        return slopes


class Slopes:
    """The partial derivatives of one number, gathered group by group."""

    def __init__(self, balance: Balance, factor: float, by_nodal: Floats) -> None:
        self.balance, self.factor, self.by_nodal = balance, factor, by_nodal
        self.by_u = np.zeros(balance.mesh.dofs)
        self.by_parameters: list[Floats] = []

    def add(self, by_parameters: Floats, by_u: Floats) -> None:
        self.balance.mesh.groups[len(self.by_parameters)].add(self.by_u, by_u)
        self.by_parameters.append(by_parameters)

    def by_factor(self) -> float:
        """With the free unknowns at rest."""
        balance = self.balance
        total = self.by_nodal @ balance.nodal + self.by_u @ balance.motion
        if balance.loadings[0].on_elements:
            for group, batch, slopes in zip(
                balance.mesh.groups, balance.growing, self.by_parameters, strict=True
            ):
                total += np.vdot(slopes[:, group.loads], batch.p[:, group.loads])
        return float(total)

    def by_inputs(self) -> Floats:
        """With λ and the free unknowns at rest."""
        growing, *held = self.balance.loadings
        scaled, alone = [], []
        for group, slopes in zip(self.balance.mesh.groups, self.by_parameters, strict=True):
            scaled.append(slopes.copy())
            scaled[-1][:, group.loads] *= self.factor
            alone.append(np.zeros_like(slopes))
            alone[-1][:, group.loads] = slopes[:, group.loads]
        parts = [growing.pull([self.factor * self.by_nodal, self.factor * self.by_u, *scaled])]
        parts += [loading.pull([self.by_nodal, self.by_u, *alone]) for loading in held]
        return np.concatenate(parts)
