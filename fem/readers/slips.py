"""Tables that can be read as they stand, but that a person would read otherwise."""

import itertools
import re
from collections.abc import Iterator, Mapping

from ..checks import some
from .tables import Row, Table, plain_word

# Titles of columns that say where, how or how much a load acts, and of those that only label it.
_QUALIFIER = re.compile(
    r"(load)?(ax[ei]s|dir|local|global|proj|coord|csys|system|factor|scale|mult|unit|type|kind|"
    r"pos|dist|loc|start|end|from|ecc|offset|angle|sign|case|pattern|comb|active).*|at|to|lc"
)
_QUALIFYING_CELLS = ("local", "projected", "point", "partial")
_LABEL = re.compile(r"(load)?(id|no|nr|num|number|name|label)?|ref.*|rev.*|row|item|index")


def table_findings(tables: Mapping[str, Table]) -> Iterator[str]:
    for role, table in tables.items():
        keys = {"nodes": ("group",), "members": ("group", "section", "material", "type")}
        for key in keys.get(role, ()):
            if _is_written_once(table, key):
                yield _empty_cells(table, key, f"no {key}")
    if loads := tables.get("loads"):
        if _below_a_name(loads, "case"):
            yield _empty_cells(loads, "case", "the case 'default'")
        yield from _unread_qualifiers(loads)


def _below_a_name(table: Table, key: str) -> list[Row]:
    """The rows that leave the column empty, after the first that does not."""
    rows = itertools.dropwhile(lambda row: not row.text(key), table if key in table.columns else ())
    return [row for row in rows if not row.text(key)]


def _empty_cells(table: Table, key: str, meaning: str) -> str:
    lines = some([row.line for row in _below_a_name(table, key)])
    return (
        f"{table.source}: the {key} is empty in row {lines}, which means {meaning} and not that of "
        f"the row above. Write the {key} in every row."
    )


def _is_written_once(table: Table, key: str) -> bool:
    """Rows without a group are common. It is a slip if the names stand like headings."""
    rows = list(table) if key in table.columns else []
    names = [row.text(key) for row in rows]
    below = [lower for upper, lower in itertools.pairwise([*names, None]) if upper]
    if not (names and names[0]) or 2 * below.count("") <= len(below):
        return False
    if any(upper and upper == lower for upper, lower in itertools.pairwise(names)):
        return False
    if len(below) == 1 and "x" in table.columns:
        # One named node may be the foot of a cantilever; not so the first of a level.
        up = "z" if len({row.text("z") for row in rows}) > 1 else "y"
        return rows[0].text(up) == rows[1].text(up) and len({row.text(up) for row in rows}) > 1
    return True


def _unread_qualifiers(loads: Table) -> Iterator[str]:
    for title, cells in loads.others.items():
        word = plain_word(title)
        is_numeric = all(re.fullmatch(r"[-+−\d.,eE% ]+", str(cell)) for cell in cells)
        is_worded = any(plain_word(str(cell)) in _QUALIFYING_CELLS for cell in cells)
        if _QUALIFIER.fullmatch(word) or is_worded or (is_numeric and not _LABEL.fullmatch(word)):
            yield (
                f"{loads.source}: column {title!r} is not read, so each load acts as if it were "
                "not there. Use the columns load_axes, at_share, start_share and end_share, or "
                "apply the load in the script, and delete the column."
            )
