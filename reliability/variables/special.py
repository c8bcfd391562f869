"""Special functions of the distributions, as expressions with exact derivatives."""

import math

import numpy as np
from scipy import special

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Value
from betaframe.sensitivity.operation import elementwise


def log_density(u: float | Floats) -> Floats:
    """log φ(u) of the standard normal distribution."""
    return np.asarray(-0.5 * u * u - 0.5 * math.log(2 * math.pi))


def gamma_function(x: Value) -> Value:
    return elementwise("The gamma function", special.gamma, [lambda y, x: y * special.psi(x)], x)


def weibull_exponent(cov: Value) -> Value:
    """t = 1/shape of a Weibull variable, from ln Γ(1 + 2t) − 2 ln Γ(1 + t) = ln(1 + cov²)."""

    def slope(t: Floats) -> Floats:
        return np.asarray(2 * (special.psi(1 + 2 * t) - special.psi(1 + t)))

    def solve(cov: Floats) -> Floats:
        t = cov
        for _ in range(12):  # Newton's method, which cannot stray on a rising convex function
            excess = special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t) - np.log1p(cov**2)
            t = t - excess / slope(t)
        return t

    partials = [lambda t, cov: 2 * cov / (1 + cov**2) / slope(t)]
    return elementwise("The Weibull shape", solve, partials, cov)


def gamma_variate(shape: Value, u: Value) -> Value:
    """The x with P(shape, x) = Φ(u), found from the nearer tail."""

    def invert(k: Floats, u: Floats) -> Floats:
        tail = special.ndtr(-np.abs(u))
        below, above = special.gammaincinv(k, tail), special.gammainccinv(k, tail)
        return np.asarray(np.where(u < 0, below, above))

    def by_u(x: float, k: float, u: float) -> float:
        return float(np.exp(log_density(u) - special.xlogy(k - 1, x) + x + special.gammaln(k)))

    def by_shape(x: float, k: float, u: float) -> float:
        """−(∂P/∂k)/density, as an integral over the nearer tail in s = ln(t/x)."""
        from scipy.integrate import quad

        step = math.copysign(1 / (math.sqrt(k) + abs(x - k)), u)

        def integrand(r: float) -> float:
            s = r * step
            return float((math.log(x) + s - special.psi(k)) * np.exp(k * s - x * np.expm1(s)))

        return float(x * step * quad(integrand, 0, np.inf, epsabs=0, epsrel=1e-10)[0])

    return elementwise("The gamma quantile", invert, [by_shape, by_u], shape, u)
