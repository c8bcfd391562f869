"""Checking an optimum by sampling, and correcting it."""

import json
import math
import pickle

import numpy as np
import pytest
from reliability_problems import paraboloid
from scipy import optimize, stats

from betaframe.optimize import InfeasibleError, Problem, Result
from betaframe.optimize.formulations.methods import METHODS
from betaframe.reliability import (
    Normal,
    RectangularWave,
    Uniform,
    beta,
    outcrossing_rate,
    parallel,
    pf,
    series,
)
from betaframe.sensitivity import ConvergenceError, Design, Function

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
tail, index = stats.norm.sf, stats.norm.isf
x, y, z = (Normal(name, 0, 1) for name in "xyz")
d, e = Design("d", 5, 0, 30), Design("e", 5, 0, 30)


def curved(bend):
    """FORM gives beta = d. The second result is the true beta, by quadrature."""
    return d - x - bend * (y**2 + z**2), lambda d: index(paraboloid(d, bend, 2))


def test_a_check_warns_of_a_missed_target(tmp_path):
    g, truth = curved(0.1)
    problem = Problem(d + e, {"bent": beta(g) >= 3, "flat": beta(e - y) >= 3, "plain": d >= 1})
    result = problem.solve()
    with pytest.warns(UserWarning, match="'bent' MISSES its target") as caught:
        checked = result.check()
    assert len(caught) == 1
    sampled = [c.beta_sampled for c in checked.constraints]
    assert sampled == pytest.approx([truth(3), 3, None], abs=0.02)
    low, high = checked.constraints["bent"].beta_interval
    assert low < sampled[0] < high < low + 0.025
    assert index(tail(truth(3)) + tail(3)) - 0.02 < checked.sampling.beta < truth(3)
    assert "WARNING: 'bent' MISSES" in repr(checked)
    assert (result.sampling, checked.design) == (None, result.design)

    checked.save(tmp_path / "result.json")
    loaded = Result.load(tmp_path / "result.json")
    assert loaded == checked == pickle.loads(pickle.dumps(checked))
    with pytest.raises(ValueError, match=r"problem\.check"):
        loaded.check()
    with pytest.warns(UserWarning, match="MISSES"):
        assert problem.check(loaded).constraints == checked.constraints
    with pytest.raises(ValueError, match="another problem"):
        Problem(d, [beta(g) >= 3]).check(loaded)


def test_a_variable_that_a_checked_result_lacks_stays_at_its_start():
    """Closed form: beta is size + spare, with a standard normal load."""
    size, load = Design("size", 5), Normal("load", 0, 1)
    result = Problem(size, [beta(size - load) >= 3]).solve()
    checked = Problem(size, [beta(size + Design("spare", 0.5) - load) >= 3]).check(result)
    assert checked.constraints[0].beta_sampled == pytest.approx(3.5, abs=0.03)


def test_a_file_without_the_fields_of_sampling_loads(tmp_path):
    result = Problem(d, [beta(d - x) >= 3]).solve()
    result.save(path := tmp_path / "result.json")
    data = json.loads(path.read_text())
    del data["sampling"], data["constraints"][0]["beta_interval"]
    path.write_text(json.dumps(data))
    assert Result.load(path) == result


def test_a_constraint_that_form_takes_for_remote():
    hidden = Function(lambda d, x, y: min(d + 5 - x, 20 * (d - 1 + y)), d, x, y)  # beta is d − 1
    limits = {f"remote {k}": beta(d + 3 + k - z) >= 3 for k in range(5)}
    problem = Problem(d, {"seen": beta(d - x) >= 3, **limits, "hidden": beta(hidden) >= 3})
    with pytest.warns(UserWarning, match="'hidden' MISSES"):
        checked = problem.solve().check()
    assert checked.constraints["hidden"].beta_sampled == pytest.approx(2, abs=0.08)
    assert checked.constraints["remote 0"].beta_sampled is None


def test_a_large_problem_says_what_was_not_sampled(monkeypatch):
    monkeypatch.setattr("betaframe.optimize.verification.sampled_check._LARGE", 1)
    problem = Problem(d, {"binding": beta(d - x) >= 3, "near": beta(d + 0.5 - z) >= 3})
    with pytest.warns(UserWarning, match=r"constraints are sampled \(1\): NOT 'near'"):
        checked = problem.solve().check()
    assert checked.constraints["binding"].beta_sampled == pytest.approx(3, abs=0.05)  # linear g
    assert (checked.constraints["near"].beta_sampled, checked.sampling.beta) == (None, None)


def test_a_limit_state_that_cannot_fail_gets_a_bound(tmp_path):
    problem = Problem(d, [d >= 2, beta(d - Uniform("load", 0, 1)) >= 3])
    with pytest.warns(UserWarning, match="upper bound"):
        checked = problem.solve().check()
    assert checked.constraints[1].beta_interval == (checked.constraints[1].beta_sampled, None)
    checked.save(tmp_path / "result.json")
    assert Result.load(tmp_path / "result.json") == checked


@pytest.mark.parametrize("method", [name for name in METHODS if name.count("-") < 2])
@pytest.mark.parametrize("bend", [0.1, -0.1])
def test_the_correction_goes_up_and_down(bend, method):
    g, truth = curved(bend)
    result = Problem(d, {"bent": pf(g) <= tail(3)}).solve(method, sampled=True)
    record = result.constraints["bent"]
    assert truth(result.design["d"]) == pytest.approx(3, abs=0.02)
    assert (record.beta, record.target) == pytest.approx((result.design["d"], 3), abs=1e-3)
    assert 2.95 <= record.beta_interval[0] < record.beta_interval[1] <= 3.05
    assert (record.active, result.converged, result.sampling.corrected) == (True, True, True)


def test_a_correction_can_change_which_constraint_is_active():
    g, truth = curved(0.1)
    result = Problem(d, [beta(d - 0.1 - x) >= 3, beta(g) >= 3]).solve(sampled=True)
    assert [c.active for c in result.constraints] == [False, True]
    assert truth(result.design["d"]) == pytest.approx(3, abs=0.02)


@pytest.mark.parametrize("method", ["ria", "one-level-sorm"])
def test_expected_failure_costs_use_the_corrected_probability(method):
    g, truth = curved(0.08)
    problem = Problem(d + 1e3 * pf(g))
    result = problem.solve(method, sampled=True)
    best = optimize.minimize_scalar(lambda d: d + 1e3 * tail(truth(d)), bounds=(2, 6))
    assert result.objective == pytest.approx(best.fun, rel=0.005)
    assert result.design["d"] == pytest.approx(best.x, abs=0.05)
    plain = problem.solve(method).check()
    true_cost = plain.design["d"] + 1e3 * tail(truth(plain.design["d"]))
    assert plain.sampling.objective == pytest.approx(true_cost, rel=0.01)


def test_a_limit_on_a_sum_of_probabilities():
    g, truth = curved(0.1)
    problem = Problem(d + e, {"sum": pf(g) + pf(e - y) <= 1e-3})
    with pytest.warns(UserWarning, match="'sum' is NOT met"):
        problem.solve().check()
    design = problem.solve(sampled=True).design
    assert tail(truth(design["d"])) + tail(design["e"]) == pytest.approx(1e-3, rel=0.06)


@pytest.mark.parametrize("method", [name for name in METHODS if name.count("-") < 2])
def test_a_system_constraint(method):
    system = series([d - x, e - y])
    result = Problem(d + e, {"system": beta(system) >= 3}).solve(method)
    each = index(1 - math.sqrt(1 - tail(3)))  # two independent modes share the probability
    assert result.objective == pytest.approx(2 * each, rel=1e-4)
    if method != "tana2":  # it stops on the cost, which is flat along d + e = constant
        assert result.design == pytest.approx({"d": each, "e": each}, abs=2e-3)
    record = result.constraints["system"]
    assert (record.beta, record.target, record.active) == pytest.approx((3, 3, True), abs=1e-4)


def test_a_large_system_has_a_part_that_is_remote_at_the_start():
    remote = [d + 4 + k / 10 - x for k in range(30)]
    late = 10 * e - 27 - y  # at the start its beta is 23
    result = Problem(d + e, [beta(series([d - x, *remote, late])) >= 3]).solve()
    true_pf = 1 - (1 - tail(result.design["d"])) * (1 - tail(10 * result.design["e"] - 27))
    assert (index(true_pf), result.constraints[0].beta) == pytest.approx((3, 3), abs=1e-3)


def test_a_corrected_system():
    g = d - x - 0.1 * z**2
    result = Problem(d, [pf(parallel([g, d - 1 - y])) <= 1e-4]).solve(sampled=True)
    true_pf = paraboloid(result.design["d"], 0.1, 1) * tail(result.design["d"] - 1)
    assert index(true_pf) == pytest.approx(index(1e-4), abs=0.02)
    assert result.constraints[0].beta > result.constraints[0].target + 0.05


@pytest.mark.parametrize("sampled", [False, True])
def test_processes_are_not_sampled(sampled):
    g = e - RectangularWave(Normal("snow", 0, 1), rate=2)
    limits = {"rate": outcrossing_rate(g) <= 1e-3, "now": beta(g) >= 2, "plain": beta(d - x) >= 3}
    result = None if sampled else Problem(d + e, limits).solve()
    with pytest.warns(UserWarning, match="does not apply .* 'rate', 'now'"):
        result = result.check() if result else Problem(d + e, limits).solve(sampled=True)
    assert [c.beta_sampled for c in result.constraints] == pytest.approx([None, None, 3], abs=0.03)


def test_a_problem_without_reliability():
    result = Problem(d, [d >= 1]).solve(sampled=True)
    assert (result.sampling.beta, result.sampling.corrected) == (None, False)


def test_a_target_that_only_form_can_reach():
    problem = Problem(d, {"bent": beta(curved(0.1)[0]) >= 3, "limit": d <= 3.1})
    with pytest.raises(InfeasibleError, match="corrected by sampling") as error:
        problem.solve(sampled=True)
    assert error.value.state.constraints["bent"].target == 3


def test_a_beta_that_sampling_cannot_tell_is_an_error():
    g = d - x + 1e-9 * np.sqrt(y + 3)  # as many samples have no value as fail
    with pytest.raises(ConvergenceError, match="could not be analysed"):
        Problem(d, [beta(g) >= 2.8]).solve(sampled=True)


def test_the_check_of_a_dear_model_is_bounded(monkeypatch):
    """Its least budget has room for three of the five active limits, each exactly on its target."""
    monkeypatch.setattr("betaframe.optimize.verification.sampled_check._LARGE", 1)
    monkeypatch.setattr("betaframe.optimize.problem.sample_cost", lambda task: 1e12)
    sizes = [Design(f"size {k}", 5, 0, 10) for k in range(5)]
    cost = sum((k + 1) * size for k, size in enumerate(sizes))
    result = Problem(cost, [beta(size - x) >= 3 for size in sizes]).solve()
    with pytest.warns(UserWarning, match=r"sampled \(3\): NOT 'constraint 1', 'constraint 2'"):
        checked = result.check()
    assert checked.sampling.evaluations < 4000
    assert [c.beta_sampled for c in checked.constraints[2:]] == pytest.approx([3] * 3, abs=0.1)
