"""The second process of a first run."""

import atexit
import subprocess
from unittest import mock

import pytest

from betaframe.fem.solver import lanes
from betaframe.optimize import precompile
from betaframe.sensitivity import sweeps


def test_it_compiles_the_very_kernels_that_a_model_needs():
    """Its own small table has the types of a real one, so each kernel has one signature."""
    precompile.compile_ahead()
    assert len(lanes._factorize.signatures) == len(lanes._solve.signatures) == 1


@pytest.mark.parametrize(("cores", "kernel"), [(2, "select"), (1, "select"), (2, "spread")])
def test_it_needs_a_core_and_an_empty_cache_and_ends_with_the_run(cores, kernel, monkeypatch):
    monkeypatch.setattr(precompile, "forked_cores", lambda: cores)
    monkeypatch.setattr(subprocess, "Popen", start := mock.MagicMock())
    monkeypatch.setattr(atexit, "register", at_exit := mock.MagicMock())
    listener = precompile.SecondProcess()
    for _ in range(2):
        listener.on_start(mock.Mock(data={"dispatcher": getattr(sweeps, kernel)}))
    assert start.call_count == (cores > 1 and kernel == "select")
    assert (mock.call(start.return_value.terminate) in at_exit.mock_calls) == start.called
