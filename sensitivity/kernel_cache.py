"""The disk cache of a kernel. It only saves time, so no fault of it may end a run."""

import functools
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps


def cache_of(function: Callable[..., Any]) -> Any:
    """In one of numba's usual folders, or else in a temporary one, or else nowhere."""
    with suppress(RuntimeError):  # neither the package's folder nor the home can be written to
        return _Cache(function)
    usual = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = _temporary_folder()
        return _Cache(function)
    except (OSError, RuntimeError):
        return NullCache()
    finally:
        numba.config.CACHE_DIR = usual


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _say_not_kept(self.cache_path, error.strerror)


class _CheckedFiles:
    """numba's index and data files, with the key and a checksum in each entry.

    Damaged machine code may still unpickle, and then crash the process or compute nonsense. And
    after a failed save, the index may point to a file that holds the code for other arguments.
    """

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def load(self, key: Any) -> Any:
        """None has the kernel compiled and saved anew."""
        with suppress(Exception):  # unpickling a damaged file can raise anything
            checksum, entry = self._files.load(key)
            if checksum == hashlib.sha256(entry).digest():
                saved_key, code = pickle.loads(entry)
                return code if saved_key == key else None
        return None

    def save(self, key: Any, code: Any) -> None:
        entry = dumps((key, code))
        checked = hashlib.sha256(entry).digest(), entry
        try:
            self._files.save(key, checked)
        except OSError:
            raise
        except Exception:  # the index is damaged: start an empty one
            self.flush()
            self._files.save(key, checked)


@functools.cache  # once for each folder
def _say_not_kept(folder: str, reason: str | None) -> None:
    with suppress(OSError):  # the log may be on the same disk
        print(
            f"The kernels cannot be kept in {folder} ({reason}), so the next run compiles them "
            "again. NUMBA_CACHE_DIR chooses another folder.",
            file=sys.stderr,
        )


def _temporary_folder() -> str:
    """A folder that no other user can write to, since what is cached there will be run."""
    user = os.getuid() if hasattr(os, "getuid") else None  # on Windows each has their own TEMP
    folder = Path(tempfile.gettempdir(), f"betaframe-kernels-{user or 0}")
    folder.mkdir(0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid != user or status.st_mode & 0o022):
        raise PermissionError(folder)
    return str(folder)
