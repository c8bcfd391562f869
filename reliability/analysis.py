"""FORM for a limit state or a system, as the user calls it."""

from collections.abc import Mapping
from dataclasses import replace

from betaframe.sensitivity.expression import Value
from betaframe.sensitivity.operation import tally
from betaframe.sensitivity.tape import tape_of

from .first_order import FormResult, by_name, check_is_random, form_result, governing, random_tape
from .systems import System, SystemModes


def form(g: Value, at: Mapping[str, float] | None = None) -> FormResult:
    """Find the most likely point with g <= 0, at the design `at`.

    Each branch of an `abs`, `minimum` or stress is searched, and the least beta is returned;
    the modes of a `series` or `parallel` system are combined instead. A random variable in `at`
    is held at that value. Raises ConvergenceError if there is no answer.
    """
    if isinstance(g, System):
        return _system_form(g, at)
    tape, design = random_tape(g, at)
    with tally() as work:
        point = governing(tape, design)
    return form_result(tape, design, point, work["evaluations"])


def _system_form(system: System, at: Mapping[str, float] | None) -> FormResult:
    tape, design = tape_of(system.components, standard=True).at(at)
    check_is_random(tape)
    with tally() as work:
        planes = SystemModes(system, tape, design).search(design)
        gradient = by_name(list(tape.graph.starts), planes.gradient())
    # Only the leading mode need have a value at its design point.
    leading = form_result(planes.leading[0].whole, design, planes.leading[1], work["evaluations"])
    return replace(leading, beta=planes.beta, gradient=gradient, bounds=planes.bounds())
