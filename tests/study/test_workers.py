"""Real processes: local workers, signals, and a Dask scheduler and workers on loopback."""

import contextlib
import json
import os
import runpy
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from swarmkit.problems import Problem
from swarmkit.study import load

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def start(tmp_path):
    """Start Python in a process group of its own, which is ended after the test."""
    processes = []

    def popen(*arguments, **options):
        command = [sys.executable, *map(str, arguments)]
        # A background job ignores SIGINT, and its children would inherit that.
        earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            processes.append(subprocess.Popen(command, cwd=tmp_path, process_group=0, **options))
        finally:
            signal.signal(signal.SIGINT, earlier)
        return processes[-1]

    yield popen
    for process in processes:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_results_do_not_depend_on_the_workers(study, search, bowl, tmp_path):
    def careless(fun, bounds, max_evals, seed):
        fun(np.random.rand(max_evals, len(bounds)))  # noqa: NPY002

    def threads(fun, bounds, max_evals, seed):
        import threadpoolctl

        assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} <= {1}
        fun([0] * len(bounds))

    arms = {"wide": search(), "careless": careless, "threads": threads}
    settings = {"arms": arms, "problems": [bowl(), bowl(3)], "seeds": range(8)}
    serial = study(**settings).run(jobs=1)
    parallel = study(**settings, path=tmp_path / "parallel.sqlite").run(jobs=2)
    assert not serial.failures + parallel.failures
    assert serial.errors.tolist() == parallel.errors.tolist()


def test_a_run_that_kills_its_worker_fails_alone(study):
    def crashing(fun, bounds, max_evals, seed):
        if seed == 1:
            os.kill(os.getpid(), signal.SIGKILL)
        fun([seed, 0])

    with pytest.warns(RuntimeWarning, match="crashing on bowl, seed 1: The worker process died"):
        results = study(arms={"crashing": crashing}, seeds=range(4)).run(jobs=2)
    np.testing.assert_array_equal(results.errors, [[[0, np.nan, 4, 9]]])


def test_what_cannot_reach_a_worker_is_named(study):
    lock = threading.Lock()
    problem = Problem(lambda x: lock.locked(), [(0, 1)], name="locked")
    with pytest.raises(TypeError, match=r"Problem 'locked' cannot be sent.*jobs=1"):
        study(problems=[problem]).run(jobs=2)


SCRIPT = """
import os, pathlib, sys, time
from helper import height
from swarmkit.problems import Problem
from swarmkit.study import Study

def arm(fun, bounds, max_evals, seed):
    with open("made", "a") as log:
        print(seed, os.getpid(), file=log)
    while seed >= 4 and not os.path.exists("go"):
        time.sleep(0.02)
    fun([seed])

problem = Problem(lambda x: height * x[0], [(0, 99)], name="slope")
study = Study(arms={"a": arm}, problems=[problem], seeds=range(12), max_evals=1, path="s.sqlite")
study.run(jobs=int(sys.argv[1]))
"""


@pytest.fixture
def script(tmp_path):
    (tmp_path / "helper.py").write_text("height = 2")
    (tmp_path / "script.py").write_text(SCRIPT)
    return tmp_path / "script.py"


@pytest.mark.parametrize("ending", ["ctrl-c", "kill -9"])
def test_a_script_that_is_ended_resumes(script, start, tmp_path, monkeypatch, ending):
    psutil = pytest.importorskip("psutil")
    path, made = tmp_path / "s.sqlite", tmp_path / "made"

    def running(pid):
        with contextlib.suppress(psutil.NoSuchProcess):
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE

    process = start(script, 2, stderr=subprocess.DEVNULL)
    wait_until(lambda: made.exists() and load(path).statistics.runs.item() == 4)
    if ending == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)
    else:
        process.kill()
    assert process.wait(120) != 0
    wait_until(lambda: not any(running(int(pid)) for pid in made.read_text().split()[1::2]))

    made.unlink()
    (tmp_path / "go").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "argv", ["script.py", "1"])
    runpy.run_path(str(script))
    del sys.modules["helper"]
    assert made.read_text().split()[::2] == [str(seed) for seed in range(4, 12)]
    assert load(path).errors.ravel().tolist() == list(range(0, 24, 2))


def test_two_processes_share_a_file(script, start, tmp_path):
    made = tmp_path / "made"
    processes = [start(script, 1) for _ in range(2)]
    wait_until(lambda: made.exists() and made.read_text().split()[::2].count("4") == 2)
    (tmp_path / "go").touch()
    assert [process.wait(120) for process in processes] == [0, 0]
    assert load(tmp_path / "s.sqlite").errors.ravel().tolist() == list(range(0, 24, 2))


def test_a_cluster_that_loses_a_worker_gives_the_local_results(study, search, start, tmp_path):
    distributed = pytest.importorskip("distributed")
    card, killed = tmp_path / "scheduler.json", tmp_path / "killed"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", card]
    start("-m", "dask", "scheduler", "--port", 0, *common, stderr=subprocess.DEVNULL)
    wait_until(lambda: card.exists() and card.read_text().endswith("}"))
    address = json.loads(card.read_text())["address"]
    worker = ["-m", "dask", "worker", "--nthreads", 1, "--no-nanny", *common]
    workers = [start(*worker, stderr=subprocess.DEVNULL) for _ in range(2)]
    pids = [process.pid for process in workers]

    def arm(fun, bounds, max_evals, seed):
        if seed == 10 and os.getpid() in pids and not killed.exists():
            killed.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        search()(fun, bounds, max_evals, seed)

    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        study(arms={"a": arm}, seeds=range(4)).run(cluster=client)
        assert client.status == "running"
    remote = study(arms={"a": arm}, seeds=range(24)).run(cluster=address)
    assert sorted(process.poll() or 0 for process in workers) == [-signal.SIGKILL, 0]
    local = study(arms={"a": arm}, seeds=range(24), path=tmp_path / "local.sqlite").run(jobs=1)
    assert remote.errors.tolist() == local.errors.tolist()


def test_on_a_cluster_only_the_guilty_run_is_blamed(study):
    distributed, dask = pytest.importorskip("distributed"), pytest.importorskip("dask")

    def crashing(fun, bounds, max_evals, seed):
        if seed == 1:
            time.sleep(0.5)  # Other runs queue up on this worker meanwhile.
            os.kill(os.getpid(), signal.SIGKILL)
        fun([seed, 0])

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "set_as_default": False}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.Client(n_workers=1, threads_per_worker=1, **local) as client,
        pytest.warns(RuntimeWarning, match="1 of 5 runs failed.*seed 1: The worker process died"),
    ):
        results = study(arms={"a": crashing}, seeds=range(5)).run(cluster=client)
    np.testing.assert_array_equal(results.errors, [[[0, np.nan, 4, 9, 16]]])
