"""The air gap of an offshore deck above a random sea (Kuschel and Rackwitz 2000).

Units are m, and costs are multiples of the basic cost. Wave periods are in seconds, so the rate is
converted to years. The paper's optimum of 17.5 m does not follow from its data in any consistent
units: there the deck is hit once in 18 years.
"""

import math

from betaframe.optimize import Problem, costs
from betaframe.reliability import (
    GaussianProcess,
    Normal,
    PiersonMoskowitz,
    Weibull,
    outcrossing_rate,
)
from betaframe.sensitivity import Design

YEAR = 31_557_600  # seconds

gap = Design("gap", 20, lower=10, upper=40)

Hs = Weibull.from_scale_shape("Hs", scale=3.5, shape=1.5)
T0 = Weibull.from_scale_shape("T0", 6.05 * math.e ** (0.07 * Hs), 2.35 * math.e ** (0.21 * Hs))
wave = GaussianProcess("wave", mean=0, spectrum=PiersonMoskowitz(height=Hs, period=T0))

g = Normal("deck", mean=gap, std=0.2) - wave
rate = YEAR * outcrossing_rate(g)

problem = Problem(
    minimize=costs.poisson_failures(1 + 0.005 * gap, rate=rate, damage=2.5, discount=0.025),
    subject_to={"hits a year": rate <= 1e-4},
)

if __name__ == "__main__":
    print(problem.solve())
