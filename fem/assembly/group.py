"""Elements of one kind, and where they stand among the unknowns."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from betaframe.sensitivity.arrays import Flags, Floats, Ints
from betaframe.sensitivity.sweeps import accumulate

from ..elements import Elements, Kinematics, Linked, UserCode


@dataclass
class Group:
    """Elements of one kind, which are computed together."""

    make: Callable[[Floats, Flags], Elements]
    nodes: Ints  # (n, nodes of an element), as rows of Mesh.points
    slots: Ints  # (d, 2): for each of an element's unknowns, which node and which of DOFS
    parameters: Any  # (n, parameters) of numbers and expressions, without loads
    results: int  # of one element
    labels: list[str]
    loads: slice  # the parameters that are loads
    names: Sequence[str]  # of the parameters
    impossible: str = ""  # why an element may have no stiffness
    result_names: tuple[str, ...] = ()
    dofs: Ints = field(init=False)  # (n, d)
    scatter: Ints = field(init=False)  # from `Pattern.scatter`

    def only(self, rows: list[int]) -> Group:
        """Some of the elements."""
        make, labels = self.make, [self.labels[row] for row in rows]
        if isinstance(make, functools.partial):  # its arrays and its code have a row for each
            options: dict[str, Any] = {
                k: x[rows] for k, x in make.keywords.items() if isinstance(x, np.ndarray)
            }
            if code := make.keywords.get("code"):
                options["code"] = UserCode([code.elements[row] for row in rows], labels, code.dim)
            make = functools.partial(make, **options)
        chosen = {"nodes": self.nodes[rows], "parameters": self.parameters[rows]}
        return replace(self, make=make, labels=labels, **chosen)

    def linked(self, links: Kinematics, parameters: Any) -> Group:
        """The same elements on linked nodes, which have these `parameters` (n, m)."""
        return replace(
            self,
            make=functools.partial(Linked, make=self.make, links=links, loads=self.loads),
            slots=np.array(links.slots),
            parameters=np.hstack([self.parameters, parameters]),
            names=[*self.names, *["links"] * parameters.shape[1]],
        )

    def local(self, values: Floats) -> Floats:
        """Each element's share (n, d) of `values` (dofs,)."""
        return values[self.dofs]

    def add(self, totals: Floats, shares: Floats) -> None:
        """Add the elements' `shares` (n, d) to `totals` (dofs,)."""
        accumulate(totals, self.dofs.ravel(), shares.ravel())
