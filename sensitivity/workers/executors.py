"""Where jobs run: in an executor, on a Dask cluster, or in processes of our own."""

import multiprocessing
import os
import signal
import sys
import types
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any

from . import jobs

# On macOS the system's own libraries do not survive a fork.
CAN_FORK = sys.platform == "linux"


class Backend:
    """An executor of the user's. It cannot address its workers, so payloads go with jobs."""

    def __init__(self, executor: Any) -> None:
        self.executor = executor
        self.size: int = getattr(executor, "_max_workers", None) or os.cpu_count() or 1

    def submit(self, job: Callable[[], Any]) -> Any:
        """A future."""
        return self.executor.submit(job)

    def supply(self, token: str, payload: bytes, again: bool) -> int:
        """The number of jobs that must carry the payload. `again`: a worker has asked for it."""
        return 1 if again else self.size

    def discard(self, token: str) -> None:
        jobs.keep({}, [token])  # for threads; other workers hear of it with their next job

    def restart(self) -> bool:
        """Whether the backend can go on after it has broken."""
        return False

    def close(self) -> None:
        pass


class Cluster(Backend):
    """A Dask client. Its scheduler repeats the jobs of a worker that dies."""

    def __init__(self, client: Any) -> None:
        super().__init__(client)
        self._served: dict[str, set[str]] = defaultdict(set)

    def submit(self, job: Callable[[], Any]) -> Any:
        return self.executor.submit(job, pure=False)

    def supply(self, token: str, payload: bytes, again: bool) -> int:
        # Not by scatter: Dask loses such data with a worker, and drops copies between jobs.
        threads = self.executor.nthreads()
        self.size = max(sum(threads.values()), 1)
        served = self._tell(set(threads) - self._served[token], {token: payload}, [])
        self._served[token] |= served
        return int(again and not served)

    def discard(self, token: str) -> None:
        served = self._served.pop(token, set())
        with suppress(Exception):  # a cluster that is gone must not cost the result
            self._tell(served & set(self.executor.nthreads()), {}, [token])

    def _tell(self, addresses: set[str], payloads: dict[str, bytes], spent: list[str]) -> set[str]:
        """Returns the workers that heard it."""
        if not addresses:
            return set()
        options = {"workers": list(addresses), "on_error": "ignore"}
        return set(self.executor.run(jobs.keep, payloads, spent, **options))


class Processes(Backend):
    """Started by the first job. With `inherit` they are forked, and call it first.

    ProcessPoolExecutor cannot stop a running job, and can hang if a worker dies while it answers.
    Here each process has a pipe of its own, and a thread that waits on it.
    """

    def __init__(self, size: int, inherit: Callable[[], None] | None) -> None:
        self.size, self.executor, self._inherit = size, None, inherit
        self._cleanup = ExitStack()

    def submit(self, job: Callable[[], Any]) -> Any:
        if self.executor is None:
            try:
                self._start()
            except OSError as error:
                self.close()
                raise BrokenExecutor(f"No process could be started: {error}") from error
        return self.executor.submit(self._run, job)

    def restart(self) -> bool:
        self.close()
        return True

    def close(self) -> None:
        self._cleanup.close()
        self.executor = None

    def _start(self) -> None:
        self._idle: SimpleQueue[Connection] = SimpleQueue()
        context: Any = multiprocessing.get_context("fork" if self._inherit else "spawn")
        pipes = self._cleanup.enter_context(ExitStack())
        self.executor = ThreadPoolExecutor(self.size)  # it starts no thread before its first job
        self._cleanup.callback(self.executor.shutdown, cancel_futures=True)
        for _ in range(self.size):
            ours, theirs = context.Pipe()
            self._idle.put(pipes.enter_context(ours))
            process = context.Process(target=_serve, args=(theirs, ours, self._inherit))
            process.daemon = True
            with theirs, warnings.catch_warnings(), _script_hidden():
                warnings.simplefilter("ignore", DeprecationWarning)  # about idle threads
                process.start()
            self._cleanup.callback(process.join)
            self._cleanup.callback(process.kill)

    def _run(self, job: Callable[[], Any]) -> Any:
        pipe = self._idle.get()
        try:
            pipe.send(job)
            return pipe.recv()
        except (EOFError, OSError) as error:
            raise BrokenExecutor("A worker process has died.") from error
        finally:
            self._idle.put(pipe)

    def supply(self, token: str, payload: bytes, again: bool) -> int:
        return self.size  # they are only ever replaced all together


@contextmanager
def _script_hidden() -> Iterator[None]:
    """A spawned process would run the user's script again. What it needs of it comes packed."""
    script = sys.modules["__main__"]
    if not CAN_FORK:
        sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _serve(pipe: Connection, parents: Connection, inherit: Callable[[], None] | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    parents.close()  # so that the pipe breaks, and this worker ends, if the parent dies
    if inherit is not None:
        inherit()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(pipe.recv()())
