"""Natural frequencies of the unloaded structure: (K − ω² M) φ = 0."""

import numpy as np

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.arrays import Floats

from ..assembly import Balance, Factors, Loading, Mesh, loads_as_mass, refuse_slackening
from .eigensolver import Pencil
from .eigenvalues import Eigenproblem

_NOISE = 1e-8  # of an element's largest mass: round-off, where a point mass is at rest in a shape


class Vibration(Eigenproblem):
    """B is the mass matrix, and ω the square root of the eigenvalue.

    The members take the loads on them as mass, and the stiffness is that without these loads.
    """

    label, kind, exponent = "The frequency", "vibration", 0.5

    def __init__(self, mesh: Mesh, number: int, lumped: bool, masses: Factors = None) -> None:
        refuse_slackening(mesh, "a frequency")
        lacking, added = mesh.parts.without_density(), mesh.parts.masses or masses
        # Leaving out every density is a way to say that only the added masses count.
        if lacking and (not added or len(lacking) < len(mesh.parts.materials())):
            raise ValueError(
                f"{lacking[0]} has no mass: a frequency needs a density in its material."
            )
        if masses is not None:
            parts, masses = loads_as_mass(mesh.parts, masses)
            mesh = Mesh(parts, large=True)
        super().__init__(mesh, [Loading(mesh, masses or {})], number)
        self.lumped = lumped

    def pencil(self, inputs: Floats) -> Pencil:
        balance = Balance(self.mesh, self.loadings, inputs)
        pairs, unloaded = (
            list(zip(self.mesh.groups, balance.growing, strict=True)),
            balance.unloaded,
        )
        masses = [
            batch.mass(self.lumped) if batch.has_mass else 0 * K
            for (_, batch), K in zip(pairs, unloaded.matrices, strict=True)
        ]
        for (group, _), M in zip(pairs, masses, strict=True):
            diagonal = M.diagonal(axis1=1, axis2=2)
            if not (sound := diagonal.min(axis=1) >= -_NOISE * diagonal.max(axis=1)).all():
                raise DomainError(f"The mass of {group.labels[int(sound.argmin())]} is negative.")

        without_loads = balance.elements(0.0)

        def slopes(square: float, mode: Floats) -> Floats:
            rest, tables = np.zeros(self.mesh.dofs), []
            for (group, batch), elastic in zip(pairs, without_loads, strict=True):
                shape = group.local(mode)
                tables.append(table := elastic.curvature(np.zeros(shape.shape), shape, shape)[0])
                table[:, group.loads] = 0.0  # they are masses, and leave the stiffness as it is
                if square:
                    table -= square * batch.mass_adjoint(shape, self.lumped)
            return self.loadings[0].pull([rest, rest, *tables])

        return Pencil(balance, unloaded.matrices, unloaded.factor, masses, slopes)

    def too_few(self, found: int) -> str:
        return f"There is no frequency {self.number}: the mass that is free to move gives {found}."
