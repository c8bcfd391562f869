"""Natural frequencies of the unloaded structure: (K − ω² M) φ = 0."""

import numpy as np

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.arrays import Floats

from .balance import Balance, Slopes
from .eigensolver import least_eigenvalues
from .eigenvalues import Eigenproblem, Spectrum
from .loading import Loading
from .mesh import Mesh


class Vibration(Eigenproblem):
    """With φᵀ K φ = 1, dω = ½ ω · φᵀ (dK − ω² dM) φ."""

    label, kind = "The frequency", "vibration"

    def __init__(self, mesh: Mesh, number: int, lumped: bool) -> None:
        lacking = mesh.parts.without_density()
        # Leaving out every density is a way to say that only the point masses count.
        if lacking and (not mesh.parts.masses or len(lacking) < len(mesh.parts.materials())):
            raise ValueError(
                f"{lacking[0]} has no mass: a frequency needs a density in its material."
            )
        super().__init__(mesh, [Loading(mesh, {})], number)
        self.lumped = lumped

    def spectrum(self, inputs: Floats, size: int, window: float | None = None) -> Spectrum:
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
            if not (sound := (M.diagonal(axis1=1, axis2=2) >= 0).all(axis=1)).all():
                raise DomainError(f"The mass of {group.labels[int(sound.argmin())]} is negative.")
        squares, modes = least_eigenvalues(
            balance, unloaded.matrices, unloaded.factor, masses, size, window and window**2
        )
        if len(squares) < self.number:
            raise DomainError(
                f"There is no frequency {self.number}: the mass that is free to move "
                f"gives {len(squares)}."
            )

        def slopes(omega: float, mode: Floats) -> Floats:
            inertia = Slopes(balance, 0.0, np.zeros(self.mesh.dofs))
            for group, batch in pairs:
                shape = group.local(mode)
                inertia.add(batch.mass_adjoint(shape, self.lumped), 0 * shape)
            elastic = balance.stiffness_slopes(balance.at_rest(0.0), mode, mode)
            return omega / 2 * (elastic.by_inputs() - omega**2 * inertia.by_inputs())

        return Spectrum(balance, np.sqrt(squares), modes, slopes)
