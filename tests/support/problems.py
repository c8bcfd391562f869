"""Problems with known optima, for every method. Each returns itself and its least objective."""

import math

import numpy as np
from scipy import optimize, stats

from betaframe.fem import Material, Model, Section
from betaframe.optimize import Problem, costs
from betaframe.reliability import (
    GaussianProcess,
    Gumbel,
    Lognormal,
    Normal,
    RectangularWave,
    Uniform,
    beta,
    outcrossing_rate,
    pf,
    pf_over,
)
from betaframe.sensitivity import Design, Function


def least(function, lower, upper):
    return optimize.minimize_scalar(function, bounds=(lower, upper), options={"xatol": 1e-10}).fun


def youn_choi(start=(5, 5)):
    """Youn and Choi (2004), with the digits of an independent computation."""
    d = [Design(f"d{k}", start[k], lower=0.5, upper=10) for k in (0, 1)]
    a, b = (Normal(f"x{k}", mean=d[k], std=0.3) for k in (0, 1))
    margins = [
        a**2 * b / 20 - 1,
        (a + b - 5) ** 2 / 30 + (a - b - 12) ** 2 / 120 - 1,
        80 / (a**2 + 8 * b + 5) - 1,
    ]
    return Problem(d[0] + d[1], [beta(g) >= 3 for g in margins]), 3.43908 + 3.28658


def youn_choi_from_failure():
    return youn_choi((1, 1))


def lognormal(start=1e3):
    """ln R − ln S is normal. The start is far beyond the horizon of the search."""
    area = Design("area", start, lower=1e-4)
    R, S = Lognormal("R", area, cov=0.1), Lognormal("S", 2, cov=0.1)
    return Problem(area, [beta(1 - S / R) >= 3.8]), 2 * math.exp(
        3.8 * math.sqrt(2 * math.log(1.01))
    )


def lognormal_from_failure():
    return lognormal(0.01)


def bounded_load():
    """At the start it cannot fail."""
    strength = Design("strength", 9, lower=0, upper=10)
    return Problem(strength, [pf(strength - Uniform("load", 1, 2)) <= 0.01]), 1.99


def negative_target():
    size = Design("size", 5, 0.1, 10)
    g = size - Gumbel.from_location_scale("x", 3, 1) - 0 * Normal("unused", 0, 1)
    return Problem(size, [pf(g) <= 0.8]), stats.gumbel_r.ppf(0.2, 3)


def both_signs():
    centre, half = Design("centre", 3, -9, 9), Design("half", 1, 0, 20)
    g = half - abs(Gumbel.from_location_scale("wind", 0, 1) - centre)
    return Problem(half, [beta(g) >= 3]), np.ptp(stats.gumbel_r.ppf(stats.norm.cdf([-3, 3]))) / 2


def two_design_points():
    centre, half = Design("centre", 3, -9, 9), Design("half", 9, 0.1, 20)
    return Problem(half, [beta(half**2 - (Normal("x", 1, 1) - centre) ** 2) >= 3]), 3


def concave(bend=0.5):
    """So curved that plain Rackwitz-Fiessler and mean-value steps diverge. By a scan of |u| = 3."""
    size, x, y = Design("size", 6, 0.1, 20), Normal("x", 0, 1), Normal("y", 0, 1)
    worst = least(lambda t: bend * (3 * math.sin(t) - 1) ** 2 - 3 * math.cos(t), -1.5, 1.5)
    return Problem(size, [beta(size - x + bend * (y - 1) ** 2) >= 3]), -worst


def saddle():
    """The conditions of a design point also hold at (size, 0), which is not the nearest point."""
    size, x, y = Design("size", 1, 0.1, 20), Normal("x", 0, 1), Normal("y", 0, 1)
    return Problem(size, [beta(size - x - 0.4 * y**2) >= 3]), 0.4 * 9 + 1 / (4 * 0.4)


def turning():
    """Alpha turns from one axis to the other: the least √(a² + (0.05/a)²) + a is near a = 0.17."""
    a, size = Design("a", 3, 0.01, 5), Design("size", 12, 0.1, 30)
    g = size - a * Normal("x", 0, 1) - 0.05 / a * Normal("y", 0, 1)
    optimum = least(lambda a: 3 * math.hypot(a, 0.05 / a) + 9 * a, 0.01, 5)
    return Problem(size + 9 * a, [beta(g) >= 3]), optimum


def corner():
    """It fails only if both parts do, at (size, size)."""
    size, x, y = Design("size", 4, 0.1, 20), Normal("x", 0, 1), Normal("y", 0, 1)
    return Problem(size, [beta(np.maximum(size - x, size - y)) >= 3]), 3 / math.sqrt(2)


def many_and_one_hidden():
    size, x, y = Design("size", 60, 1, 100), Normal("x", 0, 1), Normal("y", 0, 1)
    limits = [beta(size - k / 10 * y) >= 3 for k in range(1, 20)]
    return Problem(size, [*limits, beta(size - x**2 - 0.01 * y) >= 3]), 9 + 0.01**2 / 4


def python_function_and_equality():
    """With h = 2 b, the modulus b h²/6 must carry the quantile of the moment."""
    b, h = Design("b", 1, 0.1, 9), Design("h", 1, 0.1, 9)
    g = Function(
        lambda b, h, M: b * math.pow(h, 2) / 6 - M, b, h, Gumbel.from_location_scale("M", 3, 1)
    )
    moment = stats.gumbel_r.isf(1e-4, 3)
    return Problem(b * h, [pf(g) <= 1e-4, h.equals(2 * b)]), 2 * (1.5 * moment) ** (2 / 3)


def deterministic():
    """The nearest point of the line a + b = 2 to (3, 2)."""
    a, b = Design("a", 0.2), Design("b", 0.5)
    return Problem((a - 3) ** 2 + (b - 2) ** 2, [a + b <= 2]), 4.5


def truss_shape():
    """The lightest has its bars at 45 degrees, and then the volume 2 P/fy."""
    model, section = Model(2), Section(A=Design("A", 1, 1e-3, 10))
    model.node("top", 0, Design("rise", 0.3, 0.1, 5))
    for side in (-1, 1):
        model.node(side, side, 0)
        model.truss(side, side, "top", Material(E=1), section)
        model.pin(side)
    model.load("top", fy=-Lognormal.from_log("P", 0, 0.12))
    g = Lognormal.from_log("fy", 2, 0.05) - model.static().stress(1)
    return Problem(model.volume(), [beta(g) >= 4]), 2 * math.exp(4 * 0.13 - 2)


def failure_cost():
    mean = Design("mean", 3, 0, 20)
    cost = mean + 1e4 * pf(Normal("R", mean, 0.6) - Normal("S", 2, 0.8))
    return Problem(cost), least(lambda m: m + 1e4 * stats.norm.sf(m - 2), 3, 9)


def budget():
    """The safest design for its money has the margins a − 1 and b − 2 equal, at 3."""
    a, b = Design("a", 2, 0, 9), Design("b", 4, 0, 9)
    risk = pf(a - Normal("x", 1, 1)) + pf(b - Normal("y", 2, 1))
    return Problem(risk, [a + b <= 9]), 2 * stats.norm.sf(3)


def series_with_a_system_limit():
    """Two like modes share the limit equally."""
    a, b = Design("a", 9, 0, 20), Design("b", 2, 0, 20)
    system = pf(a - Normal("x", 1, 1)) + pf(b - Normal("y", 2, 1))
    return Problem(a + b, [system <= 1e-4]), 3 + 2 * stats.norm.isf(0.5e-4)


def series_with_a_cost_for_each_mode():
    """The limit on the second mode is active. Rates by Rice, and of one wave by its definition."""
    a, b = Design("a", 4, 0, 20), Design("b", 4, 0, 20)
    wind, snow = GaussianProcess("x", 0, 1, cycle_rate=10), RectangularWave(Normal("y", 0, 1), 2)
    rates = [outcrossing_rate(a - wind), outcrossing_rate(b - snow)]
    total = costs.poisson_failures(a + b, rate=rates, damage=[500, 5], discount=0.05)
    level = stats.norm.isf((1 - math.sqrt(1 - 2e-5)) / 2)

    def by_hand(a):
        return (
            a
            + level
            + ((a + level + 500) * 10 * math.exp(-a * a / 2) + (a + level + 5) * 1e-5) * 20
        )

    return Problem(total, [rates[1] <= 1e-5]), least(by_hand, 3, 9)


def alpha_matters():
    """Scatter that stays put is crossed less often, so the optimum depends on how alpha turns."""
    size, share = Design("size", 6, 0, 20), Design("share", 0.5, 0.05, 1.5)
    g = size - np.cos(share) * GaussianProcess("S", 0, 1, cycle_rate=1)
    chance = pf_over(g - np.sin(share) * Normal("R", 0, 1), 50, estimate="poisson")

    def by_hand(t):
        return math.sqrt(2 * math.log(50 * math.cos(t) / -math.log1p(-1e-3))) + (t - 0.5) ** 2

    return Problem(size + (share - 0.5) ** 2, [chance <= 1e-3]), least(by_hand, 0.05, 1.2)


LIMITS_ON_BETA = [
    youn_choi,
    youn_choi_from_failure,
    lognormal,
    lognormal_from_failure,
    bounded_load,
    negative_target,
    both_signs,
    two_design_points,
    concave,
    saddle,
    turning,
    corner,
    many_and_one_hidden,
    python_function_and_equality,
    deterministic,
    truss_shape,
]
COSTS_AND_RATES = [
    failure_cost,
    budget,
    series_with_a_system_limit,
    series_with_a_cost_for_each_mode,
    alpha_matters,
]
