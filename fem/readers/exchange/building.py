"""From a structure to its model."""

from collections.abc import Container, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Value, is_zero

from ...checks import some
from ...material import Material
from ...model import Model
from ...parts import Name
from ...sections import Section
from ..draft import by_group
from .modifiers import STIFFNESS, Properties, modified, product
from .pieces import Pieces, times
from .planes import hold_in_plane
from .restraints import restrain
from .shapes import height_of
from .structure import Frame, Line, Point, Profile, Structure, Weight, as_forces

T = TypeVar("T")

_WHOLE = (0.0, 1.0)
_DOWN = np.array([0.0, 0.0, -1.0])


class Origin(NamedTuple):
    """What writing back needs: the `sections` that replaced the file's, by the file's members."""

    sections: dict[Name, Section]
    length_unit: str
    encoding: str | None
    decimal: str | None


ORIGINS: WeakKeyDictionary[Model, Origin] = WeakKeyDictionary()


def build_model(
    structure: Structure,
    material: Material | Mapping[Any, Material] | None,
    sections: Section | Mapping[Any, Section] | None,
    leave_out: Container[str],
) -> tuple[Model, dict[Name, Section]]:
    """The model, and the given sections by frame."""
    if not structure.frames:
        raise _no_members(structure)
    for case in structure.empty_cases():
        if "empty cases" in leave_out:
            structure.drop_case(case)
        else:
            structure.note("These load cases have no loads on nodes or members", case)
    hold_in_plane(structure)
    groups = _frame_groups(structure)
    given = _by_frame(sections, Section, "sections", structure, groups)
    builder = _Builder(structure, _by_frame(material, Material, "material", structure, groups))
    try:
        model = builder.build(given, groups)
    except ValueError:
        structure.omissions.refuse(structure.path, leave_out)  # which may be the cause
        raise
    structure.omissions.refuse(structure.path, leave_out)
    return model, given


def _no_members(structure: Structure) -> ValueError:
    head = f"{structure.path.name} has no bars or beams that can be read."
    rest = structure.omissions.lines()
    return ValueError("\n  ".join([head + " It has only:" * bool(rest), *rest]))


def _frame_groups(structure: Structure) -> dict[str, list[Name]]:
    """By section, by material, as the file has them, and one for each frame that is split."""
    named: dict[tuple[str, str], list[Name]] = {}
    for name, frame in structure.frames.items():
        named.setdefault(("section", frame.profile.name), []).append(name)
    for name, frame in structure.frames.items():
        named.setdefault(("material", frame.grade.name), []).append(name)
    named |= {("group", label): names for label, names in structure.groups.items()}
    named |= {("member", str(name)): [name] for name, x in structure.frames.items() if x.inner}
    groups: dict[str, list[Name]] = {}
    for (kind, label), names in named.items():
        if frames := [name for name in dict.fromkeys(names) if name in structure.frames]:
            while set(groups.setdefault(label, frames)) != set(frames):
                label = f"{kind} {label}"
    return groups


def _by_frame(
    given: T | Mapping[Any, T] | None,
    kind: type[T],
    what: str,
    structure: Structure,
    groups: Mapping[str, list[Name]],
) -> dict[Name, T]:
    if given is None:
        return {}
    for value in given.values() if isinstance(given, Mapping) else [given]:
        if not isinstance(value, kind):
            raise TypeError(f"`{what}` is a {kind.__name__} or {{group: one}}, not {value!r}.")
    if isinstance(given, Mapping):
        return by_group(given, what, groups)
    return dict.fromkeys(structure.frames, given)


class _Builder:
    """`weights` has each frame's weight per length, and the part of it that its mass gives."""

    def __init__(self, structure: Structure, materials: Mapping[Name, Material]) -> None:
        self.structure, self.materials, self.model = structure, materials, Model(3)
        self.pieces: dict[Name, Pieces] = {}
        self.weights: dict[Name, tuple[Value, Value]] = {}
        self._shared: dict[object, Properties] = {}  # members that are alike share expressions

    def build(self, given: Mapping[Name, Section], groups: Mapping[str, list[Name]]) -> Model:
        structure, model = self.structure, self.model
        sections = self._sections(given)
        self._add_nodes(structure.frames[name] for name in sections)
        for name, section in sections.items():
            try:
                self._add_frame(name, section, name in given)
            except ValueError as error:
                raise ValueError(f"{structure.frames[name].where}: {error}") from None
        for label, names in groups.items():
            parts = (self.pieces[name].pieces for name in names if name in self.pieces)
            if members := tuple(piece.name for pieces in parts for piece in pieces):
                model.groups[label] = members
        self._add_loads()
        restrain(model, structure)
        for name, factors in structure.combinations.items():
            model.combination(name, factors)
        return model

    def _sections(self, given: Mapping[Name, Section]) -> dict[Name, Section]:
        structure, sections = self.structure, {}
        for name, frame in structure.frames.items():
            profile = frame.profile
            if section := given.get(name) or profile.section:
                sections[name] = section
            else:
                kind = "tapered members" if profile.is_tapered else "unknown sections"
                structure.omissions.add(kind, name if profile.is_tapered else profile.name)
            self._judge(name, profile, name in given)
        if not sections:
            raise _no_members(structure)
        return sections

    def _judge(self, name: Name, profile: Profile, is_replaced: bool) -> None:
        note = self.structure.note
        if is_replaced:
            if profile.is_tapered:
                note("`sections` makes these tapered members prismatic", name)
            if any(profile.modifiers.get(key, 1) != 1 for key in (*STIFFNESS, "mass", "weight")):
                note("`sections` replaces these sections with their modifiers", profile.name)
        else:
            if profile.is_skew:
                self.structure.omissions.add("products of inertia", profile.name)
            if profile.caveat:
                note(profile.caveat, profile.name)

    def _add_nodes(self, frames: Iterable[Frame]) -> None:
        structure, model = self.structure, self.model
        used = {node for frame in frames for node in (frame.i, frame.j, *frame.inner)}
        for tie in structure.ties:
            if not used.isdisjoint(tie.nodes):
                used.update(tie.nodes)
        for name, point in structure.nodes.items():
            if name in used:
                model.node(name, *point.tolist())
        if loose := [name for name in structure.nodes if name not in used]:
            structure.unread.append(f"nodes on no bar or beam: {some(loose)}")
        for label, names in structure.node_groups.items():
            if nodes := tuple(name for name in dict.fromkeys(names) if name in used):
                model.node_groups[label] = nodes
        for node, masses in structure.masses.items():
            if node in used:  # `point_mass` has one mass for all three directions
                model._edit().masses |= {(node, k): m for k, m in enumerate(masses.tolist()) if m}

    def _add_frame(self, name: Name, section: Section, is_given: bool) -> None:
        structure, frame = self.structure, self.structure.frames[name]
        if (material := self.materials.get(name) or frame.grade.material) is None:
            raise ValueError(f"its material {frame.grade.name!r} has no modulus. Pass `material`.")
        factors = product(
            frame.modifiers,
            {} if is_given else frame.profile.modifiers,
            {} if name in self.materials else frame.grade.modifiers,
        )
        has_shear = structure.has_shear and frame.kind == "beam"
        if has_shear and is_given and section.Ay is None and section.Az is None:
            structure.note(
                "These members get no shear areas from `sections`, and are rigid in shear", name
            )
        key = material, section, has_shear, *factors.values()
        if key not in self._shared:
            self._shared[key] = modified(material, section, factors, has_shear)
        self.pieces[name] = Pieces(self.model, structure, name, height_of(section))
        self.pieces[name].add(self._shared[key], structure.inactive)
        if material.density is not None and section.A is not None:
            of_mass: Any = structure.gravity * material.density  # a number, if it is the file's
            is_own = name in self.materials or np.isclose(frame.grade.weight, of_mass, 1e-9, 0)
            unit_weight = of_mass if is_own else frame.grade.weight
            weight = unit_weight * factors["weight"] * section.A
            is_same = is_own and factors["weight"] == factors["mass"]
            self.weights[name] = (
                weight,
                weight if is_same else of_mass * factors["mass"] * section.A,
            )

    def _add_loads(self) -> None:
        structure, model = self.structure, self.model
        for name, case in structure.cases.items():
            model._case(name)
            if case.self_weight:
                self._add_self_weight(name, case.self_weight)
        for name, node, values in structure.nodal:
            if node in model.nodes:
                model.load(node, case=name, **as_forces(values))
            elif values.any():
                structure.omissions.add("loads on loose nodes", node)
        for load in (load for load in structure.along if load.frame in self.pieces):
            match load:
                case Point(name, frame, at, values):
                    self.pieces[frame].point_load(name, at, values)
                case Line(name, frame, between, values):
                    self.pieces[frame].line_load(name, between, values)
                case Weight(name, frame, factors):
                    weight, _ = self._weights(frame)
                    self.pieces[frame].line_load(name, _WHOLE, _uniform(weight, factors))

    def _add_self_weight(self, case: Name, factor: float) -> None:
        """As the model's own as far as it goes, since `frequency` tells that from other loads."""
        if factor > 0:
            self.model.self_weight(factor * self.structure.gravity, case)
        for name, pieces in self.pieces.items():
            weight, of_mass = self._weights(name)
            if factor < 0:
                of_mass = 0.0
            if not is_zero(of_mass) and any(pieces.frame.rigid_zones):
                pieces.load_zones(case, _WHOLE, _uniform(of_mass, factor * _DOWN))
            if weight is not of_mass:
                pieces.line_load(case, _WHOLE, _uniform(weight - of_mass, factor * _DOWN))

    def _weights(self, name: Name) -> tuple[Value, Value]:
        if name not in self.weights:
            raise ValueError(
                f"{self.structure.frames[name].where}: its self-weight needs an area, and a "
                "density in its material."
            )
        return self.weights[name]


def _uniform(size: Value, direction: Floats) -> Any:
    return np.array([times(size, direction)] * 2)
