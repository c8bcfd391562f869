"""Member loads, offsets and constraints in the pictures."""

import io
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver

from betaframe.fem import Catalogue, Material, Model, Rectangle
from betaframe.optimize import Problem
from betaframe.reliability import Normal, beta
from betaframe.report import (
    plot_deformed,
    plot_forces,
    plot_loads,
    plot_member_betas,
    plot_stresses,
    plot_structure,
)
from betaframe.report.plots import text
from betaframe.report.plots.members import draw_utilizations
from betaframe.report.study import Study, rounded
from betaframe.sensitivity import Design, evaluate


def beam(**options):
    model = Model(2)
    model.node(0, 0, 0), model.node(1, 10, 0), model.pin(0), model.support(1, "uy")
    model.beam(0, 0, 1, Material(E=1e6, expansion=1e-5), Rectangle(1, 1), **options)
    return model


def test_a_diagram_reaches_its_peak_under_a_load_between_stations():
    model = beam()
    model.point_load(0, Design("at", 0.5), fy=-10)
    ax = plot_forces(model.static(), "M", {"at": 0.1}, Figure().subplots())
    assert ax.get_title().endswith("0 to 9")  # P a b/L


def test_a_node_on_a_rigid_body_is_drawn_with_its_own_motion():
    model = beam()
    model.node("mast", 0, 5), model.rigid([0, "mast"]), model.load("mast", fx=1)
    ax = plot_deformed(model.static(), ax=Figure().subplots())
    assert ax.get_title().endswith("0.001")  # M L/(3 EI) times the mast's height


def test_loads_are_drawn_where_they_act():
    model = beam(offset_i=(0, 1), offset_j=(0, 1))
    model.point_load(0, 0.3, fy=-10), model.temperature(0, 20)
    model.line_load(0, qy=(-1, -2), between=(0.6, 0.9), axes="local")
    ax = plot_structure(model, ax=Figure().subplots())
    point, line = (np.c_[q.X + q.U, q.Y + q.V] for q in ax.collections if isinstance(q, Quiver))
    assert point == pytest.approx(np.array([[3, 1]]))
    assert (line[:, 0].min(), line[:, 0].max()) == pytest.approx((6, 9))
    assert "temperature, warmer" in ax.get_legend_handles_labels()[1]
    assert plot_deformed(model.static(), ax=Figure().subplots()).get_ylim()[1] > 1


@pytest.mark.parametrize("sign", [1, -1])
def test_a_moment_shows_its_sign(sign):
    model = beam()
    model.load(1, mz=5 * sign)
    ax = plot_loads(model, "default", ax=Figure().subplots())
    (arc,) = (
        x.get_marker() for x in ax.lines if len(x.get_xdata()) == 1 and x.get_markersize() > 20
    )
    (x, y), (dx, dy) = arc.vertices[0], arc.vertices[1] - arc.vertices[0]
    assert np.sign(x * dy - y * dx) == sign  # the way in which the arc runs to its head

    space = Model(3)
    space.node(0, 0, 0, 0), space.node(1, 10, 0, 0), space.load(1, my=5 * sign)
    space.beam(0, 0, 1, Material(E=1), Rectangle(1, 1))
    ax = plot_loads(space, "default", ax=Figure().add_subplot(projection="3d"))
    assert np.sign(np.mean(ax.get_ylim())) == sign  # its vector leaves the beam on that side


def test_a_case_is_drawn_alone_with_its_sizes():
    model = beam()
    model.temperature(0, -20, gradient=30, case="night"), model.prescribe(1, uy=-0.01, case="night")
    model.load(1, fx=7, case="other")
    ax = plot_loads(model, "night", ax=Figure().subplots())
    names = ["support movement", "temperature, cooler", "warmer side of a gradient"]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == names
    assert {text.get_text() for text in ax.texts} == {"0.01", "−20", "30"}
    assert ax.collections[-1].get_segments()[0][0, 1] > 0  # the gradient rises along local y
    with pytest.raises(ValueError, match="Did you mean 'night'"):
        plot_loads(model, "nihgt")


def test_an_envelope_has_both_sides():
    model = beam()
    model.line_load(0, qy=-8, case="snow"), model.line_load(0, qy=2, case="wind")
    statics = [model.static({case: 1}) for case in ("snow", "wind")]
    ax = plot_forces(statics, "M", ax=Figure().subplots())
    assert ax.get_title().endswith("−25 to 100")  # q L²/8
    with pytest.raises(ValueError, match="the same model"):
        plot_forces([statics[0], beam().static()])


def test_members_carry_their_sections_in_a_font_that_has_their_letters(monkeypatch):
    """Among matplotlib's own fonts only STIX has this letter, and the usual one does not."""
    letter, folder = "\u1d81", Path(matplotlib.get_data_path(), "fonts", "ttf")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(folder / "STIXGeneral.ttf")])
    text._installed.cache_clear(), text._family_with.cache_clear()
    model, ipe = beam(), Catalogue.european("IPE", "m")
    model.node(2, 20, 0), model.node(3, 30, 0)
    model.beam(f"${letter}$", 1, 2, Material(E=1), ipe.choose("size"))
    model.beam("fixed", 2, 3, Material(E=1), ipe["IPE200"])
    ax = plot_structure(model, {"size": "IPE300"}, Figure().subplots())
    labels = {"Rectangle 1×1\n0", f"IPE300\n${letter}$", "IPE200\nfixed"}
    assert labels <= {x.get_text() for x in ax.texts}
    with warnings.catch_warnings(action="error"):  # or matplotlib warns of a missing glyph
        ax.figure.savefig(io.BytesIO())
    text._installed.cache_clear()


def test_a_stiffened_plate():
    """The contours come from NumPy; the reference is the stress that a limit would use."""
    model, steel = Model(3), Material(E=1e6)
    for k in range(6):
        model.node(k, k // 2, k % 2, 0.1 * (k == 5))
    for k in (0, 2):
        model.shell(f"s{k}", [k, k + 2, k + 3, k + 1], steel, 0.1), model.pressure(f"s{k}", 3)
    model.beam("rib", 0, 2, steel, Rectangle(0.05, 0.2)), model.fix(0), model.fix(1)
    static, strength = model.static(), Normal("R", 4000, 200)
    stresses = [static.stress(name, "corners") for name in model.elements]

    def axes():
        return Figure().add_subplot(projection="3d")

    ax = plot_stresses(static, ax=axes())
    assert ax.get_title().endswith(f"up to {rounded(evaluate(stresses).max())}")
    assert ax.collections[-1].zorder > ax.collections[0].zorder  # the rib lies on the contours
    assert "pressure" in plot_structure(model, ax=axes()).get_legend_handles_labels()[1]
    problem = Problem(Design("d", 1), [beta(strength - stress) >= 3 for stress in stresses])
    betas = plot_member_betas(problem, problem.assess({"d": 1}), axes()).collections[0].get_array()
    assert betas.min() == pytest.approx((4000 - evaluate(stresses).max()) / 200)


def test_the_ticks_of_a_short_colour_bar_are_what_their_labels_say():
    model = beam()
    model.line_load(0, qy=-1)
    problem = Problem(Design("d", 1), [model.static().stress(0) <= 100])
    ax = draw_utilizations(Figure((4, 4)).subplots(), Study(problem, problem.assess({"d": 1})))
    ax.figure.draw_without_rendering()
    (bar,) = ax.child_axes
    assert [float(x.get_text()) for x in bar.get_yticklabels()] == pytest.approx(bar.get_yticks())


def test_loads_in_space_without_scales_have_axes_and_labels_clear_of_their_arrows():
    model = Model(3)
    model.node(0, 0, 0, 0), model.node(1, 0, 0, 10)
    model.beam(0, 0, 1, Material(E=1), Rectangle(1, 1))
    model.load(0, fy=1), model.load(1, fy=50)
    ax = Figure().add_subplot(projection="3d")
    ax.set_axis_off()
    places = {x.get_text(): x.get_position_3d() for x in plot_loads(model, "default", ax=ax).texts}
    assert set(places) == {"1", "50", "x", "y", "z"}
    # The longest arrow is a tenth of the mast, and the shortest half of that.
    assert (places["50"][1], places["1"][1]) == pytest.approx((-1.5, -1))
