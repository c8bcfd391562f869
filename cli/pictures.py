"""The pictures of a run."""

import contextlib
import io
import itertools
from collections.abc import Iterator
from typing import Any

from betaframe.fem import Model
from betaframe.fem.critical import CriticalLoad
from betaframe.fem.eigenvalues import Eigenvalue
from betaframe.optimize import Problem, Result
from betaframe.reliability.indices import NestedForm
from betaframe.sensitivity import DomainError
from betaframe.sensitivity.graph import Graph
from betaframe.sensitivity.operation import Operation


def pictures(names: dict[str, Any], result: Result) -> Iterator[tuple[str, bytes]]:
    """(file name, PNG) for a script with these global `names`."""
    from matplotlib.figure import Figure

    from betaframe.report import plot_convergence, plot_mode, plot_structure

    def png(ax: Any) -> bytes:
        page = io.BytesIO()
        ax.figure.savefig(page, format="png", dpi=130, bbox_inches="tight")
        return page.getvalue()

    def axes(dim: int) -> Any:
        return Figure((8, 7)).add_subplot(projection="3d" if dim == 3 else None)

    nodes = _nodes(names["problem"])
    analysed = (
        _model_of(node) for node in nodes if isinstance(node, Operation) and hasattr(node, "mesh")
    )
    named = (value for value in names.values() if isinstance(value, Model))
    model = next(itertools.chain(analysed, named), None)
    if model is not None and model.members:
        ax = plot_structure(model, result.design, axes(model.dim))
        ax.set_title(f"Optimized structure: objective {result.objective:.6g}")
        yield "structure.png", png(ax)
    for node in (node for node in nodes if isinstance(node, CriticalLoad | Eigenvalue)):
        model = _model_of(node.analysis)
        with contextlib.suppress(DomainError):  # the structure at the means may have no mode
            yield (
                "mode.png",
                png(plot_mode(model, node.mode(result.design), result.design, axes(model.dim))),
            )
            break
    yield "convergence.png", png(plot_convergence(result, Figure((6, 4)).add_subplot()))


def _nodes(problem: Problem) -> list[Any]:
    """Every node of the problem's expressions, those inside a beta included."""
    roots = [problem._objective, *(requirement.margin for requirement in problem._requirements)]
    nodes = []
    while roots:
        found = Graph(roots, standard=False).nodes
        nodes += found
        roots = [node.g for node in found if isinstance(node, NestedForm)]
    return nodes


def _model_of(analysis: Any) -> Model:
    """The model as an analysis saw it."""
    model = Model(analysis.mesh.parts.dim)
    model._parts = analysis.mesh.parts
    return model
