import gc
import threading
import warnings

import numpy as np
import pytest

import swarmkit as sk

BOX = [(-5, 5)] * 3


def finish(run, objective):
    while not run.done:
        run.tell(objective(run.ask()))
    return run.result


@pytest.mark.parametrize(
    "extra",
    [
        {},
        {"constraints": {"type": "ineq", "fun": lambda x: -x[0]}, "integrality": [0, 0, 1]},
        {"x0": [0, 0, 0], "target": 0.5},
    ],
)
def test_it_equals_minimize(preset, extra, bowl, assert_same):
    settings = {"scheduler": preset(), "max_evals": 700, "rng": 2, **extra}
    assert_same(finish(sk.AskTell(BOX, **settings), bowl), sk.minimize(bowl, BOX, **settings))


def test_misuse_loses_nothing(bowl, assert_same):
    run = sk.AskTell(BOX, scheduler=sk.presets.pso(8), max_evals=50, rng=0)
    with pytest.raises(RuntimeError, match="before the first tell"):
        _ = run.result
    points = run.ask()
    run.ask()[:] = 0
    np.testing.assert_array_equal(run.ask(), points)
    with pytest.raises(ValueError, match=r"shape \(8,\).*received shape \(7,\)"):
        run.tell(bowl(points)[1:])
    run.tell(bowl(points))
    assert (run.result.fun, run.result.success) == (bowl(points).min(), False)
    expected = sk.minimize(bowl, BOX, scheduler=sk.presets.pso(8), max_evals=50, rng=0)
    assert_same(finish(run, bowl), expected)
    with pytest.raises(RuntimeError, match="has ended"):
        run.ask()


def test_the_callers_warning_filters_are_untouched_during_the_polish(bowl):
    run = sk.AskTell(BOX, max_evals=400, rng=0)
    while not run.done:
        assert not any("scipy|numpy" in str(entry) for entry in warnings.filters)
        run.tell(bowl(run.ask()))
    assert run.result.history.stage[-1] == 1


def test_a_constraints_exception_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        sk.AskTell(BOX, constraints={"type": "eq", "fun": lambda x: 1 / 0})


def test_constraints_are_called_in_whichever_thread_tells(bowl):
    threads = []
    limit = {"type": "ineq", "fun": lambda x: threads.append(threading.current_thread()) or x[0]}
    run = sk.AskTell(BOX, constraints=limit, max_evals=60, rng=0)
    assert set(threads) == {threading.current_thread()}
    threads.clear()
    other = threading.Thread(target=finish, args=(run, bowl))
    other.start()
    other.join()
    assert (set(threads), run.result.nfev) == ({other}, 60)


def test_ctrl_c_in_a_constraint_loses_nothing(bowl, assert_same):
    calls = iter(range(10**6))

    def limit(x):
        if next(calls) == 20:
            raise KeyboardInterrupt
        return x[0]

    settings = {"constraints": {"type": "ineq", "fun": limit}, "max_evals": 60, "rng": 0}
    run = sk.AskTell(BOX, **settings)
    with pytest.raises(KeyboardInterrupt):
        finish(run, bowl)
    assert_same(finish(run, bowl), sk.minimize(bowl, BOX, **settings))


def test_components_see_the_callers_numpy_error_state(lab, bowl):
    rule = lab.Scripted(script=lambda move: np.minimum(move.position**2 / 0, 1))
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        finish(sk.AskTell(BOX, scheduler=lab.scheduler(rule), max_evals=20), bowl)


def test_a_dropped_run_ends_its_thread():
    before = set(threading.enumerate())
    run = sk.AskTell(BOX)
    (thread,) = set(threading.enumerate()) - before
    del run
    gc.collect()
    thread.join(30)
    assert not thread.is_alive()


@pytest.mark.parametrize("name", ["mspso", "auto"])
def test_a_new_object_for_every_batch(name, tmp_path, bowl, assert_same):
    settings = {"scheduler": getattr(sk.presets, name)(6), "max_evals": 250, "rng": 0}
    while not (run := sk.AskTell(BOX, checkpoint=tmp_path / "run", **settings)).done:
        run.tell(bowl(run.ask()))
    assert_same(run.result, sk.minimize(bowl, BOX, **settings))


@pytest.mark.parametrize("method", ["COBYQA", "COBYLA", "SLSQP"])
def test_two_runs_can_wait_inside_a_scipy_method(method, lab, bowl):
    scheduler = lab.scheduler(sk.rules.Inertia(), local_search=sk.local_search.SciPy(method=method))
    results = []

    def take_turns():
        runs = [sk.AskTell(BOX, scheduler=scheduler, max_evals=60, rng=0) for _ in range(2)]
        while not runs[0].done:
            for run in runs:
                run.tell(bowl(run.ask()))
        results.extend(run.result.fun for run in runs)

    thread = threading.Thread(target=take_turns, daemon=True)
    thread.start()
    thread.join(120)
    assert results == [sk.minimize(bowl, BOX, scheduler=scheduler, max_evals=60, rng=0).fun] * 2
