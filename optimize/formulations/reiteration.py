"""Second-order accuracy by reiteration: solve with FORM, correct it by SORM there, solve again."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from scipy.special import log_ndtr

from betaframe.reliability.second_order import sorm
from betaframe.sensitivity import ConvergenceError, Expr
from betaframe.sensitivity.operation import tally

from ..result import ConstraintResult, Constraints, Iteration, Result
from ..shifts import restated, shifted_task
from ..task import Task

_MAX_ROUNDS = 30
_SETTLED = 1e-5  # in beta


@dataclass(frozen=True)
class WithSorm:
    """`method`, repeated until SORM's correction of each limit state no longer changes.

    Within a round the correction is fixed: a shift of beta, or a factor on a rate.
    """

    name: str
    method: Callable[[Task], Result]

    def __call__(self, task: Task) -> Result:
        began, history = time.perf_counter(), list[Iteration]()
        stated, used, analyses = task, dict[Expr, float](), 0
        for _ in range(_MAX_ROUNDS):
            result = self.method(stated)
            history += [replace(it, analyses=analyses + it.analyses) for it in result.history]
            with tally() as work:
                found = {g: sorm(g, result.design) for g in _limit_states(task, result)}
            analyses += result.analyses + (work["analyses"] or work["evaluations"])
            result = replace(result, method=self.name, history=tuple(history), analyses=analyses)
            shifts = {g: second.beta - second.beta_form for g, second in found.items()}
            if all(abs(shift - used.get(g, 0.0)) < _SETTLED for g, shift in shifts.items()):
                pairs = zip(restated(result, task).constraints, task.requirements, strict=True)
                records = Constraints(_with_shift(c, shifts.get(r.margin, 0.0)) for c, r in pairs)
                return replace(result, constraints=records, seconds=time.perf_counter() - began)
            logs = {g: log_ndtr(-x.beta) - log_ndtr(-x.beta_form) for g, x in found.items()}
            factors = {g: math.exp(log) for g, log in logs.items()}
            stated = replace(shifted_task(task, shifts, factors), start=result.design)
            analyses, used = analyses + result.confirming_analyses, shifts
        raise ConvergenceError(
            f"The SORM correction did not settle in {_MAX_ROUNDS} rounds: the curvatures change "
            "too quickly with the design, or the governing design point changes.",
            replace(result, converged=False),
        )


def _limit_states(task: Task, result: Result) -> list[Expr]:
    """SORM cannot correct a system, nor one in which FORM finds no failure within its horizon."""
    pairs = zip(task.requirements, result.constraints, strict=True)
    near = [r for r, c in pairs if r.target is not None and not (c.beta_is_bound or r.is_system)]
    return list(dict.fromkeys([*(r.margin for r in near), *(x.g for x in task.searches())]))


def _with_shift(record: ConstraintResult, shift: float) -> ConstraintResult:
    if record.target is None or record.beta is None:
        return record
    return replace(record, beta=record.beta + shift, margin=record.beta + shift - record.target)
