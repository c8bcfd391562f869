"""The methods that `Problem.solve` offers, by name, and the rule that picks one."""

import contextlib
import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from betaframe.reliability.systems import System, series_parts

from ..nlp import NO_VALUE, minimize
from ..requirements import families
from ..result import Result
from ..start import best_of, other_starts
from ..task import Task
from .nested import solve_nested
from .one_level import OneLevel
from .performance import PmaProgram, SoraProgram
from .reiteration import WithSorm
from .tana2 import solve_tana2

Method: TypeAlias = Callable[[Task], Result]

_FEW_DESIGNS = 20  # with more, JOINT 5 misses the curvature that the SQP learns
_FEW_SEARCHES = 10  # with more, screening them gains more than JOINT 5 does
_BUDGET = 1000  # evaluations: where the one-level method pays, it needs some hundreds
_RESTARTS = 7  # they miss an optimum that half of all starts lead to once in 128 times
_one_level = OneLevel("one-level", "reiterated")


class _OverBudget(Exception):
    """Unlike ConvergenceError, this is nothing for a method to recover from."""


def _auto(task: Task) -> Result:
    """One-level where it saves most: with a few rates or probabilities in small formulas.

    Otherwise nested FORM, and from further starts if the optimum is likely to be one of several.
    """

    def progress(iterate: Result) -> None:
        if iterate.analyses > _BUDGET:
            raise _OverBudget
        if task.progress is not None:
            task.progress(iterate)

    if 0 < len(task.searches()) <= _FEW_SEARCHES and len(task.designs) <= _FEW_DESIGNS:
        with contextlib.suppress(_OverBudget, *NO_VALUE):
            return _one_level(replace(task, progress=progress))
    result = solve_nested(task)
    if task.start or not _may_be_local(task, result):
        return result
    starts = [task.named(x) for x in other_starts(*task.bounds())[-_RESTARTS:]]
    return best_of(solve_nested, task, starts, result)


def _may_be_local(task: Task, result: Result) -> bool:
    """Whether an active constraint leaves a choice: which modes lie lowest, which part holds."""
    active = [r for r, c in zip(task.requirements, result.constraints, strict=True) if c.active]
    if any(isinstance(g, System) for r in active if r.is_system for g in series_parts(r.margin)):
        return True
    for members, tape in families(task.requirements):
        slots = [call.slot for call in tape.calls if call.operation.has_local_optima]
        if slots and set(active) & set(itertools.compress(members, tape.depends_on(slots))):
            return True
    return False


def _with_targets_only(name: str, method: Method, task: Task) -> Result:
    if task.searches():
        raise ValueError(
            f"The method {name!r} cannot take this problem: it needs beta(g) or pf(g) to stand "
            "alone against a number, and here a beta, probability or rate is part of the objective "
            "or of another constraint. Use 'one-level' or 'ria'."
        )
    return method(task)


METHODS: dict[str, Method] = {
    "auto": _auto,
    "ria": solve_nested,
    "pma": partial(_with_targets_only, "pma", partial(PmaProgram.solve, method="pma")),
    "sora": partial(_with_targets_only, "sora", partial(SoraProgram.solve, method="sora")),
    "tana2": partial(_with_targets_only, "tana2", solve_tana2),
    "one-level": _one_level,
    "one-level-zero": OneLevel("one-level-zero", "zero"),
    "one-level-numerical": OneLevel("one-level-numerical", "numerical"),
    "one-level-sqp": OneLevel("one-level-sqp", "numerical", minimize),
    "one-level-sorm": WithSorm("one-level-sorm", _one_level),
}
