"""The references are independent computations of each case as stated; see the manual."""

import pytest

from betaframe.cases import frame_313, sfem_frame, short_column
from betaframe.optimize import Problem
from betaframe.reliability import beta, form
from betaframe.sensitivity import evaluate


def active(result):
    assert all(c.beta > c.target - 1e-6 for c in result.constraints)
    return {c.name for c in result.constraints if c.active}


def test_short_column():
    result = short_column.problem.solve()
    assert result.design == pytest.approx({"b": 9.5389, "h": 25}, rel=1e-5)
    assert result.objective == pytest.approx(238.472, rel=1e-5)
    point = form(short_column.g, result.design).design_point
    assert point == pytest.approx({"P": 730.6, "M": 2705.3, "Y": 4.103}, rel=1e-4)
    lower = Problem(short_column.b * short_column.h, [beta(short_column.g) >= 2.5]).solve()
    assert lower.objective == pytest.approx(216.7125, rel=1e-6)


def test_sfem_frame():
    sway = sfem_frame.static.displacement(4, "ux")
    assert evaluate(sway) == pytest.approx(0.06714794622, rel=1e-9)
    start = form(0.05 - sway)
    assert (start.beta, len(start.alpha)) == (pytest.approx(-1.5672, abs=1e-4), 63 + 1)
    result = sfem_frame.problem.solve()
    assert result.objective == pytest.approx(4.623447771, rel=1e-6)
    assert len(result.constraints) == 43
    assert active(result) == {"stress 4i", "stress 5j", "stress 6j", "stress 13i"}
    betas = [result.constraints[name].beta for name in ("sway", "stress 8j", "stress 12j")]
    assert betas == pytest.approx([5.1949, 4.7338, 7.9295], abs=1e-4)
    assert result.constraints["stress 3i"].beta_is_bound  # the reference is 10.17


def test_frame_313():
    model, static = frame_313.model, frame_313.static
    assert (len(model.members), evaluate(model.mass())) == (313, pytest.approx(292950.25))
    assert form(4 - abs(static.displacement(16, "uy"))).beta == pytest.approx(5.4068, abs=1e-4)
    result = frame_313.problem.solve()
    assert result.objective == pytest.approx(207335.8, rel=1e-6)
    assert len(result.constraints) == 358
    assert active(result) == {"uy 16", "uy 89"}
    betas = [result.constraints[f"ux {node}"].beta for node in (5, 1, 7)]
    assert betas == pytest.approx([3.5388, 5.4244, 7.9805], abs=2e-3)


def test_frame_313_without_scatter():
    moves = [frame_313.static.displacement(n, d) for n in range(1, 180) for d in ("ux", "uy")]
    result = Problem(frame_313.model.mass(), [abs(move) <= 4 for move in moves]).solve()
    assert result.objective == pytest.approx(203645.4, rel=1e-6)
