"""Random fields, against double integrals and against members cut into many uniform pieces."""

import math

import numpy as np
import pytest
from frames import general_frame, responses
from scipy import integrate

from betaframe.fem import Material, Model, Section
from betaframe.fem.material import ModulusField
from betaframe.fem.parts import ACTIVE, DOFS, FORCES
from betaframe.reliability import Normal, beta, form
from betaframe.sensitivity import Design, DomainError, check_gradient, evaluate, gradient
from betaframe.sfem import Covariance, RandomField

PAPER = Covariance.sorensen_engelund(std=0.1, length=1)
SECTION = Section(A=30, Iz=2, Iy=1.3, J=0.9, Wz=1, Wy=1)


def covariance_of(field, members):
    """Of all weighted integrals, element after element. They are linear in standard normals."""
    slopes = [
        gradient(x) for rows in field.integrals(members).values() for row in rows for x in row
    ]
    names = sorted({name for slope in slopes for name in slope})
    root = np.array([[slope.get(name, 0) for name in names] for slope in slopes])
    return root @ root.T, len(names)


def along_x(*xs):
    return [(x, 0.0, 0.0) for x in xs]


def double_integral(covariance, first, second, a, b):
    def integrand(s, t):
        here, there = (np.add(p, x * np.subtract(q, p)) for (p, q), x in ((first, s), (second, t)))
        return s**a * t**b * covariance(math.dist(here, there))

    halves = (0, lambda t: t), (lambda t: t, 1)  # the kink lies on the diagonal
    return sum(integrate.dblquad(integrand, 0, 1, *half, epsabs=1e-11)[0] for half in halves)


def test_the_papers_covariances():
    matrix, _ = covariance_of(RandomField("E", 1, PAPER), {1: along_x(0, 4)})
    matrix = matrix[:3, :3] * np.outer([4, 16, 64], [4, 16, 64])  # X_i = ∫ x^(i−1) f dx
    assert matrix[0, 0] == pytest.approx(0.01 * 16 / 17)  # σ² b² L²/(b² + L²)
    # An independent quadrature of eq. (14) of Sørensen and Engelund.
    expected = [
        0.009411764706,
        0.01882352941,
        0.05059354454,
        0.06583393328,
        0.2139345869,
        0.7582070857,
    ]
    assert matrix[np.triu_indices(3)] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("length", [1e-3, 0.3, 50])
def test_exponential_variance_has_a_closed_form(length):
    field = RandomField("E", 1, Covariance.exponential(1, length), tolerance=0)
    variance = 2 * length**2 * (1 / length + math.expm1(-1 / length))
    assert covariance_of(field, {1: along_x(0, 1)})[0][0, 0] == pytest.approx(variance, rel=1e-9)


def test_across_elements_and_members():
    members = {"a": along_x(0, 1, 2), "b": [(2.0, 0.0, 0.0), (3.0, 2.0, 1.0)]}
    elements = [members["a"][:2], members["a"][1:], members["b"]]
    covariance = Covariance.exponential(1, 1.5)
    joint, _ = covariance_of(RandomField("E", 1, covariance, across_members=True), members)
    for (i, a), (j, b) in [((0, 1), (0, 3)), ((0, 2), (1, 1)), ((1, 3), (2, 0)), ((2, 2), (0, 1))]:
        exact = double_integral(lambda x: math.exp(-x / 1.5), elements[i], elements[j], a, b)
        assert joint[4 * i + a, 4 * j + b] == pytest.approx(exact, rel=1e-5)
    apart, _ = covariance_of(RandomField("E", 1, covariance), members)
    assert apart[:8, :8] == pytest.approx(joint[:8, :8])
    assert not apart[:8, 8:].any()


@pytest.mark.parametrize("unit", [1, 1000])
@pytest.mark.parametrize(
    ("built_in", "density", "function"),
    [
        (
            Covariance.sorensen_engelund,
            lambda w: w**2 * np.exp(-w) / 4,
            lambda r: (1 - 3 * r * r) / (1 + r * r) ** 3,
        ),
        (Covariance.exponential, lambda w: 1 / math.pi / (1 + w * w), lambda r: math.exp(-r)),
        (
            Covariance.squared_exponential,
            lambda w: math.exp(-w * w / 4) / math.sqrt(4 * math.pi),
            lambda r: np.exp(-r * r),
        ),
    ],
)
def test_spectrum_function_and_built_in_agree(unit, built_in, density, function):
    members = {1: along_x(0, 2 * unit, 4 * unit), 2: along_x(4 * unit, 7 * unit)}
    expected, *others = (
        covariance_of(RandomField("E", 1, covariance, across_members=True), members)[0]
        for covariance in (
            built_in(0.1, unit),
            Covariance.from_spectrum(lambda w: 0.01 * unit * density(unit * w)),
            Covariance(lambda x: 0.01 * function(x / unit)),
        )
    )
    for matrix in others:
        assert matrix == pytest.approx(expected, abs=1e-5 * expected.max())


def test_rank_reduction_ends_in_one_variable_for_a_uniform_field():
    field = RandomField("E", 1, Covariance.squared_exponential(0.1, 1e6), across_members=True)
    matrix, rank = covariance_of(field, {k: along_x(k, k + 1) for k in range(30)})
    powers = np.tile(0.1 / np.arange(1, 5), 30)
    assert rank == 1
    assert matrix == pytest.approx(np.outer(powers, powers))


def sampled_field(x):
    return 0.3 * np.sin(7 * x + 1) + 0.2 * np.cos(17 * x)


class OneRealization(ModulusField):
    modulus = 100.0

    def integrals(self, members):
        moments = [
            integrate.quad(lambda x, k=k: x**k * sampled_field(x), 0, 1)[0] for k in range(4)
        ]
        return {name: [moments] for name in members}


@pytest.mark.parametrize(("dim", "kind"), [(2, "beam"), (3, "beam"), (2, "truss"), (3, "truss")])
@pytest.mark.parametrize("release", [(), ("rz",)])
def test_one_element_equals_a_finely_divided_member(dim, kind, release):
    span = np.array([3.0, 1.0, 2.0][:dim])

    def analyse(materials):
        model, n = Model(dim), len(materials)
        for node in range(n + 1):
            model.node(node, *span * node / n)
        for k, material in enumerate(materials):
            if kind == "truss" and n == 1:
                model.truss(k, k, k + 1, material, SECTION)
            else:  # pieces of a bar are beams, loaded along their line
                model.beam(k, k, k + 1, material, SECTION, release if k == 0 else ())
            model.line_load(k, *(span if kind == "truss" else [1, -2, 0.5][:dim]))
        model.fix(0)
        if kind == "truss":
            model.pin(n)
        else:
            model.spring(n, **{DOFS[d]: 20.0 for d in ACTIVE[dim]})
            model.load(n, **{FORCES[d]: 1.0 + d for d in ACTIVE[dim]})
        static = model.static()
        found = [static.reaction(node, FORCES[d]) for node in (0, n) for d in ACTIVE[dim]]
        return evaluate([*found, static.axial_force(0, 0), static.moment(n - 1, 1)])

    pieces = [Material(E=100 / (1 + sampled_field(x))) for x in (np.arange(200) + 0.5) / 200]
    exact = analyse([Material(E=OneRealization())])
    assert exact == pytest.approx(analyse(pieces), rel=1e-4, abs=2e-5)
    assert exact != pytest.approx(analyse([Material(E=100)]), rel=1e-3)


def cantilever(field, length=4.0, divisions=1, q=0.0):
    model = Model(2)
    model.node(0, 0, 0)
    model.node(1, length, 0)
    model.beam("b", 0, 1, Material(E=field), SECTION, divisions=divisions)
    model.fix(0)
    model.load(1, fy=0 if q else 1)
    model.line_load("b", qy=q)
    return model


@pytest.mark.parametrize(("q", "power"), [(0, 2), (1, 3)])
def test_cantilever_beta_is_exact_and_the_midpoint_method_tends_to_it(q, power):
    """The tip moves by ∫ (L − x)^power (1 + f) dx, which is normal."""
    line = along_x(4, 0)
    cov = (power + 1) * math.sqrt(
        double_integral(lambda x: 0.01 * math.exp(-x), line, line, power, power)
    )

    def index(divisions, method="weighted-integral"):
        field = RandomField("E", 100, Covariance.exponential(0.1, 1), method=method)
        tip = cantilever(field, divisions=divisions, q=q).static().displacement(1, "uy")
        return form(1.2 * evaluate(tip) - tip)

    assert [index(1).beta, index(3).beta] == pytest.approx([0.2 / cov] * 2, rel=1e-6)
    assert len(index(1).alpha) == power + 1
    assert index(1, "midpoint").beta == pytest.approx(2)
    assert index(60, "midpoint").beta == pytest.approx(0.2 / cov, rel=2e-3)


@pytest.mark.parametrize("dim", [2, 3])
def test_gradients_by_the_fields_variables(dim):
    covariance = Covariance.exponential(Design("std", 0.1), 3)
    model, loads = general_frame(dim, 0, modulus=lambda E: RandomField("E", E, covariance))
    total = sum(responses(model.static(loads), dim, deflections=False).values())
    at = {name: math.sin(k) for k, name in enumerate(gradient(total)) if name != "std"}
    assert np.count_nonzero(list(check_gradient(total, at).exact.values())) > 30


@pytest.mark.parametrize("divisions", [1, 2])
def test_the_covariance_follows_a_designed_length(divisions):
    def index(length, correlation_length):
        field = RandomField("E", 100, Covariance.exponential(0.1, correlation_length))
        return beta(0.2 - cantilever(field, length, divisions, q=1).static().displacement(1, "uy"))

    designed, at = index(Design("L", 2), Design("b", 5)), {"L": 4, "b": 1}
    assert evaluate(designed, at) == pytest.approx(evaluate(index(4, 1)), rel=1e-6)
    assert all(check_gradient(designed, at).exact.values())


def test_analyses_of_one_model_share_the_field():
    model = cantilever(RandomField("E", 100, PAPER))
    once = model.static().displacement(1, "uy")
    model.load(1, fy=1)
    twice = model.static().displacement(1, "uy")
    assert form(Normal("R", 3, 1) + 1e3 * (twice - 2 * once)).beta == pytest.approx(3)


def test_bad_input():
    static = cantilever(RandomField("E", 100, PAPER)).static()
    with pytest.raises(DomainError, match=r"member 'b'.*modulus negative"):
        evaluate(static.displacement(1, "uy"), {"E['b'].1": -60})
    with pytest.raises(ValueError, match="divisions"):
        static.deflection("b", "uy")
    with pytest.raises(ValueError, match="would change with the coordinates"):
        cantilever(RandomField("E", 1, PAPER, across_members=True), Design("L", 4)).static()
    grid = {k: [(0.0, 0.4 * k, 0.0), (4.0, 0.4 * k, 0.0)] for k in range(10)}
    with pytest.raises(ValueError, match="not positive semi-definite"):
        RandomField("E", 1, PAPER, across_members=True).integrals(grid)
    with pytest.raises(ValueError, match="no finite integral"):
        Covariance.from_spectrum(lambda w: 1.0)
    with pytest.raises(ValueError, match="positive at 0"):
        Covariance(lambda x: x)
    with pytest.raises(ValueError, match="method"):
        RandomField("E", 1, PAPER, method="average")
