"""A mesh under one load combination."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.expression import Expr, Value, is_zero
from betaframe.sensitivity.sweeps import transfer

from ..elements import FIELD, MODULUS, Elements, Linked, Members, Tracing
from ..loads import LineLoad
from ..parts import DOFS, Name
from ..piecewise import Piecewise, times
from .mesh import Mesh
from .span_loads import SpanLoad, uniform_load


class Loading:
    """Tables of numbers and expressions: nodal loads (dofs,), prescribed displacements (dofs,),
    and each group's parameters.

    cases       {case: factor}
    inputs      the expressions among them, each once
    stiffening  (k,) those of the inputs on which the stiffness may depend; the rest are loads
    line        (qx, qy, qz) for each loaded member that is not detailed
    spans       for each detailed member, the load on each of its elements
    shares      for each tension-only bar a factor on its modulus, and `moduli` the products
    on_elements whether any load acts on an element, and not on a node
    superposes  whether every response is linear in the loads
    settles     whether any support is moved
    only_nodal  whether the elements are free of force while the free nodes stand still
    """

    def __init__(
        self,
        mesh: Mesh,
        factors: Mapping[Name, Value] | None,
        shares: Mapping[Name, Expr] | None = None,
    ) -> None:
        parts, self.shares = mesh.parts, shares or {}
        nodal, prescribed = np.full((2, mesh.dofs), 0.0, object)
        self._rows = mesh.elements
        self.line: dict[Name, list[Value]] = {}
        own: dict[tuple[tuple[int, int], str], Value] = {}  # by group and row, and by name
        spans = {name: SpanLoad(mesh, parts.members[name]) for name in mesh.detailed}
        combination = parts.factors(factors)
        self.cases = combination
        for name, factor in combination.items():
            case = parts.cases[name]
            for (node, direction), value in case.prescribed.items():
                prescribed[mesh.dof(node, direction)] += factor * value
            for (node, direction), value in case.nodal.items():
                if node in mesh.carriers:
                    place = mesh.carriers[node], DOFS[direction]
                    own[place] = own.get(place, 0.0) + factor * value
                else:
                    nodal[mesh.dof(node, direction)] += factor * value
            for (member, axis), value in case.line.items():
                self._add_line(member, axis, factor * value)
            for load in mesh.along[name]:
                if load.member in spans:
                    spans[load.member].add(load, factor)
                else:
                    for axis, value in enumerate(uniform_load(mesh, load)):
                        self._add_line(load.member, axis, times(factor, value))
            for (member, action), value in case.strains.items():
                spans[member].strains[action] += factor * value
            weights = {(element, "gravity"): case.gravity for element in parts.elements}
            for (element, word), value in {**case.own, **weights}.items():
                if not is_zero(value):
                    place = mesh.elements[element][0], word
                    own[place] = own.get(place, 0.0) + factor * value
            if not is_zero(case.gravity):
                for mass, members in parts.by_mass_per_length("self-weight"):
                    weight = -factor * case.gravity * mass
                    for bar in members:
                        self._add_line(bar.name, parts.dim - 1, weight)

        parameters = [group.parameters.copy() for group in mesh.groups]
        self.moduli: dict[Name, Expr] = {}
        for member, share in self.shares.items():
            ((group, row),) = mesh.elements[member]
            self.moduli[member] = share * parameters[group][row, MODULUS]
            parameters[group][row, MODULUS] = self.moduli[member]
        self.spans: dict[Name, list[SpanLoad]] = {}
        for member, span in spans.items():
            for axis, value in enumerate(self.line.pop(member, ())):
                span.add(LineLoad(member, axis, "global", Piecewise((0.0, [value]))), 1.0)
            self.spans[member] = span.divided(len(mesh.elements[member]))
            for (group, row), part in zip(mesh.elements[member], self.spans[member], strict=True):
                parameters[group][row, mesh.groups[group].loads] = part.parameters()
        for member in parts.members:
            for group, row in mesh.elements[member]:
                if member in self.line:
                    parameters[group][row, mesh.groups[group].loads] = self.line[member]
                elif not mesh.large:  # only a line load feels the last weighted integral
                    parameters[group][row, FIELD + 3] = 0.0
        for ((group, row), word), value in own.items():
            names, loads = mesh.groups[group].names, mesh.groups[group].loads
            column = loads.stop - 1 if word == "gravity" else names.index(word)
            parameters[group][row, column] = value
        on_members = bool(self.line) or any(span.acts for span in spans.values())
        self.on_elements = on_members or bool(own)
        self.settles = not all(map(is_zero, prescribed))
        self.only_nodal = not (self.on_elements or parts.elements or self.settles)

        inputs: dict[Expr, int] = {}
        self._tables = [_Table(table, inputs) for table in (nodal, prescribed, *parameters)]
        self.inputs = tuple(inputs)
        self._elements = [
            group.make(table.numbers, table.varies)
            for group, table in zip(mesh.groups, self._tables[2:], strict=True)
        ]
        self.superposes = all(batch.superposes for batch in self._elements)
        self.stiffening = self._stiffening(mesh)

    def fill(
        self, inputs: Floats, alike: Sequence[Elements] = ()
    ) -> tuple[Floats, Floats, list[Elements]]:
        """The nodal loads, the prescribed displacements and the elements at these inputs.

        The first two are not to be written to. It saves work to give elements that are `alike`,
        with the same `stiffening` inputs.
        """
        tables = [table.fill(inputs) if table.size else table.numbers for table in self._tables]
        elements = []
        for index, batch in enumerate(self._elements):
            p = tables[2 + index]
            elements.append(alike[index].under(p) if alike else batch.at(p))
        return tables[0], tables[1], elements

    def acts_along(self, member: Name, axis: int) -> bool:
        """Whether the line load on a linear member can have a part along this local axis."""
        if member not in self.line:
            return False
        group, row = self._rows[member][0]
        members = self._elements[group]
        members = members.inner if isinstance(members, Linked) else members
        assert isinstance(members, Members)
        cosines = members.axes[row, 3 * axis : 3 * axis + 3].tolist()  # NaN where they vary
        return any(c and not is_zero(q) for c, q in zip(cosines, self.line[member], strict=False))

    def tables(self) -> list[tuple[Floats, Ints]]:
        """For each table, its numbers, and the number of the input in each entry or else −1."""
        return [(table.numbers, table.source_table()) for table in self._tables]

    def tracings(self) -> list[Tracing | None]:
        return [batch.tracing() for batch in self._elements]

    def load_sources(self) -> list[Ints]:
        """The tables with the number of the input in each entry, or −1 unless that is a load."""
        tables = [table.source_table() for table in self._tables]
        return [np.where(np.isin(table, self.stiffening), -1, table) for table in tables]

    def pull(self, adjoints: Sequence[Floats]) -> Floats:
        """From the adjoints of the three kinds of table, those of the inputs."""
        total = np.zeros(len(self.inputs))
        for index, table in enumerate(self._tables):
            if table.size:
                transfer(total, table.sources, adjoints[index].ravel(), table.places)
        return total

    def _stiffening(self, mesh: Mesh) -> Ints:
        found = []
        for group, batch, table in zip(mesh.groups, self._elements, self._tables[2:], strict=True):
            loads = group.loads if batch.superposes else slice(0)
            found.append(np.delete(table.source_table(), loads, axis=1).ravel())
        return np.setdiff1d(np.concatenate(found), -1)

    def _add_line(self, member: Name, axis: int, load: Value) -> None:
        self.line.setdefault(member, [0.0, 0.0, 0.0])[axis] += load


class _Table:
    """An array of numbers, in which the entries `places` come from the inputs `sources`."""

    def __init__(self, values: Any, inputs: dict[Expr, int]) -> None:
        varying = np.array([isinstance(value, Expr) for value in values.flat], bool)
        self.places = np.flatnonzero(varying)
        self.size = len(self.places)
        sources = [inputs.setdefault(value, len(inputs)) for value in values.flat[self.places]]
        self.sources = np.array(sources, np.intp)
        self.numbers = np.where(varying.reshape(values.shape), np.nan, values).astype(float)
        self.varies = np.asarray(varying.reshape(values.shape).any(axis=0))

    def source_table(self) -> Ints:
        """For each entry its input, or −1."""
        table = np.full(self.numbers.shape, -1)
        table.flat[self.places] = self.sources
        return table

    def fill(self, inputs: Floats) -> Floats:
        table = self.numbers.copy()
        table.ravel()[self.places] = inputs[self.sources]
        return table
