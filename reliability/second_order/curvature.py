"""The curvatures of a limit state, from Hessian-vector products: differences of gradients."""

from collections.abc import Callable

import numpy as np

from betaframe.sensitivity.arrays import Floats

from ..first_order import Point

_STEP = 1e-3  # in standard deviations: long enough for a gradient that is itself a difference
_FLAT = 1e-5  # curvatures that add up to less than this change no probability


def principal_curvatures(linearize: Callable[[Floats], Point], point: Point) -> Floats:
    """The eigenvalues (normals − 1,) of the Hessian within the tangent plane, over |∇g|.

    Lanczos' method, restarted at random whenever it has exhausted a subspace. It ends once a
    random direction is flat, so the cost follows the number of curved directions.
    """
    size, rng = len(point.u), np.random.default_rng(0)
    basis, products = np.zeros((size, size)), np.zeros((size, size))
    basis[0], known, rest = point.alpha, 1, np.zeros(size)
    while known < size:
        restart = size * np.linalg.norm(rest) < _FLAT
        v = _orthogonal(rng.standard_normal(size) if restart else rest, basis[:known])
        basis[known] = v / np.linalg.norm(v)
        ahead, behind = (linearize(point.u + h * basis[known]).by_u for h in (_STEP, -_STEP))
        product = products[known] = (ahead - behind) / (2 * _STEP * point.slope)
        if restart and size * np.linalg.norm(_orthogonal(product, basis[:known])) < _FLAT:
            break
        known += 1
        rest = _orthogonal(product, basis[:known])
    projected = basis[1:known] @ products[1:known].T
    curved = np.linalg.eigvalsh((projected + projected.T) / 2)
    return np.sort(np.append(curved, np.zeros(size - known)))


def _orthogonal(v: Floats, basis: Floats) -> Floats:
    for _ in range(2):  # once leaves rounding errors that Lanczos' method would amplify
        v = v - (basis @ v) @ basis
    return v
