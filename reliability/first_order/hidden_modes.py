"""Probing for a failure mode that an analysis hides.

A critical load or an eigenvalue is the least of many modes, but its gradient tells only of the
one that is lowest. Another may be far higher at the mean, and yet fail first.
"""

import math

import numpy as np

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.tape import Tape

from .points import Point, linearize, near_origin
from .search import Search

_RAYS = 12  # with more variables than this, each ray moves several of them
_REACH = 1.4  # times beta: far enough for a mode that two variables share


def hidden_design_point(
    tape: Tape, design: Floats, beta: float, alpha: Floats | None = None
) -> Point | None:
    """A design point nearer than `beta`, if the probes find one. `alpha` is the known mode's."""
    if beta <= 0 or not any(call.operation.hides_modes for call in tape.calls):
        return None
    start, best = near_origin(len(tape.graph.normals)), None
    live = np.flatnonzero(tape.uses(tape.graph.normal_slots))
    rays = np.zeros((min(len(live), _RAYS), len(start)))
    rays[np.arange(len(live)) % _RAYS, live] = np.sign(start[live])

    def fails(u: Floats) -> bool:
        try:
            return bool(tape.forward(design, start + u).outputs[0] <= 0)
        except DomainError:
            return False

    for ray in (*rays, *-rays):
        reach = _REACH * beta
        if alpha is not None and reach * (ray @ alpha) > 0.95 * beta:
            reach = 0.95 * beta / (ray @ alpha)  # stop short of the known mode
        if not fails(reach * ray):
            continue
        safe = 0.0
        for _ in range(max(3, math.ceil(math.log2(4 * reach)))):
            middle = (safe + reach) / 2
            safe, reach = (safe, middle) if fails(middle * ray) else (middle, reach)
        point = Search(lambda u: linearize(tape, design, u), beta).resume(start + reach * ray)
        if point is not None and 0 < point.beta < beta - 1e-5:
            best, beta, alpha = point, point.beta, point.alpha
    return best
