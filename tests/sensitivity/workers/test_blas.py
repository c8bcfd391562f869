"""The expected numbers of threads are those that the test sets itself, or one."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from betaframe.optimize import Problem
from betaframe.sensitivity import Design
from betaframe.sensitivity.workers import blas, worker_pool


def threads():
    return {x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    for name in blas._SETTINGS:
        monkeypatch.delenv(name, raising=False)
    blas._libraries.cache_clear()
    blas._libraries()
    with threadpool_limits(2, "blas"):
        if threads() != {2}:
            pytest.skip("this BLAS has no threads that can be set")
        yield


def solve(progress):
    x = Design("x", 3.0, lower=0.5, upper=5.0)
    Problem(x, [x * x >= 2]).solve(progress=progress)


def test_a_run_has_one_thread_and_gives_the_others_back():
    seen = []
    solve(lambda _: seen.append(threads()))
    assert seen and all(found == {1} for found in seen)
    assert threads() == {2}
    with pytest.raises(ZeroDivisionError):
        solve(lambda _: 1 / 0)
    assert threads() == {2}


@pytest.mark.parametrize(
    "name, value, expected",
    [
        ("OPENBLAS_NUM_THREADS", "2", 2),
        ("OPENBLAS_NUM_THREADS", "1", 1),
        ("OMP_NUM_THREADS", "2", 1),
    ],
)
def test_only_the_setting_of_blas_itself_gives_more(monkeypatch, name, value, expected):
    monkeypatch.setenv(name, value)  # too late for BLAS to read it
    seen = []
    solve(lambda _: seen.append(threads()))
    assert seen and all(found == {expected} for found in seen)


def test_the_workers_of_an_executor_have_one_thread_too():
    def in_worker(_):
        return {x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"}

    with ProcessPoolExecutor(1, get_context("spawn")) as executor, worker_pool(executor) as pool:
        assert list(pool.map(in_worker, range(3))) == [{1}] * 3
