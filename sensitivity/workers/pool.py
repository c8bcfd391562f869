"""Sharing work out among workers, with the results, counts and errors of a serial run."""

from __future__ import annotations

import math
import multiprocessing
import sys
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from ..operation import count
from . import executors, jobs
from .blas import one_blas_thread
from .packing import Registry, pack, unpack, with_parts

if TYPE_CHECKING:
    from distributed import Client

A = TypeVar("A")
T = TypeVar("T")
Workers: TypeAlias = "int | Executor | Client | WorkerPool | None"

_JOB_SECONDS = 0.05  # quick items are bundled into jobs of about this length
_AHEAD = 4  # jobs under way for each worker: this bounds the memory
_RESTARTS = 3  # in a row, of our own processes
_SPENT: deque[str] = deque(maxlen=32)  # tokens of payloads that workers may forget


@contextmanager
def worker_pool(workers: Workers, shared: Iterable[Any] = ()) -> Iterator[WorkerPool]:
    """A pool to which `shared` goes once, and only when there is work. None and 1 work here.

    `workers` may itself be a pool, whose workers then get only what they lack.
    """
    check_workers(workers)
    pool = WorkerPool(workers, list(shared))
    with one_blas_thread(), pool._cleanup:
        yield pool


def check_workers(workers: Workers) -> None:
    is_count = isinstance(workers, Integral) and int(workers) >= 1
    if not (is_count or isinstance(workers, Executor | WorkerPool | None) or _dask(workers)):
        raise ValueError(
            "`workers` must be an integer of 1 or more, a concurrent.futures executor or a Dask "
            f"client, not {workers!r}."
        )


def _dask(workers: Any) -> bool:
    return isinstance(workers, getattr(sys.modules.get("distributed"), "Client", ()))


@dataclass
class _Job:
    call: jobs.Call
    future: Any = None


class WorkerPool:
    """Made by `worker_pool`. The shared objects must not change while it lasts."""

    def __init__(self, workers: Any, shared: list[Any]) -> None:
        self._shared, self._cleanup, self._token = shared, ExitStack(), ""
        self._layers = [self]  # the pools whose payloads a worker needs, the outermost first
        self._backend: executors.Backend | None = None
        self._forks = False
        self._carriers: int | None = None  # jobs that are still to carry the payload
        self.is_started = False
        if isinstance(workers, WorkerPool):
            if workers._backend is not None and not workers._forks:
                self._backend, self._layers = workers._backend, [*workers._layers, self]
            elif workers._backend is not None:  # forking again is quicker than sending anything
                self._shared = [*workers._shared, *shared]
                self._own(workers._backend.size)
        elif isinstance(workers, Integral):
            self._own(int(workers))
        elif workers is not None:
            self._backend = (executors.Cluster if _dask(workers) else executors.Backend)(workers)
        if self._backend is not None:
            self._token = uuid.uuid4().hex
            self._cleanup.callback(_SPENT.append, self._token)
            self._cleanup.callback(self._backend.discard, self._token)

    def map(
        self, function: Callable[[A], T], items: Sequence[A], patience: float = 0.0
    ) -> Generator[T, None, None]:
        """function(item) for each item, in order. Closing the generator cancels the rest.

        A worker has copies, so `function` must return what it finds and change nothing. In it, in
        the items and in the results, a shared object or a node of a shared graph travels as a
        number. Work is counted only when its result is handed over. The count of analyses is of
        those really run: an item cannot reuse the last one of an item on another worker.

        Starting workers takes time, so for the first `patience` seconds the items run here.
        """
        done, deadline = 0, time.perf_counter() + patience * (not self.is_started)
        while done < len(items):
            if self._backend is None or len(items) - done == 1 or time.perf_counter() < deadline:
                yield function(items[done])
                done += 1
                continue
            pending = deque[_Job]()
            try:
                done += yield from self._shared_out(function, items[done:], pending)
            finally:
                _cancel(pending)

    def _own(self, size: int) -> None:
        if size > 1 and not multiprocessing.current_process().daemon:  # a worker has no workers
            self._forks = executors.CAN_FORK
            self._backend = executors.Processes(size, self._inherit if self._forks else None)
            self._cleanup.callback(self._backend.close)

    def _inherit(self) -> None:
        jobs.inherit(self._token, self._payload[1])

    @cached_property
    def _payload(self) -> tuple[bytes, Registry]:
        """The shared objects as bytes, and all that a worker holds once it has them."""
        if self._forks:
            return b"", Registry().plus(with_parts(self._shared))
        registry = self._layers[-2]._payload[1] if len(self._layers) > 1 else Registry()
        objects = with_parts(self._shared)
        data, shells = pack(objects, registry)
        return data, registry.plus([*objects, *shells])

    def _shared_out(
        self, function: Callable[[A], T], items: Sequence[A], pending: deque[_Job]
    ) -> Generator[T, None, int]:
        """Returns how many items are done: fewer than all if the pool has lost its workers."""
        backend, registry = self._backend, self._payload[1]
        assert backend is not None
        packed = pack(function, registry)[0]
        self.is_started, sent, done, bundle = True, 0, 0, 1
        while done < len(items):
            try:
                while sent < len(items) and len(pending) < _AHEAD * backend.size:
                    size = max(1, min(bundle, (len(items) - sent) // (2 * backend.size)))
                    call = jobs.Call(packed, pack(items[sent : sent + size], registry)[0])
                    pending.append(_Job(call))
                    sent += size
                reply = self._next_reply(backend, pending)
            except BrokenExecutor as error:
                self._give_up(f"The workers are lost. {error}")
                break
            results, _ = unpack(reply.results, registry)
            bundle = math.ceil(_JOB_SECONDS * len(results) / (reply.seconds + 1e-6))
            for result, work in results:
                for kind, times in work.items():
                    count(kind, times)
                done += 1
                yield result
            if reply.failure is not None:
                _cancel(pending)
                result = function(items[done])
                self._give_up(f"A worker failed where this process does not:\n{reply.failure}")
                yield result
                return done + 1
        return done

    def _next_reply(self, backend: executors.Backend, pending: deque[_Job]) -> jobs.Reply:
        """Submit the new jobs and wait for the first. Those that come to nothing go again."""
        restarts = 0
        while True:
            try:
                for job in pending:
                    job.future = job.future or self._submit(backend, job.call)
                reply: jobs.Reply | None = pending[0].future.result()
            except BrokenExecutor:
                restarts += 1
                if restarts > _RESTARTS or not backend.restart():
                    raise
            else:
                if reply is not None:
                    pending.popleft()
                    return reply
            self._supply(backend, again=True)
            for job in pending:
                if job.future and _came_to_nothing(job.future):
                    job.future = None

    def _submit(self, backend: executors.Backend, call: jobs.Call) -> Any:
        self._supply(backend, again=False)
        payloads = {}
        for pool in self._layers:
            if pool._carriers:
                payloads[pool._token], pool._carriers = pool._payload[0], pool._carriers - 1
        tokens = [pool._token for pool in self._layers]
        return backend.submit(partial(jobs.perform, tokens, call, payloads, list(_SPENT)))

    def _supply(self, backend: executors.Backend, again: bool) -> None:
        for pool in self._layers:
            if not pool._forks and (again or pool._carriers is None):
                pool._carriers = backend.supply(pool._token, pool._payload[0], again)

    def _give_up(self, reason: str) -> None:
        for pool in self._layers:
            pool._backend = None
        warnings.warn(f"{reason}\nThe rest runs in this process.", RuntimeWarning, stacklevel=2)


def _came_to_nothing(future: Any) -> bool:
    return bool(future.done() and (future.cancelled() or future.exception() or not future.result()))


def _cancel(pending: deque[_Job]) -> None:
    while pending:
        if future := pending.pop().future:
            future.cancel()
