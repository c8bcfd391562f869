"""Joint springs, offsets, shear deformation, orientation, and the rotation along a member."""

import numpy as np
import pytest
from scipy.optimize import brentq

from betaframe.fem import Box, Catalogue, ISection, Material, Model, Rectangle, Section, Tube
from betaframe.fem.parts import ACTIVE, DOFS, FORCES
from betaframe.sensitivity import Design, evaluate

STEEL, L = Material(E=2e8, nu=0.25, density=7.85), 4.0
SECTION = Section(A=5e-3, Iz=8e-5, Iy=3e-5, J=2e-5, Wz=5e-4, Wy=2e-4, Ay=2e-4, Az=3e-4)
EI, GA = 2e8 * 8e-5, 8e7 * 2e-4


def cantilever(tip=(L, 0), **options):
    model = Model(len(tip))
    model.node("a", *0 * np.array(tip)), model.node("b", *tip), model.fix("a")
    model.beam(1, "a", "b", STEEL, SECTION, **options)
    return model


@pytest.mark.parametrize("nonlinear", [False, True])
def test_joint_springs_and_shear_add_their_flexibility(nonlinear):
    """P (L³/(3 EI) + L²/k + 1/k' + L/(G As)), and the section at the root turns by P L/k."""
    model = cantilever(release_i={"mz": 5e3, "uy": 2e3}, shear=True, divisions=2)
    model.load("b", fy=1e-3)
    s = model.static(nonlinear=nonlinear)
    found = [s.displacement("b", "uy"), s.deflection(1, "rz", 0), s.deflection(1, "uy", 0)]
    exact = [L**3 / 3 / EI + L**2 / 5e3 + 1 / 2e3 + L / GA, L / 5e3, 1 / 2e3]
    assert evaluate(found) == pytest.approx(1e-3 * np.array(exact))


@pytest.mark.parametrize("k", [0, 1e-6, 8e3, 1e25])
def test_from_a_hinge_to_a_rigid_joint(k):
    """The end moment is q L²/12 over 1 + 2 EI/(k L)."""
    model = cantilever(release_i={"rz": k}, release_j={"rz": k})
    model.fix("b"), model.line_load(1, qy=-12)
    assert evaluate(model.static().moment(1, 0)) == pytest.approx(-(L**2) * k / (k + 2 * EI / L))


def test_buckling_with_a_joint_spring_or_shear():
    """u tan u = k L/EI for the spring, and Engesser's P/(1 + P/(G As)) for shear."""
    sprung, sheared = cantilever(release_i={"rz": 5e3}), cantilever(shear=True)
    sprung.load("b", fx=-1), sheared.load("b", fx=-1)
    u, euler = brentq(lambda u: u * np.tan(u) - 5e3 * L / EI, 0, 1.5), (np.pi / 2 / L) ** 2 * EI
    assert evaluate(sprung.buckling_factor()) == pytest.approx(EI * (u / L) ** 2)
    assert evaluate(sheared.buckling_factor()) == pytest.approx(euler / (1 + euler / GA))


@pytest.mark.parametrize("dim", [2, 3])
def test_offsets_are_very_stiff_arms(dim):
    rng = np.random.default_rng(dim)
    tip, (first, second) = rng.uniform(2, 3, dim), rng.uniform(-0.5, 0.5, (2, dim))
    joint = {"release_j": {"rz": 4e3}}
    offset, armed = cantilever(tip, offset_i=first, offset_j=second, **joint), Model(dim)
    for name, point in zip("abij", (0 * tip, tip, first, tip + second), strict=True):
        armed.node(name, *point)
    armed.beam(1, "i", "j", STEEL, SECTION, **joint), armed.fix("a")
    for ends in ("ai", "bj"):
        armed.beam(ends, *ends, Material(E=2e13, density=0), SECTION)
    load = dict(zip((FORCES[k] for k in ACTIVE[dim]), 20 * rng.normal(size=6), strict=False))
    found = []
    for model in (offset, armed):
        model.load("b", **load), model.load("b", *-30 * tip), model.self_weight(9.81)
        values = [model.mass(), model.frequency()] + [model.buckling_factor()] * (dim == 2)
        for s in (model.static(), model.static(nonlinear=True)):
            values += [s.displacement("b", DOFS[k]) for k in ACTIVE[dim]]
            values += [s.stress(1), s.deflection(1, "uy"), s.reaction("a", "mz")]
        found.append(evaluate(values))
    assert found[0] == pytest.approx(found[1], 1e-3)


def test_a_stiffener_below_a_shell():
    """In pure bending the two act as one section, by Steiner's rule."""
    model, material, (t, e) = Model(3), Material(E=2e8, nu=0), (0.02, 0.15)
    for k in range(21):
        for side in (-1, 0, 1):
            model.node(f"{k},{side}", k / 5, side / 10, 0)
    for k in range(20):
        for y in (-1, 0):
            corners = [f"{k},{y}", f"{k + 1},{y}", f"{k + 1},{y + 1}", f"{k},{y + 1}"]
            model.shell(f"plate {k},{y}", corners, material, t)
        below = {"offset_i": (0, 0, -e), "offset_j": (0, 0, -e)}
        model.beam(k, f"{k},0", f"{k + 1},0", material, SECTION, **below)
    [model.fix(f"0,{side}") for side in (-1, 0, 1)], model.load("20,0", my=1)
    inertia = 8e-5 + 0.2 * t**3 / 12 + e**2 / (1 / 5e-3 + 1 / (0.2 * t))
    s = model.static()
    turn = s.displacement("15,0", "ry") - s.displacement("5,0", "ry")
    assert evaluate(turn) == pytest.approx(2 / 2e8 / inertia, 1e-3)


@pytest.mark.parametrize("lean", [(0, 1e-5), (0.02, -0.03), (0, 0.04), (-0.04, 0)])
def test_a_column_out_of_plumb_keeps_its_axes(lean):
    model = cantilever((*lean, L))
    model.load("b", fx=1)
    s = model.static()
    assert evaluate(s.displacement("b", "ux")) == pytest.approx(L**3 / 3 / EI, 1e-3)
    assert evaluate(s.moment(1, 0)) == pytest.approx(-L, 1e-3)


def test_up_is_the_same_as_a_roll():
    angle = Design("angle", 0.2)
    models = cantilever((L, 0, 0), roll=angle * 180 / np.pi)
    models = models, cantilever((L, 0, 0), up=(5, -np.sin(angle), np.cos(angle)))
    for model in models:
        model.load("b", fy=1, fz=2)
    for at in ({}, {"angle": 2.0}):
        rolled, pointed = evaluate([model.static().moment(1, 0) for model in models], at)
        assert pointed == pytest.approx(rolled)


def test_up_in_a_plane_chooses_the_side():
    model = cantilever(up=(1, -1))
    model.load("b", fy=-1)
    assert evaluate(model.static().moment(1, 0)) == pytest.approx(L)


@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize("shear", [False, True])
@pytest.mark.parametrize("tip, word, sign", [((L, 0), "rz", 1), ((L, 0, 0), "ry", -1)])
def test_the_rotation_of_hinged_ends(tip, word, sign, shear, nonlinear):
    """q L³/(24 EI) at the ends and 11/16 of it at the quarter points, with shear or without."""
    model = cantilever(tip, release_i="rz", release_j="rz", shear=shear)
    model.pin("b"), model.line_load(1, *[0] * (len(tip) - 1), -1e-3)
    s = model.static(nonlinear=nonlinear)
    found = evaluate([s.deflection(1, word, at) for at in (0, 0.25, 1)])
    assert found == pytest.approx(sign * 1e-3 * L**3 / 24 / EI * np.array([-1, -11 / 16, 1]), 1e-5)


def test_round_off_in_a_position():
    model = cantilever()
    model.load("b", fy=-1)
    assert evaluate(model.static().shear(1, 0.2 / (0.3 - 0.1))) == pytest.approx(1)


def test_shear_areas_of_the_shapes():
    """5/6 of a rectangle, the webs of an I and a box, and half of a thin tube."""
    shapes = Rectangle(2, 3), ISection(2, 4, 0.3, 0.1), Box(2, 4, 0.1), Tube(1, 1e-4)
    assert [shape.Ay for shape in shapes] == pytest.approx([5, 0.4, 0.8, shapes[3].A / 2])
    mixed = Catalogue({"shape": shapes[0], "table": Section(1, 1, 1, 1, 1, 1)})
    assert mixed.choose("section").Ay is None


def test_groups():
    model = cantilever(group="frame")
    model.truss(2, "a", "b", STEEL, SECTION, group="frame")
    assert model.groups == {"frame": (1, 2)}


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"release_i": {"rz": -1}}, "must be positive"),
        ({"release_i": {"rz": 1, "mz": 2}}, "twice"),
        ({"release_i": {"ux": 0}, "release_j": "ux"}, "mechanism"),
        ({"offset_i": (0, 0, 1)}, "needs 2 values"),
        ({"offset_i": (L, 0)}, "zero length"),
        ({"up": (2, 0)}, "must point off"),
    ],
)
def test_bad_joints(options, cause):
    with pytest.raises(ValueError, match=cause):
        cantilever(**options).static()


def test_a_beam_that_may_spin_has_no_twist():
    with pytest.raises(ValueError, match="free to spin"):
        cantilever((L, 0, 0), release_i="rx", release_j="rx").static().deflection(1, "rx")
