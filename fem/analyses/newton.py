"""Second-order equilibrium by Newton's method from the linear solution, far from instability.

A step of the load is taken only if the tangent, extrapolated along it, stays positive definite
over 2.5 times its length. A fold lies at half the extrapolated distance at the nearest
(Kantorovich's condition), and a bifurcation at about that distance. So no step can leap either.
Whatever fails a test here is left to the guarded path.

The functions take a `Balance` or a `BatchBalance`, whose arrays have a last axis for the points.
"""

from typing import Any

import numpy as np

from betaframe.sensitivity.arrays import Flags, Floats

_CLEARANCE = 2.5
_STEPS = (0.4, 0.66, 0.84, 1.0)  # where one is too long, these reach to a critical factor of 1.25
_SHORT = 1e-3  # the share of a step over which the rate of the tangent is taken
_TOLERANCE = 1e-8  # of the last correction, whose square is left as the error
_ITERATIONS = 8
_LARGEST_TURN = 0.15  # well within the range of the elements


def carried(balance: Any, rest: Any) -> tuple[Any, Floats, Flags]:
    """From the state at `rest`: that under the whole load, its u after the last correction, and
    whether it has been reached."""
    with np.errstate(all="ignore"):
        state, reached = _step(balance, rest, 1.0, np.asarray(True))
        if not reached.all():
            there, is_open = rest, ~reached
            for factor in _STEPS:
                if is_open.any():
                    there, is_open = _step(balance, there, factor, is_open)
            if is_open.any():
                state = balance.at(np.where(reached, state.u, there.u), 1.0)
                reached = reached | is_open
        u = state.u - state.tangent.solve(state.residual)
        return state, u, reached & (balance.mesh.largest_turn(u) < _LARGEST_TURN)


def _step(balance: Any, here: Any, factor: float, is_open: Flags) -> tuple[Any, Flags]:
    """The equilibrium at `factor`, and for which of the open points it is sure."""
    levers, change = balance.mesh.levers, factor - here.factor

    def size(motion: Floats) -> Floats:
        return np.asarray(np.abs(motion.T * levers).max(axis=-1))

    linear = change * (here.tangent.solve(here.load) + balance.motion)
    state = balance.at(here.u + _SHORT * linear, here.factor + _SHORT * change)
    pairs = zip(here.matrices, state.matrices, strict=True)
    far = balance.factorize([old + _CLEARANCE / _SHORT * (new - old) for old, new in pairs])
    is_open, u, longest = is_open & far.is_definite, here.u + linear, size(linear)
    is_settled = np.zeros_like(is_open)
    for _ in range(_ITERATIONS):
        if (is_settled | ~is_open).all():
            break
        state = balance.at(u, factor)
        correction = state.tangent.solve(state.residual)
        length = size(correction)
        is_settled = length <= _TOLERANCE * size(u)
        is_open = is_open & state.tangent.is_definite & (length <= longest)
        u = np.where(is_settled | ~is_open, u, u - correction)  # so others' steps change nothing
    return state, is_open & is_settled
