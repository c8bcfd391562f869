"""Refusing a model that is too large, before the system kills the process for it."""

import contextlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

_ROOT = Path("/")
# Linux's control groups, by version 2 and 1: controller, folder, limit, use, prefix of statistics.
_CONTROLS = {
    "": ("sys/fs/cgroup", "memory.max", "memory.current", ""),
    "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def require(need: int, what: str) -> None:
    """Raise MemoryError unless `need` bytes are available."""
    available = min(psutil.virtual_memory().available, *_room_in_containers(), need)
    if available < need:
        raise MemoryError(
            f"{what} needs at least {need / 1e9:.3g} GB of memory, and {available / 1e9:.3g} GB "
            "is available. Use fewer elements or divisions, or a machine with more memory."
        )


def _room_in_containers() -> Iterator[int]:
    """The bytes left under the limit of this process's control group, and of those around it."""
    try:
        lines = (_ROOT / "proc/self/cgroup").read_text().splitlines()
    except OSError:  # not Linux
        return
    for _, controller, path in (line.split(":", 2) for line in lines):
        if controller in _CONTROLS:
            top, limit, use, prefix = _CONTROLS[controller]
            group = PurePosixPath(path.lstrip("/"))
            for folder in (_ROOT / top / part for part in (group, *group.parents)):
                with contextlib.suppress(OSError, ValueError):  # it is hidden, or has no limit
                    free = int((folder / limit).read_text()) - int((folder / use).read_text())
                    yield max(free + _cached_files(folder, prefix), 0)


def _cached_files(folder: Path, prefix: str) -> int:
    """These count as used, but give way when memory is asked for."""
    sizes = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
    return sum(int(sizes.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
