"""Values and gradients of expressions, by the names of their variables."""

from collections.abc import Iterable, Mapping
from typing import Any, overload

import numpy as np

from .arrays import Floats
from .expression import Expr, Value, as_expr
from .tape import Tape, tape_of

_WHAT = "What is evaluated"


@overload
def evaluate(expr: Value, at: Mapping[str, float] | None = None) -> float: ...  # type: ignore[overload-overlap]
@overload
def evaluate(expr: Value, at: Mapping[str, Floats | float]) -> Floats: ...
@overload
def evaluate(expr: Iterable[Value], at: Mapping[str, Floats | float] | None = None) -> Floats: ...
def evaluate(expr: Any, at: Mapping[str, Any] | None = None) -> float | Floats:
    """The value of an expression, or an array for a list of them.

    `at` maps names to values. A design variable defaults to its start, a random one to its mean.
    One that chooses a section also takes the section's name.
    Arrays in `at` are evaluated as one batch, and their shape is appended to the result's.
    """
    if not isinstance(expr, (Expr, str, dict)) and isinstance(expr, Iterable):
        items = expr if isinstance(expr, np.ndarray) else np.array(list(expr), object)
        shape, roots = items.shape, [as_expr(item, _WHAT) for item in items.flat]
        if not roots:
            return np.empty(shape)
    else:
        shape, roots = (), [as_expr(expr, _WHAT)]
    tape = tape_of(roots)
    if isinstance(at, dict) and _has_arrays(at.values()):
        values = _batch(tape, at)
        return values.reshape(shape + values.shape[1:])
    values = tape.sweep_at(at).outputs
    return values.reshape(shape).copy() if shape else float(values[0])


def gradient(expr: Value, at: Mapping[str, float] | None = None) -> dict[str, float]:
    """{name: derivative} for every design and random variable of `expr`, by one reverse sweep.

    A random variable that is not in `at` stands for its mean and moves with it, so a design
    variable that sets the mean gets the total derivative.
    """
    tape = tape_of([as_expr(expr, "What is differentiated")])
    slopes = tape.sweep_at(at).gradient(tape.graph.variable_slots)
    by_name: dict[str, Any] = tape.graph.slot_of.copy()  # a new one would have to grow
    by_name.update(zip(tape.graph.names, slopes.tolist(), strict=True))
    return by_name


def _has_arrays(values: Iterable[Any]) -> bool:
    try:
        if isinstance(sum(values), float):  # far quicker than a look at each
            return False
    except (TypeError, ValueError):
        pass
    return not {np.ndarray, list}.isdisjoint(map(type, values))


def _column(tape: Tape, name: str, values: Any) -> Any:
    """With numbers in place of names. Those for a variable that the tape lacks do not matter."""
    if np.asarray(values).dtype.kind != "U":
        return values
    slot = tape.graph.slot_of.get(name)
    if slot is None:
        return np.zeros(np.shape(values))
    return np.vectorize(tape.graph.nodes[slot]._number)(np.asarray(values, object))


def _batch(tape: Tape, at: Mapping[str, Any]) -> Floats:
    columns = np.array(np.broadcast_arrays(*(_column(tape, *item) for item in at.items())), float)
    samples = columns.reshape(len(at), -1)
    held, design = tape.at(dict.fromkeys(at, 0.0))
    used = [row for row, name in enumerate(at) if name in tape.graph.slot_of]
    slots = np.array([tape.graph.slot_of[name] for name in at if name in tape.graph.slot_of], int)
    values = held.batch(design, slots, samples[used])
    for sample in np.flatnonzero(np.isnan(values).any(axis=0)):
        # On its own, the sample raises the error that names the cause.
        values[:, sample] = tape.sweep_at(dict(zip(at, samples[:, sample], strict=True))).outputs
    return values.reshape(len(values), *columns.shape[1:])
