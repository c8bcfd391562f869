"""One member's force diagrams, as coordinates for the page to draw in SVG."""

from typing import NamedTuple

import numpy as np

from betaframe.sensitivity.arrays import Floats

from .study import FORCES, Study, Working, rounded_alike

_WIDTH, _HEIGHT = 170, 44  # of a diagram, in the units of its SVG
_CLEAR = 0.2  # of the length: a peak that is nearer to an end has no room for its value
# In space. A code's My is about the strong axis, and the model's about the weak one.
_IN_SPACE = {"V": "V strong", "M": "M strong", "Vz": "V weak", "My": "M weak"}


class Sketch(NamedTuple):
    """`axis` is the height of the member, and `values` are (x, y, anchor, text)."""

    title: str
    axis: float
    diagram: str
    envelope: str
    values: list[tuple[float, float, str, str]]


def sketches(study: Study, working: Working) -> list[Sketch]:
    """The envelope is at the means, so it does not go with a check at design values."""
    if (own := working.forces) is None:
        return []
    every = None
    if not working.point and len(study.for_strength) > 1:
        every = study.forces.of(row=int(own.rows[0]))
    found = []
    for name, force in FORCES.items():
        values, down = own.values[name][0], 1 if force.kind == "moment" and name != "T" else -1
        band = np.zeros((2, 0)) if every is None else _around(every.along, every.values[name])
        if not (values.any() or band[1].any()):
            continue
        heights = down * np.concatenate([[0.0], values, band[1]])
        top, scale = heights.min(), _HEIGHT / np.ptp(heights)
        x, y = own.along * _WIDTH, (down * values - top) * scale
        axis = -top * scale
        marks = {0: "start", len(values) - 1: "end"} if np.ptp(values) else {}
        for signed in (values, -values):
            peak = int(signed.argmax())
            is_beyond = signed[peak] > 1.001 * signed[[0, -1]].max(initial=0)
            if marks and is_beyond and _CLEAR < own.along[peak] < 1 - _CLEAR:
                marks[peak] = "middle"
        marks = marks or {len(values) // 2: "middle"}
        figures = rounded_alike(values)
        texts = [
            (round(x[k], 1), round(y[k] + (10 if y[k] > axis else -3), 1), anchor, figures[k])
            for k, anchor in marks.items()
        ]
        diagram = _points(np.r_[0, x, _WIDTH], np.r_[axis, y, axis])
        envelope = _points(band[0] * _WIDTH, (down * band[1] - top) * scale)
        by_code = working.rating.check and study.drawn.dim == 3
        title = study.labels.title(_IN_SPACE.get(name, name) if by_code else name, force.kind)
        found.append(Sketch(title, round(axis, 1), diagram, envelope, texts))
    return found


def _around(along: Floats, table: Floats) -> Floats:
    """(2, points): out along the greatest values, and back along the least."""
    high, low = table.max(axis=0).clip(min=0), table.min(axis=0).clip(max=0)
    return np.array([np.r_[along, along[::-1]], np.r_[high, low[::-1]]])


def _points(x: Floats, y: Floats) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x.tolist(), y.tolist(), strict=True))
