"""Load paths and modes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from betaframe.fem import LoadPath, Mode, Model
from betaframe.fem.parts import Name

from .axes import axes_for
from .drawing import Drawing
from .response import draw_moved


def plot_load_path(path: LoadPath, node: Name, direction: str, ax: Any = None) -> Any:
    """The load factor against one displacement: solid where it is stable, and dashed where not."""
    ax, moves = axes_for(ax), path.displacement(node, direction)
    ax.plot(moves, np.where(path.stable, path.factors, np.nan), color="C0", label="stable")
    if not path.stable.all():
        reach = np.convolve(~path.stable, [1, 1, 1])[1:-1] > 0  # out to the neighbouring points
        ax.plot(moves, np.where(reach, path.factors, np.nan), "--", color="C3", label="unstable")
    ax.set_xlabel(f"{direction} of node {node}", parse_math=False)
    ax.set_ylabel("load factor")
    if moves[-1] < 0:
        ax.invert_xaxis()
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def plot_mode(
    model: Model, mode: Mode, at: Mapping[str, float] | None = None, ax: Any = None
) -> Any:
    """A mode, coloured by how far it moves, over the model at the design `at` in grey."""
    drawing = Drawing(model, at)
    ax, moves = axes_for(ax, model.dim), np.array([mode.nodes[n][: model.dim] for n in model.nodes])
    curves = [mode.members[name] for name in model.members]
    draw_moved(ax, drawing, moves, curves, 0.06 * drawing.size, "relative displacement")
    unit = " rad/s" if mode.kind == "vibration" else ""
    shared = f" (one of {mode.multiplicity} modes)" if mode.multiplicity > 1 else ""
    ax.set_title(f"{mode.kind.capitalize()} at {mode.value:.5g}{unit}{shared}")
    return ax
