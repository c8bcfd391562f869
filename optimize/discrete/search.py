"""Designs with discrete variables: relax, then search, then confirm."""

import contextlib
import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from betaframe.sensitivity import ConvergenceError, Design, DomainError
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.discrete import Discrete
from betaframe.sensitivity.operation import tally

from ..formulations import WithSorm, solve_nested
from ..nlp import InfeasibleError
from ..result import Constraints, Result
from ..start import designs_of
from ..task import Task
from .probes import Probe, Prober, probes_of
from .selection import Selection, Separable

Method = Callable[[Task], Result]

# (optimism, reach): first the models as they stand, over all values; then the designs a few places
# from the centre that would pass if each change turned out this much better than its model.
_PASSES = ((0.0, math.inf), (0.25, 2))
_LAST_RESORT = (1.0, math.inf)
_PATIENCE = 60  # candidates in a row that bring no gain, in each pass
_MISSED = -1e-7


def with_discrete_variables(method: Method) -> Method:
    """`method`, followed by a search if the task has Discrete variables."""

    def solve(task: Task) -> Result:
        designs = designs_of(task)
        if not any(isinstance(design, Discrete) for design in designs):
            return method(task)
        if isinstance(method, WithSorm):
            raise ValueError("With discrete variables, use sampled=True in place of SORM.")
        with tally() as work:
            return _solve(method, task, designs, work)

    return solve


def _solve(method: Method, task: Task, designs: Sequence[Design], work: Counter[str]) -> Result:
    began, failure = time.perf_counter(), None
    try:
        relaxed = method(task)
    except ConvergenceError as error:  # between the sections of a catalogue there are dead ends
        if not isinstance(error.state, Result):
            raise
        relaxed, failure = error.state, error
    search = _Search(task, designs, relaxed, work)
    best = search.run()
    if best is None:
        missed = [name for name, _ in search.missed.most_common(12)]
        unmet = InfeasibleError(
            "No choice of the discrete values was found that meets every constraint. Most often "
            f"missed: {', '.join(map(repr, missed))}. Give more values, or relax a constraint.",
            missed,
        )
        unmet.state = replace(relaxed, converged=False)
        raise failure or unmet
    if failure or relaxed.objective > best.objective:  # it was only a local optimum
        with contextlib.suppress(ConvergenceError):
            relaxed = method(replace(task, start=best.design, progress=None))
    prices = (c.multiplier if relaxed.converged else None for c in relaxed.constraints)
    return replace(
        best,
        method=relaxed.method,
        constraints=Constraints(
            replace(c, multiplier=price) for c, price in zip(best.constraints, prices, strict=True)
        ),
        analyses=search.analyses - best.confirming_analyses,
        seconds=time.perf_counter() - began,
        sections={
            design.name: design.labels[best.design[design.name]]
            for design in designs
            if isinstance(design, Discrete) and design.labels
        },
        continuous_objective=relaxed.objective if relaxed.converged else None,
    )


class _Search:
    """Outer approximation: each rejected candidate adds a model of the constraint that it missed.

    Each better design becomes the centre of new models.
    """

    def __init__(
        self, task: Task, designs: Sequence[Design], relaxed: Result, work: Counter[str]
    ) -> None:
        self.task, self.designs, self.work, self.history = task, designs, work, relaxed.history
        self.began = time.perf_counter() - relaxed.seconds
        self.discrete = np.array([isinstance(design, Discrete) for design in designs])
        self.centre = self._vector(relaxed)
        self.selection, self.prober = (
            Selection(designs, self.centre),
            Prober(task.requirements, designs),
        )
        self.gain = replace(probes_of([task.objective], False, designs)[0], sign=-1.0)
        self.probes: dict[Probe, tuple[str, float]] = {}  # its constraint, and its size
        self.margins: list[Separable] = []
        self.missed: Counter[str] = Counter()
        self.best: Result | None = None

    @property
    def analyses(self) -> int:
        return self.work["analyses"] or self.work["evaluations"]

    def run(self) -> Result | None:
        while self._improve() or (self.best is None and self._fall_back()):
            pass
        return self.best

    def _fall_back(self) -> bool:
        """Where the models lead to nothing: the relaxed optimum rounded up, the start, the top."""
        start, _, upper = self.task.bounds(self.designs)
        for x in (self.centre, start, np.where(self.discrete, upper, start)):
            if result := self._confirmed(np.array(list(map(_rounded_up, self.designs, x)))):
                self._accept(result)
                return True
        return False

    def _improve(self) -> bool:
        """Try candidates about the centre, until one is better than the best so far."""
        self.margins = []
        self._learn(self.centre, everything=True)
        gain = self.selection.model(self.gain, self.centre)
        floor = -self.best.objective + 1e-9 * abs(self.best.objective) if self.best else -math.inf
        for optimism, reach in _PASSES if self.best else (*_PASSES, _LAST_RESORT):
            hoped = gain if self._is_exact(gain) else replace(gain, changes=gain.hopeful(optimism))
            for _ in range(_PATIENCE):
                x = self.selection.best(hoped, self.margins, floor, self.centre, optimism, reach)
                if x is None:
                    break
                if self.discrete.all() and (not self.gain(x) > floor or self._rejects(x)):
                    continue
                result = self._confirmed(x)
                if result is not None and -result.objective > floor:
                    self._accept(result)
                    return True
        return False

    def _is_exact(self, gain: Separable) -> bool:
        """Whether the objective is a sum of one term for each variable, as a mass is."""
        corners = (np.array([getattr(d, end) for d in self.designs]) for end in ("lower", "upper"))
        return bool(self.discrete.all()) and all(
            math.isclose(self.gain(x), gain.value + gain.changes @ self.selection.unknowns(x))
            for x in corners
        )

    def _rejects(self, x: Floats) -> bool:
        """By a known probe if one can, and else by a search for the design points."""
        for probe, (name, size) in reversed(self.probes.items()):
            if probe(x) < _MISSED * size:
                self.missed[name] += 1
                self.margins.append(self.selection.model(probe, x))
                return True
        return not self._learn(x)

    def _learn(self, x: Floats, everything: bool = False) -> bool:
        """Model the constraints that x misses, or also those that are near. True if x meets all."""
        try:
            near = self.prober.near(x)
        except (DomainError, ConvergenceError):
            return False
        missed = [item for item in near if item[0] < _MISSED]
        self.missed.update(requirement.name for _, requirement, _ in missed)
        for _, requirement, probe in (near if everything else missed)[: 2 * len(x) + 2]:
            if not math.isnan(probe(x)):
                self.margins.append(model := self.selection.model(probe, x))
                self.probes[probe] = requirement.name, model.size
        return not missed

    def _confirmed(self, x: Floats) -> Result | None:
        """The optimum of the continuous variables, with the discrete ones as in x; or None."""
        start = {design.name: float(value) for design, value in zip(self.designs, x, strict=True)}
        fixed = frozenset(design.name for design in self.designs if isinstance(design, Discrete))
        try:
            result = solve_nested(replace(self.task, start=start, progress=None, fixed=fixed))
        except (DomainError, ConvergenceError) as error:
            if isinstance(state := getattr(error, "state", None), Result):
                self._learn(self._vector(state))
            return None
        return result

    def _accept(self, result: Result) -> None:
        self.history = (*self.history, replace(result.history[-1], analyses=self.analyses))
        seconds = time.perf_counter() - self.began
        self.best = replace(result, history=self.history, analyses=self.analyses, seconds=seconds)
        self.centre = self._vector(result)
        if self.task.progress is not None:
            self.task.progress(replace(self.best, converged=False))

    def _vector(self, result: Result) -> Floats:
        return np.array([result.design[design.name] for design in self.designs])


def _rounded_up(design: Design, value: float) -> float:
    if not isinstance(design, Discrete):
        return value
    return float(min((x for x in design.values if x >= value), default=design.upper))
