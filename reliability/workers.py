"""Running numbered tasks on all cores, with the results in order.

Workers are forked, so they inherit the task with its lambdas and compiled kernels, and never
import the user's script. Where forking is unavailable or unsafe, the tasks run in this process.
"""

import multiprocessing
import os
import signal
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Generator
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from betaframe.sensitivity.operation import count, tally

T = TypeVar("T")


def in_order(
    task: Callable[[int], T], total: int, workers: int | None, patience: float
) -> Generator[T, None, None]:
    """task(0), task(1), ... Closing the generator ends the workers.

    Forking takes time, so for the first `patience` seconds the tasks run here. Work is counted
    only when its result is handed over, which keeps counts free of the number of workers.
    """
    done, deadline = 0, time.perf_counter() + patience
    while done < total and time.perf_counter() < deadline:
        yield task(done)
        done += 1
    with ExitStack() as cleanup:
        pipes = _start(task, range(done, total), min(_cores(workers), total - done), cleanup)
        for index in range(done, total):
            yield (
                _receive(pipes[(index - done) % len(pipes)], task, index) if pipes else task(index)
            )


def _cores(workers: int | None) -> int:
    # On macOS the system's own libraries do not survive a fork, and a worker may not have workers.
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        return 1
    return workers or len(os.sched_getaffinity(0))


def _start(
    task: Callable[[int], Any], indices: range, workers: int, cleanup: ExitStack
) -> list[Connection]:
    pipes: list[Connection] = []
    try:
        for first in range(workers if workers > 1 else 0):
            reader, writer = multiprocessing.Pipe(duplex=False)
            pipes.append(cleanup.enter_context(reader))
            process = multiprocessing.get_context("fork").Process(
                target=_serve, args=(task, indices[first::workers], writer, pipes), daemon=True
            )
            with writer, warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # about BLAS's idle threads
                process.start()
            cleanup.callback(process.join)
            cleanup.callback(process.kill)
    except OSError:  # no more processes are allowed
        cleanup.close()
        return []
    return pipes


def _serve(
    task: Callable[[int], Any], indices: range, writer: Connection, readers: list[Connection]
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for reader in readers:  # so that the pipe breaks, and this worker ends, if the parent dies
        reader.close()
    with suppress(BaseException):  # the parent repeats the task, and gets the error first hand
        for index in indices:
            with tally() as work:
                result = task(index)
            writer.send((result, work))


def _receive(pipe: Connection, task: Callable[[int], T], index: int) -> T:
    result: T
    work: Counter[str]
    try:
        result, work = pipe.recv()
    except (EOFError, OSError):
        pass
    else:
        for kind, times in work.items():
            count(kind, times)
        return result
    return task(index)
