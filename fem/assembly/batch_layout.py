"""Where everything stands in the table of a batch, and the programs that are bound to its rows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.formula_batch import BatchProgram, BoundProgram

from ..elements import FIXED, ONE, VARYING, ZERO, Tracing, element_programs, loaded_node
from ..solver import table_rows
from .loading import Loading
from .mesh import Mesh

_SELECTIONS = 32  # that are kept


class Selection(NamedTuple):
    """Some outputs of an analysis: their `rows`, those of their adjoints, and how to get them."""

    rows: Ints
    seeds: Ints
    height: int
    results: list[BoundProgram]
    adjoints: list[BoundProgram]
    has_forces: bool


class BatchLayout:
    """The rows of a table (rows, points) are: one that nothing reads, the load factor, the inputs,
    some numbers, u and the residual; then, `half` further on, the adjoints of all these; and last
    the results that are wanted, with their adjoints."""

    FACTOR = 1

    def __init__(
        self, mesh: Mesh, loading: Loading, tracings: Sequence[Tracing], first_order: bool
    ) -> None:
        self.mesh, self.only_nodal, self.first_order = mesh, loading.only_nodal, first_order
        self.settles = loading.settles
        self.has_large_elements = any(tracing.is_large for tracing in tracings)
        (loads, loaded), (motion, moved), *tables = loading.tables()
        dofs = np.flatnonzero(loads != 0)[:, None]
        parts = [
            (tracing, *table, group.dofs, group.loads)
            for tracing, table, group in zip(tracings, tables, mesh.groups, strict=True)
        ]
        parts += [(Tracing(loaded_node, dofs[:, :0]), loads[dofs], loaded[dofs], dofs, slice(1))]
        among_inputs = [x[:, (sources >= 0).any(axis=0)].ravel() for _, x, sources, _, _ in parts]
        numbers = np.unique(np.concatenate([motion, *among_inputs]))
        self.numbers = numbers[~np.isnan(numbers)]
        ends = np.cumsum([2, len(loading.inputs), len(self.numbers), mesh.dofs, mesh.dofs]).tolist()
        self.inputs, self.constants, self.u, self.residual = map(slice, ends, ends[1:])
        self.half, self.matrix_rows = ends[-1], table_rows(mesh.pattern)[1]
        self.prescribed = self.rows_of(motion, moved)[mesh.free :]
        self._groups = [_Group(self, *part) for part in parts if len(part[1])]
        self._elements, self._nodes = self._groups[: len(tables)], self._groups[len(tables) :]
        self._selections: dict[bytes, Selection] = {}

    @classmethod
    def of(cls, mesh: Mesh, loading: Loading, first_order: bool = False) -> BatchLayout | None:
        """None unless every element has a tracing. `first_order` linearizes nonlinear elements."""
        traced = list(filter(None, tracings := loading.tracings()))
        return cls(mesh, loading, traced, first_order) if len(traced) == len(tracings) else None

    def rows_of(self, numbers: Floats, sources: Ints) -> Ints:
        constants = self.constants.start + np.searchsorted(self.numbers, numbers)
        return np.asarray(np.where(sources < 0, constants, self.inputs.start + sources))

    def adjoints(self, rows: slice) -> slice:
        return slice(rows.start + self.half, rows.stop + self.half)

    @cached_property
    def loads(self) -> list[BoundProgram]:
        """They add the nodal loads to the residual."""
        return [group.forces() for group in self._nodes]

    @cached_property
    def forces(self) -> list[BoundProgram]:
        """And these the forces of the elements."""
        return [group.forces() for group in self._elements]

    @cached_property
    def stiffness(self) -> list[BoundProgram]:
        """They assemble the table of a `LaneFactor`."""
        return [group.stiffness() for group in self._elements]

    @cached_property
    def adjoint(self) -> list[BoundProgram]:
        """They take the adjoints of the residual to those of the inputs and of u."""
        return [x.adjoint(x.programs.adjoint, x.sources) for x in self._groups]

    @cached_property
    def input_adjoint(self) -> list[BoundProgram]:
        """The same, with those of u left out unless a support's motion is an input."""
        if (self.prescribed < self.inputs.stop).any():
            return self.adjoint
        return [x.adjoint(x.programs.parameter_adjoint, x.sources) for x in self._groups]

    def select(self, wanted: Ints) -> Selection:
        """`wanted` numbers the outputs: u, the residual, and the results of each group."""
        if (selection := self._selections.get(key := wanted.tobytes())) is None:
            if len(self._selections) >= _SELECTIONS:
                self._selections = {}
            selection = self._selections[key] = self._select(wanted)
        return selection

    def _select(self, wanted: Ints) -> Selection:
        first, is_nodal = 2 * self.mesh.dofs, wanted < 2 * self.mesh.dofs
        distinct, results, adjoints = np.unique(wanted[~is_nodal]), [], []
        rows = np.where(
            is_nodal, self.u.start + wanted, 2 * self.half + distinct.searchsorted(wanted)
        )
        for group, elements in zip(self._elements, self.mesh.groups, strict=True):
            low, high = distinct.searchsorted([first, first + len(group.dofs) * elements.results])
            if high > low:
                element, column = np.divmod(distinct[low:high] - first, elements.results)
                some, element = np.unique(element, return_inverse=True)
                targets = np.zeros((len(some), elements.results), int)
                targets[element, column] = 2 * self.half + np.arange(low, high)
                columns = np.unique(column)
                forward, backward = group.programs.results(tuple(columns.tolist()))
                # A result that is not wanted has the adjoint of the factor as its seed: zero.
                seeds = np.where(targets > 0, targets + len(distinct), self.half + self.FACTOR)
                sources = np.hstack([group.sources[some], seeds])
                results.append(
                    BoundProgram(forward, sources, group.fixed[some], targets[:, columns])
                )
                adjoints.append(group.adjoint(backward, sources, some))
            first += len(group.dofs) * elements.results
        seeds = rows + np.where(is_nodal, self.half, len(distinct))
        has_forces = bool((wanted[is_nodal] >= self.mesh.dofs).any())
        return Selection(
            rows, seeds, 2 * (self.half + len(distinct)), results, adjoints, has_forces
        )


class _Group:
    """Elements with the rows of their `sources` and with their `fixed` numbers."""

    def __init__(
        self,
        layout: BatchLayout,
        tracing: Tracing,
        numbers: Floats,
        sources: Ints,
        dofs: Ints,
        loads: slice,
    ) -> None:
        self.layout, self.dofs, table = layout, dofs, np.hstack([numbers, tracing.settings])
        tests = np.isnan(table).any(axis=0), (table == 0).all(axis=0), (table == 1).all(axis=0)
        holds, kinds = np.select(tests, [VARYING, ZERO, ONE], FIXED), layout.mesh.dof_kinds[dofs]
        self.programs = element_programs(
            tracing.forces,
            tuple(holds.tolist()),
            tracing.settings.shape[1],
            range(numbers.shape[1])[loads],
            tuple((kinds[:, :, None] == kinds[:, None]).all(axis=0).argmax(axis=0).tolist()),
            layout.first_order,
        )
        self.fixed, varying = table[:, holds == FIXED], np.flatnonzero(holds == VARYING)
        self.parameters = layout.rows_of(numbers[:, varying], sources[:, varying])
        factor, u = np.full((len(dofs), 1), layout.FACTOR), layout.u.start + dofs
        on_forces = layout.half + layout.residual.start + dofs
        self.sources = np.hstack([self.parameters, factor, u, on_forces])

    def forces(self) -> BoundProgram:
        targets = self.layout.residual.start + self.dofs
        return BoundProgram(self.programs.forces, self.sources, self.fixed, targets)

    def adjoint(
        self, program: BatchProgram, sources: Ints, some: Ints | slice = slice(None)
    ) -> BoundProgram:
        targets = self.layout.half + np.hstack([self.parameters, self.layout.u.start + self.dofs])
        return BoundProgram(program, sources, self.fixed[some], targets[some])

    def stiffness(self) -> BoundProgram:
        mesh, (n, d) = self.layout.mesh, self.dofs.shape
        sizes, height = table_rows(mesh.pattern)
        places, scatter = np.full((n, d, d), nowhere := height - 1), mesh.pattern.scatter(self.dofs)
        places.flat[scatter[:, 0]] = scatter[:, 1]
        # Of two mirrored entries one is assembled, as a rule. Let it be the lower one.
        mirrored = places.swapaxes(1, 2)
        places = np.where(
            np.tri(d, dtype=bool), np.minimum(places, mirrored), np.maximum(places, mirrored)
        )
        sizes = np.append(sizes, nowhere)[np.minimum(self.dofs, mesh.free)]
        targets = np.hstack([places.reshape(n, -1), sizes])
        return BoundProgram(self.programs.stiffness, self.sources, self.fixed, targets, nowhere)
