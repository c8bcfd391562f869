"""Files that are easy to misread. What each one means follows from its format's own rules."""

import base64
import warnings
import zlib

import meshio
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from betaframe.fem import Material, ModelWarning, Section, UnreadWarning, read_model
from betaframe.fem.readers import abaqus_names, meshes, text
from betaframe.sensitivity import evaluate

pytestmark = pytest.mark.filterwarnings("ignore::betaframe.fem.UnreadWarning")

STEEL, BEAM = Material(E=1e6), Section(A=2, Iz=9, Iy=4, J=1)
PORTAL = {
    "nodes": "node,x,y\n1,0,0\n2,6,0\n3,0,4\n4,6,4",
    "members": "member,i,j\na,1,3\nb,2,4\nc,3,4",
    "supports": "node,type\n1,fixed\n2,fixed",
}
FLAT = "node,x,y,z\n1,0,0,0\n2,6,0,0\n3,0,4,0\n4,6,4,0"


def tables(folder, dim=None, **texts):
    for name, content in (PORTAL | texts).items():
        (folder / f"{name}.csv").write_text(content, encoding="utf-8")
    return read_model(folder, STEEL, BEAM, dim=dim)


def deck(folder, name, content):
    (folder / name).write_text(content)
    return read_model(folder / name, STEEL, BEAM)


@pytest.mark.parametrize(
    ("texts", "finding"),
    [
        ({"loads": "case,node,fx\nwind,3,1\n,4,1"}, "loads.csv: the case is empty in row 3,"),
        (
            {"members": "member,i,j,group\na,1,3,posts\nb,2,4,\nc,3,4,"},
            "group is empty in row 3, 4",
        ),
        ({"nodes": "node,x,y,group\n1,0,0,feet\n2,6,0,\n3,0,4,top\n4,6,4,"}, "in row 3, 5"),
        ({"nodes": "node,x,y,group\n1,0,0,feet\n2,6,0,\n3,0,4,\n4,6,4,"}, "in row 3, 4, 5"),
        ({"nodes": FLAT}, "every z is 0"),
        ({"loads": "member,qy,Direction\nc,1,normal"}, "column 'Direction' is not read"),
        ({"loads": "member,qy,a [m]\nc,1,2.5"}, r"column 'a \[m\]' is not read"),
        ({"loads": "member,qy,how\nc,1,Projected"}, "column 'how' is not read"),
    ],
)
def test_a_table_that_a_person_would_read_otherwise(tmp_path, texts, finding):
    with pytest.warns(ModelWarning, match=finding) as caught:
        model = tables(tmp_path, **texts)
    assert model.check() == [str(w.message) for w in caught if w.category is ModelWarning]
    assert {w.filename for w in caught} == {__file__}


@pytest.mark.parametrize(
    "texts",
    [
        {"loads": "case,node,fx\n,3,1\nwind,4,1"},
        {"loads": "no,node,fx,remark\n1,3,1,from the crane"},
        {"nodes": "node,x,y,group\n1,0,0,feet\n2,6,0,feet\n3,0,4,\n4,6,4,"},
        {"nodes": "node,x,y,group\n1,0,0,start\n3,0,4,\n4,6,4,\n2,6,0,"},
        {"members": "member,i,j,group\na,1,3,\nb,2,4,\nc,3,4,roof"},
        {"nodes": FLAT, "loads": "node,fz\n3,-1"},
        {"nodes": FLAT, "dim": 2},
        {"nodes": FLAT, "dim": 3},
    ],
)
def test_a_plain_table_is_quiet(tmp_path, texts):
    with warnings.catch_warnings(action="error", category=ModelWarning):
        assert tables(tmp_path, **texts).check() == []


@pytest.mark.parametrize("units", [",m,m", "[-],[m],[m]", "Text,m,m", "-,(metres),(metres)"])
def test_a_row_of_units(tmp_path, units):
    with pytest.warns(UnreadWarning, match="'qy': 'kN/m'.*no number is converted"):
        model = tables(
            tmp_path,
            nodes=PORTAL["nodes"].replace("\n", f"\n{units}\n", 1),
            members=PORTAL["members"].replace("\n", "\n-,-,-\n", 1),
            loads="member,qy\n,kN/m\nc,-2",
        )
    assert (list(model.nodes), list(model.members)) == ([1, 2, 3, 4], ["a", "b", "c"])
    assert evaluate(model.static().reaction(1, "fy")) == pytest.approx(6)  # half of 2 × 6


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ("node,x,y\n,m,mm\n1,0,0", "same unit"),
        ("node,x [mm],y\n,m,m\n1,0,0", "second unit"),
        ("node,x,y\n1,m,m\n2,0,0", "'m' is not a number"),
    ],
)
def test_units_that_make_no_sense(tmp_path, nodes, message):
    with pytest.raises(ValueError, match=message):
        tables(tmp_path, nodes=nodes)


def test_merged_cells_count_for_every_row(tmp_path):
    book = openpyxl.Workbook()
    for name, content in (PORTAL | {"loads": "node,fx,case\n,kN\n3,5,wind\n\n4"}).items():
        sheet = book.create_sheet(name)
        for line in content.split("\n"):
            sheet.append(line.split(","))
    for cells in ("A1:A2", "C1:C2", "B3:B5", "C3:C9"):
        book["loads"].merge_cells(cells)
    book.save(tmp_path / "a.xlsx")
    static = read_model(tmp_path / "a.xlsx", STEEL, BEAM).static({"wind": 1})
    assert evaluate(static.reaction(1, "fx") + static.reaction(2, "fx")) == pytest.approx(-10)


ASSEMBLY = """*Part, name=P
*Node
1, 0, 0, 0
2, 2, 0, 0
3, 4, 0, 0
*Element, type=B31
1, 1, 2
2, 2, 3
*Nset, nset=Set-1, generate
1, 3, 1
*Elset, elset=Set-1
1,
*Beam Section, elset=Set-1, section=RECT
1, 2
0, 0, 1
*End Part
*Assembly, name=A
*Instance, name=P-1, part=P
*End Instance
*Node
1, 4, 3, 0
*Element, type=T3D2
1, P-1.3, 1
*Nset, nset=Set-1, instance=P-1
1,
*Elset, elset=Set-1, instance=P-1
2,
*Nset, nset=own
1,
*Nset, nset=tip
p-1.3,
*Nset, nset=all
P-1.Set-1,
*End Assembly
*Release
P-1.2, S2, M1"""


@pytest.mark.parametrize("blanks", [False, True])
def test_a_part_and_its_assembly_have_their_own_names(tmp_path, blanks):
    content = ASSEMBLY
    if blanks:
        content = content.replace("Beam S", "BeamS").replace("End P", "EndP").replace("B31", "B 31")
        content = content.replace("set", " s et").replace("Set-1, section", "Set - 1, section")
    model = deck(tmp_path, "a.inp", content)
    assert model.node_groups == {
        "P-1.Set-1": (1, 2, 3),
        "Set-1": (1,),
        "own": ("Assembly.1",),
        "tip": (3,),
        "all": (1, 2, 3),
    }
    assert model.groups == {"P-1.Set-1": (1,), "Set-1": (2,)}
    assert [(m.i, m.j, abs(m.roll), m.release_j) for m in model.members.values()] == [
        (1, 2, 90, ()),
        (2, 3, 0, ("rz",)),
        (3, "Assembly.1", 0, ()),
    ]


LINE = "*NODE, NSET=all\n1,0,0\n2,1,0\n*ELEMENT,TYPE=T2D2\n1,1,2\n"


def test_sets_are_limited_in_the_whole_file(tmp_path, monkeypatch):
    wide = LINE + "*NSET, NSET=wide, GENERATE\n"
    assert deck(tmp_path, "a.inp", wide + "2,9999999,1\n" * 2).node_groups["wide"] == (2,)
    with pytest.raises(ValueError, match="GENERATE is limited"):
        deck(tmp_path, "a.inp", wide + "1,9999999,1\n" * 1000)
    monkeypatch.setattr(abaqus_names, "MAX_ENTRIES", 10)
    with pytest.raises(ValueError, match="limited to 10 entries"):
        deck(tmp_path, "a.inp", LINE + "".join(f"*NSET,NSET=s{k}\nall\n" for k in range(5)))


GRIDS = "GRID,1,,0.,0.,0.\nGRID,2,,1.,0.,0.\nGRID,3,,2.,0.,0.\n"
BARS = ["CBAR,1,1,1,2,0.,1.,0.,,+A", "CBAR,2,1,2,3,0.,1.,0.,,+B", "+A,,6", "+B,5"]
HELD = ["SPC1,1,123,1,,,,,,+C", "+C,2,,,,,,,,+D", "+D,3"]


@given(st.permutations(BARS + HELD), st.booleans())
def test_continuations_go_by_their_labels(tmp_path_factory, lines, fixed):
    if fixed:
        lines = ["".join(f"{field:8}" for field in line.split(",")) for line in lines]
    model = deck(tmp_path_factory.mktemp("deck"), "a.bdf", GRIDS + "\n".join(lines))
    assert (model.members[1].release_j, model.members[2].release_i) == (("rz",), ("ry",))
    assert model.node_groups == {"SPC 1: 123": (1, 2, 3)}


def test_a_label_that_is_used_again(tmp_path):
    a, b, after_a, after_b = (line.replace("+B", "+A") for line in BARS)
    model = deck(tmp_path, "a.bdf", GRIDS + "\n".join([a, after_a, b, after_b]))
    assert (model.members[1].release_j, model.members[2].release_i) == (("rz",), ("ry",))
    with pytest.raises(ValueError, match=r"line 7: the continuation '\+A'"):
        deck(tmp_path, "a.bdf", GRIDS + "\n".join([a, b, "PARAM,POST,1", after_a]))


@pytest.mark.parametrize("compression", ["zlib", "lzma"])
def test_a_compressed_mesh_is_limited(tmp_path, monkeypatch, compression):
    points = np.zeros((10_000, 3))  # 240 kB
    points[1, 0] = 1
    path = tmp_path / "a.vtu"
    meshio.Mesh(points, [("line", [(0, 1)])]).write(path, compression=compression)
    assert len(read_model(path, STEEL, BEAM).members) == 1
    monkeypatch.setattr(meshes, "MAX_ITEMS", 9_999)
    with pytest.raises(ValueError, match="limited to 9,999 points"):
        read_model(path, STEEL, BEAM)
    monkeypatch.setattr(text, "MAX_BYTES", 200_000)
    with pytest.raises(ValueError, match="unpacks to more than"):
        read_model(path, STEEL, BEAM)


@pytest.mark.parametrize("encoding", ["raw", "base64"])
def test_appended_data_that_understates_its_size(tmp_path, monkeypatch, encoding):
    arrays = [np.eye(10_000, 3), np.array([0, 1]), np.array([2]), np.array([3])]
    encode, data, offsets = base64.b64encode if encoding == "base64" else bytes, b"", []
    for block in map(zlib.compress, arrays):
        offsets.append(f'format="appended" offset="{len(data)}"/>')
        data += encode(np.array([1, 8, 8, len(block)], "<u4").tobytes()) + encode(block)
    names = ("connectivity", "offsets", "types")
    cells = (
        f'<DataArray type="Int64" Name="{a}" {b}' for a, b in zip(names, offsets[1:], strict=True)
    )
    head = f"""<VTKFile type="UnstructuredGrid" compressor="vtkZLibDataCompressor">
        <UnstructuredGrid><Piece NumberOfPoints="10000" NumberOfCells="1">
        <Points><DataArray type="Float64" NumberOfComponents="3" {offsets[0]}</Points>
        <Cells>{"".join(cells)}</Cells></Piece></UnstructuredGrid>
        <AppendedData encoding="{encoding}">_"""
    (path := tmp_path / "a.vtu").write_bytes(head.encode() + data + b"\n</AppendedData></VTKFile>")
    assert len(read_model(path, STEEL, BEAM).members) == 1
    monkeypatch.setattr(text, "MAX_BYTES", 200_000)
    with pytest.raises(ValueError, match="unpacks to more than"):
        read_model(path, STEEL, BEAM)
