"""The optimization loop: steps, the test for optimality, and what to do when a step fails."""

import numpy as np

from betaframe.sensitivity import ConvergenceError
from betaframe.sensitivity.arrays import Floats

from .program import Multipliers, Program, Sample
from .restoration import restore
from .sqp import Sqp

MAX_ITERATIONS = 600
_FEASIBLE = 1e-8  # a violation, as the relative change of the design that would mend it
_STATIONARY = 1e-6  # the Lagrangian's slope, against the terms that cancel in it
NOISY = 100  # both tolerances grow by this once no step at all lowers the merit


def minimize(program: Program) -> tuple[Sample, Multipliers]:
    """A Kuhn-Tucker point at which every constraint has been confirmed, and its multipliers."""
    here = program.sample(program.start)
    program.accept(here)
    sqp = Sqp(program, here)
    first_cost, retries, rescues = sqp.cost, 0, 0
    for _ in range(MAX_ITERATIONS):
        step = None if here.lost else sqp.direction(here)
        floor = min(abs(here.f), first_cost)
        optimal = step is not None and is_optimal(program, here, step.multipliers, floor)
        there = None
        if step is not None and not optimal and step.relaxation < 0.9 and sqp.idle < 5:
            there = sqp.search(here, step)
        multipliers = {} if step is None else dict(zip(here.rows, step.multipliers, strict=True))

        if step is not None and there is not None:
            if program.review(there.x, multipliers) and retries < 3:
                # The step ran into a constraint that it did not know of: take it again.
                here, retries = program.sample(here.x), retries + 1
                continue
            sqp.update(here, there, step)
            here, retries = program.sample(there.x), 0
            program.accept(here)
            if (np.abs(here.x) > 1e15 * program.typical()).any():
                raise ConvergenceError("The objective falls without limit: add bounds.")
            fallen = program.steep and 10 * abs(here.f) < abs(sqp.first.f)
            if fallen or (np.abs(here.x) > 100 * sqp.unit).any():
                sqp = Sqp(program, here)  # its scales are out of date
            continue

        if not optimal:
            if program.violations(here).max(initial=0) > NOISY * _FEASIBLE:
                if (rescues := rescues + 1) > 8:
                    raise _stuck(sqp)
                here = program.sample(restore(program, here.x, rough=here.lost))
                sqp = Sqp(program, here)
                continue
            if (np.abs(here.x - sqp.first.x) > 1e-6 * sqp.unit).any():
                sqp = Sqp(program, here)  # the Hessian estimate may be at fault: start afresh
                continue
            floor = program.noise_floor(here, first_cost)
            if step is None or not is_optimal(program, here, step.multipliers, floor, NOISY):
                raise _stuck(sqp)
        if program.confirm(here.x):
            return here, multipliers
        here, sqp.idle = program.sample(here.x), 0
    raise ConvergenceError(
        f"The optimizer did not converge in {MAX_ITERATIONS} iterations. Try a start nearer the "
        "optimum or tighter bounds, and check that the functions are smooth."
    )


def is_optimal(program: Program, here: Sample, u: Floats, floor: float, slack: float = 1.0) -> bool:
    """The Kuhn-Tucker conditions with multipliers u (m,), in a form that no units change.

    A variable's slope is negligible if its terms cancel, or if it is tiny beside the effect of
    the most important variable, or beside `floor`, a size of the objective.
    """
    sizes = program.sizes(here.x)
    gaps = np.where(u != 0, np.abs(here.c), here.shortfall)
    if (gaps > slack * _FEASIBLE * np.linalg.norm(here.jacobian * sizes, axis=1)).any():
        return False
    slopes: Floats = here.gradient - u @ here.jacobian
    slopes[(here.x <= program.lower) & (slopes > 0) | (here.x >= program.upper) & (slopes < 0)] = 0
    terms = np.abs(here.gradient) + np.abs(u) @ np.abs(here.jacobian)
    tiny = 0.1 * max(floor, (terms * np.abs(here.x)).max()) / np.maximum(sizes, program.typical())
    return bool((np.abs(slopes) <= slack * _STATIONARY * np.maximum(terms, tiny)).all())


def _stuck(sqp: Sqp) -> ConvergenceError:
    advice = (
        f"Its steps run into this: {sqp.obstacle} Add a bound or constraint that keeps it away."
        if sqp.obstacle
        else "The functions may have a jump, a kink or noise here, or a gradient given to "
        "Function may be wrong: try check_gradient, or another start."
    )
    error = ConvergenceError(f"The optimizer is stuck at a design that is not optimal. {advice}")
    error.__cause__ = sqp.obstacle
    return error
