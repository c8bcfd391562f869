"""What the plots share."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from betaframe.sensitivity.arrays import Floats

_GREENS = colormaps["viridis_r"](np.linspace(0.15, 1, 256))  # its yellow is too faint
SHADES = ListedColormap(_GREENS).with_extremes(bad="0.8")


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


def frame(ax: Any, points: Floats) -> None:
    """Limits around `points` (..., dim), with one scale on all axes."""
    dim = points.shape[-1]
    points = points.reshape(-1, dim)
    size, middle = np.ptp(points, axis=0).max(), (points.min(axis=0) + points.max(axis=0)) / 2
    half = np.maximum(np.ptp(points, axis=0) / 2 + 0.05 * size, 0.12 * size)
    for axis, centre, reach in zip("xyz", middle, half, strict=False):
        ax.set(**{f"{axis}lim": (centre - reach, centre + reach), f"{axis}label": axis})
        if dim == 3:
            ticks = MaxNLocator(max(round(5 * reach / half.max()), 2))
            getattr(ax, f"{axis}axis").set_major_locator(ticks)
    if dim == 3:
        ax.set_box_aspect(half)
    else:
        ax.set_aspect("equal")


def colour_bar(ax: Any, coloured: Any, label: str, place: int = 0, **style: Any) -> Any:
    """Beside the axes and as high as they are. A second bar takes `place` 1."""
    box = (1.15, 0.2, 0.025, 0.6) if ax.name == "3d" else (1.03, 0.0, 0.025, 1.0)
    slot = ax.inset_axes((box[0] + 0.2 * place, *box[1:]))
    return ax.figure.colorbar(coloured, cax=slot, label=label, **style)


def span(values: Floats) -> Normalize:
    """A colour scale that does not blow rounding up into a pattern."""
    low, high = np.nanmin(values), np.nanmax(values)
    return Normalize(0 if high - low <= 1e-6 * high else low, high)


def legend_below(ax: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        below = 2.5 if ax.name == "3d" else 4.6  # in heights of a letter
        anchor = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": below}
        ax.legend(ncols=5, frameon=False, fontsize="small", **anchor)


def short(name: object) -> str:
    """A user's name, on one line and no longer than a plot has room for."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    return text if len(text) <= 48 else f"{text[:30]}…{text[-17:]}"
