"""A structure with its members drawn by size."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import Normalize

from betaframe.fem import Model
from betaframe.fem.parts import ACTIVE, Name, Parts
from betaframe.sensitivity import evaluate
from betaframe.sensitivity.arrays import Floats

from .axes import SHADES, add_lines, axes_for, frame, node_points

_NAMED = 40  # more members than this leave no room for their names


def plot_structure(model: Model, at: Mapping[str, float] | None = None, ax: Any = None) -> Any:
    """The model at the design `at`, with supports and nodal forces.

    A member's width and colour both show its area. Random variables stand at their means.
    """
    points, members = node_points(model, at), list(model.members.values())
    ax, coordinates = axes_for(ax, model.dim), np.array(list(points.values()))
    lines = np.array([(points[member.i], points[member.j]) for member in members])
    areas = evaluate([member.section_value("A", "its picture") for member in members], at)

    even = np.ptp(areas) <= 1e-6 * areas.max()
    widest = np.clip(90 / np.sqrt(len(members)), 1.5, 9)
    bars = add_lines(
        ax,
        lines,
        array=areas,
        cmap=SHADES,
        norm=Normalize(0 if even else areas.min(), areas.max()),
        linewidths=np.maximum(widest * areas / areas.max(), 0.4),
    )
    if len(members) <= _NAMED:
        box = {
            "boxstyle": "round,pad=0.2",
            "facecolor": "white",
            "edgecolor": "none",
            "alpha": 0.85,
        }
        for member, (start, end) in zip(members, lines, strict=True):
            place = 0.55 * start + 0.45 * end  # off the middle, where diagonals cross
            ax.text(
                *place,
                str(member.name),
                size=8,
                ha="center",
                va="center",
                bbox=box,
                parse_math=False,
                zorder=10,
            )

    size = float(np.ptp(coordinates, axis=0).max())
    _draw_supports(ax, model._parts, points)
    tails = _draw_forces(
        ax,
        model._parts,
        points,
        at,
        min(0.12 * size, 1.2 * np.median(np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1))),
    )
    frame(ax, np.vstack([coordinates, tails]), bars, "cross-section area")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=5, frameon=False)
    return ax


def _draw_supports(ax: Any, parts: Parts, points: Mapping[Name, Floats]) -> None:
    kinds: dict[tuple[str, str], list[Floats]] = {}
    for node in dict.fromkeys(node for node, _ in (*parts.supports, *parts.springs)):
        held = [(node, dof) in parts.supports for dof in ACTIVE[parts.dim]]
        kind = ("roller", "o") if any(held) else ("spring", "d")
        if all(held[: parts.dim]):
            kind = ("fixed", "s") if all(held) else ("pinned", "^")
        kinds.setdefault(kind, []).append(points[node])
    for (label, marker), places in kinds.items():
        ax.plot(
            *np.transpose(places),
            marker,
            color="0.25",
            mfc="white",
            ms=9,
            mew=1.5,
            label=label,
            zorder=5,
        )


def _draw_forces(
    ax: Any,
    parts: Parts,
    points: Mapping[Name, Floats],
    at: Mapping[str, float] | None,
    longest: float,
) -> Floats:
    """Arrows for the sum of all load cases. Returns their tails (n, dim)."""
    forces: dict[Name, Any] = {}
    for case in parts.cases.values():
        for (node, direction), value in case.nodal.items():
            if direction < parts.dim:
                forces.setdefault(node, np.zeros(parts.dim, object))[direction] += value
    arrows = evaluate(np.array(list(forces.values())), at).reshape(-1, parts.dim)
    sizes = np.linalg.norm(arrows, axis=1)
    if not sizes.any():
        return np.zeros((0, parts.dim))
    heads = np.array([points[node] for node in forces])[sizes > 0]
    arrows, sizes = arrows[sizes > 0], sizes[sizes > 0, None]
    arrows *= longest * np.maximum(sizes / sizes.max(), 0.25) / sizes
    flat = {"angles": "xy", "scale_units": "xy", "scale": 1, "units": "inches", "width": 0.018}
    style = (
        {"arrow_length_ratio": 0.3, "linewidth": min(1.5, 6 / len(heads) ** 0.5)}
        if parts.dim == 3
        else flat
    )
    ax.quiver(*(heads - arrows).T, *arrows.T, color="C3", zorder=6, **style)
    ax.plot([], [], color="C3", label="nodal force")
    return np.asarray(heads - arrows)
