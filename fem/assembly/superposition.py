"""Many load samples on one stiffness, by superposition."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.compiled import kernel

from ..elements import Elements
from .group import Group
from .loading import Loading
from .stiffness import Stiffness


class Superposition:
    """The outputs y = (u, r, results) of a linear analysis, as functions of its loads x.

    x is the inputs, less those that the stiffness depends on. With a sparse matrix M,

        y = base + M (u, x),

    where `base` is the solution for x = 0, and u is what x adds to its displacements.
    """

    def __init__(
        self, loading: Loading, elements: Sequence[Elements], stiffness: Stiffness, base: Floats
    ) -> None:
        self.mesh, self.factor, self.base = stiffness.mesh, stiffness.factor, base
        dofs = self.mesh.dofs
        nodal, prescribed, *parameters = loading.load_sources()
        self.moved = np.flatnonzero(prescribed >= 0)
        self.moved_by = prescribed[self.moved]
        every, loaded = np.arange(dofs), np.flatnonzero(nodal >= 0)
        terms = [
            (np.ones(dofs), every, every),
            (-np.ones(len(loaded)), dofs + loaded, dofs + nodal[loaded]),
        ]
        first = 2 * dofs
        for group, batch, sources in zip(self.mesh.groups, elements, parameters, strict=True):
            results = np.arange(len(sources) * group.results).reshape(len(sources), -1)
            rows = np.hstack([dofs + group.dofs, first + results])
            first += results.size
            for response, columns in _unit_responses(group, batch, sources, dofs):
                element, k = np.nonzero(response)
                terms.append((response[element, k], rows[element, k], columns[element]))
        values, rows, columns = map(np.concatenate, zip(*terms, strict=True))
        M = sparse.csr_array((values, (rows, columns)), (first, dofs + len(loading.inputs)))
        self.M = M.indptr.astype(np.intp), M.indices.astype(np.uint32), M.data

    def outputs(self, inputs: Floats, wanted: Ints) -> Floats:
        """y[wanted] (k, samples) at `inputs` (n, samples)."""
        dofs, free = self.mesh.dofs, self.mesh.free
        state = np.zeros((dofs + len(inputs), inputs.shape[1]))
        state[dofs:], state[self.moved] = inputs, inputs[self.moved_by]
        residual = _rows_times(*self.M, dofs + np.arange(free), state, np.zeros(free))
        np.negative(self.factor.solve_many(residual), out=state[:free])
        return _rows_times(*self.M, wanted, state, self.base[wanted])


def _unit_responses(
    group: Group, batch: Elements, sources: Ints, dofs: int
) -> Iterator[tuple[Floats, Ints]]:
    """Forces and results (n, d + r) for each unit motion and unit load, with its columns (n,) of M.

    `sources` (n, m) has the load behind each parameter, or −1.
    """
    parameters, shape = batch.p.copy(), group.dofs.shape
    parameters[:, group.loads] = 0.0
    unloaded = batch.under(parameters)
    for motion, columns in zip(np.eye(shape[1]), group.dofs.T, strict=True):
        yield np.hstack(unloaded.forces(np.tile(motion, (shape[0], 1)))), columns
    for load in np.flatnonzero((sources >= 0).any(axis=0)):
        unit = parameters.copy()
        unit[:, load] = sources[:, load] >= 0
        yield np.hstack(batch.under(unit).forces(np.zeros(shape))), dofs + sources[:, load]


@kernel
def _rows_times(
    starts: Ints, columns: Ints, values: Floats, rows: Ints, x: Floats, base: Floats
) -> Floats:
    """base (k,) + M[rows] x, for M in compressed rows and x (columns, samples)."""
    y = np.empty((len(rows), x.shape[1]))
    for k in range(len(rows)):
        for sample in range(x.shape[1]):
            y[k, sample] = base[k]
        for entry in range(starts[rows[k]], starts[rows[k] + 1]):
            value, column = values[entry], columns[entry]
            for sample in range(x.shape[1]):
                y[k, sample] += value * x[column, sample]
    return y
