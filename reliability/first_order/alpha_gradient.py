"""How a design point turns when the design changes. This takes second derivatives of g."""

from collections.abc import Callable, Sequence

import numpy as np

from betaframe.sensitivity import ConvergenceError
from betaframe.sensitivity.arrays import Floats, Ints

from .points import Point

_STEP = 1e-3  # in standard deviations: long enough for a gradient that is itself a difference
_TOLERANCE = 1e-7  # of the greatest seed. The differences are no better.


def alpha_pullback(
    linearize: Callable[[Ints, Floats], Sequence[Point]], points: Sequence[Point], seeds: Floats
) -> Floats:
    """Σ seed · dα/d design (designs,) over some design `points`, for `seeds` (points, normals).

    `linearize` takes the places of some of these modes, and a row of u for each.

    With P = I − α αᵀ, H = ∇∇g/|∇g| and G = ∂∇g/∂design / |∇g|, the point u = β α obeys

        (I + β P H P) dα = −P (H α dβ + G d design).

    The matrix is positive definite at a nearest point, and close to I. Conjugate gradients solve
    its adjoint in a few products with H, however many variables there are.
    """
    u, alpha = np.array([x.u for x in points]), np.array([x.alpha for x in points])
    beta, slope = np.array([(x.beta, x.slope) for x in points]).T[:, :, None]
    by_beta, total = np.array([x.beta_gradient for x in points]), np.zeros(len(points[0].by_design))
    residual = seeds - _dots(seeds, alpha) * alpha
    direction, k = residual.copy(), np.arange(len(points))
    negligible = _TOLERANCE**2 * _dots(seeds, seeds).max()
    for _ in range(2 * seeds.shape[1] + 20):
        squares = _dots(residual, residual)
        if not len(k := np.flatnonzero(squares > negligible)):
            return total
        along = direction[k]
        length = np.sqrt(_dots(along, along))
        step = _STEP / length * along
        around = linearize(np.tile(k, 2), np.vstack([u[k] + step, u[k] - step]))
        bent, mixed = (
            np.subtract(*np.split(np.array(slopes), 2)) * length / (2 * _STEP * slope[k])
            for slopes in ([x.by_u for x in around], [x.by_design for x in around])
        )
        across = _dots(bent, alpha[k])
        image = along + beta[k] * (bent - across * alpha[k])
        if ((curvature := _dots(along, image)) <= 0).any():
            k = k[curvature[:, 0] <= 0]
            break
        share = squares[k] / curvature
        total -= (share * (across * by_beta[k] + mixed)).sum(axis=0)
        residual[k] -= share * image
        direction[k] = residual[k] + _dots(residual[k], residual[k]) / squares[k] * along
    raise ConvergenceError(
        "The design point is not an isolated nearest point of a smooth limit state, so its "
        "direction has no derivative. Check g for a symmetry, a corner or noise there.",
        points[k[0]],
    )


def _dots(a: Floats, b: Floats) -> Floats:
    """(rows, 1)"""
    return np.asarray((a * b).sum(axis=1, keepdims=True))
