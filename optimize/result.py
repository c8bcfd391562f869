"""The result of an optimization, as a table and as a file."""

from __future__ import annotations

import json
import math
import os
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from betaframe.sensitivity.tables import table

from .files import write_whole

FORMAT = 1
_LISTED = 20  # with more constraints than this, the table shows the active and the nearest ones


@dataclass(frozen=True)
class ConstraintResult:
    """One constraint at the result's design. A field that does not apply is None.

    beta_is_bound  the search stopped at `beta` without finding failure: the true beta is larger
    margin         beta − target, or the larger side less the smaller one
    multiplier     what the objective would rise by for each unit more of margin
    """

    name: str
    active: bool
    beta: float | None
    target: float | None
    beta_sampled: float | None
    beta_is_bound: bool
    margin: float | None
    multiplier: float | None


class Constraints(tuple[ConstraintResult, ...]):
    """The constraints in the order given. They can also be looked up by name."""

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return {constraint.name: constraint for constraint in self}[key]
        return super().__getitem__(key)


@dataclass(frozen=True)
class Iteration:
    """`violation` is the largest shortfall: in beta, or as a relative change of the design."""

    objective: float
    violation: float
    analyses: int
    design: dict[str, float]


@dataclass(frozen=True, repr=False)
class Result:
    """An optimum; or, if not `converged`, an iterate that need not be safe.

    `analyses` counts structural analyses, or limit-state evaluations where there is no structure.
    Those of the final check of all constraints are counted apart, in `confirming_analyses`.
    """

    converged: bool
    method: str
    objective: float
    design: dict[str, float]
    constraints: Constraints
    history: tuple[Iteration, ...]
    analyses: int
    confirming_analyses: int
    seconds: float

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write strict JSON. An existing file is replaced whole or not at all."""
        text = json.dumps({"format": FORMAT, **asdict(self)}, indent=1, allow_nan=False)
        write_whole(path, f"{text}\n".encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Result:
        try:
            data = json.loads(Path(path).read_bytes())
            if not isinstance(data, dict) or "format" not in data:
                raise ValueError("it has no format number")
            if data["format"] != FORMAT:
                raise ValueError(
                    f"its format is {data['format']!r}, and this version reads {FORMAT}"
                )
            result: Result = _read(cls, data, "")
        except (ValueError, RecursionError, OverflowError) as error:
            raise ValueError(f"{path} cannot be read as a betaframe result: {error}.") from None
        return result

    def __repr__(self) -> str:
        verdict = "Optimum" if self.converged else "NOT CONVERGED, last iterate"
        blocks = [
            f"{verdict}: objective = {self.objective:.7g}\n"
            f"{self.method}, {len(self.history) - 1} iterations, {self.analyses} analyses "
            f"and {self.confirming_analyses} to confirm, {self.seconds:.2f} s",
            table(["design variable", "value"], self.design.items()),
        ]
        if self.constraints:
            blocks.append(_constraint_table(self.constraints))
        return "\n\n".join(blocks)


def _constraint_table(constraints: Constraints) -> str:
    shown = list(constraints)
    if len(shown) > _LISTED:
        shown.sort(key=lambda c: (not c.active, math.inf if c.margin is None else c.margin))
        del shown[max(12, sum(c.active for c in shown)) :]
    rows = [
        (
            c.name,
            None if c.beta is None else f"{'> ' * c.beta_is_bound}{c.beta:.3f}",
            None if c.target is None else f"{c.target:.3f}",
            f"{c.margin:.4g}" if c.target is None and c.margin is not None else None,
            "active" if c.active else None,
        )
        for c in shown
    ]
    header = ["constraint", "FORM beta", "target", "margin", "state"]
    used = [k for k in range(len(header)) if any(row[k] is not None for row in rows)]
    text = table([header[k] for k in used], [[row[k] for k in used] for row in rows])
    hidden = len(constraints) - len(shown)
    return f"{text}\n... and {hidden} more that are not active" if hidden else text


def _read(kind: Any, value: Any, where: str) -> Any:
    """`value` from JSON as the annotated type `kind`; a ValueError says `where` it is not."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return None if value is None else _read(parts[0], value, where)
    if (kind is Constraints or origin is tuple) and isinstance(value, list):
        item = parts[0] if parts else ConstraintResult
        return (origin or kind)(_read(item, v, f"{where}[{k}]") for k, v in enumerate(value))
    if origin is dict and isinstance(value, dict):
        return {key: _read(parts[1], v, f"{where}[{key!r}]") for key, v in value.items()}
    if hasattr(kind, "__dataclass_fields__") and isinstance(value, dict):
        types, names = get_type_hints(kind), [field.name for field in fields(kind)]
        if missing := [name for name in names if name not in value]:
            raise ValueError(f"{where or 'it'} has no {missing[0]!r}")
        return kind(*(_read(types[n], value[n], f"{where}.{n}".lstrip(".")) for n in names))
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if kind is not float and type(value) is kind:
        return value
    raise ValueError(f"{where} cannot be {json.dumps(value)[:40]}")
