"""The arguments of pareto, alone and together."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import NonlinearConstraint

import swarmkit as sk
from swarmkit._checkpoint import checkpoint


def never(x):
    raise AssertionError("A point was evaluated.")


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"target": 0.0}, TypeError, "no argument 'target'"),
        ({"noisy": True}, TypeError, "no argument 'noisy'"),
        ({"popsize": 5}, TypeError, "mixed_front"),
        ({"front_size": 0}, ValueError, "front_size"),
        ({"scheduler": sk.presets.mspso()}, ValueError, "Simplex needs a single objective"),
        ({"scheduler": sk.presets.auto()}, ValueError, "Descent.* need.* a single objective"),
        ({"x0": [[0.5]], "y0": [1.0]}, ValueError, "y0 must be two or more objectives"),
        ({"x0": [[0.5]] * 3, "y0": np.ones((2, 3))}, ValueError, r"y0 must be shape \(3, m\)"),
    ],
)
def test_what_makes_no_sense_is_refused_before_any_evaluation(arguments, error, words):
    with pytest.raises(error, match=words):
        sk.pareto(never, [(0, 1)], **arguments)


@pytest.mark.parametrize(
    ("function", "vectorized", "words"),
    [
        (lambda x: 1.0, False, "received one.*sk.minimize"),
        (lambda x: x[:, 0], "rows", "received one.*sk.minimize"),
        (lambda x: np.ones(6), False, "at most 5 objectives; received 6"),
        (lambda x: {"a": 1, "b": 2}, False, "a real number for each objective"),
        (lambda x: np.ones((2, 2)), False, r"shape \(m,\)"),
        (lambda x: (x[:, 0], x[:, 0]), "rows", "np.column_stack"),
        (lambda x: np.ones(2 + (x[0] > 0.5)), False, "objectives for every point"),
    ],
)
def test_a_bad_answer_is_an_error_even_if_exceptions_are_skipped(function, vectorized, words):
    with pytest.raises((TypeError, ValueError), match=words):
        sk.pareto(function, [(0, 1)], vectorized=vectorized, on_error="skip", max_evals=50, rng=0)


def test_minimize_points_to_pareto(fronts):
    for vectorized in False, "rows":
        with pytest.raises(ValueError, match=r"use sk\.pareto"):
            sk.minimize(fronts.spheres, fronts.bounds, vectorized=vectorized)
    with pytest.raises(ValueError, match=r"several objectives. Use it with sk\.pareto"):
        sk.minimize(never, fronts.bounds, scheduler=sk.presets.smpso())


def ask_and_tell(function, run):
    while not run.done:
        run.tell(function(run.ask()))
    return run.result


def test_one_seed_gives_one_front_however_the_points_are_evaluated(fronts):
    shared, f = {"bounds": fronts.bounds, "max_evals": 150, "rng": 0}, fronts.spheres
    with ThreadPoolExecutor(3) as threads:
        others = [
            sk.pareto(lambda x, shift: list(f(x) + shift), args=(0.0,), **shared),
            sk.pareto(lambda x: (f(x)[:1], f(x)[1]), **shared),
            sk.pareto(lambda x: tuple(f(x.T).T), vectorized=True, **shared),
            sk.pareto(f, workers=threads, **shared),
            sk.pareto(f, workers=2, timeout=60, record=True, cache=True, **shared),
            ask_and_tell(f, sk.AskTell(objectives=2, **shared)),
            ask_and_tell(f, sk.AskTell(scheduler=sk.presets.mixed_front(), **shared)),
        ]
    for other in others:
        fronts.assert_same(other, fronts.run(max_evals=150))


def test_named_variables_of_every_kind_give_the_whole_front_of_a_finite_space(fronts):
    costs = {"oak": 3, "pine": 1, "foam": 4}
    space = {"wood": sk.Categorical(list(costs)), "legs": sk.Integer(1, 6), "width": (2, 2)}

    def table(x):
        return x["legs"] * costs[x["wood"]], 12 / x["legs"] + (x["wood"] != "oak") * x["width"]

    front = sk.pareto(table, space, cache=True, record=True, rng=0)
    every = np.array(
        [table({"wood": w, "legs": n, "width": 2}) for w in costs for n in range(1, 7)]
    )
    assert front.fun.tolist() == sorted(every[~fronts.dominated(every, every)].tolist())
    assert (front.nfev, front.x[0]) == (18, {"wood": "pine", "legs": 1, "width": 2})
    record = pd.DataFrame(front.record)
    assert list(record) == ["wood", "legs", "width", "fun0", "fun1", "seconds", "error"]
    assert record[["fun0", "fun1"]].to_numpy().tolist() == [
        list(table(row)) for row in record.to_dict("records")
    ]
    stalled = sk.pareto(table, space, max_stall=5, rng=0)
    assert stalled.message.startswith("Stagnation")
    assert stalled.nit < 20


@pytest.mark.parametrize("form", ["function", "keep_feasible", "outputs", "equality"])
def test_constraints_shape_the_front(fronts, front_preset, form):
    limit = NonlinearConstraint(lambda x: x[:, 2], 1, 1 if form == "equality" else np.inf)
    limit.keep_feasible, function = form == "keep_feasible", fronts.spheres
    if form == "outputs":
        limit, function = sk.Outputs(low=[1]), lambda x: (fronts.spheres(x), x[:, 2:])
    front = sk.pareto(
        function,
        fronts.bounds,
        scheduler=front_preset(20),
        constraints=limit,
        equality_tol=0.01,
        vectorized="rows",
        max_evals=1500,
        rng=0,
    )
    assert front.success
    assert (front.x[:, 2] >= 1 - 0.01 * (form == "equality")).all()
    assert front.maxcv == pytest.approx(abs(front.x[:, 2] - 1) * (form == "equality"))
    assert (front.fun.min(axis=0) < 1.5).all()


def test_without_a_feasible_point_it_gives_the_least_violation(fronts):
    front = fronts.run(constraints=NonlinearConstraint(lambda x: x[:, 2], 4, 5))
    assert (front.success, set(front.maxcv), set(front.x[:, 2])) == (False, {1.0}, {3.0})
    assert "No feasible point" in front.message
    assert np.isinf(front.history.best).all()


def test_failed_points_are_counted_and_left_out(fronts, front_preset):
    def flaky(x):
        if x[2] > 2:
            raise KeyError("crashed")
        return np.nan if x[2] > 1 else (1.0, np.inf) if x[2] < -1 else fronts.spheres(x)

    options = {"scheduler": front_preset(10), "max_evals": 200, "record": True, "rng": 0}
    front = sk.pareto(flaky, fronts.bounds, on_error="skip", **options)
    assert (abs(front.x[:, 2]) <= 1).all()
    has_failed = abs(front.record["x2"]) > 1
    assert front.nfail == has_failed.sum() > 0
    np.testing.assert_array_equal(np.isnan(front.record["fun0"]), has_failed)
    nothing = sk.pareto(lambda x: np.nan, fronts.bounds, **options)
    assert (nothing.success, nothing.x.shape, len(nothing.to_frame())) == (False, (0, 3), 0)


def test_a_run_that_has_values_only_late_goes_on(fronts, front_preset):
    calls = itertools.count()
    front = fronts.run(
        lambda x: fronts.spheres(x, 3) * (np.nan if next(calls) < 3 else 1),
        scheduler=front_preset(10),
    )
    assert front.success
    assert not fronts.dominated(front.fun, front.seen).any()


def test_known_values_cost_nothing_and_are_never_lost(fronts):
    first = fronts.run(max_evals=1000)
    again = fronts.run(x0=first.to_frame(), y0=first.fun, max_evals=40, front_size=500)
    assert len(again.points) == 40
    assert not {*map(tuple, again.points)} & {*map(tuple, first.x)}
    assert all((again.fun <= row).all(axis=1).any() for row in first.fun)


def test_a_callback_sees_the_front_so_far_and_an_interrupt_keeps_it(fronts, capsys):
    seen = []

    def watch(intermediate_result):
        seen.append(intermediate_result)
        return len(seen) == 4

    stopped = fronts.run(callback=watch, progress=True)
    assert not stopped.success
    np.testing.assert_array_equal(seen[-1].fun, stopped.fun)
    assert seen[0].swarm.best_objectives.shape == (9, 2)
    assert f"front of {len(stopped.x)}" in capsys.readouterr().err

    def interrupted(x):
        if len(points) == 25:
            raise KeyboardInterrupt
        points.append(fronts.spheres(x))
        return points[-1]

    points = []
    with pytest.raises(KeyboardInterrupt, match="The front of 25 evaluations") as caught:
        sk.pareto(interrupted, fronts.bounds, max_evals=300, rng=0)
    points = np.array(points)
    assert caught.value.result.fun.tolist() == sorted(
        points[~fronts.dominated(points, points)].tolist()
    )


def test_a_time_limit_and_fixed_bounds_end_the_run(fronts):
    assert "time limit" in sk.pareto(fronts.spheres, [(-2, 3)] * 100, max_time=0.05).message
    fixed = sk.pareto(fronts.spheres, [(1, 1), (0, 0)])
    assert (fixed.x.tolist(), fixed.fun.tolist(), fixed.nfev) == ([[1, 0]], [[0, 2]], 1)


def test_points_are_told_in_parts_and_a_bad_tell_loses_nothing(fronts):
    run = sk.AskTell(fronts.bounds, objectives=2, front_size=3, max_evals=60, rng=0)
    points = run.ask()
    with pytest.raises(ValueError, match="2 objectives for every point; received 3"):
        run.tell(points)
    run.tell([np.nan, (0.0, 9.0)], points[[4, 1]])
    run.tell((9.0, 0.0), points[2])
    assert run.result.x.tolist() == points[[1, 2]].tolist()
    assert len(ask_and_tell(fronts.spheres, run).x) == 3
    with pytest.raises(TypeError, match="no argument 'target'"):
        sk.AskTell(fronts.bounds, objectives=2, target=0)
    with pytest.raises(ValueError, match="pass objectives="):
        (single := sk.AskTell(fronts.bounds)).tell(fronts.spheres(single.ask()))


class Crashing:
    """An objective with failures and an output, which crashes after so many calls."""

    def __init__(self, function, has_output):
        self.function, self.has_output = function, has_output

    def __call__(self, x):
        if next(Crashing.left, None) is None:
            raise KeyboardInterrupt
        objectives = self.function(x, 3) * (np.nan if x[0] < -1.5 else 1)
        return (objectives, [x[2]]) if self.has_output else objectives


@pytest.mark.filterwarnings("ignore:.*may be the checkpoint of another")
@pytest.mark.parametrize("seed", range(12))
def test_any_mix_of_options_resumes_exactly_and_gives_a_true_front(
    fronts, seed, tmp_path, monkeypatch
):
    monkeypatch.setattr(checkpoint, "INTERVAL", 0.0 if seed % 3 == 1 else 1.0)
    rng = np.random.default_rng(seed)
    has = dict(zip("abcdefgh", rng.random(8) < 0.5, strict=True))
    preset = [sk.presets.mixed_front, sk.presets.smpso, sk.presets.cmopso, sk.presets.tslpso][
        seed % 4
    ]
    scheduler = attrs.evolve(
        sk.study.replace(preset(), sk.LocalSearch, None) if seed % 4 == 3 else preset(),
        size=sk.Steps([10, 7, 12], at=[0.3, 0.6]) if has["a"] else 9,
        updating="immediate" if has["b"] else "deferred",
        restart=(lambda swarm: swarm.generation == 6) if has["c"] else None,
    )
    options = {
        "bounds": [(-2, 3), sk.Integer(-2, 3) if has["d"] else (-2, 3), sk.Log(0.01, 3)],
        "constraints": sk.Outputs(low=[0.5]) if has["e"] else (),
        "cache": bool(has["f"]),
        "batch_size": 4 if has["g"] else None,
        **({"x0": [[1, 0, 1]], "y0": [[1, 3, 1]]} if has["h"] and not has["e"] else {}),
    } | {"scheduler": scheduler, "max_evals": 120, "record": True, "front_size": 200, "rng": seed}
    function, Crashing.left = Crashing(fronts.spheres, has["e"]), iter(range(120))
    whole = sk.pareto(function, **options)
    for calls in 5, 48, 31:
        Crashing.left = iter(range(calls))
        with pytest.raises(KeyboardInterrupt):
            sk.pareto(function, checkpoint=tmp_path / "run", **options)
    Crashing.left = iter(range(36))
    for _ in range(2):
        fronts.assert_same(sk.pareto(function, checkpoint=tmp_path / "run", **options), whole)
    record = pd.DataFrame(whole.record).dropna()
    rows = record[record.get("maxcv", record.x0 * 0) == 0][["fun0", "fun1", "fun2"]].to_numpy()
    rows = np.vstack([rows, *options.get("y0", ())])
    assert {*map(tuple, whole.fun)} == {*map(tuple, rows[~fronts.dominated(rows, rows)])}


def test_a_checkpoint_is_extended_and_is_no_use_to_minimize(fronts, tmp_path):
    options = {"bounds": fronts.bounds, "checkpoint": tmp_path / "run", "front_size": 500, "rng": 0}
    short = sk.pareto(fronts.spheres, max_evals=100, **options)
    longer = sk.pareto(fronts.spheres, max_evals=400, **options)
    assert (longer.nfev, longer.history.best.shape[1]) == (400, 2)
    assert all((longer.fun <= row).all(axis=1).any() for row in short.fun)
    assert len(longer.x) > len(short.x)
    del options["front_size"]
    with pytest.raises(ValueError, match=r"number of objectives.*the front of 400 evaluations"):
        sk.minimize(fronts.spheres, max_evals=400, **options)


@pytest.mark.parametrize("value", [1.0, np.nan])
def test_a_run_that_was_cut_short_in_its_first_swarm_is_extended(fronts, tmp_path, value):
    options = {"bounds": fronts.bounds, "objectives": 2, "checkpoint": tmp_path / "run", "rng": 0}
    run = sk.AskTell(max_evals=20, **options)
    run.tell([[value, -1]], first := run.ask()[:1])
    front = ask_and_tell(fronts.spheres, sk.AskTell(max_evals=40, **options))
    assert (front.nfev, (front.x[-1] == first).all()) == (40, value == 1)


def test_ask_and_tell_goes_on_in_a_new_object(fronts, tmp_path):
    options = {"bounds": fronts.bounds, "objectives": 2, "max_evals": 50, "rng": 0}
    while not (run := sk.AskTell(checkpoint=tmp_path / "run", **options)).done:
        run.tell(fronts.spheres(points := run.ask()[:5]), points)
    fronts.assert_same(run.result, fronts.run(max_evals=50))
    with pytest.raises(ValueError, match="must have 3 objectives"):
        sk.AskTell(checkpoint=tmp_path / "run", **options | {"objectives": 3})
