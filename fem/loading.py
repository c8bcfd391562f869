"""A mesh under one load combination, with all its numbers in one vector."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Expr, Value, as_value, is_zero
from betaframe.sensitivity.sweeps import accumulate

from .elements.flexibility import FIELD, LOAD
from .mesh import Mesh
from .parts import Name, look_up


class Loading:
    """Tables of numbers and expressions: nodal loads (dofs,), prescribed displacements (dofs,),
    and each group's parameters.

    `inputs` are the expressions among them, each once. `fill` takes their values to the tables,
    and `pull` takes adjoints of the tables back.
    """

    def __init__(self, mesh: Mesh, factors: Mapping[Name, Value] | None) -> None:
        parts = mesh.parts
        if factors is None:
            factors = dict.fromkeys(parts.cases, 1.0)
        if not isinstance(factors, Mapping):
            raise TypeError(f'`loads` maps cases to factors, as in {{"dead": 1.35}}: {factors!r}.')
        nodal, prescribed = np.full((2, mesh.dofs), 0.0, object)
        self.line: dict[Name, list[Value]] = {}
        for name, given in factors.items():
            case = look_up(parts.cases, name, "load case")
            factor = as_value(given, f"The factor on load case {name!r}")
            for table, values in ((nodal, case.nodal), (prescribed, case.prescribed)):
                for (node, direction), value in values.items():
                    table[mesh.dof(node, direction)] += factor * value
            for (member, axis), value in case.line.items():
                self._add_line(member, axis, factor * value)
            if not is_zero(case.gravity):
                down = -factor * case.gravity
                for member, bar in parts.members.items():
                    self._add_line(member, parts.dim - 1, down * bar.mass_per_length("self-weight"))

        parameters = [group.parameters.copy() for group in mesh.groups]
        for member, (group, first) in mesh.elements.items():
            rows = parameters[group][first : first + parts.members[member].divisions]
            if member in self.line:
                rows[:, LOAD : LOAD + 3] = self.line[member]
            else:  # only a line load feels the last weighted integral: spare its random variable
                rows[:, FIELD + 3] = 0.0
        self._flatten([nodal, prescribed, *parameters])

    def fill(self, inputs: Floats) -> list[Floats]:
        tables = [numbers.copy() for numbers in self._numbers]
        for table, places, sources in zip(tables, self._places, self._sources, strict=True):
            table.reshape(-1)[places] = inputs[sources]
        return tables

    def pull(self, adjoints: Sequence[Floats]) -> Floats:
        total = np.zeros(len(self.inputs))
        for table, places, sources in zip(adjoints, self._places, self._sources, strict=True):
            if len(places):
                accumulate(total, sources, table.reshape(-1)[places])
        return total

    def _add_line(self, member: Name, axis: int, load: Value) -> None:
        self.line.setdefault(member, [0.0, 0.0, 0.0])[axis] += load

    def _flatten(self, tables: list[Any]) -> None:
        inputs: dict[Expr, int] = {}
        self._numbers, self._places, self._sources = [], [], []
        for table in tables:
            places = [place for place, value in enumerate(table.flat) if isinstance(value, Expr)]
            sources = [inputs.setdefault(value, len(inputs)) for value in table.flat[places]]
            table.flat[places] = 0.0
            self._numbers.append(table.astype(float))
            self._places.append(np.array(places, np.intp))
            self._sources.append(np.array(sources, np.intp))
        self.inputs = tuple(inputs)
