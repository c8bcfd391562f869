"""Member loads, offsets and constraints in the pictures."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver

from betaframe.fem import Material, Model, Rectangle
from betaframe.report import plot_deformed, plot_forces, plot_structure
from betaframe.sensitivity import Design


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
    assert "temperature" in ax.get_legend_handles_labels()[1]
    assert plot_deformed(model.static(), ax=Figure().subplots()).get_ylim()[1] > 1
