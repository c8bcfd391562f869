"""Tables of nodes, members, supports and loads: CSV files in a folder, or one workbook."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from scipy.spatial.transform import Rotation

from ..checks import some
from ..model import Model
from ..parts import DOFS, FORCES, Name
from .draft import Bar, Draft, join
from .slips import table_findings
from .table_loads import COMBINATIONS, LINE, LINE_ENDS, LOADS, SHARES, read_combinations, read_load
from .tables import Layout, Row, Table, plain_word, read_csv
from .workbook import read_sheets

SUFFIXES = (".csv", ".tsv", ".txt")

_ACROSS = ("fz", "qz", "qz_end", "mx", "my", "floor_load")  # the loads of a grillage
_NODE, _MEMBER = LOADS.columns["node"], LOADS.columns["member"]
_VECTORS = {key: [f"{key}_{axis}" for axis in "xyz"] for key in ("offset_i", "offset_j", "up")}
_SPRINGS = {end: {dof: f"spring_{end}_{dof}" for dof in DOFS} for end in "ij"}
_DETAILS = [*itertools.chain(*_VECTORS.values(), *(x.values() for x in _SPRINGS.values()))]
_INCLINE = ("support_angle", "support_slope")
_TIES = {"diaphragm": Model.diaphragm, "rigid_body": Model.rigid}
_LAYOUTS = {
    "nodes": Layout(
        {
            "node": ("name", "id", *_NODE),
            "group": ("groups",),
            **dict.fromkeys(("x", "y", "z", *_TIES), ()),
        },
        required=("node", "x", "y"),
        numbers=("x", "y", "z"),
    ),
    "members": Layout(
        {
            "member": ("name", "id", *_MEMBER),
            "i": ("nodei", "inode", "start", "startnode", "from", "node1", "n1"),
            "j": ("nodej", "jnode", "end", "endnode", "to", "node2", "n2"),
            "type": ("kind",),
            "group": ("groups",),
            **dict.fromkeys(("section", "material", "roll", "release_i", "release_j"), ()),
            **dict.fromkeys(("divisions", "shear_deformation", *_DETAILS), ()),
        },
        required=("member", "i", "j"),
        numbers=("roll", *_DETAILS),
    ),
    "supports": Layout(
        {
            "node": _NODE,
            "group": (),
            "type": ("kind", "support"),
            **dict.fromkeys(DOFS + _INCLINE, ()),
        },
        required=(),
        numbers=_INCLINE,
    ),
    "loads": LOADS,
    "combinations": COMBINATIONS,
}
_KINDS = {"": None, "beam": "beam", "frame": "beam", "truss": "truss", "rod": "truss"}
_KINDS |= dict.fromkeys(("tie", "tension only", "tension-only", "tension_only"), "tie")
_HELD = dict.fromkeys(("1", "x", "yes", "y", "true", "fixed"), True)
_HELD |= dict.fromkeys(("", "0", "-", "no", "n", "false", "free"), False)
_DEGREES = ("", "deg", "degree", "degrees", "°")


def read_folder(folder: Path, encoding: str | None, decimal: str | None) -> Draft:
    draft = Draft()
    files = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in SUFFIXES]
    found = _sort_out({path.name: path.stem for path in files}, "file", folder, draft)

    def table(role: str) -> Table:
        return read_csv(folder / found[role], _LAYOUTS[role], draft.unread, encoding, decimal)

    return _fill(draft, found, table)


def read_workbook(path: Path, decimal: str | None) -> Draft:
    draft, sheets = Draft(), read_sheets(path, role_of)
    found = _sort_out({title: title for title in sheets}, "sheet", path, draft)

    def table(role: str) -> Table:
        source = f"{path.name}, sheet {found[role]!r}"
        return Table(source, sheets[found[role]], _LAYOUTS[role], draft.unread, decimal)

    return _fill(draft, found, table)


def role_of(title: str) -> str | None:
    """Which table a file or sheet of this name holds."""
    word = plain_word(title).removesuffix("s") + "s"
    word = {"elements": "members", "joints": "nodes"}.get(word, word)
    return word if word in _LAYOUTS else None


def _sort_out(titles: Mapping[str, str], kind: str, path: Path, draft: Draft) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, title in titles.items():
        if (role := role_of(title)) is None:
            draft.unread.append(f"the {kind} {name!r}")
        elif found.setdefault(role, name) != name:
            raise ValueError(f"{path}: both {found[role]!r} and {name!r} hold {role}.")
    for role in ("nodes", "members"):
        if role not in found:
            has = some(list(titles)) or "none"
            raise ValueError(f"{path} needs a {kind} named {role!r}. It has: {has}.")
    return found


def _fill(draft: Draft, roles: Iterable[str], table_of: Callable[[str], Table]) -> Draft:
    tables = {role: table_of(role) for role in roles if role != "combinations"}
    for table in tables.values():
        _check_units(table, draft)
        _check_spelling(table)
    draft.dim = 3 if any(row.text("z") for row in tables["nodes"]) else 2
    readers = {"nodes": _node, "members": _member, "supports": _support, "loads": read_load}
    for role, read in readers.items():
        for row in tables.get(role, ()):
            read(row, draft)
    _ties(tables["nodes"], draft)
    if "combinations" in roles:
        try:
            _check_spelling(combinations := table_of("combinations"))
            read_combinations(combinations, draft)
        except ValueError as error:  # a table of that name may be the user's own, in any form
            draft.unread.append(f"the combinations ({str(error).rstrip('.')})")
    draft.findings += table_findings(tables)
    if draft.dim == 3 and not any(point[2] for point in draft.nodes.values()):
        across = (row.number(key, 0.0) for row in tables.get("loads", ()) for key in _ACROSS)
        draft.may_be_plane = not any(across)
    return draft


def _check_units(table: Table, draft: Draft) -> None:
    for key, unit in table.units.items():
        if key in ("roll", *_INCLINE) and unit.lower() not in _DEGREES:
            raise ValueError(f"{table.source}, column {key!r}: a {key} is in degrees.")
        if key in SHARES and unit.strip("-–"):
            raise ValueError(
                f"{table.source}, column {key!r}: a share runs from 0 to 1, not in {unit}."
            )
    alike = [
        "xyz",
        FORCES[:3],
        FORCES[3:],
        LINE + LINE_ENDS,
        _VECTORS["offset_i"] + _VECTORS["offset_j"],
    ]
    rest = [
        key
        for key in table.numbers
        if key not in ("roll", *_INCLINE, *SHARES, *itertools.chain(*alike))
    ]
    for keys in (*alike, *zip(rest)):
        units = {key: table.units[key] for key in keys if table.units.get(key)}
        if len({unit.lower() for unit in units.values()}) > 1:
            raise ValueError(f"{table.source}: the columns {units} need one and the same unit.")
        if units:
            draft.unread.append(f"{table.source}: the units {units}; no number is converted")


def _check_spelling(table: Table) -> None:
    """'Feet' beside 'feet' would quietly leave a support or a load out."""
    for key in {"group", "case", "combination", *_TIES} & set(table.columns):
        spellings: dict[str, str] = {}
        for text, row in {row.text(key): row for row in table}.items():
            for name in map(str.strip, text.split("|")):
                plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
                if (other := spellings.setdefault(plain, name)) != name:
                    raise row.error(key, f"{name!r} and {other!r} are too alike to be two {key}s.")


def _node(row: Row, draft: Draft) -> None:
    name = row.name("node")
    if name in draft.nodes:
        raise row.error("node", f"there is a node {name!r} already.")
    draft.nodes[name] = row.number("x"), row.number("y"), row.number("z") if draft.dim == 3 else 0.0
    for group in row.words("group"):
        join(draft.node_groups, group, [name])


def _member(row: Row, draft: Draft) -> None:
    name, kind = row.name("member"), row.text("type").lower()
    if name in draft.bars:
        raise row.error("member", f"there is a member {name!r} already.")
    if kind not in _KINDS:
        raise row.error("type", f"a member is a beam, a truss or a tie, not {row.text('type')!r}.")
    if (divisions := row.number("divisions", 1.0)) % 1 or not 1 <= divisions <= 1000:
        raise row.error("divisions", f"{divisions:g} is not a whole number from 1 to 1000.")
    draft.bars[name] = Bar(
        row,
        row.known("i", draft.nodes, "node"),
        row.known("j", draft.nodes, "node"),
        _KINDS[kind],
        row.number("roll", 0.0),
        up=_vector(row, _VECTORS["up"]),
        release_i=_joint(row, "i"),
        release_j=_joint(row, "j"),
        divisions=int(divisions),
        offset_i=_vector(row, _VECTORS["offset_i"]),
        offset_j=_vector(row, _VECTORS["offset_j"]),
        shear=_flag(row, "shear_deformation", "yes or no"),
    )
    for group in (*row.words("group"), row.text("section"), row.text("material")):
        if group:
            join(draft.groups, group, [name])


def _vector(row: Row, keys: Sequence[str]) -> list[float] | None:
    vector = [row.number(key, 0.0) for key in keys]
    return vector if any(vector) else None


def _joint(row: Row, end: str) -> dict[str, float]:
    """A direction with a spring may be among the releases too."""
    words = _directions(row, f"release_{end}")
    free = {DOFS[FORCES.index(word)] if word in FORCES else word: 0.0 for word in words}
    return free | {dof: row.number(key) for dof, key in _SPRINGS[end].items() if row.text(key)}


def _ties(nodes: Table, draft: Draft) -> None:
    for key, tie in _TIES.items():
        named: dict[str, list[Name]] = {}
        for row in nodes if key in nodes.columns else ():
            word = row.text(key).lower()
            if word != "none" and _HELD.get(word, True):
                named.setdefault(row.text(key), []).append(row.name("node"))
        for name, tied in named.items():
            where = f"{nodes.source}, {key} {name!r}"
            draft.actions.append((where, functools.partial(tie, nodes=tied)))


def _support(row: Row, draft: Draft) -> None:
    flags = [key for key in DOFS if _flag(row, key, "1 for held and 0 for free")]
    kind = row.text("type").lower()
    if kind and flags:
        raise row.error("type", "give either a type or the held directions, not both.")
    hold: Callable[..., None] = Model.fix
    if kind in ("pin", "pinned"):
        hold = Model.pin
    elif kind not in ("fix", "fixed", "clamped"):
        held = flags or _directions(row, "type", "fixed, pinned, or ")
        if not held and not any(map(row.text, DOFS)):
            raise row.error("type", "the support holds no direction.")
        if not held:
            return  # a row of zeros
        angles = [row.number(key, 0.0) for key in _INCLINE]

        def hold(model: Model, node: Name) -> None:
            model.support(node, *held, axes=_support_axes(model.dim, *angles))

    for node in row.targets("node", draft.nodes, draft.node_groups):
        draft.actions.append((row, functools.partial(hold, node=node)))


def _support_axes(dim: int, angle: float, slope: float) -> Any:
    """The global axes, turned about z by the angle, and then with x raised by the slope."""
    if dim == 2 and slope:
        raise ValueError("a support in a plane has a support_angle, and no support_slope.")
    if dim == 2 or not (angle or slope):
        return angle or None
    return Rotation.from_euler("ZY", [angle, -slope], degrees=True).as_matrix().T


def _flag(row: Row, key: str, meaning: str) -> bool:
    if (flag := _HELD.get(row.text(key).lower())) is None:
        raise row.error(key, f"write {meaning}, not {row.text(key)!r}.")
    return flag


def _directions(row: Row, key: str, others: str = "") -> list[str]:
    words = re.findall(r"[^\s,;|+]+", text.lower()) if (text := row.text(key)) else []
    if not set(words) <= {*DOFS, *FORCES}:
        raise row.error(key, f"write {others}directions such as 'uy rz', not {text!r}.")
    return words
