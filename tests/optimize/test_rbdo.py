"""Optimization under reliability constraints."""

import json
import math

import numpy as np
import problems
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from betaframe.fem import Box, Material, Model
from betaframe.optimize import InfeasibleError, Problem, Result
from betaframe.reliability import Gumbel, Lognormal, Normal, Uniform, beta, form, pf
from betaframe.sensitivity import Design


@pytest.mark.parametrize("start", [(5, 5), (1, 1), (2, 9), (9, 9), (3, 2)])
def test_youn_and_choi_from_safe_and_failing_starts(start):
    result = problems.youn_choi(start)[0].solve("ria")
    # Youn and Choi (2004), with the digits of an independent computation.
    assert list(result.design.values()) == pytest.approx([3.43908, 3.28658], abs=1e-5)
    assert [c.active for c in result.constraints] == [True, True, False]


@pytest.mark.parametrize("cov", [1e-3, 0.02, 0.3])
@pytest.mark.parametrize("start", [1e-3, 1, 1e3])
def test_lognormal_margin_from_any_distance(cov, start):
    area = Design("area", start, lower=1e-4)
    R, S = Lognormal("R", area, cov=cov), Lognormal("S", 2, cov=cov)
    result = Problem(area, [beta(1 - S / R) >= 3.8]).solve()
    assert result.objective == pytest.approx(2 * math.exp(3.8 * math.sqrt(2 * math.log1p(cov**2))))


@pytest.mark.parametrize("start", [0.1, 1.5, 9])
def test_a_bounded_load_where_failure_is_certain_or_impossible_at_the_start(start):
    strength = Design("strength", start, lower=0, upper=10)
    result = Problem(strength, [pf(strength - Uniform("load", 1, 2)) <= 0.01]).solve()
    assert result.objective == pytest.approx(1.99)
    assert result.constraints[0].target == pytest.approx(stats.norm.isf(0.01))


def test_both_sides_of_an_abs_are_active():
    centre, half = Design("centre", 3, -9, 9), Design("half", 1, 0, 20)
    wind = Gumbel.from_location_scale("wind", 0, 1)
    result = Problem(half, [beta(half - abs(wind - centre)) >= 3]).solve()
    low, high = stats.gumbel_r.ppf(stats.norm.cdf([-3, 3]))
    assert result.design == pytest.approx({"centre": (low + high) / 2, "half": (high - low) / 2})


def test_two_design_points_of_one_smooth_limit_state():
    centre, half = Design("centre", 3, -9, 9), Design("half", 9, 0.1, 20)
    result = Problem(half, [beta(half**2 - (Normal("x", 1, 1) - centre) ** 2) >= 3]).solve()
    assert result.design == pytest.approx({"centre": 1, "half": 3})


def test_a_mode_that_the_linearization_hides_is_found_at_the_end():
    size, x, y = Design("size", 60, 1, 100), Normal("x", 0, 1), Normal("y", 0, 1)
    limits = {f"plain {k}": beta(size - k / 10 * y) >= 3 for k in range(1, 20)}
    result = Problem(size, {**limits, "hidden": beta(size - x**2 - 0.01 * y) >= 3}).solve()
    assert result.objective == pytest.approx(9, abs=1e-4)
    assert [c.name for c in result.constraints if c.active] == ["hidden"]


def test_expected_failure_cost():
    mean = Design("mean", 5, 0, 20)
    result = Problem(mean + 1e4 * pf(Normal("R", mean, 0.6) - Normal("S", 2, 0.8))).solve()
    index = optimize.brentq(lambda b: 1e4 * stats.norm.pdf(b) - 1, 1, 9)
    assert result.design["mean"] == pytest.approx(2 + index)


def test_partial_factors_on_characteristic_values():
    area, fy, load = Design("area", 1, 1e-3), Lognormal("fy", 300, 30), Gumbel("load", 10, 2)
    result = Problem(area, [1.5 * load.quantile(0.98) / area <= fy.quantile(0.05) / 1.1]).solve()
    strength = stats.lognorm.ppf(0.05, math.sqrt(math.log(1.01)), scale=300 / math.sqrt(1.01))
    demand = 10 - 2 * math.sqrt(6) / math.pi * (np.euler_gamma + math.log(-math.log(0.98)))
    assert result.objective == pytest.approx(1.5 * demand * 1.1 / strength)


def mast(length=1.0, force=1.0, upper=0.04):
    t = Design("t", 0.006 * length, lower=0.005 * length, upper=upper * length)
    stress = force / length**2
    wind, fy = Gumbel("wind", 60e3 * force, cov=0.2), Lognormal("fy", 360e6 * stress, cov=0.1)
    steel = Material(E=Lognormal("E", 210e9 * stress, cov=0.05))
    model = Model(2)
    model.node("base", 0, 0)
    model.node("top", 0, 6 * length)
    model.beam("mast", "base", "top", steel, Box(0.4 * length, 0.4 * length, t))
    model.fix("base")
    model.load("top", fx=wind)
    static = model.static()
    sway, strength = 0.06 * length - static.displacement("top", "ux"), fy - static.stress("mast")
    limits = {"sway": beta(sway) >= 3, "yield": beta(strength) >= 4.2}
    return Problem(model.volume(), limits), {"sway": sway, "yield": strength}


@settings(max_examples=6)
@given(length=st.sampled_from([1e-3, 1e3]), force=st.sampled_from([1e-6, 1e-3, 1e3]))
def test_units(length, force):
    scaled, plain = mast(length, force)[0].solve(), mast()[0].solve()
    assert scaled.design["t"] / length == pytest.approx(plain.design["t"])


def test_the_betas_reported_are_those_of_form():
    problem, margins = mast()
    result = problem.solve()
    assert result.history[0].violation > 3  # it started with a negative beta
    for name, g in margins.items():
        assert result.constraints[name].beta == pytest.approx(form(g, result.design).beta)
    assert problem.solve().design == result.design


def test_an_unreachable_target_is_named():
    with pytest.raises(
        InfeasibleError, match=r"(?s)'sway': beta is .*target is 3\n.*bounds of 't'"
    ):
        mast(upper=0.014)[0].solve()
    size = Design("size", 1, 0, 2)
    with pytest.raises(InfeasibleError, match="'hopeless': failure is all but certain"):
        Problem(size, {"hopeless": beta(size - Uniform("load", 5, 6)) >= 3}).solve()


def test_shape_of_a_two_bar_truss():
    """Under a stress limit the lightest has its bars at 45 degrees, whatever the scatter."""
    assert problems.truss_shape()[0].solve().design["rise"] == pytest.approx(1, 1e-5)


@pytest.fixture(scope="module")
def result():
    return mast()[0].solve()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_result_comes_back_whole(result, tmp_path, encoding):
    path = tmp_path / "result.json"
    result.save(path)
    path.write_text(path.read_text(), encoding=encoding)
    assert Result.load(path) == result
    assert Result.load(path).constraints["sway"].active


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "format is 2"),
        ({"objective": math.nan}, "objective cannot be NaN"),
        ({"converged": "false"}, "converged"),
        ({"design": {"t": "0,02"}}, r"design\['t'\]"),
        ({"constraints": [{"name": "a"}]}, r"constraints\[0\] has no 'active'"),
    ],
)
def test_a_damaged_result_is_refused(result, tmp_path, change, message):
    path = tmp_path / "result.json"
    result.save(path)
    path.write_text(json.dumps({**json.loads(path.read_text()), **change}))
    with pytest.raises(ValueError, match=message):
        Result.load(path)


def test_a_failed_save_leaves_the_old_file(result, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError("disk full")

    (tmp_path / "result.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="disk full"):
        result.save(tmp_path / "result.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
