"""The static analysis as one node of the graph, with its adjoint."""

import functools
import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.batch import all_finite
from betaframe.sensitivity.expression import Expr, Value
from betaframe.sensitivity.operation import Operation, Pullback, count

from ..assembly import (
    Balance,
    BatchBalance,
    BatchLayout,
    Loading,
    Mesh,
    Stiffness,
    Superposition,
    refuse_shells,
)
from ..elements import Elements
from ..parts import DOFS
from ..piecewise import dot
from ..solver import Factor
from .batches import CHUNK, LinearBatches, NonlinearBatches, are_equal
from .critical import CollapseMargin
from .singular import carry

_TOGETHER = 8  # fewer samples than this with one stiffness are solved one by one

# The nodal loads, u, the elements, the stiffness at rest, the tangent at u, and the whole load.
_Solution = tuple[Floats, Floats, list[Elements], Stiffness, Factor, Floats]


@dataclass(slots=True)
class _Structure:
    """What stays the same while only the loads change."""

    key: bytes  # the inputs that it depends on
    elements: list[Elements]
    stiffness: Stiffness
    superposition: Superposition | None = None


class Equilibrium(Operation):
    """Solves r(u, p) = element forces − nodal loads = 0 at the free degrees of freedom.

    The outputs are u (dofs,), r (dofs,), which is the reaction at a support, and the results of
    each group. For a response y(u, p), one back-substitution K λ = ∂y/∂u gives
    dy/dp = ∂y/∂p − λ · ∂r/∂p for every p at once.
    """

    label = "The static analysis"
    is_smooth = True
    cache: _Structure | None = None
    _batched = LinearBatches

    def __init__(self, mesh: Mesh, loading: Loading) -> None:
        self.mesh, self.loading, self.args = mesh, loading, loading.inputs
        self.nonlinear_inputs = loading.stiffening
        self._no_results = [np.zeros((len(group.nodes), group.results)) for group in mesh.groups]
        self._rest = [np.zeros(group.dofs.shape) for group in mesh.groups]
        sizes = [table.size for table in self._no_results]
        self.bounds = list(itertools.accumulate(sizes, initial=2 * mesh.dofs))
        self._gives_forces = False  # they are left out until a response asks for one

    @property
    def cost(self) -> float | None:
        batches = self._batches()
        return batches.cost if batches else None

    def displacement(self, dof: int) -> Expr:
        return self.output(dof)

    def motion(self, point: int, direction: int) -> Value:
        """Of one of the mesh's points, in a global direction among DOFS; 0 if it has none."""
        mesh, numbers = self.mesh, self.mesh.numbers[point].tolist()
        node = mesh.linked_nodes.get(point)
        if node is None:
            return self.displacement(numbers[direction]) if numbers[direction] >= 0 else 0.0
        if direction < 3:
            return (
                self.result(*mesh.carriers[node], direction) if direction < mesh.parts.dim else 0.0
            )
        turns = (self.displacement(dof) if dof >= 0 else 0.0 for dof in numbers[3:])
        return dot(mesh.links[node].axes[:, direction - 3], turns)

    def residual(self, dof: int) -> Expr:
        return self._force(self.mesh.dofs + dof)

    def result(self, group: int, element: int, column: int) -> Expr:
        return self._force(self.bounds[group] + element * self.mesh.groups[group].results + column)

    def _force(self, output: int) -> Expr:
        if not self._gives_forces:
            self._gives_forces, self._last, self.cache = True, None, None
        return self.output(output)

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        count("analyses")
        return self._analyse(inputs)

    def run_batch(self, inputs: Floats, wanted: Ints) -> Floats:
        return self._in_chunks(self._batches(), inputs, wanted, False)[0]

    def linearize_batch(
        self, inputs: Floats, wanted: Ints, tolerance: float = 0.0
    ) -> tuple[Floats, Pullback]:
        """With no tolerance, a point has the very same result in a batch of any size."""
        batches = self._batches()
        if batches and tolerance and inputs.shape[1] == 1 and batches.is_slow_for_one:
            return super().linearize_batch(inputs, wanted)
        return self._in_chunks(batches, inputs, wanted, True, tolerance)

    def run_near(self, centre: Floats, inputs: Floats, wanted: Ints) -> Floats:
        """Direct differentiation: one step of Newton's method from the centre, on its tangent."""
        if batches := self._own_batches:
            _, tangent, u = cast(functools.partial[Floats], self.run(centre)[1]).args
            if tangent.pivots.all():
                balance = BatchBalance(batches.layout, batches.layout.select(wanted), inputs)
                balance.place(u[:, None], 1.0)
                with np.errstate(all="ignore"):
                    free, forces = slice(self.mesh.free), balance.unbalanced()
                    balance.u[free] -= tangent.solve_many(forces[free])
                    return balance.outputs()
        return self.run_batch(inputs, wanted)

    def _in_chunks(
        self,
        batches: LinearBatches | None,
        inputs: Floats,
        wanted: Ints,
        keep: bool,
        tolerance: float = 0.0,
    ) -> tuple[Floats, Pullback]:
        """The points that a batch does not solve are analysed one by one."""
        points, parts = inputs.shape[1], list[tuple[Any, Pullback]]()
        outputs, is_left = np.empty((len(wanted), points)), np.ones(points, bool)
        is_finite = None if all_finite(inputs) else np.isfinite(inputs).all(axis=0)
        if batches and (is_finite is None or is_finite.any()):
            usable = inputs
            if is_finite is not None:
                usable = np.where(is_finite, inputs, inputs[:, is_finite][:, :1])
            for some in (slice(first, first + CHUNK) for first in range(0, points, CHUNK)):
                with suppress(DomainError), np.errstate(all="ignore"):
                    solved = batches.solve(usable[:, some], wanted, keep, tolerance)
                    if points <= CHUNK and is_finite is None and solved.is_solved.all():
                        count("analyses", 1 if are_equal(inputs) else points)
                        return solved.outputs, solved.pullback
                    outputs[:, some], is_left[some] = solved.outputs, ~solved.is_solved
                    parts += [(some, solved.pullback)] * keep
            is_left |= is_finite is not None and ~is_finite
            count("analyses", min(points - int(is_left.sum()), 1 if are_equal(inputs) else points))
        if len(left := np.flatnonzero(is_left)):
            if keep:
                outputs[:, left], pullback = super().linearize_batch(inputs[:, left], wanted)
                parts.append((left, pullback))
            else:
                outputs[:, left] = self._superposed(inputs[:, left], wanted)

        def together(seeds: Floats) -> Floats:
            slopes = np.empty(inputs.shape)
            for some, pullback in parts:
                slopes[:, some] = pullback(seeds[:, some])
            return slopes

        return outputs, together

    def _batches(self) -> LinearBatches | None:
        return self._own_batches

    @functools.cached_property
    def _own_batches(self) -> LinearBatches | None:
        return self._new_batches(self._batched)

    def _new_batches(
        self, kind: type[LinearBatches], first_order: bool = False
    ) -> LinearBatches | None:
        layout = BatchLayout.of(self.mesh, self.loading, first_order)
        return kind(layout, self.loading, self._unloaded) if layout else None

    def _unloaded(self, inputs: Floats) -> Stiffness:
        return self._structure(inputs)[0].stiffness

    def _superposed(self, inputs: Floats, wanted: Ints) -> Floats:
        """One by one; but shells, which have no tracing, superpose loads on one stiffness."""
        stiffening, unloaded = self.loading.stiffening, np.zeros(len(inputs))
        unloaded[stiffening] = inputs[stiffening, 0]
        is_shared = (inputs[stiffening] == unloaded[stiffening, None]).all()
        with suppress(DomainError):
            if self.loading.superposes and is_shared and inputs.shape[1] >= _TOGETHER:
                kept = self._structure(unloaded)[0]
                if not len(kept.stiffness.loose):  # or else each moment on one must be checked
                    if kept.superposition is None:
                        parts = kept.elements, kept.stiffness, self._analyse(unloaded)[0]
                        kept.superposition = Superposition(self.loading, *parts)
                    count("analyses", inputs.shape[1])
                    outputs = kept.superposition.outputs(inputs, wanted)
                    return np.where(np.isinf(outputs), np.nan, outputs)
        return super().run_batch(inputs, wanted)

    def _analyse(self, inputs: Floats) -> tuple[Floats, Pullback]:
        loads, u, elements, stiffness, tangent, unbalanced = self._solve(inputs)
        outputs = u
        if self._gives_forces or len(stiffness.loose):
            residual, results = self._residual(elements, u, loads)
            outputs = np.concatenate([u, residual, *results])
        if len(stiffness.loose):
            stiffness.check_moments(residual, unbalanced)
            outputs[stiffness.loose] = np.nan
        return outputs, functools.partial(self._adjoint, elements, tangent, u)

    def _structure(self, inputs: Floats) -> tuple[_Structure, Floats, Floats, list[Elements]]:
        """The structure at these inputs, followed by what `Loading.fill` gives."""
        key, kept = inputs[self.loading.stiffening].tobytes(), self.cache
        if kept is not None and kept.key == key:
            return kept, *self.loading.fill(inputs, kept.elements)
        if kept is not None and kept.stiffness is self.mesh.last_stiffness:
            self.mesh.last_stiffness = None
        kept = self.cache = None  # freed first, its memory is reused
        loads, u, elements = self.loading.fill(inputs)
        matrices = [batch.stiffness(self._rest[k]) for k, batch in enumerate(elements)]
        kept = self.cache = _Structure(key, elements, Stiffness.of(self.mesh, matrices))
        return kept, loads, u, elements

    def _solve(self, inputs: Floats) -> _Solution:
        kept, loads, motion, elements = self._structure(inputs)
        factor, loading = kept.stiffness.factor, self.loading
        unbalanced = loads if loading.only_nodal else -self._residual(elements, motion, loads)[0]
        u = factor.solve(unbalanced)
        if loading.settles:
            u += motion
        return loads, u, elements, kept.stiffness, factor, unbalanced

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
        dofs, on_results = self.mesh.dofs, self._no_results
        on_u = seed[:dofs]
        if len(seed) > dofs and seed[dofs:].any():
            spans = zip(on_results, itertools.pairwise(self.bounds), strict=True)
            on_results = [seed[a:b].reshape(table.shape) for table, (a, b) in spans]
            self._through(elements, u, seed[dofs : 2 * dofs], on_results, total := on_u.copy())
            on_loads = tangent.solve(total) - seed[dofs : 2 * dofs]
        else:
            on_loads = tangent.solve(on_u)
        on_motion = on_u if self.loading.settles else None
        on_parameters = self._through(elements, u, -on_loads, on_results, on_motion)
        return self.loading.pull([on_loads, on_u, *on_parameters])

    def _through(
        self,
        elements: Sequence[Elements],
        u: Floats,
        on_residual: Floats,
        on_results: Sequence[Floats],
        on_u: Floats | None,
    ) -> list[Floats]:
        """The adjoints of each group's parameters. Those of the displacements add to `on_u`."""
        on_parameters = []
        for k, group in enumerate(self.mesh.groups):
            on_p, on_ends = elements[k].adjoint(
                group.local(u), group.local(on_residual), on_results[k]
            )
            if on_u is not None:
                group.add(on_u, on_ends)
            on_parameters.append(on_p)
        return on_parameters


class NonlinearEquilibrium(Equilibrium):
    """The same, at the end of the stable path from rest. The adjoint uses the tangent there."""

    _batched = NonlinearBatches

    def __init__(self, mesh: Mesh, loading: Loading) -> None:
        refuse_shells(mesh)
        super().__init__(mesh, loading)
        self.collapse, self.nonlinear_inputs = CollapseMargin(mesh, loading).output(0), None

    def _batches(self) -> LinearBatches | None:
        batches = self._own_batches
        is_slow = batches is None or batches.is_large or batches.layout.has_large_elements
        return None if is_slow else batches

    def run_roughly(self, inputs: Floats, wanted: Ints) -> Floats:
        """To first order."""
        return self._in_chunks(self._linear_batches or self._batches(), inputs, wanted, False)[0]

    @functools.cached_property
    def _linear_batches(self) -> LinearBatches | None:
        return self._new_batches(LinearBatches, first_order=True)

    def _unloaded(self, inputs: Floats) -> Stiffness:
        return Balance(self.mesh, [self.loading], inputs).unloaded

    def _superposed(self, inputs: Floats, wanted: Ints) -> Floats:
        return Operation.run_batch(self, inputs, wanted)

    def _solve(self, inputs: Floats) -> _Solution:
        loads, _, elements = self.loading.fill(inputs)
        balance = Balance(self.mesh, [self.loading], inputs)
        state = carry(balance, "this load")
        return loads, state.u.copy(), elements, balance.unloaded, state.tangent, state.load
