"""Each slip is found and named, and its nearest correct model stays quiet."""

import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from betaframe.fem import Element, Material, Model, ModelWarning, Section, Tube
from betaframe.optimize import Problem
from betaframe.reliability import Gumbel, Normal, beta
from betaframe.sensitivity import Design, Function, evaluate
from betaframe.sensitivity.operation import tally
from betaframe.sfem import add_imperfections

pytestmark = pytest.mark.filterwarnings("error::betaframe.fem.ModelWarning")

STEEL, SECTION = Material(E=210e9), Section(A=5e-3, Iz=8e-5, Iy=6e-6, J=2e-7)


def frame(nodes, beams="", bars="", fixed="", pinned="", section=SECTION):
    """Nodes are letters, and the member "ab" runs from a to b."""
    model = Model(len(next(iter(nodes.values()))))
    for name, point in nodes.items():
        model.node(name, *point)
    for add, names in ((model.beam, beams), (model.truss, bars)):
        for name in names.split():
            add(name, *name, STEEL, section)
    for hold, names in ((model.fix, fixed), (model.pin, pinned)):
        for name in names:
            hold(name)
    return model


def said(job):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        job()
    assert all(w.category is ModelWarning and w.filename == __file__ for w in caught)
    return [str(w.message) for w in caught]


@given(st.integers(0, 10**6), st.integers(-3, 3), st.sampled_from([0, 1e-3]))
def test_geometry_in_any_units_place_and_order(seed, power, gap):
    """The post ef stops at the girder bc, the girder gh at c, and ab is there twice."""
    rng = np.random.default_rng(seed)
    turn, shift = np.linalg.qr(rng.normal(size=(3, 3)))[0], 100 * rng.normal(size=3)

    def findings(gap, beams):
        places = {"a": (0, 0), "b": (0, 4), "c": (6, 4), "d": (6, 0), "e": (2, 0), "h": (9, 4)}
        places |= {"f": (2, 4 - gap), "g": (6 + gap, 4)}
        points = {n: 10.0**power * (turn @ (*places[n], 0) + shift) for n in places}
        nodes = {str(n): points[n].tolist() for n in rng.permutation(list(points))}
        members = " ".join(rng.permutation(beams.split()))
        return frame(
            nodes, members, fixed="adeh", section=Tube(10.0**power, 10.0**power / 9)
        ).check()

    span, close, twice = findings(gap, "ab bc cd ef gh ba")
    assert "Member 'bc' passes node 'f'" in span
    assert all(word in close for word in ("'c'", "'g'", "not joined"))
    assert all(word in twice for word in ("'ab'", "'ba'", "same nodes"))
    assert findings(0.3, "ab bc cd ef gh") == []


PANEL = {"a": (0, 0), "b": (0, 3), "c": (4, 3), "d": (4, 0)}


@pytest.mark.parametrize(
    ("middles", "diagonals"), [("", "ac bd"), ("m", "am mc bd"), ("mn", "am mc bn nd")]
)
def test_unjoined_cross_bracing_is_quiet(middles, diagonals):
    nodes = PANEL | dict.fromkeys(middles, (2, 1.5))
    assert frame(nodes, f"ab bc cd {diagonals}", pinned="ad").check() == []


def test_a_post_that_passes_a_girder_is_no_bracing():
    nodes = PANEL | {"e": (2, 0), "m": (2, 3), "f": (2, 5)}
    (finding,) = frame(nodes, "ab bc cd em mf", fixed="ade").check()
    assert "'bc' passes node 'm'" in finding


def test_a_beam_along_shells_and_a_shell_entered_twice():
    model = frame({f"{i}{j}": (i, j, 0) for i in range(3) for j in range(2)}, fixed=["00", "01"])
    for i in range(2):
        model.shell(i, [f"{i}0", f"{i + 1}0", f"{i + 1}1", f"{i}1"], STEEL, 0.1)
    assert model.check() == []
    model.beam("edge", "00", "20", STEEL, SECTION)
    model.shell("again", ["10", "11", "01", "00"], STEEL, 0.1)
    span, twice = model.check()
    assert "'edge' passes node '10'" in span
    assert "Shells 0, 'again'" in twice


def test_designed_and_imperfect_coordinates_are_quiet():
    model = frame({"a": (0, 0), "b": (4, Design("h", 1, 0, 2)), "c": (8, 0)}, "ab bc ac")
    model.truss("tie", "a", "c", STEEL, SECTION)
    model.fix("a")
    add_imperfections(model, ["b", "c"], std=0.5)
    assert model.check() == []


def test_a_short_member_or_a_link_joins_two_close_nodes():
    class Link(Element):
        dofs = ("ux", "uy", "rz")

        def stiffness(self, x, p):
            return np.kron([[1, -1], [-1, 1]], np.eye(3))

    nodes = {"a": (0, 0), "b": (4, 0), "c": (4.001, 0), "d": (8, 0)}
    assert frame(nodes, "ab bc cd", fixed="ad").check() == []
    model = frame(nodes, "ab cd", fixed="ad")
    assert "only 0.001 apart" in model.check()[0]
    model.element("link", Link, "bc")
    assert model.check() == []


def test_analyses_warn_once():
    model = frame({"a": (0, 0), "b": (4, 0)}, "ab ba", fixed="a")
    model.load("b", fy=-1)
    assert said(model.buckling_factor) == model.check() != []
    model.load("b", fx=1, case="later")
    assert said(model.static) == []
    assert len(model.check()) == 1


@pytest.mark.parametrize(
    ("top", "roll", "section", "turn"),
    [
        ((0, 0.1), 0, SECTION, "90°"),
        ((0.1, -0.1), 0, SECTION, "45°"),
        ((-0.1, 0), 0, SECTION, None),
        ((0, 0.1), 90, SECTION, None),
        ((0, 0.1), 0, Tube(0.2, 0.01), None),
        ((0, 1), 0, SECTION, None),
    ],
)
def test_a_lean_that_turns_the_section(top, roll, section, turn):
    """The turn is the angle between the lean and x."""
    model = frame({"a": (0, 0, 0), "b": (*top, 4)}, fixed="a")
    model.beam("post", "a", "b", STEEL, section, roll=roll)
    assert [f"section by {turn}" in x for x in model.check()] == [True] * bool(turn)


def flat_truss(rise, unit=1.0, area=5e-3):
    nodes = {"a": (0, 0), "b": (4 * unit, rise * unit), "c": (8 * unit, 0)}
    model = frame(nodes, bars="ab bc", pinned="ac", section=Section(A=area))
    model.load("b", fy=-1e4)
    return model


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_a_near_mechanism(unit):
    """P L³/(2 E A h²) = 305."""
    (finding,) = flat_truss(1e-3, unit).check()
    assert f"node 'b' moves by {305 * unit:.3g}" in finding
    assert said(flat_truss(1e-3, unit).static) == [finding]
    assert said(lambda: flat_truss(1e-3, unit).static(nonlinear=True)) == []
    assert flat_truss(1, unit, area=1e-8).check() == []  # weak, as a start design may be


def test_a_soft_spring_a_slender_beam_and_a_true_mechanism():
    model = frame({"a": (0, 0), "b": (4, 0)}, "ab", pinned="a")
    model.load("b", fy=-1e3)
    assert "is a mechanism" in model.check()[0]
    model.spring("a", rz=1.0)
    assert "nearly a mechanism" in model.check()[0]
    model = frame({"a": (0, 0), "b": (400, 0)}, fixed="a")
    model.beam(1, "a", "b", STEEL, SECTION, divisions=200)
    model.load("b", fy=-1e3)
    assert model.check() == []


@pytest.mark.parametrize(("area", "count"), [(1e-12, 1), (Design("brace", 1e-12), 0), (1e-4, 0)])
def test_a_brace_with_a_token_stiffness(area, count):
    model = frame(PANEL, bars="ab bc cd", pinned="ad")
    model.truss("ac", "a", "c", STEEL, Section(A=area))
    model.load("b", fx=1e3)
    assert len(model.check()) == count


def test_a_support_may_turn_the_whole_structure():
    model = frame({"a": (0, 0), "b": (4, 0)}, "ab", pinned="a")
    model.prescribe("a", rz=0.3)
    assert model.check() == []


def test_checking_is_not_counted_and_runs_no_code_of_the_user():
    model, calls = flat_truss(1), []
    with tally() as work:
        evaluate(model.static().displacement("b", "uy"))
    assert work["analyses"] == 1
    model.load("b", fx=Function(lambda x: calls.append(x) or x, Design("x", 1)))
    model.static()
    assert calls == []


@pytest.mark.parametrize(
    ("fixed", "pinned", "least"), [("a", "", 2), ("", "ae", 1), ("a", "e", 0.7), ("ae", "", 0.5)]
)
def test_the_buckling_length_of_a_column_in_pieces(fixed, pinned, least):
    """Euler's four cases, for a column in four pieces."""
    nodes = {name: (0, k) for k, name in enumerate("abcde")}
    model = frame(nodes, "ab cb cd de", fixed=fixed, pinned=pinned)
    static = model.static()
    assert said(lambda: static.buckling_margin("cb", 4 * least)) == []
    found = said(lambda: [static.buckling_margin(m, 3.6 * least) for m in model.members])
    assert found == model.check()
    assert ["one column of length 4" in finding for finding in found] == [True]


def test_a_braced_column_may_be_in_pieces():
    nodes = {"a": (0, 0), "b": (0, 3), "c": (0, 6), "d": (0, 9), "e": (4, 3)}
    model = frame(nodes, "ab bc cd", "be", pinned="ade")
    model.support("c", "uy")  # along the column, which does not brace it
    assert said(lambda: model.static().buckling_margin("ab")) == []
    assert "'bc', 'cd' are one" in said(lambda: model.static().buckling_margin("bc"))[0]
    model.support("c", "ux")
    assert said(lambda: model.static().buckling_margin("bc")) == model.check() == []


def test_a_floor_braces_a_column():
    nodes = {"a": (0, 0), "b": (0, 3), "c": (0, 6), "d": (4, 0), "e": (4, 3)}
    model = frame(nodes, "ab bc de", fixed="d", pinned="ac")
    assert "'ab', 'bc' are one" in said(lambda: model.static().buckling_margin("ab"))[0]
    model.diaphragm(["b", "e"])
    assert said(lambda: model.static().buckling_margin("ab")) == model.check() == []


@pytest.mark.parametrize(("tie", "count"), [(Model.rigid, 0), (Model.diaphragm, 1)])
def test_only_a_rigid_body_joins_two_close_nodes(tie, count):
    model = frame({"a": (0, 0), "b": (3, 0), "c": (3.001, 0), "d": (6, 0)}, "ab cd", fixed="ad")
    tie(model, ["b", "c"])
    assert ["are not joined" in finding for finding in model.check()] == [True] * count


def test_beams_side_by_side_on_offsets_are_no_repeat():
    model = frame({"a": (0, 0), "b": (3, 0)}, fixed="a")
    for name, y in (("upper", 0.2), ("lower", -0.2), ("again", 0.2)):
        model.beam(name, "a", "b", STEEL, SECTION, offset_i=(0, y), offset_j=(0, y))
    assert ["Beams 'upper', 'again' join" in finding for finding in model.check()] == [True]


def braced(law, load=40e3):
    class Brace(Element):
        dofs, parameters = ("ux", "uy"), ("EA",)

        def force(self, x, u, p):
            built, now = x[1] - x[0], x[1] - x[0] + u[2:] - u[:2]
            pull = p.EA * law(np.sqrt(now @ now / (built @ built)) - 1) * now / np.sqrt(now @ now)
            return np.concatenate([-pull, pull])

    model = frame(PANEL, bars="ab bc cd", pinned="ad")
    for name in ("ac", "bd"):
        model.element(name, Brace, name, EA=5e6)
    model.load("b", fx=load)
    return model


def test_a_nonlinear_force_in_a_linear_analysis():
    """Each diagonal takes 25 kN, and so a strain of 0.005."""

    def slack(strain):
        return strain * (strain.real >= 0)

    def yielding(strain):
        return strain if strain.real < 0.007 else 0.007 + 0 * strain

    assert "element 'bd', is nonlinear" in said(braced(slack).static)[0]
    (floored := braced(slack)).diaphragm(["b", "c"])
    assert "element 'bd', is nonlinear" in said(floored.static)[0]
    assert said(lambda: braced(slack).static(nonlinear=True)) == []
    assert said(braced(lambda strain: strain).static) == said(braced(yielding).static) == []
    assert "element 'ac', is" in said(braced(yielding, Normal("P", 40e3, cov=0.3)).static)[0]


def test_a_case_that_the_problem_leaves_out():
    model = flat_truss(1, area=Design("A", 1e-3))
    for case in ("snow", "wind"):
        model.load("b", fy=-1, case=case)
    factor = Normal("factor", 1, 0.1)

    def problem(*combinations):
        sags = (model.static(loads).displacement("b", "uy") for loads in combinations)
        critical = model.critical_load({"default": 1})
        return lambda: Problem(-critical, [beta(1 + sag) >= 3 for sag in sags])

    assert said(problem({"snow": factor}, {"wind": factor})) == []
    assert said(problem({"snow": factor, "wind": 0})) == []
    assert "uses load case 'wind'." in said(problem({"snow": factor}))[0]


def test_a_load_whose_tail_points_the_wrong_way_is_a_finding():
    model = flat_truss(1)
    model.load("b", fy=-Gumbel("right", mean=100, cov=0.3))
    with pytest.warns(UserWarning, match="tail"):
        model.load("b", fy=2 * Gumbel("wrong", mean=-100, cov=0.3))
    assert ["'wrong' is negative" in finding for finding in model.check()] == [True]


def test_many_findings_make_one_short_warning():
    letters = "abcdefghijkl"
    beams = " ".join(f"{i}{j} {j}{i}" for i, j in itertools.pairwise(letters))
    model = frame({name: (k, 0) for k, name in enumerate(letters)}, beams, fixed="a")
    (warning,) = said(model.static)
    assert "And 3 more" in warning
    assert len(model.check()) == 11
