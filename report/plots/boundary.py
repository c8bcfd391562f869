"""Supports and loads in a picture of a model."""

from typing import Any

import numpy as np

from betaframe.fem.parts import ACTIVE, Name
from betaframe.sensitivity.arrays import Floats

from .drawing import Drawing, add_lines
from .member_loads import MemberLoads

_SHORTEST = 0.35  # of the longest arrow, so that a small load still shows
_COLOURS = {"nodal": "C3", "point": "C4"}


def draw_supports(ax: Any, drawing: Drawing) -> None:
    parts = drawing.model._parts
    kinds: dict[tuple[str, str], list[int]] = {}
    for node in dict.fromkeys(node for node, _ in (*parts.supports, *parts.springs)):
        held = [(node, dof) in parts.supports for dof in ACTIVE[parts.dim]]
        kind = ("roller", "o") if any(held) else ("spring", "d")
        if all(held[: parts.dim]):
            kind = ("fixed", "s") if all(held) else ("pinned", "^")
        elif node in parts.support_axes:
            kind = "inclined roller", "p"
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
    tails, members = [np.zeros((0, dim))], MemberLoads(drawing)

    nodes, loads = _nodal_loads(drawing)
    at_nodes = "nodal", points[[drawing.index[node] for node in nodes]], loads
    largest = np.linalg.norm(np.vstack([loads, members.sizes])[:, :dim], axis=1).max(initial=0)
    for kind, places, loads in (at_nodes, ("point", members.places, members.sizes)):
        if (turned := loads[:, 3:].any(axis=1)).any():
            style = {"marker": r"$\circlearrowleft$", "ms": 16, "mew": 0, "ls": "", "zorder": 6}
            ax.plot(*places[turned].T, color=_COLOURS[kind], label=f"{kind} moment", **style)
        if (pushed := loads[:, :dim].any(axis=1)).any():
            arrows = _scaled(loads[pushed, :dim], largest) * longest
            tails.append(_arrows(ax, places[pushed], arrows, _COLOURS[kind], f"{kind} force"))

    if profiles := members.profiles():
        peaks = [np.linalg.norm(loads, axis=1).max() for _, loads in profiles]
        heads, shafts, rims = [], [], []
        for (places, loads), peak in zip(profiles, peaks, strict=True):
            drawn = loads * 0.5 * longest * max(peak / max(peaks), _SHORTEST) / peak
            shown = np.linalg.norm(drawn, axis=1) > 0.05 * longest
            heads.append(places[shown])
            shafts.append(drawn[shown])
            rims.append(places - drawn)
        tails.append(_arrows(ax, np.vstack(heads), np.vstack(shafts), "C1", "line load"))
        add_lines(ax, rims, color="C1", linewidths=0.7)

    if heated := members.heated():
        add_lines(ax, drawing.lines[heated], color="C6", linewidths=12, alpha=0.3, zorder=1)
        ax.plot([], [], color="C6", lw=6, alpha=0.3, label="temperature")
    return np.vstack(tails)


def _nodal_loads(drawing: Drawing) -> tuple[list[Name], Floats]:
    """The loaded nodes, and their loads (n, 6)."""
    sums: dict[Name, list[Any]] = {}
    for case in drawing.model._parts.cases.values():
        for (name, direction), value in case.nodal.items():
            sums.setdefault(name, [0.0] * 6)[direction] += value
    return list(sums), drawing.numbers([x for row in sums.values() for x in row]).reshape(-1, 6)


def _scaled(loads: Floats, largest: float) -> Floats:
    sizes = np.linalg.norm(loads, axis=1, keepdims=True)
    return np.asarray(loads * np.maximum(sizes / largest, _SHORTEST) / sizes)


def _arrows(ax: Any, heads: Floats, arrows: Floats, colour: str, label: str) -> Floats:
    weight = float(np.clip(6 / len(heads) ** 0.5, 0.4, 1.5))
    flat = {"angles": "xy", "scale_units": "xy", "scale": 1, "units": "inches"}
    style: dict[str, Any] = flat | {"width": 0.013 * weight}
    if ax.name == "3d":
        style = {"arrow_length_ratio": 0.3, "linewidth": weight}
    ax.quiver(*(heads - arrows).T, *arrows.T, color=colour, zorder=6, **style)
    ax.plot([], [], color=colour, label=label)
    return heads - arrows
