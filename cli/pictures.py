"""The report of a run, with its pictures."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from betaframe.fem import Model
from betaframe.optimize import Result


def report(names: dict[str, Any], result: Result, folder: Path, script: Path) -> Path:
    """Write the report for a script with these global `names`, headed by its docstring."""
    from betaframe.report import write_report

    title = (names.get("__doc__") or "").strip().partition("\n")[0].rstrip(".") or script.name
    return write_report(names["problem"], result, folder, title=title, model=_model(names), seed=0)


def pictures(names: dict[str, Any], result: Result) -> Iterator[tuple[str, bytes]]:
    """(file name, PNG) for a script with these global `names`."""
    from betaframe.report import figures
    from betaframe.report.study import Study

    for picture in figures.pictures(Study(names["problem"], result, _model(names))):
        yield picture.file, picture.png


def _model(names: dict[str, Any]) -> Model | None:
    return next((value for value in names.values() if isinstance(value, Model)), None)
