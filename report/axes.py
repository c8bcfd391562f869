"""What the plots share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from betaframe.fem import Model
from betaframe.fem.parts import Name
from betaframe.sensitivity import evaluate
from betaframe.sensitivity.arrays import Floats

SHADES = ListedColormap(colormaps["viridis_r"](np.linspace(0.15, 1, 256)))  # yellow is too faint


def axes_for(ax: Any, dim: int = 2) -> Any:
    """`ax` if it suits a plot in `dim` dimensions; new axes if it is None."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(layout="constrained").add_subplot(
            projection="3d" if dim == 3 else None
        )
    if (ax.name == "3d") != (dim == 3):
        raise ValueError(
            f"This plot needs axes made {'with' if dim == 3 else 'without'} projection='3d'."
        )
    return ax


def node_points(model: Model, at: Mapping[str, float] | None) -> dict[Name, Floats]:
    if not model.members:
        raise ValueError("The model has no members to draw.")
    coordinates = evaluate(np.array(list(model.nodes.values()), object), at)
    return dict(zip(model.nodes, coordinates, strict=True))


def add_lines(ax: Any, lines: Floats, **style: Any) -> Any:
    """One collection for all `lines` (n, 2, dim)."""
    kind = Line3DCollection if ax.name == "3d" else LineCollection
    return ax.add_collection(kind(list(lines), capstyle="round", **style), autolim=False)


def frame(ax: Any, points: Floats, coloured: Any, label: str) -> None:
    """Limits around `points` (n, dim) with one scale on all axes, and a colour bar."""
    size, dim = np.ptp(points, axis=0).max(), points.shape[1]
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    half = np.maximum(np.ptp(points, axis=0) / 2 + 0.05 * size, 0.2 * size)
    for axis, centre, reach in zip("xyz", middle, half, strict=False):
        ax.set(**{f"{axis}lim": (centre - reach, centre + reach), f"{axis}label": axis})
    if dim == 3:
        ax.set_box_aspect(half)
        ax.locator_params(nbins=4)
    else:
        ax.set_aspect("equal")
    ax.figure.colorbar(coloured, ax=ax, label=label, shrink=0.6, pad=0.12 if dim == 3 else 0.04)
