"""FORM where the structure collapses, where the mean fails, and where failure is remote."""

import math

import numpy as np
import pytest
from scipy import optimize, stats
from structures import two_bars

from betaframe.fem import Material, Model, Section
from betaframe.reliability import (
    Lognormal,
    Normal,
    beta,
    failure_probability,
    form,
    pf,
    series,
    sorm,
)
from betaframe.reliability.first_order import least_margin
from betaframe.reliability.first_order.modes import modes_of
from betaframe.reliability.first_order.points import Point
from betaframe.reliability.first_order.search import Search
from betaframe.sensitivity import (
    CollapseError,
    ConvergenceError,
    Design,
    DomainError,
    Function,
    check_gradient,
    evaluate,
)
from betaframe.sensitivity.tape import tape_of


def log_std(cov):
    return math.sqrt(math.log1p(cov**2))


@pytest.mark.parametrize("index", [3.0, 0.5, -1.5])
def test_a_stress_limit_has_the_beta_of_the_collapse_that_comes_first(index):
    """The snap-through load is proportional to E A, so its margin is normal in logarithms."""
    g, area_for = two_bars(Design("area", 1e-3), fy=1e12)
    found = form(g, {"area": area_for(index)})
    assert found.beta == pytest.approx(index, abs=1e-6)
    spread = math.hypot(log_std(0.05), log_std(0.2))
    assert found.gradient["area"] == pytest.approx(1 / (spread * area_for(index)), rel=1e-5)


def test_collapse_counts_in_sampling_systems_and_sorm_as_in_form():
    g, area_for = two_bars(Design("area", 1e-3), fy=1e12)
    at, exact = {"area": area_for(2.0)}, stats.norm.sf(2.0)
    sampled = failure_probability(g, at, cov=0.15, workers=1)
    assert sampled.pf == pytest.approx(exact, rel=0.4)
    assert form(series([g, 2 * g]), at).pf == pytest.approx(exact, rel=1e-3)
    assert sorm(g, at).beta == pytest.approx(2.0, abs=1e-3)
    assert check_gradient(beta(g), at).error < 1e-5
    with pytest.raises(CollapseError, match="loses stability"):
        evaluate(g, {"area": area_for(-3.0)})


def test_yield_governs_where_it_comes_before_collapse():
    """Far below the snap-through load the stress is nearly that of the linear analysis."""
    g, area_for = two_bars(Design("area", 1e-3), fy=4e6)
    linear = two_bars(Design("area", 1e-3), fy=4e6, nonlinear=False)[0]
    at = {"area": area_for(20.0)}
    assert 0 < form(linear, at).beta - form(g, at).beta < 0.2


def test_a_ridge_that_no_branch_shows():
    """The mean fails, and the nearest safe point is where both planes meet: at (2, 1)."""
    x, y, a = Normal("x", 0, 1), Normal("y", 0, 1), Design("a", 2)
    found = form(Function(lambda x, y, a: min(x - a, 3 * (y - 1)), x, y, a))
    assert found.beta == pytest.approx(-math.sqrt(5), abs=1e-4)
    assert found.gradient["a"] == pytest.approx(-2 / math.sqrt(5), rel=1e-3)


def test_a_cusp_like_that_of_an_imperfect_structure():
    """g is greatest at y = 0, with infinite slopes, so the nearest safe point is (2, 0)."""
    x, y = Normal("x", 0, 1), Normal("y", 0, 1)
    assert form(x - 2 - 3 * (y * y) ** (1 / 3)).beta == pytest.approx(-2, abs=0.01)


def test_the_largest_stress_of_a_beam_that_fails_at_the_mean():
    """Against SLSQP for the nearest point at which every section's stress is within the limit."""
    model = Model(2)
    model.node(0, 0, 0), model.node(1, 1, 0), model.pin(0), model.support(1, "uy")
    model.beam("beam", 0, 1, Material(E=1e3), Section(A=1, Iz=1, Wz=1))
    model.line_load("beam", qy=Normal("q", 1, 0.1))
    model.load(0, mz=Normal("left", -3, 1)), model.load(1, mz=Normal("right", 2.8, 1))
    found = form(1 - model.static().stress("beam"))
    xi = np.linspace(0, 1, 21)

    def margins(u):
        moment = (3 - u[0]) * (1 - xi) + (2.8 + u[1]) * xi - (1 + 0.1 * u[2]) * xi * (1 - xi) / 2
        return 1 - moment

    limits = {"type": "ineq", "fun": margins}
    nearest = optimize.minimize(lambda u: u @ u, np.zeros(3), constraints=limits)
    assert found.beta == pytest.approx(-math.sqrt(nearest.fun), abs=1e-4)


@pytest.mark.parametrize("as_system", [False, True])
def test_a_remote_limit_state_has_a_pf_but_no_beta(as_system):
    x, E = Normal("x", 0, 1), Normal("E", 1, 0.05)
    never, always = 1 + x**2, -1 - x**2
    pole = 1 - 1e-12 * Lognormal("N", 1, cov=0.1) / np.sqrt(E)  # it fails only as E goes to 0
    never, always, pole = (series([g]) if as_system else g for g in (never, always, pole))
    assert evaluate([pf(never), pf(pole), 1 - pf(always)]).max() < 1e-15
    with pytest.raises(ConvergenceError, match="never fails"):
        evaluate(beta(never))


def test_a_collapse_that_is_not_the_first_at_the_medians():
    """Two trusses in one analysis. The stronger has so much more scatter that it fails sooner."""
    model, area_for = Model(2), two_bars(1.0, fy=1)[1]
    for name, shift, cov in (("steady", 0, 0.05), ("wild", 3, 0.5)):
        model.node(name, shift, 0.05)
        for side in (-1, 1):
            model.node(foot := f"{name} {side}", shift + side, 0), model.pin(foot)
            model.truss(foot, foot, name, Material(E=2e11), Section(A=area_for(0)))
        # The median of two_bars' load, over that of its modulus, is what this area carries.
        capacity = 1e4 * math.sqrt(1.0025 / 1.04)
        median = capacity * (0.7 if name == "steady" else 0.3)
        model.load(name, fy=-Lognormal.from_log(name, math.log(median), cov))
    g = 1e12 - model.static(nonlinear=True).stress("steady 1")
    assert form(g).beta == pytest.approx(-math.log(0.3) / 0.5, abs=1e-5)


@pytest.mark.parametrize(("resumed", "most"), [(True, 15), (False, 100)])
def test_a_search_does_not_creep_along_the_edge_of_its_domain(resumed, most):
    """g = 3 − u₁ − u₂/2 has no value beyond u₁ = 1. Each step there could take 40 halvings."""
    calls = []

    def wall(u):
        calls.append(u)
        if u[0] > 1:
            raise DomainError("The elements turn too far.")
        return Point(u, 3 - u[0] - u[1] / 2, np.array([-1.0, -0.5]), np.zeros(0))

    search, start = Search(wall, horizon=8), np.array([0.01, 0.02])
    if resumed:
        assert search.resume(start) is None
    else:
        with pytest.raises(ConvergenceError, match="step back from this: The elements turn"):
            search.run(wall(start))
    assert len(calls) < most


def test_a_design_point_on_a_ridge_is_followed_there():
    """Failure is u₁ > d + 2 |u₂ − 1/2|, whose nearest point is the tip (d, 1/2)."""
    x = Normal("b", 0, std=1) - 0.5
    g = (
        Design("d", 3)
        - Normal("a", 0, std=1)
        + 2 * Function(abs, x, gradient=lambda x: [np.sign(x)])
    )
    (mode,) = modes_of(tape_of([g], standard=True), np.array([3.0]))
    tip = mode.search(np.array([3.0]), 8).point
    moved = mode.follow(np.array([3.2]), 8, tip, [tip.beta], 1e-6)
    assert [tip.beta, moved.beta] == pytest.approx(np.hypot([3, 3.2], 0.5), abs=1e-3)
    assert moved.beta_gradient == pytest.approx([3.2 / moved.beta], 1e-3)


def test_the_least_margin_on_a_ridge():
    """On |u| = 3, g = d − u₁ + 2 |u₂ − 1/2| is least at u₂ = 1/2, and its slope by d is 1."""
    x = Normal("b", 0, std=1) - 0.5
    notch = Function(abs, x, gradient=lambda x: [np.sign(x)])
    tape = tape_of([Design("d", 3) - Normal("a", 0, std=1) + 2 * notch], standard=True)
    (mode,) = modes_of(tape, np.array([3.0]))
    point = least_margin(mode, np.array([3.0]), 3.0, np.sqrt([4.5, 4.5]))
    assert [point.value, *point.by_design] == pytest.approx([3 - 8.75**0.5, 1], abs=1e-5)
