"""A displacement and its derivatives for 86 groups of areas, beside direct differentiation.

Both sides build their model once, and then get new areas at every call.
"""

from collections.abc import Sequence

import frames
import opensees_frames
from race import Peer, Race

from betaframe.reliability import Lognormal
from betaframe.sensitivity import evaluate, gradient


def race(storeys: int, columns: int, calls: int, random: bool = False) -> Race:
    frame = frames.regular(storeys, columns)
    variables = [Lognormal(name, mean=frames.AREA, cov=0.1) for name in frames.NAMES]
    sway = frames.sway(frame, variables if random else frames.designed_areas())
    opensees_frames.build(frame, derivatives=True)

    def ours(areas: Sequence[float]) -> tuple[float, list[float]]:
        at = frames.named(areas)
        value, slopes = evaluate(sway, at), gradient(sway, at)
        return value, [slopes[name] for name in frames.NAMES]

    def theirs(areas: Sequence[float]) -> tuple[float, list[float]]:
        return opensees_frames.sway(frame, areas), opensees_frames.slopes(frame.top)

    return Race(
        f"displacement and 86 derivatives, {len(frame.members):,} members"
        + ", random areas" * random,
        ours,
        [Peer("OpenSeesPy, direct differentiation", theirs, 50)],
        frames.new_areas(30, calls),
        tolerance=1e-7,
    )
