"""The line cells of a mesh, read by meshio."""

import importlib
from pathlib import Path
from typing import Any

import numpy as np

from .draft import Bar, Draft, join
from .text import checked_size
from .vtu_size import check_unpacked_size

# The formats whose lines and groups come through whole, and meshio's module for each.
FORMATS = {".msh": "gmsh", ".vtu": "vtu", ".vtk": "vtk", ".mesh": "medit"}
_TAGS = ("gmsh:physical", "medit:ref", "group")
_BOOKKEEPING = ("gmsh:geometrical", "gmsh:dim_tags", "gmsh:bounding_entities")
MAX_ITEMS = 2_000_000  # each takes some hundred bytes in a model, and far fewer in a file


def read_mesh(path: Path) -> Draft:
    """Nodes and members are numbered from 1 in the order of the file."""
    checked_size(path)
    # The format's own reader, since meshio.read ends the program on a bad file.
    reader = importlib.import_module(f"meshio.{FORMATS[path.suffix.lower()]}")
    try:
        if path.suffix.lower() == ".vtu":
            check_unpacked_size(path)
        mesh = reader.read(str(path))
    except (Exception, SystemExit) as error:
        cause = str(error) or "it is not laid out as that format is."
        raise ValueError(f"{path} cannot be read as a {path.suffix} mesh: {cause}") from None
    cells = sum(len(block.data) for block in mesh.cells if block.type in ("line", "vertex"))
    if max(len(mesh.points), cells) > MAX_ITEMS:
        raise ValueError(f"{path}: a mesh is limited to {MAX_ITEMS:,} points and as many lines.")
    points = np.zeros((len(mesh.points), 3))
    if len(points):
        points[:, : mesh.points.shape[1]] = mesh.points
    draft = Draft(dim=3 if points[:, 2].any() else 2, nodes=dict(enumerate(points.tolist(), 1)))
    numbers: dict[tuple[int, int], int] = {}
    lines = 0
    for index, block in enumerate(mesh.cells):
        if block.type == "line":
            # Gmsh's format 2 repeats a line for each group that it is in.
            ends = [(i, j) for i, j in (block.data + 1).tolist()]
            names = np.array([numbers.setdefault(pair, len(numbers) + 1) for pair in ends], int)
            lines += len(ends)
            groups = draft.groups
        elif block.type == "vertex":
            names, groups = block.data.ravel() + 1, draft.node_groups
        else:
            draft.unread.append(f"{block.type} cells ({len(block.data)}×)")
            continue
        for group, rows in _groups(mesh, index, block.dim).items():
            join(groups, group, names[rows].tolist())
    draft.bars = {k: Bar(f"{path.name}, member {k}", *ends, None) for ends, k in numbers.items()}
    if lines > len(numbers):
        draft.unread.append(f"repeats of a line, except for their groups ({lines - len(numbers)}×)")
    fields = [("cell", key) for key in mesh.cell_data if key not in _TAGS + _BOOKKEEPING]
    fields += [
        ("point", key)
        for key, values in mesh.point_data.items()
        if key not in _BOOKKEEPING and np.any(values)
    ]
    draft.unread += [f"the {kind} data {key!r}" for kind, key in fields]
    draft.drop_loose_nodes()
    return draft


def _groups(mesh: Any, block: int, dim: int) -> dict[str, Any]:
    """The rows of a block of cells in each group. A tag without a name goes by its number."""
    named = {
        (int(value[0]), int(value[1])): name
        for name, value in mesh.field_data.items()
        if np.shape(value) == (2,) and "gmsh:physical" in mesh.cell_data
    }
    groups = {}
    for key in (key for key in _TAGS if key in mesh.cell_data):
        tags = np.ravel(mesh.cell_data[key][block])
        for tag in np.unique(tags).tolist():
            if tag or key == "group":
                groups[named.get((tag, dim), f"{tag:.15g}")] = np.flatnonzero(tags == tag)
    for name, blocks in mesh.cell_sets.items():  # a curve may be in several physical groups
        if name not in _BOOKKEEPING and blocks[block] is not None and len(blocks[block]):
            groups[name] = np.asarray(blocks[block], int)
    return groups
