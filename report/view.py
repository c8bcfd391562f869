"""The structure in 3D, as one HTML file that holds plotly.js. Its script builds the solids."""

import json
from collections.abc import Mapping
from importlib import resources
from typing import Any

import numpy as np
from matplotlib.colors import Colormap, to_hex

from betaframe.fem import Box, ISection, Rectangle, Section, Tube
from betaframe.fem.parts import Name
from betaframe.sensitivity.arrays import Floats

from .outcome import beta, ratio
from .plots import SAFETY, SHADES, USAGE, beta_range, mode_title, section_colours
from .study import Geometry, Motion, Study, mode_shape, rounded
from .templating import rendered

_SHAPES = 4  # combinations, and as many modes
_CURVED, _STEPS = 600, 8  # among more members each is straight; else it has so many pieces
_SIDES = 12  # of a tube
_DIGITS = 1e-5  # of the structure's size: finer coordinates would only fill the file
_CORNERS = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)]) / 2
_KEYS = "height", "width", "diameter", "thickness", "web_thickness", "flange_thickness", "A"


def view(study: Study, title: str) -> bytes:
    geometry = study.drawn
    names = [*geometry.rows, *geometry.face_names]
    sections = [*geometry.section_names, *_thicknesses(geometry)]
    distinct = {x: k for k, x in enumerate(geometry.listing.section_names)}
    sizes = geometry.listing.numbers([getattr(x, key, None) for key in _KEYS] for x in distinct)
    steps = _STEPS if len(geometry.members) <= _CURVED else 1
    supported = [geometry.index[node] for node in geometry.parts.supported_nodes()]
    data = {
        "nodes": _packed(geometry, geometry.points),
        "supports": supported if len(supported) < len(geometry.points) else [],
        "links": geometry.links.tolist(),
        "faces": geometry.faces.tolist(),
        "ends": _packed(geometry, geometry.lines),
        "axes": _upright(geometry, geometry.axes[:, 1:]).round(4).ravel().tolist(),
        "outlines": [_outline(x, *row) for x, row in zip(distinct, sizes, strict=True)],
        "outline": [distinct[member.section] for member in geometry.members],
        "steps": steps,
        "texts": _texts(study, names, sections),
        "colourings": _colourings(study, names, sections),
        "shapes": [
            {"title": name, "factor": factor, **_moves(geometry, motion, factor, steps)}
            for name, motion, factor in _shapes(study)
        ],
        "axisTitles": [
            study.labels.title(x, "length") for x in ("xyz" if geometry.dim == 3 else "xzy")
        ],
    }
    library = resources.files("plotly").joinpath("package_data/plotly.min.js").read_bytes()
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    has_squares = any(type(x) not in (ISection, Box, Tube, Rectangle) for x in distinct)
    page = rendered(
        "view.html",
        title=title,
        data=text,
        has_randoms=bool(study.randoms),
        has_squares=has_squares,
    )
    return page.replace(b"<script></script>", b"<script>" + library + b"</script>", 1)


def _shapes(study: Study) -> list[tuple[str, Motion, float | None]]:
    """A mode has no size, and so no factor."""
    geometry = study.drawn
    shown = dict.fromkeys(filter(None, [study.moving, *study.governing_combinations]))
    motions = [(x.title, study.motion(x)) for x in list(shown)[:_SHAPES]]
    return [
        *((name, motion, motion.scale(geometry)) for name, motion in motions),
        *((mode_title(x), mode_shape(geometry, x), None) for x in study.modes[:_SHAPES]),
    ]


def _moves(geometry: Geometry, motion: Motion, factor: float | None, steps: int) -> dict[str, Any]:
    """Magnified, at the nodes and at even stations along each member."""
    factor, along = factor or 0.06 * geometry.size, np.linspace(0, 1, steps + 1)
    curves = [
        curve[[0, -1], 1:]
        if steps == 1
        else np.transpose([np.interp(along, curve[:, 0], x) for x in curve.T[1:]])
        for curve in motion.curves
    ]
    stations = np.reshape(curves, (-1, geometry.dim))
    return {
        "nodes": _packed(geometry, factor * motion.nodes),
        "stations": _packed(geometry, factor * stations),
    }


def _texts(study: Study, names: list[Name], sections: list[str]) -> list[list[str]]:
    """The lines that hovering shows."""
    texts = []
    for name, section in zip(names, sections, strict=True):
        lines = [str(name), section]
        if group := study.group_of.get(name):
            lines.append(f"group {group.name}")
        if rating := study.member_utilizations.get(name):
            lines.append(
                f"{study.utilization_title} {ratio(rating.utilization)}: {rating.result.name}"
            )
        if rating := study.member_betas.get(name):
            lines.append(f"beta {beta(rating.result)}: {rating.result.name}")
        texts.append(lines)
    return texts


def _colourings(study: Study, names: list[Name], sections: list[str]) -> list[dict[str, Any]]:
    """Each has a palette with its labels, and a place in it for every member and face."""
    geometry = study.drawn
    sizes = np.nan_to_num(np.append(geometry.areas, geometry.of_faces("thickness")))
    if colours := section_colours(sections, sizes):
        places = {name: k for k, name in enumerate(colours)}
        found = [_palette("section", colours, [places[name] for name in sections])]
    else:
        kind = "area" if geometry.members else "length"
        title = study.labels.title(
            f"section, by its {'area' if geometry.members else 'thickness'}", kind
        )
        kept = len(geometry.members) or len(names)
        values = dict(zip(names[:kept], sizes.tolist(), strict=False))
        found = [_bands(title, names, values, SHADES, min(values.values()), max(values.values()))]
    if rated := study.member_utilizations:
        values = {name: x.utilization or 0.0 for name, x in rated.items()}
        found.append(_bands(study.utilization_title, names, values, USAGE, 0.0, 1.0))
    if rated := study.member_betas:
        values = {name: x.result.beta or 0.0 for name, x in rated.items()}
        found.append(_bands("beta", names, values, SAFETY, *beta_range(rated.values())))
    return found


def _bands(
    title: str,
    names: list[Name],
    values: Mapping[Name, float],
    shades: Colormap,
    low: float,
    high: float,
) -> dict[str, Any]:
    """Ten between `low` and `high`, and one beyond each if it is needed."""
    edges, slack = np.linspace(low, high, 11), 1e-3 * (high - low)
    texts = [rounded(x, 3) for x in edges.tolist()]
    labels = [f"below {texts[0]}", *map("{} to {}".format, texts, texts[1:]), f"above {texts[-1]}"]
    colours = [*map(to_hex, shades(np.r_[-1, np.linspace(0, 1, 10), 2])), "#cccccc"]
    edges[[0, -1]] += -slack, slack
    numbers = np.array([values.get(name) for name in names], float)
    places = np.where(np.isnan(numbers), 12, np.searchsorted(edges, numbers))
    kept = sorted({*range(1, 11), *places.tolist()})
    palette = [([*labels, "no value"][k], colours[k]) for k in kept]
    return {"title": title, "palette": palette, "places": np.searchsorted(kept, places).tolist()}


def _palette(title: str, colours: Mapping[str, str], places: list[int]) -> dict[str, Any]:
    return {"title": title, "palette": list(colours.items()), "places": places}


def _thicknesses(geometry: Geometry) -> list[str]:
    return [
        "element" if np.isnan(t) else f"shell, {geometry.labels.amount(t, 'length', 3)} thick"
        for t in geometry.of_faces("thickness").tolist()
    ]


def _outline(section: Section, *sizes: Any) -> dict[str, Any]:
    """Points (y, z), their loops that make walls, and the quadrilaterals that close an end."""
    h, b, d, t, tw, tf, area = sizes
    if isinstance(section, ISection):
        half = np.array([(h, b), (h - 2 * tf, b), (h - 2 * tf, tw)]) / 2
        side = np.vstack([half, half[::-1] * [-1, 1]])
        points, loops = np.vstack([side, side[::-1] * [1, -1]]), [12]
        caps = [[0, 1, 10, 11], [2, 3, 8, 9], [4, 5, 6, 7]]
    elif isinstance(section, Box | Tube):
        turn = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)
        circle = np.column_stack([np.cos(turn), np.sin(turn)]) / 2
        unit, size = (
            (circle, np.array([d, d]))
            if isinstance(section, Tube)
            else (_CORNERS, np.array([h, b]))
        )
        points, n = np.vstack([unit * size, unit * (size - 2 * t)]), len(unit)
        loops, caps = [n, n], [[k, (k + 1) % n, n + (k + 1) % n, n + k] for k in range(n)]
    else:
        points = _CORNERS * ((h, b) if isinstance(section, Rectangle) else area**0.5)
        loops, caps = [4], [[0, 1, 2, 3]]
    return {
        "points": [[float(f"{x:.4g}") for x in p] for p in points.tolist()],
        "loops": loops,
        "caps": caps,
    }


def _upright(geometry: Geometry, vectors: Floats) -> Floats:
    """(..., 3) with z upward, also for a plane model."""
    return vectors if geometry.dim == 3 else np.asarray(vectors[..., [0, 2, 1]] * [1, -1, 1])


def _packed(geometry: Geometry, points: Floats) -> list[float]:
    places = -int(np.floor(np.log10(_DIGITS * geometry.size)))
    found: list[float] = (
        _upright(geometry, geometry.in_space(points)).round(places).ravel().tolist()
    )
    return found
