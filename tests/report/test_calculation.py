"""The report as a calculation: its loads, reactions and worked checks, and what it leaves out."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from exchange_files import FORCES, read_quietly, sap, write_sap
from frames import general_frame
from pages import as_python, page_of
from steel_members import member

from betaframe.codes import AISC360, EN1993, Actions, Lengths, deflection_limits, drift_limits
from betaframe.fem import Box, Catalogue, ISection, Material, Model, Rectangle, Section, Tube
from betaframe.optimize import Problem
from betaframe.reliability import Normal, beta
from betaframe.report.plots import pictures
from betaframe.report.schedules import balance
from betaframe.report.study import Labels, Study, rounded, section_forces, working
from betaframe.report.study.steps import Step, worked
from betaframe.sensitivity import Design, evaluate
from betaframe.sensitivity.output import Units


def assessed(model, limits, **options):
    problem = Problem(Design("d", 1) + model.volume(), limits, **options)
    return problem, problem.assess({"d": 1})


@pytest.fixture(scope="module")
def roof():
    """An IPE 300 of 6 m, held sideways, under 4 kN/m, 5 kN/m of snow and 3 kN/m of uplift."""
    model, section = Model(2), Catalogue.european("IPE", "m").choose("purlin")
    model.node("a", 0, 0), model.node("b", 6, 0), model.pin("a"), model.support("b", "uy")
    model.beam("m", "a", "b", Material(E=210e6, density=7.85), section, group="roof")
    for case, q in {"wind": 3, "deck": -4, "snow": -5}.items():
        model.line_load("m", qy=q, case=case)
    actions = Actions({"wind": "wind", "deck": "permanent", "snow": "snow"})
    limits = EN1993("kN,m").limits(model, actions, "S235", Lengths(0, 0, 0), sway=False)
    problem = Problem(model.mass(), limits | deflection_limits(model, actions, ["m"]))
    return problem, problem.assess({"purlin": "IPE300"})


def test_a_beam_as_one_would_check_it(roof):
    """q = 1.35 · 4 + 1.5 · 5 = 12.9, M = q L²/8 = 58.05, and the tables have Wpl = 628.4 cm³."""
    page = page_of(*roof)
    (group,) = page.table("group", "clause")
    factors = {row[""]: row for row in page.table("name", "snow")}[group["under"]]
    assert (group["section"], group["clause"], group["utilization"]) == ("IPE300", "6.2.9", "0.39")
    assert [factors[x] for x in ("deck", "snow", "wind", "governs")] == ["1.35", "1.5", "", "roof"]
    assert "My,Ed = 58.05 kN·m" in page.text
    assert {"value": "−5 kN/m", "on": "m"}.items() <= page.table("load", "value")[2].items()
    assert [row["Σfy [kN]"] for row in page.table("load case")] == ["18", "−24", "−30"]
    reactions = [x["fy [kN]"] for x in page.table("support") if x["combination"] == group["under"]]
    assert reactions == ["38.7", "38.7"]
    (steel,) = page.table("steel")
    assert (steel["steel"], steel["mass [t]"]) == ("S235", "0.2535")  # 42.24 kg/m
    sag = 5 * 9 * 6**4 / (384 * 210e6 * 8356e-8)
    assert page.table("limit")[0]["utilization"] == f"{sag / (6 / 250):.2f}"
    omitted = page.part("Not checked\n", "Model and")
    assert "Connections" in omitted
    assert "Deflections" not in omitted


def test_diagrams_are_for_what_governs_and_not_for_the_first_case(roof):
    study = Study(*roof)
    assert [x.name for x in study.governing_combinations] == ["1.35 G + 1.5 snow"]
    moments = study.forces.values["M"]  # of strength alone: from 4 − 1.5 · 3 to 12.9, times L²/8
    assert (moments.min(), moments.max()) == pytest.approx((-0.5 * 4.5, 58.05))


SHAPES = {
    "class 1": ISection(200, 200, 15, 9, 18),
    "class 3": ISection(300, 290, 12, 8.5, 27),
    "slender web": ISection(190, 450, 14.6, 9.4, 21),
    "box": Box(150, 250, 8, 16),
    "tube": Tube(219, 8),
}
# What a check looks up in a table or reads from a diagram, beside forces, properties and lengths.
LOOKED_UP = (
    r"class|[αβγφ].*|C_.*|[AEGIJLSWZbdtz](_.*)?|[fF]_y|.*_Ed|[TPMV]_r.?|V_pl_y_Rd|V_cy?"
    r"|M_cy|M_[ABC]"
)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("code", "dim"),
    [(EN1993(gamma_M1=1.1), 3), (EN1993(lateral_buckling="rolled"), 2), (AISC360("N,mm"), 3)],
    ids=["EN 3D", "EN 2D", "AISC"],
)
def test_every_clause_is_worked_down_to_its_inputs(code, dim, shape):
    """Each line's printed numbers give its printed value, and the last is the code's own ratio."""
    model = member(SHAPES[shape], 5000, dim=dim)
    model.load("b", fx=-3e5)
    model.line_load("m", **{"qy": -2, "qz": -8} if dim == 3 else {"qy": -8})
    problem, result = assessed(model, code.limits(model, {"C": {"default": 1.2}}, 355))
    study = Study(problem, result)
    for rating in (x for x in study.ratings if x.check and x.utilization):
        lines = working(study, study.groups[0], rating).lines
        assert lines[-1].value == pytest.approx(1 - rating.result.margin)
        bare = [x.symbol for x in lines if not x.formula and not re.fullmatch(LOOKED_UP, x.symbol)]
        allowed = {"box": ["M_N_z_Rd"], "class 3": ["M_cx"], "tube": ["u"] * (rating.clause == "G")}
        assert set(bare) <= {*allowed.get(shape, [])}, rating.clause
        for line in (x for x in lines if x.formula):
            by_hand = eval(as_python(line.numbers), {"sqrt": math.sqrt, "pi": math.pi})
            assert by_hand == pytest.approx(line.value, rel=3e-3), line


def test_a_formula_that_does_not_give_the_value_is_not_shown():
    steps = {
        "a": Step("", value=2.0),
        "b": Step("", "", 5.0, "2*a"),
        "c": Step("", formula="b + 1"),
    }
    assert [(x.symbol, x.value, x.numbers) for x in worked(steps, "c")] == [
        ("b", 5, ""),
        ("c", 6, "5 + 1"),
    ]


def test_a_check_by_beta_is_worked_at_its_design_values():
    """R − P/A of two normals with 3 and 4 for their deviations: alpha is −0.6 and 0.8."""
    model = Model(2)
    model.node(0, 0, 0), model.node(1, 1, 0), model.pin(0), model.support(1, "uy")
    model.truss("bar", 0, 1, Material(E=1e6), Section(A=2))
    model.load(1, fx=Normal("P", 40, 8))
    page = page_of(
        *assessed(model, {"yield": beta(Normal("R", 40, 3) - model.static().stress("bar")) >= 3})
    )
    values = {row["variable"]: row["design value"] for row in page.table("design value")}
    assert values == {"P": "59.2", "R": "34.6"}
    (group,) = page.table("at design values")
    assert [group[x] for x in ("utilization at the means", "at design values", "beta")] == [
        "0.50",
        "0.86",
        "4.00",
    ]
    assert "= N/A = 59.2/2" in page.text


def test_a_codes_check_by_beta_has_its_sources_and_is_met_at_the_target():
    model = member(ISection(200, 200, 15, 9, 18), 5000, dim=2)
    model.line_load("m", qy=-12, case="snow")
    actions, code = Actions({"snow": "snow"}), EN1993()

    def with_target(target):
        limits = code.limits(model, actions, "S355", Lengths(0, 0), target, sway=False)
        return assessed(model, {name: x for name, x in limits.items() if x.clause == "6.3.2"})

    study = Study(*with_target(with_target(3)[1].constraints[0].beta))
    (*_, last) = working(study, *study.checks[0]).lines
    assert (last.value, bool(last.formula)) == (pytest.approx(1, abs=1e-4), True)
    sources = {
        x["variable"]: x["source"] for x in page_of(study.problem, study.result).table("source")
    }
    assert sources == actions.sources


def with_every_load(dim):
    model, _ = general_frame(dim, 3)
    beam = next(name for name, x in model.members.items() if x.is_beam and x.divisions > 1)
    model.point_load(beam, 0.3, fx=2, fy=-5, mz=1, case="more", axes="local")
    model.line_load(beam, qx=(1, -4), between=(0.2, 0.7), case="more", axes="projected")
    return model


@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize("dim", [2, 3])
def test_forces_and_balance_of_a_general_frame(dim, nonlinear):
    """The report sums polynomials and loads in NumPy; the references are `Static`'s own methods."""
    model = with_every_load(dim)
    static = model.static(dict.fromkeys(model._parts.cases, 0.1), nonlinear)
    study = Study(*assessed(model, [static.stress(next(iter(model.members))) <= 1e12]))
    assert balance(study)[1] < 1e-8
    forces, names = section_forces(study.drawn, [static]), list(model.members)
    methods = {"N": static.axial_force, "V": static.shear, "M": static.moment}
    if dim == 3:
        methods |= {"My": lambda *x: static.moment(*x, "y"), "T": static.torque}
    for force, method in methods.items():
        places = zip(forces.rows[::5].tolist(), forces.along[::5].tolist(), strict=True)
        expected = evaluate([method(names[row], x) for row, x in places])
        tolerance = 1e-5 * np.abs(expected).max()
        assert forces.values[force][0, ::5] == pytest.approx(expected, abs=tolerance), force


def test_floors_pressure_and_weight_are_in_the_sums():
    """A 4 × 3 floor under 2, and beside it a shell of 4 × 3 × 0.1 under 5 with a density of 10."""
    model, steel = Model(3), Material(E=1e7, density=0)
    for k in range(6):
        model.node(k, 4 * (k // 2), 3 * (k % 2), 0), model.fix(k)
    for i, j in ((0, 2), (2, 3), (3, 1), (1, 0)):
        model.beam(f"{i}{j}", i, j, steel, Rectangle(0.2, 0.4))
    model.shell("s", [2, 4, 5, 3], Material(E=1e7, density=10), 0.1)
    model.floor_load([0, 2, 3, 1], 2, case="floor"), model.pressure("s", 5, case="water")
    model.self_weight(10, case="weight")
    page = page_of(*assessed(model, [model.static().stress("02") <= 1e9]))
    assert [row["Σfz"] for row in page.table("load case")] == ["−24", "−60", "−120"]
    assert "The reactions balance the loads" in page.text


def test_reactions_that_miss_the_loads_turn_the_verdict(roof, monkeypatch):
    monkeypatch.setattr("betaframe.fem.Static.reaction", lambda *_: 1.0)
    assert "do NOT balance" in page_of(*roof).text.partition("Not checked")[0]


@pytest.mark.filterwarnings("ignore::betaframe.fem.ModelWarning")
def test_what_own_limits_leave_out():
    model = Model(2)
    for name, point in {"a": (0, 0), "b": (8, 0), "top": (4, 3)}.items():
        model.node(name, *point)
    for name, ends in {"left": ("a", "top"), "right": ("b", "top"), "tie": ("a", "b")}.items():
        model.truss(name, *ends, Material(E=1e6), Tube(1, 0.1))
    model.pin("a"), model.support("b", "uy"), model.load("top", fy=-60)
    static = model.static()
    limits = {
        "euler": static.buckling_margin("left", 2) >= 0,
        "yield": static.stress("right") <= 900,
    }
    page = page_of(*assessed(model, limits))
    omitted = page.part("Not checked\n", "Model and")
    for words in ("strength of 'tie'.", "compression in 'right',", "Deflections", "Second-order"):
        assert words in omitted
    page = page_of(*assessed(model, {"euler": limits["euler"]}))
    inertia = math.pi * (1 - 0.8**4) / 64  # and the struts carry 60/2 · 5/3 over 2 · 5
    assert f"= N/Ncr = 50/{rounded(math.pi**2 * 1e6 * inertia / 100)}" in page.text


def test_what_a_file_had_and_the_model_lacks_is_listed(tmp_path):
    tables = {
        FORCES: ["Joint=2 LoadPat=P F1=10"],
        "CONNECTIVITY - AREA": ["Area=7 Joint1=1 Joint2=2 Joint3=3"],
    }
    path = write_sap(
        tmp_path / "mast.s2k", sap([(0, 0, 0), (0, 0, 3), (1, 0, 0)], [(1, 2)], tables)
    )
    model = read_quietly(path, leave_out=["slabs"])
    page = page_of(*assessed(model, [model.static().stress(1) <= 1e6]))
    omitted = page.part("Not checked\n", "Model and")
    assert "Left out of mast.s2k, the slabs 7" in omitted
    assert "mast.s2k: nodes on no bar or beam: 3" in omitted
    assert "the warnings on the model" in page.text.partition("Not checked\n")[0]


def test_rounding_and_units():
    values = 0, -1234.56, 355_049, 0.0053812, 8.3561e-5, 999_999, 2.1e11
    texts = ["0", "−1235", "355\u202f000", "0.005381", "83.56×10⁻⁶", "1×10⁶", "210×10⁹"]
    assert [rounded(x) for x in values] == texts
    steels = [
        ("kN,m", 7.85),
        ("kN,m", 7850),
        ("N,mm", 7.85e-9),
        ("lb,in", 0.284),
        ("lb,in", 7.3e-4),
    ]
    masses = [Labels(Units.parse(units), density)["mass"] for units, density in steels]
    assert masses == ["t", "kg", "t", "lb", ""]
    with pytest.raises(ValueError, match="a force and a length"):
        Problem(Design("d", 1), units="metric")


def test_a_deflection_stands_once_as_a_share_of_the_span(roof):
    """L/δ = 384 E I/(5 q L³), with q = 4 + 5."""
    (row,) = page_of(*roof).table("limit")
    assert (row["demand"], row["capacity"]) == (
        f"L/{384 * 210e6 * 8356e-8 / 45 / 216:.0f}",
        "L/250",
    )


@pytest.fixture(scope="module")
def mast():
    """Two tubes of 3 m and 2 m, one on the other, with a limit on drift and one on frequency."""
    model, steel = Model(2), Material(E=210e6, density=7.85)
    for name, y in enumerate([0, 3, 5]):
        model.node(name, 0, y)
    for k in range(2):
        model.beam(k, k, k + 1, steel, Tube(0.2, 0.01), group="mast")
    model.fix(0), model.load(2, fx=1, case="wind")
    loads = {"gale": {"wind": 1.5}}
    lengths = {0: Lengths(10, 0, 0), 1: Lengths(10, 2, 0)}
    limits = EN1993("kN,m").limits(model, loads, "S235", lengths, sway=False)
    limits |= drift_limits(model, loads, height_over=100) | {"tone": model.frequency() >= 10}
    return page_of(*assessed(model, limits))


def test_the_buckling_lengths_are_stated(mast):
    (row,) = mast.table("strong axis [m]")
    slenderness = 10 / (math.hypot(0.2, 0.18) / 4)  # a tube has i = √(D² + d²)/4
    assert list(row.values()) == ["mast", "2 to 3", "10", "0 to 2", "0", f"{slenderness:.0f}"]


def test_a_limit_on_drift_leaves_deflections_unchecked(mast):
    assert "The deflection of beams." in mast.part("Not checked\n", "Model and")


def test_wind_from_one_side_only_is_named(mast, roof):
    assert "loads toward −x:" in mast.part("Not checked\n", "Model and")
    assert "loads toward" not in page_of(*roof).text


def test_the_greatest_of_many_reactions_is_on_the_page():
    """Each load stands on a support of its own, which takes all of it."""
    model = Model(2)
    for k in range(45):
        model.node(k, k, 0), model.pin(k), model.load(k, fy=-1 - k)
    for k in range(44):
        model.beam(k, k, k + 1, Material(E=1), Rectangle(1, 1))
    page = page_of(*assessed(model, {"lift": model.static().reaction(0, "fy") >= 0}))
    assert [x["fy"] for x in page.table("support")[:3]] == ["1", "45", "2"]


def test_a_search_of_one_design_is_not_plotted(roof):
    problem, given = roof
    result = replace(given, method="ria", history=given.history[:1])
    assert not [x.file for x in pictures(Study(problem, result)) if x.part == "search"]


def test_a_frequency_has_its_numbers(mast):
    """A cantilever has ω = 3.516 √(E I/(ρ A))/L², and a tube I/A = (D² + d²)/16."""
    omega = 3.516 * math.sqrt(210e6 * (0.2**2 + 0.18**2) / 16 / 7.85) / 25
    row = next(x for x in mast.table("limit") if x["limit"] == "tone")
    assert (row["demand"], float(row["capacity"])) == ("10", pytest.approx(omega, rel=5e-3))
    hertz = float(re.search(r"rad/s, or (\S+) Hz", mast.text)[1])
    assert hertz == pytest.approx(omega / math.tau, rel=5e-3)


def worked_lines(model, limits, clause):
    study = Study(*assessed(model, limits))
    rating = next(x for x in study.ratings if x.clause == clause)
    return {x.symbol: x for x in working(study, study.groups[0], rating).lines}


@pytest.mark.parametrize(
    ("code", "clause", "symbol", "value"),
    [(EN1993(), "6.62", "C_1", (35 / 27.125) ** 0.5), (AISC360("N,mm"), "H1-1b", "C_b", 12.5 / 11)],
)
def test_the_factors_of_a_moment_diagram_have_its_moments(code, clause, symbol, value):
    """q L²/8 = 25e6 in the middle and 3/4 of it at the quarters, in Serna's formula and (F1-1)."""
    model = member(SHAPES["class 1"], 5000, dim=2)
    model.line_load("m", qy=-8), model.load("b", fx=-1e5)
    free, given, unknown = (
        worked_lines(model, code.limits(model, {"C": {"default": 1}}, 355, lengths), clause)
        for lengths in (Lengths(), Lengths(C1=1.1), Lengths(lateral=4000))
    )
    assert [free[f"M_{x}"].value for x in "ABC"] == pytest.approx([18.75e6, 25e6, 18.75e6])
    assert (free[symbol].value, bool(free[symbol].formula)) == (pytest.approx(value), True)
    assert (given[symbol].meaning, given[symbol].value) == ("as given", 1.1)
    assert (unknown[symbol].meaning, unknown[symbol].value) == ("as for a uniform moment", 1)
    if symbol == "C_1":
        assert free["C_mLT"].meaning == "Table B.3, with 0 and 0 at the ends and 25×10⁶ between"


def test_a_slender_strut_is_named_and_worked_once_with_its_class():
    """A tube has i = √(D² + d²)/4, and d/t = 10 is of class 1 by Table 5.2."""
    model = Model(2)
    model.node(0, 0, 0), model.node(1, 4000, 0), model.pin(0), model.support(1, "uy")
    model.truss("bar", 0, 1, Material(E=210e3), Tube(20, 2)), model.load(1, fx=-100)
    pushed, pulled = (EN1993().limits(model, {"C": {"default": x}}, 355) for x in (1, -1))
    omitted = page_of(*assessed(model, pushed)).part("Not checked\n", "Model and")
    assert f"up to {16000 / math.hypot(20, 16):.0f}, under compression in member 'bar'" in omitted
    assert "Bending of truss bars" in omitted
    assert "limit on slenderness" not in page_of(*assessed(model, pulled)).text
    lines = worked_lines(model, pushed, "6.3.1")
    assert (lines["class"].value, "χ_y" in lines, "χ_z" in lines) == (1, True, False)


@pytest.fixture(scope="module")
def shed():
    """A portal under so many cases that its combinations do not all fit on the page."""
    model, steel = Model(2), Material(E=210e6, density=7.85)
    section = Catalogue.european("HEB", "m")["HEB300"]
    for name, point in {"A": (0, 0), "B": (0, 5), "C": (8, 5), "D": (8, 0)}.items():
        model.node(name, *point)
    for name in ("AB", "BC", "DC"):
        model.beam(name, *name, steel, section, group="roof" if name == "BC" else "posts")
    model.pin("A"), model.fix("D")
    for case in ("deck", "snow", "goods"):
        model.line_load("BC", qy=-3, case=case)
    model.load("B", fx=9, case="west"), model.load("C", fx=-8, case="east")
    kinds = {"deck": "permanent", "snow": "snow", "goods": "storage"}
    actions = Actions(kinds | {"west": "wind", "east": "wind"})
    limits = EN1993("kN,m").limits(
        model, actions, "S235", {"posts": Lengths(restraints=[0.4, 0.75])}
    )
    limits |= drift_limits(model, actions, height_over=1000)
    limits |= deflection_limits(model, actions, ["BC"], span_over=100)
    return page_of(*assessed(model, limits))


def test_every_combination_that_the_page_cites_is_on_it(shed):
    listed = {row[""]: row for row in shed.table("name", "snow")}
    assert "more: see model_combinations.csv" in shed.text
    cells = " ".join(cell for table in shed.tables for row in table for cell in row)
    assert set(re.findall(r"C\d+", cells)) == set(listed)
    assert listed[shed.table("limit")[0]["under"]]["governs"] == "drift in x"
    assert "For strength: C1 to C50.For drift: C51 to" in shed.text


def test_each_kind_of_limit_comes_before_the_second_of_any(shed):
    rows = shed.table("limit")
    assert [x["limit"].split(", ")[1] for x in rows] == ["drift in x", "deflection", "drift in x"]
    assert float(rows[2]["utilization"]) > float(rows[1]["utilization"])


def test_what_the_checks_rest_on_is_stated(shed):
    """As the fixture gives them."""
    assert [x["restraints at"] for x in shed.table("restraints at")] == ["0.4, 0.75", ""]
    kinds = [x["kind of action"] for x in shed.table("kind of action")]
    assert kinds == ["permanent", "snow", "storage", "wind", "wind"]
    assert "Member BC, from node B at (0, 5) to C at (8, 5)," in shed.text
    assert "truss bars" not in shed.text
    assert [x["mz [kN·m]"] for x in shed.table("support") if x["support"] == "A"] == ["", ""]


def test_hinges_are_stated_among_too_many_members_to_list():
    model = Model(2)
    for k in range(62):
        model.node(k, k, 0), model.fix(k)
    for k in range(61):
        hinge = {"release_j": "rz"} if k in (3, 7) else {}
        model.beam(k, k, k + 1, Material(E=1), Rectangle(1, 1), group="deck", **hinge)
    model.line_load(3, qy=-1)
    page = page_of(*assessed(model, [model.static().stress(3) <= 1]))
    assert page.table("details") == [{"group": "deck", "details": "free in rz at j", "in": "3, 7"}]


def test_a_members_diagrams_name_their_axis_and_both_peaks():
    """A propped cantilever has −q L²/8 at its root, and 9 q L²/128 in its span."""
    model = member(SHAPES["class 1"], 4000)
    model.support("a", "ry"), model.line_load("m", qz=-8, qy=-1)
    page = page_of(*assessed(model, EN1993().limits(model, {"C": {"default": 1}}, 355)))
    assert page.part("M strong [N·mm]", "\n") == "".join(["−16×10⁶", "0", "9×10⁶"])


def test_the_utilizations_are_the_limits_own_ratios(roof):
    problem, result = roof
    rated = [x for x in Study(problem, result).ratings if x.analysis]
    ratios = evaluate([x.limit.ratio for x in rated], result.design)
    assert [x.utilization for x in rated] == pytest.approx(ratios.clip(min=0))


def test_the_way_that_a_section_stands_is_stated():
    """By the manual, a column drawn upward has its local y along −x; a roll turns y toward z."""
    model, parts = Model(3), (Material(E=1), Rectangle(1, 2))
    for name, point in {"a": (0, 0, 0), "b": (0, 0, 3), "c": (4, 0, 3), "d": (4, 4, 3)}.items():
        model.node(name, *point), model.fix(name)
    model.beam("post", "a", "b", *parts), model.beam("level", "b", "c", *parts, up=(0, 0, 1))
    model.beam("purlin", "c", "d", *parts, roll=30, release_j="rz"), model.line_load("level", qz=-1)
    page = page_of(*assessed(model, [model.static().stress("level") <= 9]))
    assert [x["details"] for x in page.table("details")] == [
        "height toward −x",
        "",
        "height toward (0.5, 0, 0.866); free in rz at j",
    ]


def test_beams_without_a_limit_on_deflection_are_named(shed):
    model = Model(2)
    for k in range(6):
        model.node(k, 4 * k, 0)
    for k in range(5):
        group = "floor" if k < 3 else "roof"
        model.beam(k, k, k + 1, Material(E=1e6), Rectangle(1, 1), group=group)
        model.line_load(k, qy=-1), model.pin(k + bool(k))
    limits = deflection_limits(model, {"C": {"default": 1}}, [[0, 1]])
    assert (
        "The deflection of group 'roof', and of member 2." in page_of(*assessed(model, limits)).text
    )
    assert "The deflection of" not in shed.text


def test_a_check_that_sampled_nothing_leaves_the_betas_unchecked():
    problem = Problem(Design("d", 1), [beta(5 - Normal("x", 0, 1)) >= 3])
    checked = problem.assess({"d": 1}).check()
    idle = replace(checked, sampling=replace(checked.sampling, evaluations=0))
    assert "The betas by sampling" in page_of(problem, idle).text
    assert "The betas by sampling" not in page_of(problem, checked).text
