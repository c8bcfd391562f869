"""Optima and design points at which frequencies or buckling factors meet."""

import math

import numpy as np
import pytest
from test_frequencies import ROOTS
from test_stability import column, posts

from betaframe.fem import Material, Model, Rectangle, Section
from betaframe.optimize import Problem
from betaframe.reliability import Lognormal, Normal, beta, form
from betaframe.sensitivity import Design, check_gradient, evaluate, gradient

ANGLES = np.radians([10, 65, 130])


def star(areas, modulus=1, soft=None):
    """A unit mass on three bars of unit length, so that ω² are the eigenvalues of Σ E A n nᵀ.

    Their sum is E Σ A. With `soft`, another mass has a mode of its own at that frequency.
    """
    model, material = Model(2), Material(E=modulus)
    model.node("hub", 0, 0)
    model.point_mass("hub", 1)
    for k, (area, angle) in enumerate(zip(areas, ANGLES, strict=True)):
        model.node(k, math.cos(angle), math.sin(angle))
        model.truss(k, k, "hub", material, Section(A=area))
        model.pin(k)
    if soft:
        model.node("other", math.cos(ANGLES[0]) + 1, math.sin(ANGLES[0]))
        model.truss("soft", 0, "other", material, Section(A=soft**2))
        model.support("other", "uy")
        model.point_mass("other", 1)
    return model


def isotropic():
    """The areas for which Σ A n nᵀ is the unit matrix: the tip of the cone."""
    c, s = np.cos(ANGLES), np.sin(ANGLES)
    return np.linalg.solve([c * c, s * s, c * s], [1, 1, 0])


def random_areas(seed):
    starts = np.random.default_rng(seed).uniform(0.3, 2, 3)
    return [Design(f"A{k}", start, 0.01, 5) for k, start in enumerate(starts)]


def ten_bar(areas, masses=(454,) * 4):
    model, alloy = Model(2), Material(E=6.98e10, density=2770)
    for node, (x, y) in enumerate([(2, 1), (2, 0), (1, 1), (1, 0), (0, 1), (0, 0)], start=1):
        model.node(node, 9.144 * x, 9.144 * y)
    bars = [(5, 3), (3, 1), (6, 4), (4, 2), (3, 4), (1, 2), (5, 4), (6, 3), (3, 2), (4, 1)]
    for k, (ends, area) in enumerate(zip(bars, areas, strict=True)):
        model.truss(k, *ends, alloy, Section(A=area))
    for node, mass in enumerate(masses, start=1):
        model.point_mass(node, mass)
    model.pin(5)
    model.pin(6)
    return model


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("mode", [1, 2])
def test_a_lower_limit_at_the_tip_of_a_cone(mode, seed):
    areas = random_areas(seed)
    frequency = star(areas, soft=0.05 if mode == 2 else None).frequency(mode)
    # These prices are nᵀ U n for a positive definite U, so the optimum is the tip.
    cost = areas[0] + 1.5 * areas[1] + 0.8 * areas[2]
    result = Problem(cost, [frequency >= 1]).solve()
    assert list(result.design.values()) == pytest.approx(isotropic(), rel=1e-6)


def test_the_branches_enclose_the_cone_at_its_tip():
    areas = [Design(f"A{k}", area) for k, area in enumerate(isotropic())]
    problem, bars = star(areas).frequency().analysis, np.array([np.cos(ANGLES), np.sin(ANGLES)])
    squares = [problem.output(n) ** 2 for n in range(problem.branch_count)]
    slopes = np.array([list(gradient(x).values()) for x in squares if evaluate(x) < 1.01])
    for step in np.random.default_rng(0).standard_normal((20, 3)):
        least, most = np.linalg.eigvalsh(bars * step @ bars.T)  # the changes of ω²
        assert least - 0.018 * (most - least) <= (slopes @ step).min() <= least + 1e-12


@pytest.mark.parametrize("seed", range(3))
def test_an_upper_limit_at_the_tip_of_a_cone(seed):
    areas = random_areas(seed)
    result = Problem(-sum(areas), [star(areas).frequency(2) <= 1]).solve()
    assert list(result.design.values()) == pytest.approx(isotropic(), rel=1e-6)


def test_the_greatest_second_frequency():
    areas = random_areas(0)
    result = Problem(-star(areas, soft=0.05).frequency(2), [sum(areas) <= 2]).solve()
    assert list(result.design.values()) == pytest.approx(isotropic(), rel=1e-6)


def test_a_design_point_at_the_tip_of_a_cone():
    areas, modulus = random_areas(1), Lognormal.from_log("E", 0, 0.1)
    frequency = star(areas, modulus, soft=0.05).frequency(2)
    result = Problem(sum(areas), [beta(frequency - 1) >= 3]).solve("ria")
    assert list(result.design.values()) == pytest.approx(isotropic() * math.exp(0.3), rel=1e-5)


def test_higher_modes_that_cross_and_scatter_apart():
    sides = [Design("a", 0.05, 0.01, 0.2), Design("b", 0.06, 0.01, 0.2)]
    actual = [Lognormal.from_log(f"side {k}", np.log(side), 0.05) for k, side in enumerate(sides)]
    model = column(3, Rectangle(*actual), material=Material(E=12, density=1), divisions=3)
    result = Problem(sides[0] * sides[1], [beta(model.frequency(3) - 0.5) >= 3]).solve("ria")
    side = 0.5 / ROOTS[1] ** 2 * math.exp(0.15)  # ω = 4.694² × the side in the plane of the mode
    assert list(result.design.values()) == pytest.approx([side, side], rel=1e-5)


def test_three_equal_buckling_factors_above_the_first():
    inertias = [Design(f"I{k}", 2 + k, 0.1, 50) for k in range(3)]
    model = posts([Section(1e6, inertia) for inertia in (0.5, *inertias)], [1] * 4)
    result = Problem(sum(inertias), [model.buckling_factor(2) >= 4]).solve()
    assert list(result.design.values()) == pytest.approx([4 / (math.pi**2 / 4)] * 3, rel=1e-6)


def test_the_second_factor_fails_only_when_two_posts_do():
    inertias = [Normal("I0", 1, 0.1), Normal("I1", 1.1, 0.1)]
    model = posts([Section(1e6, inertia) for inertia in inertias], [1, 1])
    factor, euler = model.buckling_factor(2), math.pi**2 / 4
    assert form(factor - 0.8 * euler).beta == pytest.approx(math.hypot(2, 3), rel=1e-5)
    assert form(1.25 * euler - factor).beta == pytest.approx(1.5, rel=1e-5)  # the stiffer alone


def test_the_ten_bar_truss():
    # 524.45 kg is the best known optimum. This start alone leads to a local one, of 530.57 kg.
    areas = [Design(f"A{k}", 50e-4, 0.645e-4, 50e-4) for k in range(10)]
    model = ten_bar(areas)
    limits = [model.frequency(k) >= 2 * math.pi * f for k, f in ((1, 7), (2, 15), (3, 20))]
    result = Problem(model.mass(), limits).solve()
    assert result.objective == pytest.approx(524.45, abs=0.005)
    assert evaluate(model.frequency(4), result.design) == pytest.approx(40 * math.pi)


def test_modes_that_the_scatter_couples_have_no_branches_to_jump_between():
    masses = [Normal(f"m{k}", 454, 45) for k in range(4)]
    assert ten_bar([2e-3] * 10, masses).frequency(3).analysis.branch_count == 1


def portal(value):
    model = Model(2)
    for node, xy in enumerate([(0, 0), (0, 1), (value("span", 1.2), 1.1), (1.3, 0)]):
        model.node(node, *xy)
    for k, inertia in enumerate([1, 3, 1.2]):
        section = Section(A=value(f"A{k}", 300), Iz=value(f"I{k}", inertia))
        model.beam(k, k, k + 1, Material(E=1, density=1), section)
    model.fix(0)
    model.fix(3)
    model.load(1, fy=-value("P", 1))
    model.load(2, fy=-1.1)
    model.load(2, fy=-value("held", 0.5), case="held")
    return model


@pytest.mark.parametrize("analysis", ["frequency", "buckling_factor"])
def test_every_branch_bounds_the_value_and_has_exact_derivatives(analysis):
    model, held = portal(Design), {"constant": {"held": 1}} if analysis != "frequency" else {}
    value = getattr(model, analysis)(3, **held)
    size = value.analysis.branch_count
    outputs = [value.analysis.output(n) for n in range(2 * size)]
    above, below = evaluate(outputs).reshape(2, size)
    assert above.min() == below.max() == evaluate(value)
    assert len(set(above[-12:])) > 3 and len(set(below[-12:])) > 3  # the mixtures are in reach
    weights = np.random.default_rng(0).uniform(0.5, 1, 2 * size)
    check_gradient(weights @ outputs)
    check_gradient(value)
