"""What the plots share."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d import proj3d

from betaframe.sensitivity.arrays import Floats

from ..study import Labels
from .text import literal


def axes_for(ax: Any, dim: int = 2) -> Any:
    """`ax` if it suits a plot in `dim` dimensions; new axes if it is None."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot(projection="3d" if dim == 3 else None)
    if (ax.name == "3d") != (dim == 3):
        raise ValueError(
            f"This plot needs axes made {'with' if dim == 3 else 'without'} projection='3d'."
        )
    if dim == 3:  # sorted by depth, a whole collection could hide the loads or the moved shape
        ax.computed_zorder = False
    return ax


def frame(ax: Any, points: Floats, labels: Labels) -> None:
    """Limits around `points` (..., dim), with one scale on all axes."""
    dim = points.shape[-1]
    points = points.reshape(-1, dim)
    size, middle = np.ptp(points, axis=0).max(), (points.min(axis=0) + points.max(axis=0)) / 2
    half = np.maximum(np.ptp(points, axis=0) / 2 + 0.05 * size, 0.12 * size)
    for axis, centre, reach in zip("xyz", middle, half, strict=False):
        ax.set(
            **{
                f"{axis}lim": (centre - reach, centre + reach),
                f"{axis}label": labels.title(axis, "length"),
            }
        )
        if dim == 3:
            ticks = MaxNLocator(max(round(5 * reach / half.max()), 2))
            getattr(ax, f"{axis}axis").set_major_locator(ticks)
            getattr(ax, f"{axis}axis").labelpad = 12
    if dim == 3:
        ax.set_box_aspect(half)
        if not has_scales(ax):  # their room goes to the structure
            flat = np.abs(proj3d.proj_transform(*points.T, ax.get_proj())[:2]).max()
            ax.set_box_aspect(half, zoom=0.085 / flat)
    else:
        ax.set_aspect("equal")


def colour_bar(ax: Any, coloured: Any, label: str, place: int = 0, **style: Any) -> Any:
    """Beside the axes and as high as they are. A second bar takes `place` 1."""
    box = (
        (1.2 if has_scales(ax) else 1.03, 0.2, 0.025, 0.6)
        if ax.name == "3d"
        else (1.03, 0.0, 0.025, 1.0)
    )
    slot = ax.inset_axes((box[0] + 0.2 * place, *box[1:]))
    bar = ax.figure.colorbar(coloured, cax=slot, **style)
    bar.set_label(label, size=8.5)
    slot.tick_params(labelsize=8)
    return bar


def has_scales(ax: Any) -> bool:
    return bool(ax._axis3don if ax.name == "3d" else ax.axison)


def legend_below(ax: Any) -> None:
    handles = [
        x for x in (*ax.lines, *ax.collections, *ax.containers) if x.get_label()[:1] not in "_"
    ]
    if handles:
        below = 0.2  # in heights of a letter
        if has_scales(ax):  # the labels of a tall 3D box hang far below it
            is_tall = ax.name == "3d" and np.ptp(ax.get_zlim()) > np.ptp(ax.get_xlim())
            below = 8.5 if is_tall else 2.5 if ax.name == "3d" else 4.6
        anchor = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": below}
        columns = int(np.clip(60 // (6 + max(len(x.get_label()) for x in handles)), 1, 5))
        legend = ax.legend(handles=handles, ncols=columns, frameon=False, fontsize=8, **anchor)
        for text in legend.get_texts():
            text.set(**literal(text.get_text()))


def add_to_legend(ax: Any, label: str, **style: Any) -> None:
    """A leading underscore would hide it."""
    ax.plot([], [], label=f" {label}" if label.startswith("_") else label, **style)
