"""Curvatures, and the probabilities that follow from them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from betaframe.reliability import Normal, sorm
from betaframe.sensitivity import ConvergenceError, Design, Function


def normals(count):
    return [Normal(f"u{k}", 0, 1) for k in range(count)]


def test_the_three_formulas_on_a_parabola():
    x, y = normals(2)
    result = sorm(2.5 - (x + y) / np.sqrt(2) + 0.1 * (x - y) ** 2)
    assert result.curvatures == pytest.approx([0.4])  # 0.1 (x − y)² = ½ 0.4 v²
    assert result.breitung == pytest.approx(stats.norm.sf(2.5) / np.sqrt(2))
    # OpenTURNS 1.28 on the same problem
    assert (result.hohenbichler, result.tvedt) == pytest.approx((4.25569e-3, 4.19512e-3), rel=1e-5)
    assert "Breitung" in repr(result)


@given(beta=st.floats(-4, 7), bend=st.floats(-0.9, 3), count=st.integers(1, 30))
def test_a_paraboloid_of_revolution_is_exact(beta, bend, count):
    kappa = bend / max(abs(beta), 1) * (1 if beta > 0 else -1)  # the vertex stays nearest
    first, *others = normals(count + 1)
    result = sorm(beta - first + kappa / 2 * sum(u**2 for u in others))

    def tail(side):  # conditional on the radius, which has a chi distribution
        def density(r):
            return stats.chi.pdf(r, count) * stats.norm.sf(side * (beta + kappa / 2 * r * r))

        return integrate.fixed_quad(density, 0, 20, n=400)[0]

    exact = stats.norm.isf(tail(1)) if tail(1) < 0.5 else stats.norm.ppf(tail(-1))
    assert result.beta == pytest.approx(exact, abs=1e-5)


def test_hundreds_of_variables_cost_only_their_curved_directions():
    u = np.array(normals(300))
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((300, 4)))[0].T
    a, b, c, d = axes @ u
    result = sorm(3 - a + 0.1 * b**2 + 0.1 * c**2 - 0.05 * d**2)
    assert result.curvatures == pytest.approx([-0.1, *[0] * 296, 0.2, 0.2], abs=1e-6)
    assert result.evaluations < 40


def test_python_code_at_a_given_design():
    size = Design("size", 1)
    g = Function(lambda s, x, y: s - x + 0.15 * y * y, size, *normals(2))
    result = sorm(g, {"size": 3})
    assert (result.beta_form, *result.curvatures) == pytest.approx((3, 0.3), rel=1e-5)


def test_one_variable_has_no_curvature():
    result = sorm(-1 - Normal("x", 0, 1))
    assert result.curvatures == ()
    assert (result.beta, result.breitung) == pytest.approx((-1, stats.norm.cdf(1)))


def test_a_formula_outside_its_range_gives_none():
    x, y = normals(2)
    result = sorm(3 - x - 0.16 * y**2)  # 1 + κ s is negative from s = 3.125
    assert (result.hohenbichler, result.tvedt) == (None, None)
    assert result.pf < result.breitung


def test_a_corner_is_refused():
    x, y = normals(2)
    with pytest.raises(ConvergenceError, match="corner"):
        sorm(np.maximum(2 - x, 2 - y))
