"""Writing files whole or not at all."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path


def write_whole(files: Mapping[Path, bytes]) -> None:
    """Replace each file in one step, and none until all are on the disk. So a crash leaves no
    half of a file, and a full disk leaves the old ones as they were."""
    targets = {path: path.resolve() for path in files}
    drafts = {path: t.with_name(f".{t.name}.{os.getpid()}.tmp") for path, t in targets.items()}
    try:
        for path, draft in drafts.items():
            with errors_naming(path):
                draft.parent.mkdir(parents=True, exist_ok=True)
                with draft.open("wb") as file:
                    file.write(files[path])
                    file.flush()
                    os.fsync(file.fileno())
        for path, draft in drafts.items():
            with errors_naming(path):
                draft.replace(targets[path])
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


@contextmanager
def errors_naming(path: Path) -> Iterator[None]:
    """The error of a failed write names no file, or a draft that the user has never heard of."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
