"""SciPy's vocabulary, the ways to stop, and bad arguments."""

import io
import sys
import threading

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import swarmkit as sk

BOX = [(-5, 5)] * 2


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, r"bounds\[1\].*min <= max; received \(2.0, 1.0\)"),
        ({"bounds": [(0, np.inf)]}, r"bounds\[0\] must be finite.*received \(0.0, inf\)"),
        ({"bounds": [(0, np.nan)]}, "must be finite"),
        ({"bounds": [(0, None)]}, r"finite \(min, max\) pair.*None"),
        ({"bounds": (0, 1)}, r"shape \(n, 2\).*received shape \(2,\)"),
        ({"bounds": [[0, 0, 0], [1, 1, 1]]}, r"received shape \(2, 3\)"),
        ({"bounds": [(0, 1), (0,)]}, "pair for each variable"),
        ({"bounds": []}, "pair for each variable"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, "must hold an integer"),
        ({"integrality": [True] * 3}, "each of the 2 variables"),
        ({"x0": [0, 0, 0]}, r"x0 must have shape \(2,\).*received shape \(3,\)"),
        ({"x0": [0, 6]}, "Variable 1 of x0.*received 6"),
        ({"x0": np.zeros((5, 2)), "max_evals": 4}, "at least the 5 points"),
        ({"max_evals": 0}, "max_evals must be an integer of at least 1; received 0"),
        ({"max_evals": 2.5}, "max_evals"),
        ({"rng": "a"}, "rng must be"),
        ({"rng": -1}, "rng must be"),
        ({"target": np.nan}, "target"),
        ({"max_stall": 0}, "max_stall"),
        ({"max_time": -1}, "max_time"),
        ({"vectorized": "columns"}, "vectorized must be"),
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "vectorized": True}, "workers must be 1"),
        ({"callback": 3}, "callback must be callable"),
        ({"callback": lambda: None}, "callback must take"),
        ({"scheduler": "pso"}, "scheduler must be a Scheduler"),
        ({"scheduler": sk.presets.pso}, r"Call it.*pso\(\)"),
        ({"scheduler": sk.presets.pso(10**9)}, "at most 50,000,000; received 1,000,000,000"),
        ({"constraints": [lambda x: 1]}, r"constraints\[0\] must be a"),
        ({"constraints": {"type": "less", "fun": sum}}, "'eq' or 'ineq'"),
        ({"constraints": {"type": "eq"}}, "must be callable"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "2 columns"),
        ({"constraints": NonlinearConstraint(sum, 1, 0)}, "lb <= ub"),
        ({"constraints": NonlinearConstraint(sum, [0, 0], 1)}, r"shape \(2,\).*shape \(1,\)"),
        ({"equality_tol": -1}, "equality_tol"),
        ({"checkpoint": 3}, "checkpoint must be a path"),
        ({"seed": 1}, "use rng"),
        ({"method": "L-BFGS-B"}, "use scheduler"),
        ({"integrality": [1]}, "each of the 2 variables"),
        ({"constraints": {"type": "ineq", "fun": lambda x: x[0] > 3}}, "returned a bool"),
        ({"maxiter": 10}, "use max_evals"),
    ],
)
def test_bad_arguments_cost_no_evaluation(arguments, text, record):
    objective = record(np.sum)
    with pytest.raises((ValueError, TypeError), match=text):
        sk.minimize(objective, **{"bounds": BOX} | arguments)
    assert not objective.seen


@pytest.mark.parametrize("args", [(2.0,), [2.0], 2.0])
def test_args(args):
    result = sk.minimize(lambda x, a: ((x - a) ** 2).sum(), BOX, args, max_evals=1e3, rng=0)
    np.testing.assert_allclose(result.x, 2, atol=1e-4)


@pytest.mark.parametrize("bounds", [BOX, Bounds(-5, 5)])
def test_as_a_method_of_scipy(bounds, assert_same):
    def objective(x, a):
        return ((x - a) ** 2).sum()

    calls = []
    shared = {"args": (2,), "x0": [0, 0], "constraints": {"type": "ineq", "fun": lambda x: -x[0]}}
    options = {"max_evals": 800, "rng": 4}
    result = scipy.optimize.minimize(
        objective,
        bounds=bounds,
        method=sk.minimize,
        callback=calls.append,
        options=options,
        **shared,
    )
    assert isinstance(result, scipy.optimize.OptimizeResult)
    assert calls[0].shape == (2,)
    assert_same(result, sk.minimize(objective, BOX, **shared, **options))


def test_as_a_method_it_needs_bounds_and_warns_of_what_it_ignores(bowl):
    with pytest.raises(ValueError, match="bounds must be"):
        scipy.optimize.minimize(bowl, [0, 0], method=sk.minimize)
    with pytest.warns(RuntimeWarning, match="does not use tol"):
        scipy.optimize.minimize(
            bowl, [0, 0], bounds=BOX, method=sk.minimize, tol=1e-3, options={"max_evals": 9}
        )


def test_a_callback_sees_each_generation_and_can_stop(preset, bowl):
    seen = []

    def callback(intermediate_result):
        seen.append(intermediate_result.nit)
        assert intermediate_result.fun == bowl(intermediate_result.x)
        energies = bowl(intermediate_result.population)
        np.testing.assert_array_equal(intermediate_result.population_energies, energies)
        intermediate_result.x[:] = np.nan
        if len(seen) == 5:
            raise StopIteration

    result = sk.minimize(bowl, BOX, scheduler=preset(), callback=callback, rng=0)
    assert seen == [1, 2, 3, 4, 5]
    assert (result.nit, result.success, result.fun) == (5, False, bowl(result.x))
    assert "callback" in result.message


def test_the_older_callback_stops_by_returning_true(bowl):
    seen = []

    def past_half(xk, spent):
        seen.append(spent)
        return spent > 0.5

    result = sk.minimize(bowl, BOX, max_evals=1000, callback=past_half, rng=0)
    assert seen[-2] <= 0.5 < seen[-1] == result.nfev / 1000 < 1


def test_target(preset, record, bowl):
    objective = record(bowl)
    result = sk.minimize(objective, BOX, scheduler=preset(10), target=1e-3, rng=0)
    assert result.success
    assert "target" in result.message
    assert 0 < result.nfev - np.argmax(bowl(objective.points) <= 1e-3) <= 10


def test_stagnation_ignores_scale_and_offset(bowl):
    def solve(scale, offset):
        return sk.minimize(
            lambda x: scale * np.ceil(64 * bowl(x)) + offset,
            BOX,
            scheduler=sk.presets.pso(),
            max_stall=15,
            rng=0,
        )

    results = [solve(*change) for change in [(1, 0), (1e-200, 0), (1e200, 0), (1, 1e12)]]
    assert len({result.nfev for result in results}) == 1
    assert "Stagnation" in results[0].message


def test_stagnation_counts_from_the_last_improvement(preset, record):
    objective, scheduler = record(lambda x: -min(len(objective.seen), 77)), preset(10)
    if preset is sk.presets.auto:  # Its swarm gets time to catch up with its searches.
        scheduler = sk.study.replace(scheduler, sk.local_search.Portfolio, None)
    values = []
    result = sk.minimize(
        objective,
        BOX,
        scheduler=scheduler,
        max_stall=12,
        callback=lambda intermediate_result: values.append(intermediate_result.fun),
        rng=0,
    )
    assert "12 rounds" in result.message
    assert values.count(-77) == 13


def test_time_limit(preset, bowl, monkeypatch, record):
    objective = record(bowl)
    monkeypatch.setattr("swarmkit._evaluation.limits.monotonic", lambda: len(objective.seen))
    result = sk.minimize(objective, BOX, scheduler=preset(10), max_time=55, rng=0)
    assert result.nfev == len(objective.seen) == 55
    assert "time limit" in result.message


def test_progress_bar(bowl, capsys):
    sk.minimize(bowl, BOX, max_evals=321, progress=True)
    output = capsys.readouterr()
    assert "321/321" in output.err
    assert not output.out


def test_the_progress_bar_is_plain_text_and_needs_no_extra(bowl, monkeypatch):
    for name in "IPython", "ipywidgets":
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(sys, "stderr", io.StringIO())  # No terminal, as in a notebook.
    threads = threading.active_count()
    result = sk.minimize(bowl, BOX, max_evals=50, progress=True)
    assert "100%" in sys.stderr.getvalue()
    assert f"best {result.fun:.6g}" in sys.stderr.getvalue()
    assert threading.active_count() <= threads


def test_the_objective_may_be_called_func(bowl, assert_same):
    settings = {"bounds": BOX, "max_evals": 100, "rng": 0}
    assert_same(sk.minimize(func=bowl, **settings), sk.minimize(bowl, **settings))
    with pytest.raises(TypeError, match="twice"):
        sk.minimize(bowl, func=bowl, **settings)


def test_an_array_of_args_is_spread_only_if_the_function_needs_that():
    given, seen = np.array([1.0, 2.0]), []
    sk.minimize(lambda x, a, b: seen.append((a, b)) or 0, BOX, given, max_evals=1)
    sk.minimize(lambda x, both: seen.append(both.tolist()) or 0, BOX, given, max_evals=1)
    assert seen == [(1, 2), [1, 2]]


def test_a_set_of_constraints_gives_one_result_for_one_seed(bowl, assert_same):
    def solve():
        limits = {LinearConstraint([1, 0], ub=0), NonlinearConstraint(lambda x: x[1], 2, 5)}
        return sk.minimize(bowl, BOX, constraints=limits, max_evals=600, rng=0)

    first = solve()
    assert first.x == pytest.approx([0, 2], abs=1e-3)
    for _ in range(3):
        assert_same(solve(), first)


@pytest.mark.parametrize(
    ("answer", "stops"), [(1, True), ("stop", True), (0, False), (np.ones(2), False)]
)
def test_any_true_value_from_a_callback_stops(answer, stops, bowl):
    assert (sk.minimize(bowl, BOX, max_evals=200, callback=lambda x: answer).nfev < 200) == stops


def test_as_a_method_it_takes_any_option_and_any_start(bowl, record):
    objective, options = record(bowl), {"max_evals": 50, "maxiter": 7, "ftol": 1, "disp": False}
    with pytest.warns(RuntimeWarning, match=r"not use maxiter \(use max_evals\), ftol\.$"):
        scipy.optimize.minimize(objective, [9, -1], bounds=BOX, method=sk.minimize, options=options)
    assert objective.seen[0].tolist() == [5, -1]


def test_inside_basinhopping():
    local = {"method": sk.minimize, "bounds": BOX, "options": {"max_evals": 300, "rng": 0}}
    found = scipy.optimize.basinhopping(lambda x: -x.sum(), [0, 0], 3, minimizer_kwargs=local)
    assert found.x == pytest.approx([5, 5])


@pytest.mark.parametrize("max_evals", [3, 150, 1000])
def test_the_population_holds_the_best_point(preset, max_evals):
    rosen = scipy.optimize.rosen
    result = sk.minimize(rosen, [(-5, 5)] * 5, scheduler=preset(), max_evals=max_evals, rng=3)
    assert result.x.tolist() in result.population.tolist()
    assert result.population_energies.tolist() == list(map(rosen, result.population))


@pytest.mark.parametrize(
    ("unit", "tolerance", "warns"), [(1e-6, 1e-4, 1), (1e-6, 1e-10, 0), (1, 1e-4, 0)]
)
def test_a_coarse_equality_tolerance_is_warned_of(unit, tolerance, warns, bowl, recwarn):
    equality = LinearConstraint([1, 1], 8 * unit, 8 * unit)
    box = [(0, 10 * unit)] * 2
    sk.minimize(bowl, box, constraints=equality, equality_tol=tolerance, max_evals=200, rng=0)
    assert sum("too coarse for constraints[0]" in str(w.message) for w in recwarn) == warns
