"""The swarm here stands still, so all progress is the local search's."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from swarmkit.local_search import CMAES

SIZE, SAMPLES = 8, 11
TURN = np.linalg.qr(np.random.default_rng(1).normal(size=(5, 5)))[0]


def bowl(x):
    return float(np.sum((x - 1) ** 2))


def descend(lab, function=bowl, dim=5, max_evals=6000, run=None, **settings):
    """The result, with the swarm before each generation in `seen`, and the search's `samples`."""
    still, seen = lab.watcher()
    run = {"bounds": [(-5, 5)] * dim} | (run or {})
    search = CMAES(**{"samples": SAMPLES} | settings)
    size = len(run["x0"]) if "x0" in run else SIZE
    scheduler = lab.scheduler(still, local_search=search, size=size)
    result = lab.run(scheduler, function, max_evals=max_evals, **run)
    low, high = np.transpose(run["bounds"])
    assert len(result.points) == result.nfev == max_evals
    assert ((low <= result.points) & (result.points <= high)).all()
    result.seen = seen
    result.samples = [batch for batch in result.batches[:-1] if len(batch) != size]
    return result


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("power", [1, 2], ids=["sharp", "smooth"])
def test_it_follows_a_narrow_rotated_valley(lab, power, seed):
    def valley(x):
        return float(np.sum(np.abs(TURN @ (x - 1) * np.logspace(0, 3, 5)) ** power))

    assert descend(lab, valley, run={"rng": seed}).x == pytest.approx(np.ones(5), abs=1e-6)


@pytest.mark.parametrize(("dim", "block"), [(1, 100), (5, 1), (5, 2)])
def test_one_variable_and_small_blocks(lab, dim, block):
    assert descend(lab, dim=dim, max_evals=3000, block=block).fun < 1e-12


def test_two_particles_span_a_line_yet_it_leaves_that_line(lab):
    assert descend(lab, run={"x0": [[3] * 5, [4, 3, 3, 3, 3]]}).fun < 1e-12


def test_an_optimum_at_the_bounds(lab):
    run = descend(lab, run={"bounds": [(2, 5), (-5, 0), (-5, 5)]})
    assert run.x == pytest.approx([2, 0, 1], abs=1e-6)


def test_feasible_samples_rank_first(lab):
    run = descend(lab, dim=2, run={"constraints": LinearConstraint([1, 1], ub=0)})
    assert run.success
    assert run.x == pytest.approx([0, 0], abs=1e-5)


def test_failed_evaluations_rank_last(lab):
    run = descend(lab, lambda x: np.nan if x[0] > 0.5 else bowl(x), dim=2)
    assert run.x == pytest.approx([0.5, 1], abs=1e-5)


def test_only_the_order_of_values_matters(lab):
    plain = descend(lab, max_evals=500)
    bent = descend(lab, lambda x: 1e3 * bowl(x) ** 0.25 - 7, max_evals=500)
    np.testing.assert_array_equal(plain.points, bent.points)


def test_the_variables_units_do_not_matter(lab):
    unit = np.array([1e-6, 1, 1e6])
    plain = descend(lab, dim=3, max_evals=300)
    bounds = np.outer(unit, [-5, 5])
    scaled = descend(lab, lambda x: bowl(x / unit), max_evals=300, run={"bounds": bounds})
    np.testing.assert_allclose(scaled.points / unit, plain.points, atol=1e-8)


@pytest.mark.parametrize("step", [0.5, 3])
def test_the_first_samples_surround_the_best_in_the_swarms_shape(lab, step):
    x0 = np.array([[2.0, 2.0], [2.2, 2.2], [2.4, 2.4]])
    first = descend(lab, dim=2, max_evals=20_010, run={"x0": x0}, step=step, samples=20_000).samples
    # 0.7 of a round shape, and the swarm's line, each with a trace of 1.
    shape = (0.7 * np.eye(2) / 2 + np.ones((2, 2)) / 2) / 1.7
    assert first[0].mean(axis=0) == pytest.approx([2, 2], abs=0.01)
    np.testing.assert_allclose(np.cov(first[0].T), step**2 * x0.var(0).sum() * shape, rtol=0.05)


def test_the_first_samples_are_no_wider_than_the_box_allows(lab):
    x0 = [[0.0], [4.0]]
    run = descend(lab, dim=1, max_evals=20_010, run={"x0": x0}, step=1000, samples=20_000)
    # A standard deviation of 3 puts 38% within 1.5 of the centre; mirroring adds 0.5%.
    assert np.mean(np.abs(run.samples[0]) < 1.5) == pytest.approx(0.387, abs=0.01)


@pytest.mark.parametrize(("spread", "begins"), [(0.0707, False), (0.0708, True)])
def test_it_waits_for_the_swarm_to_gather(lab, spread, begins):
    x0 = [[0, 3], [2, 3]]  # Standard deviations of 0.1 and 0 widths.
    run = descend(lab, dim=2, max_evals=200, run={"x0": x0}, spread=spread)
    assert bool(run.samples) == begins


@pytest.mark.parametrize(("max_evals", "begins"), [(265, False), (266, True)])
def test_it_begins_only_with_its_reserve_left(lab, max_evals, begins):
    assert bool(descend(lab, max_evals=max_evals, reserve=50).samples) == begins


def test_particles_at_one_point_give_it_no_scale(lab):
    assert not descend(lab, max_evals=100, run={"x0": np.full((3, 5), 2.0)}).samples


@pytest.mark.parametrize(("effort", "generations"), [(0.01, 1), (2.75, 2), (3, 3)])
def test_effort_sets_its_generations_for_each_of_the_swarms(lab, effort, generations):
    run = descend(lab, max_evals=300, effort=effort)
    assert set(np.diff([swarm.nfev for swarm in run.seen])) == {SIZE + generations * SAMPLES}


def test_the_default_number_of_samples(lab):
    assert {len(batch) for batch in descend(lab, max_evals=300, samples=None).samples} == {26}


def test_only_the_best_particle_gains_and_never_loses(lab):
    seen = descend(lab, max_evals=1000).seen
    values, leader = np.array([swarm.best_value for swarm in seen]), seen[0].best_value.argmin()
    changes = np.diff(values, axis=0)
    assert changes[:, leader].max() <= 0 > changes[:, leader].sum()
    assert not np.delete(changes, leader, axis=1).any()
    assert values[-1, leader] == bowl(seen[-1].best_position[leader])


def test_a_plateau_ends_the_descent_and_none_follows(lab):
    assert len(descend(lab, lambda x: 1.0, max_evals=1000).samples) == 1


def test_a_descent_that_stops_gaining_ends(lab):
    calls = iter(range(10**6))
    run = descend(lab, lambda x: float(next(calls)), dim=11, max_evals=3000)
    assert len(run.samples) == 1 + (120 + 30) + 1


def test_another_descent_begins_once_the_swarm_has_found_a_better_point(lab):
    calls = iter(range(10**6))
    run = descend(lab, lambda x: float(next(calls) < 500), max_evals=1000)
    assert len(run.samples) == 2


@pytest.mark.parametrize("max_evals", [16, 17, 27, 28])
def test_the_runs_budget_may_end_anywhere(lab, max_evals):
    run = descend(lab, max_evals=max_evals)
    assert run.fun == min(map(bowl, run.points))


@pytest.mark.parametrize(
    "setting",
    [{"spread": 2}, {"reserve": -1}, {"step": 0}, {"samples": 3}, {"effort": 0}, {"block": 0}],
)
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=f"CMAES.{next(iter(setting))}"):
        CMAES(**setting)
