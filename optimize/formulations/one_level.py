"""The one-level approach (Kuschel and Rackwitz 2000; Streicher and Rackwitz): runs and restarts."""

from dataclasses import dataclass

import numpy as np

from betaframe.reliability.time_variant import Outcrossing
from betaframe.sensitivity import ConvergenceError
from betaframe.sensitivity.arrays import Floats

from ..nlp import NO_VALUE, NOISY, Multipliers, Program, Sample, Sqp, is_optimal, joint5, restore
from ..result import Result
from ..task import Task
from .joint import JointProgram, Outdated
from .nested import NestedProgram, Solver

_MAX_RUNS = 100
_MAX_STALLS = 4  # runs in a row that get nowhere
_ROUGH = 1e4  # times the usual tolerance on the slope of the Lagrangian


@dataclass(frozen=True)
class OneLevel:
    """A variant of the method. `hessian` says how the second derivatives of g are taken.

    zero        never; exact for beta and pf, but it leaves out how alpha changes a rate
    numerical   at every point
    reiterated  zero in the first run, then fixed at the start of each further run
    """

    name: str
    hessian: str
    solver: Solver[Program] = joint5

    def __call__(self, task: Task) -> Result:
        return NestedProgram.solve(task, self.name, self.optimize)

    def optimize(self, nested: NestedProgram) -> tuple[Sample, Multipliers]:
        """The confirmed optimum as a sample of `nested`, and its multipliers."""
        design, reiterating, stalls = nested.start, False, 0
        for _ in range(_MAX_RUNS):
            try:
                program = self._formulate(nested, design, reiterating)
            except NO_VALUE:
                program = self._formulate(nested, restore(nested, design), reiterating)
            began = program.design
            try:
                sample, multipliers = self.solver(program)
            except Outdated as outdated:
                program.hand_back()
                design = outdated.design
                continue
            except NO_VALUE as error:
                for row in program.unknown_of:
                    row.resume_from(None)  # its point may have become a saddle
                design = restore(nested, program.design)  # it names constraints that cannot be met
                if optimum := _nested_optimum(nested, design):
                    return optimum
                stalls = 0 if _apart(nested, design, began, 1e-6) else stalls + 1
                if stalls > _MAX_STALLS:
                    raise ConvergenceError(f"{error} {self._advice}") from error
                reiterating = self.hessian == "reiterated"
                continue
            program.hand_back()
            design = sample.x[: len(design)]
            settled = reiterating and not _apart(nested, design, began, 1e-4)
            if self.hessian == "reiterated" and _depends_on_alpha(program) and not settled:
                reiterating = True
                continue
            if exact := _confirmed(nested, program.outer(sample)):
                # A run can also end at a fold, where a design point ceases to exist.
                prices = np.array([multipliers[row] for row in exact.rows])
                floor = nested.noise_floor(exact, abs(nested.history.iterations[0].objective))
                if not program.unknowns or is_optimal(nested, exact, prices, floor, _ROUGH):
                    return exact, multipliers
                if self.hessian == "zero" and _depends_on_alpha(program):
                    raise ConvergenceError(
                        "The optimum depends on how alpha turns with the design, which a zero "
                        "Hessian cannot see. Use the method 'one-level' or 'ria'."
                    )
        raise ConvergenceError(
            f"The design points did not settle in {_MAX_RUNS} runs. {self._advice}"
        )

    def _formulate(self, nested: NestedProgram, design: Floats, reiterating: bool) -> JointProgram:
        nested.review(design, {})
        program = JointProgram(nested, design, self.hessian == "numerical")
        if any(row.lost for row in program.rows):
            design = restore(nested, design)
            nested.working_set.renew(design, nested.sizes(design))  # each row adds k unknowns
            program = JointProgram(nested, design, program.curved)
        if reiterating:
            for unknown in program.unknowns:
                unknown.differentiate(program.start)
        program.accept(program.sample(program.start))
        return program

    @property
    def _advice(self) -> str:
        curved = "A limit state may be too curved for a zero Hessian: try 'one-level' or 'ria'."
        return curved if self.hessian == "zero" else "Try another start, or the method 'ria'."


def _apart(program: Program, a: Floats, b: Floats, tolerance: float) -> bool:
    return bool((np.abs(a - b) > tolerance * program.sizes(a)).any())


def _depends_on_alpha(program: JointProgram) -> bool:
    """If only betas enter, the Hessian changes the path of a run but not its end."""
    return any(isinstance(measure.node, Outcrossing) for measure in program.measures)


def _nested_optimum(nested: NestedProgram, design: Floats) -> tuple[Sample, Multipliers] | None:
    """A run can stall at the optimum itself, if its design points do not come to rest there."""
    here = nested.sample(design)
    step, floor = Sqp(nested, here).direction(here), abs(here.f)
    if step and is_optimal(nested, here, step.multipliers, floor, NOISY) and nested.confirm(design):
        return here, dict(zip(here.rows, step.multipliers, strict=True))
    return None


def _confirmed(nested: NestedProgram, end: Sample) -> Sample | None:
    """The end of a run as nested FORM sees it; None if its points are not the nearest ones.

    The conditions also hold at a saddle or a farthest point. Searches from the origin tell.
    """
    before = nested.history.work.copy()
    if not nested.confirm(end.x):
        return None
    exact = nested.sample(end.x)
    if list(exact.rows) != list(end.rows):
        return None
    if abs(exact.f - end.f) > 1e-6 * (abs(end.f) + np.abs(end.gradient * end.x).max()):
        return None
    if (np.abs(exact.c - end.c) > 1e-6 * (nested.reach(end) + np.abs(end.c))).any():
        return None
    nested.history.confirming = nested.history.work - before
    return exact
