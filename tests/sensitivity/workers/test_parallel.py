"""Workers of every kind. The expected value is always what the same call gives without them."""

import json
import multiprocessing
import os
import socket
import sys
import threading
import time
import types
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import cloudpickle
import dask.config
import numpy as np
import pytest
from distributed import Client, LocalCluster

from betaframe.cli import main
from betaframe.fem import Material, Model, Rectangle
from betaframe.optimize import InfeasibleError, Problem, sweep
from betaframe.reliability import (
    Gumbel,
    Lognormal,
    Normal,
    beta,
    design_points,
    failure_probability,
    series,
)
from betaframe.reliability.first_order.modes import modes_of
from betaframe.sensitivity import ConvergenceError, Design, Function, evaluate, variables
from betaframe.sensitivity.graph import Graph
from betaframe.sensitivity.operation import count, tally
from betaframe.sensitivity.tape import Tape
from betaframe.sensitivity.workers import executors as pools
from betaframe.sensitivity.workers import jobs
from betaframe.sensitivity.workers.packing import Registry, pack, unpack
from betaframe.sensitivity.workers.pool import worker_pool

# Like a user's script, this module is not imported by the workers.
cloudpickle.register_pickle_by_value(sys.modules[__name__])
forks = pytest.mark.skipif(not pools.CAN_FORK, reason="workers are forked only on Linux")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def processes():
    context = multiprocessing.get_context("fork" if pools.CAN_FORK else "spawn")  # the quicker
    with ProcessPoolExecutor(2, context) as executor:
        yield executor


@pytest.fixture
def threads():
    with ThreadPoolExecutor(3) as executor:
        yield executor


@pytest.fixture(params=[2, "threads", "processes", "client"])
def workers(request):
    return request.getfixturevalue(request.param) if request.param != 2 else 2


def portal(nonlinear=False):
    """The volume of a portal frame, and its limit states."""
    depths = [Design(f"h{k}", 0.3, lower=0.05, upper=1) for k in range(2)]
    steel, model = Material(E=Lognormal("E", mean=2e8, cov=0.1)), Model(dim=2)
    for name, point in enumerate([(0, 0), (0, 4), (6, 4), (6, 0)]):
        model.node(name, *point)
    for k in range(3):
        model.beam(k, k, k + 1, material=steel, section=Rectangle(0.05, depths[k % 2]))
    model.fix(0)
    model.pin(3)
    model.load(1, fx=Gumbel("wind", mean=30, cov=0.2))
    model.line_load(1, qy=-Normal("snow", mean=10, std=2))
    static, fy = model.static(nonlinear=nonlinear), Lognormal("fy", mean=3e5, cov=0.1)
    limits = [0.035 - static.displacement(1, "ux"), *(fy - static.stress(k) for k in range(3))]
    return model.volume(), limits


def copied(value):
    return unpack(pack(value, Registry())[0], Registry())[0]


def test_a_long_sum_travels():
    x = Design("x", 2)
    total = sum(k * x for k in range(1, 5 * sys.getrecursionlimit()))
    assert evaluate(copied(total)) == evaluate(total)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_caches_stay_behind(nonlinear):
    limits = portal(nonlinear)[1]
    values = evaluate(limits)
    copy = copied(limits)
    assert limits[0].cache and getattr(copy[0], "cache", None) is None
    (analysis,) = (node for node in Graph(copy, False).nodes if hasattr(node, "mesh"))
    assert analysis._last is analysis.mesh.last_stiffness is None
    assert evaluate(copy).tolist() == values.tolist()
    (original,) = (node for node in Graph(limits, False).nodes if hasattr(node, "mesh"))
    assert original.cost > 0  # which sets up its batches
    assert copied(original).cost == original.cost


def test_variables_arrive_as_if_made_there(monkeypatch):
    Design("first", 1)
    data, _ = pack(Design("sent", 1), Registry())
    monkeypatch.setattr(variables, "_SERIALS", iter(range(10**9)))
    variables.KNOWN_NAMES.remove("sent")
    sent, _ = unpack(data, Registry())
    later = Design("later", 2)
    assert Graph([later + sent], False).names == ["sent", "later"]
    assert evaluate(later, {"sent": 3}) == 2


@pytest.mark.parametrize("workers", [2, "threads", "client"], indirect=True)
def test_the_searches_of_one_iteration(workers):
    tape = Tape(Graph(portal()[1], standard=True))
    design = tape.at(None)[1]
    modes = [mode for k in range(4) for mode in modes_of(tape.only(k), design)]

    def searched(workers):
        with tally() as work, worker_pool(workers, [tape.graph]) as pool:
            found = [
                (mode.branch.graph is tape.graph, point.beta, point.by_design.tolist())
                for x in (design, 0.9 * design)
                for mode, (point, _) in pool.map(lambda m, x=x: (m, m.search(x, 8.0)), modes)
            ]
        # A search saves its first analysis only where the one before it was at the origin.
        assert 0 <= work["evaluations"] - work["analyses"] <= 2
        return found, work["evaluations"]

    assert searched(workers) == searched(None)


@pytest.mark.parametrize("workers", [2, "threads", "client"], indirect=True)
def test_an_error_arrives_in_its_turn(workers):
    def search(k):
        count("evaluations")
        if k >= 5:
            raise ConvergenceError(f"stuck at {k}", state=k) from ZeroDivisionError()
        return k

    found = []
    with tally() as work, worker_pool(workers) as pool, pytest.raises(ConvergenceError) as caught:
        found.extend(pool.map(search, range(40)))
    assert (found, caught.value.state, work["evaluations"]) == ([0, 1, 2, 3, 4], 5, 6)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def timeless(result):
    sampling = result.sampling and replace(result.sampling, seconds=0)
    return replace(result, seconds=0, sampling=sampling)


@pytest.mark.parametrize("workers", [2, "threads", "client"], indirect=True)
def test_sampling_and_design_points(workers):
    sway = portal()[1][0]
    options = {"cov": 0.2, "budget": 2000, "method": "importance"}
    shared, alone = (failure_probability(sway, workers=w, **options) for w in (workers, 1))
    assert shared == alone
    x, y = Normal("x", mean=0, std=1), Normal("y", mean=0, std=1)
    g = np.minimum(3 - abs(x + 0.1 * y * y), 3.2 - abs(y))
    shared, alone = (design_points(g, workers=w) for w in (workers, 1))
    assert len(alone) >= 4  # one for each side of each abs
    assert [(p.design_point, p.evaluations) for p in shared] == [
        (p.design_point, p.evaluations) for p in alone
    ]


def two_valleys():
    """The cost has its minima near d = ∓1, the lower one at −1; `size` only has to be safe."""
    d, size = Design("d", 0.5, lower=-2, upper=2), Design("size", 4, lower=0, upper=6)
    cost = (d * d - 1) ** 2 + 0.1 * d + size
    return Problem(cost, [beta(size - Normal("load", mean=1, std=1)) >= 3])


@pytest.mark.parametrize("workers", [2, "processes"], indirect=True)
def test_several_starts_give_the_best(workers):
    problem, starts = two_valleys(), [{"d": 1.0}, {"d": -1.1}, None]
    each = [problem.solve(start=start) for start in starts]
    best = problem.solve(start=starts, workers=workers)
    assert each[0].design["d"] > 0 > best.design["d"]
    assert (best.design, best.history) == (each[1].design, each[1].history)
    assert best.analyses == sum(result.analyses for result in each)


def test_a_start_that_fails_is_named():
    d = Design("d", 1, upper=5)
    problem = Problem(d**3 / 3 - d)
    with pytest.warns(RuntimeWarning, match="Start 1 led to no optimum.*without limit"):
        best = problem.solve(start=[{"d": -2}, {"d": 1.5}], workers=2)
    assert best.design["d"] == pytest.approx(1, abs=1e-4)  # where d² − 1 = 0
    with pytest.raises(RuntimeError, match="without limit"):
        problem.solve(start=[{"d": -2}, {"d": -3}], workers=2)
    with pytest.raises(ValueError, match="at least one"):
        problem.solve(start=[])
    with pytest.raises(TypeError, match="A start is"):
        problem.solve(start=[1.0])


@pytest.mark.parametrize("workers", [2, "processes"], indirect=True)
def test_a_sweep(workers):
    shared, alone = (sweep(two_valleys(), [2, 3, 4], workers=w) for w in (workers, 1))
    assert list(map(timeless, shared.results)) == list(map(timeless, alone.results))
    assert shared.results[0].check(budget=5000, workers=1).constraints[0].target == 2
    with pytest.raises(InfeasibleError, match="At the target 7") as caught:
        sweep(two_valleys(), [2, 7, 3], workers=workers)
    assert caught.value.state.objectives == alone.objectives[:1]


def test_a_sweep_of_a_system():
    A = Design("A", 3.3, lower=0, upper=9)
    problem = Problem(A, [beta(series([A - Normal(x, mean=0, std=1) for x in "XY"])) >= 1])
    alone, shared = (sweep(problem, [3, 3.1], workers=w) for w in (1, 2))
    assert shared.objectives == alone.objectives


class Parabola:
    """A user's function that notes in `log` each time that it is packed and unpacked."""

    def __init__(self, log):
        self.log = log

    def __call__(self, x, y):
        return x + 0.03 * y * y

    def __getstate__(self):
        self.note("packed")
        return vars(self)

    def __setstate__(self, state):
        vars(self).update(state)
        self.note(f"{os.getpid()}.{threading.get_ident()}")

    def note(self, word):
        with self.log.open("a") as file:
            print(word, file=file)


def test_the_model_goes_once_for_a_whole_optimization(workers, tmp_path):
    size, log = Design("size", 3, lower=0, upper=10), tmp_path / "log"
    log.touch()
    load = Function(Parabola(log), Normal("x", mean=0, std=1), Normal("y", mean=0, std=1))
    problem = Problem(size, [beta(size - load) >= 3])
    shared, alone = (problem.solve(sampled=True, workers=w) for w in (workers, 1))
    assert timeless(shared) == timeless(alone)
    assert shared.sampling.corrected  # so it was optimized and sampled at least twice
    notes = log.read_text().split()
    assert len(set(notes)) == len(notes)
    assert len(notes) >= 2 or (workers == 2 and pools.CAN_FORK)  # forks have it already
    assert not jobs._KEPT


def test_dask_gets_one_copy_for_each_worker_and_keeps_none(client, monkeypatch):
    sizes, submit, run = [], client.submit, client.run

    def counted_submit(job, **options):
        sizes.append(len(cloudpickle.dumps(job)))
        return submit(job, **options)

    def counted_run(*call, workers, **options):
        sizes.extend([len(cloudpickle.dumps(call))] * len(workers))
        return run(*call, workers=workers, **options)

    monkeypatch.setattr(client, "submit", counted_submit)
    monkeypatch.setattr(client, "run", counted_run)
    table = np.arange(10**5)
    with worker_pool(client, [table]) as pool:
        for _ in range(3):
            assert list(pool.map(lambda k: table[k], range(10))) == list(range(10))
    assert sum(size > table.nbytes for size in sizes) == 2
    assert list(run(lambda: len(jobs._KEPT)).values()) == [0, 0]


def test_a_worker_that_lacks_the_model_asks_for_it():
    def forgetful(k):
        if k == 3:
            jobs._KEPT.clear()
        time.sleep(0.01)
        return k

    with ThreadPoolExecutor(1) as executor, worker_pool(executor) as pool:
        assert list(pool.map(forgetful, range(30))) == list(range(30))


def test_an_early_stop_cancels_the_rest():
    submitted, gate = [], threading.Event()

    class Held(ThreadPoolExecutor):
        def submit(self, job):
            first = not submitted
            submitted.append(super().submit(lambda: (first or gate.wait(60)) and job()))
            return submitted[-1]

    with Held(1) as executor, worker_pool(executor) as pool:
        results = pool.map(abs, range(10**12))
        assert next(results) == 0
        results.close()
        gate.set()
    assert 2 < len(submitted) < 10
    assert all(future.cancelled() for future in submitted[2:])  # the second may have been running


def test_what_cannot_be_sent_is_named(threads):
    lock = threading.Lock()

    def guarded(x):
        with lock:
            return 1 - x

    g = Function(guarded, Normal("x", mean=0, std=1))
    with pytest.raises(TypeError, match=r"Function 'guarded' cannot be sent.*lock"):
        failure_probability(g, workers=threads)
    assert failure_probability(g, workers=1) == failure_probability(g)


def test_a_failure_on_the_workers_alone_is_told():
    here = os.getpid()
    with (
        worker_pool(2) as pool,
        pytest.warns(RuntimeWarning, match="(?s)worker failed.*ZeroDivision"),
    ):
        assert list(pool.map(lambda k: k / (os.getpid() == here), range(4))) == [0, 1, 2, 3]


def test_processes_without_fork_need_no_main_guard(tmp_path, monkeypatch):
    script = types.ModuleType("__main__")
    script.__file__ = str(tmp_path / "script.py")
    Path(script.__file__).write_text("raise SystemExit('The script was run again.')")
    monkeypatch.setitem(sys.modules, "__main__", script)
    monkeypatch.setattr(pools, "CAN_FORK", False)
    shared = [5]
    with worker_pool(2, [shared]) as pool:
        found = list(pool.map(lambda k: (os.getpid(), shared[0] * k), range(3)))
    assert [x for pid, x in found if pid != os.getpid()] == [0, 5, 10]


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr("betaframe.cli.folder.Folder.write_report", lambda *_: Path("none"))
    Path("tie.py").write_text(
        "import os, pathlib\n"
        "from betaframe.optimize import Problem\n"
        "from betaframe.reliability import Normal, beta\n"
        "from betaframe.sensitivity import Design, Function\n"
        "folder = pathlib.Path.cwd()\n"
        "def load(x):\n"
        "    if x > 3: (folder / f'{os.getpid()}.pid').touch()\n"
        "    return x\n"
        "A = Design('A', 3)\n"
        "problem = Problem(A, [beta(A - Function(load, Normal('x', mean=0, std=1))) >= 2])\n"
    )
    return "tie.py"


def test_the_command(script, client):
    found = []
    for option in ["--workers=1", "--workers=2", f"--scheduler={client.scheduler.address}"]:
        before = len(list(Path().glob("*.pid")))
        assert main(["run", script, option]) == 0
        assert len(list(Path().glob("*.pid"))) > before
        found.append(json.loads(Path("results/tie/result.json").read_text())["constraints"])
    assert found[0][0]["beta_sampled"] and found[0] == found[1] == found[2]


def test_the_command_without_a_cluster(script, monkeypatch, capsys):
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": 0.2}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["run", script, "--scheduler", address]) == 2
    assert f"no Dask scheduler answers at '{address}'" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["run", script, "--scheduler", address]) == 2
    assert "betaframe[dask]" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["run", script, "--workers", "0"])
    assert "1 or more" in capsys.readouterr().err


def assert_a_death_loses_nothing(workers, folder):
    here, fuse = os.getpid(), folder / "fuse"
    fuse.touch()

    def margin(x):
        if x > 3 and os.getpid() != here:  # one sample in 740, so well into the run
            with suppress(FileNotFoundError):
                fuse.unlink()
                os._exit(1)
        return 2 - x

    g, options = Function(margin, Normal("x", mean=0, std=1)), {"method": "monte-carlo"}
    alone = failure_probability(g, workers=1, **options)
    assert failure_probability(g, workers=workers, **options) == alone
    assert not fuse.exists()


def test_one_of_our_processes_dies(tmp_path):
    before = set(multiprocessing.active_children())
    assert_a_death_loses_nothing(2, tmp_path)
    assert set(multiprocessing.active_children()) <= before


@forks
def test_no_more_processes_are_allowed(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    with worker_pool(2) as pool, pytest.warns(RuntimeWarning, match="No process could be started"):
        assert list(pool.map(abs, range(4))) == [0, 1, 2, 3]


# These come last, since they damage the workers that all tests share.
def test_an_executor_breaks(processes, tmp_path):
    with pytest.warns(RuntimeWarning, match="The workers are lost"):
        assert_a_death_loses_nothing(processes, tmp_path)


def test_a_dask_worker_dies(client, tmp_path):
    assert_a_death_loses_nothing(client, tmp_path)
