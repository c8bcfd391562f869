"""An optimization problem as the user states it."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

from betaframe.reliability.sampling import SamplingWarning, check_options
from betaframe.sensitivity import Constraint
from betaframe.sensitivity.expression import Value, as_expr
from betaframe.sensitivity.output import Table, Tabular, Units
from betaframe.sensitivity.workers import Workers, worker_pool

from .assessment import assess
from .discrete import with_discrete_variables
from .formulations import METHODS
from .requirements import named, requirements_of
from .result import Result
from .start import Given, Start, best_of, started
from .task import Task
from .verification import Effort, SampledCheck, sample_cost, solve_sampled

_WORK = 4e11  # multiplications for a sampled check, which take some minutes


class Problem(Tabular):
    """Minimize an expression, subject to a list of constraints or a dict of named ones.

    The design variables are those that the expressions use. Outside `beta` and `pf`, a random
    variable stands for its mean. `units`, as in "kN,m", label the report: nothing is converted.
    """

    def __init__(
        self,
        minimize: Value,
        subject_to: Iterable[Constraint] | Mapping[Any, Constraint] = (),
        *,
        units: str | None = None,
    ) -> None:
        self._units = None if units is None else Units.parse(units)
        self._objective = as_expr(minimize, "The objective")
        self._constraints = constraints = named(subject_to)
        self._requirements = requirements_of(constraints)
        self._reviews = dict.fromkeys(filter(None, (c._review for c in constraints.values())))
        if checks := sys.modules.get("betaframe.fem.checks"):  # or else there is no model
            checks.check_problem([self._objective, *(r.margin for r in self._requirements)])

    def solve(
        self,
        method: str = "auto",
        sampled: bool = False,
        *,
        start: Start | Sequence[Start] = None,
        progress: Callable[[Result], None] | None = None,
        seed: int = 0,
        workers: Workers = None,
    ) -> Result:
        """A local optimum at which every constraint has been confirmed.

        With `sampled`, it is corrected until each active constraint's sampled beta is within 0.05
        of its target; `seed` is for that sampling. `progress` is called with each iterate. If there
        is no answer, ConvergenceError or InfeasibleError is raised, and its `state` is the last
        iterate. `start` is a result, {name: value or section name}, or a file of either; a list of
        starts gives the best of their optima. `workers` is a number of processes, an executor or a
        Dask client.
        """
        if method not in METHODS:
            raise ValueError(f"There is no method {method!r}. Use one of: {', '.join(METHODS)}.")
        check_options(seed, None, workers)
        # Sampling takes the place of SORM.
        method = method.removesuffix("-sorm") if sampled else method
        solver = with_discrete_variables(METHODS[method])
        with self._pool(workers) as pool:
            task = replace(self._task, progress=progress, workers=pool)
            if isinstance(start, Sequence) and not isinstance(start, str):
                result = best_of(solver, task, start)
            else:
                result = solver(started(task, start))
            if not sampled:
                return self._reviewed(result)
            rough = self._effort(seed, None, pool)
            fine = replace(rough, error=min(rough.error, 0.01), budget=20 * rough.budget)
            fine = replace(fine, most=5 * rough.most)
            return self._warned(self._reviewed(solve_sampled(solver, task, result, rough, fine)))

    def assess(self, design: Given, *, workers: Workers = None) -> Result:
        """The objective and every constraint at a given design, which is not optimized.

        `design` is {name: value or section name} for all design variables, a JSON file of that, or
        a result or its file. The result is `converged` if the design meets every constraint; in
        any case it can be checked by sampling, saved and reported.
        """
        check_options(0, None, workers)
        with self._pool(workers) as pool:
            return self._reviewed(assess(replace(self._task, workers=pool), design))

    def check(
        self,
        result: Result,
        *,
        seed: int = 0,
        budget: int | None = None,
        workers: Workers = None,
    ) -> Result:
        """`result.check()`, for a result of this problem that was loaded from a file."""
        self._check_own(result, in_full=False)
        if not (result.converged or result.is_assessment):
            raise ValueError("Only an optimum can be checked, and this result has not converged.")
        with self._pool(workers) as pool:
            check = SampledCheck(self._task, result, self._effort(seed, budget, pool))
            check.refine()
        checked = check.checked()
        if checked.sampling and result.sampling and result.sampling.corrected:
            checked = replace(checked, sampling=replace(checked.sampling, corrected=True))
        return self._warned(checked)

    @cached_property
    def _task(self) -> Task:
        return Task(self._objective, self._requirements)

    def _check_own(self, result: Result, in_full: bool = True) -> None:
        """Unless it is needed `in_full`, a variable that the result lacks stays at its start."""
        designs, names = {x.name for x in self._task.designs}, [r.name for r in self._requirements]
        fits = result.design.keys() == designs if in_full else result.design.keys() <= designs
        if [c.name for c in result.constraints] != names or not fits:
            raise ValueError(
                "This is another problem's result: its constraints or variables differ."
            )

    def _tables(self) -> dict[str, Table]:
        designs = (x._row() for x in self._task.designs)
        targets = ((r.name, r.target) for r in self._requirements)
        return {
            "variables": Table(("design variable", "start", "lower", "upper"), designs),
            "constraints": Table(("constraint", "target beta"), targets),
        }

    @contextmanager
    def _pool(self, workers: Workers) -> Iterator[Workers]:
        """One pool for a whole run, so that the model travels once. None stays the default."""
        with worker_pool(workers, [self._objective, *self._requirements]) as pool:
            yield None if workers is None else pool

    @property
    def _has_probabilities(self) -> bool:
        return any(r.target is not None for r in self._requirements) or bool(self._task.searches())

    def _effort(self, seed: int, budget: int | None, workers: Workers) -> Effort:
        """Counts and not seconds bound the work, so that a check repeats exactly."""
        check_options(seed, budget, workers)
        cost = sample_cost(self._task)
        if cost == 0:
            effort = Effort(0.005, 4_000_000, 1_000_000, 100_000, (seed,), workers, True)
        elif cost is None or cost * 100_000 < _WORK:
            effort = Effort(0.02, 100_000, 12_000, 3_000, (seed,), workers, False)
        else:
            effort = Effort(0.02, max(int(_WORK / cost), 3_000), 12_000, 0, (seed,), workers, False)
        if budget is None:
            return effort
        return replace(effort, budget=budget, most=budget, reserve=0, thorough=True)

    def _reviewed(self, result: Result) -> Result:
        for review in self._reviews:
            review(result.design)
        return replace(result, _problem=self)

    def _warned(self, result: Result) -> Result:
        for warning in result.sampling.warnings if result.sampling else ():
            warnings.warn(warning, SamplingWarning, stacklevel=3)
        return replace(result, _problem=self)
