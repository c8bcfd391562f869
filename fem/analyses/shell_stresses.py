"""The stresses of shells. Those at corners and edges cost nothing until one is asked for."""

from functools import cached_property
from typing import Any

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.elementary import largest
from betaframe.sensitivity.expression import Expr, Value
from betaframe.sensitivity.operation import Operation, Pullback

from ..elements import corner_stresses
from ..parts import Name, Parts, Placed
from ..piecewise import dot
from .equilibrium import Equilibrium
from .stresses import von_mises

_STEP = 1e-30  # a complex step loses no digits, so it may be this small
_NOISE = 1e-13  # of the largest weight in a row: round-off, which need not go on the tape


class ShellStresses:
    def __init__(self, analysis: Equilibrium) -> None:
        self.analysis, elements = analysis, analysis.mesh.parts.elements.values()
        self.shells = [placed for placed in elements if placed.material]
        self.rows = {shell.name: row for row, shell in enumerate(self.shells)}
        self._corners: dict[tuple[Name, int], Any] = {}

    def stress(self, shell: Placed, at: Any) -> Value:
        """The larger von Mises stress of the two faces, at a place as `Static.stress` takes it."""
        if shell.material is None:
            raise ValueError(f"For {shell.label}, use result().")
        if isinstance(at, str) and at == "corners" and at not in shell.nodes:
            return largest(self.stress(shell, node) for node in shell.nodes)
        results = self._at_centre(shell) if at is None else self.at(shell, at)
        faces = ([results[f"s{k}_{face}"] for k in ("x", "y", "xy")] for face in ("top", "bottom"))
        return largest(von_mises(*face) for face in faces)

    def at(self, shell: Placed, at: Any) -> dict[str, Value]:
        """The results at a node of the shell, or in the middle of the side between two."""
        if shell.material is None:
            raise ValueError(f"Only a shell has results `at` a node, unlike {shell.label}.")
        nodes = list(at) if isinstance(at, tuple | list) else [at]
        corners = [shell.nodes.index(node) for node in nodes if node in shell.nodes]
        is_side = len(corners) == 2 and sum(corners) % 2
        if len(corners) < len(nodes) or not (len(corners) == 1 or is_side):
            raise ValueError(
                f"On {shell.label}, `at` is one of its nodes {list(shell.nodes)}, the two nodes of "
                f'a side, or for the largest stress "corners". It cannot be {at!r}.'
            )
        mean, slope = np.sum([self._corner(shell, k) for k in corners], axis=0) / len(corners)
        t = shell.parameters["thickness"]
        rows = {
            "N{}": mean * t,
            "M{}": slope * (-(t**3) / 12),
            "s{}_top": mean + slope * (t / 2),
            "s{}_bottom": mean - slope * (t / 2),
        }
        return {
            key.format(axes): value
            for key, row in rows.items()
            for axes, value in zip(("x", "y", "xy"), row, strict=True)
        }

    def _at_centre(self, shell: Placed) -> dict[str, Value]:
        ((group, row),) = self.analysis.mesh.elements[shell.name]
        names = enumerate(self.analysis.mesh.groups[group].result_names)
        return {name: self.analysis.result(group, row, k) for k, name in names}

    @cached_property
    def _weights(self) -> "_Weights":
        return _Weights(self.analysis.mesh.parts, self.shells)

    def _corner(self, shell: Placed, corner: int) -> Any:
        """(2, 3) the stresses in the middle plane, and their slopes through the thickness."""
        if (shell.name, corner) not in self._corners:
            index, p = self.analysis.mesh.index, shell.parameters
            u = [self.analysis.motion(index[node], k) for node in shell.nodes for k in range(6)]
            weights = self._weights.of(self.rows[shell.name], corner)
            mean, bent, sheared = np.array([dot(row, u) for row in weights], object).reshape(3, 3)
            slope = bent + sheared / p["thickness"] ** 2
            self._corners[shell.name, corner] = np.array([mean, slope]) * p["E"]
        return self._corners[shell.name, corner]


class _Weights(Operation):
    """`corner_stresses` of all shells, from their coordinates and Poisson's ratios."""

    is_smooth = True

    def __init__(self, parts: Parts, shells: list[Placed]) -> None:
        rows = (
            (*(x for node in shell.nodes for x in parts.nodes[node]), shell.parameters["nu"])
            for shell in shells
        )
        self.args = tuple(x for row in rows for x in row)
        self.varies = np.reshape([isinstance(x, Expr) for x in self.args], (len(shells), -1))
        given = np.reshape(
            [0.0 if isinstance(x, Expr) else x for x in self.args], self.varies.shape
        )
        fixed = np.flatnonzero(~self.varies.any(axis=1))
        self.fixed = (
            dict(zip(fixed.tolist(), _table(given[fixed]), strict=True)) if len(fixed) else {}
        )

    def of(self, shell: int, corner: int) -> Any:
        """(9, 24) numbers, or expressions for a shell whose shape varies."""
        if shell in self.fixed:
            table = self.fixed[shell][corner]
            return (table * (abs(table) > _NOISE * abs(table).max(axis=1)[:, None])).tolist()
        first = (4 * shell + corner) * 9 * 24
        return np.reshape([self.output(first + k) for k in range(9 * 24)], (9, 24))

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        p = inputs.reshape(self.varies.shape)

        def pullback(seed: Floats) -> Floats:
            slopes, seeds = np.zeros(p.shape), seed.reshape(len(p), -1)
            rows = np.flatnonzero(seeds.any(axis=1))
            for column in np.flatnonzero(self.varies[rows].any(axis=0)):
                stepped = _table(p[rows] + 1j * _STEP * np.eye(p.shape[1])[column]).imag / _STEP
                slopes[rows, column] = (stepped.reshape(len(rows), -1) * seeds[rows]).sum(axis=1)
            return slopes.ravel()

        return _table(p).ravel(), pullback


def _table(p: Floats) -> Floats:
    with np.errstate(all="ignore"):  # the analysis itself names a collapsed shell
        return corner_stresses(p[:, :-1].reshape(-1, 4, 3), p[:, -1])
