"""Crude Monte Carlo on the sway of the 315-member frame, with 86 lognormal areas.

The peer draws its samples with NumPy and analyses each with elasticBeamColumn. Its random numbers
are not betaframe's, so the two estimates may differ by five standard deviations of that difference.
"""

import functools
import math
import warnings

import frames
import numpy as np
import opensees_frames
from race import Peer, Race

from betaframe.reliability import failure_probability

FRAME, COV, LIMIT = frames.regular(35, 5), 0.15, 0.485  # about every other sample fails
G = LIMIT - frames.sway(FRAME, frames.random_areas(COV))


def with_betaframe(seed: int, samples: int, workers: int) -> float:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the budget runs out
        options = {"method": "monte-carlo", "budget": samples, "workers": workers}
        result = failure_probability(G, cov=1e-6, seed=seed, progress=False, **options)
    assert result.evaluations == samples
    return result.pf


def with_opensees(seed: int, samples: int) -> float:
    spread = math.sqrt(math.log1p(COV**2))
    median = math.log(frames.AREA) - spread**2 / 2
    draws = np.random.default_rng(seed).lognormal(median, spread, (samples, frames.GROUPS))
    return sum(opensees_frames.sway(FRAME, areas) >= LIMIT for areas in draws.tolist()) / samples


def on_one_core(samples: int = 4000) -> Race:
    opensees_frames.build(FRAME)
    return Race(
        f"{samples:,} samples, 315 members",
        functools.partial(with_betaframe, samples=samples, workers=1),
        [Peer("an OpenSeesPy loop", functools.partial(with_opensees, samples=samples), 8)],
        [[seed] for seed in range(6)],
        tolerance=5 * math.sqrt(2 / samples),
    )


def on_two_cores(samples: int = 20_000) -> Race:
    one, two = (functools.partial(with_betaframe, samples=samples, workers=n) for n in (1, 2))
    return Race(
        f"{samples:,} samples on two workers",
        two,
        [Peer("betaframe on one", one, 1.8)],
        [[seed] for seed in range(4)],
        tolerance=0,
    )
