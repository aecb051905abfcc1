"""The default on the problems that people bring. The bounds leave room for any seed."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

import swarmkit as sk

pytestmark = pytest.mark.filterwarnings("error")
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
SEEDS = range(3)


def bowl(x):
    return float(np.sum((x - 1.5) ** 2))


def sharp_valley(x):
    return np.abs((x - 1) @ TURN) @ np.logspace(0, 2, 5)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("dim", "most"), [(10, 100), (100, 1000)])
def test_an_easy_problem_is_solved_early_whatever_the_budget(dim, most, seed):
    assert sk.minimize(bowl, [(-5, 5)] * dim, target=1e-8, rng=seed).nfev < most


def test_a_good_start_is_used():
    near = 1 + 0.05 * np.cos(np.arange(10))
    assert sk.minimize(rosen, [(-30, 30)] * 10, x0=near, max_evals=1000, rng=0).fun < 1e-8


@pytest.mark.parametrize("bound", [1e6, 1e21, 1e100])
def test_a_very_wide_box_does_no_harm(bound):
    assert sk.minimize(bowl, [(-bound, bound)] * 4, max_evals=5000, rng=0).fun < 1e-12


@pytest.mark.parametrize("factor", [1e-300, 1e300])
@pytest.mark.parametrize("bound", [1e-150, 1.0, 1e300])
def test_extreme_values_and_widths_raise_no_warning(bound, factor):
    def scaled(x):
        return factor * bowl(5 * (x / bound))

    assert sk.minimize(scaled, [(-bound, bound)] * 3, max_evals=3000, rng=0).fun < 1e-6 * factor


@pytest.mark.parametrize("seed", SEEDS)
def test_a_fit_with_variables_of_very_different_sizes(seed):
    t = np.linspace(50, 800, 14)
    measured = 240 * (1 - np.exp(-5.5e-4 * t))

    def misfit(b):
        return float(np.sum((b[0] * (1 - np.exp(-b[1] * t)) - measured) ** 2))

    result = sk.minimize(misfit, [(0, 5000), (0, 0.005)], max_evals=2000, rng=seed)
    assert result.x == pytest.approx([240, 5.5e-4], rel=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_equality_is_met_early_whatever_the_budget(seed):
    sphere = NonlinearConstraint(lambda x: x @ x, 1, 1)
    result = sk.minimize(sum, [(-2, 2)] * 4, constraints=sphere, target=-2 + 1e-6, rng=seed)
    assert result.success
    assert result.nfev < 500


@pytest.mark.parametrize("seed", SEEDS)
def test_the_swarm_still_solves_a_rugged_problem(seed):
    def rastrigin(x):
        return float(np.sum((x - 1.3) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.3))))

    assert sk.minimize(rastrigin, [(-5, 5)] * 4, target=1e-8, rng=seed).fun <= 1e-8


def test_it_gets_down_a_sharp_valley_where_slopes_mislead():
    assert sk.minimize(sharp_valley, [(-5, 5)] * 5, max_evals=8000, rng=0).fun < 1e-7


@pytest.mark.parametrize("halt", [30, 400, 2500, 5000, 5900])
def test_it_resumes_inside_any_of_its_searches_as_if_never_stopped(halt, tmp_path):
    def run(**arguments):
        return sk.minimize(sharp_valley, [(-5, 5)] * 5, max_evals=6000, rng=0, **arguments)

    kept = {"checkpoint": tmp_path / "run.ckpt"}
    stopped = run(**kept, callback=lambda intermediate_result: intermediate_result.nfev >= halt)
    assert halt <= stopped.nfev < halt + 80
    resumed, whole = run(**kept), run()
    np.testing.assert_array_equal(resumed.x, whole.x)
    np.testing.assert_array_equal(resumed.history.best, whole.history.best)


@pytest.mark.parametrize("part", ["Descent", "Surrogate", "CMAES", "HillClimber", "Portfolio"])
def test_each_search_can_be_left_out(part):
    without = sk.study.replace(sk.presets.auto(), getattr(sk.local_search, part), None)
    assert part in str(sk.presets.auto())
    assert part not in str(without)
    assert sk.minimize(bowl, [(-5, 5)] * 3, scheduler=without, max_evals=2000, rng=0).fun < 1e-8


def test_thirty_evaluations_find_the_deep_basin_of_one_variable():
    def forrester(x):
        return (6 * x[0] - 2) ** 2 * np.sin(12 * x[0] - 4)

    assert max(sk.minimize(forrester, [(0, 1)], max_evals=30, rng=s).fun for s in range(8)) < -6


@pytest.mark.parametrize(("dim", "max_evals"), [(1, 30), (2, 60), (3, 400)])
def test_it_leaves_a_plateau(dim, max_evals):
    def pit(x):  # A tenth of the box, a twentieth, and a fortieth.
        return min(np.abs(x - 0.8).max() / (0.1 / 2 ** (dim - 1)) ** (1 / dim), 0.5)

    for seed in SEEDS:
        assert sk.minimize(pit, [(0, 1)] * dim, max_evals=max_evals, rng=seed).fun < 0.2


@pytest.mark.parametrize("max_evals", [25, 250, 1500])
@pytest.mark.parametrize("function", [bowl, sharp_valley, lambda x: round(bowl(x), 3)])
def test_an_idle_constraint_changes_nothing(lab, function, max_evals):
    free, idle = (
        lab.run(None, function, [(-5, 5)] * 5, max_evals, constraints=constraints).points
        for constraints in ((), LinearConstraint(np.ones(5), ub=100))
    )
    np.testing.assert_array_equal(free, idle)


MIXED = {"shape": sk.Categorical(list("abcde")), "n": sk.Integer(1, 20, log=True), "x": (0, 1)}


def mixed(p):
    return (p["shape"] != "d") + np.log(p["n"] / 6) ** 2 + (p.get("x", 0.3) - 0.3) ** 2


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tiny_budget_is_spent_on_all_kinds_of_variable(seed):
    assert sk.minimize(mixed, MIXED, max_evals=30, rng=seed).fun < 0.05


@pytest.mark.parametrize("batch_size", [None, 7])
@pytest.mark.parametrize("max_evals", [40, 100, 230])
def test_no_point_is_evaluated_twice_while_there_are_new_ones(max_evals, batch_size):
    space, seen = {name: MIXED[name] for name in ("shape", "n")}, []
    options = {"max_evals": max_evals, "batch_size": batch_size, "rng": 0}
    result = sk.minimize(lambda p: seen.append(tuple(p.values())) or mixed(p), space, **options)
    assert (len(seen), result.nfev) == (max_evals, max_evals)
    assert len(set(seen[:100])) == min(max_evals, 100)


@pytest.mark.parametrize("halt", [15, 45, 100])
def test_a_tiny_mixed_run_resumes_as_if_never_stopped(halt, tmp_path):
    def run(**arguments):
        return sk.minimize(mixed, MIXED, max_evals=120, rng=0, record=True, **arguments)

    kept = {"checkpoint": tmp_path / "run.ckpt"}
    assert (
        run(**kept, callback=lambda intermediate_result: intermediate_result.nfev >= halt).nfev
        < 120
    )
    np.testing.assert_array_equal(run(**kept).record["fun"], run().record["fun"])


@pytest.mark.parametrize("seed", SEEDS)
def test_independent_categories_are_solved_in_a_few_sweeps(seed):
    costs = np.random.default_rng(seed).random((12, 8))
    space = {f"v{k}": sk.Categorical(range(8)) for k in range(12)}
    options = {"target": costs.min(axis=1).sum() + 1e-9, "max_evals": 1000, "rng": seed}
    assert (
        sk.minimize(lambda p: costs[range(12), list(p.values())].sum(), space, **options).nfev < 300
    )
