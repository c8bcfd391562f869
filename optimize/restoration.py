"""Finding a design that meets the constraints, or showing which of them cannot be met."""

import numpy as np
from scipy.linalg import block_diag

from betaframe.sensitivity import ConvergenceError, DomainError
from betaframe.sensitivity.arrays import Floats

from .program import Program, Sample
from .qp import solve_qp

_MET = 1e-7


def restore(program: Program, x: Floats, rough: bool = False) -> Floats:
    """A feasible design near x, by least squares on the violations; or InfeasibleError.

    Least squares shares a conflict out among its constraints, so all of them are named.
    """
    while True:
        # The nudge takes the search off a stationary point of the violation, such as x = 0.
        nudge = (
            1e-6
            * np.where(x == 0, program.typical(), x)
            * np.random.default_rng(0).uniform(-1, 1, len(x))
        )
        here = _least_violation(program, np.clip(x + nudge, program.lower, program.upper), rough)
        x, unmet = here.x, program.violations(here) > 10 * _MET
        if not unmet.any():
            return x
        if not program.review(x, dict.fromkeys(here.rows, 1.0)):
            raise program.infeasible(here, unmet)


def _least_violation(program: Program, x: Floats, rough: bool) -> Sample:
    """Levenberg-Marquardt steps within the bounds."""
    here, damping, slow = program.sample(x, rough), 1e-2, 0
    reach = np.linalg.norm(here.jacobian * np.maximum(np.abs(x), program.typical()), axis=1)
    weights = 1 / np.maximum(reach, np.abs(here.c) + 1e-300)
    for _ in range(200):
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
        return program.sample(np.clip(x, program.lower, program.upper), rough)
    except (DomainError, ConvergenceError):
        return None
