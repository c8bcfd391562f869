"""The limits of whole structures: sway, second order, serviceability, and what is left out."""

import math
import warnings

import pytest
from steel_members import member

from betaframe.codes import AISC360, EN1993, Actions, Lengths, deflection_limits, drift_limits
from betaframe.fem import Catalogue, Material, Model, ModelWarning
from betaframe.fem.checks import findings_of
from betaframe.optimize import Problem
from betaframe.reliability import beta
from betaframe.sensitivity import Design, check_gradient, evaluate

E, HEB = 210e3, Catalogue.european("HEB", "mm")
SECTION, ONCE = HEB["HEB200"], {"once": {"default": 1}}
HELD = Lengths(strong=0, weak=0, lateral=0)


def cantilever(height, section=SECTION, **loads):
    model = Model(2)
    model.node("foot", 0, 0)
    model.node("top", 0, height)
    model.beam("m", "foot", "top", Material(E=E), section, divisions=4)
    model.fix("foot")
    model.load("top", **loads)
    return model


def moment(limit, at=None):
    return evaluate(limit.check.quantities["M strong"], at)


@pytest.mark.parametrize(("height", "alpha_h"), [(3000, 1), (6250, 0.8), (16000, 2 / 3)])
def test_the_lean_of_clause_5_3_2(height, alpha_h):
    """By statics. It goes with a horizontal load, and without one it goes both ways."""
    lean = 1e3 * alpha_h / 200
    limits = EN1993().limits(cantilever(height, fy=-1e3), ONCE, 355, HELD)
    for way in ("+x", "-x"):
        assert moment(limits[f"m, 6.2.9, once, leaning {way}"]) == pytest.approx(lean * height)
    limits = EN1993().limits(cantilever(height, fx=-50, fy=-1e3), ONCE, 355, HELD)
    assert moment(limits["m, 6.2.9, once"]) == pytest.approx((50 + lean) * height)


@pytest.mark.parametrize(
    ("code", "clause", "stiffness", "angle"),
    [(AISC360("N,mm"), "H1-1a", 0.8, 0.003), (EN1993(), "6.2.9", 1, 0.005)],
)
def test_second_order_and_the_direct_analysis_method(code, clause, stiffness, angle):
    """M = H tan(k L)/k with k² = P/EI, for a column that does not shorten."""
    P, H, L = 6e5, 4e3, 3000
    limits = code.limits(cantilever(L, fx=H, fy=-P), ONCE, 345, HELD, nonlinear=True)
    k = math.sqrt(P / (stiffness * E * SECTION.Iz))
    expected = (H + angle * P) * math.tan(k * L) / k
    assert moment(limits[f"m, {clause}, once"]) == pytest.approx(expected, rel=2e-3)


def test_first_order_is_questioned_at_the_design_that_is_found():
    """αcr = H h/(V δ) = 3 EI/(V h²), which is large for the section at the start."""
    model = cantilever(4000, HEB.choose("column"), fx=1e3, fy=-3e5)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        limits = EN1993().limits(model, ONCE, 355, Lengths(4000, 4000, 4000))
    problem, ratios = Problem(model.volume(), limits), [x.ratio for x in limits.values()]
    with pytest.warns(ModelWarning, match="first-order") as caught:
        section = HEB[problem.solve().sections["column"]]
    assert f"about {3 * E * section.Iz / (3e5 * 4000**2):.3g}," in str(caught[-1].message)
    assert any("first-order" in finding for finding in findings_of(ratios))
    problem.assess({"column": "HEB400"})
    assert not findings_of(ratios)


@pytest.mark.parametrize("code", [EN1993(), AISC360("N,mm")], ids=["EN1993", "AISC360"])
def test_the_gradient_of_a_beta_in_second_order_equals_differences(code):
    model = cantilever(Design("height", 3000), HEB.choose("column"), fy=-3e5, case="G")
    model.line_load("m", qx=6, case="W")
    actions = Actions({"G": "permanent", "W": "wind"})
    lengths = Lengths(Design("length", 3200), 3100, 3100)
    limits = code.limits(model, actions, 355, lengths, beta=3.8, nonlinear=True)
    *_, last = limits.values()
    check_gradient(beta(last.margin), {"column": 6.3}, tolerance=1e-4)


def test_deflection_of_a_span_whole_or_in_pieces_and_of_a_cantilever():
    """5 q L⁴/(384 EI) and q L⁴/(8 EI)."""
    model, steel, EI = Model(2), Material(E=E), E * SECTION.Iz
    for node, x in enumerate((0, 2000, 6000)):
        model.node(node, x, 0)
    for name, ends in (("a", (0, 1)), ("b", (2, 1))):
        model.beam(name, *ends, steel, SECTION)
        model.line_load(name, qy=-5)
    model.pin(0)
    model.support(2, "uy")
    whole, overhang = member(SECTION, 6000, dim=2), Model(2)
    overhang.node("a", 0, 0)
    overhang.node("b", 6000, 0)
    overhang.beam("m", "a", "b", steel, SECTION)
    overhang.fix("a")
    for each in (whole, overhang):
        each.line_load("m", qy=-5)
    for each, names, share in (
        (model, [["a", "b"]], 5 / 384),
        (whole, "m", 5 / 384),
        (overhang, "m", 1 / 8),
    ):
        (limit,) = deflection_limits(each, ONCE, names, 300).values()
        assert evaluate(limit.ratio) == pytest.approx(300 * share * 5 * 6000**3 / EI)
    with pytest.raises(ValueError, match="Name all the beams of the span"):
        deflection_limits(model, ONCE, "a")


def test_drift():
    """H h³/(3 EI), under the characteristic wind."""
    model = cantilever(3000, fx=-2e3, case="W")
    (limit,) = drift_limits(model, Actions({"W": "wind"}), height_over=150).values()
    assert evaluate(limit.ratio) == pytest.approx(150 * 2e3 * 3000**2 / (3 * E * SECTION.Iz))
    with pytest.raises(ValueError, match="give 300"):
        drift_limits(model, Actions({"W": "wind"}), height_over=1 / 300)


def test_nothing_is_left_out_silently():
    model = member(SECTION, 3000, dim=2)
    model.node("c", 3000, 2000)
    model.truss("stay", "a", "c", Material(E=E), SECTION)
    model.pin("c")
    for case in "GQ":
        model.line_load("m", qy=-1, case=case)
    actions = Actions({"G": "permanent", "Q": "office"})
    limit, *_ = EN1993().limits(model, actions, 355, members=["m"], sway=False).values()
    for words in ("'stay'", "sway imperfections", "second-order", "out of its plane"):
        assert words in "; ".join(limit.basis.not_checked)
    with pytest.raises(ValueError, match="what kind of load case 'Q'"):
        EN1993().limits(model, Actions({"G": "permanent"}), 355)
    with pytest.raises(ValueError, match="nothing for member 'stay'"):
        EN1993().limits(model, actions, {"m": 355})
    with pytest.raises(TypeError, match="target beta needs Actions"):
        EN1993().limits(model, {"all": {"G": 1, "Q": 1}}, 355, beta=3.8)


def test_nothing_times_a_designed_length_is_held_throughout():
    """The reference is the same member with plain zeros."""
    span = Design("span", 3000)
    model = member(SECTION, span, dim=2)
    model.line_load("m", qy=-10), model.load("b", fx=-1e5)
    scaled, plain = (
        {name: evaluate(x.ratio) for name, x in EN1993().limits(model, ONCE, 355, lengths).items()}
        for lengths in (Lengths(span, 0 * span, span * 0 / 3), Lengths(span, 0, 0))
    )
    assert scaled == plain
