"""The methods that `Problem.solve` offers, by name, and the rule that picks one."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from betaframe.sensitivity import ConvergenceError
from betaframe.sensitivity.graph import Graph

from .driver import minimize
from .one_level import OneLevel
from .performance import solve_pma, solve_sora
from .reiteration import WithSorm
from .result import Result
from .ria import solve_nested
from .tana2 import solve_tana2
from .task import Task

Method: TypeAlias = Callable[[Task], Result]

_FEW_DESIGNS = 20  # with more, JOINT 5 misses the curvature that the SQP learns
_one_level = OneLevel("one-level", "reiterated")


def _auto(task: Task) -> Result:
    """One-level where it saves most: with rates or probabilities in formulas, and few variables."""
    if task.searches():
        margins = [requirement.margin for requirement in task.requirements]
        if len(Graph([task.objective, *margins], standard=True).designs) <= _FEW_DESIGNS:
            with contextlib.suppress(ConvergenceError):
                return _one_level(task)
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
