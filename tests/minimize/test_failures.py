import os
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import swarmkit as sk

BOX = [(-5, 5)] * 2
#: A good point, and then one for each way to fail.
X0 = [[1, 1], [-5, 0], [5, 0], [0, 5], [0, -5]]


def fragile(x):
    if x[0] < -3:
        raise RuntimeError("diverged")
    if x[1] > 4:
        sys.exit(3)
    return np.nan if x[0] > 4 else float(np.sum((x - 1) ** 2))


def test_every_preset_goes_on_and_says_what_failed(preset, record):
    objective = record(fragile)
    result = sk.minimize(objective, BOX, scheduler=preset(), x0=X0, max_evals=300, on_error="skip")
    x, y = objective.points.T
    expected = {
        "RuntimeError: diverged": np.sum(x < -3),
        "SystemExit: 3": np.sum((x >= -3) & (y > 4)),
        "Returned nan": np.sum((x > 4) & (y <= 4)),
    }
    assert (result.failures, result.nfail) == (expected, sum(expected.values()))
    assert (result.success, result.nfev, result.fun) == (True, 300, 0)
    assert f"{result.nfail} of 300 evaluations failed" in result.message
    assert 'raise RuntimeError("diverged")' in result.first_traceback


def test_reasons_that_all_differ_are_counted_by_their_kind():
    def fussy(x):
        return float(x @ x) if x[0] > 0 else float(f"at {x}")

    result = sk.minimize(
        fussy, BOX, scheduler=sk.presets.pso(99), max_evals=99, rng=0, on_error="skip"
    )
    assert (len(result.failures), result.failures["ValueError"]) == (21, result.nfail - 20)


@pytest.mark.parametrize(("max_evals", "spent"), [(5, 5), (50, 20), (300, 60), (None, 100)])
def test_a_run_in_which_everything_fails_stops_early_with_the_traceback(max_evals, spent):
    result = sk.minimize(lambda x: x.typo, BOX, max_evals=max_evals, on_error="skip")
    assert (result.nfev, result.nfail, result.success) == (spent, spent, False)
    assert "x.typo" in result.message
    assert "has no attribute 'typo'" in result.message.splitlines()[-1]


def test_ctrl_c_and_a_wrong_kind_of_answer_are_not_skipped():
    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sk.minimize(interrupted, BOX, on_error="skip")
    with pytest.raises(TypeError, match="must return a real number"):
        sk.minimize(lambda x: "1", BOX, on_error="skip")


@pytest.mark.parametrize("vectorized", [True, "rows"])
def test_one_bad_point_does_not_fail_its_whole_batch(vectorized, assert_same):
    def together(points):
        return [fragile(x) for x in (points.T if vectorized is True else points)]

    settings = {"max_evals": 200, "rng": 0, "on_error": "skip"}
    assert_same(
        sk.minimize(together, BOX, vectorized=vectorized, **settings),
        sk.minimize(fragile, BOX, **settings),
    )


def test_workers_that_hang_or_die_are_replaced():
    def hostile(x):
        if x[0] == -5:
            time.sleep(600)
        if x[0] == 5:
            os._exit(139)
        return 1 / float(x[1] - 5) ** 2

    settings = {"x0": X0, "max_evals": 5, "record": True, "timeout": 0.5, "on_error": "skip"}
    result = sk.minimize(hostile, BOX, workers=2, **settings)
    assert result.record["error"].tolist() == [
        *("", "Timed out after 0.5 s", "Its worker died with exit code 139"),
        *("ZeroDivisionError: float division by zero", ""),
    ]
    assert (result.fun, result.nfail) == (0.01, 3)


def test_a_timeout_alone_skips_only_what_hangs():
    def slow_or_bad(x):
        return time.sleep(600) if x[0] == -5 else fragile(x * [1, 1] - [10 * (x[0] == 5), 0])

    with pytest.raises(RuntimeError, match="diverged") as caught:
        sk.minimize(slow_or_bad, BOX, x0=X0, timeout=0.3)
    assert caught.value.result.failures == {"Timed out after 0.3 s": 1}


def test_a_timeout_frees_the_workers_of_a_users_pool():
    release = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        settings = {"x0": X0, "max_evals": 5, "workers": pool, "timeout": 0.2}
        result = sk.minimize(lambda x: release.wait() if x[0] else x[1], BOX, **settings)
    release.set()
    assert (result.fun, result.nfail) == (-5, 3)


def test_executors_give_the_serial_result(assert_same):
    def objective(x):
        return 1 / float(x[0] > -3) * float(x @ x)

    settings = {"max_evals": 150, "rng": 0, "on_error": "skip", "record": True}
    serial = sk.minimize(objective, BOX, **settings)
    for pool in ThreadPoolExecutor(3), ProcessPoolExecutor(1, get_context("spawn")):
        with pool:
            result = sk.minimize(objective, BOX, workers=pool, **settings)
        assert_same(result, serial)
        assert result.failures == serial.failures != {}
        assert (result.record["seconds"] > 0).all()


def test_an_exception_keeps_a_result_of_its_own():
    error = RuntimeError()
    error.result = "mine"

    def objective(x):
        if x[0] == -5:
            raise error
        return 7.0

    with pytest.raises(RuntimeError, match=r"best of 1 evaluations: fun=7\.0"):
        sk.minimize(objective, BOX, x0=X0)
    assert error.result == "mine"


def test_a_crashed_run_goes_on_with_skip_and_remembers_its_failures(tmp_path, assert_same):
    settings = {"max_evals": 200, "rng": 0, "x0": X0}
    kept = settings | {"checkpoint": tmp_path / "run"}
    with pytest.raises(RuntimeError):
        sk.minimize(fragile, BOX, **kept)
    sk.minimize(fragile, BOX, on_error="skip", callback=lambda x: True, **kept)
    resumed, whole = (sk.minimize(fragile, BOX, on_error="skip", **s) for s in (kept, settings))
    assert_same(resumed, whole)
    assert (resumed.failures, resumed.first_traceback) == (whole.failures, whole.first_traceback)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"on_error": "ignore"}, "on_error must be 'raise' or 'skip'"),
        ({"timeout": 0}, "timeout must be a number"),
        ({"timeout": 1, "vectorized": True}, "timeout needs vectorized=False"),
    ],
)
def test_bad_arguments_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        sk.minimize(pytest.fail, BOX, **settings)
