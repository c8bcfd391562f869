"""JOINT 5 (Streicher and Rackwitz, section 4): Pshenichnyj's linearization method.

The Hessian of the Lagrangian is the identity throughout. How well that fits depends on the units
of the variables, which the paper leaves open; here they are chosen afresh at each iterate.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from betaframe.sensitivity import ConvergenceError
from betaframe.sensitivity.arrays import Floats

from .driver import NOISY, is_optimal
from .program import NO_VALUE, Multipliers, Program, Sample
from .qp import solve_qp

MAX_ITERATIONS = 3000
_BISECTIONS = 12
_PATIENCE = 60  # iterations in which the steps do not get shorter
_DELTA, _GAMMA, _R0 = 0.25, 1.5, 1e3  # δ, γ and r⁰ of the paper
_MOVE_LIMIT = 0.7  # times a variable's size


@dataclass(frozen=True)
class _Step:
    d: Floats  # (n,) in the variables' own units
    multipliers: Floats  # (m,) in the objective's units
    q: float  # the share of the violations that the step leaves


def joint5(program: Program) -> tuple[Sample, Multipliers]:
    """A Kuhn-Tucker point and its multipliers."""
    here = program.sample(program.start)
    first_cost = cost = _shape(program, here)[1]
    r, shortest, idle = _R0, np.inf, 0
    for _ in range(MAX_ITERATIONS):
        shape = _shape(program, here)[0]
        metric = cost * shape  # in the units 1/√metric, it is the identity
        step = _direction(program, here, metric, cost * r)
        multipliers = dict(zip(here.rows, step.multipliers, strict=True))
        if is_optimal(program, here, step.multipliers, min(abs(here.f), first_cost)):
            return here, multipliers
        length = step.d**2 @ metric + 1e-300
        shortest, idle = (length, 0) if length < shortest / 2 else (shortest, idle + 1)
        if idle > _PATIENCE and here.blocks:  # new design points or Hessians may help
            raise ConvergenceError("JOINT 5 makes no headway.")
        there, share = _bisect(program, here, step, metric) if step.q < 0.999 else (None, 0.0)
        if there is None:
            floor = program.noise_floor(here, first_cost)
            if is_optimal(program, here, step.multipliers, floor, NOISY):
                return here, multipliers
            raise ConvergenceError("JOINT 5 is stuck at a design that is not optimal.")
        program.accept(there)
        pull = step.multipliers @ here.jacobian @ step.d / (1 - step.q)
        r = float(np.clip(pull**2 / length / cost, _R0, 1e3 * _R0))  # eq. (4.5), kept finite
        if not step.q:  # otherwise the multipliers are those of r, and not of the problem
            cost = _cost_unit(here, there, step, shape, cost, share)
        here = there
    raise ConvergenceError(f"JOINT 5 did not converge in {MAX_ITERATIONS} iterations.")


def _blocks(here: Sample) -> Iterator[tuple[slice, slice]]:
    """The rows and the variables of each design point."""
    row, column = len(here.c) - sum(here.blocks), len(here.x) - sum(here.blocks)
    for size in here.blocks:
        yield slice(row, row + size), slice(column, column + size)
        row, column = row + size, column + size


def _shape(program: Program, here: Sample) -> tuple[Floats, float]:
    """The likely curvature (n,) along each variable in multiples of a cost, and that cost.

    Sizing constraints go as 1/x, and the cost of failure as exp(−β²/2).
    """
    sizes = program.spans(here.x)
    slopes = np.abs(here.gradient * sizes)
    for _, u in _blocks(here):
        slopes[u] = np.linalg.norm(here.gradient[u])
    cost = float(slopes.max()) or abs(here.f) or 1.0
    shape = 2 * np.maximum(slopes / cost, 0.1) / sizes**2
    for _, u in _blocks(here):
        shape[u] = slopes[u] / cost * max(1.0, float(np.linalg.norm(here.x[u]))) + 1e-4
    return shape, cost


def _cost_unit(
    here: Sample, there: Sample, step: _Step, shape: Floats, old: float, share: float
) -> float:
    """That in which the Lagrangian had a curvature of 1 along the `share` of the step taken."""
    s = there.x - here.x
    pull = step.multipliers @ there.jacobian - step.multipliers @ here.jacobian
    turn = there.gradient - here.gradient - pull
    least = old / 4 if share == 1 else old / (2 * share)
    return max(least, min(float(s @ turn / (s**2 @ shape + 1e-300)), 100 * old))


def _direction(program: Program, here: Sample, metric: Floats, r: float) -> _Step:
    """The subproblem (4.3), or the extended one (4.4) if the linearized constraints conflict.

    The Kuhn-Tucker rows of the design points are solved first, for du = B dp + (1 − q) a. So they
    are retained whatever else is active, and only the design variables are left to the QP.
    """
    n, m, J = len(here.x) - sum(here.blocks), len(here.c) - sum(here.blocks), here.jacobian
    B, a = np.eye(len(here.x), n), np.zeros(len(here.x))
    try:
        for rows, u in _blocks(here):
            solved = np.linalg.solve(J[rows, u], -np.column_stack([J[rows, :n], here.c[rows]]))
            B[u], a[u] = solved[:, :n], solved[:, n]
    except np.linalg.LinAlgError:
        raise ConvergenceError("JOINT 5 met a design point that is not isolated.") from None
    reach = _MOVE_LIMIT * program.spans(here.x)
    lower = np.append(np.maximum(program.lower - here.x, -reach)[:n], 0.0)
    upper = np.append(np.minimum(program.upper - here.x, reach)[:n], 1.0)

    T = np.column_stack([B, -a])  # d = T (dp, q) + a
    H, g = T.T @ (metric[:, None] * T), (here.gradient + metric * a) @ T
    H[n, n] += r
    A, c, equality = J[:m] @ T, here.c[:m] + J[:m] @ a, here.equality[:m]
    A[:, n] -= np.where(here.shortfall > 0, here.c, 0.0)[:m]
    solution = solve_qp(H[:n, :n], g[:n], A[:, :n], c, equality, lower[:n], upper[:n])
    if solution is None and (solution := solve_qp(H, g, A, c, equality, lower, upper)) is None:
        raise ConvergenceError("JOINT 5 cannot solve its subproblem.")
    z = np.append(solution[0], 0.0)[: n + 1]
    d, multipliers = T @ z + a, np.append(solution[1], np.zeros(len(here.c) - m))
    unbalanced = here.gradient + metric * d - solution[1] @ J[:m]
    for rows, u in _blocks(here):
        multipliers[rows] = np.linalg.solve(J[rows, u].T, unbalanced[u])
    return _Step(d, multipliers, float(z[n]))


def _bisect(
    program: Program, here: Sample, step: _Step, metric: Floats
) -> tuple[Sample | None, float]:
    """Halve the step until f + t max|h| has fallen by δ α |d|², eq. (4.9)."""
    # The unit of each row is free too. Rows that fix the direction of a design point get a common
    # one, in which their multipliers add up to those of the others: the error of their
    # Jacobian, which needs the Hessian of g, then counts only as far as the optimum depends on it.
    norms = here.row_norms(1 / np.sqrt(metric)) + 1e-300
    directional, prices = np.zeros(len(here.c), bool), np.abs(step.multipliers) * norms
    for rows, _ in _blocks(here):
        aside = slice(rows.start + 1, rows.stop)
        directional[aside] = True
        # A point that lies aside changes beta in second order.
        prices[aside] += np.abs(step.multipliers[rows.start] * here.c[aside]) * norms[aside]
    totals = np.where(directional, prices[directional].sum(), prices[~directional].sum())
    weights = 2 * _GAMMA * totals / norms

    def descent(at: Sample) -> float:
        return at.f + float((weights * at.shortfall).max(initial=0))

    level, fall, share = descent(here), _DELTA * (step.d**2 @ metric), 1.0
    noise = 1e-13 * abs(level)
    for _ in range(_BISECTIONS):
        try:
            there = program.sample(program.moved(here.x, share * step.d, program.sizes(here.x)))
            if not there.lost and descent(there) <= level - share * fall + noise:
                if (there.x == here.x).all():
                    break
                program.review(there.x, dict(zip(here.rows, step.multipliers, strict=True)))
                return there, share
        except NO_VALUE:
            pass
        share /= 2
    return None, 0.0
