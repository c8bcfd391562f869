"""The search among discrete values, on problems whose optimum is known in another way."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.special import ndtr, ndtri

from betaframe.fem import Catalogue, Material, Model, Section
from betaframe.optimize import InfeasibleError, Problem
from betaframe.optimize.discrete import search
from betaframe.optimize.formulations import METHODS
from betaframe.reliability import Normal, beta, series
from betaframe.sensitivity import Design, Discrete, DomainError, evaluate


@pytest.fixture(params=["listed", "searched"])
def either_way(request, monkeypatch):
    if request.param == "searched":
        monkeypatch.setattr(search, "_ENUMERATED", 0)


def test_thirty_groups_from_a_jagged_catalogue():
    """Each member's strength and flexibility jump between sections, and all share one deflection.

    That is a knapsack problem, so SciPy's mixed-integer solver bounds its optimum from below.
    """
    random, groups, size = np.random.default_rng(0), 30, 300
    areas = np.geomspace(1, 30, size)
    inertias = areas**2 * random.uniform(0.3, 1, size)
    strengths = areas * random.choice([0.4, 0.7, 1], size)  # as by classes of cross-section
    stock = Catalogue({f"S{k}": Section(A=areas[k], Iz=inertias[k]) for k in range(size)})
    loads, weights = random.uniform(0.5, 3, groups), random.uniform(1, 20, groups)
    chosen = [stock.choose(f"group {k}") for k in range(groups)]
    table, factor = dict(zip(stock, strengths, strict=True)), Normal("Q", mean=1, std=0.2)
    margins = [stock.tabulate(s, table) - factor * P for s, P in zip(chosen, loads, strict=True)]
    margins.append(30 - factor * sum(w / s.Iz for s, w in zip(chosen, weights, strict=True)))
    result = Problem(sum(s.A for s in chosen), [beta(g) >= 3 for g in margins]).solve()

    is_strong, flexibility = strengths >= 1.6 * loads[:, None], 1.6 * weights[:, None] / inertias
    one_each = LinearConstraint(np.eye(groups).repeat(size, axis=1), 1, 1)
    bound = milp(
        np.tile(areas, groups),
        constraints=[one_each, LinearConstraint(flexibility.ravel(), ub=30)],
        bounds=(0, is_strong.ravel()),
    ).fun
    taken = range(groups), [int(place) - 1 for place in result.design.values()]
    assert is_strong[taken].all() and flexibility[taken].sum() <= 30 + 1e-6
    assert bound <= result.objective < 1.001 * bound


def test_the_ten_bar_truss_ends_soon_after_its_optimum():
    """Rajeev and Krishnamoorthy's 42 areas, for which the least weight known is 5490.74 lb."""
    text = """1.62 1.8 1.99 2.13 2.38 2.62 2.63 2.88 2.93 3.09 3.13 3.38 3.47 3.55 3.63 3.84 3.87
    3.88 4.18 4.22 4.49 4.59 4.8 4.97 5.12 5.74 7.22 7.97 11.5 13.5 13.9 14.2 15.5 16 16.9 18.8 19.9
    22 22.9 26.5 30 33.5"""
    model, material = Model(dim=2), Material(E=1e4, density=0.1)
    for node, point in zip("123456", itertools.product((720, 360, 0), (360, 0)), strict=True):
        model.node(node, *point)
    bars = ["53", "31", "64", "42", "34", "12", "54", "63", "32", "41"]
    for bar in bars:
        model.truss(bar, *bar, material, Section(A=Discrete(bar, map(float, text.split()))))
    for support, tip in ("52", "64"):
        model.pin(support)
        model.load(tip, fy=-100)
    static = model.static()
    limits = [static.stress(bar) <= 25 for bar in bars]
    limits += [abs(static.displacement(node, u)) <= 2 for node in "1234" for u in ("ux", "uy")]
    result = Problem(model.mass(), limits).solve()
    assert result.objective == pytest.approx(5490.74, abs=0.01)
    assert result.analyses < result.history[-1].analyses + 15_000  # of 42¹⁰ designs


def test_a_series_system(either_way):
    """Two independent modes, so that the reliability is Φ(a) Φ(b)."""
    values = np.arange(2.6, 4, 0.2)
    a, b = Discrete("a", values), Discrete("b", values)
    system = series([a - Normal("X", mean=0, std=1), b - Normal("Y", mean=0, std=1)])
    safe = [(p, q) for p in values for q in values if ndtri(ndtr(p) * ndtr(q)) >= 3]
    result = Problem(a + 3 * b, [beta(system) >= 3]).solve()
    assert result.objective == pytest.approx(min(p + 3 * q for p, q in safe))


def test_an_equality_that_holds_but_for_rounding(either_way):
    """0.1 + 0.2 is not 0.3 in binary, and 0.3 + 0 is dearer."""
    a, b = Discrete("a", [0.1, 0.3, 0.5]), Discrete("b", [0, 0.2, 0.4])
    assert Problem(2 * a + b, [(a + b).equals(0.3)]).solve().design == {"a": 0.1, "b": 0.2}


def test_no_constraints(either_way):
    x = Discrete("x", [1, 2, 4])
    assert Problem((x - 2.4) ** 2).solve().design == {"x": 2}


def test_the_constraint_that_cannot_be_met_is_named(either_way):
    x, y = Discrete("x", [1, 2, 4]), Discrete("y", [1, 2, 4])
    with pytest.raises(InfeasibleError, match="product"):
        Problem(x + y, {"product": (x * y).equals(3)}).solve()


@pytest.mark.parametrize("seed", range(3))
def test_free_widths_with_listed_thicknesses(seed):
    """For given thicknesses t, each width is (mean + 3 std)/t, and the cost follows."""
    random = np.random.default_rng(seed)
    lists, means = random.uniform(1, 6, (3, 6)), random.uniform(10, 60, 3)
    t = [Discrete(f"t{k}", values) for k, values in enumerate(lists)]
    b = [Design(f"b{k}", 50, lower=0.1, upper=100) for k in range(3)]
    limits = [beta(b[k] * t[k] - Normal(f"P{k}", mean=means[k], std=2)) >= 3 for k in range(3)]
    result = Problem(sum(b) + 3 * sum(t), [*limits, sum(t) <= 10]).solve()
    grid = np.array([t for t in itertools.product(*lists) if sum(t) <= 10])
    assert result.objective == pytest.approx(((means + 6) / grid + 3 * grid).sum(axis=1).min())


@pytest.mark.parametrize("push", [0.0, 400.0], ids=["stiffening", "softening"])
def test_second_order_against_exhaustive_search(push, either_way):
    """A beam on two pins, which hangs like a rope, is far stiffer than to first order. On a
    roller and pushed, it is softer, and its light designs collapse."""
    sizes = [Discrete(name, np.geomspace(1, 40, 14)) for name in "ab"]
    model = Model(dim=2)
    for node in range(3):
        model.node(node, 5 * node, 0)
    for k, size in enumerate(sizes):
        model.beam(k, k, k + 1, Material(E=1e3), Section(A=100 * size, Iz=size))
    model.pin(0), model.support(2, "uy", *["ux"] * (not push))
    model.load(1, fy=-30 if push else -200), model.load(2, fx=-push)
    sag, cost = -model.static(nonlinear=True).displacement(1, "uy"), sizes[0] + 1.3 * sizes[1]
    grid = np.meshgrid(*(x.values for x in sizes))
    designs = sorted(zip(*map(np.ravel, grid), strict=True), key=lambda x: x[0] + 1.3 * x[1])

    def passes(design):
        try:
            return evaluate(sag, dict(zip("ab", design, strict=True))) <= 0.3
        except DomainError:
            return False

    result = Problem(cost, [sag <= 0.3]).solve()
    assert tuple(result.design.values()) == next(filter(passes, designs))


@pytest.mark.parametrize("excess", [-0.5, 0.5])
def test_a_continuous_optimum_above_the_design_is_left_out(excess, monkeypatch):
    """It is a local one, and then no measure of what whole values cost."""
    ria = METHODS["ria"]
    monkeypatch.setitem(METHODS, "ria", lambda task: replace(ria(task), objective=2 + excess))
    size = Discrete("size", [1, 2, 3])
    result = Problem(size, [size >= 1.5]).solve("ria")
    assert result.objective == 2
    assert result.continuous_objective == (1.5 if excess < 0 else None)
    assert (result.constraints["constraint 1"].multiplier is None) == (excess > 0)
