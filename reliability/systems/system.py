"""Series and parallel systems of limit states. Nested, they make any system."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from betaframe.sensitivity import Constraint, Expr, sweeps
from betaframe.sensitivity.expression import Value, as_expr

T = TypeVar("T")
_MOST_CUT_SETS = 5000


class System(Expr):
    """A limit state that knows its `parts`. Its value is their least or their greatest."""

    def __init__(self, kind: int, parts: Iterable[Value]) -> None:
        self.is_series = kind == sweeps.MINIMUM
        name = "series" if self.is_series else "parallel"
        given = list(parts) if isinstance(parts, Iterable) else []
        if not given or isinstance(parts, Mapping) or any(isinstance(g, Constraint) for g in given):
            raise TypeError(
                f"{name}() takes a list of one or more margins, as in [R1 - S, R2 - S]."
            )
        self.parts = [as_expr(g, f"A limit state in {name}()") for g in given]
        super().__init__(sweeps.FIRST, _tree(kind, self.parts))

    @property
    def components(self) -> list[Expr]:
        """Each limit state that is no system, once."""
        nested = (part.components if isinstance(part, System) else [part] for part in self.parts)
        return list(dict.fromkeys(itertools.chain(*nested)))

    def cut_sets(self, own: Mapping[Expr, list[frozenset[T]]]) -> list[frozenset[T]]:
        """The sets whose joint failure is the system's, given the `own` ones of each component."""
        nested = [p.cut_sets(own) if isinstance(p, System) else own[p] for p in self.parts]
        if self.is_series:
            return list(dict.fromkeys(itertools.chain(*nested)))
        cuts = [frozenset[T]()]
        for choices in nested:
            if len(cuts) * len(choices) > _MOST_CUT_SETS:
                raise ValueError(
                    f"This system can fail in more than {_MOST_CUT_SETS} ways, too many for a "
                    "first-order estimate. failure_probability has no such limit."
                )
            cuts = list(dict.fromkeys(cut | choice for cut in cuts for choice in choices))
        return cuts


def series(limit_states: Iterable[Value]) -> Expr:
    """The system that fails if any of the limit states does, as in `beta(series(...)) >= 3.8`."""
    return System(sweeps.MINIMUM, limit_states)


def parallel(limit_states: Iterable[Value]) -> Expr:
    """The system that fails only if all of the limit states do."""
    return System(sweeps.MAXIMUM, limit_states)


def _tree(kind: int, parts: Sequence[Expr]) -> Expr:
    """Balanced, so that the tape of one branch stays short."""
    half = len(parts) // 2
    return Expr(kind, _tree(kind, parts[:half]), _tree(kind, parts[half:])) if half else parts[0]


def series_parts(g: Expr) -> list[Expr]:
    """The limit states and parallel systems of which any one makes g fail."""
    if not (isinstance(g, System) and g.is_series):
        return [g]
    return list(dict.fromkeys(inner for part in g.parts for inner in series_parts(part)))
