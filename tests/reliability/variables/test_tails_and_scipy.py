"""SciPy's newer distribution objects, and the warning of a tail that points the wrong way."""

import pickle
import warnings

import cloudpickle
import pytest
from scipy import stats

from betaframe.reliability import Exponential, Gumbel, Normal, form, from_scipy
from betaframe.sensitivity import Design


@pytest.mark.parametrize(
    ("new", "frozen"),
    [
        (lambda: stats.truncate(stats.Normal(mu=3, sigma=2), lb=1), stats.truncnorm(-1, 99, 3, 2)),
        (lambda: stats.exp(0.3 * stats.Normal()), stats.lognorm(0.3)),
        (lambda: stats.Mixture([stats.Normal(mu=5, sigma=2)] * 2), stats.norm(5, 2)),
    ],
)
def test_a_newer_object_is_the_distribution_that_it_stands_for(new, frozen):
    """With one variable FORM is exact, so the frozen twin gives the probability."""
    x = from_scipy("x", new())
    assert (x.mean, x.std) == pytest.approx((frozen.mean(), frozen.std()))
    assert form(x - frozen.ppf(1e-3)).pf == pytest.approx(1e-3, rel=1e-4)
    sent = pickle.loads(cloudpickle.dumps(x.distribution))  # as to a worker
    assert sent.isf(1e-9) == pytest.approx(frozen.isf(1e-9))


def test_a_newer_object_needs_single_values():
    with pytest.raises(TypeError, match="continuous SciPy"):
        from_scipy("x", stats.Normal)
    with pytest.raises(ValueError, match="one valid value"):
        from_scipy("x", stats.Normal(mu=[1, 2], sigma=1))


@pytest.mark.parametrize(
    "make",
    [
        lambda mean: Gumbel("P", mean, cov=0.3),
        lambda mean: Gumbel("P", mean * Design("d", 2) * Normal("n", 1, 0.1), std=3),
        lambda mean: Gumbel.from_location_scale("P", mean, 3),
        lambda mean: Exponential("P", mean, std=3),
        lambda mean: from_scipy("P", stats.gumbel_r(mean, 3)),
    ],
)
def test_a_long_tail_toward_zero(make):
    with pytest.warns(UserWarning, match="'P' is negative, so its long tail"):
        make(-100)
    with warnings.catch_warnings(action="error"):
        make(100)
