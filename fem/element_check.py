"""Testing one element of a model, be it built in or the user's own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from betaframe.sensitivity import evaluate
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.output import table

from .assembly import Loading, Mesh
from .elements import Elements, difference
from .model import Model
from .parts import LoadCase, Name, Parts, look_up


@dataclass(frozen=True, repr=False)
class ElementCheck:
    """The relative error of each test."""

    errors: dict[str, float]

    def __repr__(self) -> str:
        return table(["test", "error"], [(test, f"{x:.1e}") for test, x in self.errors.items()])


def check_element(
    model: Model, name: Name, at: Mapping[str, float] | None = None, tolerance: float = 1e-6
) -> ElementCheck:
    """Test rigid-body motion, symmetry, the tangent and every parameter derivative of an element.

    Raises AssertionError, naming the tests that fail. An element of one node is taken to be tied
    to the ground, so rigid motion does not apply to it.
    """
    errors: dict[str, float] = {}
    for large in (False, True):
        mesh = Mesh(_alone(model._parts, name), large)
        group, loading = mesh.groups[0], Loading(mesh, None)
        p = loading.fill(evaluate(loading.inputs, at))[2][0].p
        batch = group.make(p, np.ones(p.shape[1], bool)).at(p)
        found = _Tests(mesh, batch).run()
        errors |= {test: max(error, errors.get(test, 0.0)) for test, error in found.items()}
    check = ElementCheck(errors)
    if failed := [test for test, error in errors.items() if not error <= tolerance]:
        raise AssertionError(f"Element {name!r} fails in: {', '.join(failed)}.\n{check}")
    return check


def _alone(parts: Parts, name: Name) -> Parts:
    """A model of this one element, undivided, with its own loads."""
    look_up({**parts.members, **parts.elements}, name, "member or element")
    alone = Parts(parts.dim, parts.nodes)
    if name in parts.members:
        alone.members[name] = replace(parts.members[name], divisions=1)
    else:
        alone.elements[name] = parts.elements[name]
    for case, loads in parts.cases.items():
        line = {key: load for key, load in loads.line.items() if key[0] == name}
        own = {key: load for key, load in loads.own.items() if key[0] == name}
        alone.cases[case] = LoadCase(line=line, own=own, gravity=loads.gravity)
    return alone


class _Tests:
    """Displacements and forces are scaled by `levers`, so that rotations compare with the rest."""

    def __init__(self, mesh: Mesh, batch: Elements) -> None:
        self.mesh, self.batch, self.group = mesh, batch, mesh.groups[0]
        points = mesh.nominal[self.group.nodes[0][self.group.nodes[0] < len(mesh.nominal)]]
        self.points, self.length = points, float(np.ptp(points, axis=0).max()) or 1.0
        self.levers = np.where(self.group.slots[:, 1] < 3, self.length, 1.0)
        self.rng = np.random.default_rng(0)
        self.u = 0.02 * self.levers * self.rng.uniform(-1, 1, (1, len(self.levers)))

    def run(self) -> dict[str, float]:
        batch, u, levers = self.batch, self.u, self.levers
        K = batch.stiffness(u)[0] * levers * levers[:, None]

        def slope(du: Floats) -> Floats:
            return difference(lambda h: batch.resistance(u + h * du), np.ones(1)).ravel()

        moved = [slope(du) for du in np.diag(levers)]
        errors = {
            "symmetry": _gap(K, K.T),
            "tangent": _gap(K, np.transpose(moved) * levers[:, None]),
        }
        if len(self.points) > 1:
            errors["rigid-body motion"] = self._rigid()
        return errors | self._parameters()

    def _rigid(self) -> float:
        (node, direction), dim = self.group.slots.T, self.mesh.parts.dim
        arms = np.vstack([self.points - self.points[0], np.zeros((4, 3))])[node]
        unloaded = self.batch.p.copy()  # a load that keeps its direction does resist a turn
        unloaded[:, self.group.loads] = 0.0
        real, K = node < len(self.points), self.batch.at(unloaded).stiffness(0 * self.u)[0]
        worst = 0.0
        for motion in np.diag(np.repeat([self.length, 1.0], 3))[
            [0, 1, 5] if dim == 2 else slice(6)
        ]:
            moves = np.hstack(
                [motion[:3] + np.cross(motion[3:], arms), np.tile(motion[3:], (len(arms), 1))]
            )
            forces = K @ (moves[np.arange(len(node)), direction] * real)
            worst = max(worst, np.abs(forces * self.levers).max())
        return float(worst / np.abs(K * self.levers * self.levers[:, None]).max(initial=1e-300))

    def _parameters(self) -> dict[str, float]:
        batch, u, p = self.batch, self.u, self.batch.p
        results = batch.forces(u)[1]
        on_forces = self.levers * self.rng.uniform(-1, 1, u.shape)
        energy = np.abs(batch.resistance(u) * on_forces).sum() or 1.0
        sizes = np.abs(results) + 1e-3 * np.abs(results).max(initial=0) + 1e-300
        errors: dict[str, float] = {}
        for on_results in (0 * results, energy * self.rng.uniform(-1, 1, results.shape) / sizes):

            def total(parameters: Floats, seeds: Floats = on_results) -> Floats:
                forces, results = batch.at(parameters).forces(u)
                return np.array([np.vdot(forces, on_forces) + np.vdot(results, seeds)])

            exact = batch.adjoint(u, on_forces, on_results)[0][0]
            for column, name in enumerate(self.group.names):
                scale = self.length if name == "coordinates" else abs(p[0, column]) or 1.0
                unit = np.eye(p.shape[1])[column]
                slope = difference(lambda h, unit=unit: total(p + h * unit), np.array([scale]))[0]  # type: ignore[misc]
                error = abs(slope - exact[column]) / max(abs(slope), 1e-3 * energy / scale)
                errors[f"derivative for {name}"] = max(
                    float(error), errors.get(f"derivative for {name}", 0.0)
                )
        return errors


def _gap(a: Floats, b: Floats) -> float:
    return float(np.abs(a - b).max() / np.abs(b).max(initial=1e-300))
