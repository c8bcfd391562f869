"""Natural frequencies. Closed forms are from the theory of beams and of discrete systems."""

import math

import numpy as np
import pytest
from frames import general_frame
from hypothesis import given, settings
from hypothesis import strategies as st
from test_stability import column

from betaframe.fem import Material, Model, Rectangle, Section
from betaframe.optimize import Problem
from betaframe.reliability import Lognormal, beta, form
from betaframe.sensitivity import Design, DomainError, check_gradient, evaluate

DENSE = Material(E=1, nu=0, density=1e-8)  # with the default rod, EI = 1 and mass per length = 1
ROOTS = np.array([1.875104069, 4.694091133, 7.854757438])  # of cos x cosh x = −1


@pytest.mark.parametrize(
    ("divisions", "lumped", "error"), [(1, False, 0.03), (4, False, 1e-6), (60, True, 1e-3)]
)
def test_cantilever(divisions, lumped, error):
    model = column(material=DENSE, divisions=divisions)
    found = evaluate([model.frequency(n, lumped=lumped) for n in (1, 2, 3)])
    assert found == pytest.approx(ROOTS**2, rel=error)


def test_hinged_beam_and_its_mode():
    model = column(material=DENSE, top=["ux"], release_i="rz", release_j="rz", divisions=2)
    mode = model.frequency().mode()
    at, sway, _ = mode.members["c"].T
    assert (mode.kind, mode.value) == ("vibration", pytest.approx(math.pi**2))
    assert sway == pytest.approx(np.sin(math.pi * at), abs=1e-4)


def test_twisting_and_stretching():
    section, material = Section(A=1, Iz=500, Iy=500, J=100), Material(E=2, nu=0, density=1)
    model = column(3, section, material=material, divisions=30)
    expected = [
        math.pi / 2 * math.sqrt(0.1),
        3 * math.pi / 2 * math.sqrt(0.1),
        math.pi / math.sqrt(2),
    ]
    assert evaluate([model.frequency(n) for n in (1, 2, 3)]) == pytest.approx(expected, rel=2e-3)


def test_point_masses():
    model = column(section=Section(A=100, Iz=2), height=3)
    model.point_mass(1, 5)
    assert evaluate([model.frequency(), model.frequency(2)]) == pytest.approx(
        [math.sqrt(6 / 27 / 5), math.sqrt(100 / 15)]
    )
    with pytest.raises(DomainError, match=r"no frequency 3.*gives 2"):
        evaluate(model.frequency(3))
    model.support(1, "ux", "uy")
    model.point_mass(1, 1, rz=7)
    assert evaluate(model.frequency()) == pytest.approx(math.sqrt(4 * 2 / 3 / 7))


@pytest.mark.parametrize(("lumped", "share"), [(False, 1 / 3), (True, 1 / 2)])
def test_a_bar(lumped, share):
    model = Model(2)
    model.node(0, 0, 0)
    model.node(1, 2, 0)
    model.truss("b", 0, 1, Material(E=3, density=5), Section(A=7))
    model.pin(0)
    model.support(1, "uy")
    assert evaluate(model.frequency(lumped=lumped)) == pytest.approx(math.sqrt(3 / (5 * 4 * share)))


@pytest.mark.parametrize(("dim", "lumped"), [(2, False), (2, True), (3, False)])
def test_gradients(dim, lumped):
    varied = ("E", "nu", "density", "box", "x3", "x6", "k", "roll0")
    model, _ = general_frame(dim, 0, lambda n, v: Design(n, v) if n.startswith(varied) else v)
    model.point_mass(6, Design("mass", 0.1), rz=Design("inertia", 0.05))
    model.support(6, "ux")
    model.spring(6, rz=1)
    assert (
        np.count_nonzero(list(check_gradient(model.frequency(2, lumped=lumped)).exact.values()))
        > 10
    )


@settings(max_examples=4)
@given(seed=st.integers(0, 10**6), length=st.sampled_from([1e-3, 1e3]))
def test_units_and_renumbering(seed, length):
    plain, other = (
        general_frame(2, seed)[0],
        general_frame(2, seed, length=length, force=7, shuffle=True)[0],
    )
    assert evaluate(other.frequency()) == pytest.approx(evaluate(plain.frequency()), rel=1e-7)


def test_many_equal_frequencies_are_all_found():
    model = Model(2)
    for k in range(6):
        model.node(f"foot {k}", k, 0)
        model.node(k, k, 1)
        model.beam(k, f"foot {k}", k, DENSE, Section(A=1e8, Iz=1), divisions=4)
        model.fix(f"foot {k}")
    assert evaluate([model.frequency(6), model.frequency(7)]) == pytest.approx(
        ROOTS[:2] ** 2, rel=1e-6
    )


@pytest.mark.parametrize("start", [(0.05, 0.05), (0.02, 0.09)])
def test_an_optimum_where_two_frequencies_meet(start):
    sides = [Design(name, value, 0.01, 0.2) for name, value in zip("ab", start, strict=True)]
    actual = [Lognormal.from_log(f"side {k}", np.log(side), 0.05) for k, side in enumerate(sides)]
    model = column(3, Rectangle(*actual), material=Material(E=12, density=1))
    result = Problem(sides[0] * sides[1], [beta(model.frequency() - 0.1) >= 3]).solve("ria")
    side = 0.1 / ROOTS[0] ** 2 * math.exp(0.15)  # ω = 1.875² × the side in the plane of the mode
    assert list(result.design.values()) == pytest.approx([side, side], rel=1e-5)


def test_form_finds_the_mode_that_overtakes():
    sides = (
        Lognormal.from_log("a", math.log(0.05), 0.01),
        Lognormal.from_log("b", math.log(0.06), 0.2),
    )
    model = column(3, Rectangle(*sides), material=Material(E=12, density=1))
    index = form(model.frequency() - 0.04 * ROOTS[0] ** 2).beta
    assert index == pytest.approx(math.log(1.5) / 0.2, rel=1e-5)


def test_no_mass():
    with pytest.raises(ValueError, match="Member 'c' has no mass"):
        column().frequency()
    with pytest.raises(DomainError, match="no frequency 1"):
        evaluate(column(material=Material(E=1, density=0)).frequency())
    with pytest.raises(DomainError, match="mass of member 'c' is negative"):
        evaluate(column(material=Material(E=1, density=Design("rho", -1))).frequency())
