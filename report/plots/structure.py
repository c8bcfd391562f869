"""A structure with its members drawn by size."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from betaframe.fem import Model

from .axes import SHADES, axes_for, colour_bar, frame, legend_below, short, span
from .boundary import draw_loads, draw_supports
from .drawing import Drawing, add_faces, add_lines


def plot_structure(model: Model, at: Mapping[str, float] | None = None, ax: Any = None) -> Any:
    """The model at the design `at`, with its supports and loads.

    A member's width and colour both show its area, and a shell's colour its thickness. Random
    variables stand at their means.
    """
    drawing = Drawing(model, at)
    ax = axes_for(ax, model.dim)
    _draw_sizes([ax], [drawing])
    drawing.label(ax, [short(name) for name in model.members])
    frame(ax, np.vstack([drawing.points, *drawing.lines, draw_loads(ax, drawing)]))
    legend_below(ax)
    return ax


def plot_comparison(
    model: Model,
    at: Mapping[str, float],
    start: Mapping[str, float] | None = None,
    axes: Sequence[Any] | None = None,
) -> tuple[Any, Any]:
    """The design `start` beside the design `at`, on two axes with the same scales."""
    drawings = [Drawing(model, start), Drawing(model, at)]
    if axes is None:
        from matplotlib import pyplot

        axes = axes_pair(pyplot.figure(figsize=(10, 5), layout="compressed"), drawings[1])
    before, after = (axes_for(ax, model.dim) for ax in axes)
    _draw_sizes([before, after], drawings)
    if np.abs(drawings[0].points - drawings[1].points).max() > 1e-3 * drawings[0].size:
        drawings[0].outline(after, "0.6", linestyles="dashed", label="initial shape")
        legend_below(after)
    for ax, title in ((before, "Initial"), (after, "Optimized")):
        frame(ax, np.array([drawing.points for drawing in drawings]))
        ax.set_title(title)
    return before, after


def axes_pair(figure: Any, drawing: Drawing) -> Any:
    """Side by side, or one above the other for a long structure."""
    extent, is_3d = np.ptp(drawing.points, axis=0), drawing.model.dim == 3
    shape = (2, 1) if not is_3d and extent[0] > 2 * extent[1] else (1, 2)
    return figure.subplots(*shape, subplot_kw={"projection": "3d" if is_3d else None})


def _draw_sizes(axes: Sequence[Any], drawings: Sequence[Drawing]) -> None:
    """On one scale of colour and width, whose bars stand beside the last axes."""
    areas = np.array([drawing.areas for drawing in drawings])
    thicknesses = np.array([drawing.thicknesses for drawing in drawings])
    for k, (ax, drawing) in enumerate(zip(axes, drawings, strict=True)):
        scales = {}
        if areas.size:
            widest = np.clip(45 / np.sqrt(areas.shape[1]), 1.5, 9)
            widths = np.maximum(widest * areas[k] / areas.max(), min(widest / 4, 1.0))
            style = {"array": areas[k], "cmap": SHADES, "norm": span(areas), "linewidths": widths}
            scales["cross-section area"] = add_lines(ax, drawing.lines, zorder=3, **style)
        faces = drawing.points[drawing.faces]
        if not np.isnan(thicknesses).all():
            style = {"array": thicknesses[k], "cmap": SHADES, "norm": span(thicknesses)}
            scales["shell thickness"] = add_faces(ax, faces, **style)
        elif len(faces):
            add_faces(ax, faces, facecolors="0.8")
        if len(drawing.links):
            add_lines(ax, drawing.points[drawing.links], color="0.4", linestyles="dashed")
        drawing.draw_rigid(ax)
        draw_supports(ax, drawing)
    for place, (label, coloured) in enumerate(scales.items()):
        colour_bar(axes[-1], coloured, label, place)
