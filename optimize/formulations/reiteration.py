"""Second-order accuracy by reiteration: solve with FORM, correct it by SORM there, solve again."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import log_ndtr

from betaframe.reliability.indices import NestedForm
from betaframe.reliability.second_order import SormResult, sorm
from betaframe.reliability.systems import System
from betaframe.reliability.time_variant import Outcrossing
from betaframe.sensitivity import ConvergenceError, Expr, sweeps
from betaframe.sensitivity.operation import tally
from betaframe.sensitivity.substitution import substituted

from ..requirements import Requirement
from ..result import ConstraintResult, Constraints, Iteration, Result
from ..task import Task

_MAX_ROUNDS = 30
_SETTLED = 1e-5  # in beta

Corrections = Mapping[Expr, SormResult]  # by limit state


@dataclass(frozen=True)
class WithSorm:
    """`method`, repeated until SORM's correction of each limit state no longer changes.

    Within a round the correction is fixed: a shift of beta, or a factor on a rate.
    """

    name: str
    method: Callable[[Task], Result]

    def __call__(self, task: Task) -> Result:
        began, history = time.perf_counter(), list[Iteration]()
        used: Corrections = {}
        analyses, start, in_formulas = 0, task.start, [node.g for node in task.searches()]
        for _ in range(_MAX_ROUNDS):
            result = self.method(replace(_corrected(task, used), start=start))
            history += [replace(it, analyses=analyses + it.analyses) for it in result.history]
            pairs = list(zip(task.requirements, result.constraints, strict=True))
            # Where FORM finds no failure within its horizon, there is nothing to correct.
            near = [r.margin for r, c in pairs if r.target is not None and not c.beta_is_bound]
            near = [g for g in near if not isinstance(g, System)]
            with tally() as work:
                found = {g: sorm(g, result.design) for g in dict.fromkeys(near + in_formulas)}
            analyses += result.analyses + (work["analyses"] or work["evaluations"])
            result = replace(result, method=self.name, history=tuple(history), analyses=analyses)
            if all(abs(_shift(found, g) - _shift(used, g)) < _SETTLED for g in found):
                records = Constraints(_restated(record, r, found) for r, record in pairs)
                return replace(result, constraints=records, seconds=time.perf_counter() - began)
            analyses, used, start = analyses + result.confirming_analyses, found, result.design
        raise ConvergenceError(
            f"The SORM correction did not settle in {_MAX_ROUNDS} rounds: the curvatures change "
            "too quickly with the design, or the governing design point changes.",
            replace(result, converged=False),
        )


def _shift(corrections: Corrections, g: Expr) -> float:
    return corrections[g].beta - corrections[g].beta_form if g in corrections else 0.0


def _corrected(task: Task, corrections: Corrections) -> Task:
    correct = partial(substituted, replacement=partial(_corrected_node, corrections))
    requirements = [
        replace(r, margin=correct(r.margin))
        if r.target is None
        else replace(r, target=r.target - _shift(corrections, r.margin))
        for r in task.requirements
    ]
    return replace(task, objective=correct(task.objective), requirements=requirements)


def _corrected_node(corrections: Corrections, node: Expr) -> Expr:
    source = node.args[0] if node.op == sweeps.OUTPUT else None
    if not isinstance(source, NestedForm | Outcrossing) or source.g not in corrections:
        return node
    if isinstance(source, NestedForm):
        return node + _shift(corrections, source.g)
    second = corrections[source.g]
    return node * float(np.exp(log_ndtr(-second.beta) - log_ndtr(-second.beta_form)))


def _restated(record: ConstraintResult, given: Requirement, found: Corrections) -> ConstraintResult:
    """With SORM's beta, and the target that the user gave."""
    if given.target is None or record.beta is None:
        return record
    beta = record.beta + _shift(found, given.margin)
    return replace(record, beta=beta, target=given.target, margin=beta - given.target)
