"""Where a run starts: at a saved result, or at given values."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

from betaframe.sensitivity import Design
from betaframe.sensitivity.graph import Graph

from .result import Result
from .task import Task

Start: TypeAlias = Result | Mapping[str, float] | str | os.PathLike[str] | None


def designs_of(task: Task) -> list[Design]:
    """The design variables, in the order of their making."""
    reliable = [r.margin for r in task.requirements if r.target is not None]
    plain = [task.objective, *(r.margin for r in task.requirements if r.target is None)]
    found = {*Graph(reliable, standard=True).designs, *Graph(plain, standard=False).designs}
    return sorted(found, key=lambda design: design.serial)


def started(task: Task, start: Start) -> Task:
    """`task` from `start`, moved within the bounds. Variables that it lacks keep their own."""
    if start is None:
        return task
    if isinstance(start, str | os.PathLike):
        start = Result.load(start)
    values = start.design if isinstance(start, Result) else start
    designs = {design.name: design for design in designs_of(task)}
    for name, value in values.items():
        if name not in designs:
            raise ValueError(f"The start has {name!r}, which is no design variable of the problem.")
        if not math.isfinite(value):
            raise ValueError(f"The start of {name!r} must be finite, not {value}.")
    within = {n: min(max(float(v), designs[n].lower), designs[n].upper) for n, v in values.items()}
    return replace(task, start=within)
