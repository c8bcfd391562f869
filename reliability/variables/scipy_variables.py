"""Any continuous SciPy distribution as a random variable."""

from typing import Any

import numpy as np
from scipy import special

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Value
from betaframe.sensitivity.operation import elementwise

from .distributions import RandomVariable
from .special import log_density

_OF_MAXIMA = ("gumbel_r", "genextreme", "invweibull", "genpareto")


def from_scipy(name: str, distribution: Any) -> RandomVariable:
    """A variable with a continuous distribution of SciPy's.

    That is a frozen one, such as `stats.beta(2, 5)`, or an object of the newer kind, such as
    `stats.truncate(stats.Normal(), lb=0)` or a `stats.Mixture`.
    """
    # SciPy does not export the base classes of its newer objects.
    if {"ContinuousDistribution", "Mixture"} & {c.__name__ for c in type(distribution).__mro__}:
        distribution = _AsFrozen(distribution)
    elif not all(hasattr(distribution, method) for method in ("dist", "ppf", "isf", "logpdf")):
        raise TypeError(
            f"{name!r} needs a frozen continuous SciPy distribution, such as "
            f"scipy.stats.beta(2, 5) or scipy.stats.Normal(mu=0, sigma=1), not {distribution!r}."
        )
    median = distribution.median()
    if np.ndim(median) or not np.isfinite(median):
        raise ValueError(f"The distribution of {name!r} needs one valid value for each parameter.")
    variable = _Frozen._named(name)
    variable.distribution = distribution
    variable._define(float(distribution.mean()), float(distribution.std()), 0.0, 1.0)
    if getattr(distribution.dist, "name", None) in _OF_MAXIMA and median < variable.mean:
        variable._check_tail(stacklevel=2)
    return variable


class _AsFrozen:
    """One of SciPy's newer objects, with the names that a frozen distribution has."""

    def __init__(self, new: Any) -> None:
        self.dist, self.support, self.logpdf = new, new.support, new.logpdf
        self.median, self.mean, self.std = new.median, new.mean, new.standard_deviation
        self.ppf, self.isf = new.icdf, new.iccdf


class _Frozen(RandomVariable):
    distribution: Any

    def _reduced(self, u: Value) -> Value:
        def slope(x: float, u: float) -> float:
            # Far out in a bounded tail, x has rounded to the bound and no longer moves.
            at_bound = x in self.distribution.support()
            return 0.0 if at_bound else float(np.exp(log_density(u) - self.distribution.logpdf(x)))

        return elementwise(f"The quantile of {self.name!r}", self._invert, [slope], u)

    def _invert(self, u: Floats) -> Floats:
        tail, upper = special.ndtr(-np.abs(u)), u > 0
        x = np.empty(len(u))
        x[upper] = self.distribution.isf(tail[upper])
        x[~upper] = self.distribution.ppf(tail[~upper])
        for i in np.flatnonzero(u > 5):
            # Where SciPy has no better formula than ppf(1 − tail), the subtraction loses the tail.
            if self.distribution.support()[1] == np.inf and x[i] == self.distribution.ppf(
                1 - tail[i]
            ):
                x[i] = self._far_quantile(float(special.log_ndtr(-u[i])))
        return x

    def _far_quantile(self, log_tail: float) -> float:
        """Newton's method on log(1 − F), which is integrated from the density."""
        from scipy.integrate import quad

        log_pdf = self.distribution.logpdf
        x, further = self.distribution.isf([1e-6, 4e-7])
        reach = further - x  # (1 − F)/density, the length over which the tail decays

        def decay(s: float) -> float:
            return float(np.nan_to_num(np.exp(log_pdf(x + reach * s) - log_pdf(x))))

        for _ in range(200):
            reach *= quad(decay, 0, np.inf, epsabs=0, epsrel=1e-10, full_output=True)[0]
            excess = log_pdf(x) + np.log(reach) - log_tail
            x += excess * reach
            if not abs(excess) > 1e-8:
                return float(x)
        return np.nan
