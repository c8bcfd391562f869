"""An optimization problem as the user states it."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from betaframe.sensitivity import Constraint
from betaframe.sensitivity.expression import Value, as_expr

from .methods import METHODS
from .requirements import requirements_of
from .result import Result
from .task import Task


class Problem:
    """Minimize an expression, subject to a list of constraints or a dict of named ones.

    The design variables are those that the expressions use. Outside `beta` and `pf`, a random
    variable stands for its mean.
    """

    def __init__(
        self, minimize: Value, subject_to: Iterable[Constraint] | Mapping[Any, Constraint] = ()
    ) -> None:
        self._objective = as_expr(minimize, "The objective")
        self._requirements = requirements_of(subject_to)

    def solve(
        self,
        method: str = "auto",
        sampled: bool = False,
        *,
        progress: Callable[[Result], None] | None = None,
    ) -> Result:
        """A local optimum at which every constraint has been confirmed.

        `progress` is called with each iterate. If there is no answer, ConvergenceError or
        InfeasibleError is raised, and its `state` is the last iterate.
        """
        if method not in METHODS:
            raise ValueError(f"There is no method {method!r}. Use one of: {', '.join(METHODS)}.")
        if sampled:
            raise NotImplementedError("This version cannot correct an optimum by sampling.")
        return METHODS[method](Task(self._objective, self._requirements, progress))
