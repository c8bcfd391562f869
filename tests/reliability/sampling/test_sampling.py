"""The samplers, against probabilities that are known."""

import math
import multiprocessing
import sys
import time
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reliability_problems import AKIN, PUBLISHED
from scipy import stats

from betaframe.fem import Material, Model, Section
from betaframe.reliability import Normal, RectangularWave, design_points, failure_probability
from betaframe.reliability.first_order.limit_state import random_tape
from betaframe.reliability.sampling import experiment
from betaframe.reliability.sampling import samplers as sampling
from betaframe.reliability.sampling.importance import importance_sampling
from betaframe.reliability.sampling.mixture import Mixture
from betaframe.reliability.sampling.multistart import Exploration
from betaframe.sensitivity import Design, DomainError, Function, evaluate
from betaframe.sensitivity.errors import CollapseError
from betaframe.sensitivity.operation import tally

METHODS = ["auto", "monte-carlo", "importance", "line", "subset"]
CASES = {**PUBLISHED, **AKIN}
tail = stats.norm.sf
x, y = Normal("x", 0, 1), Normal("y", 0, 1)
forks = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")


def assert_agrees(result, pf):
    """Within four standard errors, which a right answer misses once in 16,000 times."""
    assert abs(math.log(result.pf / pf)) < 4 * result.cov, result


@pytest.mark.parametrize("name", [name for name in CASES if name != "corner in 30"])
def test_problems_that_defeat_form(name):
    result = failure_probability(CASES[name].limit_state(), workers=1)
    assert_agrees(result, CASES[name].pf)
    assert result.converged
    assert result.cov <= 0.05
    assert result.evaluations < 50_000


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("name", ["RP75", "RP57"])
def test_each_sampler_on_several_design_points(name, method):
    result = failure_probability(CASES[name].limit_state(), method=method, workers=1)
    assert result.method == method
    assert_agrees(result, CASES[name].pf)


@pytest.mark.parametrize("method", METHODS[1:])
def test_the_intervals_hold_the_truth(method):
    g, options = PUBLISHED["RP75"].limit_state(), {"cov": 0.1, "budget": 20_000, "workers": 1}
    results = [failure_probability(g, seed=seed, method=method, **options) for seed in range(50)]
    held = sum(low <= PUBLISHED["RP75"].pf <= high for low, high in (r.interval for r in results))
    assert held >= stats.binom.ppf(0.001, 50, 0.95)
    spread = np.std(np.log([result.pf for result in results]))
    assert spread == pytest.approx(np.mean([result.cov for result in results]), rel=0.3)


def test_line_sampling_sees_a_band_between_its_stations():
    result = failure_probability(abs(x - 3) - 0.1 + 0 * y, method="line")
    assert_agrees(result, tail(2.9) - tail(3.1))


@given(beta=st.floats(-2, 8), size=st.integers(1, 40), seed=st.integers(0, 1000))
def test_any_plane(beta, size, seed):
    normal = np.random.default_rng(seed).standard_normal(size)
    g = Design("beta", 0) - normal / np.linalg.norm(normal) @ [
        Normal(f"u{k}", 0, 1) for k in range(size)
    ]
    assert_agrees(failure_probability(g, {"beta": beta}, seed=seed, workers=1), tail(beta))


def test_markov_chains_expose_a_mixture_that_misses_a_region(monkeypatch):
    one_sided = Mixture.around(np.full((1, 2), 2.5))
    monkeypatch.setattr(sampling, "adapted_mixture", lambda *_: one_sided)
    result = failure_probability(PUBLISHED["RP75"].limit_state(), cov=0.1)
    assert result.method == "subset"
    assert_agrees(result, PUBLISHED["RP75"].pf)


def test_a_quick_experiment_covers_a_region_that_it_stumbles_on():
    tape, design = random_tape(PUBLISHED["RP75"].limit_state(), None)
    lopsided = Mixture(np.array([[1.9, 1.9], [-1.9, -1.9]]), np.ones(2), np.array([0.996, 0.004]))
    settings = experiment.Settings(0.03, 20_000, (0,), workers=1, thorough=False)
    with experiment.experiment_on(tape, design, settings) as quick:
        result = importance_sampling(Exploration(quick), lopsided)
    assert result.converged  # with this mixture kept, that would take 200,000 samples
    assert_agrees(result, PUBLISHED["RP75"].pf)


def test_a_held_variable():
    assert_agrees(failure_probability(4 - x - y, {"y": 1}), tail(3))


def test_design_points():
    points = design_points(3 - x * y)  # on the diagonal, at ±√3
    assert sorted(point.design_point["x"] for point in points) == pytest.approx([-(3**0.5), 3**0.5])
    # As Python code it has no branches to search. The parabola is nearest at y = 1/2.
    points = design_points(PUBLISHED["RP89"].limit_state(python=True))
    assert [point.beta for point in points] == pytest.approx([math.sqrt(7.75)] * 2)
    assert [point.beta for point in design_points(-1 - x)] == pytest.approx([-1])


@pytest.mark.parametrize("method", METHODS)
def test_certain_failure(method):
    result = failure_probability(-1 - x**2, method=method)
    assert (result.pf, result.interval[1], result.beta) == (1, 1, -math.inf)
    assert 0.99 < result.interval[0] < 1


@pytest.mark.parametrize("method", METHODS)
def test_no_failure_gives_an_upper_bound(method):
    with pytest.warns(UserWarning, match="upper bound"):
        result = failure_probability(1 + (x - 1) ** 2 + y**2, method=method, budget=20_000)
    assert (result.is_bound, result.converged) == (True, False)
    assert result.interval == (0, result.pf)
    assert (1 - result.pf) ** 20_000 < 0.02501 < (1 - result.pf) ** 5000  # 0.025 for n samples
    assert "pf <" in repr(result)


@pytest.mark.parametrize("method", METHODS)
def test_a_spent_budget_is_told(method):
    with pytest.warns(UserWarning, match="budget of 6,000"):
        result = failure_probability(2 - x + y**2, cov=0.001, method=method, budget=6000)
    assert not result.converged
    assert result.evaluations <= 6000 * (1.1 if method in ("line", "subset") else 1)


@pytest.mark.parametrize("method", METHODS)
def test_python_code_that_has_no_value_or_collapses(method):
    def margin(x, y):
        if y > 2.2:
            raise CollapseError("It buckles.")
        return 1 + math.sqrt(x + 2)

    with pytest.warns(UserWarning, match="could not be analysed"):
        result = failure_probability(Function(margin, x, y), method=method, workers=1)
    assert_agrees(result, 1 - (1 - tail(2)) * (1 - tail(2.2)))
    assert result.unanalysed > 0 < result.collapses
    assert result.interval[0] == pytest.approx(tail(2.2), rel=0.4)  # the collapses alone


def bar(area, load):
    model = Model(dim=2)
    model.node(0, 0, 0)
    model.node(1, 1, 0)
    model.truss("bar", 0, 1, material=Material(E=1), section=Section(A=area))
    model.pin(0)
    model.support(1, "uy")
    model.load(1, fx=load)
    return model


def test_a_negative_area_is_counted_and_reported():
    g = 1e9 - bar(Normal("A", 1, 0.5), 1).static().displacement(1, "ux")
    with pytest.warns(UserWarning, match="100.0% of pf"):
        result = failure_probability(g, cov=0.1)
    assert_agrees(result, tail(2))
    assert (result.interval[0], result.collapses) == (0, 0)


def test_snapping_through_is_a_failure():
    model = Model(dim=2)
    for node, (across, up) in enumerate([(-1, 0), (0, 0.2), (1, 0)]):
        model.node(node, across, up)
    for foot in (0, 2):
        model.truss(foot, foot, 1, material=Material(E=1), section=Section(A=1))
        model.pin(foot)
    # The limit load of the two-bar truss, with engineering strain, is at l³ = L a².
    L = math.hypot(1, 0.2)
    limit = 2 * (L ** (-1 / 3) - 1 / L) * math.sqrt(L ** (2 / 3) - 1)
    model.load(1, fy=-limit * Normal("P", 0.9, 0.1))
    g = 10 + model.static(nonlinear=True).displacement(1, "uy")
    result = failure_probability(g, cov=0.1, budget=2000)
    assert_agrees(result, tail(1))
    assert result.collapses > 0 == result.unanalysed
    with pytest.raises(CollapseError):
        evaluate(g, {"P": np.array([0.5, 1.5])})


def test_one_analysis_serves_many_strengths():
    stress = bar(1, Normal("P", 10, 0.6)).static().axial_force("bar")
    with tally() as work:
        result = failure_probability(Normal("R", 14, 0.8) - stress, budget=8000)
    assert_agrees(result, tail(4))
    assert result.cov < 0.04  # 400 samples without reuse would give 0.1
    assert work["analyses"] <= result.evaluations < 4000


@forks
@pytest.mark.parametrize("method", METHODS)
def test_the_result_does_not_depend_on_the_workers(method, monkeypatch):
    g = Function(lambda x, y: 2.2 - x + 0.1 * y * y, x, y)
    alone = failure_probability(g, cov=0.1, method=method, workers=1)
    assert failure_probability(g, cov=0.1, method=method, workers=3) == alone
    monkeypatch.setattr(experiment, "_SLOW", -1)  # the default, too, forks at once
    assert failure_probability(g, cov=0.1, method=method) == alone
    assert failure_probability(g, cov=0.1, method=method, workers=1, seed=1) != alone
    assert not multiprocessing.active_children()


def test_progress(capsys, monkeypatch):
    clock = iter(range(0, 10**9, 10))
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    failure_probability(1 - x, workers=1, progress=False)
    assert not capsys.readouterr().err
    failure_probability(1 - x, workers=1)
    assert "evaluations, pf = 0.1" in capsys.readouterr().err


def test_memory_does_not_grow_with_the_samples():
    peaks = []
    for cov in (0.003, 0.0015):
        tracemalloc.start()
        failure_probability(1 - x, cov=cov, method="monte-carlo", workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize(
    ("g", "options", "error", "message"),
    [
        (3 - x, {"cov": 5}, ValueError, "`cov`"),
        (3 - x, {"seed": None}, ValueError, "`seed`"),
        (3 - x, {"budget": 10}, ValueError, "`budget`"),
        (3 - x, {"workers": 0}, ValueError, "`workers`"),
        (3 - x, {"method": "best"}, ValueError, "no sampler 'best'"),
        (x >= 3, {}, TypeError, "margin"),
        (Design("d", 1), {}, ValueError, "no random variable"),
        (3 - RectangularWave(x, rate=1), {}, ValueError, "load process 'x'"),
        (np.sqrt(-1 - x**2), {}, DomainError, r"sqrt\(-1\)"),
        (Function(lambda x: x.size, x), {}, AttributeError, "size"),
    ],
)
def test_bad_input(g, options, error, message):
    with pytest.raises(error, match=message):
        failure_probability(g, **options)
