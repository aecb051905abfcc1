import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from scipy.spatial.distance import pdist

import swarmkit as sk
from swarmkit.local_search import GaussianProcess

pytestmark = pytest.mark.filterwarnings("error")
SQUARE = [(0, 1)] * 2


def alone(lab, function, bounds=SQUARE, max_evals=25, search=None, **arguments):
    """A run in which the search chooses all but the first four points."""
    search = search or GaussianProcess()
    scheduler = lab.scheduler(lab.watcher()[0], local_search=search, size=4, opening=4)
    return lab.run(scheduler, function, bounds, max_evals, **arguments)


def spike(x):
    return np.abs(x - [0.3, 0.8]).sum() ** 0.5


def test_it_closes_in_on_a_minimum_by_ranks_alone(lab):
    plain, steep = alone(lab, spike), alone(lab, lambda x: 1e9 + np.exp(30 * spike(x)))
    np.testing.assert_array_equal(plain.points[:8], steep.points[:8])
    assert plain.x == pytest.approx([0.3, 0.8], abs=0.03)


def test_a_bowl_is_solved_exactly(lab):
    assert (
        alone(lab, lambda x: (x[0] - 0.3) ** 2 + 9 * (x.sum() - 1) ** 2, max_evals=15).fun < 1e-10
    )


def test_on_a_plateau_it_spreads_out(lab):
    assert pdist(alone(lab, lambda x: 0.0, max_evals=16).points)[-66:].min() > 0.15


@pytest.mark.parametrize("kind", [sk.Integer(1, 5), sk.Integer(1, 5, log=True)])
def test_it_tries_each_point_once(lab, kind):
    points = alone(
        lab, np.sum, [kind, sk.Integer(0, 2)], 15, x0=[[1, 0], [2, 0], [3, 0], [4, 0]]
    ).points
    assert len(np.unique(points, axis=0)) == 15


@pytest.mark.parametrize("outside", ["infeasible", "failed"])
def test_it_keeps_away_from_bad_ground(lab, outside):
    if outside == "failed":
        run = alone(lab, lambda x: np.nan if x[0] > 0.5 else -x.sum())
    else:
        run = alone(lab, lambda x: -x.sum(), constraints=LinearConstraint([1, 0], ub=0.5))
    assert -1.5 <= run.fun < -1.4


def test_it_fills_its_own_batches(lab):
    run = alone(lab, spike, max_evals=24, batch_size=4)
    assert [len(batch) for batch in run.batches] == [4] * 6
    assert len(np.unique(run.points, axis=0)) == 24


@pytest.mark.parametrize(
    ("settings", "sizes"),
    [
        ({"lead": 7}, [4, 1, 1, 1, 4, 1]),
        ({"max_budget": 11}, [4, 4, 4]),
        ({"max_dim": 1}, [4, 4, 4]),
    ],
)
def test_its_turns_follow_its_limits(lab, settings, sizes):
    run = alone(lab, spike, max_evals=12, search=GaussianProcess(**settings))
    assert [len(batch) for batch in run.batches] == sizes
