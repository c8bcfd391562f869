"""Member loads, joints and ties in tables. The expected model is the one written call by call."""

import numpy as np
import pytest

from betaframe.fem import Material, Model, ModelWarning, Rectangle, UnreadWarning, read_model
from betaframe.sensitivity import evaluate

pytestmark = pytest.mark.filterwarnings("error::betaframe.fem.ModelWarning")

STEEL, BEAM = Material(E=2e8, density=8, expansion=1e-5), Rectangle(0.1, 0.3)
POINTS = {1: (0, 0), 2: (6, 0), 3: (0, 4), 4: (6, 5)}
PORTAL = {
    "nodes": "node,x,y\n" + "\n".join(f"{name},{x},{y}" for name, (x, y) in POINTS.items()),
    "members": "member,i,j,group\na,1,3,posts\nb,2,4,posts\nc,3,4,roof",
    "supports": "node,type\n1,fixed\n2,fixed",
    "loads": "node,fx,fy\n3,10,-20",
}
PLAN = {"A": (0, 0), "B": (6, 0), "C": (6, 4), "D": (0, 4)}
SIDES = ["AB", "BC", "CD", "DA"]


def read(folder, base=PORTAL, **texts):
    for name, content in (base | texts).items():
        (folder / f"{name}.csv").write_text(content, encoding="utf-8")
    return read_model(folder, STEEL, BEAM)


def portal(second=lambda model: model.fix(2), **roof):
    model = Model(2)
    for name, point in POINTS.items():
        model.node(name, *point)
    model.beam("a", 1, 3, STEEL, BEAM)
    model.beam("b", 2, 4, STEEL, BEAM)
    model.beam("c", 3, 4, STEEL, BEAM, **roof)
    model.fix(1)
    second(model)
    return model


def storey_tables(column="", cell="", up=""):
    nodes = [f"{n}0,{x},{y},0,feet,\n{n},{x},{y},3,,{cell}" for n, (x, y) in PLAN.items()]
    members = [f"{n},{n}0,{n},{up}" for n in PLAN] + [f"{s},{s[0]},{s[1]}," for s in SIDES]
    return {
        "nodes": "\n".join([f"node,x,y,z,group,{column}", *nodes]).replace(",,", ",top,"),
        "members": "\n".join(["member,i,j,up_y", *members]),
        "supports": "group,type\nfeet,fixed",
        "loads": "node,fx,fz\nA,10,-5",
    }


def storey(free=None, **columns):
    model = Model(3)
    for name, (x, y) in PLAN.items():
        model.node(f"{name}0", x, y, 0)
        model.node(name, x, y, 3)
        model.beam(name, f"{name}0", name, STEEL, BEAM, **columns)
        if name != free:
            model.fix(f"{name}0")
    for side in SIDES:
        model.beam(side, *side, STEEL, BEAM)
    return model


def assert_alike(found, expected, tolerance=1e-9):
    directions = ["ux", "uy", "rz"] + ["uz", "rx", "ry"] * (expected.dim == 3)
    moves = [
        evaluate([static.displacement(node, way) for node in expected.nodes for way in directions])
        for static in (found.static(), expected.static())
    ]
    assert np.any(moves[1])
    np.testing.assert_allclose(*moves, rtol=0, atol=tolerance * np.abs(moves[1]).max())


@pytest.mark.parametrize(
    ("loads", "call"),
    [
        ("member,at_share,fy,mz\nc,0.3,-9,2", lambda m: m.point_load("c", 0.3, fy=-9, mz=2)),
        (
            "group;at_share;fy;load_axes\nroof;0,3;-9;Local",
            lambda m: m.point_load("c", 0.3, fy=-9, axes="local"),
        ),
        (
            "member,qy,qy_end,start_share,end_share,load_axes\nc,-4,0,0.2,0.9,projected",
            lambda m: m.line_load("c", qy=(-4, 0), between=(0.2, 0.9), axes="projected"),
        ),
        ("member,qx,qx_end\na,0,3", lambda m: m.line_load("a", qx=(0, 3))),
        (
            "member,temperature_change,temperature_gradient\nc,20,-30",
            lambda m: m.temperature("c", 20, -30),
        ),
        ("gravity\n9.81", lambda m: m.self_weight(9.81)),
    ],
)
def test_loads_on_members(tmp_path, loads, call):
    call(expected := portal())
    assert_alike(read(tmp_path, loads=loads), expected)


def test_joints_offsets_and_shear(tmp_path):
    members = (
        "member,i,j,release_i,spring_i_rz,release_j,offset_i_x,offset_j_y,shear_deformation\n"
        "a,1,3,,,,0,0,no\nb,2,4\nc,3,4,mz,5000,rz,0.2,-0.1,yes"
    )
    joints = {"release_i": {"rz": 5000}, "release_j": "rz"}
    expected = portal(**joints, offset_i=(0.2, 0), offset_j=(0, -0.1), shear=True)
    expected.load(3, fx=10, fy=-20)
    assert_alike(read(tmp_path, members=members), expected)


def test_ties_that_slacken(tmp_path):
    members = "member,i,j,type\na,1,3,beam\nb,2,4,beam\nc,3,4,beam\nd,1,4,tie\ne,2,3,Tension only"
    expected = portal()
    expected.truss("d", 1, 4, STEEL, BEAM)  # the load to the right stretches this one alone
    expected.load(3, fx=10, fy=-20)
    assert_alike(read(tmp_path, members=members), expected, 1e-7)  # a slack bar keeps 1e-8


def test_an_inclined_roller(tmp_path):
    expected = portal(lambda model: model.support(2, "uy", axes=30))
    expected.load(3, fx=10, fy=-20)
    assert_alike(read(tmp_path, supports="node,type,support_angle\n1,fixed,\n2,uy,30"), expected)


def test_an_inclined_support_in_space(tmp_path):
    supports = "node,type,support_angle,support_slope\nA0,uz,90,30\nB0,fixed\nC0,fixed\nD0,fixed"
    c, s = np.sqrt(3) / 2, 0.5  # its x lies along y, raised by 30°
    expected = storey(free="A")
    expected.support("A0", "uz", axes=[(0, c, s), (-1, 0, 0), (0, -s, c)])
    expected.load("A", fx=10, fz=-5)
    assert_alike(read(tmp_path, storey_tables(), supports=supports), expected)


@pytest.mark.parametrize(("cell", "spanning"), [("", None), ("Y", "y"), ("A|B", ("A", "B"))])
def test_a_floor_load(tmp_path, cell, spanning):
    (expected := storey()).floor_load(list(PLAN), 5, spanning=spanning)
    loads = f"corners,floor_load,spanning\nA|B|C|D,5,{cell}"
    assert_alike(read(tmp_path, storey_tables(), loads=loads), expected)


@pytest.mark.parametrize(
    ("column", "cell", "tie"),
    [
        ("diaphragm", "roof", Model.diaphragm),
        ("rigid_body", "1", Model.rigid),
        ("diaphragm", "None", None),
        ("rigid_body", "no", None),
    ],
)
def test_tied_nodes_and_turned_columns(tmp_path, column, cell, tie):
    expected = storey(up=(0, 1, 0))
    expected.load("A", fx=10, fz=-5)
    if tie:
        tie(expected, list(PLAN))
    assert_alike(read(tmp_path, storey_tables(column, cell, up="1")), expected)


def test_combinations(tmp_path):
    loads = "case,node,fx,fy\nwind,3,10,\ndead,4,,-20"
    table = "combination,case,factor\nULS,dead,1.35\nULS,wind,1.5\nSLS,snow,1"
    with pytest.warns(UnreadWarning, match="combination 'SLS', since no load is in case 'snow'"):
        model = read(tmp_path, loads=loads, combinations=table)
    assert model.combinations == {"ULS": {"dead": 1.35, "wind": 1.5}}


@pytest.mark.parametrize(
    "table",
    [
        "name,dead,wind\nULS,1.35,1.5",
        "name,case,factor\nA,b,1*2",
        "name,case,factor\nULS,default,1\nuls,default,1",
    ],
)
def test_combinations_that_cannot_be_read_do_not_stop_the_reading(tmp_path, table):
    with pytest.warns(UnreadWarning, match=r"the combinations \(combinations.csv, row"):
        assert not read(tmp_path, combinations=table).combinations


@pytest.mark.parametrize(
    "loads",
    [
        "node,fx,load_axes\n3,1,local",
        "member,qy,at_share\nc,1,0.5",
        "member,qy,floor_load\nc,12,4",
        "node,fy,gravity\n3,-98.1,9.81",
    ],
)
def test_a_cell_that_does_not_go_with_the_load_is_named(tmp_path, loads):
    column = loads.split()[0].split(",")[-1]
    with pytest.warns(ModelWarning, match=f"row 2: '{column}' does not go with"):
        read(tmp_path, loads=loads)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"loads": "member,fy\nc,-9"}, "row 2, column 'at_share': a force on a member needs"),
        ({"loads": "member,fy,at_share\nc,-9,2.5"}, "row 2: .* runs from 0 to 1, not to 2.5"),
        ({"loads": "member,fy,at_share [m]\nc,-9,0.5"}, "a share runs from 0 to 1, not in m"),
        ({"loads": "member,qy,load_axes\nc,-9,normal"}, "row 2: .*`axes` is one of"),
        ({"loads": "member,qy,qy_end\nc,,-9"}, "row 2, column 'qy'"),
        ({"loads": "member,qy [kN/m],qy_end [N/m]\nc,1,2"}, "one and the same unit"),
        ({"members": "member,i,j,type,offset_i_x\na,1,3,truss,0.1"}, "has no offsets"),
        ({"members": "member,i,j,offset_i_z\na,1,3,0.1"}, "offset_i has a z"),
        ({"members": "member,i,j,shear_deformation\na,1,3,maybe"}, "write yes or no"),
        ({"supports": "node,type,support_angle [rad]\n1,uy,1"}, "is in degrees"),
        ({"supports": "node,type,support_slope\n1,uy,10"}, "no support_slope"),
    ],
)
def test_what_is_refused(tmp_path, texts, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, **texts)
