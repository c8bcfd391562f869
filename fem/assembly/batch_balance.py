"""The out-of-balance forces of one structure at many points, with one in each vector lane."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.batch import accumulate_rows
from betaframe.sensitivity.formula_batch import BoundProgram
from betaframe.sensitivity.lanes import LANES, blocks_for, empty, zeros

from ..solver import LaneFactor
from .batch_layout import BatchLayout, Selection
from .stiffness import NO_PIVOT

_STEP = 1e-4  # of the load factor, for the rate at which the residual changes


class Solver(Protocol):
    def solve(self, loads: Floats) -> Floats: ...


@dataclass
class BatchState:
    """As `State`, with a last axis for the points."""

    balance: BatchBalance
    u: Floats
    factor: float
    matrices: list[Floats]  # a table for each block, as assembled

    @cached_property
    def residual(self) -> Floats:
        return self.balance.residual_at(self.u, self.factor)

    @cached_property
    def tangent(self) -> LaneFactor:
        return self.balance.factorize(table.copy() for table in self.matrices)

    @property
    def load(self) -> Floats:
        ahead = self.balance.residual_at(self.u, self.factor + _STEP)
        return np.asarray((self.residual - ahead) / _STEP)


class BatchBalance:
    """As `Balance`, for `inputs` (n, points). The last point is repeated to fill whole vectors."""

    def __init__(self, layout: BatchLayout, selection: Selection, inputs: Floats) -> None:
        self.layout, self.mesh, self.selection = layout, layout.mesh, selection
        self.count = count = inputs.shape[1]
        self.blocks = range(blocks_for(count))
        self.table = table = empty(selection.height, LANES * len(self.blocks))
        table[0] = table[layout.u.start : layout.half] = table[2 * layout.half :] = 0.0
        table[layout.inputs, :count], table[layout.inputs, count:] = inputs, inputs[:, -1:]
        table[layout.constants] = layout.numbers[:, None]
        self.u, self.residual = table[layout.u], table[layout.residual]
        self.place(self.u, 1.0)

    @property
    def motion(self) -> Floats:
        motion = np.zeros(self.u.shape)
        motion[self.mesh.free :] = self.table[self.layout.prescribed]
        return motion

    def place(self, u: Floats, factor: float) -> None:
        """Into the table. The supported entries of u are set from the prescribed displacements."""
        self.table[self.layout.FACTOR] = factor
        if u is not self.u:
            self.u[: self.mesh.free] = u[: self.mesh.free]
        if self.layout.settles:
            self.u[self.mesh.free :] = factor * self.table[self.layout.prescribed]

    def unbalanced(self, with_elements: bool = True) -> Floats:
        """The residual (dofs, points) as the table stands."""
        self.residual[:] = 0.0
        self._run(self.layout.loads + self.layout.forces * with_elements)
        return self.residual

    def assembled(self, block: int) -> Floats:
        """The tangents of one block of points, as the table stands."""
        matrices = zeros(self.layout.matrix_rows, LANES)
        for program in self.layout.stiffness:
            program.on_block(self.table, block, matrices)
        return matrices

    def factorize(
        self, matrices: Iterable[Floats], loads: Floats | None = None, keep: bool = True
    ) -> LaneFactor:
        return LaneFactor(self.mesh.pattern, matrices, self.u.shape[1], NO_PIVOT, loads, keep)

    def residual_at(self, u: Floats, factor: float) -> Floats:
        self.place(u, factor)
        return self.unbalanced().copy()

    def at(self, u: Floats, factor: float) -> BatchState:
        self.place(u, factor)
        return BatchState(self, self.u.copy(), factor, list(map(self.assembled, self.blocks)))

    def outputs(self) -> Floats:
        """Those selected (k, points), at the u in the table. It adds up, so call it once."""
        self._run(self.selection.results)
        if self.selection.has_forces:
            self.unbalanced()
        return np.asarray(self.table[self.selection.rows, : self.count])

    def pull(self, tangent: Solver, seeds: Floats) -> Floats:
        """From the adjoints of the `outputs` to those of the inputs (n, points)."""
        layout, selection, table = self.layout, self.selection, self.table
        table[layout.half : 2 * layout.half] = table[layout.half + selection.height // 2 :] = 0.0
        accumulate_rows(table, selection.seeds, seeds)
        on_u, on_residual = (
            table[layout.adjoints(layout.u)],
            table[layout.adjoints(layout.residual)],
        )
        self._run(selection.adjoints)
        if selection.has_forces:
            self._run(layout.adjoint)
        np.negative(tangent.solve(on_u), out=on_residual)
        self._run(layout.input_adjoint)
        if layout.settles:
            accumulate_rows(table, layout.half + layout.prescribed, on_u[self.mesh.free :])
        return table[layout.adjoints(layout.inputs), : self.count].copy()

    def _run(self, programs: Sequence[BoundProgram]) -> None:
        for program in programs:
            program(self.table)
