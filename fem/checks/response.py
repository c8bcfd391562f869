"""What a linear analysis cannot be trusted with, judged at the start design and the means."""

import contextlib
import contextvars
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from betaframe.sensitivity import ConvergenceError, DomainError, evaluate
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.operation import Operation
from betaframe.sensitivity.tape import tape_of

from ..assembly import Mesh
from ..elements import Custom, ElementError, Elements, Linked
from .findings import record, some
from .problem import nodes_under

_ABSURD = 0.1  # a displacement over the model's size, or over an element's length
# Of that over the largest strain. It is about 1 in bending and span/depth in a truss, however weak.
_AMPLIFIED = 100.0
_UNLOADED = 1e-13  # of the largest strain: round-off
_NONLINEAR = 0.05  # the error of a linearized force that matters beside the scatter of a load
_DESIGN_LOAD = 2.0  # a load that varies may well reach this multiple of its mean


def check_response(analysis: Any) -> None:
    """For a new linear analysis, which keeps the factorization for its first evaluation."""
    # The user's own code and other analyses may be slow, and must not run unasked.
    calls = (node for node in nodes_under(analysis.args) if isinstance(node, Operation))
    if all(call.repeatable and not hasattr(call, "mesh") for call in calls):
        # An error is raised when a response is evaluated, perhaps at another design.
        with contextlib.suppress(DomainError, ConvergenceError, ElementError):
            record(analysis.mesh.parts, response_findings(analysis))


def response_findings(analysis: Any) -> list[str]:
    mesh, inputs = analysis.mesh, evaluate(analysis.args)
    outputs = contextvars.Context().run(analysis.forward, inputs)[0]  # counted in no result
    u = np.nan_to_num(outputs[: mesh.dofs], posinf=0, neginf=0)
    is_designed = bool(analysis.args and tape_of(analysis.args).graph.designs)
    elements = analysis.loading.fill(inputs)[2]
    return [
        *_near_mechanism(mesh, elements, u, is_designed),
        *_nonlinear_elements(mesh, elements, u, varies=len(inputs) > 0),
    ]


def _near_mechanism(
    mesh: Mesh, elements: Sequence[Elements], u: Floats, is_designed: bool
) -> Iterator[str]:
    """A structure that is only weak strains about as much as it moves.

    One part with a token stiffness does strain, but the others do not. In a design, such a part
    is the optimizer's matter.
    """
    if mesh.largest_turn(u) < _ABSURD / 4:  # which spares most models the rest
        return
    motion = np.where(mesh.numbers >= 0, u[mesh.numbers], 0.0)
    motion[: len(mesh.index)] = mesh.motions(elements, u)
    shifts = np.linalg.norm(motion[:, :3], axis=1)
    imposed = np.abs(u * np.where(mesh.dof_directions < 3, 1.0, mesh.size))[mesh.free :]
    turns, strains = _deformations(mesh, motion)
    if not len(strains) or shifts.max() < _AMPLIFIED * imposed.max(initial=0):
        return  # nothing could strain, or the supports move it
    moved, strain = max(turns.max(), shifts.max() / mesh.size), strains.max()
    if moved > 1 and not is_designed:
        strain = np.quantile(strains[strains >= _UNLOADED * strain], 0.5, method="lower")
    if moved > max(_ABSURD, _AMPLIFIED * strain):
        yield (
            f"The structure is nearly a mechanism: {mesh.labels[int(shifts.argmax())]} moves by "
            f"{shifts.max():.3g} in a model of size {mesh.size:.3g}. Add a member or a support "
            "there, or use nonlinear=True if it is meant to move so far."
        )


def _deformations(mesh: Mesh, motion: Floats) -> tuple[Floats, Floats]:
    """For `motion` (points, 6): each chord's turn, and its stretch or curvature × model size."""
    ends, rigid = _chords(mesh)
    spans = np.diff(mesh.nominal[ends], axis=1)[:, 0]
    ends, rigid, spans = (x[spans.any(axis=1)] for x in (ends, rigid, spans))
    lengths = np.linalg.norm(spans, axis=1, keepdims=True)
    along, slopes = spans / lengths, np.diff(motion[ends, :3], axis=1)[:, 0] / lengths
    turns, rotations = np.cross(along, slopes), motion[ends, 3:]
    bends = np.cross(along[:, None], rotations - turns[:, None]) * rigid[:, :, None]
    twists = np.diff(rotations, axis=1)[:, 0] * rigid.all(axis=1, keepdims=True)
    curvatures = np.linalg.norm(np.hstack([bends[:, 0], bends[:, 1], twists]) / lengths, axis=1)
    stretches = np.abs((slopes * along).sum(axis=1))
    return np.linalg.norm(turns, axis=1), np.maximum(stretches, curvatures * mesh.size)


def _chords(mesh: Mesh) -> tuple[Any, Any]:
    """The pairs of points (n, 2) within the elements, and which ends turn with their point."""
    ends, rigid = [], []
    for name, chain in mesh.chains.items():
        member = mesh.parts.members[name]
        for i, j in itertools.pairwise(chain):
            ends.append((i, j))
            hinges = i == chain[0] and member.release_i, j == chain[-1] and member.release_j
            rigid.append([member.is_beam and not hinge for hinge in hinges])
    for placed in mesh.parts.elements.values():
        for a, b in itertools.combinations(placed.nodes, 2):
            ends.append((mesh.index[a], mesh.index[b]))
            rigid.append([any(dof.startswith("r") for dof in placed.element.dofs)] * 2)
    return np.array(ends, int).reshape(-1, 2), np.array(rigid, bool).reshape(-1, 2)


def _nonlinear_elements(
    mesh: Mesh, elements: Sequence[Elements], u: Floats, varies: bool
) -> Iterator[str]:
    if not any(hasattr(placed.element, "force") for placed in mesh.parts.elements.values()):
        return
    names = {mesh.elements[name][0]: name for name in mesh.parts.elements}
    factors = (1.0, _DESIGN_LOAD) if varies else (1.0,)
    for index, batch in enumerate(elements):
        moved = mesh.groups[index].local(u)
        if isinstance(batch, Linked):
            moved, batch = np.einsum("nij,nj->ni", batch.J, moved), batch.inner
        if isinstance(batch, Custom) and batch.linearized:
            errors = [batch.nonlinearity(k * moved) for k in factors]
            if rows := np.flatnonzero(np.max(errors, axis=0) > _NONLINEAR).tolist():
                yield (
                    f"The force of {type(batch.kind).__name__}, as element "
                    f"{some([names[index, row] for row in rows])}, is nonlinear under these loads, "
                    "and a linear analysis keeps its stiffness at rest. Use nonlinear=True."
                )
