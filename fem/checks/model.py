"""All the findings on one model."""

from collections.abc import Callable, Collection
from typing import Any

from betaframe.sensitivity import DomainError

from ..assembly import Loading, Mesh
from ..parts import Parts
from .geometry import geometry_findings
from .problem import findings_of
from .response import response_findings


def check_model(
    parts: Parts, meshes: Collection[Mesh], linear: Callable[[Mesh, Loading], Any]
) -> list[str]:
    """`meshes` are those of the user's analyses. If there are none, a `linear` one stands in."""
    mesh = next(iter(meshes), None) or Mesh(parts.snapshot())
    loading = Loading(mesh, None)
    found = [finding for each in meshes or [mesh] for finding in each.parts.findings]
    if not meshes:
        found += geometry_findings(mesh)
    if parts.cases and not meshes:
        try:
            found += response_findings(linear(mesh, loading))
        except DomainError as error:
            found.append(str(error))
    return list(dict.fromkeys(found + findings_of(loading.inputs)))
