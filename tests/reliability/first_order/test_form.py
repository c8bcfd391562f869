"""Expected betas are closed forms, or SciPy's SLSQP on the same limit state in normal space."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from betaframe.fem import Material, Model, Section, Tube
from betaframe.reliability import Gumbel, Lognormal, Normal, Uniform, beta, form, pf
from betaframe.reliability.first_order import search
from betaframe.sensitivity import ConvergenceError, Design, Function, check_gradient, evaluate
from betaframe.sensitivity.tape import tape_of

X, Y = Normal("X", 0, 1), Normal("Y", 0, 1)


def nearest(*faces):
    """The distance to where every face is <= 0, as the best of several starts."""
    limits = [{"type": "ineq", "fun": lambda u, g=g: -g(*u)} for g in faces]
    runs = [
        optimize.minimize(lambda u: u @ u, start, constraints=limits, tol=1e-12)
        for start in np.random.default_rng(0).normal(0, 2, (20, 2))
    ]
    return math.sqrt(min(run.fun for run in runs if run.success))


def test_resistance_less_load():
    mean = Design("mean", 10)
    R, S = Normal("R", mean, std=3), Normal("S", mean=Design("load", 2), std=Design("spread", 4))
    result = form(R - S, at={"mean": 12})
    assert (result.beta, result.pf) == pytest.approx((2, stats.norm.cdf(-2)))
    assert result.alpha == pytest.approx({"R": -0.6, "S": 0.8})
    assert result.importance == pytest.approx({"R": 0.36, "S": 0.64})
    assert result.design_point == pytest.approx({"R": 8.4, "S": 8.4})
    assert result.gradient == pytest.approx({"mean": 0.2, "load": -0.2, "spread": -10 * 4 / 125})
    assert result.evaluations == 2
    assert "beta = 2.0000" in str(result)
    assert form(R - S, at={"S": 1}).beta == pytest.approx(3)
    assert evaluate([beta(R - S), pf(R - S)]) == pytest.approx([1.6, stats.norm.cdf(-1.6)])
    check_gradient(pf(R * R - S))


@pytest.mark.parametrize(
    ("g", "expected"),
    [
        (-1.5 - X, -1.5),
        (X + 0 * Y, 0),
        (100 - X, 100),
        (-100 - X, -100),
        (3 - X * Y, math.sqrt(6)),
        (3 + X * Y, math.sqrt(6)),
        (8 - X**2 - Y, math.sqrt(7.75)),
        (50 - X**2 - Y, math.sqrt(49.75)),
        (9 - X**2 - Y**2, 3),
        ((X - 3) ** 2 - 1, 2),
        (np.minimum(8 - X**2 - Y, 6 - X / 5 - Y), math.sqrt(7.75)),
        (np.minimum(1 + X**2, 3 - Y), 3),
        (np.minimum(-1 - X, -2 - Y), -2),
        (np.maximum(3 - X, 4 - Y), 5),
        (abs(X + 3) - 1, 2),
        (5 - np.hypot(X + 0.5, Y), 4.5),
        (10 - 1 / Normal("A", 1, 0.3), 3),
        (0.999 - Uniform("U", 0, 1), stats.norm.ppf(0.999)),
        (Lognormal.from_log("L", 0, 1) - 1e-4, math.log(1e4)),
        (100 - Gumbel.from_location_scale("G", 10, 2), stats.norm.isf(math.exp(-45))),
        (Function(lambda x: 1 if x < 1 else 2 - x, X), 2),
        (Function(lambda a: math.sqrt(a) - 0.1 if a < 2 else 1, Normal("A", 1, 0.3)), 3.3),
    ],
)
def test_closed_forms(g, expected):
    assert form(g).beta == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "faces",
    [
        [lambda x, y: (10 + 5 * x) ** 3 + (9.9 + 5 * y) ** 3 - 18],
        [lambda x, y: (10 + 5 * x) ** 4 + 2 * (10 + 5 * y) ** 4 - 20],
        [lambda x, y: np.exp(0.4 * x + 7) - np.exp(0.3 * y + 5) - 200],
        [lambda x, y: 3 - y + 5 * (x - 0.5) ** 2],
        [lambda x, y: 3 - y - 0.17 * x * x],
        [lambda x, y: 3 - y * abs(x + 1)],
        [lambda x, y: x**2 - 8 * y + 16, lambda x, y: -16 * x + y + 32],
    ],
)
def test_surfaces_on_which_plain_steps_oscillate_or_crawl(faces):
    g = np.maximum(faces[0](X, Y), faces[1](X, Y)) if len(faces) > 1 else faces[0](X, Y)
    result = form(g)
    assert result.beta == pytest.approx(nearest(*faces), abs=1e-6)
    assert result.evaluations < 80


def test_beta_gradient_at_a_corner():
    check_gradient(beta(np.maximum(Design("a", 3) - X + 0.1 * Y**2, Design("b", 4) - Y)))


def test_unused_variables():
    R, S, others = Normal("R", 4, 1), Normal("S", 2, 1), [Gumbel(f"o{k}", 1, 1) for k in range(6)]
    for g in (R - S + 0 * sum(others), Function(lambda r, s, *rest: r - s, R, S, *others)):
        result = form(g)
        assert result.beta == pytest.approx(math.sqrt(2))
        assert [result.alpha[x.name] for x in others] == [0] * 6


def test_abs_fails_on_the_side_away_from_the_mean():
    wind = Gumbel.from_location_scale("wind", -2, 1)  # its mean is negative, its long tail is not
    assert form(4 - abs(wind)).beta == pytest.approx(stats.norm.ppf(stats.gumbel_r.cdf(4, -2)))


@pytest.mark.parametrize("dim", [2, 3])
def test_stress_fails_at_the_end_that_is_less_stressed_at_the_mean(dim):
    model, tube = Model(dim), Tube(2, 0.5)
    for node in (0, 1):
        model.node(node, 5 * node, *[0] * (dim - 1))
    model.beam("b", 0, 1, Material(E=1), tube)
    model.pin(0)
    model.pin(1)
    model.load(0, mz=Normal("steady", 6, 0.5))
    model.load(1, mz=Normal("gusty", 1, 3))
    assert form(10 / tube.Wz - model.static().stress("b")).beta == pytest.approx(3)


def truss(area, length=1.0, force=1.0):
    model = Model(2)
    model.node(0, 0, 0)
    model.node(1, Normal("L", 2 * length, cov=0.01), 0)
    model.truss("b", 0, 1, Material(E=100 * force / length**2), Section(A=area * length**2))
    model.pin(0)
    model.support(1, "uy")
    model.load(1, fx=Gumbel("P", force, cov=0.1))
    return 0.2 * length - model.static().displacement(1, "ux")


@given(length=st.floats(-4, 4), force=st.floats(-7, 7))
def test_units(length, force):
    area = Lognormal("A", 0.2, cov=0.1)
    assert form(truss(area, 10**length, 10**force)).beta == pytest.approx(form(truss(area)).beta)


def test_the_search_steps_back_from_a_negative_area_and_a_sample_keeps_its_place():
    g = truss(Normal("A", 1, cov=0.3))
    result = form(g)
    assert result.beta == pytest.approx(3, abs=0.02)  # A = 0.1 fails under the mean load
    assert evaluate(g, result.design_point) == pytest.approx(0, abs=1e-6)
    tape = tape_of([g], standard=True)
    samples = np.array([[0, -4, 1], [0, 0, 0], [0, 0, 0.0]])
    values = tape.batch(np.zeros(0), tape.graph.normal_slots, samples)
    assert np.isnan(values[0]).tolist() == [False, True, False]


@pytest.mark.parametrize(
    "g",
    [
        1 + (X - 1) ** 2 + Y**2,
        1.1 - Uniform("U", 0, 1),
        -1 - X**2,
        1 + 0 * X,
        np.sqrt(2 - X) + 1,
        Function(lambda x: 3 - x if x < 2 else math.nan, X),
        Function(lambda x: 3 - x if x < 2 else -1 - x, X),
    ],
)
def test_no_design_point_is_an_error(g):
    with pytest.raises(ConvergenceError) as caught:
        form(g)
    assert np.isfinite(caught.value.state.u).all()


def test_the_iteration_cap_is_an_error(monkeypatch):
    monkeypatch.setattr(search, "MAX_ITERATIONS", 3)
    with pytest.raises(ConvergenceError, match="did not converge in 3"):
        form(3 - Y + 5 * (X - 0.5) ** 2)


def test_too_many_branches_are_owned_up_to():
    with pytest.warns(RuntimeWarning, match="cannot all be searched"):
        result = form(10 - sum(abs(Normal(f"x{k}", 0, 1)) for k in range(25)))
    assert result.beta == pytest.approx(2)


def test_bad_limit_states():
    with pytest.raises(ValueError, match="no random variable"):
        form(Design("d", 1) - 3)
    with pytest.raises(TypeError, match="R - S"):
        beta(X >= Y)
    with pytest.raises(ValueError, match="sqrt"):
        form(np.sqrt(X - 5))
