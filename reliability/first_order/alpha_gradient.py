"""How a design point turns when the design changes. This takes second derivatives of g."""

from collections.abc import Callable

import numpy as np

from betaframe.sensitivity import ConvergenceError
from betaframe.sensitivity.arrays import Floats

from .points import Point

_STEP = 1e-3  # in standard deviations: long enough for a gradient that is itself a difference


def alpha_pullback(linearize: Callable[[Floats], Point], point: Point, seed: Floats) -> Floats:
    """seed · dα/d design (designs,) at a design point, for `seed` (normals,).

    With P = I − α αᵀ, H = ∇∇g/|∇g| and G = ∂∇g/∂design / |∇g|, the point u = β α obeys

        (I + β P H P) dα = −P (H α dβ + G d design).

    The matrix is positive definite at a nearest point, and close to I. Conjugate gradients solve
    its adjoint in a few products with H, however many variables there are.
    """
    alpha, total = point.alpha, np.zeros(len(point.by_design))
    direction = residual = seed - (seed @ alpha) * alpha
    for _ in range(2 * len(seed) + 20):
        if residual @ residual <= 1e-16 * (seed @ seed):
            return total
        length = np.linalg.norm(direction)
        above, below = (linearize(point.u + h / length * direction) for h in (_STEP, -_STEP))
        scale = length / (2 * _STEP * point.slope)
        bent, mixed = scale * (above.by_u - below.by_u), scale * (above.by_design - below.by_design)
        image = direction + point.beta * (bent - (bent @ alpha) * alpha)
        if direction @ image <= 0:
            break
        share = residual @ residual / (direction @ image)
        total -= share * ((bent @ alpha) * point.beta_gradient + mixed)
        earlier, residual = residual, residual - share * image
        direction = residual + residual @ residual / (earlier @ earlier) * direction
    raise ConvergenceError(
        "The design point is not an isolated nearest point of a smooth limit state, so its "
        "direction has no derivative. Check g for a symmetry, a corner or noise there.",
        point,
    )
