"""Correcting an optimum until its sampled reliability is the one asked for.

Each round optimizes with beta = first-order beta + shift, and samples the new design afresh. The
shift changes slowly with the design, so the method keeps its exact first-order gradients.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from betaframe.reliability import SampledResult
from betaframe.sensitivity import ConvergenceError, Expr

from ..result import Result, continued
from ..shifts import Shifts, indices_in, restated, shifted_task
from ..task import Task
from .sampled_check import Effort, SampledCheck
from .significance import TOLERANCE

_MAX_ROUNDS = 10


def solve_shifted(method: Callable[[Task], Result], task: Task, shifts: Shifts) -> Result:
    """The optimum for betas with `shifts`. Its iterates, too, show the user's own targets."""

    def progress(iterate: Result) -> None:
        if task.progress is not None:
            task.progress(restated(iterate, task))

    try:
        result = method(replace(shifted_task(task, shifts), progress=task.progress and progress))
    except ConvergenceError as error:
        if isinstance(error.state, Result):
            error.state = restated(error.state, task)
        error.args = (f"With the targets corrected by sampling: {error}",)
        raise
    return restated(result, task)


def solve_sampled(
    method: Callable[[Task], Result], task: Task, result: Result, rough: Effort, fine: Effort
) -> Result:
    """The optimum `result` is sampled with the `rough` effort, unless costs rest on that."""
    rough = fine if indices_in([task.objective]) else rough
    began, shifts, earlier = time.perf_counter() - result.seconds, dict[Expr, float](), None
    evaluations, seconds = 0, 0.0
    for turn in range(_MAX_ROUNDS):
        effort = replace(fine, error=fine.error * 0.9 ** max(turn - 3, 0)) if turn else rough
        check = SampledCheck(task, result, replace(effort, seed=(*effort.seed, turn)))
        evaluations, seconds = evaluations + check.evaluations, seconds + check.seconds
        checked = check.checked()
        assert checked.sampling is not None
        unmet = _unconfirmed(check, shifts)
        done = not unmet and (turn > 0 or not check.shifts)
        sampling = replace(checked.sampling, evaluations=evaluations, seconds=seconds)
        sampling = replace(sampling, corrected=done and turn > 0)
        checked = replace(checked, converged=done, sampling=sampling)
        if done:
            return replace(checked, seconds=time.perf_counter() - began - seconds)
        if task.progress is not None:
            task.progress(checked)
        vague = [name for name, g in unmet.items() if _is_vague(check.sampled[g])]
        if vague and turn:
            raise ConvergenceError(
                f"Sampling cannot tell the beta of {', '.join(vague)} to within {TOLERANCE}:\n"
                f"{check.sampled[unmet[vague[0]]]}",
                checked,
            )
        shifts, earlier = _next_shifts(check, earlier, shifts, set(unmet.values())), check
        later = solve_shifted(method, replace(task, start=result.design), shifts)
        result = continued(result, later)
    raise ConvergenceError(
        f"After {_MAX_ROUNDS} corrections, the sampled beta of {', '.join(unmet)} is still not "
        f"within {TOLERANCE} of its target. The design may be jumping between optima.",
        checked,
    )


def _unconfirmed(check: SampledCheck, shifts: Shifts) -> dict[str, Expr]:
    """By name, the limit states whose whole interval is not yet within the tolerance."""
    unmet, sampled, seen = {}, check.sampled, check.shifts
    for target in check.targets:
        if (estimate := sampled.get(target.g)) is not None:
            excess, allowance = estimate.beta - target.beta, TOLERANCE - _half_width(estimate)
            active = check.result.constraints[target.name].active
            if not (
                abs(excess) <= allowance if active else estimate.is_bound or excess >= -allowance
            ):
                unmet[repr(target.name)] = target.g
    for k, g in enumerate(check.embedded, 1):
        allowance = TOLERANCE - _half_width(sampled[g])
        if g in seen and not abs(seen[g] - shifts.get(g, 0.0)) <= allowance:
            unmet[f"probability {k} of the objective and formulas"] = g
    return unmet


def _half_width(estimate: SampledResult) -> float:
    low, high = estimate.beta_interval
    return (high - low) / 2 if math.isfinite(high - low) else math.inf


def _is_vague(estimate: SampledResult) -> bool:
    return _half_width(estimate) > TOLERANCE and not (
        estimate.converged and not estimate.unanalysed
    )


def _next_shifts(
    check: SampledCheck, earlier: SampledCheck | None, shifts: Shifts, unmet: set[Expr]
) -> dict[Expr, float]:
    """A secant step for each shift; a half step for one that is off by no more than noise."""
    new = dict(shifts)
    for g, seen in check.shifts.items():
        step = 1.0 if g in unmet or g not in shifts else 0.5
        if earlier is not None and g in earlier.shifts and g not in check.embedded:
            moved = check.first_order[g] - earlier.first_order[g]
            if abs(moved) > 0.3:
                step /= min(max(1 + (seen - earlier.shifts[g]) / moved, 0.5), 2.0)
        new[g] = shifts.get(g, 0.0) + step * (seen - shifts.get(g, 0.0))
    return new
