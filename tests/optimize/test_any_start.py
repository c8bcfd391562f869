"""The optimizer from any start, past any trial point, and with failure costs and systems."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from structures import two_bars

from betaframe.fem import Box, Material, Model
from betaframe.optimize import InfeasibleError, Problem
from betaframe.optimize.formulations import methods
from betaframe.optimize.nlp import driver
from betaframe.reliability import Gumbel, Lognormal, Normal, Uniform, beta, form, pf, series
from betaframe.sensitivity import (
    CollapseError,
    ConvergenceError,
    Design,
    Discrete,
    DomainError,
    Function,
    evaluate,
)
from betaframe.sensitivity.output import progress

METHODS = ["ria", "pma", "sora", "tana2", "one-level"]


def portal(shares, kind):
    """Each size starts at its share of the way between its bounds."""
    model, steel = Model(2), Material(E=Normal("E", 210e9, cov=0.05), density=7850)
    for node, (x, y) in enumerate([(0, 0), (0, 4), (7, 4), (7, 0)]):
        model.node(node, x, y)
    for k, share in enumerate(shares):
        size = Design(f"size {k}", 0.04 * 16**share, lower=0.04, upper=0.64)
        model.beam(k, k, k + 1, steel, Box(size, size, size / 20))
    model.pin(0), model.pin(3)
    model.line_load(1, qy=-Gumbel("snow", 25e3, cov=0.25))
    model.load(1, fx=Gumbel("wind", 15e3, cov=0.3))
    static, fy = model.static(nonlinear=kind == "second order"), Lognormal("fy", 4e8, cov=0.07)
    margins = [fy - static.stress(member) for member in model.members]
    # Equal columns: otherwise either one can take the wind, and there are two optima.
    limits = [model.members[0].section.A.equals(model.members[2].section.A)]
    if kind == "costs":
        return Problem(model.mass() + sum(1e6 * pf(g) for g in margins), limits), margins
    margins = [series(margins)] if kind == "system" else margins
    return Problem(model.mass(), [beta(g) >= 3.8 for g in margins] + limits), margins


@pytest.fixture(scope="module", params=["linear", "second order", "costs", "system"])
def optimum(request):
    return request.param, portal([0.7] * 3, request.param)[0].solve()


@settings(max_examples=3)
@given(shares=st.tuples(*[st.sampled_from([0.0, 1.0]) | st.floats(0, 1)] * 3))
def test_random_starts_reach_one_optimum(optimum, shares):
    kind, best = optimum
    problem, margins = portal(shares, kind)
    result = problem.solve()
    assert result.objective == pytest.approx(best.objective, rel=1e-4)
    if kind != "costs":
        assert min(form(g, result.design).beta for g in margins) == pytest.approx(3.8, abs=1e-4)


def test_the_optimum_itself_is_a_start(optimum):
    kind, best = optimum
    again = portal([0.0] * 3, kind)[0].solve(start=best)
    assert again.objective == pytest.approx(best.objective, rel=1e-5)


@pytest.mark.parametrize("method", ["ria", "tana2", "one-level"])
@pytest.mark.parametrize("start", [1e-5, 0.1])
def test_a_start_or_a_step_that_collapses(method, start):
    area = Design("area", start, lower=1e-5, upper=0.1)
    g, area_for = two_bars(area, fy=1e12)
    result = Problem(area, [beta(g) >= 3]).solve(method)
    assert result.objective == pytest.approx(area_for(3), rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("start", [0.1, 9.0])
def test_screened_constraints_with_no_value_at_a_trial_design(method, start):
    """√(size − 3) has none below 3. With five limits, all are screened at first."""
    size, x = Design("size", start, lower=0.1, upper=10), Normal("x", 0, 0.1)
    limits = [beta(np.sqrt(size - 3) - k / 10 - x) >= 3 for k in range(5)]
    assert Problem(size, limits).solve(method).objective == pytest.approx(3 + 0.7**2, rel=1e-5)


def test_discrete_values_that_collapse():
    area = Discrete("area", [1e-5, 1e-4, 1e-3, 2e-3, 3e-3, 5e-3, 0.1], 1e-5)
    g, area_for = two_bars(area, fy=1e12)
    least = min(value for value in area.values if value >= area_for(3))
    assert Problem(area, [beta(g) >= 3]).solve().objective == least


def tie(start, damage):
    area = Design("area", start, lower=0.1, upper=50)
    return Problem(area + damage * pf(area - Normal("load", 10, 1)))


@pytest.mark.parametrize("method", ["auto", "ria", "one-level"])
@pytest.mark.parametrize("start", [0.1, 50])
def test_certain_failure_at_the_start_is_left(method, start):
    """The cost is least where damage · φ(β) = 1."""
    index = math.sqrt(2 * math.log(1e6 / math.sqrt(2 * math.pi)))
    best = 10 + index + 1e6 * stats.norm.sf(index)
    assert tie(start, 1e6).solve(method).objective == pytest.approx(best)


@pytest.mark.parametrize("method", ["auto", "ria", "one-level"])
def test_certain_failure_is_never_the_answer(method):
    with pytest.raises(ConvergenceError, match=r"(?s)certain failure.*At the design: area"):
        tie(20, damage=2).solve(method)


def test_a_cost_whose_optimum_lies_between_two_failure_modes():
    """By symmetry the centre is 1, and then each side's β = half is as for the tie."""
    centre, half = Design("centre", 3, -9, 9), Design("half", 0.1, 0, 20)
    result = Problem(half + 1e4 * pf(half - abs(Normal("x", 1, 1) - centre))).solve("ria")
    index = math.sqrt(2 * math.log(1e4 / math.sqrt(2 * math.pi)))
    assert result.design == pytest.approx({"centre": 1, "half": index}, rel=1e-5)


def test_a_cost_for_each_of_many_members_and_some_that_never_fail():
    sizes = [Design(f"size {k}", 0.5, lower=0.5, upper=30) for k in range(12)]
    loads = [Normal(f"load {k}", 5, 1) for k in range(12)]
    risks = [10.0 ** (2 + k / 2) * pf(sizes[k] - loads[k]) for k in range(12)]
    objective = sum(sizes) + sum(risks) + 1e9 * pf(sizes[0] + 1 - Uniform("dust", 0, 1))
    result = Problem(objective).solve()
    indices = np.sqrt(2 * np.log(10.0 ** (2 + np.arange(12) / 2) / math.sqrt(2 * math.pi)))
    assert (result.method, result.constraints) == ("ria", ())
    assert list(result.design.values()) == pytest.approx(5 + indices, rel=1e-5)
    assert result.objective == pytest.approx(evaluate(objective, result.design), rel=1e-7)


def test_a_formula_that_gains_from_a_lower_beta():
    size = Design("size", 6, 0, 10)
    index = beta(size - Normal("x", 0, 1))
    assert Problem((index - 2) ** 2 - size).solve("ria").design["size"] == pytest.approx(2.5)
    assert Problem(-size, [index <= 3]).solve("ria").objective == pytest.approx(-3)


@pytest.mark.parametrize("budget", [8.0, 26.0, -2.0])
def test_the_greatest_least_beta(budget):
    a, b, least = Design("a", 0, -20, 20), Design("b", 0, -20, 20), Design("least", 0, -50, 50)
    x = Normal("x", 0, 1)
    limits = [beta(a - x) >= least, beta(b - x) >= least, a + b <= budget]
    assert Problem(-least, limits).solve("ria").design["least"] == pytest.approx(budget / 2)


def test_auto_leaves_the_one_level_method_once_it_is_over_its_budget(monkeypatch):
    assert tie(20, 1e6).solve().method == "one-level"
    monkeypatch.setattr(methods, "_BUDGET", 3)
    assert tie(20, 1e6).solve().method == "ria"


@pytest.mark.parametrize("start", [0.01, 30.0])
def test_a_series_system_with_parts_that_always_or_never_fail(start):
    """Two independent parts share the probability. At the least start, both fail for certain."""
    a, b = (Design(name, start, lower=0.01, upper=30) for name in "ab")
    x, y = Uniform("x", 1, 2), Uniform("y", 1, 2)
    system = series([a - x, b - y, 1 + a * x, 3 - x, a + b - 1])
    result = Problem(a * b, {"system": pf(system) <= 0.02}).solve()
    assert result.design["a"] == pytest.approx(1.98, abs=0.021)  # flat between the two ends
    assert (result.design["a"] - 1) * (result.design["b"] - 1) == pytest.approx(0.98, abs=1e-4)
    assert result.constraints["system"].active


def test_a_series_system_of_nearly_parallel_planes():
    """Sixteen bars under the same loads. Steps that have to learn the curvature number 250."""
    rng = np.random.default_rng(1)
    G, Q, fy = Normal("G", 1, 0.1), Gumbel("Q", 1, cov=0.3), Lognormal("fy", 1, cov=0.07)
    areas = [Design(f"A{k}", 10.0, lower=0.5, upper=50) for k in range(16)]
    loads = rng.uniform(0.8, 1.2, (16, 2)) @ [G, Q]
    system = series(fy * area - load for area, load in zip(areas, loads, strict=True))
    result = Problem(rng.uniform(1, 5, 16) @ areas, [beta(system) >= 3.8]).solve("ria")
    assert form(system, result.design).beta == pytest.approx(3.8, abs=1e-4)
    assert len(result.history) < 140


def test_a_system_in_the_cost():
    a, b = (Design(name, 0.1, lower=0.1, upper=30) for name in "ab")
    result = Problem(
        a + b + 1e4 * pf(series([a - Normal("x", 2, 1), b - Normal("y", 2, 1)]))
    ).solve()
    least = optimize.minimize_scalar(
        lambda i: 2 * (2 + i) + 1e4 * (1 - stats.norm.cdf(i) ** 2), bounds=(2, 6)
    )
    assert result.objective == pytest.approx(least.fun, rel=1e-5)


def test_a_system_that_cannot_be_met_is_named():
    a = Design("a", 1, lower=0.1, upper=2)
    limits = {"roof": beta(series([a - Normal("x", 0, 1), 9 - a * Normal("y", 0, 1)])) >= 3}
    with pytest.raises(InfeasibleError, match=r"'roof': beta is 2\.000") as caught:
        Problem(a, limits).solve()
    assert caught.value.constraints == ("roof",)


def test_an_optimum_on_a_kink_that_no_branch_shows():
    x, y = Design("x", 3, -9, 9), Design("y", 5, -9, 9)
    inside = Function(
        lambda x, y: y - abs(x - 1), x, y, gradient=lambda x, y: [-math.copysign(1, x - 1), 1]
    )
    assert Problem(y + 0.3 * x, [inside >= 0]).solve().objective == pytest.approx(0.3, abs=1e-5)


def test_a_local_minimum_of_the_violation_is_not_infeasibility():
    """The margin has a hump of −1 at x = 1. It is positive only beyond its root, near 5."""
    x = Design("x", 0.5, lower=0.1, upper=10)
    root = optimize.brentq(lambda x: (x - 1) ** 2 * (x - 5) - 1, 5, 6)
    assert Problem(x, [(x - 1) ** 2 * (x - 5) >= 1]).solve().objective == pytest.approx(root)


def test_a_problem_with_a_feasible_start_is_never_called_infeasible():
    """Beside its one narrow window the constraint is flat, and gives no way back."""
    x = Design("x", 7, lower=0.1, upper=1000)
    window = Function(lambda x: 1.0 if abs(x - 7) < 0.5 else -1.0, x, gradient=lambda x: [0.0])
    with pytest.raises(ConvergenceError) as caught:
        Problem(x, [window >= 0, *(x <= 2000 + k for k in range(4))]).solve()
    assert not isinstance(caught.value, InfeasibleError)


def test_restoration_does_not_need_the_objective():
    """Between the start and the feasible designs the objective has no value."""
    x = Design("x", 1, lower=0.1, upper=10)
    objective = np.sqrt((x - 1.01) * (x - 5))
    limits = [beta(x - Normal("load", 6, 0.1)) >= 3]
    assert Problem(objective, limits).solve().design["x"] == pytest.approx(6.3)


def test_an_error_names_the_constraint_and_the_design():
    area = Design("area", 2e-5, lower=1e-5, upper=3e-5)
    limits = {"fine": area >= 0, "yield": beta(two_bars(area, fy=1e12)[0]) >= 3}
    with pytest.raises(CollapseError, match=r"(?s)^Constraint 'yield': .*design: area = 2e-05\."):
        Problem(area, limits).solve()
    with pytest.raises(DomainError, match=r"(?s)^The objective: .*log.*design: area = 2e-05\."):
        Problem(np.log(-area)).solve()


def test_a_run_that_ends_early_says_where(monkeypatch):
    monkeypatch.setattr(driver, "MAX_ITERATIONS", 1)
    with pytest.raises(
        ConvergenceError, match=r"constraints: 'constraint 1'.*\nAt the design: size"
    ):
        portal([0.1] * 3, "linear")[0].solve()


def test_a_long_confirmation_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET", -1.0)
    portal([0.7] * 3, "linear")[0].solve()
    assert "Confirming 3 limit states" in capsys.readouterr().err
