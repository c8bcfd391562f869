"""Plain-text tables, in which every result prints itself."""

import io
from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> str:
    """Names on the left, the other columns on the right. Text is never read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=box.ASCII2, show_edge=False)
    for column, title in enumerate(header):
        grid.add_column(title, justify="right" if column else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(_cell(item)) for item in row))
    page = io.StringIO()
    Console(file=page, width=160, color_system=None, force_jupyter=False).print(grid)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())


def _cell(item: str | float | None) -> str:
    if isinstance(item, str):
        return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in item)
    return "" if item is None else f"{item:.6g}"


def first_few(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
