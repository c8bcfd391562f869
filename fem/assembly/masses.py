"""Downward loads as mass, for a frequency."""

from collections.abc import Mapping

import numpy as np

from betaframe.sensitivity.expression import Value, is_zero

from ..parts import LoadCase, Name, Parts, Placed


def loads_as_mass(parts: Parts, masses: Mapping[Name, Value]) -> tuple[Parts, dict[Name, Value]]:
    """A model with point masses for the loads on nodes and shells, and the factors on its cases.

    Those keep only the loads on members, which the elements take as mass where they stand.
    Self-weight is left out, since the density already counts.
    """
    factors, heavy, up = parts.factors(masses), parts.snapshot(), parts.dim - 1
    heavy.cases = {}
    for name, factor in factors.items():
        case = parts.cases[name]
        heavy.cases[name] = LoadCase(
            line=case.line, along=[x for x in case.along if x.direction < 3], floors=case.floors
        )
        weights = [(node, -load) for (node, axis), load in case.nodal.items() if axis == up]
        for (element, _), pressure in case.own.items():
            if (placed := parts.elements[element]).material is None:
                raise ValueError(
                    f"Load case {name!r} cannot count as mass: it has a load on {placed.label}."
                )
            areas = zip(placed.nodes, _plan_areas(parts, placed), strict=True)
            weights += [(node, pressure * area) for node, area in areas]
        for node, weight in weights:
            if not is_zero(weight):
                for key in ((node, axis) for axis in range(parts.dim)):
                    heavy.masses[key] = heavy.masses.get(key, 0.0) + factor * weight
    return heavy, factors


def _plan_areas(parts: Parts, shell: Placed) -> list[Value]:
    """Each node's share of a shell as seen from above; negative if its top faces down."""
    x = np.array([parts.point(node) for node in shell.nodes], object)
    ahead, behind = np.roll(x, -1, axis=0) - x, np.roll(x, 1, axis=0) - x
    corners = [a[0] * b[1] - a[1] * b[0] for a, b in zip(ahead, behind, strict=True)]
    return [(sum(corners) / 2 + corner) / 12 for corner in corners]
