"""The quadratic subproblem, solved by daqp and checked here."""

import math

import daqp
import numpy as np

from betaframe.sensitivity.arrays import Flags, Floats
from betaframe.sensitivity.batch import all_finite

_FAR = 1e30  # daqp's infinity


def solve_qp(
    hessian: Floats,
    gradient: Floats,
    jacobian: Floats,
    c: Floats,
    equality: Flags,
    lower: Floats,
    upper: Floats,
) -> tuple[Floats, Floats] | None:
    """min ½ pᵀ H p + gᵀ p with c + J p >= 0 (= 0 for an equality) and lower <= p <= upper.

    Returns p (n,) and the multipliers (m,), or None if there is no solution that passes the
    Kuhn-Tucker conditions. daqp can report success on badly scaled or non-finite input.
    """
    unit, n = hessian.diagonal() ** -0.5, len(gradient)  # daqp's tolerances are absolute
    H, g, J = hessian * (unit * unit[:, None]), gradient * unit, jacobian * unit
    norms = np.sqrt(np.vecdot(J, J))
    if not (all_finite(H) and math.isfinite(g.dot(g) + norms.dot(norms) + c.dot(c))):
        return None
    if np.count_nonzero(is_flat := norms <= 1e-20 * np.abs(c)):
        if (np.where(equality, np.abs(c), -c)[is_flat] > 0).any():
            return None
        norms[is_flat], equality = np.inf, equality & ~is_flat
    A, limits = J / norms[:, None], -c / norms
    # The step too is scaled to ones, as far as its size can be told beforehand.
    size = np.concatenate([g, -g, limits, -limits[equality]]).max() or 1.0
    low = np.maximum(np.concatenate([lower / unit, limits]) / size, -_FAR)
    high = np.concatenate([upper / unit, np.where(equality, limits, np.inf)])
    g, high = g / size, np.minimum(high / size, _FAR)
    for tolerance in (1e-12, 1e-9):
        sense = np.zeros(len(low), np.intc)
        p, _, flag, info = daqp.solve(H, g, A, high, low, sense, primal_tol=tolerance)
        if flag > 0 and _is_solution(H, g, A, low, high, p, info["lam"]):
            return (size * unit * p).clip(lower, upper), -size * info["lam"][n:] / norms
    return None


def solve_from_bounds(
    hessian: Floats,
    gradient: Floats,
    jacobian: Floats,
    c: Floats,
    equality: Flags,
    lower: Floats,
    upper: Floats,
    multipliers: Floats,
) -> tuple[Floats, Floats] | None:
    """The same, without the variables that earlier `multipliers` press against their bounds, as
    long as the solution does so too. In sizing, those are often most of them."""
    p, u, slopes, count = np.zeros(len(lower)), multipliers, gradient, 0
    is_low, is_high, is_held = lower == 0, upper == 0, np.ones(len(lower), bool)
    while True:
        slopes = slopes - u @ jacobian
        is_held &= is_low & (slopes >= 0) | is_high & (slopes <= 0)
        if len(free := (~is_held).nonzero()[0]) == count > 0:
            return p, u
        if 0 < (count := len(free)) < len(p):
            rows = hessian.take(free, 0)
            parts = rows.take(free, 1), gradient[free], jacobian.take(free, 1)
            if solution := solve_qp(*parts, c, equality, lower[free], upper[free]):
                (p[free], u), slopes = solution, gradient + solution[0] @ rows
                continue
        return solve_qp(hessian, gradient, jacobian, c, equality, lower, upper)


def _is_solution(
    H: Floats, g: Floats, A: Floats, low: Floats, high: Floats, p: Floats, duals: Floats
) -> bool:
    values, n = np.concatenate([p, A @ p]), len(p)
    length, prices = np.abs(p).max(), np.abs(duals)
    slack, scale = 1e-8 * (1 + length), np.abs(g).max() + prices.max() + length
    above, below = values - low, high - values
    off_bound = np.where(duals > 0, below, above)[prices > 1e-9 * scale]
    residual = H @ p + g + duals[:n] + duals[n:] @ A
    excess = [np.abs(residual) - 1e-7 * scale + slack, -above, -below, off_bound / 100]
    return bool(np.concatenate(excess).max() <= slack)
