"""Optimizing on the parts of a large series system that matter, and confirming on all of them."""

import time
from collections.abc import Callable
from dataclasses import replace

from betaframe.reliability.planes import Planes
from betaframe.reliability.systems import System, series
from betaframe.sensitivity import Expr
from betaframe.sensitivity.operation import tally
from betaframe.sensitivity.tape import tape_of

from .limit_states import SystemRequirement, Target, system_requirement
from .result import Result, continued
from .task import Task

_FEW = 12  # so many of the nearest parts are always kept
_SAME = 1e-4  # in beta


def solve_screened(method: Callable[[Task], Result], task: Task) -> Result:
    """The set of parts only grows, so this ends: at the latest, with all of them."""
    goals = [r.goal for r in task.requirements if isinstance(r, SystemRequirement) and r.goal]
    large = {goal.name: goal for goal in goals if len(_parts(goal.g)) > 2 * _FEW}
    if not large:
        return method(task)
    began, kept = time.perf_counter(), {name: set[Expr]() for name in large}
    result: Result | None = None
    while True:
        design, grown = result.design if result else task.start, False
        with tally() as work:
            for name, goal in large.items():
                assert isinstance(goal.g, System)
                planes = Planes(goal.g, *tape_of(goal.g.components, standard=True).at(design))
                margin = result.constraints[name].margin if result else None
                if margin is None or planes.beta - goal.beta < margin - _SAME:
                    near = _near(goal.g, planes)
                    near = near if near - kept[name] else set(goal.g.parts)
                    grown |= bool(near - kept[name])
                    kept[name] |= near
        analyses = work["analyses"] or work["evaluations"]
        if result is not None:
            result = replace(result, confirming_analyses=result.confirming_analyses + analyses)
            if not grown:
                return replace(result, seconds=time.perf_counter() - began)
        requirements = [
            _reduced(large[r.name], kept[r.name]) if r.name in large else r
            for r in task.requirements
        ]
        later = method(replace(task, requirements=requirements, start=design))
        if result is None:
            result = replace(later, analyses=later.analyses + analyses)
        else:
            result = continued(result, later)


def _parts(g: Expr) -> list[Expr]:
    return g.parts if isinstance(g, System) and g.is_series else []


def _near(system: System, planes: Planes) -> set[Expr]:
    betas = {
        part: min(
            planes.betas[g] for g in (part.components if isinstance(part, System) else [part])
        )
        for part in system.parts
    }
    ranked = sorted(betas, key=betas.__getitem__)
    return {*ranked[:_FEW], *(part for part in ranked if betas[part] < max(planes.beta, 0) + 3)}


def _reduced(goal: Target, kept: set[Expr]) -> SystemRequirement:
    return system_requirement(replace(goal, g=series(g for g in _parts(goal.g) if g in kept)))
