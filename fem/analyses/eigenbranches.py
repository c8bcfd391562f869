"""Smooth branches of a sorted eigenvalue λₖ, which has a kink wherever it meets a neighbour.

On the `side` +1 no branch is below λₖ, on the side −1 none is above it, and one is equal to it.
Where modes cross without coupling, the branches are the values of the tracked modes. Coupled
modes meet in a cone, λ = mean ± hypot(a, b), and turn into one another around its tip. There the
branches are the Rayleigh quotients of fixed mixtures of the two: planes that touch the cone.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from betaframe.sensitivity.arrays import Floats

from .mode_tracking import Tracking
from .spectrum import TIE, Spectrum

MIXTURES = 12  # so many planes follow a cone to 1/cos(π/12) − 1 = 3.5% of its slope
_TIP = 1e-8  # a gap that the optimizer cannot tell from none


class Branch(NamedTuple):
    """The value λₖ · exp(side · distance), and the derivatives of its logarithm by the inputs."""

    distance: float
    slopes: Callable[[], Floats]


def branches(
    spectrum: Spectrum, k: int, side: int, tracking: Tracking, mixed: bool, reach: float
) -> list[Branch]:
    """One for each reference, one for the nearest untracked mode, and the mixtures if `mixed`.

    A branch that has no mode, or lies beyond `reach`, stays at that distance.
    """
    remote, tracked = Branch(reach, partial(spectrum.slopes, k)), tracking.modes.tolist()
    onward = range(k, len(spectrum.values)) if side > 0 else range(k, -1, -1)
    untracked = next((j for j in onward if j not in tracked), -1)
    found = [_mode(spectrum, k, side, j) if j >= 0 else remote for j in (*tracked, untracked)]
    if mixed:
        # Modes that a symmetry keeps equal have no cone, with each other or with a single mode.
        conical = len(onward) > 1 and not tracking.symmetric[[k, k + side]].any()
        found += _mixtures(spectrum, k, side) if conical else [remote] * MIXTURES
    return [branch if branch.distance < reach else remote for branch in found]


def _mode(spectrum: Spectrum, k: int, side: int, j: int) -> Branch:
    """λⱼ. Past λₖ the distance is gap², so that the branch has no jump and yet moves away."""
    gap = side * math.log(spectrum.values[j] / spectrum.values[k])
    if gap > -TIE:
        return Branch(max(gap, 0.0), partial(spectrum.slopes, j))
    return Branch(gap**2, partial(_between, spectrum, k, j, 2 * gap))


def _mixtures(spectrum: Spectrum, k: int, side: int) -> Iterator[Branch]:
    """The distance of φₖ cos θ + φⱼ sin θ is gap · sin² θ, for the next mode j.

    The angles θ count from the projection of a fixed vector on the plane of the two modes, which
    is smooth even where they are not.
    """
    mesh, j = spectrum.pencil.balance.mesh, k + side
    gap = side * math.log(spectrum.values[j] / spectrum.values[k])
    forces = mesh.noise(2) * mesh.levers
    (p, q), (r, s) = forces @ spectrum.modes[[k, j]].T
    handedness = math.copysign(1.0, p * s - q * r)  # the signs of the modes are arbitrary
    # At the tip the slopes of all mixtures form a circle. An optimum may need any point within it,
    # so there the polygon of these few is widened to enclose it.
    radius = 1 / math.cos(math.pi / MIXTURES) if gap < _TIP else 1.0

    @cache
    def turning() -> Floats:
        """gap · dθ/d inputs."""
        dp, dq = spectrum.shape_slopes(k, j, forces[0]), spectrum.shape_slopes(j, k, forces[0])
        return np.asarray((p * dq - q * dp) / (p * p + q * q))

    def slopes(angle: float) -> Floats:
        share = (1 - radius * math.cos(2 * angle)) / 2
        return _between(spectrum, k, j, share) + side * radius * math.sin(2 * angle) * turning()

    for n in range(MIXTURES):
        angle = math.atan2(q, p) + handedness * math.pi * n / MIXTURES
        yield Branch(gap * math.sin(angle) ** 2, partial(slopes, angle))


def _between(spectrum: Spectrum, k: int, j: int, share: float) -> Floats:
    return (1 - share) * spectrum.slopes(k) + share * spectrum.slopes(j)
