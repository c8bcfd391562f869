"""Designs with discrete variables: a search among their values, then the optimum between them."""

import itertools
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from betaframe.sensitivity import ConvergenceError, Design
from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.discrete import Discrete
from betaframe.sensitivity.operation import tally
from betaframe.sensitivity.tape import tape_of

from ..assessment import assess
from ..formulations import WithSorm, solve_nested
from ..nlp import NO_VALUE, InfeasibleError
from ..result import Constraints, Result
from ..start import other_starts
from ..task import Task
from .probes import Probes, batch
from .selection import Separable, ranked

Method = Callable[[Task], Result]

_PATIENCE, _PATIENCE_UNMET = 4, 10  # centres in a row without a gain; if no design has passed yet
_STRICTER = 3.0  # the factor on the price of a violation after each of them, up to the patience
_CANDIDATES = 64  # from each beam search
_ENUMERATED = 10_000  # designs: screening them all costs about as much as a search
_ANALYSES = 10_000  # a search that has cost less goes on from another start
_DEARER = 8  # so many times fewer of all three, if the analysis of each is an iteration
_TRIES, _TRIES_MIXED = 32, 4  # true analyses for one list; with free variables each is an optimum
_BATCH = 256  # designs that are probed together, so that those far down a list are spared
_MISSES = 8  # designs that fail to first order, and are tried to second order all the same
_GRID = np.outer([-1, 1], 0.01 * 2.5 ** np.arange(7))  # a free variable's changes, over its size
_GAIN = 1e-9  # relative: any less is a rounding error
_STRAYED = 1e-6  # relative: more than the tolerance of an optimum
_RELAXED_STEPS = 100  # smooth problems need some tens; a jagged catalogue can take any number


def with_discrete_variables(method: Method) -> Method:
    """`method`, after a search if the task has Discrete variables."""

    def solve(task: Task) -> Result:
        if not any(isinstance(design, Discrete) for design in task.designs):
            return method(task)
        if isinstance(method, WithSorm):
            raise ValueError("With discrete variables, use sampled=True in place of SORM.")
        with tally() as work:
            return _Search(task, work).solve(method)

    return solve


class _Search:
    """Models about a moving centre propose designs, probes screen them, and FORM confirms one."""

    def __init__(self, task: Task, work: Counter[str]) -> None:
        self.task, self.work, self.began = task, work, time.perf_counter()
        self.designs = designs = task.designs
        self.discrete = {x.name: x for x in designs if isinstance(x, Discrete)}
        self.is_discrete = np.array([x.name in self.discrete for x in designs])
        self.is_mixed = not self.is_discrete.all()
        self.objective, self.probes = tape_of([task.objective]), Probes(task.requirements, designs)
        self.thrift = _DEARER if self.probes.are_dear or task.searches() else 1
        self.best: Result | None = None
        self.ceiling = math.inf  # what a design must cost less than
        self.centres, self.tried = set[bytes](), set[bytes]()

    def solve(self, method: Method) -> Result:
        bounds = self.task.bounds()
        lists = list(map(_values, self.designs, bounds[0]))
        count = math.inf if self.is_mixed else math.prod(map(len, lists))
        if count * self.thrift <= _ENUMERATED:
            self.probes.learn(bounds[0])
            self._try(np.array(list(itertools.product(*lists))), _ENUMERATED)
        else:
            for number, start in enumerate([bounds[0], *other_starts(*bounds)]):
                self._descend(start)
                if (self.best or number > 1) and self._analyses() * self.thrift > _ANALYSES:
                    break
        if self.best is None:  # the relaxation leads to a design, or tells best why there is none
            self._descend(self._vector(last := method(self.task)))
        if (best := self.best) is None:
            missed = [name for name, _ in self.probes.missed.most_common(12)]
            unmet = InfeasibleError(
                "No choice of the discrete values was found that meets every constraint. Most "
                f"often missed: {str(missed)[1:-1]}. Give more values, or relax a constraint.",
                missed,
            )
            unmet.state = replace(last, converged=False)
            raise unmet
        prices: Iterable[float | None] = itertools.repeat(None)
        with suppress(*NO_VALUE):
            relaxed = method(replace(self.task, start=best.design, progress=_end_if_unsettled))
            # Between the values a catalogue may be so jagged that it strays to a worse optimum.
            if relaxed.objective <= best.objective + _STRAYED * abs(best.objective):
                best = replace(best, method=relaxed.method, continuous_objective=relaxed.objective)
                prices = (c.multiplier for c in relaxed.constraints)
        priced = Constraints(map(lambda c, p: replace(c, multiplier=p), best.constraints, prices))
        best = replace(best, constraints=priced, seconds=time.perf_counter() - self.began)
        return replace(best, analyses=self._analyses() - best.confirming_analyses)

    def _descend(self, start: Floats) -> None:
        """Move to the new candidate of most merit, safe or not, until no gain comes of it."""
        lists = map(_values, self.designs, start)
        centre, idle = np.array([v[v >= x][0] for v, x in zip(lists, start, strict=True)]), 0
        if self.is_mixed and self._try(centre[None]) and self.best:
            centre = self._vector(self.best)
        while idle < (_PATIENCE if self.best else _PATIENCE_UNMET) and self.probes.learn(centre):
            self.centres.add(centre.tobytes())
            before, onward = self.best, list(self._explore(centre, idle))
            idle = idle + 1 if self.best is before else 0
            if self.best and (self.is_mixed or idle == _PATIENCE - 1 or not onward):
                onward.insert(0, self._vector(self.best))
            if not (fresh := [x for x in onward if x.tobytes() not in self.centres]):
                return
            centre = fresh[0]

    def _explore(self, centre: Floats, idle: int) -> Floats:
        """Try what a model about `centre` proposes. Returns that by merit, whether safe or not."""
        lists = list(map(_values, self.designs, centre))
        values, owner = np.concatenate(lists), np.repeat(range(len(lists)), list(map(len, lists)))
        singles = np.where(owner[:, None] == np.arange(len(centre)), values[:, None], centre)
        own = np.flatnonzero(values == centre[owner])
        cost, margins = self._cost(singles), self._margins(singles, owner, own)
        if not (np.isfinite(cost[own]).all() and np.isfinite(margins[:, own]).all()):
            return singles[:0]
        model = Separable(owner, own, cost, margins, _STRICTER ** min(idle, _PATIENCE))
        x = values[model.candidates(self.is_discrete, _CANDIDATES // self.thrift)]
        merit = model.merit(self._cost(x), found := self.probes.margins(x))
        order = ranked(merit)[: np.isfinite(merit).sum()]
        if not self.is_mixed:
            self._try(np.vstack([singles[(margins >= 0).all(axis=0)], x[(found >= 0).all(axis=0)]]))
        elif not self._try(x[order], _TRIES_MIXED) and not idle:
            # No probe can tell what the free variables will make up for: the nearest go first.
            self._try(singles[np.lexsort((cost, np.abs(np.arange(len(owner)) - own[owner])))])
        return x[order]

    def _margins(self, singles: Floats, owner: Ints, own: Ints) -> Floats:
        """After each single change. Only a few values of each variable get a second-order
        analysis, and the others take over what it adds at the nearest of those."""
        margins = self.probes.margins(singles, roughly=True)
        if not self.probes.is_second_order or not np.isfinite(margins[:, own]).all():
            return margins
        is_viable = (margins >= np.minimum(margins[:, own[:1]], 0)).all(axis=0)
        nearest = np.full(len(owner), own[0])
        for k, centre in enumerate(own):
            viable = np.union1d(np.flatnonzero(is_viable & (owner == k)), centre)
            places, middle = np.arange(len(viable)), viable.searchsorted(centre)
            exact = np.clip([middle, middle - 1, middle + 1, middle // 2, 0], 0, places[-1])
            nearest[viable] = viable[exact[np.abs(places[:, None] - exact).argmin(axis=1)]]
        exact, place = np.unique(
            np.where(np.isin(nearest, own), own[0], nearest), return_inverse=True
        )
        added: Floats = self.probes.margins(singles[exact]) - margins[:, exact]
        return np.asarray(margins + added[:, place])

    def _try(self, x: Floats, tries: int = _TRIES) -> bool:
        """Whether one of the designs x (m, n) is a gain: the cheapest, or if mixed the first."""
        if self.is_mixed:
            return any(self._confirm(design) for design in itertools.islice(self._new(x), tries))
        before = self.best
        self._try_in_turn(x, tries, roughly=self.probes.is_second_order)
        # Second order can also relieve, so the nearest misses get their chance while that gains.
        while self.probes.is_second_order and len(x := self._cheaper(x)):
            margins = self.probes.margins(x, roughly=True).clip(-1e100)
            worst = (margins / (np.median(np.abs(margins), axis=1)[:, None] + 1e-100)).min(axis=0)
            x = x[np.argsort(-worst, kind="stable")[np.count_nonzero(worst >= 0) :]]
            misses, x = np.split(x, [_MISSES])
            if not self._try_in_turn(misses, tries, roughly=False):
                break
        return self.best is not before

    def _try_in_turn(self, x: Floats, tries: int, roughly: bool) -> bool:
        """From the cheapest, until one is a gain. Each that fails leaves probes for the others."""
        x, size = self._cheaper(x), 4 if self.probes.is_second_order else _BATCH
        while tries and len(x := self.probes.passing(x, True) if roughly else x):
            some, x = np.split(x, [size])
            while tries and len(some := self.probes.passing(some)):
                first, some = np.split(some, [1])
                for design in self._new(first):
                    tries -= 1
                    if self.probes.accept(design) and self._confirm(design):
                        return True
            size = min(2 * size, _BATCH)
        return False

    def _new(self, x: Floats) -> Iterator[Floats]:
        for design in x:
            if (key := design[self.is_discrete].tobytes()) not in self.tried:
                self.tried.add(key)
                yield design

    def _cheaper(self, x: Floats) -> Floats:
        """Than the best design, and in order of cost."""
        cost = self._cost(x)
        return x[np.argsort(cost, kind="stable")[: np.count_nonzero(cost < self.ceiling)]]

    def _confirm(self, x: Floats) -> bool:
        """Optimize the free variables, check every constraint, and keep the result if it gains."""
        start = self.task.named(x)
        task = replace(self.task, start=start, progress=None, fixed=frozenset(self.discrete))
        try:
            result = self._assessed(task) or solve_nested(task)
        except NO_VALUE:
            return False
        if not result.objective < self.ceiling:
            return False
        step = replace(result.history[-1], analyses=self._analyses())
        history = (*self.best.history, step) if self.best else (step,)
        sections = {name: x.labels[start[name]] for name, x in self.discrete.items() if x.labels}
        result = replace(result, analyses=step.analyses, seconds=time.perf_counter() - self.began)
        self.best = replace(result, history=history, sections=sections)
        self.ceiling = result.objective - _GAIN * abs(result.objective)
        if self.task.progress is not None:
            self.task.progress(replace(self.best, converged=False))
        return True

    def _assessed(self, task: Task) -> Result | None:
        """Plain margins at a fixed design need no screening, unless one is short by a rounding."""
        if self.is_mixed or any(r.target is not None for r in task.requirements):
            return None
        result = assess(task, task.start)
        return replace(result, method="ria") if result.converged else None

    def _cost(self, x: Floats) -> Floats:
        is_costed = [design.name in self.objective.graph.starts for design in self.designs]
        cost = batch(self.objective, x[:, is_costed], np.zeros(0))[0]
        return np.where(np.isfinite(cost), cost, np.inf)

    def _analyses(self) -> int:
        return self.work["analyses"] or self.work["evaluations"]

    def _vector(self, result: Result) -> Floats:
        return np.array([result.design[design.name] for design in self.designs])


def _end_if_unsettled(iterate: Result) -> None:
    if len(iterate.history) > _RELAXED_STEPS:
        raise ConvergenceError("The relaxation does not settle.")


def _values(design: Design, at: float) -> Floats:
    """A discrete variable's values, or a grid about `at` for a free one."""
    if isinstance(design, Discrete):
        return np.array(design.values)
    grid = at + (abs(at) or abs(design.start) or 1) * np.append(_GRID, 0)
    return np.unique(np.clip(grid, design.lower, design.upper))
