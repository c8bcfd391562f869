"""Of all the failure modes of a limit state: the one that governs, and those that matter."""

import math
from functools import partial

import numpy as np

from betaframe.sensitivity import CollapseError, ConvergenceError
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.tape import Tape

from .hidden_modes import hidden_design_point
from .modes import HORIZON, Mode, collapse_modes, modes_of
from .points import Point, linearize
from .search import Search

HORIZONS = (HORIZON, 40.0, 1e3, 1e6)  # one after the other, until g changes its sign within one
_BEYOND = 0.01  # in standard deviations: clear of a collapse, for the analysis to have a value


class RemoteError(ConvergenceError):
    """g keeps its sign out to the horizon, and no design point is found beyond it.

    `beta` is a bound: the horizon, with that sign.
    """

    def __init__(self, message: str, state: Point | None = None, beta: float = HORIZON) -> None:
        super().__init__(message, state)
        self.beta = beta


def governing(tape: Tape, design: Floats) -> Point:
    """The design point of the mode with the least beta."""
    try:
        starts = [(mode, mode.at_origin(design)) for mode in modes_of(tape, design)]
    except CollapseError:
        if not collapse_modes(tape):
            raise
        return _out_of_collapse(tape, design)
    starts.sort(key=lambda pair: pair[1].beta)
    bound = math.copysign(HORIZON, min(start.value for _, start in starts))
    for horizon in HORIZONS:
        try:
            best, nearest = _least(starts, design, horizon)
        except ConvergenceError as error:
            if horizon == HORIZON:
                raise
            beyond = f"beta is {'above' if bound > 0 else 'below'} {bound:g}. Farther out, {error}"
            raise RemoteError(beyond, error.state, bound) from error.__cause__
        if best is not None:
            return hidden_design_point(tape, design, best.beta, best.alpha) or best
    fate = "never fails" if nearest.value > 0 else "always fails"
    raise RemoteError(
        f"FORM found no point where g = 0: the nearest was g = {nearest.value:.6g}. As far as it "
        f"can tell the limit state {fate}, and so it has no beta.",
        nearest,
        bound,
    )


def _out_of_collapse(tape: Tape, design: Floats) -> Point:
    """The medians collapse: the nearest point at which the structure stands, and g > 0."""
    outcomes = [mode.search(design, HORIZONS[1]) for mode in collapse_modes(tape)]
    point, found = min(outcomes, key=lambda outcome: outcome.point.beta)
    if not found:
        message = "The structure collapses for certain, so the limit state has no beta."
        raise RemoteError(message, point, -HORIZON)
    standing = linearize(tape, design, (point.beta - _BEYOND) * point.alpha)
    if standing.value > 0:
        return point
    beyond, found = Search(partial(linearize, tape, design), HORIZONS[1]).run(standing)
    if not found:
        raise RemoteError("The limit state fails for certain, so it has no beta.", beyond, -HORIZON)
    return min(point, beyond, key=lambda at: at.beta)


def design_points(tape: Tape, design: Floats) -> list[tuple[Mode, Point]]:
    """The distinct design points of all modes that are at least 1e-9 as likely as the first."""
    modes, best = modes_of(tape, design), governing(tape, design)
    if len(modes) == 1 and len(modes[0].faces) == 1:
        return [(modes[0], best)]
    whole, horizon = Mode(tape, tape, [tape]), math.hypot(best.beta, 6.5)
    found: list[tuple[Mode, Point]] = []
    for mode in modes:
        try:
            point, exists = mode.search(design, horizon)
        except ConvergenceError:  # trouble so far out must not hide a mode that is 1e-4 as likely
            point, exists = mode.search(design, math.hypot(best.beta, 4.3))
        if exists and all(np.linalg.norm(point.u - other.u) > 1e-4 for _, other in found):
            # The search turns to the whole limit state where the branch is no part of it.
            on_branch = abs(mode.linearize(design, point.u).value) <= 1e-4 * point.slope
            found.append((mode if on_branch else whole, point))
    if all(point.beta > best.beta + 1e-4 for _, point in found):
        found.append((whole, best))
    return found


def _least(
    starts: list[tuple[Mode, Point]], design: Floats, horizon: float
) -> tuple[Point | None, Point]:
    """The governing design point if it lies within `horizon`, and the point of least margin."""
    best: Point | None = None
    nearest, stuck = starts[0][1], []
    for mode, start in starts:
        if best is not None and best.beta < 0 < start.value:
            continue
        # Once one mode is known, another matters only if it fails nearer than that.
        reach = horizon if best is None or start.value <= 0 else max(best.beta, 1.0)
        try:
            point, found = mode.search(design, reach, start)
        except ConvergenceError as error:
            stuck.append((mode, start, reach, error))
            continue
        if not found and point.value <= 0:
            return None, point
        nearest = min(nearest, point, key=lambda at: at.value)
        if found and (best is None or point.beta < best.beta):
            best = point
    for mode, start, reach, failure in stuck:
        if best is None or start.value <= 0 or best.beta >= reach:
            raise failure
        point, found = mode.search(design, max(best.beta, 1.0), start)
        best = point if found and point.beta < best.beta else best
    return best, nearest
