import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import swarmkit as sk
from swarmkit._engine.pooling import fitted_minimum

pytestmark = pytest.mark.filterwarnings("error")
BOX = [(-5, 5)] * 3


def true(x):
    return ((x - 1) ** 2).sum(axis=-1)


def run(seed=0, deviation=1.0, **settings):
    noise = np.random.default_rng(seed)
    settings = {"max_evals": 3000, "rng": seed, "noisy": True, "vectorized": "rows"} | settings
    return sk.minimize(
        lambda x: true(x) + deviation * noise.normal(size=x.shape[:-1]), BOX, **settings
    )


def test_the_estimate_is_unbiased_and_its_standard_error_is_right():
    results = [run(seed, max_evals=600, scheduler=sk.presets.lshade(10)) for seed in range(60)]
    misses = np.array([(result.fun - true(result.x)) / result.fun_stderr for result in results])
    assert abs(misses.mean()) < 0.4
    assert 0.75 < misses.std() < 1.3


def test_the_estimate_is_the_mean_of_the_last_draws_which_chose_nothing():
    result = run(record=True)
    last = result.record["fun"][-200:]
    assert set(result.record["x0"][-200:]) == {result.x[0]}
    assert result.fun == pytest.approx(last.mean())
    assert result.fun_stderr == pytest.approx(last.std(ddof=1) / math.sqrt(200))
    assert (result.nfev, result.history.best[-1], result.success) == (3000, result.fun, True)
    assert result.message == "Spent the budget of 3000 evaluations."


@pytest.mark.parametrize("seed", range(4))
def test_pooled_evidence_finds_a_minimum_far_below_the_noise(seed):
    assert true(run(seed).x) < 0.05


def test_every_preset_copes(preset):
    result = run(scheduler=preset())
    assert true(result.x) < 0.5
    assert abs(result.fun - true(result.x)) < 4 * result.fun_stderr


def test_a_lucky_draw_does_not_stay_a_particles_best(lab):
    draws = iter([-100.0])
    rule, seen = lab.watcher()
    result = lab.run(lab.scheduler(rule), lambda x: next(draws, true(x)), max_evals=100, noisy=True)
    assert seen[0].best_value[0] == -100
    assert seen[1].best_value == pytest.approx(true(seen[1].best_position))
    assert result.fun == pytest.approx(true(result.x))


def test_without_any_noise_the_answer_is_the_best_point():
    result = run(deviation=0.0, record=True)
    assert (result.fun, result.fun_stderr) == (result.record["fun"].min(), 0)


@pytest.mark.parametrize("max_evals", [10, 11, 17, 30, 64, 101])
@pytest.mark.parametrize("batch_size", [None, 8])
def test_a_tiny_budget_is_kept_and_still_gives_an_estimate(max_evals, batch_size):
    result = run(max_evals=max_evals, batch_size=batch_size)
    assert (result.nfev, result.fun_stderr > 0) == (max_evals, True)


def test_constraints_and_integers_hold_for_the_answer():
    result = run(constraints=LinearConstraint([1, 1, 0], -np.inf, 0), integrality=[0, 0, 1])
    assert (result.maxcv, result.x[2]) == (0, 1)
    assert true(result.x) < 2.5


def test_failed_draws_are_left_out_of_the_means():
    noise = np.random.default_rng(0)

    def flaky(x):
        return np.nan if noise.random() < 0.2 else true(x) + noise.normal()

    result = sk.minimize(flaky, BOX, max_evals=3000, rng=0, noisy=True)
    assert abs(result.fun - true(result.x)) < 4 * result.fun_stderr < 0.4


def test_a_lucky_draw_does_not_meet_the_target():
    assert run(target=-1.5).nfev == 3000
    result = run(target=2)
    assert ("target" in result.message, result.nfev < 2000, true(result.x) < 2) == (True,) * 3


@pytest.mark.parametrize("limit", [{"max_stall": 10}, {"max_time": 1000, "max_evals": None}])
def test_an_early_stop_still_measures_the_answer(limit, monkeypatch, record):
    noise = np.random.default_rng(0)
    objective = record(lambda x: true(x) + noise.normal())
    for module in "_evaluation.counter", "_engine.pace":
        monkeypatch.setattr(f"swarmkit.{module}.monotonic", lambda: len(objective.seen))
    result = sk.minimize(objective, BOX, rng=0, noisy=True, **{"max_evals": 9000} | limit)
    assert result.nfev <= 2000
    assert ("afresh" in result.message, "budget" in result.message) == (False, False)
    assert (objective.points[-10:] == result.x).all()


def test_a_run_that_is_cut_off_says_that_its_value_may_be_too_low():
    result = run(callback=lambda x, convergence: convergence > 0.5)
    assert "fun may be too low" in result.message
    assert abs(result.fun - true(result.x)) < 1


def test_a_fit_finds_a_quadratics_minimum_with_or_without_products():
    points = np.random.default_rng(0).normal(size=(40, 3)) * [1, 10, 0.1]
    offsets = (points - [0.5, -3, 0.02]) / [1, 10, 0.1]
    separate = (offsets**2).sum(axis=1)
    coupled = separate + offsets[:, 0] * offsets[:, 1]
    assert fitted_minimum(points, coupled) == pytest.approx([0.5, -3, 0.02])
    assert fitted_minimum(points[:25], separate[:25]) == pytest.approx([0.5, -3, 0.02])
    assert fitted_minimum(points[:20], separate[:20]) is None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cache": True}, "cache=True forbids"),
        ({"max_evals": 9}, "at least 10"),
        ({"noisy": 0.5}, "noisy must be True or False"),
    ],
)
def test_bad_arguments_are_named(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sk.minimize(pytest.fail, BOX, **{"noisy": True} | settings)
