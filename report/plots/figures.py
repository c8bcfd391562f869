"""The pictures that suit a problem, as PNG files."""

import contextlib
import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from betaframe.fem.analyses import CriticalLoad, Eigenvalue
from betaframe.sensitivity import DomainError

from ..study import Study, model_of
from .betas import draw_member_betas, plot_betas, plot_importance
from .convergence import plot_convergence
from .drawing import Drawing
from .response import plot_deformed, plot_forces
from .stability import plot_mode
from .structure import axes_pair, plot_comparison, plot_structure

PICTURES = tuple(
    f"{name}.png"
    for name in (
        *("structure", "comparison", "member_betas", "deformed", "axial_force", "moment", "mode"),
        *("betas", "importance", "convergence"),
    )
)


@dataclass(frozen=True)
class Picture:
    file: str
    caption: str
    png: bytes

    @property
    def width(self) -> int:
        """In pixels, from the header of the PNG file."""
        return int.from_bytes(self.png[16:20])


def pictures(study: Study) -> list[Picture]:
    found = []
    for name, caption, ax in (*_of_structure(study), *_of_result(study)):
        page = io.BytesIO()
        ax.figure.savefig(page, format="png", dpi=120, bbox_inches="tight")
        found.append(Picture(f"{name}.png", caption, page.getvalue()))
    return found


def _of_structure(study: Study) -> Iterator[tuple[str, str, Any]]:
    model, result, design = study.model, study.result, study.result.design
    if model is None or not (model.members or model.elements):
        return
    ax = plot_structure(model, design, _axes(model.dim))
    state = "Optimized structure" if result.converged else "Last iterate, NOT converged"
    ax.set_title(f"{state}: objective {result.objective:.6g}")
    yield "structure", "The structure, with the sum of all load cases at their means.", ax
    pair = axes_pair(Figure((9, 6.5), layout="compressed"), Drawing(model, design))
    yield "comparison", "The start and the result.", plot_comparison(model, design, None, pair)[1]
    if study.member_betas:
        ax = draw_member_betas(study, _axes(model.dim))
        yield "member_betas", "Limits on displacements belong to no member, and are left out.", ax
    if study.static is not None:
        name, static = study.static
        loads = f"Under the loads of “{name}”, with random variables at their means."
        with contextlib.suppress(DomainError):  # a nonlinear analysis may fail at the means
            yield "deformed", loads, plot_deformed(static, design, _axes(model.dim))
            if model.members:
                yield "axial_force", loads, plot_forces(static, "N", design, _axes(model.dim))
            if any(member.is_beam for member in model.members.values()):
                yield "moment", loads, plot_forces(static, "M", design, _axes(model.dim))
    for node in study.find(CriticalLoad | Eigenvalue):
        model = model_of(node.analysis)
        with contextlib.suppress(DomainError):  # the structure at the means may have no mode
            ax = plot_mode(model, node.mode(design), design, _axes(model.dim))
            yield "mode", "With random variables at their means.", ax
            break


def _of_result(study: Study) -> Iterator[tuple[str, str, Any]]:
    result = study.result
    if rows := sum(c.beta is not None and c.target is not None for c in result.constraints):
        ax = plot_betas(result, Figure((6, 0.8 + 0.24 * min(rows, 24))).add_subplot())
        yield "betas", "A mark to the left of its target misses it.", ax
    for name, g in list(study.limit_states.items())[:1]:
        if not isinstance(point := study.design_point(g), str):
            ax = Figure((6, 0.8 + 0.3 * min(len(point.alpha), 10))).add_subplot()
            yield "importance", f"For “{name}”.", plot_importance(point, ax)
    ax = plot_convergence(result, Figure((6, 3.5)).add_subplot())
    yield "convergence", "The objective at each iteration.", ax


def _axes(dim: int) -> Any:
    return Figure((8, 6.5)).add_subplot(projection="3d" if dim == 3 else None)
