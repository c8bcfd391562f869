"""Bars that go slack."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from betaframe.fem import Material, MechanismError, Model, Section
from betaframe.optimize import Problem
from betaframe.reliability import Normal, beta, form
from betaframe.sensitivity import CollapseError, Design, check_gradient, evaluate
from betaframe.sensitivity.tape import tape_of

STEEL, POST = Material(E=2e8, density=7.85, expansion=1e-5), Section(A=1e-2)


def bay(wind, gravity=100.0, areas=(3e-4, 3e-4), braces=("ac", "bd"), tension_only=True):
    """Pin-jointed, 4 wide and 3 high, so a taut diagonal takes 5/4 of the wind."""
    model = Model(2)
    for name, point in zip("abcd", [(0, 0), (4, 0), (4, 3), (0, 3)], strict=True):
        model.node(name, *point)
    for ends in ("ad", "bc", "dc"):
        model.truss(ends, *ends, STEEL, POST)
    for ends, area in zip(braces, areas, strict=False):
        model.truss(ends, *ends, STEEL, Section(A=area), tension_only=tension_only)
    model.pin("a"), model.pin("b"), model.load("d", wind, -gravity), model.load("c", fy=-gravity)
    return model


@pytest.mark.parametrize("wind", [40, -40, 0.01, 0])
def test_one_diagonal_takes_it_all(wind):
    s = bay(wind).static()
    found = evaluate([s.axial_force("ac"), s.axial_force("bd"), s.stress("bd") * 3e-4])
    assert found == pytest.approx(1.25 * np.maximum([wind, -wind, -wind], 0), abs=1e-6)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_as_the_model_without_its_slack_bar(nonlinear):
    found = []
    for options in ({}, {"braces": ["ac"], "tension_only": False}):
        model = bay(Design("W", 40), 2e3, (Design("A", 3e-4), 3e-4), **options)
        model.temperature("ac", Design("T", -20)), model.point_load("ac", 0.3, fy=-1)
        s = model.static(nonlinear=nonlinear)
        responses = [s.stress("ac"), s.displacement("d", "ux"), s.deflection("ac", "ux")]
        found.append(evaluate([*responses, s.yield_margin("ac", 4e5), model.buckling_factor()]))
        check_gradient(responses[0])
    assert found[0] == pytest.approx(found[1], 1e-6)


def test_under_gravity_alone_a_bay_leans_until_a_diagonal_catches_it():
    """The diagonal then holds the sway Δ by P-Δ: N = 5/4 ΣP Δ/h."""
    s = bay(0, 1e3).static(nonlinear=True)
    sway, *forces = evaluate([s.displacement("d", "ux"), s.axial_force("ac"), s.axial_force("bd")])
    assert sorted(forces) == pytest.approx([0, 1.25 * 2e3 * abs(sway) / 3], 2e-2)
    assert abs(sway) > 1e-3
    with pytest.raises(CollapseError):
        evaluate(bay(0, 3e4).static(nonlinear=True).axial_force("ac"))


def test_every_storey_of_a_tower_leans_until_it_is_caught():
    model = Model(2)
    for k in range(6):
        model.node(2 * k, 0, 3 * k), model.node(2 * k + 1, 4, 3 * k)
    for k in range(0, 10, 2):
        for i, j in ((0, 2), (1, 3), (2, 3), (0, 3), (1, 2)):
            model.truss(f"{k}+{i}{j}", k + i, k + j, STEEL, POST, tension_only=i + j == 3)
    model.pin(0), model.pin(1), model.load(10, fy=-100), model.load(11, fy=-100)
    s = model.static(nonlinear=True)
    forces = evaluate([s.axial_force(f"{k}+{x}") for k in range(0, 10, 2) for x in ("03", "12")])
    assert (forces.reshape(5, 2) > 0).sum(axis=1).tolist() == [1] * 5


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_load_that_only_compression_could_hold(nonlinear):
    with pytest.raises(MechanismError, match="'ac' goes slack"):
        evaluate(bay(-0.1, braces=["ac"]).static(nonlinear=nonlinear).displacement("d", "ux"))


@settings(max_examples=6)
@given(st.sampled_from([2, 3]), st.integers(0, 10**6))
def test_guys_against_trying_every_set(dim, seed):
    """Of all sets of taut guys, one has no compression in it and no stretch outside it."""
    rng, model = np.random.default_rng(seed), Model(dim)
    anchors, load = rng.normal(size=(7, dim)), rng.normal(size=dim)
    model.node("top", *np.zeros(dim)), model.load("top", *load)
    model.spring("top", **dict.fromkeys(("ux", "uy", "uz")[:dim], 0.05))
    for k, anchor in enumerate(anchors):
        model.node(k, *anchor), model.pin(k)
        model.truss(k, k, "top", Material(E=1), Section(A=1), tension_only=True)
    lengths = np.linalg.norm(anchors, axis=1)
    B = -anchors / lengths[:, None]
    for taut in map(np.array, itertools.product([False, True], repeat=7)):
        N = B @ np.linalg.solve(0.05 * np.eye(dim) + B.T * taut / lengths @ B, load) / lengths
        if ((N > 0) == taut).all():
            break
    s = model.static()
    assert evaluate([s.axial_force(k) for k in range(7)]) == pytest.approx(N * taut, abs=1e-5)


def test_samples_with_different_slack_bars():
    tape = tape_of([bay(Design("W", 1)).static().axial_force("bd")])
    wind = np.random.default_rng(0).normal(size=(1, 40))
    found = tape.batch(np.ones(1), tape.graph.design_slots, wind)
    assert found == pytest.approx(1.25 * np.maximum(-wind, 0), abs=1e-5)


@pytest.mark.parametrize("mean", [10, 0])
def test_form_on_a_bar_that_is_slack_at_the_mean(mean):
    """It yields at a wind of −4/5 A fy = −60."""
    s = bay(Normal("W", mean=mean, std=20)).static()
    limits = s.yield_margin("bd", 2.5e5), 2.5e5 - s.stress("bd"), 75 - s.axial_force("bd")
    assert [form(g).beta for g in limits] == pytest.approx([(60 + mean) / 20] * 3, 1e-5)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_sizing_both_diagonals(nonlinear):
    """Each for its own tail of the wind: A = 5/4 (3 σ ± mean)/fy."""
    areas = [Design(name, 1e-3, lower=1e-5, upper=1e-2) for name in ("ac", "bd")]
    s = bay(Normal("W", mean=10, std=20), 1.0, areas).static(nonlinear=nonlinear)
    result = Problem(sum(areas), [beta(2.5e5 - s.stress(x.name)) >= 3 for x in areas]).solve()
    assert result.design == pytest.approx({"ac": 3.5e-4, "bd": 2.5e-4}, 5e-3)


@pytest.mark.parametrize(
    "analysis",
    [
        Model.frequency,
        Model.critical_load,
        Model.load_path,
        lambda model: model.buckling_factor(constant={}),
        lambda model: model.static().buckling_margin("ac"),
    ],
)
def test_what_cannot_take_them(analysis):
    with pytest.raises(ValueError, match="'ac' is tension-only"):
        analysis(bay(1))
