"""A model as a VTU file for ParaView."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from betaframe.fem import Static
from betaframe.fem.parts import Name
from betaframe.sensitivity import DomainError
from betaframe.sensitivity.output import errors_naming

from .plots import Drawing, node_moves


def vtu(drawing: Drawing, static: Static | None, betas: Mapping[Name, float | None]) -> bytes:
    """Members come first, in the model's order. A value that does not apply is NaN."""
    import meshio

    members, faces = drawing.model.members, drawing.faces
    pad = (0, 0), (0, 3 - drawing.model.dim)
    on_members, on_points = {"area": drawing.areas}, {}
    if betas:
        on_members["beta"] = np.array([betas.get(name) for name in members], float)
    if static is not None:
        try:
            on_points["displacement"] = np.pad(node_moves(static, drawing), pad)
            on_members["axial_force"] = drawing.numbers([static.axial_force(m) for m in members])
        except DomainError:  # a nonlinear analysis may fail at the means
            on_points = {}
    triangle = faces[:, 2] == faces[:, 3]
    blocks = [
        ("line", drawing.bars, on_members),
        ("line", drawing.links, {}),
        ("triangle", faces[triangle, :3], {"thickness": drawing.thicknesses[triangle]}),
        ("quad", faces[~triangle], {"thickness": drawing.thicknesses[~triangle]}),
    ]
    blocks = [block for block in blocks if len(block[1])]
    data = {
        key: [values.get(key, np.full(len(cells), np.nan)) for _, cells, values in blocks]
        for key in dict.fromkeys(key for _, _, values in blocks for key in values)
    }
    cells = [(kind, rows) for kind, rows, _ in blocks]
    mesh = meshio.Mesh(np.pad(drawing.points, pad), cells, on_points, data)
    with tempfile.TemporaryDirectory() as folder:  # meshio writes only to a path
        with errors_naming(path := Path(folder, "model.vtu")):
            meshio.vtu.write(path, mesh)
        return path.read_bytes()
