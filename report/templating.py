"""The templates of the page and the view. Whatever goes into them is escaped."""

import base64
import math
import re
from functools import cache
from typing import Any

from betaframe.sensitivity.output import Cell, Table

from .study import rounded

_NUMERIC = re.compile(r"(at most |L/)?[<> ]*[-+−]?\d[\d.\u202f]*(×10\S+|e[-+]\d+)?( .*)?")


def rendered(template: str, **values: Any) -> bytes:
    text: str = _environment().get_template(template).render(**values)
    return text.encode(errors="backslashreplace")


@cache
def _environment() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "cell": _cell,
        "rounded": rounded,
        "numeric_columns": _numeric_columns,
        "base64": lambda png: base64.b64encode(png).decode(),
    }
    return environment


def _cell(value: Cell) -> str:
    if isinstance(value, str | int):
        return str(value)
    return "" if value is None or math.isinf(value) else rounded(value)


def _numeric_columns(table: Table, rows: int) -> list[bool]:
    """They are set to the right. The first holds names, whatever these look like."""
    return [
        k > 0
        and title not in ("on", "name", "factor × load case", "limit", "in")
        and all(
            not isinstance(x[k], str) or _NUMERIC.fullmatch(str(x[k])) for x in table.rows[:rows]
        )
        for k, title in enumerate(table.header)
    ]
