"""Supports and loads in a picture of a model."""

from typing import Any

import numpy as np

from betaframe.fem.parts import ACTIVE, Name
from betaframe.sensitivity.arrays import Floats

from .drawing import Drawing, add_lines


def draw_supports(ax: Any, drawing: Drawing) -> None:
    parts = drawing.model._parts
    kinds: dict[tuple[str, str], list[int]] = {}
    for node in dict.fromkeys(node for node, _ in (*parts.supports, *parts.springs)):
        held = [(node, dof) in parts.supports for dof in ACTIVE[parts.dim]]
        kind = ("roller", "o") if any(held) else ("spring", "d")
        if all(held[: parts.dim]):
            kind = ("fixed", "s") if all(held) else ("pinned", "^")
        kinds.setdefault(kind, []).append(drawing.index[node])
    size = float(np.clip(25 / np.sqrt(sum(map(len, kinds.values())) or 1), 3, 9))
    style = {"color": "0.25", "mfc": "white", "ms": size, "mew": size / 6, "zorder": 5}
    for (label, marker), rows in kinds.items():
        ax.plot(*drawing.points[rows].T, marker, label=label, **style)


def draw_loads(ax: Any, drawing: Drawing) -> Floats:
    """The sum of all load cases, without self-weight. Returns the arrows' tails (n, dim)."""
    dim, points = drawing.model.dim, drawing.points
    edges = points[np.vstack([drawing.bars, drawing.links, drawing.faces[:, ::2]])]
    lengths = np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1)
    longest = min(0.1 * drawing.size, 1.2 * float(np.median(lengths)))
    tails = [np.zeros((0, dim))]

    nodes, loads = _summed(drawing, "nodal")
    places = points[[drawing.index[node] for node in nodes]]
    if (turned := loads[:, 3:].any(axis=1)).any():
        style = {"marker": r"$\circlearrowleft$", "ms": 16, "mew": 0, "ls": "", "zorder": 6}
        ax.plot(*places[turned].T, color="C3", label="nodal moment", **style)
    if (pushed := loads[:, :dim].any(axis=1)).any():
        arrows = _scaled(loads[pushed, :dim], longest)
        tails.append(_arrows(ax, places[pushed], arrows, "C3", "nodal force"))

    members, loads = _summed(drawing, "line")
    if (loaded := loads.any(axis=1)).any():
        row = {name: k for k, name in enumerate(drawing.model.members)}
        lines = drawing.lines[[row[member] for member in members]][loaded]
        arrows = _scaled(loads[loaded, :dim], 0.5 * longest)
        along = np.linspace(0, 1, 7 if len(lines) < 200 else 2)[:, None]
        heads = (lines[:, :1] * (1 - along) + lines[:, 1:] * along).reshape(-1, dim)
        tails.append(_arrows(ax, heads, arrows.repeat(len(along), axis=0), "C1", "line load"))
        add_lines(ax, lines - arrows[:, None], color="C1", linewidths=0.7)
    return np.vstack(tails)


def _summed(drawing: Drawing, kind: str) -> tuple[list[Name], Floats]:
    """The loaded nodes or members, and their loads (n, 6)."""
    sums: dict[Name, list[Any]] = {}
    for case in drawing.model._parts.cases.values():
        for (name, direction), value in getattr(case, kind).items():
            sums.setdefault(name, [0.0] * 6)[direction] += value
    return list(sums), drawing.numbers([x for row in sums.values() for x in row]).reshape(-1, 6)


def _scaled(loads: Floats, longest: float) -> Floats:
    sizes = np.linalg.norm(loads, axis=1, keepdims=True)
    return np.asarray(loads * longest * np.maximum(sizes / sizes.max(), 0.35) / sizes)


def _arrows(ax: Any, heads: Floats, arrows: Floats, colour: str, label: str) -> Floats:
    weight = float(np.clip(6 / len(heads) ** 0.5, 0.4, 1.5))
    flat = {"angles": "xy", "scale_units": "xy", "scale": 1, "units": "inches"}
    style: dict[str, Any] = flat | {"width": 0.013 * weight}
    if ax.name == "3d":
        style = {"arrow_length_ratio": 0.3, "linewidth": weight}
    ax.quiver(*(heads - arrows).T, *arrows.T, color=colour, zorder=6, **style)
    ax.plot([], [], color=colour, label=label)
    return heads - arrows
