"""Members and shells coloured by how safe they are."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.ticker import MaxNLocator

from betaframe.fem.parts import Name
from betaframe.optimize import Problem, Result

from ..study import Geometry, Study
from .axes import axes_for, colour_bar, frame
from .colours import SAFETY, USAGE, beta_range
from .drawing import add_contours, add_members, draw_outline, draw_supports, line_width
from .response import draw_over_contours
from .text import BOXED, Labeller, set_title

_LABELLED, _WORST = 40, 12  # of more members than this, only so many have their values written


def plot_member_betas(problem: Problem, result: Result, ax: Any = None) -> Any:
    """Each member and shell coloured by the least beta among the constraints on its own forces."""
    study = Study(problem, result)
    if not study.member_betas:
        raise ValueError(
            "No constraint on a beta uses the forces of one member, as its stress does."
        )
    return draw_betas(axes_for(ax, study.drawn.dim), study)


def draw_betas(ax: Any, study: Study) -> Any:
    rated = study.member_betas
    betas = {name: x.result.beta or 0.0 for name, x in rated.items()}
    texts = {name: f"{'>' * x.result.beta_is_bound}{betas[name]:.1f}" for name, x in rated.items()}
    low, high = beta_range(rated.values())
    coloured = _draw(ax, study.drawn, betas, texts, np.fmin, SAFETY, Normalize(low, high))
    beyond = min(betas.values()) < low, max(betas.values()) > high
    colour_bar(ax, coloured, "beta", extend=_extension(*beyond), **_in_tenths())
    set_title(ax, f"Least beta of each {_noun(study.drawn, betas)}")
    return ax


def draw_utilizations(ax: Any, study: Study) -> Any:
    rated = study.member_utilizations
    ratios = {name: x.utilization or 0.0 for name, x in rated.items()}
    texts = {name: f"{ratio:.2f}" for name, ratio in ratios.items()}
    coloured = _draw(ax, study.drawn, ratios, texts, np.fmax, USAGE, Normalize(0, 1.001))
    extension = _extension(False, max(ratios.values()) > 1.001)
    colour_bar(ax, coloured, study.utilization_title, extend=extension, **_in_tenths())
    set_title(ax, f"Greatest utilization of each {_noun(study.drawn, ratios)}")
    return ax


def _draw(
    ax: Any,
    geometry: Geometry,
    values: Mapping[Name, float],
    texts: Mapping[Name, str],
    worse: Any,
    colours: Any,
    scale: Normalize,
) -> Any:
    """`values` has the worst first. A contour takes at each node the `worse` of its shells."""
    of_faces = np.array([values.get(name) for name in geometry.face_names], float)
    of_members = np.array([values.get(name) for name in geometry.rows], float)
    if np.isnan(of_faces).all():
        draw_outline(ax, geometry)
        draw_supports(ax, geometry)
    else:
        at_nodes = np.full(len(geometry.points), np.nan)
        worse.at(at_nodes, geometry.faces, of_faces[:, None])
        corners = np.where(np.isnan(of_faces)[:, None], np.nan, at_nodes[geometry.faces])
        bands = BoundaryNorm(np.linspace(scale.vmin or 0, scale.vmax or 1, 11), 256)
        faces = geometry.points[geometry.faces]
        coloured = add_contours(ax, faces, corners, cmap=colours, norm=bands)
        draw_over_contours(ax, geometry)
    if np.isnan(of_faces).all() or not np.isnan(of_members).all():
        style = {"array": of_members, "cmap": colours, "norm": scale}
        coloured = add_members(ax, geometry, geometry.lines, 1.5 * line_width(geometry), **style)
    frame(ax, geometry.points, geometry.labels)
    shown = [name for name in values if name in geometry.rows]
    shown = shown if len(shown) <= _LABELLED else shown[:_WORST]
    places = geometry.along([geometry.rows[name] for name in shown], np.full(len(shown), 0.42))
    Labeller(ax).write(places, [texts[name] for name in shown], bbox=BOXED)
    return coloured


def _in_tenths() -> dict[str, Any]:
    """A tick at 0.25 would read as 0.2."""
    return {"ticks": MaxNLocator(6, steps=[1, 2, 5, 10]), "format": "%.1f"}


def _extension(below: bool, above: bool) -> str:
    return ("neither", "min", "max", "both")[below + 2 * above]


def _noun(geometry: Geometry, values: Mapping[Name, float]) -> str:
    nouns = ["member"] * bool(geometry.members) + ["shell"] * bool(geometry.is_shell.any())
    is_whole = len(values) >= len(geometry.members) + geometry.is_shell.sum()
    return " and ".join(nouns or ["element"]) + " (grey: no limit)" * (not is_whole)
