"""Elements by users, compared with the built-in ones and with closed forms."""

import math

import numba
import numpy as np
import pytest
from frames import general_frame

from betaframe.fem import Element, Material, Model, Section, Timoshenko, check_element
from betaframe.fem.parts import ACTIVE, DOFS, FORCES
from betaframe.sensitivity import Design, check_gradient, evaluate, gradient
from betaframe.sfem import Covariance, RandomField


def bar_force(x, u, p):
    built, now = x[1] - x[0], x[1] - x[0] + u[2:] - u[:2]
    length = np.sqrt((now * now).sum())
    pull = p.EA * (length / np.sqrt((built * built).sum()) - 1) * now / length
    return np.concatenate((-pull, pull))


class Bar(Element):
    dofs = ("ux", "uy")
    parameters = ("EA", "m")

    def force(self, x, u, p):
        return bar_force(x, u, p)

    def results(self, x, u, p):
        force = bar_force(x, u, p)[2:]
        now = x[1] - x[0] + u[2:] - u[:2]
        return {"N": force @ now / np.sqrt(now @ now)}

    def mass(self, x, p):
        return p.m * np.sqrt((x[1] - x[0]) @ (x[1] - x[0])) / 6 * np.kron(1 + np.eye(2), np.eye(2))


class CompiledBar(Bar):
    force = staticmethod(numba.njit(bar_force))


class BarWithDerivatives(Bar):
    def tangent(self, x, u, p):
        built, now = x[1] - x[0], x[1] - x[0] + u[2:] - u[:2]
        length, along = np.sqrt(now @ now), np.outer(now, now) / (now @ now)
        k = p.EA * (np.eye(2) / np.sqrt(built @ built) - (np.eye(2) - along) / length)
        return np.kron([[1, -1], [-1, 1]], k)

    def derivatives(self, x, u, p):
        return {"EA": bar_force(x, u, p) / p.EA}


def arch(kind=None, rise=0.2, EA=3.0, m=0.5, shift=0.1):
    model = Model(2)
    model.node("top", shift, rise)
    for side in (-1, 1):
        model.node(side, side, 0)
        model.pin(side)
        if kind:
            model.element(side, kind, [side, "top"], EA=EA, m=m)
        else:
            model.truss(side, side, "top", Material(E=EA, density=m), Section(A=1))
    model.load("top", fy=-0.002)
    model.self_weight(0.004)
    return model


@pytest.mark.parametrize("kind", [Bar, CompiledBar, BarWithDerivatives])
def test_a_users_bar_equals_the_built_in_one_in_every_analysis(kind):
    numbers = Design("rise", 0.2), Design("EA", 3), Design("m", 0.5), Design("shift", 0.1)

    def responses(model, force):
        statics = model.static(), model.static(nonlinear=True)
        found = [f for s in statics for f in (s.displacement("top", "uy"), force(s))]
        return [
            *found,
            model.critical_load(),
            model.frequency(),
            model.frequency(lumped=True),
            model.mass(),
        ]

    mine = responses(arch(kind, *numbers), lambda s: s.result(1, "N"))
    theirs = responses(arch(None, *numbers), lambda s: s.axial_force(1))
    assert evaluate(mine) == pytest.approx(evaluate(theirs), rel=1e-9)
    for own, built_in in zip(mine, theirs, strict=True):
        slopes = gradient(own)
        assert slopes == pytest.approx(
            {**dict.fromkeys(slopes, 0), **gradient(built_in)}, rel=1e-7, abs=1e-10
        )
    check_element(arch(kind), 1)


@pytest.mark.parametrize("kind", [Bar, BarWithDerivatives])
def test_buckling_with_a_users_bar(kind):
    model = Model(2)
    model.node(0, 0, 0)
    model.node(1, 0, Design("h", 2))
    model.element("post", kind, [0, 1], EA=Design("EA", 1e3), m=0)
    model.pin(0)
    model.spring(1, ux=Design("k", 3))
    model.load(1, fy=-1)
    found = evaluate([model.buckling_factor(), model.critical_load()])
    assert found == pytest.approx([6, 6 / 1.006])  # P = k h, with h as built or as shortened
    check_gradient(model.buckling_factor())
    check_gradient(model.critical_load(), tolerance=1e-4)


@pytest.mark.parametrize("dim", [2, 3])
def test_timoshenko_cantilever(dim):
    model, up = Model(dim), "xyz"[dim - 1]
    values = {"E": 10, "G": 4, "density": 1, "A": 2, "Iz": Design("Iz", 3), "Ay": Design("Ay", 1.5)}
    values |= {"Iy": 1, "Az": 1.2, "J": 2, "roll": 0} if dim == 3 else {}
    model.node(0, *[0] * dim)
    model.node(1, Design("L", 2), *[0] * (dim - 1))
    model.element("t", Timoshenko(dim), [0, 1], **values)
    model.fix(0)
    model.load(1, **{f"f{up}": -5})
    s = model.static()
    found = [s.displacement(1, f"u{up}"), s.result("t", "Mz_i"), model.mass()]
    assert evaluate(found) == pytest.approx([-5 * (8 / 90 + 2 / 6), -10, 4])
    assert all(check_gradient(found[0]).exact.values())
    check_gradient(model.frequency())
    check_element(model, "t")


def test_a_slender_timoshenko_beam_is_eulers():
    tips = []
    for own in (True, False):
        model = Model(3)
        model.node(0, 0, 0, 0)
        model.node(1, 1, 2, 3)
        if own:
            values = {"E": 2, "G": 1, "density": 0, "A": 3, "Iz": 2, "Iy": 1, "J": 4, "roll": 25}
            model.element("b", Timoshenko(3), [0, 1], Ay=1e12, Az=1e12, **values)
        else:
            model.beam("b", 0, 1, Material(E=2, nu=0), Section(3, 2, 1, 4), roll=25)
        model.fix(0)
        model.load(1, **{FORCES[d]: 1 + d for d in ACTIVE[3]})
        tips.append(evaluate([model.static().displacement(1, d) for d in DOFS]))
    assert tips[0] == pytest.approx(tips[1])


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("member", [0, 4, 7])
def test_every_built_in_member_passes_the_check(dim, member):
    model, _ = general_frame(dim, 0)
    assert len(check_element(model, member).errors) > 10


def test_so_do_a_shell_and_a_member_with_a_random_field():
    model, _ = general_frame(
        2, 0, modulus=lambda E: RandomField("E", E, Covariance.exponential(0.1, 2))
    )
    check_element(model, 1)
    model, _ = general_frame(3, 0)
    model.shell("s", [0, 1, 4, 3], Material(E=5, density=2), 0.1)
    model.pressure("s", 0.01)
    assert "derivative for thickness" in str(check_element(model, "s"))


def spoilt(**methods):
    return arch(type("Spoilt", (Bar,), methods), EA=Design("EA", 3))


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        (
            {"force": lambda s, x, u, p: bar_force(x, u, p)[:3]},
            r"shape \(3,\) from force\(\), not \(4,\)",
        ),
        (
            {"force": lambda s, x, u, p: bar_force(x, u, p).real},
            "differentiated for the displacements",
        ),
        ({"force": lambda s, x, u, p: bar_force(x, u, p) * abs(p.EA)}, "differentiated for 'EA'"),
        (
            {"force": lambda s, x, u, p: bar_force(x, u, p) * math.sqrt(p.EA)},
            "with complex numbers",
        ),
        ({"force": lambda s, x, u, p: bar_force(x, u, p) * [1, 2, 1, 2]}, "not symmetric"),
        ({"force": lambda s, x, u, p: p.area}, "AttributeError"),
        (
            {"derivatives": lambda s, x, u, p: {"EA": bar_force(x, u, p)}},
            "'EA': the derivative that it gives is wrong",
        ),
    ],
)
def test_faulty_code_is_named(methods, message):
    with pytest.raises(TypeError, match=f"Spoilt, as element -?1, .*{message}"):
        gradient(spoilt(**methods).static({"default": 1}, nonlinear=True).displacement("top", "uy"))


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"force": lambda s, x, u, p: bar_force(x, u, p) + 0.01 * u}, "in: rigid-body motion"),
        ({"tangent": lambda s, x, u, p: BarWithDerivatives().tangent(x, 0 * u, p)}, "in: tangent"),
    ],
)
def test_the_check_can_fail(methods, message):
    with pytest.raises(AssertionError, match=message):
        check_element(spoilt(**methods), 1)


def stretch(x, u):
    built, now = x[1] - x[0], x[1] - x[0] + u[2:] - u[:2]
    return (now @ now - built @ built).real


@pytest.mark.parametrize("side", [1, -1])
def test_the_check_sees_both_sides_of_a_kink(side):
    def force(self, x, u, p):
        return bar_force(x, u, p) * (1 if side * stretch(x, u) >= 0 else 0.1)

    check_element(spoilt(force=force), 1)
    with pytest.raises(AssertionError, match="in: tangent"):  # which is right on one side only
        check_element(spoilt(force=force, tangent=BarWithDerivatives.tangent), 1)


def test_an_element_may_rest_on_the_ground():
    def force(self, x, u, p):
        return bar_force(x, u, p) + 0.01 * u

    with pytest.raises(AssertionError, match="set grounded = True"):
        check_element(spoilt(force=force), 1)
    check_element(spoilt(force=force, grounded=True), 1)
    with pytest.raises(AssertionError, match="in: tangent"):
        check_element(spoilt(force=force, grounded=True, tangent=BarWithDerivatives.tangent), 1)


def test_bad_declarations():
    model = arch()
    with pytest.raises(ValueError, match="needs the parameters"):
        model.element("e", Bar, [1, "top"], EA=1)
    with pytest.raises(ValueError, match="2 different nodes"):
        model.element("e", Bar, [1], EA=1, m=1)
    with pytest.raises(ValueError, match="dofs from"):
        model.element("e", Timoshenko(3), [1, "top"])
    with pytest.raises(TypeError, match="either stiffness"):
        model.element("e", Element, [1, "top"])
    with pytest.raises(ValueError, match="already has a member 1"):
        model.element(1, Bar, [1, "top"], EA=1, m=1)
