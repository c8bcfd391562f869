"""The reliability index approach: FORM nested inside the optimizer."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Self, TypeVar

import numpy as np

from betaframe.reliability.first_order import TOLERANCE, near_origin
from betaframe.reliability.time_variant import Outcrossing
from betaframe.sensitivity import ConvergenceError
from betaframe.sensitivity.arrays import Flags, Floats
from betaframe.sensitivity.expression import as_expr
from betaframe.sensitivity.graph import check_names
from betaframe.sensitivity.operation import tally
from betaframe.sensitivity.tape import Tape, tape_of
from betaframe.sensitivity.workers import worker_pool

from ..nlp import NO_VALUE, InfeasibleError, Multipliers, Program, Sample, minimize, restore
from ..requirements import Requirement
from ..result import Result
from ..screening import BetaRow, WorkingSet
from ..start import other_starts
from ..task import Task, searches_in
from .diagnosis import infeasible, locate
from .epigraph import Epigraph
from .history import History, NotMonotone

P = TypeVar("P", bound=Program)
Solver = Callable[[P], tuple[Sample, Multipliers]]

# The share by which a positive variable may fall in one step. It is less if constraints are
# screened, since a step can run into those that have no row, and least if only a few have one.
_SHRINK, _SHRINK_SCREENED, _SHRINK_CROWDED = 0.9, 0.5, 1 / 3
_STATIONARY_DEAR = 1e-4  # where iterations are dear. The objective errs by its square.
_ACCURACY_LARGE = 1e-6  # a move for less would undo the last confirmation
_COARSEST = 0.1  # the tolerance of a search for a design point
_RESTARTS = 3  # of the search for a feasible design
_FEASIBLE = 1e-6  # as a relative change of the design


def solve_nested(task: Task) -> Result:
    with suppress(NotMonotone):
        return NestedProgram.solve(task, "ria", with_indices=True)
    return NestedProgram.solve(task, "ria")


class NestedProgram(Program):
    """A task as a nonlinear program. `work` counts its analyses."""

    kind = BetaRow  # how a constraint on beta is put to the optimizer
    _least_stride = 0.0  # a shorter one needs no finer searches, unless it is none at all
    _tried: tuple[Sample | None, float] = None, 0.0  # the last trial, and its tolerance

    @classmethod
    def solve(
        cls, task: Task, method: str, solver: Solver[Self] = minimize, with_indices: bool = False
    ) -> Result:
        """With the work counted. An error that leaves tells where, and carries the last iterate."""
        with tally() as work:
            program = cls._with_a_value(
                _with_safe_start(task, with_indices), work, method, with_indices
            )
            working_set, history = program.working_set, program.history
            try:
                with worker_pool(task.workers, working_set.graphs) as working_set.pool:
                    return history.finish(*solver(program))
            except NO_VALUE as error:
                locate(error, task, task.named(program.latest), history.latest)
                if isinstance(error, ConvergenceError):
                    error.state = history.latest
                raise

    @classmethod
    def _with_a_value(cls, task: Task, work: Counter[str], method: str, with_indices: bool) -> Self:
        """From the task's start; or from another, if the structure collapses there, say."""

        def starts() -> Iterator[Floats]:
            yield (bounds := task.bounds())[0]
            yield from other_starts(*bounds)

        failure = None
        for x in starts():
            try:
                program = cls(replace(task, start=task.named(x)), work, method, with_indices)
                program.sample(program.start, rough=True)
                return program
            except NO_VALUE as error:
                if failure is None:
                    locate(failure := error, task, task.named(x))
        assert failure is not None
        raise failure

    def __init__(
        self, task: Task, work: Counter[str], method: str = "ria", with_indices: bool = False
    ) -> None:
        stated = Epigraph(task, with_indices)
        self.cost = tape_of([stated.cost])
        self.steep = bool(searches_in(tape_of([task.objective])))
        self.designs = stated.designs
        self.start, self.lower, self.upper = task.bounds(stated.auxiliary)
        self.cost_columns = np.flatnonzero([x.name in self.cost.graph.starts for x in self.designs])
        self.working_set = WorkingSet(stated.requirements, self.designs, self.start, self.kind)
        graphs = [self.cost.graph, *self.working_set.graphs]
        check_names(x for graph in graphs for x in (*graph.designs, *graph.randoms))
        self.history = History(self, self.working_set, task, stated, work, method)
        self.is_index = np.isin(np.arange(len(self.start)), list(self.working_set.indices.values()))
        self.latest = self.start  # the design that was last evaluated
        self.working_set.review(self.start, self.sizes(self.start))
        screened = _SHRINK_CROWDED if self.working_set.is_crowded else _SHRINK_SCREENED
        if self.working_set.is_crowded:
            self.is_sizing, self._least_stride = True, _STATIONARY_DEAR / 5
        if self.working_set.is_crowded or (self.working_set.screening and self.working_set.systems):
            self.stationarity = _STATIONARY_DEAR
        self.accuracy = _ACCURACY_LARGE * self.working_set.is_large
        self.shrink = screened if self.working_set.screening else _SHRINK

    def sample(self, x: Floats, rough: bool = False, tolerance: float = TOLERANCE) -> Sample:
        self.latest, sweep = x, self.cost.forward(x[self.cost_columns])
        slopes = sweep.gradient(self.cost.graph.design_slots)
        sample = self.constraints(x, rough, tolerance)
        sample.f, sample.gradient[self.cost_columns] = float(sweep.outputs[0]), slopes
        return sample

    def trial(self, x: Floats, stride: float) -> Sample:
        """Beta errs by the square of the tolerance of its search, as the linearization does by
        that of the stride."""
        stride = stride and max(stride, self._least_stride)
        tolerance = min(max(self.coarseness * stride, TOLERANCE), _COARSEST)
        (last, used), rows = self._tried, self.working_set.working
        if last is None or last.x is not x or used > tolerance or last.rows != rows:
            last, _ = self._tried = self.sample(x, tolerance=tolerance), tolerance
        return last

    def constraints(self, x: Floats, rough: bool = False, tolerance: float = TOLERANCE) -> Sample:
        self.latest, rows, self._tried = x, list(self.working_set.working), (None, 0.0)
        c, jacobian = np.empty(len(rows)), np.zeros((len(rows), len(x)))
        if not rough:
            self.working_set.evaluate(x, tolerance)
        for k, row in enumerate(rows):
            columns = self.working_set.columns[row.requirement]
            c[k], jacobian[k][columns] = (row.rough if rough else row.value)(x[columns])
            if not rough and row.requirement.index is not None:
                jacobian[k, self.working_set.indices[row.requirement]] = -1.0
        equality = np.array([row.requirement.equality for row in rows], bool)
        lost = not rough and any(row.lost for row in rows)
        # Φ(−b) falls by a factor e whenever b rises by 1/b.
        decay = self.is_index * np.maximum(x, 1.0) if self.working_set.indices else None
        errors = np.array([row.error * (row.used > TOLERANCE) for row in rows])
        bends = {} if rough else self.working_set.curvatures(len(x))
        return Sample(
            x, np.nan, np.zeros(len(x)), rows, c, jacobian, equality, lost, (), decay, errors, bends
        )

    def step_bounds(self, x: Floats) -> tuple[Floats, Floats]:
        """An index falls by 1 at most: from afar, a cost of failure gives no warning of itself."""
        down, up = super().step_bounds(x)
        return np.maximum(down, -1.0, out=down, where=self.is_index), up

    def review(self, x: Floats, multipliers: Multipliers) -> bool:
        self.latest = x
        return self.working_set.review(x, self.sizes(x), multipliers)

    def confirm(self, x: Floats) -> bool:
        self.latest, before, self._tried = x, self.history.work.copy(), (None, 0.0)
        confirmed = self.working_set.confirm(x, self.sizes(x))
        if confirmed:
            self.history.confirming = self.history.work - before
        return confirmed

    def accept(self, sample: Sample) -> None:
        if not np.count_nonzero(self.violations(sample) > _FEASIBLE):
            self.feasible = sample.x, *self.feasible
        self.history.append(sample)

    def other_starts(self) -> Sequence[Floats]:
        own = np.clip([design.start for design in self.designs], self.lower, self.upper)
        others = other_starts(self.start, self.lower, self.upper)[:_RESTARTS]
        starts = [np.where(self.is_index, own, x) for x in (self.start, own, *others)]
        if self.working_set.indices:  # a negative index asks for no safe medians
            starts += [np.where(self.is_index, -1.0, x) for x in starts]
        return list({x.tobytes(): x for x in starts}.values())

    def infeasible(self, sample: Sample, unmet: Flags) -> InfeasibleError:
        self.history.append(self.constraints(sample.x))
        near = 1e-5 * self.sizes(sample.x)
        pinned = (sample.x <= self.lower + near) | (sample.x >= self.upper - near)
        pinned &= (sample.jacobian[unmet] != 0).any(axis=0) & ~self.is_index
        rows = [row for row, bad in zip(sample.rows, unmet, strict=True) if bad]
        names = [self.designs[index].name for index in np.flatnonzero(pinned)]
        return infeasible(self.working_set, rows, sample.x, names)


def _with_safe_start(task: Task, with_indices: bool) -> Task:
    """Where failure is the usual state a rate has no value, and a nested pf hardly any slope."""
    searches = task.searches()
    nodes = [
        x for x in searches if isinstance(x, Outcrossing) or (x.saturates and not with_indices)
    ]
    with suppress(*NO_VALUE):
        if any(_median(*node.tape.at(task.start)) <= 0 for node in nodes):
            limits = [Requirement(f"limit state {k}", x.g, 1.0) for k, x in enumerate(nodes, 1)]
            anything = as_expr(sum(x for node in nodes for x in node.args))
            program = NestedProgram(Task(anything, limits, start=task.start), Counter())
            moved = program.history.task.named(restore(program, program.start))
            return replace(task, start={**task.start, **moved})
    return task


def _median(tape: Tape, design: Floats) -> float:
    return float(tape.forward(design, near_origin(len(tape.graph.normals))).outputs[0])
