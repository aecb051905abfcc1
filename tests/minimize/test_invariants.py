"""What holds for every preset."""

import gc
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import swarmkit as sk


@pytest.mark.parametrize(
    ("dim", "budget"),
    [(1, 1), (1, 300), (2, 7), (3, 41), (10, 1003), (50, 900), (96, 700), (1000, 450)],
)
def test_budget_box_value_and_seed(preset, dim, budget, record, bowl, assert_same):
    rng = np.random.default_rng(dim)
    low = rng.uniform(-9, 0, dim)
    bounds = np.column_stack([low, low + rng.uniform(0.1, 12, dim)])
    objective = record(bowl)
    result = sk.minimize(objective, bounds, scheduler=preset(), max_evals=budget, rng=3)

    points = objective.points
    assert len(points) == result.nfev == budget
    assert ((points >= bounds[:, 0]) & (points <= bounds[:, 1])).all()
    assert bowl(result.x) == result.fun == bowl(points).min()
    assert result.success
    assert "budget" in result.message
    # Free flight evaluates every particle at least once in 11 generations.
    assert result.nit <= 11 * budget / 4
    assert_same(result, sk.minimize(bowl, bounds, scheduler=preset(), max_evals=budget, rng=3))


@pytest.mark.parametrize(
    ("name", "least", "stage"), [("mspso", 180, 1), ("auto", 1, 0), ("auto", 1500, 1)]
)
def test_budget_is_exact_wherever_it_cuts_the_local_search(name, least, stage, record, bowl):
    scheduler = getattr(sk.presets, name)(size=5)
    for budget in range(least, least + 40):
        objective = record(bowl)
        result = sk.minimize(objective, [(-5, 5)] * 4, scheduler=scheduler, max_evals=budget, rng=0)
        assert len(objective.seen) == budget
        assert result.history.stage[-1] == stage


def test_seeds_differ_and_generators_work(bowl):
    def best(rng):
        return sk.minimize(bowl, [(-5, 5)] * 3, max_evals=4, rng=rng).fun

    assert best(1) != best(2)
    assert best(None) != best(None)
    assert best(1) == best(np.random.default_rng(1))
    assert best(np.random.RandomState(1)) == best(np.random.RandomState(1))


def test_history_is_bounded_and_agrees_with_the_run(record, bowl):
    objective = record(bowl)
    scheduler = sk.presets.mspso(size=10)
    result = sk.minimize(objective, [(-5, 5)] * 3, scheduler=scheduler, max_evals=12_000, rng=0)
    history = result.history

    assert 128 <= len(history.nfev) <= 256
    assert (history.nfev[0], history.nfev[-1]) == (10, 12_000)
    running_best = np.minimum.accumulate(bowl(objective.points))
    np.testing.assert_array_equal(history.best, running_best[history.nfev - 1])
    (switch,) = history.switches
    assert 10_800 <= switch < 10_810
    np.testing.assert_array_equal(history.stage, history.nfev > switch)
    assert history.rules == ("MCLPSO (group 1)", "PSO", "HPSO-TVAC", "LIPS", "FDR-PSO", "MCLPSO")
    np.testing.assert_allclose(history.probabilities[0], [0.4] + [0.12] * 5)
    np.testing.assert_allclose(np.sort(history.probabilities[-1]), [0, 0.05, 0.1, 0.15, 0.3, 0.4])


@pytest.mark.parametrize(
    "name", ["auto", "mspso", "lshade", "tslpso", "pp_pso", "dms_pso", "cso", "sticky_pso"]
)
def test_memory_does_not_grow_with_the_budget(name, bowl):
    """Between them, these presets have every kind of state that could grow."""
    preset = getattr(sk.presets, name)

    def run(budget):
        settings = {"scheduler": preset(size=lambda progress: 8), "vectorized": "rows", "rng": 0}
        sk.minimize(bowl, [(-5, 5)] * 2, max_evals=budget, **settings)

    def peak(budget):
        gc.collect()
        tracemalloc.start()
        try:
            run(budget)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    run(2_100)  # Or a compile would count.
    assert peak(21_000) < 1.5 * peak(2_100)


def test_a_run_leaves_no_trace(tmp_path):
    script = """
import logging, random, warnings
import numpy as np
def state():
    root = logging.getLogger()
    return random.getstate(), repr(np.random.get_state()), root.level, root.handlers[:], np.geterr()
before = state()
import swarmkit as sk
for preset in sk.presets.auto, sk.presets.mspso:
    sk.minimize(lambda x: x @ x, [(-1, 2)] * 3, scheduler=preset(), max_evals=2000)
assert state() == before
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert not list(tmp_path.iterdir())
