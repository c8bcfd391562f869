"""How much material a model has."""

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.elementary import sqrt
from betaframe.sensitivity.expression import Value
from betaframe.sensitivity.operation import Operation, Pullback

from ..parts import Parts, Placed
from .loading import Loading
from .mesh import Mesh


def volume(parts: Parts) -> Value:
    for placed in parts.elements.values():
        if placed.material is None and hasattr(placed.element, "mass"):
            raise ValueError(f"The volume of {placed.label} is not known: use mass().")
    members = sum(
        bars[0].section_value("A") * sum(map(parts.length, bars)) for bars in parts.alike_members()
    )
    return members + sum(_shell_volume(parts, x) for x in parts.elements.values() if x.material)


def mass(parts: Parts) -> Value:
    per_length = parts.by_mass_per_length("mass()")
    total = sum(each * sum(map(parts.length, bars)) for each, bars in per_length)
    own = {}
    for name, placed in parts.elements.items():
        if placed.material is not None:
            total += placed.parameters["density"] * _shell_volume(parts, placed)
        elif hasattr(placed.element, "mass"):
            own[name] = placed
    if own:
        total += _ElementMass(Mesh(Parts(parts.dim, dict(parts.nodes), elements=own))).outputs(1)[0]
    return total


def _shell_volume(parts: Parts, shell: Placed) -> Value:
    a, b, c, d = (np.array(parts.point(node), object) for node in shell.nodes)
    normal = np.cross(c - a, d - b)
    return shell.parameters["thickness"] * sqrt(sum(normal * normal)) / 2


class _ElementMass(Operation):
    """The inertia of elements against a unit translation."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.loading = mesh, Loading(mesh, {})
        self.args = self.loading.inputs
        directions = mesh.dof_directions
        self.shifts = [1.0 * (directions[g.dofs] == g.slots[:, 1].min()) for g in mesh.groups]

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        pairs = list(zip(self.loading.fill(inputs)[2], self.shifts, strict=True))
        total = sum(np.einsum("ni,nij,nj", u, batch.mass(False), u) for batch, u in pairs)

        def pullback(seed: Floats) -> Floats:
            slopes = [seed[0] * batch.mass_adjoint(u, False) for batch, u in pairs]
            return self.loading.pull([*np.zeros((2, self.mesh.dofs)), *slopes])

        return np.array([total]), pullback
