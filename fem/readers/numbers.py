"""Numbers as people type them. 1.234 may be a thousand times 1,234, so nothing is guessed."""

import math
import re
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # decimals, or thousands?
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([ '’.,])[0-9]{3}(?:\2[0-9]{3})*)((?!\2)[.,][0-9]*)?")
_TIDY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009", "--   ")


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks: set[str] = set()
    for cell in cells:
        for mark in ".,":
            if mark in cell and mark not in marks:
                text = cell.translate(_TIDY)
                grouped = _GROUPED.fullmatch(text)
                is_plain = not grouped and _PLAIN.fullmatch(text.replace(mark, "."))
                if is_plain or (grouped and (grouped[3] or "").startswith(mark)):
                    marks.add(mark)
    return marks


def parse_number(cell: str, decimal: str | None, stated: bool) -> float:
    """`decimal` is the table's mark if that is known, and `stated` whether the user gave it."""
    text = cell if cell.isascii() else cell.translate(_TIDY)
    if _EITHER.fullmatch(text):
        if text[-4] != decimal:
            if not stated:
                raise ValueError(
                    f"{cell!r} may have decimals or a thousands separator. "
                    'Say which is the decimal mark: decimal="." or decimal=",".'
                )
            text = text[:-4] + text[-3:]
    elif grouped := _GROUPED.fullmatch(text):
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    if stated and {".": ",", ",": "."}[decimal or "."] in text:
        raise ValueError(f"{cell!r} is not a number with the decimal mark {decimal!r}.")
    return plain_number(text.replace(",", "."), cell)


def plain_number(text: str, cell: str) -> float:
    if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text)):
        raise ValueError(f"{cell!r} is not a number." if cell else "a number is missing.")
    return value


def whole_number(text: str) -> int:
    if not re.fullmatch(r"\+?[0-9]{1,18}", text):
        raise ValueError(f"{text!r} is not a whole number." if text else "a number is missing.")
    return int(text)
