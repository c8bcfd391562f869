"""Finding a design that meets the constraints, or showing which of them cannot be met."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.linalg import block_diag

from betaframe.sensitivity import ConvergenceError
from betaframe.sensitivity.arrays import Flags, Floats

from .program import NO_VALUE, Program, Sample
from .qp import solve_qp

_MET = 1e-7  # a violation, as the relative change of the design that would mend it
_STEPS = 200  # of Levenberg and Marquardt, which takes some tens where there is a solution
_ROUNDS = 100  # each with further constraints in the working set


def restore(program: Program, x: Floats, rough: bool = False) -> Floats:
    """A feasible design; or with `rough`, one at which no constraint is lost.

    It is looked for near x, then among the earlier iterates, and then from other starts. If none
    leads to one, InfeasibleError tells of the design of least violation.
    """
    ends: list[tuple[Sample, Flags]] = []
    errors: list[Exception] = []
    for start in _starts(program, x):
        try:
            end, unmet = _descend(program, start, rough)
            if not unmet.any():
                program.sample(end.x)  # the objective must have a value, to go on from there
                return end.x
            ends.append((end, unmet))
        except NO_VALUE as error:
            errors.append(error)
    if not ends:
        raise errors[0]
    raise program.infeasible(*min(ends, key=lambda end: round(program.violations(end[0]).max(), 3)))


def _starts(program: Program, x: Floats) -> Iterator[Floats]:
    yield x
    for earlier in program.feasible:
        with suppress(*NO_VALUE):
            program.review(earlier, {})
            if not _unmet(program, program.constraints(earlier)).any():
                yield earlier
    yield from (start for start in program.other_starts() if (start != x).any())


def _unmet(program: Program, sample: Sample) -> Flags:
    return np.asarray(program.violations(sample) > 10 * _MET)


def _descend(program: Program, x: Floats, rough: bool) -> tuple[Sample, Flags]:
    """Least squares on the violations. It shares a conflict out, so all its parties are unmet."""
    for _ in range(_ROUNDS):
        here = program.constraints(x)
        lost = here.lost
        if rough and not lost:
            return here, np.zeros(len(here.c), bool)
        if lost or _unmet(program, here).any():
            here = _least_violation(program, x, rough=lost)
        x, unmet = here.x, _unmet(program, here)
        grown = program.review(x, dict.fromkeys(here.rows, 1.0))
        if not grown and (unmet.any() or not lost):
            return here, unmet
    raise ConvergenceError("The search for a feasible design finds ever more constraints to meet.")


def _least_violation(program: Program, x: Floats, rough: bool) -> Sample:
    """Levenberg-Marquardt steps within the bounds."""
    # The nudge takes the search off a stationary point of the violation, such as x = 0.
    nudge = np.random.default_rng(0).uniform(-1e-6, 1e-6, len(x))
    here = _try(program, x + nudge * np.where(x == 0, program.typical(), x), rough)
    here, damping, slow = here or program.constraints(x, rough), 1e-2, 0
    reach = here.row_norms(np.maximum(np.abs(x), program.typical()))
    weights = 1 / np.maximum(reach, np.abs(here.c) + 1e-300)
    for _ in range(_STEPS):
        if program.violations(here).max(initial=0) <= _MET or damping > 1e14 or slow == 5:
            break
        weights /= _misfit(here, weights) ** 0.5
        unit = np.maximum(np.abs(here.x), program.typical())
        m, n = here.jacobian.shape
        solution = solve_qp(
            block_diag(damping * np.eye(n), np.eye(m)),
            np.zeros(n + m),
            np.hstack([weights[:, None] * here.jacobian * unit, np.eye(m)]),
            weights * here.c,
            here.equality,
            np.append(np.maximum((program.lower - here.x) / unit, -10), np.full(m, -np.inf)),
            np.append(np.minimum((program.upper - here.x) / unit, 10), np.full(m, np.inf)),
        )
        there = None if solution is None else _try(program, here.x + unit * solution[0][:n], rough)
        if there is not None and (misfit := _misfit(there, weights)) <= 1:
            slow = slow + 1 if misfit > 1 - 1e-6 and damping < 1e-4 else 0
            here, damping = there, max(damping / 5, 1e-14)
            if not rough:
                program.accept(here)
        else:
            damping *= 8
    return here


def _misfit(sample: Sample, weights: Floats) -> float:
    return float(np.sum((weights * sample.shortfall) ** 2))


def _try(program: Program, x: Floats, rough: bool) -> Sample | None:
    try:
        there = program.constraints(np.clip(x, program.lower, program.upper), rough)
    except NO_VALUE:
        return None
    return None if there.lost else there
