"""The decorator of every numba kernel: cached on disk, never stale, and never silently slow."""

import gc
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import intrinsic

from . import lanes
from .kernel_cache import cache_of

F = TypeVar("F", bound=Callable[..., Any])
# Of the fast-math liberties only fused multiply-add is taken: NaN and inf must stay meaningful.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "nogil": True,
    "no_cfunc_wrapper": True,
}
_DIGITS = 10  # of a fingerprint
_INNER = {"no_cpython_wrapper": True, "forceinline": True, "_nrt": False}


def kernel(function: F) -> F:
    """Compile `function` on its first call. Division by zero gives inf or NaN, as in NumPy."""
    return _compile(function)


def helper(function: F) -> F:
    """A kernel that only other kernels call, and that makes no arrays. It compiles faster."""
    return _compile(function, **_INNER)


def in_place(function: F) -> F:
    """A kernel that makes no arrays. It counts no references, so it compiles and runs faster."""
    return _compile(function, _nrt=False)


def reordered(function: F) -> F:
    """A helper whose sums may be taken in any order, so that they are vectorized."""
    return _compile(function, **_INNER, fastmath={"contract", "reassoc"})


@intrinsic  # type: ignore[untyped-decorator]
def keep_small(_: Any) -> Any:
    """Called in a kernel, it stops LLVM from unrolling, vectorizing and inlining that kernel.

    numba optimizes a kernel anew with each one that calls it, which takes most of a first run.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for attribute in ("optsize", "noinline"):
            builder.function.attributes.add(attribute)
        return context.get_dummy_value()

    return numba.types.none(), build


def _compile(function: F, **options: Any) -> F:
    # numba names a cache file after the function and checks it against that function's file only.
    # With the fingerprint in the name, an edit to a helper elsewhere selects a new cache file.
    fingerprint = _fingerprint(function)
    function.__qualname__ += f"_{fingerprint}"
    compiled = numba.njit(function, **_OPTIONS | options)
    compiled._cache = cache_of(function)  # where cache=True would put numba's own
    compiled.fingerprint = fingerprint
    return cast(F, compiled)


def _fingerprint(function: Callable[..., Any]) -> str:
    """A digest of what a kernel can bake in: its file, and the kernels and constants in scope."""
    digest = hashlib.sha256()
    for file in (__file__, lanes.__file__, function.__code__.co_filename):
        digest.update(Path(file).read_bytes())
    for name, value in sorted(function.__globals__.items()):
        if hasattr(value, "py_func"):
            digest.update(getattr(value, "fingerprint", "").encode())
        elif name.isupper() and isinstance(value, int | float | tuple):
            digest.update(f"{name}={value!r}".encode())
    return digest.hexdigest()[:_DIGITS]


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains each pause: once for each folder, and not for the helpers that a kernel calls."""

    def __init__(self) -> None:
        self.announced: set[str] = set()
        self.depth, self.collects = 0, False

    def on_start(self, compilation: Any) -> None:
        dispatcher, self.depth = compilation.data["dispatcher"], self.depth + 1
        folder = (dispatcher.py_func.__module__ or "").rpartition(".")[0]
        if self.depth > 1 or not folder.startswith("betaframe."):
            return
        self.collects = gc.isenabled()
        gc.disable()  # the compiler's many objects would set off collection after collection
        if folder not in self.announced:
            self.announced.add(folder)
            print(f"Compiling kernels of {folder}: {_reason(dispatcher)} ...", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        self.depth -= 1
        if self.collects and not self.depth:
            self.collects = False
            gc.enable()


def _reason(dispatcher: Any) -> str:
    if (folder := dispatcher.stats.cache_path) is None:
        return "no folder can keep them, so set NUMBA_CACHE_DIR"
    function = dispatcher.py_func
    stem = f"{Path(function.__code__.co_filename).stem}.{function.__name__}_{'?' * _DIGITS}-*.nbi"
    if any(Path(folder).glob(stem)):
        return "those that were kept are for other code, other arguments or another processor"
    return "no run has needed them yet; they are kept for later ones"


event.register("numba:compile", _Announcer())
