"""Everything that there is to say of a result, as files in one folder."""

import os
from pathlib import Path

from betaframe.fem import Model
from betaframe.optimize import Problem, Result
from betaframe.optimize.result import beta_title
from betaframe.sensitivity.output import write_whole

from . import sheets
from .page import page
from .plots import PICTURES, Drawing, pictures
from .study import Study
from .vtu import vtu

_TABLES = ("design", "random_variables", "constraints", "design_points", "history")
# The model's own tables get other names than those that `read_model` reads.
_OF_MODEL = ("model.vtu", "model_members.csv", "model_nodes.csv")
FILES = ("report.html", *PICTURES, *(f"{name}.csv" for name in _TABLES), *_OF_MODEL)


def write_report(
    problem: Problem,
    result: Result,
    folder: str | os.PathLike[str],
    *,
    title: str = "Design report",
    model: Model | None = None,
    seed: int | None = None,
) -> Path:
    """Write report.html, its pictures, CSV tables and model.vtu. Returns the page's path.

    The model is the one that the problem analyses, or else `model`. `seed` is stated as that of
    the sampling. Files of an earlier report are replaced or removed, once all the new ones fit.
    """
    study = Study(problem, result, model)
    drawn = pictures(study)
    files = {picture.file: picture.png for picture in drawn}
    tables = (
        sheets.design_sheet(study),
        sheets.random_sheet(study),
        sheets.constraint_sheet(result.constraints, beta_title(result.method)),
        sheets.point_sheet(study),
        sheets.history_sheet(result),
    )
    files |= {f"{name}.csv": t.csv() for name, t in zip(_TABLES, tables, strict=True) if t.rows}
    if study.model is not None and "structure.png" in files:
        drawing = Drawing(study.model, result.design)
        betas = {member: c.beta for member, c in study.member_betas.items()}
        files["model.vtu"] = vtu(drawing, study.static[1] if study.static else None, betas)
        files["model_nodes.csv"] = sheets.node_sheet(drawing).csv()
        if study.model.members:
            files["model_members.csv"] = sheets.member_sheet(study, drawing).csv()
    files["report.html"] = page(study, drawn, title, seed).encode(errors="backslashreplace")
    write_whole({Path(folder, name): content for name, content in files.items()})
    for name in set(FILES) - set(files):
        Path(folder, name).unlink(missing_ok=True)
    return Path(folder, "report.html")
