"""The record, the cache, known values, outputs and whole batches, alone and together."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

import swarmkit as sk

BOX = [(-5, 5)] * 3
LEFT = LinearConstraint([1, 0, 0], -np.inf, 2, keep_feasible=True)


def test_the_record_has_every_point_and_value_in_order(preset, record, bowl):
    objective = record(lambda x: np.nan if x[0] > 3 else bowl(x))
    result = sk.minimize(objective, BOX, scheduler=preset(), max_evals=150, rng=0, record=True)
    table = pd.DataFrame(result.record)
    assert list(table) == ["x0", "x1", "x2", "fun", "seconds", "error"]
    np.testing.assert_array_equal(table.iloc[:, :3], objective.points)
    np.testing.assert_array_equal(table.fun, [objective.function(x) for x in objective.seen])
    assert table.error.tolist() == ["Returned nan" if x > 3 else "" for x in table.x0]


@pytest.mark.parametrize("vectorized", [False, "rows"])
def test_the_record_has_durations(vectorized, monkeypatch, bowl):
    clock = [0.0]
    for module in "outcomes", "call":
        monkeypatch.setattr(f"swarmkit._evaluation.{module}.perf_counter", lambda: clock[0])

    def slow(x):
        clock[0] += 2 * x.size / 3
        return bowl(x)

    result = sk.minimize(slow, BOX, max_evals=40, vectorized=vectorized, record=True)
    assert result.record["seconds"].tolist() == [2] * 40


def test_the_record_marks_points_that_were_not_evaluated(bowl):
    x0 = [[4, 0, 0], [0, 0, 0]]
    table = pd.DataFrame(
        sk.minimize(bowl, BOX, constraints=LEFT, x0=x0, max_evals=2, record=True).record
    )
    assert table.error.tolist() == ["Not evaluated: infeasible", ""]
    assert (table.maxcv.tolist(), table.seconds.isna().tolist()) == ([2, 0], [True, False])


def test_the_cache_pays_once_and_stops_when_the_space_is_used_up(preset, record, bowl):
    objective, box = record(bowl), [sk.Integer(0, 4), sk.Integer(-3, 3), (2, 2)]
    result = sk.minimize(objective, box, scheduler=preset(), rng=0, cache=True)
    assert len(objective.seen) == len(set(map(tuple, objective.seen))) == result.nfev == 35
    assert (result.fun, result.success) == (1, True)
    assert result.message == "Evaluated all 35 points of the space."


def test_the_cache_changes_nothing_where_no_point_repeats(bowl, assert_same):
    settings = {"scheduler": sk.presets.lshade(), "max_evals": 300, "rng": 0}
    assert_same(sk.minimize(bowl, BOX, cache=True, **settings), sk.minimize(bowl, BOX, **settings))


def test_a_swarm_that_only_repeats_itself_still_spends_its_budget(lab):
    result = lab.run(lab.scheduler(lab.watcher()[0]), max_evals=50, cache=True)
    assert len(np.unique(result.points, axis=0)) == result.nfev == 50


def test_real_variables_can_be_used_up_too():
    result = sk.minimize(sum, [(1, np.nextafter(1, 2))], rng=0, cache=True)
    assert (result.nfev, result.fun) == (2, 1)


def test_known_values_cost_nothing_and_count_as_found(preset, record, bowl):
    x0, objective = np.random.default_rng(0).uniform(-5, 5, (300, 3)), record(bowl)
    y0 = np.append(bowl(x0[:-2]), [np.nan, -7])
    result = sk.minimize(objective, BOX, scheduler=preset(), x0=x0, y0=y0, max_evals=60, rng=0)
    assert (result.fun, result.x.tolist()) == (-7, x0[-1].tolist())
    assert len(objective.seen) == result.nfev == 60


def test_known_values_lead_to_the_run_that_evaluating_them_would(lab, bowl):
    x0, scheduler = np.eye(3), lab.scheduler(sk.rules.Inertia(inertia=0.7))
    paid = lab.run(scheduler, x0=x0, max_evals=103)
    free = lab.run(scheduler, x0=x0, y0=pd.Series(bowl(x0))[::-1], max_evals=100)
    np.testing.assert_array_equal(free.points, paid.points[3:])


def test_one_runs_record_warms_the_next_ones_cache():
    space, seen = {"a": sk.Integer(0, 5), "b": sk.Categorical(["x", "y", None])}, []
    settings = {"fun": lambda p: seen.append(p) or p["a"], "bounds": space, "cache": True}
    table = pd.DataFrame(sk.minimize(max_evals=7, record=True, **settings).record).sample(
        frac=1, random_state=0
    )
    result = sk.minimize(x0=table, y0=table.fun.sort_index(), **settings)
    assert (result.nfev, len({tuple(p.values()) for p in seen}), len(seen)) == (11, 18, 18)
    assert result.fun == result.x["a"] == 0


def simulate(x):
    return x[..., 0] + x[..., 1] + x[..., 2] ** 2, [x[..., 0] * x[..., 1], x[..., 2]]


OUTPUTS = sk.Outputs(low=[4, 0.5], high=[np.inf, 0.5])


def test_a_point_that_was_never_simulated_does_not_beat_one_that_was():
    x0 = [[2.1, 0, 0], [0, 0, 5]]
    result = sk.minimize(simulate, BOX, constraints=[LEFT, OUTPUTS], x0=x0, max_evals=2)
    assert (result.x.tolist(), result.maxcv, result.success) == (x0[1], 4.5, False)


@pytest.mark.parametrize("vectorized", [False, True, "rows"])
@pytest.mark.parametrize("name", ["auto", "mspso"])
def test_one_simulation_gives_the_run_that_two_functions_would(name, vectorized, assert_same):
    calls = []

    def both(x):
        calls.append(x.size // 3)
        value, outputs = simulate(x.T if vectorized is True else x)
        return value, np.transpose(outputs) if vectorized == "rows" else outputs

    settings = {
        "bounds": [(0, 5)] * 3,
        "scheduler": getattr(sk.presets, name)(),
        "max_evals": 500,
        "rng": 0,
    }
    apart = NonlinearConstraint(lambda x: simulate(x)[1], OUTPUTS.low, OUTPUTS.high)
    result = sk.minimize(
        both, constraints=[LEFT, OUTPUTS], vectorized=vectorized, record=True, **settings
    )
    table = pd.DataFrame(result.record).dropna()
    assert sum(calls) == len(table)
    np.testing.assert_array_equal(table.output0, table.x0 * table.x1)
    together = sk.minimize(both, constraints=OUTPUTS, vectorized=vectorized, **settings)
    assert_same(together, sk.minimize(lambda x: simulate(x)[0], constraints=apart, **settings))
    if name == "auto":
        assert together.x == pytest.approx([2, 2, 0.5], abs=1e-3)


@pytest.mark.parametrize(
    ("answer", "constraints", "message"),
    [
        (1.0, OUTPUTS, r"a pair \(value, outputs\)"),
        ((1.0, [1, 2, 3]), OUTPUTS, r"outputs of shape \(2,\).*received shape \(3,\)"),
        ((1.0, [1, 2]), (), r"constraints=sk\.Outputs"),
    ],
)
def test_a_wrong_form_of_outputs_is_named(answer, constraints, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sk.minimize(lambda x: answer, BOX, constraints=constraints)


@pytest.mark.parametrize("failed", [np.nan, (np.nan, None), (np.inf, [])], ids=str)
def test_a_failed_point_needs_no_outputs(failed):
    def simulation(x):
        return failed if x[0] > 3 else (x @ x, [x[0], x[1]])

    limits = sk.Outputs(low=[1, 1])
    result = sk.minimize(simulation, BOX, constraints=limits, max_evals=300, rng=0, record=True)
    assert result.x == pytest.approx([1, 1, 0], abs=1e-3)
    assert np.isnan(result.record["output1"]).tolist() == (result.record["x0"] > 3).tolist()


def test_outputs_without_limits_are_only_recorded(preset, bowl, assert_same):
    settings = {"scheduler": preset(), "max_evals": 200, "rng": 0, "record": True}
    result = sk.minimize(lambda x: (bowl(x), [x[0]]), BOX, constraints=sk.Outputs(), **settings)
    assert_same(result, sk.minimize(bowl, BOX, **settings))
    np.testing.assert_array_equal(result.record["output0"], result.record["x0"])


@pytest.mark.parametrize("options", [{}, {"cache": True}, {"noisy": True}], ids=str)
def test_every_batch_is_whole(preset, lab, options):
    result = lab.run(preset(), max_evals=810, batch_size=16, **options)
    sizes = [len(batch) for batch in result.batches]
    assert (sum(sizes), max(sizes)) == (810, 16)
    assert len(sizes) <= 51 + 2 * ("noisy" in options)


@pytest.mark.parametrize("options", [{"batch_size": 8}, {"noisy": True}], ids=str)
def test_a_compiled_search_may_cost_more_than_the_swarm_has_particles(lab, options):
    scheduler = lab.scheduler(sk.rules.Inertia(), local_search=sk.local_search.Simplex(), size=3)
    result = lab.run(scheduler, max_evals=800, **options)
    assert (result.nfev, result.fun < 1e-2) == (800, True)


def test_whole_batches_take_far_fewer_rounds(lab):
    plain, wide = (
        lab.run(sk.presets.auto(), rosen, max_evals=10**5, target=1e-8, batch_size=size)
        for size in (None, 32)
    )
    assert max(plain.fun, wide.fun) <= 1e-8
    assert len(wide.batches) < 0.7 * len(plain.batches)


def test_one_seed_gives_one_result_for_any_number_of_workers(bowl, assert_same):
    settings = {"max_evals": 200, "rng": 0, "batch_size": 8, "record": True}
    serial, spread = (sk.minimize(bowl, BOX, workers=n, **settings) for n in (1, 2))
    assert_same(serial, spread)
    np.testing.assert_array_equal(serial.record["fun"], spread.record["fun"])
    assert (spread.record["seconds"] > 0).all()


@pytest.mark.filterwarnings("error")
def test_a_finished_run_goes_on_under_a_larger_budget(preset, tmp_path):
    settings = {"scheduler": preset(), "rng": 0, "checkpoint": tmp_path / "run", "record": True}
    first, second = (sk.minimize(rosen, BOX, max_evals=n, **settings) for n in (100, 1500))
    assert (second.nfev, second.fun < first.fun) == (1500, True)
    np.testing.assert_array_equal(second.record["seconds"][:100], first.record["seconds"])


def test_a_record_survives_an_attempt_that_does_not_ask_for_it(tmp_path):
    for budget, keeps in (20, True), (40, False), (60, True):
        result = sk.minimize(
            rosen, BOX, max_evals=budget, record=keeps, checkpoint=tmp_path / "run"
        )
    table = pd.DataFrame(result.record)
    assert (len(table), table.fun.tolist()) == (60, rosen(table.iloc[:, :3].T).tolist())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"y0": [1]}, "needs an x0"),
        ({"x0": np.eye(3), "y0": [1, 2]}, r"y0 must be shape \(3,\)"),
        ({"x0": np.eye(3), "y0": pd.Series([1, 2, 3], [7, 5, 6])}, "index is"),
        ({"batch_size": 0}, "batch_size must be an integer of at least 1"),
        ({"batch_size": 10**9}, "too large for memory"),
        ({"cache": "yes"}, "cache must be True or False"),
        ({"bounds": {"fun": (0, 1)}, "record": True}, "no variable may be named 'fun'"),
        ({"constraints": [OUTPUTS, OUTPUTS]}, "may hold one Outputs"),
        ({"constraints": sk.Outputs(low=[1, 2], high=[3, 4, 5])}, "one lb <= ub"),
    ],
)
def test_bad_arguments_are_named(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sk.minimize(pytest.fail, **{"bounds": BOX} | settings)
