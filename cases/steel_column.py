"""A steel column under two jumping loads, at least life-cycle cost (Kuschel and Rackwitz 2000).

Units are mm, N and years. The paper's moment of inertia B D H²/12 is a misprint for B D H²/2.
With its modulus of 21,000 MPa the Euler load, 84 kN, lies far below the load of 1,700 kN: this
tests the numerics, and is no column to build.
"""

import math

from betaframe.optimize import Problem, costs
from betaframe.reliability import (
    Gumbel,
    Lognormal,
    Normal,
    RectangularWave,
    Weibull,
    outcrossing_rate,
)
from betaframe.sensitivity import Design

LENGTH, DISCOUNT = 7500, 0.01

breadth = Design("breadth", 220, lower=200, upper=400)
thickness = Design("thickness", 24, lower=10, upper=30)
height = Design("height", 120, lower=100, upper=500)

B = Lognormal("B", mean=breadth, std=3)
D = Lognormal("D", mean=thickness, std=2)
H = Lognormal("H", mean=height, std=5)
fy = Lognormal("fy", mean=400, std=35)
bow = Normal("bow", mean=30, std=10)
E = Weibull("E", mean=21e3, std=4.2e3)
P = (
    Normal("P1", mean=500e3, std=50e3)
    + RectangularWave(Gumbel("P2", mean=600e3, std=90e3), rate=0.1)
    + RectangularWave(Gumbel("P3", mean=600e3, std=90e3), rate=10)
)

euler = math.pi**2 * E * (B * D * H**2 / 2) / LENGTH**2
g = fy - P * (1 / (2 * B * D) + bow / (B * D * H) * euler / (euler - P))

construction = breadth * thickness + 5 * height
rate = outcrossing_rate(g, jumps="bound")

problem = Problem(
    minimize=costs.poisson_failures(construction, rate=rate, damage=500e3, discount=DISCOUNT),
    subject_to={"failure rate": rate <= 1e-4},
)

if __name__ == "__main__":
    print(problem.solve())
