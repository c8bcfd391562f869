"""Every kind of load in a picture of a model, with its sign."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.path import Path

from betaframe.fem import Model
from betaframe.fem.parts import Name, look_up
from betaframe.sensitivity.arrays import Floats

from ..study import Geometry, Loads, rounded
from .axes import add_to_legend, axes_for, frame, has_scales, legend_below
from .drawing import add_faces, add_lines, draw_outline, draw_supports
from .text import BOXED, Labeller, set_title, short

_SHORTEST = 0.5  # of the longest arrow, so that a small load still shows
_CLEAR = {2: 0.15, 3: 0.5}  # of it, from an arrow's tail to its label: space foreshortens that
_COLOURS = {"nodal": ("C3", "teal"), "point": ("C4", "C5")}  # of forces, and of moments
_PRESSED = 150  # shells with an arrow: of more, an even choice has one
_REPEATS, _FEW = 2, 30  # labels of one value and kind, among more loads than so few


def plot_loads(
    model: Model, case: Name, at: Mapping[str, float] | None = None, ax: Any = None
) -> Any:
    """The loads of one case with their sizes, and with random variables at their means."""
    look_up(model._parts.cases, case, "load case")
    return draw_case(axes_for(ax, model.dim), Loads(Geometry(model, at), [case]), case)


def draw_case(ax: Any, loads: Loads, case: Name) -> Any:
    geometry = loads.geometry
    draw_outline(ax, geometry, "0.45")
    draw_supports(ax, geometry)
    arrows = Arrows(ax, loads)
    if geometry.dim == 3 and not has_scales(ax):
        arrows.add_axes()
    frame(ax, np.vstack([geometry.points, *arrows.tails]), geometry.labels)
    labeller = Labeller(ax)
    for tails, texts, colour in arrows.sizes:
        labeller.write(tails, texts, color=colour, bbox=BOXED)
    set_title(ax, f"Load case {short(case)}")
    legend_below(ax)
    return ax


class Arrows:
    """It draws the loads, and keeps where their arrows start and what could be written there."""

    def __init__(self, ax: Any, loads: Loads) -> None:
        self.ax, self.loads, self.geometry = ax, loads, (geometry := loads.geometry)
        self.tails: list[Floats] = []
        self.sizes: list[tuple[Floats, list[str], str]] = []
        edges = geometry.points[np.vstack([geometry.bars, geometry.links, geometry.faces[:, ::2]])]
        typical = float(np.median(np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1)))
        self.longest = float(np.clip(1.2 * typical, 0.05 * geometry.size, 0.1 * geometry.size))
        forces = np.vstack([loads.nodal.sizes, loads.on_members.sizes])[:, :3]
        largest = np.linalg.norm(forces, axis=1).max(initial=0)
        for kind, (places, sizes) in (("nodal", loads.nodal), ("point", loads.on_members)):
            colour, turning = _COLOURS[kind]
            self._moments(places, sizes[:, 3:], turning, f"{kind} moment", "moment")
            self._forces(
                places, sizes[:, : geometry.dim], colour, f"{kind} force", "force", largest
            )
        self._line_loads()
        self._pressures()
        places, moves = loads.prescribed
        self._forces(places, moves[:, : geometry.dim], "C2", "support movement", "length")
        self._moments(places, moves[:, 3:], "olive", "support rotation", "")
        self._temperatures()
        self._others()

    def add_axes(self) -> None:
        """Small ones beside a picture that has no scales, which would not tell x from y."""
        origin = self.geometry.points.min(axis=0) - self.longest * np.array([2, 1, 0])
        arrows = 0.8 * self.longest * np.eye(3)
        self._arrows(origin + arrows, arrows, "black")
        self.sizes.append((origin + 1.35 * arrows, [*"xyz"], "black"))

    def _forces(
        self, heads: Floats, loads: Floats, colour: str, name: str, kind: str, largest: float = 0
    ) -> None:
        sizes = np.linalg.norm(loads, axis=1)
        if (acts := sizes > 0).any():
            lengths = self.longest * np.maximum(sizes[acts] / max(largest, sizes.max()), _SHORTEST)
            arrows = loads[acts] * (lengths / sizes[acts])[:, None]
            self._arrows(heads[acts], arrows, colour)
            clear = _CLEAR[self.geometry.dim] * self.longest / lengths
            spots = heads[acts] - (1 + clear[:, None]) * arrows
            self._name(spots, sizes[acts], colour, name, kind)

    def _moments(self, places: Floats, loads: Floats, colour: str, name: str, kind: str) -> None:
        """In a plane a curved arrow; in space a vector with two heads, by the right-hand rule."""
        sizes = np.linalg.norm(loads, axis=1)
        if not (acts := sizes > 0).any():
            return
        places, sizes, axes = places[acts], sizes[acts], loads[acts] / sizes[acts, None]
        if self.geometry.dim == 3:
            arrows = 1.6 * self.longest * axes
            self._arrows(
                np.vstack([places + arrows, places + 0.8 * arrows]),
                np.vstack([arrows, 0.8 * arrows]),
                colour,
            )
            self.tails.append(places + arrows)
            self._name(places + 1.2 * arrows, sizes, colour, f"{name}, right-hand rule", kind)
            return
        style = {"ms": 22, "mew": 1.4, "mfc": "none", "ls": "", "color": colour, "zorder": 6}
        for sign, word in ((1, "anticlockwise"), (-1, "clockwise")):
            if (turns := axes[:, 2] == sign).any():
                self.ax.plot(*places[turns].T, marker=_curved_arrow(sign), **style)
                key = {**style, "marker": _curved_arrow(sign), "ms": 11, "mew": 1}
                beside = places[turns] + 0.045 * self.geometry.size
                self._name(beside, sizes[turns], colour, f"{name}, {word}", kind, **key)

    def _line_loads(self) -> None:
        if not (profiles := self.loads.profiles()):
            return
        sizes = [np.linalg.norm(loads, axis=1) for _, loads in profiles]
        peaks = np.array([size.max() for size in sizes])
        scales = 0.5 * self.longest * np.maximum(peaks / peaks.max(), _SHORTEST) / peaks
        heads = np.vstack([places for places, _ in profiles])
        shafts = [loads * scale for (_, loads), scale in zip(profiles, scales, strict=True)]
        rims = [places - shaft for (places, _), shaft in zip(profiles, shafts, strict=True)]
        shown = np.linalg.norm(np.vstack(shafts), axis=1) > 0.05 * self.longest
        self._arrows(heads[shown], np.vstack(shafts)[shown], "C1")
        add_lines(self.ax, rims, color="C1", linewidths=min(0.7, 8 / len(rims) ** 0.5))
        tops = [
            (rim - 0.4 * shaft)[size > 0.999 * size.max()].mean(axis=0)
            for rim, shaft, size in zip(rims, shafts, sizes, strict=True)
        ]
        self._name(np.array(tops), peaks, "C1", "line load", "line")

    def _pressures(self) -> None:
        geometry, pressures = self.geometry, self.loads.pressures
        if len(rows := np.flatnonzero(pressures)):
            corners = geometry.points[geometry.faces]
            add_faces(self.ax, corners[rows], facecolors="C9", alpha=0.2, zorder=0.6)
            rows = np.random.default_rng(0).permutation(rows)[:_PRESSED]
            normals = (
                geometry.normals[rows] / np.linalg.norm(geometry.normals[rows], axis=1)[:, None]
            )
            self._forces(
                corners[rows].mean(axis=1),
                -pressures[rows, None] * normals,
                "C0",
                "pressure",
                "stress",
            )

    def _temperatures(self) -> None:
        """A band for a change, and a line on the side that a gradient makes warmer."""
        geometry, table = self.geometry, self.loads.temperatures
        for sign, colour, word in ((1, "C3", "warmer"), (-1, "C0", "cooler")):
            if len(rows := np.flatnonzero(sign * table[:, 0] > 0)):
                add_lines(
                    self.ax, geometry.lines[rows], color=colour, linewidths=12, alpha=0.25, zorder=1
                )
                middles = geometry.lines[rows].mean(axis=1)
                self._name(
                    middles, table[rows, 0], colour, f"temperature, {word}", "", lw=6, alpha=0.25
                )
        if len(rows := np.flatnonzero(table[:, 1:].any(axis=1))):
            rises = np.einsum(
                "nk,nkd->nd", table[rows, 1:], geometry.axes[rows, 1:, : geometry.dim]
            )
            sizes = np.linalg.norm(rises, axis=1)
            sides = geometry.lines[rows] + (0.02 * geometry.size * rises / sizes[:, None])[:, None]
            add_lines(self.ax, sides, color="C6", linewidths=1.5, linestyles="dashed")
            spots = 0.75 * sides[:, 0] + 0.25 * sides[:, 1]
            self._name(spots, sizes, "C6", "warmer side of a gradient", "", ls="dashed")

    def _others(self) -> None:
        geometry = self.geometry
        if names := self.loads.on_own_elements:
            nodes = (
                [geometry.index[x] for x in geometry.parts.elements[name].nodes] for name in names
            )
            middles = np.array([geometry.points[rows].mean(axis=0) for rows in nodes])
            self.ax.plot(*middles.T, "X", color="C5", zorder=6, label="element load")
        if gravity := self.loads.gravity:
            corner, down = geometry.points.max(axis=0), -np.eye(geometry.dim)[-1:]
            corner[0] += 0.6 * self.longest
            self._forces(
                corner + self.longest * down,
                gravity * down,
                "0.3",
                "self-weight, by gravity",
                "acceleration",
            )

    def _arrows(self, heads: Floats, arrows: Floats, colour: str) -> None:
        weight = float(np.clip(6 / len(heads) ** 0.5, 0.4, 1.5))
        flat = {"angles": "xy", "scale_units": "xy", "scale": 1, "units": "inches"}
        style: dict[str, Any] = flat | {"width": 0.013 * weight}
        if self.ax.name == "3d":
            style = {"arrow_length_ratio": 0.3, "linewidth": weight}
        self.ax.quiver(*(heads - arrows).T, *arrows.T, color=colour, zorder=6, **style)
        self.tails.append(heads - arrows)

    def _name(
        self, spots: Floats, sizes: Floats, colour: str, name: str, kind: str, **key: Any
    ) -> None:
        add_to_legend(self.ax, self.geometry.labels.title(name, kind), **{"color": colour} | key)
        rows: dict[str, list[int]] = {}
        for row in np.argsort(-np.abs(sizes), kind="stable").tolist():
            rows.setdefault(rounded(sizes[row], 3), []).append(row)
        few = {
            text: x if len(sizes) <= _FEW else x[:: -(-len(x) // _REPEATS)]
            for text, x in rows.items()
        }
        texts = [text for text, x in few.items() for _ in x]
        self.sizes.append((spots[[row for x in few.values() for row in x]], texts, colour))


def _curved_arrow(sign: int) -> Path:
    """Three quarters of a circle, anticlockwise for a positive sign."""
    turn = np.radians(np.linspace(-50, 220, 28))
    arc = np.column_stack([np.cos(turn), np.sin(turn)])
    head = arc[-1] + np.array([[-0.55, 0.2], [0.0, 0.0], [0.05, 0.6]])
    codes = [Path.MOVETO, *[Path.LINETO] * 27, Path.MOVETO, Path.LINETO, Path.LINETO]
    return Path(np.vstack([arc, head]) * [sign, 1], codes)
