"""Random variables as functions of a standard normal one: x = location + scale · reduced(u).

Parameters may be expressions: of design variables, or of other random variables, which makes the
variable conditional on those (Rosenblatt).
"""

from __future__ import annotations

import math
import warnings
from typing import Self

import numpy as np
from scipy import special

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.elementary import exp, expm1, gumbel, log1p, phi, positive, sqrt
from betaframe.sensitivity.expression import Expr, Value, as_value
from betaframe.sensitivity.tape import tape_of
from betaframe.sensitivity.variables import Random, StandardNormal

from .special import gamma_function, gamma_variate, weibull_exponent

_GUMBEL_STD = math.pi / math.sqrt(6)


class RandomVariable(Random):
    """What all distributions share: `name`, `mean`, `std` and `quantile(p)`."""

    std: Value
    _location: Value
    _scale: Value
    _shape: Value
    _correlated = False
    _finding: str | None = None  # a probable slip, for `Model.check` and the report

    def quantile(self, p: float) -> Value:
        """The value that is not exceeded with probability `p`: a characteristic value."""
        if not 0 < p < 1:
            raise ValueError(f"The quantile of {self.name!r} needs 0 < p < 1, not {p!r}.")
        return self._transform(float(special.ndtri(p)))

    def _leaf(self) -> StandardNormal:
        """A new coordinate of standard normal space for this variable."""
        return StandardNormal(self.name)

    def _reduced(self, u: Value) -> Value:
        return u

    def _transform(self, u: Value) -> Value:
        return self._location + self._scale * self._reduced(u)

    def _define(
        self, mean: Value, std: Value, location: Value, scale: Value, shape: Value = 0.0
    ) -> Self:
        self.mean, self.std = mean, std
        self._location, self._scale, self._shape = location, scale, shape
        self.realization = self._transform(self._leaf())
        return self

    def _check_tail(self, stacklevel: int) -> None:
        """For a distribution whose long tail points up, whatever the sign of its mean."""
        mean = self.mean
        if isinstance(mean, Expr):
            tape = tape_of([mean])
            if tape.calls:  # an analysis or the user's code must not run unasked
                return
            try:
                mean = tape.sweep_at(None).outputs[0]
            except DomainError:
                return
        if mean < 0:
            self._finding = (
                f"The mean of {self.name!r} is negative, so its long tail points toward zero. For "
                "a load that acts downward, give the variable a positive mean and negate it, as in "
                "fy=-load."
            )
            warnings.warn(self._finding, stacklevel=stacklevel + 1)

    @classmethod
    def _named(cls, name: str) -> Self:
        variable = cls.__new__(cls)
        Random.__init__(variable, name)
        return variable


class _ByMoments(RandomVariable):
    _of_maxima = False

    def __init__(
        self, name: str, mean: Value, std: Value | None = None, cov: Value | None = None
    ) -> None:
        super().__init__(name)
        mean = as_value(mean, f"The mean of {name!r}")
        if std is not None and cov is None:
            self._fit(mean, positive(std, f"The std of {name!r}"), None)
        elif cov is not None and std is None:
            cov = positive(cov, f"The cov of {name!r}")
            size = sqrt(positive(mean**2, f"With a cov, the square of the mean of {name!r}"))
            self._fit(mean, cov * size, cov)
        else:
            raise TypeError(f"Give {name!r} either std= or cov=.")
        if self._of_maxima:
            self._check_tail(stacklevel=2)

    def _fit(self, mean: Value, std: Value, cov: Value | None) -> None:
        raise NotImplementedError

    def _positive(self, mean: Value, std: Value, cov: Value | None) -> tuple[Value, Value]:
        """The checked mean, and the cov as given if it was: then a shape can stay a number."""
        mean = positive(mean, f"The mean of {type(self).__name__} variable {self.name!r}")
        return mean, std / mean if cov is None else cov


class Normal(_ByMoments):
    """x = mean + std u"""

    def _fit(self, mean: Value, std: Value, cov: Value | None) -> None:
        self._define(mean, std, mean, std)


class Lognormal(_ByMoments):
    """ln x is normal, with variance σ² = ln(1 + cov²) and mean μ = ln mean − σ²/2."""

    @classmethod
    def from_log(cls, name: str, mu: Value, sigma: Value) -> Self:
        """By the mean and standard deviation of ln x."""
        mu, sigma = as_value(mu, f"mu of {name!r}"), positive(sigma, f"sigma of {name!r}")
        mean = exp(mu + sigma**2 / 2)
        return cls._named(name)._define(mean, mean * sqrt(expm1(sigma**2)), 0.0, exp(mu), sigma)

    def _fit(self, mean: Value, std: Value, cov: Value | None) -> None:
        mean, cov = self._positive(mean, std, cov)
        self._define(mean, std, 0.0, mean / sqrt(1 + cov**2), sqrt(log1p(cov**2)))

    def _reduced(self, u: Value) -> Value:
        return exp(self._shape * u)


class Gumbel(_ByMoments):
    """Of maxima: F(x) = exp(−exp(−(x − location)/scale))."""

    _of_maxima = True

    @classmethod
    def from_location_scale(cls, name: str, location: Value, scale: Value) -> Self:
        location = as_value(location, f"The location of {name!r}")
        scale = positive(scale, f"The scale of {name!r}")
        return cls(name, location + np.euler_gamma * scale, _GUMBEL_STD * scale)

    def _fit(self, mean: Value, std: Value, cov: Value | None) -> None:
        scale = std / _GUMBEL_STD
        self._define(mean, std, mean - np.euler_gamma * scale, scale)

    def _reduced(self, u: Value) -> Value:
        return gumbel(u)


class Weibull(_ByMoments):
    """Of minima, from zero: F(x) = 1 − exp(−(x/scale)^shape)."""

    @classmethod
    def from_scale_shape(cls, name: str, scale: Value, shape: Value) -> Self:
        scale = positive(scale, f"The scale of {name!r}")
        exponent = 1 / positive(shape, f"The shape of {name!r}")
        mean = gamma_function(1 + exponent)
        std = sqrt(gamma_function(1 + 2 * exponent) - mean**2)
        return cls._named(name)._define(scale * mean, scale * std, 0.0, scale, exponent)

    def _fit(self, mean: Value, std: Value, cov: Value | None) -> None:
        mean, cov = self._positive(mean, std, cov)
        exponent = weibull_exponent(cov)
        self._define(mean, std, 0.0, mean / gamma_function(1 + exponent), exponent)

    def _reduced(self, u: Value) -> Value:
        return exp(-self._shape * gumbel(-u))


class Gamma(_ByMoments):
    """Density ∝ x^(shape − 1) exp(−x/scale), with shape = 1/cov²."""

    @classmethod
    def from_scale_shape(cls, name: str, scale: Value, shape: Value) -> Self:
        scale = positive(scale, f"The scale of {name!r}")
        shape = positive(shape, f"The shape of {name!r}")
        return cls(name, scale * shape, cov=1 / sqrt(shape))

    def _fit(self, mean: Value, std: Value, cov: Value | None) -> None:
        mean, cov = self._positive(mean, std, cov)
        self._define(mean, std, 0.0, mean * cov**2, 1 / cov**2)

    def _reduced(self, u: Value) -> Value:
        return gamma_variate(self._shape, u)


class Exponential(_ByMoments):
    """It starts at mean − std, which is zero if only the mean is given."""

    def __init__(
        self, name: str, mean: Value, std: Value | None = None, cov: Value | None = None
    ) -> None:
        if std is None and cov is None:
            std = positive(mean, f"The mean of Exponential variable {name!r}")
        super().__init__(name, mean, std, cov)
        self._check_tail(stacklevel=2)

    @classmethod
    def from_rate(cls, name: str, rate: Value) -> Self:
        return cls(name, 1 / positive(rate, f"The rate of {name!r}"))

    def _fit(self, mean: Value, std: Value, cov: Value | None) -> None:
        self._define(mean, std, mean - std, std)

    def _reduced(self, u: Value) -> Value:
        return exp(-gumbel(-u))


class Uniform(RandomVariable):
    """x = lower + (upper − lower) Φ(u)"""

    def __init__(self, name: str, lower: Value, upper: Value) -> None:
        super().__init__(name)
        lower, upper = (as_value(bound, f"A bound of {name!r}") for bound in (lower, upper))
        width = positive(upper - lower, f"upper - lower of {name!r}")
        self._define(lower + width / 2, width / math.sqrt(12), lower, width)

    def _reduced(self, u: Value) -> Value:
        return phi(u)
