"""The methods that `Problem.solve` offers, by name, and the rule that picks one."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from .driver import minimize
from .one_level import OneLevel
from .performance import solve_pma, solve_sora
from .program import NO_VALUE
from .reiteration import WithSorm
from .result import Result
from .ria import solve_nested
from .start import designs_of
from .tana2 import solve_tana2
from .task import Task

Method: TypeAlias = Callable[[Task], Result]

_FEW_DESIGNS = 20  # with more, JOINT 5 misses the curvature that the SQP learns
_FEW_SEARCHES = 10  # with more, screening them gains more than JOINT 5 does
_BUDGET = 1000  # evaluations: where the one-level method pays, it needs some hundreds
_one_level = OneLevel("one-level", "reiterated")


class _OverBudget(Exception):
    """Unlike ConvergenceError, this is nothing for a method to recover from."""


def _auto(task: Task) -> Result:
    """One-level where it saves most: with a few rates or probabilities in small formulas."""

    def progress(iterate: Result) -> None:
        if iterate.analyses > _BUDGET:
            raise _OverBudget
        if task.progress is not None:
            task.progress(iterate)

    if 0 < len(task.searches()) <= _FEW_SEARCHES and len(designs_of(task)) <= _FEW_DESIGNS:
        with contextlib.suppress(_OverBudget, *NO_VALUE):
            return _one_level(replace(task, progress=progress))
    return solve_nested(task)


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
    "pma": partial(_with_targets_only, "pma", solve_pma),
    "sora": partial(_with_targets_only, "sora", solve_sora),
    "tana2": partial(_with_targets_only, "tana2", solve_tana2),
    "one-level": _one_level,
    "one-level-zero": OneLevel("one-level-zero", "zero"),
    "one-level-numerical": OneLevel("one-level-numerical", "numerical"),
    "one-level-sqp": OneLevel("one-level-sqp", "numerical", minimize),
    "one-level-sorm": WithSorm("one-level-sorm", _one_level),
}
