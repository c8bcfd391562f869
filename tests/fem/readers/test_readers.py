"""Each file is written here, and describes a structure whose answer is known by hand."""

import csv
import io
import itertools
import warnings
import zipfile

import meshio
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from betaframe.fem import Material, Section
from betaframe.fem.readers import text, workbook
from betaframe.fem.readers.numbers import decimal_marks, parse_number
from betaframe.fem.readers.read import read_model
from betaframe.fem.readers.text import UnreadWarning
from betaframe.sensitivity import Design, evaluate

STEEL, BAR = Material(E=1000), Section(A=2)
BEAM = Section(A=2, Iz=9, Iy=4, J=1)

# Span 5 and rise 2, with 20.5 down at the apex: each rafter carries −(20.5/2) √10.25 / 2.
ROOF = {
    "nodes": [
        ["name", "x", "y", "group"],
        [1, 0, 0, "feet"],
        [2, 5, 0, "feet"],
        ["Süd", 2.5, 2, ""],
    ],
    "members": [["name", "i", "j", "group"], ["a", 1, "Süd", "rafters"], [7, 2, "Süd", "rafters"]],
    "supports": [["group", "type"], ["feet", "pinned"]],
    "loads": [["node", "fy", "case"], ["Süd", -20.5, "snow"]],
}
RAFTER = -20.5 / 2 * 10.25**0.5 / 2


def save(folder, separator=",", decimal=".", encoding="utf-8", end="\n", untidy=False, **tables):
    for name, rows in (ROOF | tables).items():
        if isinstance(rows, str):
            (folder / f"{name}.csv").write_text(rows, encoding="utf-8")
            continue
        rows = [[str(cell).replace(".", decimal) for cell in row] for row in rows]
        if untidy:
            head = [f" {title.upper()} " for title in rows[0]]
            rows = [
                ["Roof, 2nd draft"],
                [],
                head,
                [""] * 3,
                *([f"{c}\xa0" for c in r] for r in rows[1:]),
            ]
        page = io.StringIO()
        csv.writer(page, delimiter=separator, lineterminator=end).writerows(rows)
        (folder / f"{name}.csv").write_bytes(page.getvalue().encode(encoding))
    return folder


def read(path, sections=BAR, **options):
    """The model, and what was not read."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = read_model(path, material=STEEL, sections=sections, **options)
    ours = [w for w in caught if w.category is UnreadWarning]
    assert all(w.filename == __file__ for w in ours)
    return model, "\n".join(item for w in ours for item in w.message.items)


def written(folder, name, content):
    (folder / name).write_text(content, encoding="utf-8")
    return folder / name


def check_roof(model):
    assert dict(model.nodes) == {1: (0, 0), 2: (5, 0), "Süd": (2.5, 2)}
    assert (model.groups, model.node_groups) == ({"rafters": ("a", 7)}, {"feet": (1, 2)})
    assert evaluate(model.static({"snow": 1}).axial_force(7)) == pytest.approx(RAFTER)


def test_clean_tables(tmp_path):
    area = Design("area", 3)
    model, unread = read(save(tmp_path) / "nodes.csv", {"rafters": Section(A=area)})
    check_roof(model)
    assert not unread
    assert model.members["a"].section.A is area


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_tables_as_people_save_them(tmp_path, encoding):
    for separator, decimal, end in itertools.product(",;\t", ".,", ["\r\n", "\r"]):
        model, unread = read(save(tmp_path, separator, decimal, encoding, end, untidy=True))
        check_roof(model)
        assert "Roof, 2nd draft" in unread
        assert ("Windows-1252" in unread) == (encoding == "cp1252")


def test_another_code_page(tmp_path):
    tables = {k: [[str(c).replace("Süd", "Юг") for c in r] for r in v] for k, v in ROOF.items()}
    assert "Юг" in read(save(tmp_path, encoding="cp1251", **tables), encoding="cp1251")[0].nodes


@given(st.integers(-(10**10), 10**10), st.sampled_from([".,", ",.", ", ", ".'"]), st.integers(1, 4))
def test_grouped_numbers(digits, marks, places):
    value = digits / 10**places
    cell = f"{value:,.{places}f}".translate(str.maketrans(".,", marks))
    assert parse_number(cell, marks[0], stated=True) == value
    assert decimal_marks([cell]) <= {marks[0]}


def test_a_doubtful_number_needs_its_decimal_mark(tmp_path):
    save(tmp_path, loads="node;fy\nSüd;-1.500\n")
    with pytest.raises(ValueError, match=r"loads\.csv, row 2, column 'fy'.*thousands"):
        read(tmp_path)
    save(tmp_path, ";", ",", loads="node;fy\nSüd;-1.500\n")
    static = read(tmp_path, decimal=",")[0].static()
    assert evaluate(static.reaction(1, "fy")) == pytest.approx(750)


@pytest.mark.parametrize(
    ("table", "content", "message"),
    [
        ("nodes", "name,x,y\n1,0,0\n\n2,five,0", "nodes.csv, row 4, column 'x': 'five'"),
        ("nodes", "name,x,y\n1,nan,0", "row 2, column 'x'"),
        ("nodes", "name,x,y\n1,1e999,0", "row 2, column 'x'"),
        ("nodes", "name,x,y\n1,0", "row 2, column 'y': a number is missing"),
        ("nodes", "name,x,y,z\n1,0,0,0\n2,0,0,", "row 3, column 'z'"),
        ("nodes", "name,x,y\n1,2,5,0", "row 2, column 4.*decimal comma"),
        ("nodes", "name,x,y\n1,0,0\n1,1,1", "row 3, column 'name'.*already"),
        ("nodes", "name,x,X,y\n1,0,0,0", "row 1: the columns 'x', 'X'"),
        ("nodes", "name,x,height\n1,0,0", "row 1: the header needs the columns y"),
        ("nodes", "name,x [m],y [mm]\n1,0,0", "same unit"),
        ("nodes", 'name,x,y,group\n1,0,0,"a\n2,5,0,b\n', "row 2, column 4: a quote"),
        ("nodes", "name,x,y,group\n1,0,0,feet\n2,5,0,Feet", "row 3, column 'group'.*too alike"),
        ("nodes", "name,x,y\n1,0,0\nTotal,0,0", "row 3, column 'name'.*sums"),
        ("loads", "node,fy,case\n1.0,1,Snow\n1,1,snow", "row 3, column 'case'.*too alike"),
        ("nodes", "", "nodes.csv is empty"),
        ("members", "name,i,j\na,1,9", "members.csv, row 2, column 'j': there is no node 9"),
        ("members", "name,i,j\na,1,1", "members.csv, row 2: .*zero length"),
        ("members", "name,i,j,type\na,1,2,cable", "row 2, column 'type'"),
        ("members", "name,i,j,type,release_i\na,1,2,truss,rz", "row 2: a truss bar has no"),
        ("supports", "node,ux\n1,maybe", "supports.csv, row 2, column 'ux'"),
        ("supports", "node,type\n1,roller", "row 2, column 'type'"),
        ("supports", "group,type\nfoot,pinned", "row 2, column 'group'.*'feet'"),
        ("loads", "node,fz\n1,5", "loads.csv, row 2: .*2D"),
        ("loads", "node,force\n1,5", "row 2: there is no load"),
        ("loads", "node,qy\n1,5", "row 2, column 'member'"),
        ("loads", 'node,fx,fy\n1,"1,500",0.5', "row 2, column 'fx'.*thousands"),
    ],
)
def test_what_is_wrong_is_refused_with_its_place(tmp_path, table, content, message):
    with pytest.raises(ValueError, match=message):
        read(save(tmp_path, **{table: content}))


def test_what_is_not_read_is_listed(tmp_path):
    save(tmp_path, loads="node,fy [kN],remark\nSüd,-1,check this\n", springs="node,k\n1,5\n")
    unread = read(tmp_path)[1]
    assert all(item in unread for item in ("springs.csv", "'remark'", "'kN'"))


def test_sections_must_cover_the_members_once(tmp_path):
    save(tmp_path, members="name,i,j,group\na,1,Süd,left|all\nb,2,Süd,all\n")
    for sections, message in [
        ({"left": BAR}, "no group with the members 'b'"),
        ({"left": BEAM, "all": BAR}, "'a' is in both"),
        ({"al": BAR}, "no group of members"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(tmp_path, sections)


def test_beams_with_releases_and_line_loads(tmp_path):
    save(
        tmp_path,
        members="id,from,to,release j,divisions\nb,1.0,2,RZ,2\n",
        nodes="id,x,y\n1,0,0\n2,4,0\n",
        supports="node,ux,uy,rz\n1,1,1,1\n2,x,yes,TRUE\n",
        loads="member,qy\nb,-3\n",
    )
    static = read(tmp_path, BEAM)[0].static()  # a propped cantilever: q L²/8
    assert evaluate(static.moment("b", at=0)) == pytest.approx(-6)


def book(path, **tables):
    sheets = openpyxl.Workbook()
    for name, rows in (ROOF | tables).items():
        sheet = sheets.create_sheet(name.title())
        for row in [["A title"], [], *rows]:
            sheet.append(row)
    sheets.save(path)
    return path


def test_a_workbook(tmp_path):
    model, unread = read(book(tmp_path / "roof.xlsx"))
    check_roof(model)
    assert "the sheet 'Sheet'" in unread


def test_a_formula_needs_its_result(tmp_path):
    path = book(tmp_path / "roof.xlsx", loads=[["node", "fy", "case"], ["Süd", "=-41/2", "snow"]])
    with pytest.raises(ValueError, match="sheet 'Loads', row 4, column 2: the formula"):
        read(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for part in old.namelist():
            new.writestr(part, old.read(part).replace(b"-41/2</f>", b"-41/2</f><v>-20.5</v>"))
    check_roof(read(tmp_path / "saved.xlsx")[0])


def test_limits(tmp_path, monkeypatch):
    path = book(tmp_path / "roof.xlsx")
    monkeypatch.setattr(workbook, "MAX_CELLS", 10)
    with pytest.raises(ValueError, match="more than 10 cells"):
        read(path)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ValueError, match="unpacks to"):
        read(path)
    with (tmp_path / "big.inp").open("wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="the limit is 100 MB"):
        read(tmp_path / "big.inp")
    for name, line in (
        ("self.inp", "*INCLUDE, INPUT=self.inp"),
        ("self.bdf", "INCLUDE 'self.bdf'"),
    ):
        with pytest.raises(ValueError, match="more than 10 deep"):
            read(written(tmp_path, name, line))


@pytest.mark.parametrize("suffix", ["xlsx", "msh", "vtu", "vtk", "mesh", "inp", "bdf", "pdf"])
def test_a_file_of_something_else(tmp_path, suffix):
    with pytest.raises(ValueError, match=f"other.{suffix}"):
        read(written(tmp_path, f"other.{suffix}", "<this is no model>"))


def test_abaqus_keeps_ids_types_and_sets(tmp_path):
    written(tmp_path, "nodes.txt", "10, 0, 0, 0\n20, 1., 0, 0\n30, 1, 2d0, 0\n40, 5, 5, 5\n")
    deck = """*Heading
        *NODE, NSET=all
        *INCLUDE, INPUT=nodes.txt
        *Element, type=T3D2
        5, 10, 20
        *ELEMENT, TYPE=B31,
          elset=B
        8, 20, 30
        *ELEMENT, TYPE=S3, ELSET=skin
        9, 10, 20, 40
        *ELSET, ELSET=both, GENERATE
        5, 8, 3
        *elset, elset=again
        b,
        *NSET, NSET=foot
        10,
        *RELEASE
        8, S2, M1
        *CLOAD
        30, 1, 5."""
    model, unread = read(written(tmp_path, "a.inp", deck), BEAM)
    assert dict(model.nodes) == {10: (0, 0, 0), 20: (1, 0, 0), 30: (1, 2, 0)}
    assert {k: (m.i, m.j, m.is_beam) for k, m in model.members.items()} == {
        5: (10, 20, False),
        8: (20, 30, True),
    }
    assert model.groups == {"B": (8,), "both": (5, 8), "again": (8,)}
    assert (model.node_groups["foot"], model.members[8].release_j) == ((10,), ("rz",))
    assert all(item in unread for item in ("S3", "*CLOAD", "*HEADING", "40", "'skin'"))


def test_nastran_in_every_field_format(tmp_path):
    written(tmp_path, "more.bdf", "GRID,30,,1.,2.5-1,1.+1\n")
    lines = [
        "SOL 101\nCEND\nBEGIN BULK",
        "GRID          10       0      0.      0.      0.",
        f"{'GRID*':8}{20:16}{'':16}{'1.D0':>16}{'0.':>16}\n{'*':8}{'-.5':>16}",
        "include 'more.bdf' $ a comment",
        "crod,5,100,10,20",
        "CBAR\t8\t200\t20\t30\t10\n\t\t56",
        "CQUAD4,9,1,10,20,30,40",
        "SPC1,1,123,10,THRU,20",
        "ENDDATA",
    ]
    model, unread = read(written(tmp_path, "a.bdf", "\n".join(lines)), {100: BAR, "200": BEAM})
    assert dict(model.nodes) == {10: (0, 0, 0), 20: (1, 0, -0.5), 30: (1, 0.25, 10)}
    assert [(k, m.is_beam, m.section) for k, m in model.members.items()] == [
        (5, False, BAR),
        (8, True, BEAM),
    ]
    assert model.members[8].release_j == ("ry", "rz")
    assert model.node_groups == {"SPC 1: 123": (10, 20)}
    assert "CQUAD4" in unread


@given(st.integers(0, 10**6), st.booleans())
def test_an_orientation_vector_sets_the_plane_of_iz(tmp_path_factory, seed, upright):
    tip, vector = np.random.default_rng(seed).normal(size=(2, 3))
    tip = tip * [0, 0, 1] if upright else tip
    n1 = np.cross(vector, tip)
    end, v, n = (",".join(map(repr, a.tolist())) for a in (tip, vector, n1))
    third = f"*NODE\n1,0,0,0\n2,{end}\n3,{n}\n*ELEMENT,TYPE=B31,ELSET=E\n1,1,2"
    decks = {
        "a.bdf": f"GRID,1,,0.,0.,0.\nGRID,2,,{end}\nCBAR,1,1,1,2,{v}",
        "a.inp": f"{third}\n*BEAM SECTION,ELSET=E,SECTION=RECT\n1,2\n{n}",
        "b.inp": f"{third},3",
    }
    y = np.cross(tip, n1) / np.linalg.norm(np.cross(tip, n1))
    for name, deck in decks.items():
        model, _ = read(written(tmp_path_factory.mktemp("deck"), name, deck), BEAM)
        model.fix(1)
        model.load(2, *y)
        moves = evaluate([model.static().displacement(2, d) for d in ("ux", "uy", "uz")])
        sway = np.linalg.norm(tip) ** 3 / (3 * 1000 * 9)  # L³ / 3 E Iz
        assert moves == pytest.approx(sway * y, abs=1e-6 * sway)


@pytest.mark.parametrize(
    ("name", "deck", "message"),
    [
        ("a.bdf", "GRID,1,7,0.,0.,0.", "line 1, GRID: it is in coordinate system 7"),
        ("a.bdf", "GRID,1\nGRID,1", "line 2, GRID: there is a node 1"),
        ("a.bdf", "GRID,1\nGRID,2,,1.\nCBAR,1,1,1,2,1.,0.,0.", "line 3: the orientation"),
        ("a.bdf", "GRID,1\nGRID,2,,1.\nCBAR,1,1,1,2,0.,1.,0.\n,,,0.,.5", "offset"),
        ("a.bdf", "GRID,1\nCROD,1,1,1,2", "line 2: .*no node 2"),
        ("a.bdf", "GRID 1 0 0. 0. 0.", "line 1: .*8 wide"),
        ("a.bdf", "INCLUDE 'gone.bdf'", "line 1: there is no file"),
        ("a.inp", "*NODE\n1,0,x", "line 2: 'x' is not a number"),
        ("a.inp", "*INSTANCE, NAME=a\n1., 0, 0", "line 1: only one part"),
        ("a.inp", "*NGEN\n1,5", r"line 1: \*NGEN"),
        ("a.inp", "*ELEMENT,TYPE=B32\n1,1,2,3", "no two-node bars or beams.*B32"),
    ],
)
def test_a_deck_that_would_be_misread_is_refused(tmp_path, name, deck, message):
    with pytest.raises(ValueError, match=message):
        read(written(tmp_path, name, deck))


GMSH = {
    "2.2": """$Nodes\n3\n1 0 0 0\n2 5 0 0\n3 2.5 2 0\n$EndNodes
$Elements\n6\n1 15 2 1 1 1\n2 15 2 1 2 2\n3 1 2 1 1 1 3\n4 1 2 2 1 1 3\n5 1 2 1 2 2 3
6 2 2 0 1 1 2 3\n$EndElements\n""",
    "4.1": """$Entities\n2 2 1 0\n1 0 0 0 1 1\n2 5 0 0 1 1\n1 0 0 0 3 2 0 2 1 2 0
2 2 0 0 5 2 0 1 1 0\n1 0 0 0 5 2 0 1 9 0\n$EndEntities
$Nodes\n3 3 1 3\n0 1 0 1\n1\n0 0 0\n0 2 0 1\n2\n5 0 0\n1 1 0 1\n3\n2.5 2 0\n$EndNodes
$Elements\n5 5 1 5\n0 1 15 1\n1 1\n0 2 15 1\n2 2\n1 1 1 1\n3 1 3\n1 2 1 1\n4 2 3
2 1 2 1\n5 1 2 3\n$EndElements\n""",
}


@pytest.mark.parametrize("version", GMSH)
def test_gmsh(tmp_path, version):
    """The left rafter is in two groups, for which format 2.2 writes it twice."""
    names = '$PhysicalNames\n3\n0 1 "feet"\n1 1 "rafters"\n1 2 "left"\n$EndPhysicalNames\n'
    content = f"$MeshFormat\n{version} 0 8\n$EndMeshFormat\n{names}{GMSH[version]}"
    model, unread = read(written(tmp_path, "roof.msh", content), {"rafters": BAR})
    assert model.groups == {"rafters": (1, 2), "left": (1,)}
    for node in model.node_groups["feet"]:
        model.pin(node)
    model.load(3, fy=-20.5)
    assert evaluate(model.static().axial_force(1)) == pytest.approx(RAFTER)
    assert "triangle" in unread


@pytest.mark.parametrize(
    ("suffix", "key"), [("vtu", "group"), ("vtk", "group"), ("mesh", "medit:ref")]
)
def test_other_meshes(tmp_path, suffix, key):
    points, lines = [(0.0, 0, 0), (1, 0, 0), (1, 0, 2)], [("line", [(0, 1), (1, 2)])]
    meshio.Mesh(points, lines, cell_data={key: [[4, 6]]}).write(tmp_path / f"a.{suffix}")
    model, _ = read(tmp_path / f"a.{suffix}", {4: BAR, 6: BEAM})
    assert list(model.nodes.values()) == points
    assert [(m.i, m.j, m.is_beam) for m in model.members.values()] == [(1, 2, False), (2, 3, True)]
    assert not read(tmp_path / f"a.{suffix}", BEAM, kind="truss")[0].members[2].is_beam
