"""How a structure moves and what its members carry."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import Normalize

from betaframe.fem import Static
from betaframe.fem.parts import DOFS
from betaframe.sensitivity.arrays import Floats

from ..study import model_of
from .axes import SHADES, axes_for, colour_bar, frame
from .boundary import draw_supports
from .drawing import RIGID, Drawing, add_faces, add_lines

_CURVED = 600  # among more beams than this, the curve of each cannot be seen
_STATIONS, _FEW_STATIONS = 17, 3  # along a member, for up to so many beams and for more
_BESIDE = 1e-9  # of a member's length: just before a load, where a force has not yet jumped
# The method of Static, its axis, the local axis along which it is drawn, and its title.
_FORCES = {
    "N": ("axial_force", (), 1, "Axial force N, tension positive"),
    "V": ("shear", ("y",), 1, "Shear force V"),
    "M": ("moment", ("z",), 1, "Bending moment M, drawn on the tension side"),
    "Vz": ("shear", ("z",), 2, "Shear force Vz"),
    "My": ("moment", ("y",), 2, "Bending moment My, drawn on the tension side"),
    "T": ("torque", (), 1, "Torque T"),
}


def plot_deformed(
    static: Static,
    at: Mapping[str, float] | None = None,
    ax: Any = None,
    scale: float | None = None,
) -> Any:
    """The displacements times `scale`, which by default makes them easy to see."""
    drawing = Drawing(model_of(static._analysis), at)
    ax, moves = axes_for(ax, drawing.model.dim), node_moves(static, drawing)
    members = drawing.model.members.values()
    curves = [np.column_stack([(0, 1), moves[ends]]) for ends in drawing.bars]
    if len(beams := [(k, m) for k, m in enumerate(members) if m.is_beam]) <= _CURVED:
        directions, stations, points = DOFS[: drawing.model.dim], [], []
        for _, member in beams:
            # A random field fixes the deflection only at the nodes of a beam's elements.
            exact = member.material.E is member.material.modulus
            steps = 16 if member.name in static._mesh.detailed else 8
            stations.append(np.linspace(0, 1, 1 + (steps if exact else member.divisions)))
            points += [
                static.deflection(member.name, d, x) for x in stations[-1] for d in directions
            ]
        values = drawing.numbers(points).reshape(-1, len(directions))
        parts = np.split(values, np.cumsum([len(along) for along in stations]).astype(int))
        for (k, _), along, part in zip(beams, stations, parts, strict=False):
            curves[k] = np.column_stack([along, part])
    largest = np.linalg.norm(np.vstack([moves, *(curve[:, 1:] for curve in curves)]), axis=1).max()
    if scale is None:
        scale = max(float(f"{0.06 * drawing.size / largest:.1g}"), 1.0) if largest else 1.0
    draw_moved(ax, drawing, moves, curves, scale, "displacement")
    ax.set_title(f"Deformed shape × {scale:g}: largest displacement {largest:.4g}")
    return ax


def plot_forces(
    static: Static, force: str = "M", at: Mapping[str, float] | None = None, ax: Any = None
) -> Any:
    """The diagram of "N", "V" or "M" along every member; in 3D also of "Vz", "My" or "T".

    The axial force in a truss is shown by the colour and width of its bars.
    """
    if force not in _FORCES:
        raise ValueError(f"There is no force {force!r}. Use one of: {', '.join(_FORCES)}.")
    method, axis, side, title = _FORCES[force]
    drawing = Drawing(model_of(static._analysis), at)
    ax, members = axes_for(ax, drawing.model.dim), drawing.model.members
    if not members:
        raise ValueError("The model has no bars or beams, and so no force diagrams.")
    is_truss = force == "N" and not any(member.is_beam for member in members.values())
    along = _stations(static, drawing)
    is_truss &= along.shape[1] in (_STATIONS, _FEW_STATIONS)  # no load makes a bar's force jump
    along = np.full((len(members), 1), 0.5) if is_truss else along
    places = ((m, x) for m, row in zip(members, along.tolist(), strict=True) for x in row)
    values = drawing.numbers([getattr(static, method)(m, x, *axis) for m, x in places])
    values, lines = values.reshape(len(members), -1), drawing.lines
    most = float(np.abs(values).max()) or 1.0
    style = {"cmap": "coolwarm_r", "norm": Normalize(-most, most)}
    if is_truss:
        drawing.outline(ax, colour="0.5")
        widths = drawing.width * (0.4 + 2 * np.abs(values[:, 0]) / most)
        coloured = add_lines(ax, lines, array=values[:, 0], linewidths=widths, **style)
        tips = lines
    else:
        lengths = np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1)
        height = min(0.12 * drawing.size, 0.35 * float(np.median(lengths)))
        height = max(height, drawing.size * min(0.04, 0.7 / len(members) ** 0.5))
        across = (
            _local_axis(static, drawing, side) * (-height if method == "moment" else height) / most
        )
        feet = lines[:, :1] + along[..., None] * (lines[:, 1:] - lines[:, :1])
        tips = feet + values[..., None] * across[:, None]
        strips = np.stack([feet[:, :-1], feet[:, 1:], tips[:, 1:], tips[:, :-1]], axis=2)
        means = (values[:, 1:] + values[:, :-1]).ravel() / 2
        strips = strips.reshape(-1, 4, lines.shape[2])
        coloured = add_faces(ax, strips, array=means, linewidths=0, antialiased=False, **style)
        rims = np.concatenate([feet[:, :1], tips, feet[:, -1:]], axis=1)
        add_lines(ax, rims, color="0.35", linewidths=0.2 * drawing.width)
        drawing.outline(ax, colour="0.1")
    worst = np.abs(values).argmax(axis=1)
    extremes, spots = (table[np.arange(len(values)), worst] for table in (values, along))
    spots = np.clip(spots, 0.2, 0.8)
    spots[np.ptp(values, axis=1) < 0.02 * most] = 0.42
    drawing.label(ax, [_figure(x) if abs(x) > 1e-3 * most else "" for x in extremes], spots)
    draw_supports(ax, drawing)
    frame(ax, np.vstack([drawing.points, *tips]))
    colour_bar(ax, coloured, method.replace("_", " "))
    low, high = (_figure(x if abs(x) > 1e-9 * most else 0) for x in (values.min(), values.max()))
    ax.set_title(f"{title}: {low} to {high}")
    return ax


def node_moves(static: Static, drawing: Drawing) -> Floats:
    """(nodes, dim). A direction in which no element moves a node has no displacement."""
    dim, mesh = drawing.model.dim, static._mesh
    rows = (mesh.index[node] for node in drawing.model.nodes)
    moves = [static._analysis.motion(row, k) for row in rows for k in range(dim)]
    return drawing.numbers(moves).reshape(-1, dim)


def draw_moved(
    ax: Any, drawing: Drawing, moves: Floats, curves: Sequence[Floats], scale: float, label: str
) -> None:
    """The model in grey, and moved in colour. A member's curve has rows (at, ux, uy[, uz])."""
    pieces, amounts = [], []
    arms = []
    for (start, end), nodes, curve in zip(drawing.lines, drawing.bars, curves, strict=True):
        line = start + curve[:, :1] * (end - start) + scale * curve[:, 1:]
        arms.append(np.stack([(drawing.points[nodes] + scale * moves[nodes]), line[[0, -1]]], 1))
        pieces.append(np.stack([line[:-1], line[1:]], axis=1))
        amounts.append(curve[:-1, 1:] + curve[1:, 1:])
    moved, distances = drawing.points + scale * moves, np.linalg.norm(moves, axis=1)
    pieces.append(moved[drawing.links])
    amounts.append(moves[drawing.links].sum(axis=1))
    amount, lines = np.linalg.norm(np.vstack(amounts), axis=1) / 2, np.vstack(pieces)
    style = {"cmap": SHADES, "norm": Normalize(0, max(amount.max(initial=0), distances.max()) or 1)}
    drawing.outline(ax)
    if drawing.has_arm.any():
        add_lines(ax, np.array(arms)[drawing.has_arm], **RIGID)
    if len(lines):
        widths = drawing.width * (0.6 + amount / (amount.max() or 1))
        coloured = add_lines(ax, lines, array=amount, linewidths=widths, **style)
    if len(drawing.faces):
        means = distances[drawing.faces].mean(axis=1)
        coloured = add_faces(ax, moved[drawing.faces], array=means, **style)
    draw_supports(ax, drawing)
    frame(ax, np.vstack([drawing.points, moved, lines.reshape(-1, moves.shape[1])]))
    colour_bar(ax, coloured, label)


def _stations(static: Static, drawing: Drawing) -> Floats:
    """(members, stations): evenly spaced, and on both sides of every kink or jump."""
    members = drawing.model.members.values()
    even = np.linspace(0, 1, _STATIONS if len(members) <= _CURVED else _FEW_STATIONS)
    breaks = [static._along.breakpoints(member) for member in members]
    most = max(map(len, breaks))
    places = drawing.numbers([x for row in breaks for x in (*row, *[0.0] * (most - len(row)))])
    places = places.reshape(len(members), most)
    stations = np.hstack([np.tile(even, (len(members), 1)), places - _BESIDE, places])
    return np.sort(stations.clip(0, 1))


def _local_axis(static: Static, drawing: Drawing, side: int) -> Floats:
    """(members, dim): local y for `side` 1, and local z for 2."""
    mesh, members, dim = static._mesh, drawing.model.members.values(), drawing.model.dim
    spans = np.pad(drawing.lines[:, 1] - drawing.lines[:, 0], ((0, 0), (0, 3 - dim)))
    z = np.cross(spans, [mesh.up[member.name] for member in members])
    y = np.cross(z, spans)
    y, z = (axis / np.linalg.norm(axis, axis=1, keepdims=True) for axis in (y, z))
    turn = drawing.numbers([mesh.roll(member) for member in members])[:, None]
    turn += np.pi / 2 * (side - 1)
    return np.asarray(y * np.cos(turn) + z * np.sin(turn))[:, :dim]


def _figure(value: float) -> str:
    """Three digits, and an exponent that is a multiple of three."""
    rounded = float(f"{value:.3g}")
    power = 3 * int(np.log10(abs(rounded) or 1) // 3)
    return f"{rounded:g}" if -3 <= power <= 0 else f"{rounded / 10.0**power:.3g}e{power}"
