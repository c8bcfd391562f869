"""From a user's expression to the tape of a limit state in standard normal space."""

from collections.abc import Mapping

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Constraint, Expr, Value, as_expr
from betaframe.sensitivity.tape import Tape, tape_of


def random_tape(g: Value, at: Mapping[str, float] | None) -> tuple[Tape, Floats]:
    """The tape of a limit state in standard normal space, and the design in `at`."""
    tape, design = tape_of([as_limit_state(g)], standard=True).at(at)
    check_is_random(tape)
    return tape, design


def as_limit_state(g: Value) -> Expr:
    if isinstance(g, Constraint):
        raise TypeError("A limit state is a margin such as R - S, not a comparison such as R >= S.")
    return as_expr(g, "A limit state")


def check_is_random(tape: Tape, what: str = "The limit state") -> None:
    if not tape.uses(tape.graph.normal_slots).any():
        raise ValueError(f"{what} depends on no random variable, so it has no beta.")
