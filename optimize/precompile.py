"""On the very first run, a second process compiles the kernels that the first will need last.

The two share nothing but the kernels' cache, so it does no harm if the second fails.
"""

import atexit
import multiprocessing
import subprocess
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from numba.core import event

from betaframe.sensitivity import Design, evaluate, gradient, sweeps
from betaframe.sensitivity.lanes import LANES, zeros
from betaframe.sensitivity.workers import forked_cores


class SecondProcess(event.Listener):  # type: ignore[misc]
    """Starts when the kernel that every evaluation needs is not in the cache, and ends with us."""

    is_due = True

    def on_start(self, compilation: Any) -> None:
        kernel = compilation.data["dispatcher"]
        if not (self.is_due and kernel.stats.cache_path and kernel is sweeps.select):
            return
        self.is_due, quiet = False, subprocess.DEVNULL
        is_python = not getattr(sys, "frozen", False)
        if is_python and forked_cores() > 1 and multiprocessing.parent_process() is None:
            command = [sys.executable, "-Pc", f"import {__name__} as it; it.compile_ahead()"]
            with suppress(OSError):
                second = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
                atexit.register(second.wait)
                atexit.register(second.terminate)

    def on_end(self, compilation: Any) -> None:
        pass


SECOND_PROCESS = SecondProcess()
event.register("numba:compile", SECOND_PROCESS)


def compile_ahead() -> None:
    """First what needs no other kernel, while the first process compiles those that all need."""
    from betaframe.fem import Material, Model, Section
    from betaframe.fem.solver import LaneFactor, analyse, table_rows
    from betaframe.reliability import Normal, beta

    from .problem import Problem

    SECOND_PROCESS.is_due = False
    pattern = analyse(np.array([[0, 1]]), np.array([3, 3]))[1]
    LaneFactor(pattern, [zeros(table_rows(pattern)[1], LANES)], LANES, 0.0, zeros(6, LANES))
    area, load = Design("area", 9, lower=1), Normal("load", 1, 0.1)
    Problem(area, [beta(area - k * load) >= 3 for k in range(1, 6)]).solve()
    model = Model(dim=2)
    for node in range(2):
        model.node(node, node, 0)
    model.beam("beam", 0, 1, Material(E=1e6), Section(A=area, Iz=1))
    model.fix(0)
    model.load(1, fx=1)
    gradient(sway := model.static().displacement(1, "ux"))
    evaluate(sway, {"area": [1.0, 2.0]})  # type: ignore[dict-item]
