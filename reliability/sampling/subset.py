"""Subset simulation (Au and Beck 2001), with its levels fixed by a pilot run.

With fixed levels, the descendants of different first samples are independent and their count is
an unbiased score (Botev and Kroese 2012). So the interval needs no model of the chains.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from betaframe.sensitivity.arrays import Floats

from .estimates import SampledResult, Scores, estimate
from .experiment import Experiment, fails

_SHARE = 0.1  # of the samples of one level that reach the next
_ACCEPTED = 0.4
_MOST_LEVELS = 14


class Level(NamedTuple):
    """Each sample with g <= threshold starts a chain of `length` states."""

    threshold: float
    length: int
    step: float


class Pilot(NamedTuple):
    """The levels down to failure, and the `failures` (m, normals) on the last one."""

    levels: list[Level]
    failures: Floats


def pilot_run(experiment: Experiment) -> Pilot | None:
    """None if the chains reach no failure."""
    rng, levels, step, size = (
        experiment.rng(),
        list[Level](),
        0.6,
        max(experiment.pilot // 2, 100),
    )
    u = rng.standard_normal((size, experiment.size))
    g = experiment.shared_margins(u)
    while fails(g).mean() < _SHARE and len(levels) < _MOST_LEVELS and experiment.may_explore:
        ranked = np.sort(np.where(fails(g), 0.0, g))
        threshold = ranked[int(_SHARE * len(g))]
        if (ranked <= threshold).mean() > 0.5:  # a plateau: only what lies below it leads on
            threshold = ranked[ranked < threshold].max(initial=0.0)
        if threshold == 0:
            break
        seeds = fails(g - threshold)
        level = Level(threshold, max(2, round(size / seeds.sum())), step)
        u, g, _, accepted = _chains(experiment.shared_margins, rng, u[seeds], g[seeds], level)
        levels.append(level)
        step = min(1.0, step * 0.85 * math.exp(2 * (accepted - _ACCEPTED)))
    return Pilot(levels, u[fails(g)]) if fails(g).any() else None


def subset_simulation(experiment: Experiment, levels: list[Level]) -> SampledResult:
    """pf = the mean number of failed descendants of a sample, over the product of the lengths."""

    def task(rng: np.random.Generator, size: int) -> Scores:
        u = rng.standard_normal((size, experiment.size))
        g, ancestors = experiment.margins(u), np.arange(size)
        weight = 1.0
        for level in levels:
            seeds, most = np.flatnonzero(fails(g - level.threshold)), 4 * size // level.length + 1
            weight *= max(len(seeds) / most, 1) / level.length
            if len(seeds) > most:  # the pilot has missed a way down: keep the cost in bounds
                seeds = rng.choice(seeds, most, replace=False)
            u, g, parents, _ = _chains(experiment.margins, rng, u[seeds], g[seeds], level)
            ancestors = ancestors[seeds][parents]
        failed = fails(g)
        return Scores.of(size, g[failed], np.full(failed.sum(), weight), ancestors[failed])

    return estimate(experiment, "subset", task, cost=1 + 0.9 * len(levels), batch=250)


def _chains(
    margins: Callable[[Floats], Floats],
    rng: np.random.Generator,
    u: Floats,
    g: Floats,
    level: Level,
) -> tuple[Floats, Floats, Floats, float]:
    """All states, their margins, the seed of each, and the share of moves accepted.

    The move √(1 − s²) u + s ξ keeps the normal density in any number of variables.
    """
    states, values, accepted = [u], [g], 0
    for _ in range(level.length - 1 if len(u) else 0):
        pilot = math.sqrt(1 - level.step**2) * u + level.step * rng.standard_normal(u.shape)
        margin = margins(pilot)
        inside = fails(margin - level.threshold)
        u, g = np.where(inside[:, None], pilot, u), np.where(inside, margin, g)
        states.append(u)
        values.append(g)
        accepted += int(inside.sum())
    seeds = np.tile(np.arange(len(u)), len(states))
    return (
        np.concatenate(states),
        np.concatenate(values),
        seeds,
        accepted / max(len(seeds) - len(u), 1),
    )
