"""A rigid-plastic frame with eight mechanisms, under three load processes (Streicher and Rackwitz).

Units are kN, m and years. The mechanisms form a separable series system. The "total cost" of 93.85
in the paper is its cost of construction.
"""

import numpy as np

from betaframe.optimize import Problem, costs
from betaframe.reliability import (
    GaussianProcess,
    Lognormal,
    Normal,
    RectangularWave,
    outcrossing_rate,
)
from betaframe.sensitivity import Design

HEIGHT = 20

columns = Design("p1", 25, lower=5, upper=80)
beams = Design("p2", 45, lower=5, upper=80)

M = {
    hinge: Lognormal(f"M{hinge}", mean=beams if hinge in (3, 4, 6, 7) else columns, cov=0.1)
    for hinge in range(1, 11)
}
wind = GaussianProcess("wind", mean=2, std=0.6, autocorrelation=lambda lag: np.exp(-(lag**2)))
left = RectangularWave(Normal("left", mean=4, std=1.2), rate=0.5)
right = RectangularWave(Normal("right", mean=6, std=1.8), rate=0.5)

# The work of the loads in a unit rotation; a hinge that is listed twice turns twice as far.
sway, first, second = wind * HEIGHT, left * HEIGHT / 2, right * HEIGHT / 2
MECHANISMS = [
    ([2, 3, 3, 4], first),
    ([6, 7, 7, 8], second),
    ([1, 2, 5, 8, 9, 10], sway),
    ([2, 3, 3, 4, 6, 7, 7, 8], first + second),
    ([1, 2, 5, 6, 7, 7, 8, 8, 9, 10], sway + second),
    ([1, 2, 4, 7, 7, 8, 8, 9, 10], sway + second),
    ([1, 3, 3, 4, 5, 8, 9, 10], sway + first),
    ([1, 3, 3, 4, 4, 7, 7, 8, 8, 9, 10], sway + first + second),
]
modes = [sum(M[hinge] for hinge in hinges) - work for hinges, work in MECHANISMS]
rates = [outcrossing_rate(g) for g in modes]

construction = columns + 2 * beams

problem = Problem(costs.poisson_failures(construction, rate=rates, damage=1000, discount=0.02))

if __name__ == "__main__":
    print(problem.solve())
