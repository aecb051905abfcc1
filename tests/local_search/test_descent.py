import numpy as np
import pytest
from scipy.optimize import LinearConstraint, rosen

from swarmkit.local_search import Descent

pytestmark = pytest.mark.filterwarnings("error")
BOX = [(-5, 5)] * 3


def descend(lab, function, bounds=BOX, max_evals=1500, size=4, search=None, **arguments):
    """A run whose swarm stands still. `own` counts the descents' evaluations."""
    still, seen = lab.watcher()
    scheduler = lab.scheduler(still, local_search=search or Descent(), size=size)
    run = lab.run(scheduler, function, bounds, max_evals, **arguments)
    run.seen, run.own = seen, max_evals - size * (len(seen) + 1)
    return run


def two_wells(x):
    return min(np.sum((x + 2) ** 2) + 1, np.sum((x - 2) ** 2))


IN_THE_WORSE_WELL = -2.1 - np.arange(4)[:, np.newaxis] * np.full(3, 0.9)


def test_it_follows_a_curved_valley_to_its_end_and_leaves_the_swarm_alone(lab):
    run = descend(lab, rosen)
    assert run.fun < 1e-12
    np.testing.assert_array_equal(run.seen[-1].best_position, run.batches[0])


@pytest.mark.parametrize(("scale", "shift"), [([1e-6, 1, 1e6], 0), ([1, 1, 1], 1e4)])
def test_units_and_place_do_not_matter(lab, scale, shift):
    bounds = (np.transpose(BOX) + shift) * scale
    assert descend(lab, lambda x: rosen(x / scale - shift), bounds.T, 3000).fun < 1e-6


def test_a_minimum_on_the_bounds_is_reached_exactly(lab):
    run = descend(lab, lambda x: (x[0] - 9) ** 2 + x[1] + (x[2] - x[0] / 5) ** 2, max_evals=200)
    assert run.x[:2].tolist() == [5, -5]
    assert run.x[2] == pytest.approx(1)


@pytest.mark.parametrize(("restarts", "lowest"), [(True, 0), (False, 1)])
@pytest.mark.parametrize("constraints", [(), LinearConstraint(np.ones(len(BOX)), -np.inf, 9)])
def test_only_new_starts_find_another_basin(lab, restarts, lowest, constraints):
    search = Descent(restarts=restarts)
    run = descend(lab, two_wells, search=search, x0=IN_THE_WORSE_WELL, constraints=constraints)
    assert run.fun == pytest.approx(lowest, abs=1e-9)
    assert restarts or run.own < 100


def test_it_waits_longer_each_time_that_it_finds_the_same_minimum(lab):
    short, long = (descend(lab, lambda x: x @ x + 1, max_evals=n).own for n in (2000, 16_000))
    assert short < long < 2.5 * short


def test_rugged_ground_gets_little_of_the_budget(lab):
    def rugged(x):
        return float(np.sum(x**2 + 10 * np.cos(20 * x)))

    wary, blind = (descend(lab, rugged, search=Descent(ruggedness=r)).own for r in (4, 1e9))
    assert wary < 200 < 800 < blind


def test_integers_stay_as_they_are(lab):
    run = descend(lab, lambda x: np.sum((x - 0.3) ** 2), integrality=[True, False, False])
    assert set(run.points[:, 0]) == set(run.batches[0][:, 0])
    assert run.x[1:] == pytest.approx([0.3, 0.3])
    assert descend(lab, sum, max_evals=40, integrality=True).own == 0


@pytest.mark.parametrize("keep_feasible", [False, True])
def test_a_constraint_that_blocks_the_way_is_followed_to_many_digits(lab, keep_feasible):
    limit = LinearConstraint(np.ones(3), ub=0, keep_feasible=keep_feasible)
    options = {"search": Descent(restarts=False), "x0": IN_THE_WORSE_WELL, "constraints": limit}
    run = descend(lab, lambda x: np.sum((x - [1, 2, 3]) ** 2), max_evals=400, **options)
    assert run.fun == pytest.approx(12, abs=1e-2 if keep_feasible else 5e-9)


def test_it_works_around_failed_evaluations(lab):
    run = descend(lab, lambda x: np.nan if x[0] > 1.2 else rosen(x), max_evals=3000)
    assert run.fun < 1e-10


@pytest.mark.parametrize("setting", [{"restarts": 1}, {"memory": 0}, {"ruggedness": -1}])
def test_bad_settings_are_named(setting):
    with pytest.raises((TypeError, ValueError), match=f"Descent.{next(iter(setting))}"):
        Descent(**setting)
