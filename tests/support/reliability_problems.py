"""Limit states that defeat FORM, each with its true failure probability.

PUBLISHED are problems of TNO's reliability problem repository, as otbenchmark lists them. Their
probabilities were recomputed independently of this package. AKIN are of the same kinds, with
probabilities in closed form or by one quadrature.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import integrate, stats

from betaframe.reliability import Exponential, Lognormal, Normal
from betaframe.sensitivity import Function


class Case(NamedTuple):
    """`marginals` are (family, mean, std). `python` code goes through Function."""

    marginals: list
    formula: Callable
    pf: float
    python: bool = False

    def limit_state(self, python=False):
        x = [family(f"x{k}", mean, std) for k, (family, mean, std) in enumerate(self.marginals)]
        if python or self.python:
            return Function(lambda *values: self.formula(values), *x)
        return self.formula(x)


def standard(count):
    return [(Normal, 0, 1)] * count


def squares(x):
    return sum(value**2 for value in x)


PUBLISHED = {
    "RP8": Case(
        [(Lognormal, 120, 12)] * 4 + [(Lognormal, 50, 10), (Lognormal, 40, 8)],
        lambda x: x[0] + 2 * x[1] + 2 * x[2] + x[3] - 5 * x[4] - 5 * x[5],
        7.89801e-4,
    ),
    "RP22": Case(
        standard(2),
        lambda x: 2.5 - (x[0] + x[1]) / math.sqrt(2) + 0.1 * (x[0] - x[1]) ** 2,
        4.20699e-3,
    ),
    "RP25": Case(
        standard(2),
        lambda x: np.maximum(x[0] ** 2 - 8 * x[1] + 16, -16 * x[0] + x[1] + 32),
        4.14802e-5,
    ),
    "RP31": Case(standard(2), lambda x: 2 - x[1] + 256 * x[0] ** 4, 3.22824e-3),
    "RP33": Case(standard(3), lambda x: np.minimum(3 * math.sqrt(3) - sum(x), 3 - x[2]), 2.5756e-3),
    "RP54": Case([(Exponential, 1, 1)] * 20, lambda x: sum(x) - 8.951, 9.90603e-4),
    "RP57": Case(
        standard(2),
        lambda x: np.minimum(
            np.maximum(3 - x[0] ** 2 + x[1] ** 3, 2 - x[0] - 8 * x[1]),
            (x[0] + 3) ** 2 + (x[1] + 3) ** 2 - 4,
        ),
        2.8236e-2,
    ),
    "RP63": Case(standard(100), lambda x: 0.1 * squares(x[1:]) - 4.5 - x[0], 3.76944e-4),
    "RP75": Case(standard(2), lambda x: 3 - x[0] * x[1], 9.81846e-3),
    "RP77": Case(
        [(Normal, 10, 0.5), (Normal, 0, 1), (Normal, 4, 1)],
        lambda x: x[0] - x[1] - x[2] if x[2] <= 5 else x[2] - x[1],
        2.69084e-7,
        python=True,
    ),
    "RP89": Case(
        standard(2), lambda x: np.minimum(8 - x[0] ** 2 - x[1], 6 - x[0] / 5 - x[1]), 5.47128e-3
    ),
    "RP110": Case(
        standard(2),
        lambda x: min(
            0.85 - 0.1 * x[0] if x[0] <= 3.5 else 4 - x[0],
            2.3 - x[1] if x[1] <= 2 else 0.5 - 0.1 * x[1],
        ),
        3.19579e-5,
        python=True,
    ),
    "R-S": Case([(Normal, 4, 1), (Normal, 2, 1)], lambda x: x[0] - x[1], 7.86496e-2),
    "axial-stressed-beam": Case(
        [(Lognormal, 300, 30), (Normal, 75000, 5000)],
        lambda x: x[0] - x[1] / (100 * math.pi),
        2.91982e-2,
    ),
}

tail = stats.norm.sf


def paraboloid(beta, bend, count):
    """P(u ≥ beta − bend χ²), with `count` degrees of freedom."""
    return integrate.quad(
        lambda r: stats.chi.pdf(r, count) * tail(beta - bend * r * r), 0, 20, epsabs=0
    )[0]


AKIN = {
    "likely": Case(standard(2), lambda x: x[0] * x[0] + x[1] * x[1] - 3, stats.chi2.cdf(3, 2)),
    "plane in 100": Case(standard(100), lambda x: 5.2 - sum(x) / 10, tail(5.2)),
    "sphere in 10": Case(standard(10), lambda x: 45 - squares(x), stats.chi2.sf(45, 10)),
    "sphere in 100": Case(standard(100), lambda x: 170 - squares(x), stats.chi2.sf(170, 100)),
    "hollow in 100": Case(
        standard(100),
        lambda x: 5 - x[0] - 0.15 * squares(x[1:6]) + 0 * sum(x),
        paraboloid(5, 0.15, 5),
    ),
    "40 hidden modes": Case(
        standard(20), lambda x: 4.5 - max(map(abs, x)), 1 - (1 - 2 * tail(4.5)) ** 20, python=True
    ),
    "corner in 30": Case(standard(30), lambda x: 1.5 - min(x[:5]), tail(1.5) ** 5, python=True),
    "yes or no": Case(
        standard(3),
        lambda x: -1.0 if x[0] > 4 or x[1] < -4.2 else 1.0,
        1 - (1 - tail(4)) * (1 - tail(4.2)),
        python=True,
    ),
    "island": Case(
        standard(2),
        lambda x: min(4.2 - x[0], 9 * ((x[0] + 3) ** 2 + x[1] ** 2 - 0.25)),
        tail(4.2) + stats.ncx2.cdf(0.25, 2, 9),
        python=True,
    ),
}
