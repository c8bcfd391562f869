"""Tables of nodes, members, supports and loads: CSV files in a folder, or one workbook."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..checks import some
from ..model import Model
from ..parts import DOFS, FORCES, Name
from .draft import Bar, Draft, join
from .slips import table_findings
from .tables import Layout, Row, Table, plain_word, read_csv
from .workbook import read_sheets

SUFFIXES = (".csv", ".tsv", ".txt")

_LINE = ("qx", "qy", "qz")
_ACROSS = ("fz", "qz", "mx", "my")  # the loads of a grillage
_NODE = ("nodeid", "joint")
_MEMBER = ("memberid", "element", "elementid", "bar")
_LAYOUTS = {
    "nodes": Layout(
        {"node": ("name", "id", *_NODE), "x": (), "y": (), "z": (), "group": ("groups",)},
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
            "divisions": (),
        },
        required=("member", "i", "j"),
        numbers=("roll",),
    ),
    "supports": Layout(
        {"node": _NODE, "group": (), "type": ("kind", "support"), **dict.fromkeys(DOFS, ())}, ()
    ),
    "loads": Layout(
        {
            "node": _NODE,
            "member": _MEMBER,
            "group": (),
            "case": ("loadcase",),
            **dict.fromkeys(FORCES + _LINE, ()),
        },
        required=(),
        numbers=FORCES + _LINE,
    ),
}
_KINDS = {"": None, "beam": "beam", "frame": "beam", "truss": "truss", "rod": "truss"}
_HELD = dict.fromkeys(("1", "x", "yes", "y", "true", "fixed"), True)
_HELD |= dict.fromkeys(("", "0", "-", "no", "n", "false", "free"), False)
_DEGREES = ("", "deg", "degree", "degrees", "°")


def read_folder(folder: Path, encoding: str | None, decimal: str | None) -> Draft:
    draft = Draft()
    files = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in SUFFIXES]
    found = _sort_out({path.name: path.stem for path in files}, "file", folder, draft)
    tables = {
        role: read_csv(folder / name, _LAYOUTS[role], draft.unread, encoding, decimal)
        for role, name in found.items()
    }
    return _fill(draft, tables)


def read_workbook(path: Path, decimal: str | None) -> Draft:
    draft, sheets = Draft(), read_sheets(path, role_of)
    found = _sort_out({title: title for title in sheets}, "sheet", path, draft)
    tables = {
        role: Table(
            f"{path.name}, sheet {title!r}", sheets[title], _LAYOUTS[role], draft.unread, decimal
        )
        for role, title in found.items()
    }
    return _fill(draft, tables)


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


def _fill(draft: Draft, tables: Mapping[str, Table]) -> Draft:
    for table in tables.values():
        _check_units(table, draft)
        _check_spelling(table)
    draft.dim = 3 if any(row.text("z") for row in tables["nodes"]) else 2
    readers = {"nodes": _node, "members": _member, "supports": _support, "loads": _load}
    for role, read in readers.items():
        for row in tables.get(role, ()):
            read(row, draft)
    draft.findings += table_findings(tables)
    if draft.dim == 3 and not any(point[2] for point in draft.nodes.values()):
        across = (row.number(key, 0.0) for row in tables.get("loads", ()) for key in _ACROSS)
        draft.may_be_plane = not any(across)
    return draft


def _check_units(table: Table, draft: Draft) -> None:
    if table.units.get("roll", "").lower() not in _DEGREES:
        raise ValueError(f"{table.source}, column 'roll': a roll is in degrees.")
    for keys in ("xyz", FORCES[:3], FORCES[3:], _LINE):
        units = {key: table.units[key] for key in keys if table.units.get(key)}
        if len({unit.lower() for unit in units.values()}) > 1:
            raise ValueError(f"{table.source}: the columns {units} need one and the same unit.")
        if units:
            draft.unread.append(f"{table.source}: the units {units}; no number is converted")


def _check_spelling(table: Table) -> None:
    """'Feet' beside 'feet' would quietly leave a support or a load out."""
    for key in {"group", "case"} & set(table.columns):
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
    for group in _groups(row):
        join(draft.node_groups, group, [name])


def _member(row: Row, draft: Draft) -> None:
    name, kind = row.name("member"), row.text("type").lower()
    if name in draft.bars:
        raise row.error("member", f"there is a member {name!r} already.")
    if kind not in _KINDS:
        raise row.error("type", f"a member is a beam or a truss, not {row.text('type')!r}.")
    if (divisions := row.number("divisions", 1.0)) % 1 or not 1 <= divisions <= 1000:
        raise row.error("divisions", f"{divisions:g} is not a whole number from 1 to 1000.")
    draft.bars[name] = Bar(
        row,
        _known(row, "i", draft.nodes, "node"),
        _known(row, "j", draft.nodes, "node"),
        _KINDS[kind],
        row.number("roll", 0.0),
        release_i=_directions(row, "release_i"),
        release_j=_directions(row, "release_j"),
        divisions=int(divisions),
    )
    for group in (*_groups(row), row.text("section"), row.text("material")):
        if group:
            join(draft.groups, group, [name])


def _support(row: Row, draft: Draft) -> None:
    for key in DOFS:
        if row.text(key).lower() not in _HELD:
            raise row.error(key, f"write 1 for held and 0 for free, not {row.text(key)!r}.")
    flags = [key for key in DOFS if _HELD[row.text(key).lower()]]
    kind, hold = row.text("type").lower(), Model.fix
    if kind and flags:
        raise row.error("type", "give either a type or the held directions, not both.")
    if kind in ("pin", "pinned"):
        hold = Model.pin
    elif kind not in ("fix", "fixed", "clamped"):
        held = flags or _directions(row, "type", "fixed, pinned, or ")
        if not held and not any(map(row.text, DOFS)):
            raise row.error("type", "the support holds no direction.")
        if not held:
            return  # a row of zeros

        def hold(self: Model, node: Name) -> None:
            self.support(node, *held)

    for node in _targets(row, "node", draft.nodes, draft.node_groups):
        draft.actions.append((row, functools.partial(hold, node=node)))


def _load(row: Row, draft: Draft) -> None:
    case = row.name("case") if row.text("case") else "default"
    given = {key: row.number(key) for key in FORCES + _LINE if row.text(key)}
    if not given:
        raise ValueError(f"{row}: there is no load in any of {', '.join(FORCES + _LINE)}.")
    kinds: list[tuple[Any, ...]] = [
        (Model.load, FORCES, "node", draft.nodes, draft.node_groups),
        (Model.line_load, _LINE, "member", draft.bars, draft.groups),
    ]
    for apply, keys, kind, names, groups in kinds:
        loads = {key: given[key] for key in keys if given.get(key)}
        if loads or row.text(kind):
            for name in _targets(row, kind, names, groups):
                action = functools.partial(apply, **{kind: name}, **loads, case=case)
                draft.actions.append((row, action))


def _targets(
    row: Row, kind: str, names: Mapping[Name, Any], groups: Mapping[str, Iterable[Name]]
) -> Iterable[Name]:
    """The node or member that a row names, or all those of its group."""
    if not (group := row.text("group")):
        return [_known(row, kind, names, kind)]
    if row.text(kind):
        raise row.error("group", f"give either a {kind} or a group, not both.")
    if group not in groups:
        known = some(list(groups)) or "none"
        raise row.error("group", f"{group!r} is no group of {kind}s. They are: {known}.")
    return groups[group]


def _known(row: Row, key: str, names: Mapping[Name, Any], kind: str) -> Name:
    if (name := row.name(key)) not in names:
        raise row.error(key, f"there is no {kind} {name!r}.")
    return name


def _groups(row: Row) -> list[str]:
    return [name.strip() for name in row.text("group").split("|") if name.strip()]


def _directions(row: Row, key: str, others: str = "") -> list[str]:
    words = re.findall(r"[^\s,;|+]+", text.lower()) if (text := row.text(key)) else []
    if not set(words) <= {*DOFS, *FORCES}:
        raise row.error(key, f"write {others}directions such as 'uy rz', not {text!r}.")
    return words
