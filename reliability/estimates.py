"""From independent scores, whose mean is pf, to an estimate with its confidence interval."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, ndtri

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.arrays import Floats

from .experiment import Experiment

_Z = float(ndtri(0.975))
_FEWEST_FAILURES = 100  # before a variance is trusted
CRUDE = "monte-carlo"


class SamplingWarning(UserWarning):
    """Sampling has found a target missed, or could not tell what it was asked."""


@dataclass(frozen=True, repr=False)
class SampledResult:
    """A failure probability from sampling.

    pf           the estimate; if `is_bound`, no failure was seen and it is an upper bound
    cov          its coefficient of variation
    interval     holds the true pf with 95% confidence
    converged    the target cov was reached within the budget
    collapses    samples of the estimate in which the structure collapsed: they are failures
    unanalysed   those with no value otherwise. They count as failures in pf and at the upper
                 end of the interval, and as safe at its lower end.
    notes        every reason to take the result with care
    """

    pf: float
    cov: float
    interval: tuple[float, float]
    method: str
    evaluations: int
    converged: bool
    is_bound: bool
    collapses: int
    unanalysed: int
    notes: tuple[str, ...]

    @property
    def beta(self) -> float:
        """−Φ⁻¹(pf)"""
        return float(-ndtri(self.pf))

    @property
    def beta_interval(self) -> tuple[float, float]:
        return float(-ndtri(self.interval[1])), float(-ndtri(self.interval[0]))

    def __repr__(self) -> str:
        (low, high), (least, most) = self.interval, self.beta_interval
        found = (
            f"pf < {self.pf:.3e}, beta > {self.beta:.3f} with 95% confidence"
            if self.is_bound
            else f"pf = {self.pf:.3e} (95%: {low:.3e} to {high:.3e}), cov = {self.cov:.3f}\n"
            f"beta = {self.beta:.3f} (95%: {least:.3f} to {most:.3f})"
        )
        head = f"Sampled by {self.method}, {self.evaluations:,} evaluations"
        return "\n".join([head, found, *self.notes])


@dataclass(frozen=True)
class Scores:
    """Running sums, so that no sample is kept. `doubtful` is the unanalysed part of `total`."""

    samples: int = 0
    hits: int = 0
    total: float = 0.0
    squares: float = 0.0
    doubtful: float = 0.0
    collapses: int = 0
    unanalysed: int = 0
    largest: float = 0.0

    @classmethod
    def of(cls, samples: int, scores: Floats, g: Floats, weights: Floats) -> Scores:
        """`scores` need not list the zeros. They add up the `weights` of failures with margin g."""
        unknown = np.isnan(g)
        return cls(
            samples,
            int(np.count_nonzero(scores)),
            float(scores.sum()),
            float(np.square(scores).sum()),
            float(weights[unknown].sum()),
            int(np.count_nonzero(g == -np.inf)),
            int(np.count_nonzero(unknown)),
            float(scores.max(initial=0)),
        )

    def __add__(self, other: Scores) -> Scores:
        sums = {name: value + getattr(other, name) for name, value in vars(self).items()}
        return Scores(**{**sums, "largest": max(self.largest, other.largest)})

    @property
    def mean(self) -> float:
        return self.total / self.samples

    @property
    def cov(self) -> float:
        if not self.squares:
            return math.inf
        return math.sqrt(max(self.squares / self.total**2 - 1 / self.samples, 0.0))

    def settled(self, cov: float) -> bool:
        """While one score is a large share of the total, larger ones may be still to come."""
        even = self.largest <= 0.4 * cov * self.total
        return self.cov <= cov and even and self.hits >= _FEWEST_FAILURES


def estimate(
    experiment: Experiment,
    method: str,
    task: Callable[[np.random.Generator, int], Scores],
    cost: float = 1,
    batch: int = 32,
    most: float = math.inf,
    resolution: float = 0.0,
) -> SampledResult:
    """Add up batches of `task` until the target cov is reached or the budget is spent.

    `cost` is the evaluations for one sample, `batch` the fewest samples in a batch, and `most`
    the samples after which to give up if none has failed. `resolution` is a floor to the cov.
    """
    scores, target = Scores(), experiment.settings.cov
    with closing(experiment.batches(task, max(int(experiment.left / cost), 1), batch)) as batches:
        for more in batches:
            scores += more
            experiment.status = f"pf = {scores.mean:.3g}, cov = {scores.cov:.3f}"
            hopeless = not scores.hits and scores.samples >= most
            enough = scores.samples >= max(300, experiment.trial / cost) and scores.settled(target)
            if enough or hopeless or experiment.left <= 0:
                break
    if scores.unanalysed and scores.doubtful >= scores.samples * (1 - 1e-9) and method == CRUDE:
        experiment.tape.forward(experiment.design, np.zeros(experiment.size))  # names the cause
        raise DomainError("The limit state has no value at any sample.")
    return _result(experiment, method, scores, max(scores.cov, resolution))


def _result(experiment: Experiment, method: str, scores: Scores, cov: float) -> SampledResult:
    pf, notes, target = min(scores.mean, 1.0), [], experiment.settings.cov
    if method == CRUDE:
        low, high = _clopper_pearson(scores.hits - scores.unanalysed, scores.hits, scores.samples)
    elif scores.squares:
        # Symmetric in ln pf, since the error of a mean of skewed scores grows with the mean.
        spread = math.exp(_Z * cov)
        known = max(1 - scores.doubtful / scores.total, 0.0)
        rest = math.exp(_Z * cov / math.sqrt(max(known, 1e-4)))
        low, high = known * pf / rest, min(pf * spread, 1.0)
    else:  # only crude sampling can bound a probability that it has not seen
        low, high = 0.0, 1.0
    is_bound = not scores.squares
    if is_bound:
        notes.append(f"No failure was seen in {scores.samples:,} samples: pf is an upper bound.")
    elif not scores.settled(target):
        sure = cov <= 0.2 and scores.settled(0.25)
        notes.append(
            f"The budget of {experiment.settings.budget:,} evaluations ran out before the estimate "
            f"settled at cov {target:.3g}."
            + " A few samples dominate it, so its interval is not to be trusted."
            * (method != CRUDE and not sure)
        )
    if scores.unanalysed:
        notes.append(
            f"{scores.unanalysed:,} samples could not be analysed, as at a negative area. They "
            f"count as failures, and make up {scores.doubtful / scores.total:.1%} of pf."
        )
    return SampledResult(
        pf=high if is_bound else pf,
        cov=cov,
        interval=(low, high),
        method=method,
        evaluations=experiment.evaluations,
        converged=scores.settled(target),
        is_bound=is_bound,
        collapses=scores.collapses,
        unanalysed=scores.unanalysed,
        notes=tuple(notes),
    )


def _clopper_pearson(fewest: int, most: int, samples: int) -> tuple[float, float]:
    """The exact binomial interval, for a count of failures between `fewest` and `most`."""
    low = betaincinv(fewest, samples - fewest + 1, 0.025) if fewest else 0.0
    high = betaincinv(most + 1, samples - most, 0.975) if most < samples else 1.0
    return float(low), float(high)
