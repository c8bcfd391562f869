"""Load paths and modes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from betaframe.fem import LoadPath, Mode, Model
from betaframe.fem.parts import Name

from .axes import SHADES, add_lines, axes_for, frame, node_points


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
    ax, points = axes_for(ax, model.dim), node_points(model, at)
    size = float(np.ptp(list(points.values()), axis=0).max())
    straight = np.array([(points[m.i], points[m.j]) for m in model.members.values()])
    pieces, amounts = [], []
    for (start, end), name in zip(straight, model.members, strict=True):
        along, moves = mode.members[name][:, :1], mode.members[name][:, 1:]
        line = start + along * (end - start) + 0.06 * size * moves
        pieces.append(np.stack([line[:-1], line[1:]], axis=1))
        amounts.append(np.linalg.norm(moves[:-1] + moves[1:], axis=1) / 2)
    amount, width = np.concatenate(amounts), np.clip(25 / np.sqrt(len(straight)), 0.8, 2.5)
    add_lines(ax, straight, color="0.8", linewidths=0.6)
    widths = width * (0.6 + amount)
    lines = add_lines(ax, np.vstack(pieces), array=amount, cmap=SHADES, linewidths=widths)
    frame(ax, np.vstack([*pieces, straight]).reshape(-1, model.dim), lines, "relative displacement")
    shared = f" (one of {mode.multiplicity} modes)" if mode.multiplicity > 1 else ""
    ax.set_title(f"{mode.kind.capitalize()} at {mode.value:.5g}{shared}")
    return ax
