"""Floor loads, named combinations, and loads as mass."""

import numpy as np
import pytest

from betaframe.fem import Material, Model, Section
from betaframe.fem.assembly import Stiffness
from betaframe.sensitivity import Design, check_gradient, evaluate
from betaframe.sensitivity.branches import branches
from betaframe.sensitivity.tape import tape_of

STEEL = Material(E=2e8)
SECTION = Section(A=5e-3, Iz=8e-5, Iy=3e-5, J=2e-5, Wz=5e-4, Wy=2e-4)
EI = 2e8 * 8e-5


def panel(*corners):
    """Simply supported beams, numbered as the corners at which they start."""
    model = Model(3)
    for k, corner in enumerate(corners):
        model.node(k, *(*corner, 0)[:3]), model.fix(k)
    for k in range(len(corners)):
        model.beam(k, k, (k + 1) % len(corners), STEEL, SECTION, "rz", "rz")
    return model


@pytest.mark.parametrize("a", [2.0, 4.0, 6.0])
def test_two_ways(a):
    """With s the short side: M = p s (3 l² − s²)/48 on a side l, from trapezoid or triangle."""
    side = Design("a", 5)
    model = panel((0, 0), (side, 0), (side, 4), (0, 4))
    model.floor_load(range(4), 3)
    s, short = model.static(), min(a, 4)
    exact = [3 * short * (3 * length**2 - short**2) / 48 for length in (a, 4, a, 4)]
    assert evaluate([s.stress(k) * 5e-4 for k in range(4)], {"a": a}) == pytest.approx(exact)
    tape = tape_of([1 - s.stress(0)])  # eight failure modes at each end, and eight between
    assert len(branches(tape, tape.at({})[1])) == 24
    check_gradient(s.stress(0) + s.deflection(1, "uz"), {"a": a})


@pytest.mark.parametrize("spanning", ["y", (1, 2), (0, 3)])
def test_one_way(spanning):
    model = panel((0, 0), (6, 0), (6, 4), (0, 4))
    model.floor_load([3, 2, 1, 0], 3, spanning=spanning)
    found = evaluate([model.static().moment(k) for k in range(4)])
    assert found == pytest.approx([6 * 36 / 8, 0] * 2, abs=1e-9)


@pytest.mark.parametrize("spanning", [None, (0, 1), (1, 2)])
@pytest.mark.parametrize("count", [3, 4])
def test_an_irregular_sloping_panel_loses_no_load(count, spanning):
    """One way, the resultant also stands at the centroid."""
    plan = np.array([(0, 0), (7, -1), (5, 4), (1, 2.5)])[:count]
    points = np.column_stack([plan, plan @ (0.3, 0.1)])
    model = panel(*points)
    model.floor_load(range(count), 2, spanning=spanning)
    triangles = [points[[0, k, k + 1]] for k in range(1, count - 1)]
    loads = np.array([np.linalg.norm(np.cross(b - a, c - a)) for a, b, c in triangles])
    reactions = evaluate([model.static().reaction(k, "fz") for k in range(count)])
    assert reactions.sum() == pytest.approx(loads.sum())
    if spanning:
        assert reactions @ plan == pytest.approx(loads @ np.mean(triangles, axis=1)[:, :2])


@pytest.mark.parametrize("offset", [0, 0.2])
def test_a_side_of_several_members_drawn_either_way(offset):
    whole, cut = panel((0, 0), (6, 0), (6, 4), (0, 4)), panel((0, 0), (6, 0), (6, 4), (0, 4))
    del cut._parts.members[0]
    cut.node("p", 1, 0, 0), cut.node("q", Design("x", 4.5), 0, 0)
    cut.beam("first", "p", 0, STEEL, SECTION, release_j="rz", offset_j=(offset, 0, 0))
    cut.beam("second", "p", "q", STEEL, SECTION)
    cut.beam("third", 1, "q", STEEL, SECTION, release_i="rz")
    for model in (whole, cut):
        model.floor_load(range(4), 3)
    s = cut.static()
    assert evaluate(sum(s.reaction(k, "fz") for k in range(4))) == pytest.approx(72)
    if not offset:
        expected = [whole.static().moment(0, x / 6) for x in (0.5, 2.75, 5.25)]
        found = [s.moment(name) for name in ("first", "second", "third")]
        assert evaluate(found) == pytest.approx(evaluate(expected))


@pytest.mark.parametrize(
    "corners, spanning, cause",
    [
        ([0, 1], None, "three or four"),
        ([0, 2, 1, 3], None, "in order"),
        ([0, 1, 2], None, "none goes on"),
        ([0, 1, 2, 3], (0, 2), "two corners of a side"),
        ([0, 1, 2, 3], "y", "no side along y"),
        ([0, 1, 2, "high"], None, "one plane"),
    ],
)
def test_bad_panels(corners, spanning, cause):
    model = panel((0, 0), (6, 0), (8, 4), (2, 4))
    model.node("high", 2, 4, 2)
    with pytest.raises(ValueError, match=cause):
        model.floor_load(corners, 1, spanning=spanning), model.static()


def girder(nodes=(0, 6)):
    model = Model(2)
    for k, x in enumerate(nodes):
        model.node(k, x, 0)
        if k:
            model.beam(k, k - 1, k, STEEL, SECTION)
    model.pin(0), model.pin(len(nodes) - 1)
    return model


def test_combinations_share_one_factorization(monkeypatch):
    model = girder()
    model.line_load(1, qy=-2, case="dead"), model.point_load(1, 0.5, fy=-4, case="live")
    made, original = [], Stiffness.__init__
    monkeypatch.setattr(Stiffness, "__init__", lambda *args: made.append(original(*args)))
    moments = []
    for name, factors in (("ULS", {"dead": 1.35, "live": 1.5}), (2, {"dead": 1})):
        model.combination(name, factors)
        moments.append(model.static(name).moment(1))
    assert evaluate(moments) == pytest.approx([1.35 * 9 + 1.5 * 6, 9])  # q L²/8 and P L/4
    assert len(made) == 1
    assert model.combinations == {"ULS": {"dead": 1.35, "live": 1.5}, 2: {"dead": 1}}
    with pytest.raises(ValueError, match="Did you mean 'ULS'"):
        model.static("ULS1")
    with pytest.raises(ValueError, match="no load case 'wind'"):
        model.combination("storm", {"wind": 1})


def test_a_line_load_as_mass():
    """ω = π² √(EI/(m L⁴)), whether the load is whole or in two parts. It adds no stress."""
    whole, halves = girder(), girder()
    whole.line_load(1, qx=1e4, qy=-20)
    halves.line_load(1, qy=-20, between=(0, 0.3)), halves.line_load(1, qy=-20, between=(0.3, 1))
    for model in (whole, halves):
        omega = model.frequency(masses={"default": 0.1})
        assert evaluate(omega) == pytest.approx(np.pi**2 * (EI / 2 / 6**4) ** 0.5)


def test_a_point_load_as_mass():
    """ω² = 48 EI/(m L³). Between nodes, the element's polynomial is a little too stiff."""
    on_node, on_span = girder((0, 3, 6)), girder()
    on_node.load(1, fy=-Design("P", 20)), on_span.point_load(1, Design("at", 0.5), fy=-20)
    for model, tolerance in ((on_node, 1e-9), (on_span, 2.5e-3)):
        model.combination("seismic", {"default": 0.1})
        omega = model.frequency(masses="seismic")
        assert evaluate(omega) == pytest.approx((48 * EI / 2 / 6**3) ** 0.5, tolerance)
    check_gradient(omega, {"at": 0.3}), check_gradient(on_node.frequency(masses="seismic"))
    with pytest.raises(ValueError, match="negative"):
        evaluate(on_span.frequency(masses={"default": -1}))


def test_pressure_as_mass_and_self_weight_only_once():
    """With lumped masses, a pressure ρ t g is the same as doubling the density."""
    found = []
    for density, masses in ((8, {"default": 0.1}), (16, None)):
        model = Model(3)
        for k, point in enumerate([(0, 0), (2, 0), (2, 1), (0, 1)]):
            model.node(k, *point, 0)
        model.shell(0, range(4), Material(E=2e8, density=density), 0.02)
        model.fix(0), model.fix(3), model.pressure(0, 8 * 0.02 * 10), model.self_weight(10)
        found.append(evaluate(model.frequency(lumped=True, masses=masses)))
    assert found[0] == pytest.approx(found[1])
