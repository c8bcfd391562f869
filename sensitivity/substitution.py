"""A copy of an expression in which some nodes are replaced."""

import copy
from collections.abc import Callable
from typing import Any

from .expression import Expr, Node
from .graph import Graph


def substituted(expr: Expr, replacement: Callable[[Expr], Expr]) -> Expr:
    """`expr` with `replacement(node)` in place of each node. What is unchanged is shared."""
    new: dict[int, Node] = {}
    for old in Graph([expr], standard=False).nodes:
        if not isinstance(old, Node):
            continue
        node: Any = old
        if any(id(arg) in new for arg in old.args):
            node = copy.copy(old)
            node.args = tuple(new.get(id(arg), arg) for arg in old.args)
            if isinstance(node, Expr):
                node.cache = {}
        if isinstance(node, Expr):
            node = replacement(node)
        if node is not old:
            new[id(old)] = node
    result = new.get(id(expr), expr)
    assert isinstance(result, Expr)
    return result
