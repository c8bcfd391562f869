"""The pictures of a run."""

import io
from collections.abc import Iterator
from typing import Any

from betaframe.fem import Model
from betaframe.fem.equilibrium import Equilibrium
from betaframe.optimize import Problem, Result
from betaframe.reliability.indices import NestedForm
from betaframe.sensitivity.graph import Graph

from .folder import PICTURES


def pictures(names: dict[str, Any], result: Result) -> Iterator[tuple[str, bytes]]:
    """(file name, PNG) for a script with these global `names`."""
    from matplotlib.figure import Figure

    from betaframe.report import plot_convergence, plot_structure

    def png(ax: Any) -> bytes:
        page = io.BytesIO()
        ax.figure.savefig(page, format="png", dpi=130, bbox_inches="tight")
        return page.getvalue()

    structure, convergence = PICTURES
    models = (value for value in names.values() if isinstance(value, Model))
    model = _analysed_model(names["problem"]) or next(models, None)
    if model is not None and model.members:
        ax = Figure((8, 7)).add_subplot(projection="3d" if model.dim == 3 else None)
        ax.set_title(f"Optimized structure: objective {result.objective:.6g}")
        yield structure, png(plot_structure(model, result.design, ax))
    yield convergence, png(plot_convergence(result, Figure((6, 4)).add_subplot()))


def _analysed_model(problem: Problem) -> Model | None:
    """The model as the problem's first analysis saw it."""
    roots = [problem._objective, *(requirement.margin for requirement in problem._requirements)]
    while roots:
        nodes = Graph(roots, standard=False).nodes
        for node in nodes:
            if isinstance(node, Equilibrium):
                model = Model(node.mesh.parts.dim)
                model._parts = node.mesh.parts
                return model
        roots = [node.g for node in nodes if isinstance(node, NestedForm)]
    return None
