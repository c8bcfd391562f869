"""The optimization loop: steps, the test for optimality, and what to do when a step fails."""

from dataclasses import replace

import numpy as np

from betaframe.sensitivity import ConvergenceError
from betaframe.sensitivity.arrays import Floats

from .program import NO_VALUE, Multipliers, Program, Sample
from .restoration import restore
from .sqp import Sqp, Step

MAX_ITERATIONS = 600
_FEASIBLE = 1e-8  # a violation, as the relative change of the design that would mend it
NOISY = 100  # both tolerances grow by this once no step at all lowers the merit
_MENDING = 3.0  # times the worst violation: a move limit within which all can be mended
_CLOSE = 1e-4  # as a relative change of the design: the reach of a kink
_UNBOUNDED = 1e15  # times its typical size: a variable that has grown so much will not stop
_RESCALE = 10  # a fall of the cost, or the square root of a growth of x, that outdates the scales
_RETAKES = 3  # of one step, each time with the violated constraints that it has run into
_RESTORATIONS = 8  # a run that needs more is going round in circles
_IDLE_STEPS = 5  # in a row that gain no more than rounding errors
_FIRST_STRIDE = 0.1  # for which the start is sampled
_MOST_RELAXED = 0.9  # a step that leaves more of the violations is not worth taking


def minimize(program: Program) -> tuple[Sample, Multipliers]:
    """A Kuhn-Tucker point at which every constraint has been confirmed, and its multipliers."""
    run = _Run(program)
    for _ in range(MAX_ITERATIONS):
        step = None if run.here.lost else run.sqp.direction(run.here)
        if not run.is_optimal(step):
            step = step and run.cut_short(step)
            if run.take(step) or run.sharpen() or run.restore_feasibility() or run.reset_hessian():
                continue
            if (step := run.optimal_within_noise()) is None:
                raise run.stuck()
        if program.confirm(run.here.x):
            return run.here, run.multipliers(step)
        run.resample(_FEASIBLE)
    raise run.stuck(
        f"The optimizer did not converge in {MAX_ITERATIONS} iterations.",
        "Try another start or tighter bounds, and check that the functions are smooth.",
    )


class _Run:
    """The iterate `here`, and the ways to move on from it. Each says whether it has helped."""

    def __init__(self, program: Program) -> None:
        self.program, self.retakes, self.restorations = program, 0, 0
        self.here = self._sample(program.start, _FIRST_STRIDE)
        program.accept(self.here)
        self.sqp = Sqp(program, self.here)
        self.first_cost = self.sqp.cost

    def multipliers(self, step: Step | None) -> Multipliers:
        return {} if step is None else dict(zip(self.here.rows, step.multipliers, strict=True))

    def is_optimal(self, step: Step | None) -> bool:
        if step and self._gains_nothing(step):
            return bool(self.program.violations(self.here).max(initial=0) <= _FEASIBLE)
        floor = min(abs(self.here.f), self.first_cost)
        slack = NOISY if self.sqp.idle >= _IDLE_STEPS else 1.0
        return bool(step and is_optimal(self.program, self.here, step.multipliers, floor, slack))

    def cut_short(self, step: Step) -> Step:
        """Where there is nothing left to gain, a step goes only as far as the violations need."""
        if not self._gains_nothing(step):
            return step
        short = self.sqp.direction(self.here, _MENDING * self.program.violations(self.here).max())
        return step if short is None or short.relaxation else short

    def optimal_within_noise(self) -> Step | None:
        """Multipliers that show it, once no step helps.

        A constraint may have a kink that no branch shows. So its gradients at the trial points
        close by count as well as its own (Lewis and Overton 2013).
        """
        program, here = self.program, self.here
        close = _CLOSE * program.sizes(here.x)
        samples = [x for x in self.sqp.tried if list(x.rows) == list(here.rows)]
        samples = [here, *(x for x in samples if (np.abs(x.x - here.x) <= close).all())]
        is_binding = here.c <= NOISY * _FEASIBLE * program.reach(here)
        binding = np.flatnonzero(is_binding & ~here.equality)
        owners = np.concatenate([np.arange(len(here.c)), *[binding] * (len(samples) - 1)])
        bundle = replace(
            here,
            rows=[*here.rows, *[None] * (len(owners) - len(here.c))],
            c=here.c[owners],
            jacobian=np.vstack([here.jacobian, *(x.jacobian[binding] for x in samples[1:])]),
            equality=here.equality[owners],
            errors=0.0,
        )
        step = Sqp(program, here).direction(bundle)  # a kink has spoilt the learnt curvature
        floor = program.noise_floor(here, self.first_cost)
        if step is None or not is_optimal(program, bundle, step.multipliers, floor, NOISY):
            return None
        return step._replace(multipliers=np.bincount(owners, step.multipliers).astype(float))

    def take(self, step: Step | None) -> bool:
        """A line search on the working set, and then a look at the other constraints."""
        program, sqp, here = self.program, self.sqp, self.here
        if step is None or step.relaxation >= _MOST_RELAXED or sqp.idle >= _IDLE_STEPS:
            return False
        if (there := sqp.search(here, step)) is None:
            return False
        stride = float(np.abs(s := sqp.between(here, there.x)).max())
        try:
            if program.review(there.x, self.multipliers(step)) and self.retakes < _RETAKES:
                self.retakes += 1
                self.resample(stride)
                return True
            reviewed = program.trial(there.x, 1.01 * stride)
        except NO_VALUE as error:
            reviewed, sqp.obstacle = None, error
        if reviewed is None or reviewed.lost:
            if not sqp.shorten(here, there.x):
                return False
            self.resample(stride / 3)
            return True
        sqp.update(here, there, step, s)
        self._accept(reviewed)
        return True

    def sharpen(self) -> bool:
        """The errors of a trial may be at fault."""
        stride, self.sqp.doubtful = self.sqp.doubtful, 0.0
        if is_inexact := bool(stride or np.any(self.here.errors)):
            self.program.coarseness /= 3
            self.resample(stride)
        return is_inexact

    def restore_feasibility(self) -> bool:
        here = self.here
        if not here.lost and self.program.violations(here).max(initial=0) <= NOISY * _FEASIBLE:
            return False
        if (restorations := self.restorations + 1) > _RESTORATIONS:
            raise self.stuck()
        self.here = self.program.sample(restore(self.program, here.x, rough=here.lost))
        self.sqp, self.restorations = Sqp(self.program, self.here), restorations
        return True

    def reset_hessian(self) -> bool:
        """Its estimate may be at fault, if it has been built up over any distance."""
        if not (np.abs(self.here.x - self.sqp.first.x) > 1e-6 * self.sqp.unit).any():
            return False
        tried, self.sqp = self.sqp.tried, Sqp(self.program, self.here)
        self.sqp.tried = tried
        return True

    def resample(self, stride: float = 0.0) -> None:
        """The same design, with the working set as it is now."""
        self.here, self.sqp.idle = self._sample(self.here.x, stride), 0

    def stuck(
        self,
        what: str = "The optimizer is stuck at a design that is not optimal.",
        advice: str = "The functions may have a jump, a kink or noise here, or a gradient given "
        "to Function may be wrong: try check_gradient, or another start.",
    ) -> ConvergenceError:
        if obstacle := self.sqp.obstacle:
            advice = (
                f"Its steps run into this: {obstacle} Add a bound or constraint that keeps it away."
            )
        error = ConvergenceError(f"{what} {advice}")
        error.__cause__ = obstacle
        return error

    def _gains_nothing(self, step: Step) -> bool:
        """Schittkowski's test: |∇f · p| + Σ |u c| is within the program's accuracy.

        The slopes must roughly cancel too, since a move limit or a poor Hessian can keep p short.
        """
        program, here, u, size = self.program, self.here, step.multipliers, abs(self.here.f)
        if not program.accuracy or step.relaxation:
            return False
        gain = abs(step.at.gradient.dot(step.p)) * self.sqp.cost + np.abs(u * here.c).sum()
        if gain > program.accuracy * size:
            return False
        return is_optimal(
            program, replace(here, c=0 * here.c), u, min(size, self.first_cost), NOISY
        )

    def _sample(self, x: Floats, stride: float) -> Sample:
        """At x if all its rows have a value there, and otherwise at a design where they have."""
        try:
            return self.program.trial(x, stride)
        except NO_VALUE:
            return self.program.sample(restore(self.program, x, rough=True))

    def _accept(self, here: Sample) -> None:
        program, sqp = self.program, self.sqp
        self.here, self.retakes = here, 0
        program.accept(here)
        if np.count_nonzero((size := np.abs(here.x)) > _UNBOUNDED * program.typical()):
            raise ConvergenceError("The objective falls without limit: add bounds.")
        fallen = program.steep and _RESCALE * abs(here.f) < abs(sqp.first.f)
        if fallen or sqp.is_degenerate or np.count_nonzero(size > _RESCALE**2 * sqp.unit):
            self.sqp = Sqp(program, here)  # its scales or its Hessian are out of date


def is_optimal(program: Program, here: Sample, u: Floats, floor: float, slack: float = 1.0) -> bool:
    """The Kuhn-Tucker conditions with multipliers u (m,), in a form that no units change.

    A variable's slope is negligible if its terms cancel, or if it is tiny beside the effect of
    the most important variable, or beside `floor`, a size of the objective.
    """
    gaps = np.where(u, np.abs(here.c), here.shortfall)
    if np.count_nonzero(gaps > slack * _FEASIBLE * program.reach(here)):
        return False
    slopes: Floats = here.gradient - u @ here.jacobian
    slopes[(here.x <= program.lower) & (slopes > 0) | (here.x >= program.upper) & (slopes < 0)] = 0
    terms = np.abs(here.gradient) + np.abs(u) @ np.abs(here.jacobian)
    sizes = np.maximum(program.sizes(here.x), program.typical())
    tiny = 0.1 * max(floor, (terms * np.abs(here.x)).max()) / sizes
    return bool((np.abs(slopes) <= slack * program.stationarity * np.maximum(terms, tiny)).all())
