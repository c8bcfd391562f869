"""A short column under correlated axial force and moment (Streicher and Rackwitz).

The limit state is a formula, so there is no finite-element model. The paper leaves out the
correlation of 0.5, without which its own design point does not follow.
"""

from betaframe.optimize import Problem
from betaframe.reliability import Lognormal, Normal, correlated, pf
from betaframe.sensitivity import Design

b = Design("b", 10, lower=5, upper=15)
h = Design("h", 20, lower=15, upper=25)

P, M = correlated(
    [Normal("P", mean=500, std=100), Normal("M", mean=2000, std=400)], [[1, 0.5], [0.5, 1]]
)
Y = Lognormal("Y", mean=5, std=0.5)

g = 1 - 4 * M / (b * h**2 * Y) - (P / (b * h * Y)) ** 2

problem = Problem(minimize=b * h, subject_to={"plastic collapse": pf(g) <= 1e-3})

if __name__ == "__main__":
    print(problem.solve())
