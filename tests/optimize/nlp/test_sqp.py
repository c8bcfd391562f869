"""The optimizer on deterministic problems."""

import math
import zlib

import numpy as np
import pytest
from hock_schittkowski import PROBLEMS

from betaframe.fem import Material, Model, Section
from betaframe.optimize import InfeasibleError, Problem
from betaframe.optimize.nlp import driver
from betaframe.optimize.nlp.qp import solve_qp
from betaframe.optimize.screening import working_set
from betaframe.sensitivity import ConvergenceError, Design, Function


@pytest.mark.parametrize("number", PROBLEMS)
@pytest.mark.parametrize("scaled", [False, True])
def test_hock_schittkowski(number, scaled):
    start, lower, upper, optimum, statement = PROBLEMS[number]
    rng, x = np.random.default_rng(number), []

    def unit():
        return 10.0 ** rng.integers(-6, 7) if scaled else 1.0

    for k, given in enumerate(
        np.broadcast(start, np.array(lower, object), np.array(upper, object))
    ):
        size = unit() if given[0] else 1.0  # a start of zero says nothing of its unit
        x.append(Design(f"x{k}", *(None if v is None else v * size for v in given)) / size)
    (f, at_least, zero), cost = statement(*x), unit()
    limits = [c * unit() >= 0 for c in at_least] + [(c * unit()).equals(0) for c in zero]
    result = Problem(cost * f, limits).solve()
    assert result.objective / cost == pytest.approx(optimum, rel=1e-7, abs=1e-8)


def test_the_classic_ten_bar_truss():
    """Stresses within 25 ksi and displacements within 2 in: 5060.854 lb in the literature."""
    model, alloy = Model(2), Material(E=1e4, density=0.1)
    for node, (x, y) in enumerate([(2, 1), (2, 0), (1, 1), (1, 0), (0, 1), (0, 0)], 1):
        model.node(node, 360 * x, 360 * y)
    bars = [(5, 3), (3, 1), (6, 4), (4, 2), (3, 4), (1, 2), (5, 4), (6, 3), (3, 2), (4, 1)]
    for bar, ends in enumerate(bars, 1):
        model.truss(bar, *ends, alloy, Section(A=Design(f"A{bar}", 10, lower=0.1)))
    for held, loaded in ((5, 2), (6, 4)):
        model.pin(held)
        model.load(loaded, fy=-100)
    static = model.static()
    limits = [static.stress(bar) <= 25 for bar in model.members]
    limits += [abs(static.displacement(n, d)) <= 2 for n in range(1, 5) for d in ("ux", "uy")]
    assert Problem(model.mass(), limits).solve().objective == pytest.approx(5060.854, abs=2e-3)


x, y = Design("x", 3, lower=-10, upper=10), Design("y", 1, lower=-10, upper=10)


@pytest.mark.parametrize(
    ("objective", "limits", "optimum"),
    [
        (x + 0.5 * y, [abs(x) + abs(y) <= 1], -1),  # at a corner
        (np.maximum((x - 1) ** 2, (x + 1) ** 2) + abs(y), [], 1),  # on kinks of the objective
        (x**2 + y**2, [(x + y).equals(2), (2 * x + 2 * y).equals(4), x + y >= 2], 2),  # redundant
        (1e9 + (x - 1) ** 2, [], 1e9),
        (np.exp(8 * x) + np.exp(-8 * x) + (y - 2) ** 2, [], 2),  # far steeper at the start
        (Function(lambda a: a - 2 * math.sqrt(a), x), [], -1),  # steps leave the domain
        (x + Design("fixed", 2, lower=2, upper=2), [], -8),
        (Design("z", 0, lower=0, upper=5), [Function(lambda a: 1.0, x) >= 0], 0),
    ],
)
def test_awkward_problems_with_closed_forms(objective, limits, optimum):
    assert Problem(objective, limits).solve().objective == pytest.approx(optimum, abs=1e-6)


def test_a_start_where_the_linearized_constraint_is_inconsistent():
    a, b = Design("a", 0), Design("b", 0)
    result = Problem(a**2 + 2 * b**2, [a**2 + b**2 >= 1]).solve()
    assert result.objective == pytest.approx(1)


def test_multipliers_are_the_price_of_a_constraint():
    result = Problem(5 * x**2, {"least": x >= 2, "idle": x <= 7}).solve()
    least, idle = result.constraints
    assert (least.active, least.multiplier, least.beta) == (True, pytest.approx(20), None)
    assert (idle.active, idle.multiplier, idle.margin) == (False, 0, pytest.approx(5))


@pytest.mark.parametrize(
    ("limits", "names"),
    [
        ({"low": x <= 1, "high": x >= 2, "fine": y >= 3}, {"low", "high"}),
        ({"beyond": x >= 11, "fine": y >= 3}, {"beyond"}),
        ({"never": (x**2 + y**2).equals(-1)}, {"never"}),
        ({"constant": 0 * x >= 1, "fine": y >= 3}, {"constant"}),
        ({**{k: y >= k / 10 for k in range(30)}, "a": x >= 11, "b": x * x >= 200}, {"a", "b"}),
    ],
)
def test_an_infeasible_problem_names_its_constraints(limits, names):
    with pytest.raises(InfeasibleError) as caught:
        Problem(x + y, limits).solve()
    assert set(caught.value.constraints) == names
    assert all(repr(name) in str(caught.value) for name in names)
    assert not caught.value.state.converged


def test_failures_carry_the_last_iterate(monkeypatch):
    with pytest.raises(ConvergenceError, match="without limit"):
        Problem(Design("free", 1)).solve()
    with pytest.raises(ConvergenceError, match="check_gradient"):
        Problem(Function(lambda a: a * a, x, gradient=lambda a: [-2 * a])).solve()
    monkeypatch.setattr(driver, "MAX_ITERATIONS", 2)
    with pytest.raises(ConvergenceError, match="2 iterations") as caught:
        Problem(100 * (y - x**2) ** 2 + (1 - x) ** 2).solve()
    assert "NOT CONVERGED" in str(caught.value.state)


def test_the_subproblem_refuses_what_daqp_would_pass():
    free, no = np.full(1, np.inf), np.zeros(1, bool)

    def solve(row, c):
        return solve_qp(np.eye(1), np.zeros(1), np.array([[row]]), np.array([c]), no, -free, free)

    assert solve(1e-12, -3e-12)[0] == pytest.approx([3])
    assert solve(math.nan, -1) is None
    assert solve(0, -1) is None


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: Problem(x, [x == y]), "equals"),
        (lambda: Problem(x, {"margin": x - 1}), "'margin' must be a comparison"),
        (lambda: Problem(x, {1: x >= 0, "1": x >= 1}), "Two constraints"),
        (lambda: Problem(3.0, [x >= 1]).solve(), "no Design variable"),
        (lambda: Problem(x, [Design("x", 1) >= 0]).solve(), "Two different variables"),
        (lambda: Problem(x).solve("simplex"), "ria"),
    ],
)
def test_bad_input(misuse, message):
    with pytest.raises((TypeError, ValueError), match=message):
        misuse()


@pytest.mark.parametrize("seed", range(3))
def test_steps_that_only_follow_noise_come_to_an_end(seed):
    """The least Σ w x with Σ 1/x <= 1 is (Σ √w)², by Lagrange's method."""

    def noise(x):
        return np.random.default_rng(zlib.crc32(np.array(x).tobytes())).uniform(-1, 1, len(x))

    weights = np.random.default_rng(seed).uniform(1, 5, 6)
    sizes = [Design(f"x{k}", 1.0, lower=0.1, upper=100) for k in range(6)]
    total = Function(
        lambda *x: np.reciprocal(x).sum() * (1 + 1e-10 * noise(x)[0]),
        *sizes,
        gradient=lambda *x: -(1 + 3e-5 * noise(x)) / np.square(x),
    )
    result = Problem(weights @ sizes, [total <= 1]).solve()
    assert result.objective == pytest.approx(np.sqrt(weights).sum() ** 2, rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_large_model_stops_when_little_is_left_to_gain(monkeypatch, seed):
    """The same problem. It stops short of the optimum, but within its constraint."""
    weights = np.random.default_rng(seed).uniform(1, 5, 6)
    sizes = [Design(f"x{k}", 1.0, lower=0.1, upper=100) for k in range(6)]
    problem = Problem(weights @ sizes, [sum(1 / x for x in sizes) <= 1])
    usual = problem.solve()
    monkeypatch.setattr(working_set, "TOO_MUCH", -1)
    result = problem.solve()
    assert result.analyses < usual.analyses
    assert result.objective == pytest.approx(np.sqrt(weights).sum() ** 2, rel=1e-5)
    assert sum(1 / x for x in result.design.values()) < 1 + 1e-8
    assert result.constraints[0].active
