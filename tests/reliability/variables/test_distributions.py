"""Expected values come from SciPy's distributions, or from mpmath far out in the tails."""

import math

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from betaframe.reliability import (
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
    beta,
    correlated,
    form,
    from_scipy,
)
from betaframe.reliability.first_order.points import linearize
from betaframe.sensitivity import Design, DomainError, check_gradient, evaluate
from betaframe.sensitivity.tape import tape_of

PAIRS = [
    (Normal("x", -3, cov=0.5), stats.norm(-3, 1.5)),
    (Lognormal.from_log("x", 1, 0.4), stats.lognorm(0.4, scale=math.e)),
    (Gumbel.from_location_scale("x", 10, 2), stats.gumbel_r(10, 2)),
    (Weibull.from_scale_shape("x", 3.5, 1.5), stats.weibull_min(1.5, scale=3.5)),
    (Gamma.from_scale_shape("x", 2, 3), stats.gamma(3, scale=2)),
    (Exponential.from_rate("x", 4), stats.expon(scale=0.25)),
    (Exponential("x", mean=5, std=2), stats.expon(3, 2)),
    (Uniform("x", lower=-1, upper=3), stats.uniform(-1, 4)),
    (from_scipy("x", stats.t(5)), stats.t(5)),
    (from_scipy("x", stats.beta(2, 5)), stats.beta(2, 5)),
]
BY_MOMENTS = [Normal, Lognormal, Gumbel, Weibull, Gamma, Exponential]


def transform(variable, u):
    """x and dx/du."""
    point = linearize(tape_of([variable], standard=True), np.zeros(0), np.array([float(u)]))
    return point.value, point.by_u[0]


def sampled(variables, size=400_000):
    tape = tape_of(variables, standard=True)
    u = np.random.default_rng(0).standard_normal((len(tape.graph.normals), size))
    return tape.batch(tape.at(None)[1], tape.graph.normal_slots, u)


def moments(variables):
    """The mean and covariance of a pair, by Gauss-Hermite quadrature."""
    tape, (z, w) = tape_of(variables, standard=True), special.roots_hermitenorm(50)
    x = tape.batch(np.zeros(0), tape.graph.normal_slots, np.reshape(np.meshgrid(z, z), (2, -1)))
    weights = np.outer(w, w).ravel()
    return np.average(x, 1, weights), np.cov(x, aweights=weights, ddof=0)


@pytest.mark.parametrize(("variable", "reference"), PAIRS)
def test_against_scipy(variable, reference):
    assert [evaluate(variable), variable.std] == pytest.approx([reference.mean(), reference.std()])
    assert variable.quantile(0.05) == pytest.approx(reference.ppf(0.05), rel=1e-10)
    for u in (-8, -3, 0, 1, 5, 8):
        x = reference.ppf(stats.norm.cdf(u)) if u <= 0 else reference.isf(stats.norm.sf(u))
        assert transform(variable, u) == pytest.approx(
            (x, stats.norm.pdf(u) / reference.pdf(x)), rel=1e-8, abs=0
        )


@pytest.mark.parametrize("kind", BY_MOMENTS)
@pytest.mark.parametrize("cov", [0.02, 0.3, 1.5])
def test_moments_are_those_asked_for(kind, cov):
    mean, covariance = moments([kind("a", 7, cov=cov), kind("b", 7, std=7 * cov)])
    assert [*mean, *np.sqrt(covariance.diagonal())] == pytest.approx([7, 7, 7 * cov, 7 * cov])


@pytest.mark.parametrize("u", [-60, -36, -20, -8, 8, 9.5, 20, 40, 60])
def test_gumbel_and_weibull_far_in_the_tails(u):
    with mpmath.workdps(60):

        def hazard(u):  # −log Φ(u)
            return -mpmath.log1p(-mpmath.ncdf(-u)) if u > 0 else -mpmath.log(mpmath.ncdf(u))

        for variable, exact in (
            (PAIRS[2][0], lambda u: 10 - 2 * mpmath.log(hazard(u))),
            (PAIRS[3][0], lambda u: 3.5 * hazard(-u) ** (mpmath.mpf(2) / 3)),
        ):
            expected = float(exact(mpmath.mpf(u))), float(mpmath.diff(exact, u))
            assert transform(variable, u) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("u", [6, 8, 12])
def test_a_scipy_distribution_without_a_tail_formula(u):
    class Plain(stats.rv_continuous):
        def _pdf(self, x):
            return np.exp(-x)

        def _ppf(self, p):
            return -np.log1p(-p)

        def _stats(self):
            return 1, 1, None, None

    assert transform(from_scipy("x", Plain(a=0)()), u)[0] == pytest.approx(-special.log_ndtr(-u))


@pytest.mark.parametrize("kind", BY_MOMENTS)
@pytest.mark.parametrize("side", [1, -1])
def test_beta_gradients_for_mean_and_deviation(kind, side):
    x = kind("x", Design("mean", 10), std=Design("std", 2))
    index = beta(side * (Normal("limit", 10 + 5 * side, std=Design("spread", 1)) - x))
    assert all(check_gradient(index).exact.values())


def test_conditional_variable():
    parent = Normal("parent", 2, 3)
    child = Normal("child", mean=1 + 2 * parent, std=8)
    assert evaluate(child) == 5
    assert form(35 - child).beta == pytest.approx(3)  # the variance is 6² + 8²
    spread = Normal("spread", 0, std=Lognormal.from_log("sigma", 0, 0.3))
    assert sampled([spread]).var() == pytest.approx(math.exp(2 * 0.09), rel=0.01)


@pytest.mark.parametrize("rho", [-0.49, 0.3, 0.999])
def test_nataf_for_lognormals_has_a_closed_form(rho):
    a, b = correlated([Lognormal(n, 1, cov=1) for n in "ab"], [[1, rho], [rho, 1]])
    variance = 2 * math.log(2) + 2 * math.log(1 + rho)  # of ln a + ln b
    assert form(5 - a * b).beta == pytest.approx(math.log(5 * 2) / math.sqrt(variance), rel=1e-8)


@pytest.mark.parametrize("first", [Gumbel("a", 5, 2), Uniform("a", 0, 1), Gamma("a", 3, 2)])
@pytest.mark.parametrize("second", [Normal("b", 1, 2), Weibull("b", 2, 1)])
def test_nataf_gives_the_correlation_asked_for(first, second):
    mean, covariance = moments(correlated([first, second], [[1, -0.6], [-0.6, 1]]))
    assert mean == pytest.approx([first.mean, second.mean])
    assert covariance[0, 1] == pytest.approx(-0.6 * first.std * second.std)
    assert moments([first, second])[1][0, 1] == pytest.approx(0, abs=1e-12)


def test_nataf_is_exact_when_shapes_and_correlations_are_designed():
    rho = Design("rho", 0.4)
    marginals = [
        Lognormal("a", Design("m", 5), 2),
        Weibull("b", 3, Design("s", 1)),
        Normal("c", 0, 1),
    ]
    a, b, c = correlated(marginals, [[1, rho, 0.2], [rho, 1, 0], [0.2, 0, 1]])
    assert all(check_gradient(beta(18 - a - b - c)).exact.values())


def test_importance_does_not_depend_on_the_order_of_correlated_variables():
    a, b, matrix = Gumbel("a", 5, 1), Lognormal("b", 2, 1), [[1, 0.7], [0.7, 1]]
    first, second = (form(14 - sum(correlated(pair, matrix))) for pair in ([a, b], [b, a]))
    assert first.alpha == pytest.approx(second.alpha, abs=1e-6)


A, B, C = (Lognormal(name, 1, cov=1) for name in "ABC")


@pytest.mark.parametrize(
    ("misuse", "error", "message"),
    [
        (
            lambda: correlated([A, B], [[1, -0.6], [-0.6, 1]]),
            ValueError,
            "least attainable is -0.5 ",
        ),
        (lambda: correlated([A, B], [[1, 0.5], [0.2, 1]]), ValueError, "symmetric"),
        (lambda: correlated([A, B], np.eye(3)), ValueError, "2 x 2"),
        (lambda: correlated([A, A], np.eye(2)), ValueError, "once"),
        (lambda: correlated([A, B, C], 1.45 * np.eye(3) - 0.45), ValueError, "semi-definite"),
        (lambda: correlated(correlated([A, B], np.eye(2)), np.eye(2)), ValueError, "already"),
        (lambda: form(A - correlated([A, B], np.eye(2))[0]), ValueError, "Two different"),
        (lambda: Normal("x", 1), TypeError, "std= or cov="),
        (lambda: Normal("x", 1, std=1, cov=1), TypeError, "std= or cov="),
        (lambda: Normal("x", 1, std=-1), ValueError, "std of 'x'"),
        (lambda: Normal("x", 0, cov=0.1), ValueError, "mean of 'x'"),
        (lambda: Lognormal("x", -1, std=1), ValueError, "mean of Lognormal variable 'x'"),
        (lambda: Uniform("x", 2, 1), ValueError, "'x'"),
        (lambda: A.quantile(95), ValueError, "0 < p < 1"),
        (lambda: from_scipy("x", stats.poisson(3)), TypeError, "continuous"),
        (lambda: from_scipy("x", stats.norm), TypeError, "frozen"),
        (lambda: from_scipy("x", stats.norm(0, -1)), ValueError, "'x'"),
        (lambda: evaluate(from_scipy("x", stats.cauchy())), DomainError, "no finite mean"),
        (lambda: form(Normal("x", 1, Design("s", -1))), DomainError, "std of 'x'"),
    ],
)
def test_bad_input(misuse, error, message):
    with pytest.raises(error, match=message):
        misuse()
