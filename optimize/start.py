"""Where a run starts: at a saved result, at given values, or at several of these."""

import json
import os
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from betaframe.sensitivity import ConvergenceError, Design, DomainError
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.workers import worker_pool

from .result import Result
from .task import Task

Given: TypeAlias = Result | Mapping[str, float | str] | str | os.PathLike[str]
Start: TypeAlias = Given | None

_UNBOUNDED = 100  # times its start: how far a variable with no bound is taken to range
_SAME = 1e-7  # relative: of objectives this close, the first start's is taken
_SCATTERED = 8  # starts at random


def read_design(path: str | os.PathLike[str]) -> Result | dict[str, float | str]:
    """A saved result, or a JSON file of {name: value} alone."""
    with suppress(ValueError, RecursionError):
        values = json.loads(Path(path).read_bytes())
        if isinstance(values, dict) and values and "format" not in values:
            return values
    return Result.load(path)


def values_in(given: Given, designs: Mapping[str, Design], what: str) -> dict[str, float]:
    """`what` is "design" or "start". A start need only be near, so it ignores a result's names."""
    if isinstance(given, str | os.PathLike):
        given = read_design(given)
    if isinstance(given, Result):
        given = given.design if what == "start" else {**given.design, **given.sections}
    if not isinstance(given, Mapping):
        raise TypeError(f"A {what} is a result, its file or {{name: value}}, not {given!r}.")
    if unknown := [name for name in given if name not in designs]:
        raise ValueError(
            f"The {what} has {unknown[0]!r}, which is no design variable of the problem."
        )
    return {name: designs[name]._number(value) for name, value in given.items()}


def started(task: Task, start: Start) -> Task:
    """`task` from `start`, moved within the bounds. Variables that it lacks keep their own."""
    if start is None:
        return task
    designs = {design.name: design for design in task.designs}
    values = values_in(start, designs, "start")
    within = {n: min(max(v, designs[n].lower), designs[n].upper) for n, v in values.items()}
    return replace(task, start=within)


def other_starts(start: Floats, lower: Floats, upper: Floats) -> list[Floats]:
    """Designs spread over the bounds. Large ones come first, since most variables are sizes."""
    reach = _UNBOUNDED * np.where(start == 0, 1.0, np.abs(start))
    low, high = np.where(lower > -np.inf, lower, start - reach), np.minimum(upper, start + reach)
    high = np.where(upper < np.inf, upper, high)

    def between(a: Floats, b: Floats, share: Floats | float) -> Floats:
        with np.errstate(all="ignore"):
            x = np.where((a > 0) & (b > 0), a * (b / a) ** share, a + share * (b - a))
        return np.asarray(np.clip(x, lower, upper))

    shares = np.random.default_rng(0).random((_SCATTERED, len(start)))
    designs = [between(start, high, 0.5), high, between(low, high, 0.5)]
    designs += [between(start, low, 0.5), *between(low, high, shares)]
    return list({x.tobytes(): x for x in designs if (x != start).any()}.values())


def best_of(
    solve: Callable[[Task], Result],
    task: Task,
    starts: Sequence[Start],
    known: Result | None = None,
) -> Result:
    """The least of the optima from `starts`, with the work of all that reach one.

    Beside a `known` optimum, a start that reaches none is not worth a warning.
    """
    if not starts:
        raise ValueError("A list of starts must hold at least one.")
    began = time.perf_counter() - (known.seconds if known else 0.0)
    alone = replace(task, progress=None, workers=None)
    tasks = [started(alone, start) for start in starts]

    def attempt(k: int) -> Result | Exception:
        try:
            return solve(tasks[k])
        except (ConvergenceError, DomainError) as error:
            return error

    optima, failures = [known] if known else [], {}
    with worker_pool(task.workers, [tasks]) as pool:
        for number, outcome in enumerate(pool.map(attempt, range(len(tasks))), 1):
            if isinstance(outcome, Exception):
                failures[number] = outcome
                continue
            optima.append(outcome)
            if task.progress is not None:
                task.progress(replace(outcome, converged=False))
    if not optima:
        raise failures[1]
    for number, error in {} if known else failures.items():
        warnings.warn(f"Start {number} led to no optimum: {error}", RuntimeWarning, stacklevel=3)
    least = min(result.objective for result in optima)
    return replace(
        next(result for result in optima if result.objective <= least + _SAME * abs(least)),
        analyses=sum(result.analyses for result in optima),
        confirming_analyses=sum(result.confirming_analyses for result in optima),
        seconds=time.perf_counter() - began,
    )
