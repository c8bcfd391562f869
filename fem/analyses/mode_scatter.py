"""What the random variables do to a mode and its neighbours, judged from two samples."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Expr
from betaframe.sensitivity.graph import Graph
from betaframe.sensitivity.tape import Tape

from .mode_tracking import References
from .spectrum import Spectrum

_SLIGHT = 1e-3  # a relative gap, or an angle between modes, that FORM will hardly notice


class Scatter(NamedTuple):
    """One modulus or one load factor for the whole structure does neither."""

    parts: bool  # it changes the ratios of the eigenvalues
    couples: bool  # it turns the mode toward a neighbour


def scatter_of(inputs: Sequence[Expr], spectrum: Callable[[Floats], Spectrum], k: int) -> Scatter:
    """For mode k of the `spectrum` of these `inputs`, at the start design."""
    tape = Tape(Graph(inputs, standard=True))
    if not tape.graph.normals:
        return Scatter(parts=False, couples=False)
    samples = np.random.default_rng(0).uniform(-1, 1, (2, len(tape.graph.normals)))
    try:
        one, other = (spectrum(tape.forward(tape.at(None)[1], u).outputs) for u in samples)
    except DomainError:
        return Scatter(parts=True, couples=True)
    References(one.modes, one.repeated).track(other)  # lines up the modes that are equal
    common = min(len(one.values), len(other.values))
    forces = one.pencil.balance.mesh.times(one.pencil.K, one.modes[k])
    shares = np.sort(np.abs(other.modes[max(k - 1, 0) : k + 2] @ forces))
    return Scatter(
        parts=not np.allclose(one.gaps(k)[:common], other.gaps(k)[:common], 0, _SLIGHT),
        couples=bool((shares[:-1] > _SLIGHT * shares[-1]).any()),
    )
