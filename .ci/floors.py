"""Check that every package imports only from lower floors, and from itself only relatively."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

FLOORS = {
    "sensitivity": 1,
    "fem": 2,
    "reliability": 2,
    "sfem": 3,
    "optimize": 3,
    "report": 4,
    "cases": 5,
    "cli": 6,
}


def faults(path: Path, source: bytes) -> Iterator[str]:
    """For the module at `path`, relative to the root of the repository."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and not node.level:
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            if isinstance(node, ast.ImportFrom) and node.level >= len(path.parts):
                yield f"{path}:{node.lineno}: a relative import leaves its package"
            continue
        for top, package, *_ in (f"{name}.".split(".") for name in names):
            if top in FLOORS or (
                top == "betaframe" and FLOORS.get(package, 99) >= FLOORS[path.parts[0]]
            ):
                yield f"{path}:{node.lineno}: {path.parts[0]} may not import {top}.{package}"


if __name__ == "__main__":
    modules = [path for package in FLOORS for path in Path(package).rglob("*.py")]
    found = [fault for path in modules for fault in faults(path, path.read_bytes())]
    print("\n".join(found) or f"{len(modules)} modules import only from lower floors")
    sys.exit(bool(found) or not modules)
