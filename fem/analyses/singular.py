"""The first singular point of the path: bracketed by the count of negative pivots, then solved."""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.linalg import eigh

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.errors import CollapseError

from ..assembly import Balance, State
from .arc_length import Point, Tracer
from .newton import carried

_SQUARE = 1e-8  # a mode whose cosine with the load is smaller than this takes no work from it


@dataclass(frozen=True)
class Singular:
    """`modes` (multiplicity, dofs) have no stiffness at `state`. At a limit point the load does
    work on the first, and on no other; at a bifurcation it does none. `before` is still stable."""

    state: State
    modes: Floats
    is_limit: bool
    before: Point


@np.errstate(over="ignore")  # a step that diverges is rejected, and taken again shorter
def follow(balance: Balance, up_to: float) -> tuple[Tracer, Point | Singular]:
    """The point at the factor `up_to`, or the first singular point if that comes sooner."""
    u = np.zeros(balance.mesh.dofs)
    if balance.held is not None:
        u = carry(balance.held, "the constant loads").u
    tracer = Tracer(balance, u)
    if not tracer.moves and not balance.loadings[0].on_elements and up_to == math.inf:
        raise DomainError("There is no critical load: no growing load acts on a free node.")
    steps = tracer.walk(up_to)
    while True:  # the tracer's count of steps ends it
        here, there = next(steps)
        end = _between(tracer, here, there) if there.unstable else there
        if reason := tracer.out_of_range(end.state):
            raise DomainError(
                f"The structure is stable up to load factor {here.factor:.6g}, with no critical "
                f"point. The analysis can go no further: {reason}."
            )
        if isinstance(end, Singular) or end.factor >= up_to:
            return tracer, end
        if end is not there:  # the step had left the path
            tracer.start, steps = end, tracer.walk(up_to)


def carry(balance: Balance, what: str) -> State:
    """The stable equilibrium under the whole load, reached from rest."""
    if balance.held is None:
        state, u, reached = carried(balance, balance.at(np.zeros(balance.mesh.dofs), 0.0))
        if reached:
            return replace(cast(State, state), u=u)
    _, end = follow(balance, 1.0)
    if isinstance(end, Singular):
        kind = "limit point" if end.is_limit else "bifurcation"
        raise CollapseError(
            f"The structure cannot carry {what}: it loses stability, at a {kind}, under "
            f"{end.state.factor:.6g} times as much."
        )
    return replace(end.state, u=end.u)


def _between(tracer: Tracer, stable: Point, unstable: Point) -> Singular | Point:
    """Newton's method, with the bracket halved until that is convincing.

    If only the stable end moves, the other may lie on another branch: then the stable end is
    returned, to go on from.
    """
    length, advances = math.inf, 0
    for _ in range(80):
        width = unstable.s - stable.s
        few = unstable.unstable <= 4 or width < 1e-6 * unstable.s
        if few and (found := _solve(tracer, stable, unstable)):
            return found
        if width < 1e-9 * unstable.s:
            break
        length = min(width / 2, 2 * length)
        while (middle := tracer.step(stable, length)) is None and length > 1e-12 * unstable.s:
            length /= 2.5
        if middle is None:
            break
        if middle.unstable:
            unstable, advances = middle, 0
        else:
            stable, advances = middle, advances + 1
            if advances == 3:
                return stable
    raise DomainError(
        f"The critical point near load factor {stable.factor:.6g} cannot be resolved."
    )


def _solve(tracer: Tracer, stable: Point, unstable: Point) -> Singular | None:
    """Solve r = 0 and σ = 0, where σ is the least eigenvalue of K against K at the stable end."""
    balance, mesh, state = tracer.balance, tracer.mesh, unstable.state
    width, count = unstable.s - stable.s, unstable.unstable
    modes = np.random.default_rng(0).standard_normal((count, mesh.dofs)) / mesh.levers
    modes = np.array([state.tangent.solve(forces) for forces in modes / mesh.levers])
    if stable.mode is not None and stable.mode.any():
        modes[0] = stable.mode
    previous, tie = math.inf, 1e-7
    for _ in range(12):
        values, modes = lowest_modes(balance, state, stable.state, modes)
        tied = modes[values <= values[0] + tie]
        tied, is_limit = _lead_with_load(tracer, tied, state.load)
        slopes = balance.stiffness_slopes(state, tied[0], tied[0])
        du, rate = (state.tangent.solve(f) for f in (-state.residual, state.load))
        for mode in tied[int(is_limit) :]:  # rounding errors would grow without limit along these
            shares = mesh.times(stable.state.matrices, mode)
            du, rate = du - (shares @ du) * mode, rate - (shares @ rate) * mode
        softening = slopes.by_u @ rate + slopes.by_factor()
        if not softening:
            return None
        dfactor = -(values[0] + slopes.by_u @ du) / softening
        du += dfactor * rate
        size = tracer.norm(du, dfactor) / (stable.s + width)
        if size < 1e-8 or previous / 2 <= size < 1e-6:
            break
        u, factor, previous = state.u + du, state.factor + dfactor, size
        if not tracer.norm(u - stable.state.u, factor - stable.factor) < 1.6 * width:
            return None
        state = balance.at(u, factor)
        if np.count_nonzero(state.tangent.pivots) < np.count_nonzero(stable.state.tangent.pivots):
            state = balance.at(u - 1e-13 * stable.s * stable.du, factor * (1 - 1e-13))  # too exact
        tie = min(1e-3, max(1e-7, 1e-9 * stable.s / width))
    else:
        return None
    # The first limit point is a peak of the load, and no other mode may have gone before it.
    onward = tracer.dot(
        stable.du, stable.dfactor, state.u - stable.state.u, state.factor - stable.factor
    )
    is_peak = not is_limit or (slopes.by_u @ tied[0]) * (state.load @ tied[0]) < 0
    shift = max(10 * tie, 100 * abs(values[0]))
    shifted = [k + shift * k0 for k, k0 in zip(state.matrices, stable.state.matrices, strict=True)]
    if onward < -0.1 * width or not is_peak or balance.factorize(shifted).negative_pivots:
        return None
    return Singular(replace(state, factor=state.factor + dfactor), tied, is_limit, stable)


def lowest_modes(
    balance: Balance, state: State, metric: State, modes: Floats
) -> tuple[Floats, Floats]:
    """The eigenvalues, least first, and `modes` (m, dofs) after some inverse iteration."""
    times = balance.mesh.times
    for _ in range(3):
        modes = np.array([state.tangent.solve(times(metric.matrices, x)) for x in modes])
        levers = balance.mesh.levers
        modes /= np.abs(modes).max(axis=1, keepdims=True)
        modes = np.linalg.qr((modes * levers).T)[0].T / levers if len(modes) > 1 else modes
    K, M = (modes @ np.transpose([times(s.matrices, x) for x in modes]) for s in (state, metric))
    if not (np.isfinite(M).all() and np.linalg.eigvalsh(M)[0] > 0):  # by round-off alone
        raise DomainError(f"The critical mode near load factor {state.factor:.6g} is unresolved.")
    if len(modes) == 1:
        return K[0] / M[0], modes / math.sqrt(M[0, 0])
    values, vectors = eigh(K, M)
    return values, vectors.T @ modes


def _lead_with_load(tracer: Tracer, modes: Floats, load: Floats) -> tuple[Floats, bool]:
    """The same modes, mixed so that only the first takes work from the load; and if it does."""
    work, levers = modes @ load, tracer.mesh.levers
    size = np.linalg.norm((load / levers)[: tracer.mesh.free]) * tracer.norm(modes[0])
    if np.linalg.norm(work) <= _SQUARE * size:
        return modes, False
    return (modes if len(modes) == 1 else np.linalg.svd(work[None])[2] @ modes), True
