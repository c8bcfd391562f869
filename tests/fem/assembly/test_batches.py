"""Batches of static analyses, and what an analysis keeps, against fresh single analyses."""

from unittest import mock

import numpy as np
import pytest
from frames import general_frame, responses

from betaframe.fem import Element, Material, Model, Section
from betaframe.fem.analyses import batches
from betaframe.fem.assembly import stiffness
from betaframe.sensitivity import Design, evaluate
from betaframe.sensitivity.operation import tally


def analysis_of(dim, nonlinear=False):
    """A frame whose every number is an input, those inputs, and which of them are loads."""
    model, loads = general_frame(dim, 0, number=Design)
    static = model.static(loads, nonlinear=nonlinear)
    responses(static, dim)
    inputs = evaluate(static._analysis.args)
    loads = np.setdiff1d(np.arange(len(inputs)), static._analysis.loading.stiffening)
    return static._analysis, inputs, loads


def fresh(analysis, inputs):
    """A run that finds no factorization to use."""
    analysis.cache = analysis.mesh.last_stiffness = None
    return analysis.forward(inputs.copy())


@pytest.fixture
def factorizations(monkeypatch):
    made, factor = [], stiffness.Factor
    monkeypatch.setattr(stiffness, "Factor", lambda *args: made.append(1) or factor(*args))
    return made


@pytest.fixture(params=["lanes", "iteration"])
def solver(request, monkeypatch):
    """As for a small model, and as for a large one."""
    monkeypatch.setattr(batches, "_LARGEST", 0 if request.param == "iteration" else np.inf)
    return request.param


def scattered(start, loads, points, seed=0):
    rng = np.random.default_rng(seed)
    inputs = start[:, None] * rng.uniform(0.99, 1.01, (len(start), points))
    inputs[loads] *= rng.uniform(0.5, 1.5, (len(loads), points))
    return inputs


def assert_batch_is_its_points(analysis, inputs, rel):
    rng = np.random.default_rng(1)
    wanted = rng.permutation(analysis.bounds[-1])
    seeds = rng.normal(size=(len(wanted), inputs.shape[1]))
    with tally() as work, mock.patch.object(type(analysis), "forward", side_effect=AssertionError):
        outputs, pullback = analysis.linearize_batch(inputs, wanted)
        slopes = pullback(seeds)
    assert work["analyses"] == inputs.shape[1]
    for k, point in enumerate(inputs.T):
        expected, pulled = fresh(analysis, point)
        assert outputs[:, k] == pytest.approx(expected[wanted], abs=rel * np.abs(expected).max())
        expected = pulled(seeds[np.argsort(wanted), k]) * point
        assert slopes[:, k] * point == pytest.approx(expected, abs=rel * np.abs(expected).max())


@pytest.mark.parametrize("dim", [2, 3])
def test_a_batch_has_the_values_and_gradients_of_its_points(dim, solver):
    analysis, start, loads = analysis_of(dim)
    assert_batch_is_its_points(
        analysis, scattered(start, loads, 11), 1e-9 if solver == "lanes" else 1e-5
    )


def test_so_has_a_plane_one_of_second_order():
    analysis, start, loads = analysis_of(2, nonlinear=True)
    start[loads] *= 0.1
    assert_batch_is_its_points(analysis, scattered(start, loads, 9), 1e-7)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_point_is_the_same_in_any_batch_and_beside_any_failure(nonlinear):
    analysis, start, loads = analysis_of(2, nonlinear)
    start[loads] *= 0.1
    inputs, wanted = scattered(start, loads, 70), np.arange(analysis.bounds[-1])
    whole = analysis.run_batch(inputs, wanted)
    for some in ([3], [69, 5, 7], range(20, 37)):
        assert np.array_equal(analysis.run_batch(inputs[:, some], wanted), whole[:, some])
    inputs[:, 1], inputs[0, 4] = 0.0, np.nan
    spoilt = analysis.run_batch(inputs, wanted)
    assert np.isnan(spoilt[:, [1, 4]]).all()
    assert np.array_equal(np.delete(spoilt, [1, 4], 1), np.delete(whole, [1, 4], 1))


class Strut(Element):
    """A spring along x, whose result is not linear."""

    nodes, dofs, parameters = 2, ("ux",), ("k",)

    def stiffness(self, x, p):
        return p.k * np.array([[1, -1], [-1, 1]])

    def results(self, x, u, p):
        return {"energy": p.k * (u[1] - u[0]) ** 2 / 2}


@pytest.mark.parametrize("with_strut", [False, True])
def test_a_batch_takes_shells_and_the_elements_of_a_user(with_strut):
    model = Model(3)
    for node, point in enumerate([(0, 0, 0), (2, 0, 0.3), (2, 1, 0.3), (0, 1, 0)]):
        model.node(node, *point)
    model.shell("plate", range(4), Material(E=1e4, density=2), Design("t", 0.1))
    model.fix(0)
    model.fix(3)
    model.pressure("plate", Design("pressure", 1))
    model.self_weight(Design("g", 1))
    model.load(1, fx=Design("P", 1))
    if with_strut:
        model.element("strut", Strut, [0, 1], k=50)
    static = model.static()
    found = [static.stress("plate"), static.reaction(0, "my"), static.displacement(2, "uz")]
    found += [static.result("strut", "energy")] if with_strut else []
    loads = dict(
        zip(["pressure", "g", "P"], np.random.default_rng(0).uniform(1, 9, (3, 9)), strict=True)
    )
    batch = evaluate(found, loads)
    assert (static._analysis.cache.superposition is None) == with_strut
    for k in range(9):
        single = evaluate(found, {name: values[k] for name, values in loads.items()})
        assert batch[:, k] == pytest.approx(single, rel=1e-9)


def test_a_batch_gives_nan_for_a_mechanism_and_for_a_load_without_a_value():
    model = Model(2)
    for name, x, y in [("a", 0, 0), ("b", 2, 0), ("c", 1, Design("rise", 1))]:
        model.node(name, x, y)
    for foot in "ab":
        model.truss(foot, foot, "c", Material(E=1), Section(A=1))
        model.pin(foot)
    model.load("c", fy=Design("P", 1))
    static = model.static()
    force = static.axial_force("a")
    inputs = np.array([[*range(19), np.nan], [0] * 10 + [1] * 10])
    found = static._analysis.run_batch(inputs, np.array([static._analysis.bounds[0]]))[0]
    assert np.isnan(found[:10]).all() and np.isnan(found[-1])
    assert found[10:-1] == pytest.approx(np.arange(10, 19) / 2**0.5)  # two bars at 45°
    assert evaluate(force, {"P": np.arange(9.0)}) == pytest.approx(np.arange(9) / 2**0.5)


def test_new_loads_reuse_the_stiffness_and_leave_an_earlier_pullback_valid(factorizations):
    analysis, first, loads = analysis_of(3)
    second = first.copy()
    second[loads] *= np.random.default_rng(0).normal(size=len(loads))
    runs = [(inputs, *analysis.run(inputs)) for inputs in (first, second, 1.01 * first)]
    assert len(factorizations) == 2
    seed = np.random.default_rng(1).normal(size=analysis.bounds[-1])
    for inputs, outputs, pullback in runs:
        expected, pulled = fresh(analysis, inputs)
        assert outputs == pytest.approx(expected, rel=1e-12)
        assert pullback(seed.copy()) == pytest.approx(pulled(seed.copy()), rel=1e-12)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-2, 0.1])
@pytest.mark.parametrize("is_shared", [False, True])
def test_a_large_model_is_solved_to_within_the_tolerance_asked(tolerance, is_shared, monkeypatch):
    """The reference is the same batch, solved exactly."""
    monkeypatch.setattr(batches, "_LARGEST", 0)
    analysis, start, loads = analysis_of(3)
    inputs, wanted = scattered(start, loads, 5), np.arange(analysis.mesh.free)
    if is_shared:
        inputs[analysis.loading.stiffening] = start[analysis.loading.stiffening, None]
    found = []
    for asked in (0.0, tolerance):
        values, pullback = analysis.linearize_batch(inputs, wanted, asked)
        found.append((values, pullback(np.ones(values.shape)) * inputs))
    for exact, rough, allowed in zip(*found, (tolerance**2, tolerance), strict=True):
        assert rough == pytest.approx(exact, abs=allowed * np.abs(exact).max())
