"""Whatever cuts a batch short, each evaluation that has finished counts and is saved."""

import itertools
import os
import shutil
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import get_context
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest

import swarmkit as sk

pytestmark = pytest.mark.filterwarnings("ignore:.*the code or data of the objective")
X0 = np.arange(6.0)[::-1, np.newaxis]
SETTINGS = {
    "bounds": [(0, 5)],
    "x0": X0,
    "scheduler": sk.presets.pso(6),
    "max_evals": 30,
    "rng": 0,
    "record": True,
}


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(params=["executor", "executor.map", "ThreadPool.map", "a map of its own", "ours"])
def workers(request):
    with ThreadPoolExecutor(2) as executor, ThreadPool(2) as pool:
        yield {
            "executor": executor,
            "executor.map": executor.map,
            "ThreadPool.map": pool.map,
            "a map of its own": lambda function, points: executor.map(function, points),
            "ours": 2,
        }[request.param]


def first_point_last(folder, then):
    """An objective whose first point calls `then`, once the others have finished."""

    def objective(x):
        if x[0] == 5:
            wait_until(lambda: len(os.listdir(folder)) == 5)
            time.sleep(0.05)
            then()
        (folder / str(x[0])).touch()
        return x[0]

    folder.mkdir()
    return objective


def assert_resumes(path, spent, assert_same):
    calls = []
    result = sk.minimize(lambda x: calls.append(x) or x[0], checkpoint=path, **SETTINGS)
    assert len(calls) == 30 - spent
    whole = sk.minimize(lambda x: x[0], **SETTINGS)
    assert_same(result, whole)
    np.testing.assert_array_equal(result.record["fun"], whole.record["fun"])
    assert (result.record["seconds"] > 0).all()


def test_a_crash_keeps_the_points_behind_it(workers, tmp_path, assert_same):
    objective = first_point_last(tmp_path / "done", lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError) as caught:
        sk.minimize(objective, workers=workers, checkpoint=tmp_path / "run", **SETTINGS)
    assert caught.value.result.record["fun"].tolist() == [4, 3, 2, 1, 0]
    assert_resumes(tmp_path / "run", 5, assert_same)


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_keeps_them_and_does_not_wait(workers, tmp_path, assert_same):
    home, released = os.getpid(), tmp_path / "released"

    def interrupt():
        os.kill(home, signal.SIGINT)
        wait_until(released.exists)

    objective = first_point_last(tmp_path / "done", interrupt)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            sk.minimize(objective, workers=workers, checkpoint=tmp_path / "run", **SETTINGS)
    finally:
        released.touch()
        signal.signal(signal.SIGINT, earlier)
    assert (caught.value.result.nfev, caught.value.result.fun) == (5, 0)
    assert_resumes(tmp_path / "run", 5, assert_same)


def test_points_are_saved_while_an_earlier_one_hangs(tmp_path, assert_same, monkeypatch):
    """The copy of the file is what a kill -9 would leave."""
    monkeypatch.setattr("swarmkit._checkpoint.checkpoint.INTERVAL", 0.3)
    path, copy = tmp_path / "run", tmp_path / "copy"

    def has_five():
        shutil.copy(path, copy)
        with pytest.raises(ValueError, match="another run") as refusal:
            sk.minimize(pytest.fail, checkpoint=copy, **SETTINGS | {"rng": 1})
        return "in 5 evaluations" in str(refusal.value)

    objective = first_point_last(tmp_path / "done", lambda: wait_until(has_five) or 1 / 0)
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        sk.minimize(objective, workers=pool, checkpoint=path, **SETTINGS)
    assert_resumes(copy, 5, assert_same)


def test_max_time_starts_no_more_points_and_counts_those_under_way(monkeypatch):
    finished, is_late = [], threading.Event()
    monkeypatch.setattr("swarmkit._evaluation.limits.monotonic", is_late.is_set)

    def objective(x):
        if x[0] == 4:
            is_late.set()
        else:
            time.sleep(0.3)
        finished.append(x[0])
        return x[0]

    with ThreadPoolExecutor(2) as pool:
        result = sk.minimize(objective, workers=pool, max_time=1, **SETTINGS)
    assert 2 <= result.nfev == len(finished) < 6
    assert (result.fun, "time limit" in result.message) == (min(finished), True)


def test_max_time_keeps_all_of_a_map_that_returns_a_list(monkeypatch):
    monkeypatch.setattr("swarmkit._evaluation.limits.monotonic", itertools.count().__next__)
    eager = lambda function, points: list(map(function, points))  # noqa: E731
    assert sk.minimize(np.sum, workers=eager, max_time=1, **SETTINGS).nfev == 6


def test_a_map_may_return_its_results_in_any_order(assert_same):
    serial = sk.minimize(np.sum, **SETTINGS)
    with get_context("spawn").Pool(1) as pool:
        for users_map in pool.imap_unordered, lambda f, points: pool.map(f, points)[::-1]:
            assert_same(sk.minimize(np.sum, workers=users_map, **SETTINGS), serial)


def test_giving_up_does_not_depend_on_the_order_in_which_workers_return(assert_same):
    x0 = np.arange(30.0)[:, np.newaxis]
    settings = {"x0": x0, "max_evals": 30, "on_error": "skip", "scheduler": sk.presets.pso(30)}
    backwards = lambda function, points: map(function, points[::-1])  # noqa: E731
    results = [
        sk.minimize(lambda x: 1 / int(x[0] == 29), [(0, 29)], workers=workers, **settings)
        for workers in (1, backwards)
    ]
    assert_same(*results)
    assert results[0].nfev == 20
