"""What a worker does: it keeps the payloads that it is sent, and runs jobs that refer to them."""

import contextvars
import gc
import threading
import time
import traceback
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..operation import tally
from .blas import one_blas_thread
from .packing import Registry, pack, unpack

# By token, a payload's bytes and each thread's copy. Analyses keep state, so threads share none.
_KEPT: dict[str, tuple[bytes, dict[int, Registry]]] = {}


class Call(NamedTuple):
    """A function and a list of items for it, both packed."""

    function: bytes
    items: bytes


class Reply(NamedTuple):
    """`results` packs each item's result and work, up to the one that raised `failure`."""

    results: bytes
    seconds: float
    failure: str | None = None


def keep(payloads: Mapping[str, bytes], spent: Iterable[str] = ()) -> None:
    for token, data in payloads.items():
        _KEPT.setdefault(token, (data, {}))
    for token in spent:
        _KEPT.pop(token, None)


def inherit(token: str, registry: Registry) -> None:
    """For a forked worker, which has the objects themselves."""
    _KEPT[token] = b"", {threading.get_ident(): registry}
    gc.freeze()  # a collection would copy every page of the parent's


def perform(
    tokens: list[str], call: Call, payloads: Mapping[str, bytes], spent: Iterable[str]
) -> Reply | None:
    """Run `call` on the payloads of `tokens`. None asks for them, if one is missing."""
    keep(payloads, spent)
    try:
        kept = [_KEPT[token] for token in tokens]
    except KeyError:
        return None
    # A context of its own: the work must not reach the caller's tally twice.
    with one_blas_thread():
        return contextvars.Context().run(_perform, kept, call)


def _perform(kept: list[tuple[bytes, dict[int, Registry]]], call: Call) -> Reply:
    registry, thread, failure = Registry(), threading.get_ident(), None
    done: list[tuple[Any, Counter[str]]] = []
    began = time.perf_counter()
    try:
        for data, copies in kept:
            if thread not in copies:
                shared, shells = unpack(data, registry)
                copies[thread] = registry.plus([*shared, *shells])
            registry = copies[thread]
        function, items = (unpack(part, registry)[0] for part in call)
        began = time.perf_counter()
        for item in items:
            with tally() as work:
                done.append((function(item), work))
    except BaseException:  # the caller repeats the item, and gets the error at first hand
        failure = traceback.format_exc()
    seconds = time.perf_counter() - began
    try:
        return Reply(pack(done, registry)[0], seconds, failure)
    except TypeError:
        return Reply(pack([], registry)[0], seconds, traceback.format_exc())
