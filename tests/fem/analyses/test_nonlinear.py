"""Large displacements, against closed forms and published benchmarks."""

import math

import numpy as np
import pytest
from frames import general_frame, responses
from scipy import integrate, optimize, special

from betaframe.fem import Material, Model, Section
from betaframe.fem.parts import DOFS
from betaframe.reliability import Gumbel, form
from betaframe.sensitivity import Design, DomainError, check_gradient, evaluate, gradient
from betaframe.sensitivity.errors import CollapseError
from betaframe.sfem import Covariance, RandomField

UNIT = Material(E=1, nu=0)
ROD = Section(A=1e7, Iz=1, Iy=1, J=2, Wz=1, Wy=1)  # all but inextensible


def cantilever(dim=2, divisions=1, direction=(1, 0, 0)):
    model = Model(dim)
    model.node(0, *[0] * dim)
    model.node(1, *direction[:dim])
    model.beam("b", 0, 1, UNIT, ROD, divisions=divisions)
    model.fix(0)
    return model


def two_bar(rise=0.2, load=1.0, spring=None):
    model = Model(2)
    model.node("top", 0, rise)
    for side in (-1, 1):
        model.node(side, side, 0)
        model.truss(side, side, "top", UNIT, Section(A=1))
        model.pin(side)
    loaded = "top"
    if spring:
        model.node(loaded := "hook", 0, rise + 10)
        model.truss("spring", "top", "hook", UNIT, Section(A=10 * spring))
        model.support("hook", "ux")
    model.load(loaded, fy=-load)
    return model


def two_bar_load(sink, rise=0.2):
    height = rise - sink
    return 2 * height * (1 / np.hypot(1, height) - 1 / np.hypot(1, rise))


def test_two_bar_truss():
    static = two_bar(load=two_bar_load(0.07)).static(nonlinear=True)
    force = math.hypot(1, 0.13) / math.hypot(1, 0.2) - 1
    found = evaluate([static.displacement("top", "uy"), static.axial_force(1), -static.stress(1)])
    assert found == pytest.approx([-0.07, force, force], rel=1e-10)


@pytest.mark.parametrize("spring", [None, 0.004])
def test_the_path_through_snap_through_and_snap_back(spring):
    path = two_bar(spring=spring).load_path(until=("top", "uy", -0.45))
    sink = -path.displacement("top", "uy")
    assert path.factors == pytest.approx(two_bar_load(sink), abs=1e-7)
    assert (np.diff(sink) > 0).all()
    peak = 0.2 - math.sqrt(1.04 ** (1 / 3) - 1)
    assert (path.stable == ((sink < peak) | (sink > 0.4 - peak))).all()
    if spring:
        assert (np.diff(path.displacement("hook", "uy")) > 0).any()


def test_the_path_ends_where_asked():
    assert two_bar().load_path(up_to=0.002).factors[-1] == 0.002
    path = two_bar().load_path()
    assert path.factors[-1] > 1.2 * path.factors[: np.argmin(path.stable)].max()


def test_collapse_gives_the_load_reached_and_form_steps_back_from_it():
    limit = two_bar_load(0.2 - math.sqrt(1.04 ** (1 / 3) - 1))
    with pytest.raises(CollapseError, match=r"limit point, under 0\.8 times"):
        evaluate(two_bar(load=1.25 * limit).static(nonlinear=True).displacement("top", "uy"))
    load = Gumbel("P", 0.5 * limit, cov=0.15)
    sink = -two_bar(load=load).static(nonlinear=True).displacement("top", "uy")
    assert form(0.075 - sink).beta == pytest.approx(form(two_bar_load(0.075) - load).beta)


@pytest.mark.parametrize(("dim", "divisions"), [(2, 1), (2, 3), (3, 1)])
def test_second_order_moments_inside_a_member(dim, divisions):
    model, up = cantilever(dim, divisions), "xyz"[dim - 1]
    model.load(1, fx=-1, **{f"f{up}": 1e-4})
    s = model.static(nonlinear=True)
    found = [s.moment("b", 0), s.moment("b"), s.shear("b", 1), s.deflection("b", f"u{up}")]
    inside = math.tan(1) * (1 - math.cos(0.5)) + math.sin(0.5) - 0.5
    expected = [math.tan(1), math.sin(0.5) / math.cos(1), -1 / math.cos(1), inside]
    assert 1e4 * evaluate(found) == pytest.approx(expected, rel=2e-4)


def test_beam_column_under_a_line_load():
    model = Model(2)
    model.node(0, 0, 0)
    model.node(1, 1, 0)
    model.beam("b", 0, 1, UNIT, ROD, release_i="rz", release_j="rz")
    model.pin(0)
    model.support(1, "uy")
    model.load(1, fx=-6)
    model.line_load("b", qy=-1e-2)
    moment = 1e-2 / 6 * (1 / math.cos(math.sqrt(6) / 2) - 1)
    assert evaluate(model.static(nonlinear=True).stress("b")) == pytest.approx(moment + 6e-7, 1e-4)


@pytest.mark.parametrize("load", [1, 10])
def test_the_elastica(load):
    """Bisshopp and Drucker (1945): a cantilever under a tip force, by elliptic integrals."""

    def parts(tip_angle):
        m = (1 + math.sin(tip_angle)) / 2
        start = math.asin(1 / math.sqrt(2 * m))
        return special.ellipk(m) - special.ellipkinc(start, m), special.ellipe(
            m
        ) - special.ellipeinc(start, m)

    angle = optimize.brentq(lambda a: parts(a)[0] - math.sqrt(load), 1e-3, 1.57)
    reach, rise = math.sqrt(2 * math.sin(angle) / load), 1 - 2 * parts(angle)[1] / math.sqrt(load)
    model = cantilever(divisions=12)
    model.load(1, fy=load)
    s = model.static(nonlinear=True)
    found = [
        *(s.displacement(1, d) for d in ("ux", "uy", "rz")),
        s.moment("b", 0),
        s.axial_force("b", 1),
    ]
    expected = [reach - 1, rise, angle, load * reach, load * math.sin(angle)]
    assert evaluate(found) == pytest.approx(expected, rel=3e-5)


def test_a_moment_rolls_a_beam_into_a_circle():
    model = cantilever(divisions=12)
    model.load(1, mz=2 * math.pi)
    s = model.static(nonlinear=True)
    found = [
        s.displacement(1, "ux"),
        s.displacement(1, "uy"),
        s.deflection("b", "uy"),
        s.moment("b", 0.3),
    ]
    assert evaluate(found) == pytest.approx([-1, 0, 1 / math.pi, 2 * math.pi], abs=2e-4)


def test_the_45_degree_bend():
    """Bathe and Bolourchi's (1979) cantilever; the figures are the converged ones."""
    model, section = Model(3), Section(A=1, Iz=1 / 12, Iy=1 / 12, J=1 / 6)
    for k, angle in enumerate(np.linspace(0, math.pi / 4, 25)):
        model.node(k, 100 * (1 - math.cos(angle)), 100 * math.sin(angle), 0)
        if k:
            model.beam(k, k - 1, k, Material(E=1e7, nu=0), section)
    model.fix(0)
    model.load(24, fz=600)
    s = model.static(nonlinear=True)
    tip = evaluate([s.displacement(24, d) for d in DOFS[:3]])
    assert tip == pytest.approx([-13.60, -23.56, 53.47], abs=0.015)
    # Whatever the axes of the section, the moment in it is that of the load about it.
    arm = (
        np.add(model.nodes[24], tip)
        - model.nodes[12]
        - evaluate([s.displacement(12, d) for d in DOFS[:3]])
    )
    inside = evaluate([s.torque(13, 0), s.moment(13, 0), s.moment(13, 0, axis="y")])
    assert np.linalg.norm(inside) == pytest.approx(600 * np.hypot(*arm[:2]), rel=1e-8)


def test_no_load_moves_nothing():
    static = cantilever(3, 3, (1, 2, 3)).static(nonlinear=True)
    assert not evaluate([static.displacement(1, d) for d in DOFS]).any()


def test_a_large_rigid_turn_strains_nothing():
    model = cantilever(3, 2, (1, 2, 2))
    model.prescribe(0, rz=math.pi / 2)
    s = model.static(nonlinear=True)
    found = [s.displacement(1, "ux"), s.displacement(1, "uy"), s.stress("b")]
    assert evaluate(found) == pytest.approx([-3, -1, 0], abs=1e-7)


def test_a_heavy_cantilever_against_its_differential_equation():
    def rates(s, y):  # slope, curvature, rise
        return [y[1], -5 * (1 - s) * np.cos(y[0]), np.sin(y[0])]

    ends = lambda a, b: [a[0], b[1], a[2]]  # noqa: E731
    exact = integrate.solve_bvp(rates, ends, np.linspace(0, 1, 50), np.zeros((3, 50)), tol=1e-8).sol
    model = cantilever(divisions=6)
    model.line_load("b", qy=5)
    s = model.static(nonlinear=True)
    found = [s.moment("b", 0.25), s.deflection("b", "uy", 0.75), s.reaction(0, "mz")]
    assert evaluate(found) == pytest.approx(
        [exact(0.25)[1], exact(0.75)[2], -exact(0)[1]], rel=2e-4
    )


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("field", [False, True])
def test_small_loads_give_the_linear_analysis(dim, field):
    modulus = (lambda E: RandomField("E", E, Covariance.exponential(0.2, 2))) if field else None
    model, loads = general_frame(dim, 0, modulus=modulus)
    loads = {case: 1e-7 * factor for case, factor in loads.items()}
    linear, large = (
        list(responses(model.static(loads, n), dim, not field).values()) for n in (False, True)
    )
    at = {name: math.sin(k) for k, name in enumerate(gradient(linear[0]))}
    assert 1e7 * evaluate(large, at) == pytest.approx(
        1e7 * evaluate(linear, at), rel=1e-5, abs=1e-5
    )


@pytest.mark.parametrize("dim", [2, 3])
def test_gradients_of_every_response_along_random_directions(dim):
    designs = {}

    def number(name, value):
        return designs.setdefault(name, Design(name, value))

    field = lambda E: RandomField("E", E, Covariance.exponential(0.1, 2))  # noqa: E731
    model, loads = general_frame(dim, 0, number, field)
    found = list(responses(model.static(loads, nonlinear=True), dim, False).values())
    linear = model.static(loads).displacement(5, "ux")
    assert evaluate(found[0]) != pytest.approx(evaluate(linear), rel=1e-3)
    slopes, rng = [gradient(response) for response in found], np.random.default_rng(0)
    start = {name: designs[name].start if name in designs else 0.0 for name in slopes[0]}
    for _ in range(2):
        step = {name: 1e-5 * rng.normal() * (abs(value) or 1) for name, value in start.items()}
        above, below = (
            evaluate(found, {n: start[n] + sign * step[n] for n in start}) for sign in (1, -1)
        )
        exact = [sum(slope[name] * step[name] for name in slope) for slope in slopes]
        assert exact == pytest.approx((above - below) / 2, rel=1e-5, abs=2e-10)


def test_gradient_of_a_deflection():
    model = cantilever(direction=(Design("x", 1), Design("y", 0.3)), divisions=2)
    model.line_load("b", qy=Design("q", 2))
    assert all(
        check_gradient(model.static(nonlinear=True).deflection("b", "ux", 0.7)).exact.values()
    )


def test_an_element_bent_too_far_is_refused():
    model = cantilever()
    model.load(1, mz=3)
    with pytest.raises(DomainError, match=r"member 'b'.*divisions"):
        evaluate(model.static(nonlinear=True).displacement(1, "uy"))
