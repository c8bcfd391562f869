"""Whether a sampled beta misses its target, or only seems to.

Among many limit states that are all on their targets, some estimate is low by chance. So each of n
estimates is tested at 1/n of the significance level (Bonferroni).
"""

import math

from scipy.special import ndtr, ndtri

from betaframe.reliability import SampledResult
from betaframe.reliability.variables import log_density

from ..shifts import Target

TOLERANCE = 0.05  # a sampled beta this near to its target meets it
_LEVEL = 0.001  # the chance that noise alone exceeds the margin of error in any of the estimates
_RESOLUTION = 0.02  # no smaller margin of error is sought: a warning gives beta to two decimals


def cov_per_beta(beta: float) -> float:
    """The relative change of pf with beta, φ(β)/Φ(−β), within the range that targets have."""
    beta = min(max(beta, 0.0), 8.0)
    return float(math.exp(log_density(beta)) / ndtr(-beta))


def margin_of_error(estimate: SampledResult, count: int) -> float:
    """How far noise may have lowered the beta of one among `count` estimates."""
    return float(-ndtri(_LEVEL / count)) * estimate.cov / cov_per_beta(estimate.beta)


def is_suspect(target: Target, estimate: SampledResult, count: int) -> bool:
    """Whether the estimate is below the tolerance, but more samples might bring it within."""
    error = margin_of_error(estimate, count)
    return 0 < _excess_shortfall(target, estimate) < error and error > _RESOLUTION


def misses(target: Target, estimate: SampledResult, count: int) -> bool:
    """Whether the estimate is below the tolerance, and below the target beyond all noise."""
    return _excess_shortfall(target, estimate) > 0 and _highest(estimate, count) < target.beta


def miss_of(target: Target, estimate: SampledResult, count: int) -> str | None:
    """The warning for an estimate that is below the tolerance."""
    if _excess_shortfall(target, estimate) <= 0:
        return None
    found = f"its target: sampled beta is {estimate.beta:.2f}, not {target.beta:.2f}."
    if (highest := _highest(estimate, count)) >= target.beta:
        advice = "" if estimate.unanalysed else " check(budget=...) with a larger budget can tell."
        return f"{target.name!r} may miss {found} It could be as high as {highest:.2f}.{advice}"
    return (
        f"{target.name!r} MISSES {found} It fails {estimate.pf / ndtr(-target.beta):.1f} times as "
        "often as allowed. --sampled, or solve(sampled=True), corrects the design."
    )


def _highest(estimate: SampledResult, count: int) -> float:
    """The interval also allows for samples that could not be analysed."""
    return max(estimate.beta + margin_of_error(estimate, count), estimate.beta_interval[1])


def _excess_shortfall(target: Target, estimate: SampledResult) -> float:
    """Beyond the tolerance. A bound says nothing against the design."""
    return 0.0 if estimate.is_bound else target.beta - TOLERANCE - estimate.beta
