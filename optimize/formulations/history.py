"""The record of a run: its iterates and its end, in the terms of the user's own problem."""

import math
import time
from collections import Counter
from collections.abc import Callable, Container, Mapping, Sequence
from contextlib import suppress

import numpy as np

from betaframe.reliability.indices import Index, beta
from betaframe.sensitivity import ConvergenceError, Expr, evaluate
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.tape import tape_of

from ..nlp import NO_VALUE, Multipliers, Program, Sample
from ..requirements import Requirement
from ..result import ConstraintResult, Constraints, Iteration, Result
from ..screening import Row, TargetRow, WorkingSet
from ..task import Task
from .epigraph import Epigraph

_ACTIVE = 1e-6  # as a relative change of the design
_CERTAIN = -3.0  # a beta at which a cost of failure has all but lost its slope
_SAME = 1e-4  # relative: how far the indices may take a formula from its true value


class NotMonotone(Exception):
    """A formula gains from a lower beta, so an index below that beta does not stand for it."""


class History:
    """Of the `program` for a task, which it solves as `stated`."""

    def __init__(
        self,
        program: Program,
        working_set: WorkingSet,
        task: Task,
        stated: Epigraph,
        work: Counter[str],
        method: str,
    ) -> None:
        self.task, self.stated, self.working_set, self.method = task, stated, working_set, method
        self.program, self.work, self.confirming = program, work, Counter[str]()
        self.began = time.perf_counter()
        self.iterations: list[Iteration] = []
        self._latest: Callable[[], Result] | None = None

    def append(self, sample: Sample) -> None:
        """An iterate. One at which the objective has no value is passed over."""
        betas: dict[Expr, float] = {}
        for row, c in zip(sample.rows, sample.c.tolist(), strict=True):
            if isinstance(row, TargetRow) and row.requirement.index is not None:
                g = (row.requirement.parent or row.requirement).margin
                betas[g] = min(betas.get(g, math.inf), c + row.target)
        try:
            self._append(sample, self._objective(sample, betas))
        except NO_VALUE:
            return
        known = {row for row in sample.rows if isinstance(row, TargetRow) and row.knows_beta}
        self._latest = lambda: self._result(self._records(sample, None, {}, known), False)
        if self.task.progress is not None:
            self.task.progress(self._latest())

    @property
    def latest(self) -> Result | None:
        return self._latest and self._latest()

    def finish(self, sample: Sample, multipliers: Multipliers) -> Result:
        """The result for a confirmed optimum."""
        design = self.task.named(sample.x)
        betas = {g: self._confirmed_beta(r, design) for g, r in self.stated.indices.items()}
        objective, point = self._objective(sample, betas), self.stated.at_betas(sample.x, betas)
        records = self._records(sample, multipliers, point if betas else {})
        scale = abs(sample.f) + np.abs(sample.gradient * self.program.sizes(sample.x)).max()
        if betas and objective > sample.f + _SAME * scale:
            raise NotMonotone
        self._refuse_certain_failure(design, betas)
        if self.iterations and self.iterations[-1].design == design:
            self.iterations.pop()
        self._append(sample, objective)
        return self._result(records, converged=True)

    def _objective(self, sample: Sample, betas: Mapping[Expr, float]) -> float:
        if not (betas or self.stated.ceiling is not None or math.isnan(sample.f)):
            return sample.f
        return evaluate(self.stated.objective, self.stated.at_betas(sample.x, betas))

    def _confirmed_beta(self, requirement: Requirement, design: Mapping[str, float]) -> float:
        """Beyond the horizon a probability is nothing, but beta itself may still count."""
        value, is_bound = self.working_set.betas[requirement]
        if is_bound and requirement.margin not in self.stated.probabilities:
            with suppress(*NO_VALUE):
                return evaluate(beta(requirement.margin), design)
        return value

    def _refuse_certain_failure(
        self, design: Mapping[str, float], betas: Mapping[Expr, float]
    ) -> None:
        calls = tape_of([self.task.objective]).calls
        nodes = [c.operation for c in calls if isinstance(c.operation, Index)]
        for k, node in enumerate((node for node in nodes if node.saturates), 1):
            value = betas[node.g] if betas else node.run(node.tape.at(design)[1])[0][0]
            if value < _CERTAIN:
                raise ConvergenceError(
                    f"The objective falls all the way to certain failure: probability {k} in it "
                    "is 1 here. That failure costs less than the means to avoid it. Check its "
                    "cost and the units, or add a constraint such as beta(g) >= 3."
                )

    def _append(self, sample: Sample, objective: float) -> None:
        worst, violations = 0.0, self.program.violations(sample)
        for k in np.flatnonzero(sample.shortfall).tolist():
            in_beta = isinstance(row := sample.rows[k], TargetRow)
            worst = max(worst, sample.shortfall[k] / row.per_beta if in_beta else violations[k])
        analyses = self._analyses(self.work) - self._analyses(self.confirming)
        design = self.task.named(sample.x)
        self.iterations.append(Iteration(objective, float(worst), analyses, design))

    def _analyses(self, work: Counter[str]) -> int:
        return work["analyses" if self.work["analyses"] else "evaluations"]

    def _result(self, records: Mapping[Requirement, ConstraintResult], converged: bool) -> Result:
        return Result(
            converged=converged,
            method=self.method,
            objective=self.iterations[-1].objective,
            design=self.iterations[-1].design,
            constraints=Constraints(records.values()),
            history=tuple(self.iterations),
            analyses=self._analyses(self.work) - self._analyses(self.confirming),
            confirming_analyses=self._analyses(self.confirming),
            seconds=time.perf_counter() - self.began,
        )

    def _records(
        self,
        sample: Sample,
        multipliers: Multipliers | None,
        at_betas: Mapping[str, float],
        known: Container[Row] = (),
    ) -> dict[Requirement, ConstraintResult]:
        """Only a confirmed sample has multipliers. Before that, only some rows are `known`."""
        reach, own = self.program.reach(sample), dict[Requirement, list[int]]()
        for k, row in enumerate(sample.rows):
            own.setdefault(row.requirement.parent or row.requirement, []).append(k)
        records, x = {}, np.array(list(at_betas.values())) if at_betas else sample.x
        margins = {} if multipliers is None else self.working_set.margins(x)
        for r in self.stated.requirements[: len(self.task.requirements)]:
            beta = margin = None
            active, is_bound, price = False, False, None if multipliers is None else 0.0
            if multipliers is not None and r.target is None:
                margin = margins[r]
                if at_betas and margin < -_SAME * reach[own.get(r, [])].max(initial=0):
                    raise NotMonotone
            elif multipliers is not None and r.target is not None:
                beta, is_bound = self.working_set.betas[r]
                margin = beta - r.target
            if places := own.get(r):
                rows, c = [sample.rows[k] for k in places], sample.c[places]
                active = bool((c <= _ACTIVE * reach[places]).any())
                if multipliers is None:
                    beta, margin = _estimate(r, rows, c, known)
                else:
                    price = float(sum(multipliers.get(row, 0.0) * row.per_beta for row in rows))
                    active |= price > 0  # a large model stops before such a gap has quite closed
            records[r] = r.record(active, beta, is_bound, margin, price)
        return records


def _estimate(
    requirement: Requirement, rows: Sequence[Row], c: Floats, known: Container[Row]
) -> tuple[float | None, float | None]:
    """Beta and the margin, as far as the working rows tell them."""
    margins = c / [row.per_beta for row in rows]
    worst, margin = rows[int(np.argmin(margins))], float(margins.min())
    if requirement.target is None:
        return None, margin
    return (margin + requirement.target, margin) if worst in known else (None, None)
