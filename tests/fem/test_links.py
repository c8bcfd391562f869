"""Rigid bodies, diaphragms and inclined supports."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from betaframe.fem import Box, Material, MechanismError, Model, Section
from betaframe.fem.parts import ACTIVE, DOFS, FORCES
from betaframe.sensitivity import Design, evaluate, gradient
from betaframe.sensitivity.tape import tape_of

STEEL, BOX = Material(E=2e8, density=7.85, expansion=1e-5), Box(0.1, 0.2, 0.01)
STIFF = Material(E=2e14, density=0)


def bracket(dim, rigid=True, number=lambda name, x: x):
    """A column, a beam and a stay hold the body 1-2-3. The beam's far end slides on a slope."""
    model, rng = Model(dim), np.random.default_rng(dim)
    points = [(0, 0, 0), (0, 0, 3), (1, 0.5, 3.5), (-0.5, 1, 4), (5, 1, 3), (-3, 2, 0)]
    for k, point in enumerate(points):
        model.node(k, *(number(f"x{k}{n}", point[n]) for n in ((0, 2) if dim == 2 else range(3))))
    steel = Material(number("E", 2e8), density=number("density", 7.85))
    model.beam("column", 0, 1, steel, BOX), model.truss("stay", 5, 3, steel, BOX)
    model.beam("beam", 2, 4, steel, BOX, release_i={"rz": 900})
    model.fix(0), model.pin(5), model.spring(2, ux=number("k", 300))
    angle = number("angle", 25)
    c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    axes = angle if dim == 2 else [(c, 0, s), (0, 1, 0), (-s, 0, c)]
    model.support(4, *DOFS[1:dim], *["rx"] * (dim == 3), axes=axes)
    if rigid:
        model.rigid([1, 2]), model.rigid([3, 2])
    else:
        model.beam(12, 1, 2, STIFF, BOX), model.beam(13, 1, 3, STIFF, BOX)
    for node in (3, 4):
        sizes = {FORCES[k]: number(f"F{node}{k}", 5 * rng.normal()) for k in ACTIVE[dim]}
        model.load(node, **sizes)
    model.load(2, *[0] * (dim - 1), -number("P", 200)), model.point_mass(3, number("mass", 0.1))
    model.point_load("beam", 0.4, fy=-number("Q", 3)), model.self_weight(number("g", 9.81))
    return model


def responses(model, nonlinear):
    s, dim = model.static(nonlinear=nonlinear), model.dim
    found = [s.displacement(node, DOFS[k]) for node in (3, 4) for k in ACTIVE[dim]]
    found += [s.stress(name) for name in ("column", "stay", "beam")]
    found += [s.deflection("stay", "ux"), s.reaction(2, "fx"), s.reaction(4, "fx")]
    return found + ([model.buckling_factor(), model.frequency()] if nonlinear else [])


@pytest.mark.parametrize("dim, nonlinear", [(2, False), (3, False), (2, True), (3, True)])
def test_a_rigid_body_is_very_stiff_beams(dim, nonlinear):
    found, expected = (evaluate(responses(bracket(dim, x), nonlinear)) for x in (True, False))
    assert found == pytest.approx(expected, 2e-4)


@pytest.mark.parametrize("dim, nonlinear", [(3, False), (2, True)])
def test_every_response_by_every_input(dim, nonlinear):
    found = responses(bracket(dim, number=Design), nonlinear)
    total = np.array(found) @ (np.linspace(1, 2, len(found)) / (np.abs(evaluate(found)) + 1e-3))
    exact = gradient(total)
    for x in tape_of([total]).graph.designs:
        step = 1e-5 * max(abs(x.start), 0.1)
        above, below = (evaluate(total, {x.name: x.start + h}) for h in (step, -step))
        assert exact[x.name] * step == pytest.approx((above - below) / 2, 1e-4, 2e-9), x.name


def test_a_rigid_column_on_a_spring():
    """It buckles at k/L, and under a side load P L sin θ = k θ − H L cos θ for large θ too."""
    model, length = Model(2), Design("L", 2)
    model.node("top", 0, length), model.node("foot", 0, 0), model.rigid(["top", "foot"])
    model.pin("foot"), model.spring("foot", rz=10)
    model.load("top", fy=-1, case="P"), model.load("top", fx=-1, case="H")
    for critical in (model.buckling_factor(1, {"P": 1}), model.critical_load({"P": 1})):
        assert [evaluate(critical), gradient(critical)["L"]] == pytest.approx([5, -2.5], 1e-6)
        assert critical.mode().nodes["top"][[0, 2]] == pytest.approx([1, -0.5])
    s = model.static({"P": 4, "H": 1}, nonlinear=True)
    turn, sway = evaluate([s.displacement("top", "rz"), s.displacement("top", "ux")])
    assert (8 * np.sin(turn) + 2 * np.cos(turn), sway) == pytest.approx(
        (10 * turn, -2 * np.sin(turn))
    )
    path = model.load_path({"P": 4, "H": 1}, up_to=1)
    assert path.displacement("top", "ux")[-1] == pytest.approx(sway)


def storey(dim=3):
    model, section = Model(dim), Section(A=1e-2, Iz=1e-4, Iy=1e-4, J=1e-12)
    for k, (x, y) in enumerate([(-3, -2), (3, -2), (3, 2), (-3, 2)][: 2 * dim - 2]):
        model.node(k, *(x, y)[: dim - 1], 0), model.node(10 + k, *(x, y)[: dim - 1], 3)
        model.beam(k, k, 10 + k, Material(E=2e8), section), model.fix(k)
    return model


def test_a_diaphragm_shares_an_eccentric_load_by_the_hand_method():
    """Each column has k = 3 EI/h³, and takes H/4 + T r/Σ r². Vertically each is on its own."""
    model, k = storey(), 3 * 2e4 / 27
    model.node("centre", 0, 0, 3), model.support("centre", "uz")
    model.diaphragm([10, 11, 12, 13, "centre"])
    model.load(12, fx=8, fz=-5), model.point_mass("centre", 6, rz=100)
    s, torque = model.static(), -16
    assert evaluate(
        [s.reaction(0, "fx"), s.reaction(0, "fy"), s.reaction(2, "fz")]
    ) == pytest.approx([-2 - torque * 2 / 52, torque * 3 / 52, 5], 1e-6)
    assert evaluate(s.displacement("centre", "rz")) == pytest.approx(torque / 52 / k, 1e-6)
    exact = np.sqrt([52 * k / 100, 4 * k / 6])
    assert evaluate([model.frequency(1), model.frequency(2)]) == pytest.approx(exact, 1e-6)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_bars_and_springs_on_a_diaphragm(nonlinear):
    """Three supports in plan are determinate: the two along x take the couple of the load."""
    model = Model(3)
    for k, point in enumerate([(0, 0), (6, 0), (6, 4), (0, 4)]):
        model.node(k, *point, 3), model.support(k, "uz")
    model.node("wall", -2, 4, 3), model.pin("wall"), model.truss("tie", "wall", 3, STEEL, BOX)
    model.diaphragm([0, 1, 2]), model.diaphragm([2, 3])
    model.spring(1, ux=1e6), model.support(0, "uy"), model.load(2, fy=-2)
    s = model.static(nonlinear=nonlinear)
    found = [s.axial_force("tie"), s.reaction(1, "fx"), s.reaction(0, "fy")]
    assert evaluate(found) == pytest.approx([3, 3, 2], 1e-4)


def test_a_diaphragm_in_a_plane_and_its_buckling():
    """Two cantilevers share a side load, and each buckles at π² EI/(2h)²."""
    model = storey(2)
    model.diaphragm([10, 11]), model.load(11, fx=2, case="H")
    model.load(10, fy=-1, case="P"), model.load(11, fy=-1, case="P")
    assert evaluate(model.static({"H": 1}).reaction(0, "fx")) == pytest.approx(-1)
    assert evaluate(model.buckling_factor(1, {"P": 1})) == pytest.approx(np.pi**2 * 2e4 / 36)


def test_an_inclined_roller_pushes_square_to_its_slope():
    model = Model(2)
    model.node("a", 0, 0), model.node("b", 6, 0), model.beam(1, "a", "b", STEEL, BOX)
    model.pin("a"), model.support("b", "uy", axes=30), model.line_load(1, qy=-2)
    s, slope = model.static(), np.tan(np.radians(30))
    found = [s.reaction("b", "fx"), s.reaction("b", "fy"), s.axial_force(1)]
    assert evaluate(found) == pytest.approx([-6 * slope, 6, -6 * slope])
    assert evaluate(s.displacement("b", "uy") / s.displacement("b", "ux")) == pytest.approx(slope)


def test_turning_a_shell_and_its_rigid_edge_with_their_support():
    found = []
    for turn in (np.eye(3), Rotation.from_rotvec([0.4, -1, 0.7]).as_matrix()):
        model = Model(3)
        for k, point in enumerate([(0, 0, 0), (2, 0, 0), (2, 1, 0), (0, 1, 0)]):
            model.node(k, *turn @ point)
        model.shell(0, range(4), STEEL, 0.05), model.pressure(0, Design("p", 1))
        model.rigid([1, 2]), model.fix(0), model.fix(3), model.support(2, "uz", "rx", axes=turn.T)
        s = model.static()
        moment = turn[:, 0] @ np.array([s.reaction(2, word) for word in FORCES[3:]])
        tape = tape_of([s.stress(0, 1), moment])
        found.append(tape.batch(np.ones(1), tape.graph.design_slots, np.arange(1.0, 10)[None]))
    assert found[1] == pytest.approx(found[0])
    assert found[0][:, 8] == pytest.approx(9 * found[0][:, 0])


def test_a_body_that_can_swing_is_a_mechanism():
    model = storey(2)
    model.node("a", 9, 0), model.node("b", 9, 1), model.rigid(["a", "b"])
    model.pin("a")
    with pytest.raises(MechanismError, match="'a' moves in rz"):
        evaluate(model.static().displacement("b", "ux"))


@pytest.mark.parametrize(
    "slip, cause",
    [
        (lambda m: m.rigid([10]), "at least two"),
        (lambda m: m.rigid([0, 1]), "both have a support"),
        (lambda m: m.diaphragm([10, 1]), "is level"),
        (lambda m: (m.rigid([10, 11]), m.diaphragm([11, 12])), "in both"),
        (lambda m: m.support(10, "ux", axes=np.ones((3, 3))), "unit vectors"),
        (lambda m: m.support(10, "ux", axes=30), "three rows"),
        (lambda m: m.support(0, "ux", axes=np.eye(3)), "only one"),
        (lambda m: (m.support(10, "ux", axes=np.eye(3)), m.prescribe(10, uz=1)), "only one"),
        (lambda m: (m.support(10, "uz", axes=np.eye(3)), m.diaphragm([10, 11])), "inclined"),
    ],
)
def test_bad_links(slip, cause):
    model = storey()
    with pytest.raises(ValueError, match=cause):
        slip(model), model.static()
