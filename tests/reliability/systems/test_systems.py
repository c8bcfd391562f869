"""Series, parallel and general systems."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from betaframe.reliability import (
    Gumbel,
    Lognormal,
    Normal,
    beta,
    failure_probability,
    form,
    parallel,
    pf,
    series,
    sorm,
)
from betaframe.reliability.systems.multinormal import series_curvature
from betaframe.sensitivity import ConvergenceError, Design, check_gradient, evaluate

tail = stats.norm.sf


def equicorrelated(betas, rho):
    """Margins with one common load, and the probability of any event of theirs by quadrature."""
    load = np.sqrt(rho) * Normal("load", 0, 1)
    margins = [b - load - np.sqrt(1 - rho) * Normal(f"r{k}", 0, 1) for k, b in enumerate(betas)]

    def probability(given_load):
        s = np.linspace(-10, 10, 20001)
        p = tail((np.array(betas)[:, None] - np.sqrt(rho) * s) / np.sqrt(1 - rho))
        return integrate.trapezoid(stats.norm.pdf(s) * given_load(p), s)

    return margins, probability


@given(
    betas=st.lists(st.floats(-1, 5), min_size=1, max_size=8),
    rho=st.sampled_from([0, 0.3, 0.9, 0.9999]),
)
def test_series_and_parallel_against_quadrature(betas, rho):
    margins, probability = equicorrelated(betas, rho)
    result, exact = form(series(margins)), probability(lambda p: 1 - (1 - p).prod(axis=0))
    assert result.pf == pytest.approx(exact, rel=5e-3)
    assert result.bounds[0] * 0.999 <= exact <= result.bounds[1] * 1.001
    exact = probability(lambda p: p.prod(axis=0))
    assert form(parallel(margins)).beta == pytest.approx(stats.norm.isf(exact), abs=0.01)


def test_two_out_of_three_written_both_ways():
    margins, probability = equicorrelated([2.5, 2.5, 2.5], 0.5)
    exact = probability(lambda p: 3 * p[0] ** 2 - 2 * p[0] ** 3)
    pairs = list(itertools.combinations(margins, 2))
    for system in (series(map(parallel, pairs)), parallel(map(series, pairs))):
        assert evaluate(pf(system)) == pytest.approx(exact, rel=5e-3)
        assert failure_probability(system, cov=0.03).pf == pytest.approx(exact, rel=0.1)


def test_ditlevsen_bounds_of_independent_modes():
    p = tail([1.0, 1.5, 2.0])
    upper = p.sum() - p[0] * p[1] - p[0] * p[2]
    result = form(series(equicorrelated([2.0, 1.0, 1.5], 0)[0]))
    assert result.bounds == pytest.approx((upper - p[1] * p[2], upper))
    assert "Ditlevsen" in repr(result)


def test_dependent_planes():
    x, y = Normal("x", 0, 1), Normal("y", 0, 1)
    assert form(series([3 - abs(x)])).pf == pytest.approx(2 * tail(3))
    assert form(series([3 - x, 6 - 2 * x, 4 - x])).beta == pytest.approx(3, abs=1e-3)
    square = series([2 - abs(x), 2 - abs(y)])
    assert form(square).pf == pytest.approx(1 - (1 - 2 * tail(2)) ** 2, rel=1e-3)
    assert form(parallel([2 - x, x - 2.5])).pf == pytest.approx(tail(2) - tail(2.5), rel=1e-3)
    assert form(series([np.maximum(2 - x, 2 - y)])).pf == pytest.approx(tail(2) ** 2)
    assert form(square, {"y": 0}).pf == pytest.approx(2 * tail(2))


@pytest.mark.parametrize("distance", [-30, -4, 12, 200])
def test_remote_systems(distance):
    margins = equicorrelated([distance] * 2, 0)[0]
    both = stats.norm.logsf(abs(distance)) + (np.log(2) if distance > 0 else 0)
    found = stats.norm.logsf(abs(form(series(margins)).beta))
    assert found == pytest.approx(both if distance > 0 else 2 * both)


@settings(max_examples=6)
@given(a=st.floats(0.5, 1.6), b=st.floats(0.6, 1.6), kind=st.integers(0, 2))
def test_the_gradient_includes_the_change_of_correlation(a, b, kind):
    a, b = Design("a", a), Design("b", b)
    R, S, W = Lognormal("R", 3 * a, cov=0.15), Gumbel("S", 1, 0.2), Normal("W", 0.3, 0.3 * b)
    g = [R - S * S - W, 2.6 * b - S * a - abs(W), R * b - 1.7 * S, 2 * a - W - S]
    system = [series(g), parallel(g), series([parallel(g[:2]), parallel(g[1:3]), g[3]])][kind]
    assert check_gradient(beta(system)).error < 1e-5


@pytest.mark.parametrize("angle", [0.1, 0.3])
def test_the_curvature_where_two_planes_meet(angle):
    """The mixed derivative of pf is −φ₂(β, β; ρ). The kernel's tails make the guess a rough one."""
    rho, betas = np.cos(angle), np.array([3.0, 3.0])
    normal = stats.multivariate_normal(cov=[[1, rho], [rho, 1]])
    whole = stats.norm.ppf(normal.cdf(betas))
    edge = normal.pdf(betas) / stats.norm.pdf(whole)
    guess = series_curvature(betas, np.array([[1, 0], [rho, np.sin(angle)]]), whole)
    assert guess == pytest.approx(edge * np.array([[1, -1], [-1, 1]]), rel=0.35)


def test_bad_systems():
    x = Normal("x", 0, 1)
    for parts in ([], x, [x >= 0], {"a": x}):
        with pytest.raises(TypeError, match="list of one or more margins"):
            series(parts)
    with pytest.raises(ConvergenceError, match="never fails"):
        form(series([1 + x**2, 2 + x**2]))
    with pytest.raises(ConvergenceError, match="never fails"):
        form(parallel([2 - x, 2 + x]))
    with pytest.raises(ValueError, match="more than 5000 ways"):
        form(parallel(k - abs(x) for k in range(1, 15)))
    with pytest.raises(TypeError, match="system"):
        sorm(series([3 - x, 3 + x]))
