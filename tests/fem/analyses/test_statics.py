"""Closed forms from the strength of materials."""

import math

import numpy as np
import pytest

from betaframe.fem import Box, ISection, Material, MechanismError, Model, Rectangle, Section, Tube
from betaframe.sensitivity import Design, DomainError, evaluate

UNIT = Material(E=1, nu=0.25, density=2)
SECTION = Section(A=5e4, Iz=8000, Iy=3000, J=2000, Wz=40, Wy=25)


def in_line(*xs, dim=2, unit=1.0):
    model = Model(dim)
    for node, x in enumerate(xs):
        model.node(node, x * unit, *[0] * (dim - 1))
    return model


def cantilever(dim=2, **options):
    model = in_line(0, 5, dim=dim)
    model.beam("b", 0, 1, UNIT, SECTION, **options)
    model.fix(0)
    return model


def close(responses, expected):
    assert evaluate(responses) == pytest.approx(expected, rel=1e-9, abs=1e-10)


@pytest.mark.parametrize("divisions", [1, 3])
@pytest.mark.parametrize("ends", [(0, 1), (1, 0)])
def test_simple_beam_sags_whichever_way_it_is_drawn(divisions, ends):
    model = in_line(0, 6)
    model.beam("b", *ends, UNIT, SECTION, divisions=divisions)
    model.pin(0)
    model.support(1, "uy")
    model.line_load("b", qy=-4)
    s = model.static()
    close(
        [s.moment("b"), s.moment("b", 0.25), s.shear("b", 0), s.stress("b")], [18, 13.5, 12, 0.45]
    )
    close([s.reaction(0, "fy"), s.reaction(1, "fx")], [12, 0])
    close([s.deflection("b", "uy")], [-5 * 4 * 6**4 / 384 / 8000])
    close([s.displacement(0, "rz")], [-4 * 6**3 / 24 / 8000])


def test_space_cantilever():
    model = cantilever(3)
    model.load(1, fx=7, fy=2, fz=-3, mx=11)
    s = model.static()
    tip = [35 / 5e4, 2 * 125 / 3 / 3000, -3 * 125 / 3 / 8000, 55 / (2000 / 2.5)]
    close([s.displacement(1, d) for d in ("ux", "uy", "uz", "rx")], tip)
    # Local y is up and local z is −Y, so both loads put the tension on the + side.
    close([s.moment("b", 0), s.moment("b", 0, axis="y"), s.torque("b")], [-15, -10, 11])
    close([s.shear("b"), s.shear("b", axis="z"), s.axial_force("b")], [3, 2, 7])
    close([s.stress("b")], [7 / 5e4 + 15 / 40 + 10 / 25])


@pytest.mark.parametrize(("roll", "inertias"), [(0, (999, 362)), (90, (362, 999))])
def test_roll_swaps_the_sways_of_a_column(roll, inertias):
    model = Model(3)
    model.node(0, 0, 0, 0)
    model.node(1, 0, 0, 10)
    model.beam("c", 0, 1, Material(E=29000), Section(A=20, Iz=999, Iy=362, J=5), roll=roll)
    model.fix(0)
    model.load(1, fx=1, fy=1)
    s = model.static()
    close([s.displacement(1, "ux"), s.displacement(1, "uy")], [1000 / 87000 / i for i in inertias])


@pytest.mark.parametrize("kind", ["truss", "beam"])
def test_axial_line_load_between_walls(kind):
    model = in_line(0, 5)
    getattr(model, kind)("b", 0, 1, UNIT, SECTION)
    model.fix(0)
    model.fix(1)
    model.line_load("b", qx=10)
    s = model.static()
    close([s.reaction(0, "fx"), s.reaction(1, "fx")], [-25, -25])
    close([s.axial_force("b", 0), s.axial_force("b", 1), s.stress("b")], [25, -25, 25 / 5e4])
    close([s.deflection("b", "ux")], [10 * 25 / 8 / 5e4])


@pytest.mark.parametrize("both", [False, True])
def test_hinge_between_clamped_spans(both):
    model = in_line(0, 5, 10)
    model.beam("a", 0, 1, UNIT, SECTION, release_j="rz", divisions=2)
    model.beam("b", 1, 2, UNIT, SECTION, release_i=["mz"] if both else ())
    for node, member in ((0, "a"), (2, "b")):
        model.fix(node)
        model.line_load(member, qy=-9)
    s = model.static()
    close([s.reaction(0, "fy"), s.reaction(2, "fy"), s.reaction(0, "mz")], [45, 45, 112.5])
    close([s.moment("a", 0), s.moment("b", 1), s.moment("a", 1)], [-112.5, -112.5, 0])
    close([s.displacement(1, "uy")], [-9 * 5**4 / 8 / 8000])


@pytest.mark.parametrize("end", [0, 1])
def test_sliding_releases_make_half_a_clamped_beam(end):
    model = cantilever(**{("release_i", "release_j")[end]: ("ux", "uy")})
    model.fix(1)
    model.line_load("b", qx=2, qy=-3)
    s, held = model.static(), 1 - end
    close([s.reaction(held, "fx"), s.reaction(held, "fy"), s.reaction(end, "fy")], [-10, 15, 0])
    close([s.moment("b", held), s.moment("b", end)], [-3 * 100 / 12, 3 * 100 / 24])
    close([s.deflection("b", d, end) for d in ("ux", "uy")], [25 / 5e4, -3e4 / 384 / 8000])


@pytest.mark.parametrize("dim", [2, 3])
def test_truss_of_hinged_beams(dim):
    model, hinge = Model(dim), ("rz",) if dim == 2 else ("ry", "rz")
    points = {"a": (0, 0), "b": (5, 0), "top": (2.5, 2)}
    for name, (x, y) in points.items():
        model.node(name, *((x, y) if dim == 2 else (0.6 * x, 0.8 * x, y)))
    for i, j in (("a", "top"), ("b", "top"), ("a", "b")):
        model.beam(i + j, i, j, UNIT, SECTION, release_i=hinge, release_j=hinge)
    model.pin("a")
    model.pin("b")
    if dim == 3:
        model.support("top", "ux")
    model.load("top", **{"fy" if dim == 2 else "fz": -20})
    s = model.static()
    close([s.axial_force("atop"), s.axial_force("btop")], [-5 * math.hypot(2.5, 2)] * 2)
    with pytest.raises(DomainError, match="rotation rz of node 'top'"):
        evaluate(s.displacement("top", "rz"))
    model.load("top", mz=1)
    with pytest.raises(MechanismError, match="moment"):
        evaluate(model.static().axial_force("atop"))


def test_beam_propped_by_a_bar_or_by_a_spring():
    k, beam = 500, 3 * 8000 / 125
    barred, sprung = cantilever(), cantilever()
    barred.node("foot", 5, -2)
    barred.truss("prop", "foot", 1, UNIT, Section(A=2 * k))
    barred.pin("foot")
    sprung.spring(1, uy=k)
    for model, node in ((barred, "foot"), (sprung, 1)):
        model.load(1, fy=-10)
        s = model.static()
        close(
            [s.displacement(1, "uy"), s.reaction(node, "fy")], np.array([-1, k]) * 10 / (k + beam)
        )


def test_rotational_spring():
    model = in_line(0, 5)
    model.beam("b", 0, 1, UNIT, SECTION)
    model.pin(0)
    model.spring(0, rz=900)
    model.load(1, fy=1)
    s = model.static()
    close([s.displacement(1, "uy"), s.reaction(0, "mz")], [125 / 24000 + 25 / 900, -5])


def test_settlement_is_a_load_case():
    model = cantilever()
    model.prescribe(1, uy=-0.01, case="settlement")
    model.load(1, fy=-3)
    s = model.static({"settlement": 2})
    close([s.displacement(1, "uy"), s.reaction(1, "fy")], [-0.02, -0.02 * 3 * 8000 / 125])
    close([model.static({"default": 1}).reaction(1, "fy")], [3])


def test_combinations_scale_reactions_too():
    model = in_line(0, 5)
    model.beam("b", 0, 1, UNIT, SECTION)
    model.pin(0)
    model.support(1, "uy")
    model.load(1, fx=10, fy=-2, case="live")
    model.self_weight(1e-4, case="dead")
    s = model.static({"live": 1.4, "dead": 1.2})
    close([s.reaction(0, "fx"), s.reaction(1, "fy")], [-14, 2.8 + 1.2 * 25])
    close([model.static().reaction(1, "fy"), model.mass(), model.volume()], [27, 5e5, 2.5e5])


def test_an_analysis_sees_the_model_as_it_stood():
    model = cantilever()
    model.load(1, fy=1)
    before = model.static()
    model.load(1, fy=1)
    model.spring(1, ux=5)
    close([before.reaction(0, "fy"), model.static().reaction(0, "fy")], [-1, -2])


@pytest.mark.parametrize("section", [SECTION, Tube(1, 0.1)])
@pytest.mark.parametrize("seed", range(8))
def test_largest_stress_against_a_fine_scan(section, seed):
    model, rng = in_line(0, 5, dim=3), np.random.default_rng(seed)
    acting = [seed >> axis & 1 for axis in range(3)]  # every choice of loaded axes
    model.beam("b", 0, 1, UNIT, section, divisions=2)
    model.support(0, "ux", "uy", "uz", "rx")
    model.support(1, "uy", "uz")
    model.line_load("b", *rng.normal(size=3) * acting)
    model.load(1, *rng.normal(size=6))
    s, at = model.static(), Design("at", 0.5)
    scan = evaluate(s.stress("b", at), {"at": np.linspace(0, 1, 2001)})
    assert evaluate(s.stress("b")) == pytest.approx(scan.max(), rel=1e-6)


def test_a_load_across_a_level_beam_acts_along_it_once_it_slopes():
    model = Model(2)
    model.node(0, 0, 0)
    model.node(1, 4, Design("rise", 0))
    model.beam("b", 0, 1, UNIT, SECTION)
    model.fix(0)
    model.line_load("b", qy=-2)
    at_root = model.static().axial_force("b", 0)
    assert evaluate(at_root, {"rise": 3}) == pytest.approx(-2 * 3)  # q L sin α


def test_a_tube_has_no_strong_direction():
    model, tube = in_line(0, 5, dim=3), Tube(1, 0.1)
    model.beam("b", 0, 1, UNIT, tube, roll=17)
    model.fix(0)
    model.load(1, fy=3, fz=4)
    close([model.static().stress("b")], [25 / (math.pi * (1 - 0.8**4) / 32)])


@pytest.mark.parametrize(
    ("section", "inside"),
    [
        (Rectangle(0.3, 0.5), lambda y, z: y == y),
        (Box(0.3, 0.5, 0.05), lambda y, z: (abs(y) > 0.2) | (abs(z) > 0.1)),
        (ISection(0.3, 0.5, 0.04, 0.02), lambda y, z: (abs(y) > 0.21) | (abs(z) < 0.01)),
    ],
)
def test_sections_against_numerical_integration(section, inside):
    y, z = np.meshgrid(np.arange(-0.2495, 0.25, 1e-3), np.arange(-0.1495, 0.15, 1e-3))
    A, Iz, Iy = (1e-6 * (inside(y, z) * power).sum() for power in (1, y**2, z**2))
    values = [section.A, section.Iz, section.Iy, section.Wz, section.Wy]
    assert values == pytest.approx([A, Iz, Iy, Iz / 0.25, Iy / 0.15], rel=1e-4)


def test_torsion_constants():
    # Timoshenko and Goodier's table for rectangles, Bredt's formula, and the polar moment.
    assert pytest.approx([0.1406, 0.229, 0.312], rel=2e-3) == [
        Rectangle(1, 1).J,
        Rectangle(1, 2).J / 2,
        Rectangle(10, 1).J / 10,
    ]
    assert pytest.approx(4 * 2**2 * 0.01 / 6) == Box(1.01, 2.01, 0.01).J
    assert pytest.approx(math.pi / 2) == Tube(2, 1).J


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
@pytest.mark.parametrize("slope", [0, 0.37])
def test_three_hinges_in_a_line(unit, slope):
    model, section = Model(2), Section(A=1e-2 * unit**2, Iz=1e-4 * unit**4)
    for node, x in enumerate([0, 3, 7]):
        model.node(node, x * unit, x * slope * unit)
    model.beam("a", 0, 1, UNIT, section, release_j="rz")
    model.beam("b", 1, 2, UNIT, section)
    model.pin(0)
    model.support(2, "uy")
    model.line_load("a", qy=-1)
    with pytest.raises(MechanismError, match="node 1 moves in uy"):
        evaluate(model.static().displacement(1, "uy"))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", ["truss", "beam"])
def test_a_loose_member_without_load(dim, kind):
    model = in_line(0, 5, dim=dim)
    getattr(model, kind)("b", 0, 1, UNIT, SECTION)
    with pytest.raises(MechanismError, match=r"node \d moves in u"):
        evaluate(model.static().displacement(1, "ux"))


def test_bars_that_are_in_line_but_for_rounding():
    model = in_line(-1, 1)
    model.node("mid", 0, math.cos(math.pi / 2))
    for node in (0, 1):
        model.truss(node, node, "mid", UNIT, SECTION)
        model.pin(node)
    with pytest.raises(MechanismError, match="'mid' moves in uy"):
        evaluate(model.static().axial_force(0))


@pytest.mark.parametrize("storeys", [3, 30, 300])
def test_a_tall_frame_on_one_pin(storeys):
    model, section = Model(2), Section(A=0.0123, Iz=1.7e-6)
    for floor in range(storeys + 1):
        for side in (0, 1):
            model.node(f"{floor}.{side}", 6.1 * side + 0.013 * floor, 3.3 * floor)
            if floor:
                model.beam(
                    f"c{floor}.{side}", f"{floor - 1}.{side}", f"{floor}.{side}", UNIT, section
                )
        model.beam(floor, f"{floor}.0", f"{floor}.1", UNIT, section)
    model.pin("0.0")
    model.load(f"{storeys}.0", fx=1)
    with pytest.raises(MechanismError, match="moves in ux"):
        evaluate(model.static().displacement("1.0", "ux"))
    model.support("0.1", "uy")
    assert evaluate(model.static().reaction("0.0", "fx")) == pytest.approx(-1, rel=1e-4)


def test_a_finely_divided_cantilever_is_no_mechanism():
    model = cantilever(divisions=400)
    model.load(1, fy=1)
    assert evaluate(model.static().displacement(1, "uy")) == pytest.approx(125 / 24000, rel=1e-4)


def with_beam(model, section=SECTION, material=UNIT, **options):
    model.beam("new", 0, 1, material, section, **options)
    return model


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda m: m.beam("z", 0, 0, UNIT, SECTION), "'z' has zero length"),
        (lambda m: (m.node(2, 5, 0), m.truss("z", 1, 2, UNIT, SECTION)), "'z' has zero length"),
        (
            lambda m: (m.node(2, Design("x", 5), 0), m.truss("z", 1, 2, UNIT, SECTION), m.static()),
            "'z' has zero length",
        ),
        (lambda m: m.beam("z", 0, "1", UNIT, SECTION), "'z'.*no node '1'. Did you mean 1"),
        (lambda m: m.node(1, 2, 3), "already has a node 1"),
        (lambda m: m.truss("b", 0, 1, UNIT, SECTION), "already has a member 'b'"),
        (lambda m: m.node(2, 0, 0, 1), "Node 2 needs 2 coordinates"),
        (lambda m: m.node(2, math.nan, 0), "node 2 must be finite"),
        (lambda m: m.support(1, "uz"), "node 1: 'uz'"),
        (lambda m: m.support(1), "needs a direction"),
        (lambda m: m.load(1, fz=1), "node 1: 'fz'"),
        (lambda m: m.load(9, fx=1), "no node 9"),
        (lambda m: m.line_load("b", qz=1), "member 'b': 'qz'"),
        (lambda m: m.spring(1, uy=-1), "spring at node 1 must be positive"),
        (lambda m: m.static().displacement(1, "uz"), "'uz'"),
        (lambda m: m.static().reaction(1, "fy"), "Node 1 has no support"),
        (lambda m: m.static().moment("b", at=5), "from 0 to 1"),
        (lambda m: m.static({"wnd": 1}), "no load case 'wnd'"),
        (lambda m: with_beam(m, Section(A=1)).static(), "'new' needs Iz"),
        (lambda m: with_beam(m, Section(A=1, Iz=1)).static().stress("new"), "'new' needs Wz"),
        (lambda m: with_beam(m, material=Material(E=1)).mass(), "'new' needs a density"),
        (lambda m: with_beam(m, release_i="ux", release_j="ux"), "'new' is a mechanism"),
        (lambda m: with_beam(m, release_i=("uy", "rz"), release_j="rz"), "'new' is a mechanism"),
        (lambda m: with_beam(m, release_i="ry"), "'new': 'ry'"),
        (lambda m: with_beam(m, divisions=0), "divisions"),
        (lambda m: with_beam(m, roll=30), "cannot roll"),
        (
            lambda m: evaluate(with_beam(m, Section(Design("A", -1), 1)).static().moment("b")),
            "A of member 'new'",
        ),
        (lambda m: (m.node(2, 1, 1), evaluate(m.static().moment("b"))), "node 2 moves"),
        (lambda m: Box(0.1, 0.3, 0.06), "width less twice its thickness"),
        (lambda m: Material(E=0), "E must be positive"),
        (lambda m: Material(E=1, nu=3), "nu"),
    ],
)
def test_bad_input_is_named(misuse, message):
    with pytest.raises(ValueError, match=message):
        misuse(cantilever())
