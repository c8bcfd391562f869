"""The findings on all that some expressions are made of: models, load cases and variables."""

from collections.abc import Iterable, Sequence
from typing import Any

from betaframe.sensitivity.expression import Expr, Node, Value
from betaframe.sensitivity.operation import Operation
from betaframe.sensitivity.variables import Random

from ..parts import Parts
from .findings import some, warn


def check_problem(roots: Sequence[Value]) -> None:
    """Warn of what only the whole problem shows."""
    if analyses := _analyses(nodes_under(roots)):
        warn(analyses[0].mesh.parts, _unused_cases(analyses))


def findings_of(roots: Sequence[Value]) -> list[str]:
    nodes = nodes_under(roots)
    analyses = _analyses(nodes)
    models: dict[int, Parts] = {id(x.mesh.parts): x.mesh.parts for x in analyses}
    found = [finding for parts in models.values() for finding in parts.findings]
    found += [finding for x in nodes if (finding := getattr(x, "_finding", None))]
    return list(dict.fromkeys([*found, *_unused_cases(analyses)]))


def nodes_under(roots: Iterable[Value]) -> list[Any]:
    """All that is more than arithmetic under the roots, also inside a beta or a distribution."""
    stack: list[Any] = [root for root in roots if isinstance(root, Node)]
    stack, seen, found = [*dict.fromkeys(stack)][::-1], set(stack), list[Any]()
    while stack:
        node = stack.pop()
        inner = node.args
        if type(node) is not Expr:
            found.append(node)
            if isinstance(node, Random):
                inner = node.mean, node.realization
            elif isinstance(node, Operation) and hasattr(node, "g"):
                inner = (node.g,)
        for arg in inner:
            if type(arg) is not float and arg not in seen and isinstance(arg, Node):
                seen.add(arg)
                stack.append(arg)
    return found


def _analyses(nodes: Iterable[Any]) -> list[Any]:
    return [node for node in nodes if isinstance(node, Operation) and hasattr(node, "mesh")]


def _unused_cases(analyses: Sequence[Any]) -> list[str]:
    cases = {case: None for analysis in analyses for case in analysis.mesh.parts.cases}
    for analysis in analyses:
        for loading in getattr(analysis, "loadings", None) or [analysis.loading]:
            for case in loading.cases:
                cases.pop(case, None)
    if not cases:
        return []
    return [
        f"No analysis of the problem uses load case {some(list(cases))}. Give it a factor in an "
        "analysis, or remove it. A factor of 0 says that it is left out on purpose."
    ]
