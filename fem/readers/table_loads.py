"""The tables of loads and of combinations."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from ..checks import some
from ..model import Model
from ..parts import FORCES, Name
from .draft import Draft
from .tables import Layout, Row, Table, as_name

LINE = ("qx", "qy", "qz")
LINE_ENDS = ("qx_end", "qy_end", "qz_end")
SHARES = ("at_share", "start_share", "end_share")
_HEAT = ("temperature_change", "temperature_gradient", "temperature_gradient_z")
_SIZES = (*FORCES, *LINE, *LINE_ENDS, *_HEAT, "floor_load", "gravity")
_QUALIFIERS = (*SHARES, "load_axes", "corners", "spanning")

LOADS = Layout(
    {
        "node": ("nodeid", "joint"),
        "member": ("memberid", "element", "elementid", "bar"),
        "group": (),
        "case": ("loadcase",),
        **dict.fromkeys(_SIZES + _QUALIFIERS, ()),
    },
    required=(),
    numbers=_SIZES + SHARES,
)
COMBINATIONS = Layout(
    {"combination": ("name",), "case": ("loadcase",), "factor": ()},
    required=("combination", "case", "factor"),
    numbers=("factor",),
)

# A method of the model, its arguments, and the columns that it has used.
_Call: TypeAlias = tuple[Callable[..., None], dict[str, Any], tuple[str, ...]]


def read_load(row: Row, draft: Draft) -> None:
    case = row.name("case") if row.text("case") else "default"
    filled = [key for key in _SIZES + _QUALIFIERS if row.text(key)]
    if not set(filled) & set(_SIZES):
        raise ValueError(f"{row}: there is no load in any of {', '.join(_SIZES)}.")
    used: set[str] = set()
    for kind in (_forces, _line_loads, _temperatures, _floor_load, _self_weight):
        for method, arguments, columns in kind(row, draft):
            draft.actions.append((row, functools.partial(method, **arguments, case=case)))
            used.update(columns)
    if idle := [key for key in filled if key not in (*used, *FORCES, *LINE)]:
        draft.findings.append(
            f"{row}: {some(idle)} does not go with the row's load, and is not read. Give each kind "
            "of load a row of its own, and empty the other cells."
        )


def _forces(row: Row, draft: Draft) -> Iterator[_Call]:
    forces = {key: value for key in FORCES if (value := row.number(key, 0.0))}
    if row.text("at_share") and not row.text("node"):
        place = {"at": row.number("at_share"), "axes": _axes(row)}
        for member in row.targets("member", draft.bars, draft.groups) if forces else ():
            yield Model.point_load, {"member": member, **place, **forces}, ("at_share", "load_axes")
    elif forces and row.text("member") and not row.text("node"):
        raise row.error("at_share", "a force on a member needs its place, from 0 to 1.")
    elif forces or row.text("node"):
        for node in row.targets("node", draft.nodes, draft.node_groups):
            yield Model.load, {"node": node, **forces}, ()


def _line_loads(row: Row, draft: Draft) -> Iterator[_Call]:
    loads: dict[str, Any] = {}
    for start, end in zip(LINE, LINE_ENDS, strict=True):
        if row.text(end):
            loads[start] = row.number(start), row.number(end)
        elif value := row.number(start, 0.0):
            loads[start] = value
    if loads or row.text("member"):
        between = row.number("start_share", 0.0), row.number("end_share", 1.0)
        extent = {"between": between, "axes": _axes(row)} if loads else {}
        used = (*LINE_ENDS, "start_share", "end_share", "load_axes") if loads else ()
        for member in row.targets("member", draft.bars, draft.groups):
            yield Model.line_load, {"member": member, **loads, **extent}, used


def _temperatures(row: Row, draft: Draft) -> Iterator[_Call]:
    if any(map(row.text, _HEAT)):
        change, along_y, along_z = (row.number(key, 0.0) for key in _HEAT)
        rises = {"change": change, "gradient": (along_y, along_z) if along_z else along_y}
        for member in row.targets("member", draft.bars, draft.groups):
            yield Model.temperature, {"member": member, **rises}, _HEAT


def _floor_load(row: Row, draft: Draft) -> Iterator[_Call]:
    if row.text("floor_load") and (row.text("corners") or not _has_target(row)):
        corners = [as_name(name) for name in row.words("corners")]
        way: Any = row.text("spanning").lower() or None
        if way not in (None, "x", "y"):
            way = [as_name(name) for name in row.words("spanning")]
        panel = {"corners": corners, "pressure": row.number("floor_load"), "spanning": way}
        yield Model.floor_load, panel, ("floor_load", "corners", "spanning")


def _self_weight(row: Row, draft: Draft) -> Iterator[_Call]:
    if row.text("gravity") and not _has_target(row):
        yield Model.self_weight, {"gravity": row.number("gravity")}, ("gravity",)


def _has_target(row: Row) -> bool:
    return any(map(row.text, ("node", "member", "group")))


def _axes(row: Row) -> str:
    return row.text("load_axes").lower() or "global"


def read_combinations(table: Table, draft: Draft) -> None:
    """One with a case that only the script defines is listed, and left to the script."""
    combinations: dict[Name, dict[Name, float]] = {}
    for row in table:
        factors = combinations.setdefault(row.name("combination"), {})
        if (case := row.name("case")) in factors:
            raise row.error("case", f"{case!r} is in this combination already.")
        factors[case] = row.number("factor")

    def add(model: Model) -> None:
        for name, factors in combinations.items():
            if absent := [case for case in factors if case not in model._parts.cases]:
                draft.unread.append(
                    f"{table.source}: combination {name!r}, since no load is in case {some(absent)}"
                )
            else:
                model.combination(name, factors)

    draft.actions.append((table.source, add))
