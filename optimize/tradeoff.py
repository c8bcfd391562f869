"""What reliability costs: the optimum for each of several target betas."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from betaframe.sensitivity import ConvergenceError
from betaframe.sensitivity.output import Table, Tabular
from betaframe.sensitivity.workers import Workers, worker_pool

from .problem import Problem
from .result import Result


@dataclass(frozen=True, repr=False)
class Sweep(Tabular):
    """One optimum for each target, in the order given."""

    targets: tuple[float, ...]
    results: tuple[Result, ...]

    @property
    def objectives(self) -> tuple[float, ...]:
        return tuple(result.objective for result in self.results)

    def _tables(self) -> dict[str, Table]:
        rows = [
            (target, result.objective, sum(c.active for c in result.constraints))
            for target, result in zip(self.targets, self.results, strict=True)
        ]
        return {"targets": Table(["target beta", "objective", "active constraints"], rows)}

    def _blocks(self) -> list[Table]:
        return [self._tables()["targets"]]


def sweep(
    problem: Problem,
    targets: Iterable[float],
    constraints: Iterable[str] | str | None = None,
    method: str = "auto",
    *,
    workers: Workers = None,
) -> Sweep:
    """Solve `problem` for each target in turn, each time from the optimum before.

    The target replaces that of the named `constraints`, or of every one on a beta or a pf. If a
    target has no answer, the error's `state` is the sweep up to there.

    With `workers`, even with 1, no target waits for another: each is solved from the problem's own
    start.
    """
    targets = tuple(map(float, targets))
    if not targets or not all(map(math.isfinite, targets)):
        raise ValueError(f"A sweep needs finite targets, and at least one: {targets}.")
    reliable = {r.name for r in problem._requirements if r.target is not None}
    names = [constraints] if isinstance(constraints, str) else constraints
    swept = reliable if names is None else {str(name) for name in names}
    if unknown := swept - reliable:
        raise ValueError(f"The problem has no constraint {min(unknown)!r} with a target beta.")
    if not swept:
        raise ValueError("A sweep needs a constraint such as beta(g) >= 3.")
    problems = [_restated(problem, swept, target) for target in targets]
    results: list[Result] = []
    chain = results if workers is None else []

    def solve(k: int) -> Result:
        return problems[k].solve(method, start=chain[-1] if chain else None)

    try:
        with worker_pool(workers, [problems]) as pool:
            for k, result in enumerate(pool.map(solve, range(len(problems)))):
                results.append(replace(result, _problem=problems[k]))
    except ConvergenceError as error:
        error.args = (f"At the target {targets[len(results)]:g}: {error}",)
        error.state = Sweep(targets[: len(results)], tuple(results))
        raise
    return Sweep(targets, tuple(results))


def _restated(problem: Problem, swept: set[str], target: float) -> Problem:
    stated = copy.copy(problem)
    stated._requirements = [
        replace(r, target=target) if r.name in swept else r for r in problem._requirements
    ]
    stated._task = replace(problem._task, requirements=stated._requirements)
    return stated
