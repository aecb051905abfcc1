import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import swarmkit as sk
from swarmkit._engine.noise.fit import fitted_minimum
from swarmkit._engine.noise.tally import Tally
from swarmkit._engine.noise.target import is_shown

pytestmark = pytest.mark.filterwarnings("error")
BOX = [(-5, 5)] * 3
NOISY = {"noisy": True, "vectorized": "rows"}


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


OUT_OF_REACH = {
    "normal": (lambda x, rng: true(x) + 1 + rng.normal(size=len(x)), 0.95),
    "0 or 1": (lambda x, rng: rng.random(len(x)) < 0.1 + true(x) / 20, 0.09),
    "rarely 1": (lambda x, rng: rng.random(len(x)) < 0.02, 0.015),
}


@pytest.mark.parametrize("name", OUT_OF_REACH)
def test_a_target_that_is_just_out_of_reach_is_hardly_ever_claimed(name):
    function, target = OUT_OF_REACH[name]
    settings = {"scheduler": sk.presets.lshade(10), "max_evals": 1000, "target": target}
    results = [
        sk.minimize(function, BOX, np.random.default_rng(seed), rng=seed, **NOISY, **settings)
        for seed in range(20)
    ]
    assert sum("Reached" in result.message for result in results) <= 1


def test_a_reached_target_rests_on_fresh_draws_of_the_answer():
    result = run(target=2, record=True)
    values = result.record["fun"][::-1]
    count = int((result.record["x0"][::-1] == result.x[0]).argmin()) // 3
    assert (result.message, count >= 10) == ("Reached the target value 2.", True)
    assert values[count : 3 * count].mean() < 2
    assert result.fun == pytest.approx(values[:count].mean(), abs=0.1)


@pytest.mark.parametrize(
    ("ones", "target", "shown"), [(0, 0.037, True), (0, 0.036, False), (1, 0.04, False)]
)
def test_the_bound_for_outcomes_of_0_or_1_is_the_binomial_one(ones, target, shown):
    """With no 1 in 100 draws, a chance above 0.0362 is ruled out at 2.5%; with one, above 0.054."""
    tally = Tally.blank(np.zeros(1), 0)
    for draw in np.arange(100) < ones:
        tally = tally.after(float(draw), np.empty(0))
    assert is_shown(tally, target, jump=1.0, risk=0.025) == shown


def test_a_checkpoint_keeps_a_reached_target_until_that_is_lifted(tmp_path):
    kept = {"checkpoint": tmp_path / "run", "max_evals": 2000, "rng": 0, **NOISY}
    first, again = (sk.minimize(true, BOX, target=1, **kept) for _ in range(2))
    assert (again.message, again.nfev) == ("Reached the target value 1.", first.nfev)
    assert first.nfev < sk.minimize(true, BOX, **kept).nfev == 2000


@pytest.mark.parametrize("seed", range(4))
def test_a_noisy_constraint_is_judged_by_its_mean(seed):
    noise = np.random.default_rng(seed)

    def simulate(x):
        return x.sum(axis=1), x.prod(axis=1) + 0.1 * noise.normal(size=len(x))

    settings = {"max_evals": 1500, "rng": seed, "record": True, **NOISY}
    result = sk.minimize(simulate, [(0, 5)] * 2, constraints=sk.Outputs(low=[4]), **settings)
    assert (result.success, result.maxcv, 4 <= result.x.prod() < 4.4) == (True, 0, True)
    assert result.record["output0"][-100:].mean() == pytest.approx(result.x.prod(), abs=0.04)


def test_a_constraint_that_is_broken_on_average_is_reported_by_its_mean():
    noise = np.random.default_rng(0)
    limit = {"type": "ineq", "fun": lambda x: noise.normal(-1, 1, len(x))}
    result = run(constraints=limit)
    assert (result.success, result.maxcv) == (False, pytest.approx(1, abs=0.25))


@pytest.mark.parametrize("function", [true, lambda x: 3 * np.minimum(true(x), 1.5 + true(-x))])
def test_known_values_are_pooled_into_the_answer(function):
    errors = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        x0 = rng.uniform(-3, 3, (2000, 3))
        known = {"x0": x0, "y0": function(x0) + rng.normal(size=2000), "rng": seed}
        measure = lambda x, rng=rng: function(x) + rng.normal(size=len(x))  # noqa: E731
        errors.append(true(sk.minimize(measure, BOX, max_evals=50, **known, **NOISY).x))
    assert np.median(errors) < 0.1


def test_known_repeats_of_a_point_count_by_their_mean(lab):
    x0, y0 = np.repeat([[0, 0, 0], [1, 1, 1]], 4, axis=0), [-9, 15, 3, 3, 0, 0, 1, -1]
    rule, seen = lab.watcher()
    lab.run(lab.scheduler(rule, size=2), true, x0=x0, y0=y0, max_evals=20, noisy=True)
    assert seen[0].best_value == pytest.approx([3, 0])


@pytest.mark.parametrize("max_time", [12, 75, 101])
def test_time_is_kept_back_even_inside_a_batch(max_time, monkeypatch, record):
    noise = np.random.default_rng(0)
    objective = record(lambda x: true(x) + noise.normal())
    monkeypatch.setattr("swarmkit._evaluation.limits.monotonic", lambda: len(objective.seen))
    settings = {"scheduler": sk.presets.pso(40), "max_evals": 9000, "rng": 0, "noisy": True}
    result = sk.minimize(objective, BOX, max_time=max_time, **settings)
    assert result.nfev == len(objective.seen) <= max_time
    assert (result.fun_stderr > 0, "afresh" in result.message) == (True, False)
    assert (objective.points[-2:] == result.x).all()


def test_an_objective_that_slows_down_is_still_measured(monkeypatch, record):
    objective = record(true)
    clock = lambda: len(objective.seen) + 9 * max(len(objective.seen) - 80, 0)  # noqa: E731
    monkeypatch.setattr("swarmkit._evaluation.limits.monotonic", clock)
    result = sk.minimize(objective, BOX, max_time=100, max_evals=9000, rng=0, noisy=True)
    assert (result.nfev <= 84, result.fun, result.fun_stderr) == (True, true(result.x), 0)
    assert (objective.points[-2:] == result.x).all()


@pytest.mark.parametrize("limit", [{"max_stall": 10}, {"max_time": 1000, "max_evals": None}])
def test_an_early_stop_still_measures_the_answer(limit, monkeypatch, record):
    noise = np.random.default_rng(0)
    objective = record(lambda x: true(x) + noise.normal())
    for module in "_evaluation.limits", "_engine.time_budget":
        monkeypatch.setattr(f"swarmkit.{module}.monotonic", lambda: len(objective.seen))
    result = sk.minimize(objective, BOX, rng=0, noisy=True, **{"max_evals": 9000} | limit)
    assert result.nfev <= 2000
    assert ("afresh" in result.message, "budget" in result.message) == (False, False)
    assert (objective.points[-10:] == result.x).all()


def test_a_run_that_is_cut_off_says_that_its_value_may_be_too_low():
    result = run(callback=lambda x, convergence: convergence > 0.5)
    assert "fun may be too low" in result.message
    assert abs(result.fun - true(result.x)) < 4  # The noise has a deviation of 1.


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
