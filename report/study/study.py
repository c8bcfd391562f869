"""What a problem is made of, found from its expressions, and how its result carries the loads."""

import math
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from betaframe.codes import Limit
from betaframe.codes.checker import CheckedMember
from betaframe.codes.limit import Basis
from betaframe.fem import Mode, Model, Static
from betaframe.fem.analyses import CriticalLoad, Eigenvalue, Equilibrium
from betaframe.fem.checks import findings_of, nodes_under
from betaframe.fem.parts import Name
from betaframe.optimize import ConstraintResult, Problem, Result
from betaframe.optimize.verification import TOLERANCE
from betaframe.reliability import form
from betaframe.reliability.first_order import FormResult
from betaframe.reliability.indices import NestedForm
from betaframe.sensitivity import ConvergenceError, Design, DomainError, Expr
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.discrete import Discrete
from betaframe.sensitivity.operation import Operation
from betaframe.sensitivity.tape import tape_of
from betaframe.sensitivity.variables import Random

from .combinations import Combination
from .forces import SectionForces, section_forces
from .geometry import Geometry, model_of
from .groups import Group, groups_of
from .labels import Labels
from .loads import Loads
from .motion import Motion, corner_von_mises, deformation
from .ratings import Rating, rate, rate_by_margins, ratings_of

_NEAREST = 8  # constraints that govern though they are not active
_SEARCHED = 40  # so many of those that govern get a design point, which takes a FORM for each mode
_NO_VALUE = ConvergenceError, DomainError


class Contents:
    """A problem's variables and analyses. `model` stands in where no expression analyses one."""

    def __init__(self, problem: Problem, model: Model | None = None) -> None:
        self.problem = problem
        self.nodes = nodes_under([problem._objective, *(r.margin for r in problem._requirements)])
        self.designs = sorted(self.find(Design), key=lambda x: x.serial)
        self.is_discrete = any(isinstance(x, Discrete) for x in self.designs)
        self.randoms = sorted(self.find(Random), key=lambda x: x.serial)
        self.analyses = [x for x in self.find(Operation) if hasattr(x, "mesh")]
        self.eigenvalues = self.find(CriticalLoad | Eigenvalue)
        whole = [x for x in self.analyses if x.mesh.parts.supported_nodes()] or self.analyses
        alike = (x for x in whole if _is_one(x, whole[0]))
        first = max(alike, key=lambda x: len(x.mesh.parts.cases), default=None)  # with any sway
        self.model = model if first is None else model_of(first)
        if self.model is not None and not (self.model.members or self.model.elements):
            self.model = None

    def find(self, kind: Any) -> list[Any]:
        return [node for node in self.nodes if isinstance(node, kind)]


class Study(Contents):
    """A problem with its result. Of several models it shows the first."""

    def __init__(self, problem: Problem, result: Result, model: Model | None = None) -> None:
        super().__init__(problem, model)
        self.result, self.design = result, result.design
        problem._check_own(result)
        limits = [x for x in problem._constraints.values() if isinstance(x, Limit)]
        self.bases: list[Basis] = list(dict.fromkeys(limit.basis for limit in limits))
        self.codes = list(dict.fromkeys(x.check._origin[0].code for x in limits if x.check))
        self.geometry = None if self.model is None else Geometry(self.model, self.design)
        self.labels = Labels(self.codes[0]._units if self.codes else problem._units, self._density)
        if self.geometry:
            self.geometry.labels = self.labels
        self._points: dict[Expr, FormResult | str] = {}
        self._others: dict[Any, dict[Name, Loads]] = {}
        self._motions: dict[Combination, Motion] = {}

    @property
    def drawn(self) -> Geometry:
        if self.geometry is None:
            raise ValueError("The problem analyses no structure.")
        return self.geometry

    @cached_property
    def findings(self) -> list[str]:
        for basis in self.bases:
            with suppress(*_NO_VALUE):  # its combination is then listed as having no answer
                basis.review(self.design)
        return findings_of([*self.analyses, *self.randoms])

    @cached_property
    def groups(self) -> list[Group]:
        return groups_of(self.geometry) if self.geometry else []

    @cached_property
    def group_of(self) -> dict[Name, Group]:
        """For each member."""
        return {self.drawn.members[row].name: x for x in self.groups for row in x.rows}

    @cached_property
    def ratings(self) -> list[Rating]:
        """Of every constraint. Those on no static analysis or eigenvalue have no utilization."""
        solved = [x for x in self._ratings if x.analysis in self.solved]
        if any(x.limit is not None for x in solved):
            with suppress(*_NO_VALUE):  # a tape may also hold what has no answer
                rate_by_margins(solved, self.problem._requirements, self.design)
        rate(solved, self.design)
        if eigenvalues := set(self.eigenvalues):
            others = (x for x in self._ratings if x.analysis is None)
            for rating in (x for x in others if eigenvalues & set(nodes_under([x.margin]))):
                with suppress(*_NO_VALUE):  # at the means there may be no critical load
                    rate([rating], self.design)
        return self._ratings

    @cached_property
    def held(self) -> dict[Name, CheckedMember]:
        """The members of the structure shown that a code checks for buckling."""
        checked = {x.owner: x.check._origin[0] for x in self._ratings if x.check}
        return {name: x for name, x in checked.items() if x.rules and name in self.drawn.rows}

    @cached_property
    def slenderness(self) -> dict[Name, float]:
        """Of each of those, the greater buckling length over its radius of gyration."""
        values = [
            [
                x.restraints.strong,
                x.restraints.weak,
                *map(x.member.section_value, ("Iz", "Iy", "A")),
            ]
            for x in self.held.values()
        ]
        rows = zip(self.held, self.drawn.listing.numbers(values), strict=True)
        return {
            name: max(strong * math.sqrt(A / Iz), weak * math.sqrt(A / Iy))
            for name, (strong, weak, Iz, Iy, A) in rows
        }

    @cached_property
    def combinations(self) -> dict[Equilibrium | None, Combination]:
        """In the order in which the constraints use them."""
        found: dict[Equilibrium | None, Combination] = {}
        plain = [x.margin for x in self._ratings if x.limit is None]
        # A code's checks also hold analyses that only classify its sections.
        nodes = nodes_under([self.problem._objective, *plain]) if self.bases else self.nodes
        users = {x.analysis: x for x in reversed(self._ratings)}
        analyses = [*(x.analysis for x in self._ratings), *nodes]
        for analysis in dict.fromkeys(x for x in analyses if isinstance(x, Equilibrium)):
            if _is_one(analysis, self.drawn):
                found[analysis] = Combination(f"C{len(found) + 1}", Static._of(analysis))
                if (user := users.get(analysis)) and user.limit is not None:
                    found[analysis].given_name = user.limit.combination
                    found[analysis].scale = user.check._origin[2] if user.check else 1.0
        return found

    def label_of(self, rating: Rating) -> str | None:
        """That of its combination."""
        combination = self.combinations.get(rating.analysis)
        return combination.label if combination else None

    @cached_property
    def reactions(self) -> dict[Combination, Floats]:
        """Of those that have an answer: a nonlinear analysis may fail at the means."""
        found = {}
        for combination in self.combinations.values():
            with suppress(*_NO_VALUE):
                found[combination] = combination.reactions(self.drawn)
        return found

    @cached_property
    def solved(self) -> dict[Equilibrium | None, Combination]:
        return {key: x for key, x in self.combinations.items() if x in self.reactions}

    @cached_property
    def for_strength(self) -> list[Combination]:
        """Those under which forces are limited; or else all."""
        used = {x.analysis for x in self.ratings if x.members and not x.limits_motion}
        return [x for key, x in self.solved.items() if key in used] or [*self.solved.values()]

    @cached_property
    def forces(self) -> SectionForces:
        """For each of `for_strength`."""
        scales = self.drawn.numbers([x.scale for x in self.for_strength])
        return section_forces(self.drawn, [x.static for x in self.for_strength], scales)

    @cached_property
    def shell_stresses(self) -> Floats:
        """(faces, 4): the greatest at each corner."""
        return np.max([corner_von_mises(self.drawn, x.static) for x in self.for_strength], axis=0)  # type: ignore[no-any-return]

    @cached_property
    def cases(self) -> dict[Name, Loads]:
        return {name: Loads(self.drawn, [name]) for name in self.drawn.parts.cases}

    def loads_in(self, combination: Combination, case: Name) -> Loads:
        """A case may have gained loads between two analyses."""
        mesh = combination.static._mesh
        if mesh.parts is self.drawn.parts:
            return self.cases[case]
        if mesh not in self._others:
            geometry = Geometry(model_of(combination.static._analysis), self.design)
            self._others[mesh] = {name: Loads(geometry, [name]) for name in mesh.parts.cases}
        return self._others[mesh][case]

    @cached_property
    def member_utilizations(self) -> dict[Name, Rating]:
        """For each member and element, the limit on its forces that is used most."""
        rated = (x for x in self.ratings if x.utilization is not None)
        return _first_by_owner(sorted(rated, key=lambda x: x.rank[1]))

    @property
    def utilization_title(self) -> str:
        return "utilization" + " at the means" * bool(self.randoms)

    @cached_property
    def member_betas(self) -> dict[Name, Rating]:
        """Likewise that with the least beta."""
        rated = (x for x in self.ratings if x.result.beta is not None)
        return _first_by_owner(sorted(rated, key=lambda x: x.result.beta or 0))

    @cached_property
    def checks(self) -> list[tuple[Group, Rating]]:
        """What governs each group, with a target beta and without. The most critical come first."""
        group_of = self.group_of
        found: dict[tuple[Group, bool], Rating] = {}
        for rating in sorted(self.ratings, key=lambda x: x.rank):
            if rating.owner in group_of and rating.analysis in self.combinations:
                found.setdefault((group_of[rating.owner], rating.result.target is None), rating)
        return [(group, rating) for (group, _), rating in found.items()]

    @cached_property
    def governing_combinations(self) -> list[Combination]:
        """For the forces in members: that of the most critical group first."""
        owned = sorted((x for x in self.ratings if x.owner is not None), key=lambda x: x.rank)
        ratings = [rating for _, rating in self.checks] or owned[:1]
        found = [self.solved[x.analysis] for x in ratings if x.analysis in self.solved]
        return list(dict.fromkeys(found)) or [x for x in [self.moving] if x in self.for_strength]

    @cached_property
    def moving(self) -> Combination | None:
        """That of the nearest limit on a motion; or else of the nearest limit."""
        rated = [x for x in self.ratings if x.analysis in self.solved]
        nearest = min(rated, key=lambda x: (not x.limits_motion, x.rank), default=None)
        return self.solved[nearest.analysis] if nearest else next(iter(self.solved.values()), None)

    def motion(self, combination: Combination) -> Motion:
        if combination not in self._motions:
            self._motions[combination] = deformation(self.drawn, combination.static)
        return self._motions[combination]

    @cached_property
    def modes(self) -> list[Mode]:
        """Those behind its frequencies and critical loads. At the means there may be none."""
        found = []
        for node in (x for x in self.eigenvalues if _is_one(x.analysis, self.drawn)):
            with suppress(*_NO_VALUE):
                found.append(node.mode(self.design))
        return found

    @cached_property
    def governing(self) -> list[ConstraintResult]:
        """Those that miss their target, the binding ones by their price, and then the nearest."""
        ranks = {x.result.name: x.rank for x in self.ratings}

        def rank(c: ConstraintResult) -> tuple[Any, ...]:
            return not falls_short(c), c.target is None, -abs(c.multiplier or 0), ranks[c.name]

        ranked = sorted(self.result.constraints, key=rank)
        binding = [c for c in ranked if c.active or c.multiplier or falls_short(c)]
        rest = [c for c in ranked if not (c.active or c.multiplier or falls_short(c))]
        return binding + rest[: max(_NEAREST - len(binding), 0)]

    @cached_property
    def limit_states(self) -> dict[str, Expr]:
        """Those that govern, and those whose probability is in a formula such as the objective."""
        margins = {r.name: r.margin for r in self.problem._requirements}
        named = {
            c.name: margins[c.name] for c in self.governing[:_SEARCHED] if c.target is not None
        }
        stated, inside = set(margins.values()), dict.fromkeys(x.g for x in self.find(NestedForm))
        others = (g for g in inside if g not in stated)
        return named | {f"limit state {k} in a formula": g for k, g in enumerate(others, 1)}

    def design_point(self, g: Expr) -> FormResult | str:
        """FORM at the result's design, or why there is none."""
        if g not in self._points:
            try:
                self._points[g] = form(g, self.design)
            except _NO_VALUE as error:
                self._points[g] = str(error)
        return self._points[g]

    def design_values(self, point: FormResult, target: float) -> dict[str, float]:
        """The random variables at u = target · alpha, as in Annex C of EN 1990."""
        randoms = [x for x in self.randoms if x.name in point.design_point]
        if not randoms:
            return {}
        tape = tape_of(randoms, standard=True)
        design = np.array([self.design[x.name] for x in tape.graph.designs], float)
        u = np.array([target * point.alpha.get(x.name, 0.0) for x in tape.graph.normals], float)
        values = tape.forward(design, u).outputs.tolist()
        return {x.name: value for x, value in zip(randoms, values, strict=True)}

    @cached_property
    def _ratings(self) -> list[Rating]:
        problem = self.problem
        return ratings_of(problem._requirements, problem._constraints, self.result.constraints)

    @property
    def _density(self) -> float | None:
        if self.geometry is None:
            return None
        densities = np.append(self.geometry.densities, self.geometry.of_faces("density"))
        return max((x for x in densities.tolist() if not math.isnan(x)), default=None)


def falls_short(c: ConstraintResult) -> bool:
    """Whether sampling puts the beta below its target."""
    if c.beta_sampled is None or c.target is None or (c.beta_interval or (0, 0))[1] is None:
        return False  # a lower bound says nothing against the design
    return c.beta_sampled < c.target - TOLERANCE


def _first_by_owner(ratings: Iterable[Rating]) -> dict[Name, Rating]:
    found: dict[Name, Rating] = {}
    for rating in (x for x in ratings if x.owner is not None):
        found.setdefault(rating.owner, rating)
    return found


def _is_one(analysis: Any, other: Any) -> bool:
    """Whether it analyses the same structure as another analysis, or as a geometry has."""
    a, b = analysis.mesh.parts, getattr(other, "mesh", other).parts
    if a is b:
        return True
    nodes = a.nodes.keys() == b.nodes.keys() and all(x is b.nodes[k] for k, x in a.nodes.items())
    return nodes and (a.members, a.elements, a.supports) == (b.members, b.elements, b.supports)
