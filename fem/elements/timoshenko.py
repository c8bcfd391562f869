"""Beams that deform in shear, written as a user would write an element."""

from typing import Any

import numpy as np

from betaframe.sensitivity.arrays import Floats

from .axes import symbolic_axes, upward
from .element import Element


class Timoshenko(Element):
    """A linear beam with the shear area `Ay` along its local y, and in space `Az` along its z.

    Its axes are those of `Model.beam`. Its stiffness is exact, and its mass, with rotary inertia,
    is spread linearly between its nodes. The results are N, and the moments at its ends: Mz_i and
    Mz_j, and in space My_i, My_j and T.
    """

    def __init__(self, dim: int) -> None:
        self.kept = [0, 1, 5] if dim == 2 else list(range(6))
        self.dofs = tuple(("ux", "uy", "uz", "rx", "ry", "rz")[dof] for dof in self.kept)
        self.parameters = ("E", "G", "density", "A", "Iz", "Ay")
        if dim == 3:
            self.parameters += ("Iy", "Az", "J", "roll")

    def stiffness(self, x: Floats, p: Any) -> Floats:
        B, k = self._basic(x, p)
        return np.asarray(B.T @ k @ B)

    def results(self, x: Floats, u: Floats, p: Any) -> dict[str, Any]:
        B, k = self._basic(x, p)
        return dict(zip(("N", "Mz_i", "Mz_j", "My_i", "My_j", "T"), k @ B @ u, strict=False))

    def mass(self, x: Floats, p: Any) -> Floats:
        length, axes = self._axes(x, p)
        Iy = getattr(p, "Iy", 0)
        section = np.zeros((6, 6), x.dtype)
        section[:3, :3], section[3:, 3:] = (
            p.A * np.eye(3),
            axes.T @ np.diag([Iy + p.Iz, Iy, p.Iz]) @ axes,
        )
        return np.kron(
            p.density * length * (1 + np.eye(2)) / 6, section[np.ix_(self.kept, self.kept)]
        )

    def _axes(self, x: Floats, p: Any) -> tuple[Any, Floats]:
        span = np.append(x[1] - x[0], 0)[:3]
        up = upward(span.real[None], x.shape[1])[0]
        axes = symbolic_axes(list(span), up, getattr(p, "roll", 0) * np.pi / 180)
        return np.sqrt(span @ span), axes.astype(x.dtype)

    def _basic(self, x: Floats, p: Any) -> tuple[Floats, Floats]:
        """B from the displacements to the stretch, end slopes and twist, and their stiffness k."""
        L, (ex, ey, ez) = self._axes(x, p)
        none, k = 0 * ex, np.zeros((6, 6), x.dtype)
        rows, k[0, 0] = [(-ex, none, ex, none)], p.E * p.A / L
        planes = [(ey, ez, p.Iz, p.Ay)] + ([(ez, -ey, p.Iy, p.Az)] if x.shape[1] == 3 else [])
        for across, about, inertia, area in planes:
            flexibility = L / (6 * p.E * inertia) * (1 + np.eye(2)) + (2 * np.eye(2) - 1) / (
                p.G * area * L
            )
            k[len(rows) : len(rows) + 2, len(rows) : len(rows) + 2] = np.linalg.inv(flexibility)
            rows += [
                (-across / L, -about, across / L, none),
                (across / L, none, -across / L, about),
            ]
        if x.shape[1] == 3:
            rows, k[5, 5] = [*rows, (none, -ex, none, ex)], p.G * p.J / L
        B = np.reshape(rows, (-1, 2, 6))[:, :, self.kept].reshape(len(rows), -1)
        return B, k[: len(rows), : len(rows)]
