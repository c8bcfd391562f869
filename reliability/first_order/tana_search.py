"""The design-point search of Grandhi and Wang (1998): FORM on TANA2, refitted after each step."""

from collections.abc import Callable

import numpy as np

from betaframe.sensitivity import ConvergenceError, DomainError
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.tana import Known, Tana2

from .points import Point
from .search import Search


def tana_search(
    linearize: Callable[[Floats], Point],
    u: Floats,
    horizon: float,
    tolerance: Callable[[float], float],
    previous: Point | None = None,
) -> Point | None:
    """From u, with a `previous` point if there is one. None if it does not close in quickly.

    It stops once a Rackwitz-Fiessler step is shorter than `tolerance(beta)`. The error in beta
    is then of the order of its square.
    """
    last = np.inf
    try:
        for _ in range(12):
            point = linearize(u)
            length = float(np.linalg.norm(point.beta * point.alpha - u)) if point.slope else np.inf
            if length <= tolerance(point.beta):
                return point
            if length >= last or abs(point.beta) > horizon:
                break
            u = point.beta * point.alpha if previous is None else _next(previous, point, horizon)
            previous, last = point, length
    except (DomainError, ConvergenceError):
        pass
    return None


def _next(previous: Point, point: Point, horizon: float) -> Floats:
    """The design point of the approximation, or of the tangent plane if it has none."""
    approximation = Tana2.fit(_known(previous), _known(point), np.full(len(point.u), -horizon))

    def approximate(u: Floats) -> Point:
        _, values, gradients = approximation(u)
        return Point(u, float(values[0]), gradients[0], point.by_design)

    found = Search(approximate, horizon).resume(point.u)
    return point.beta * point.alpha if found is None else found.u


def _known(point: Point) -> Known:
    return Known(point.u, np.array([point.value]), point.by_u[None])
