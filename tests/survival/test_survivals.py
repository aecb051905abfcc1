"""Each survival against its definition, worked out the slow way."""

import numpy as np
import pytest

import swarmkit as sk
from swarmkit.numerics.dominance import crowding_distances, front_numbers

INF = np.inf


def make_pool(lab, objectives, size, violation=0.0):
    objectives = np.array(objectives, float)
    pool = sk.Pool(lab.swarm(size, 1), np.arange(len(objectives) - size))
    pool.objectives, pool.front = objectives, front_numbers(objectives)
    pool.position = np.arange(len(objectives), dtype=float)[:, np.newaxis]
    pool.violation = np.broadcast_to(violation, len(objectives))
    return pool


def dominates(a, b):
    return all(a <= b) and any(a < b)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_fronts_are_peeled_off_one_by_one(count):
    rows = np.random.default_rng(count).integers(4, size=(40, count)).astype(float)
    left, expected = set(range(40)), np.empty(40)
    for number in range(40):
        front = {j for j in left if not any(dominates(rows[i], rows[j]) for i in left)}
        expected[list(front)], left = number, left - front
    assert front_numbers(rows).tolist() == expected.tolist()


def test_crowding_distances_by_hand():
    rows = np.array([[0, 10, 7], [1, 4, 7], [3, 2, 7], [4, 0, 7], [5, 5, 8], [5, 5, 8.0]])
    expected = [INF, 3 / 4 + 8 / 10, 3 / 4 + 4 / 10, INF, INF, INF]
    assert crowding_distances(rows, front_numbers(rows)) == pytest.approx(expected)


def test_crowding_keeps_whole_fronts_and_then_the_loneliest(lab):
    rows = [[0, 0], [1, 9], [2, 8], [2.5, 7.5], [6, 3], [9, 1], [9, 9]]
    assert sorted(sk.survival.Crowding().select(make_pool(lab, rows, 5))) == [0, 1, 3, 4, 5]


def thinned(pool, scale_by, worst):
    """Whole fronts, and the last one less its `worst` point, again and again."""
    last = sorted(pool.front)[pool.swarm.size - 1]
    whole, left = list(np.flatnonzero(pool.front < last)), list(np.flatnonzero(pool.front == last))
    f = pool.objectives / np.ptp(pool.objectives[scale_by(last)], axis=0)
    extremes = {left[k] for k in f[left].argmin(axis=0)}
    while len(whole) + len(left) > pool.swarm.size:
        left.remove(
            min(left, key=lambda i: worst(f[i], f[[j for j in left if j != i]], i in extremes))
        )
    return sorted(whole + left)


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_thinning_one_point_at_a_time(lab, count, seed):
    rng = np.random.default_rng(seed)
    rows = rng.dirichlet(np.ones(count), 30) + 0.1 * seed * rng.random((30, 1))
    pool = make_pool(lab, rows * 10.0 ** np.arange(count), 15)

    def shifted(own, others, is_extreme):
        return is_extreme, min(np.sum(np.maximum(other - own, 0) ** 2) for other in others)

    def sorted_distances(own, others, is_extreme):
        return sorted(np.linalg.norm(others - own, axis=1).round(12))

    expected = thinned(pool, lambda last: pool.front <= last, shifted)
    assert sorted(sk.survival.ShiftedDistance().select(pool)) == expected
    expected = thinned(pool, lambda last: pool.front == 0, sorted_distances)
    assert sorted(sk.survival.AngleCompetition().select(pool)) == expected


def test_of_two_different_elites_the_one_at_the_smaller_angle_leads(lab):
    pool = make_pool(lab, [[1, 9], [5, 4], [9, 1], [20, 90], [90, 30]], 5)
    pool.swarm.best_value[:] = [0, 0.2, 0, 1, 1]
    leaders = np.hstack([sk.survival.AngleCompetition(elite=3).leaders(pool) for _ in range(600)])
    # The nearest elite is in two of the three pairs, and the farthest wins none.
    for row, shares in (3, [2 / 3, 1 / 3, 0]), (4, [0, 1 / 3, 2 / 3]):
        assert np.bincount(leaders[row].astype(int), minlength=3) / 600 == pytest.approx(
            shares, abs=0.06
        )
    assert (leaders[3] != 2).all()


def test_a_best_is_replaced_unless_it_dominates_the_new_point(lab):
    pool = make_pool(lab, [[1, 1], [1, 1], [1, 1], [1, 1], [1, 2], [0, 5], [1, 1]], 4)
    pool.particles = np.array([0, 2, 3])
    assert sk.survival.LeaderArchive().select(pool).tolist() == [0, 1, 5, 6]


def test_the_archive_takes_points_one_at_a_time_and_its_loneliest_lead_most(lab):
    survival = sk.survival.LeaderArchive(capacity=4)
    rows = [[0, 10], [10, 0], [6, 6], [0, 10], [-1, -1], [5, 5], [4, 5.5], [4.2, 5.2], [8, 2]]
    pool = make_pool(lab, rows, 9, violation=[0, 0, 0, 0, 1, 0, 0, 0, 0])
    pool.state = survival.start(pool)
    # 3 is a copy, 4 is infeasible and 5 beats 2. Then 7 is the most crowded, and then 5.
    assert pool.state.position.ravel().tolist() == [0, 1, 6, 8]
    leaders = np.vstack([survival.leaders(pool) for _ in range(300)]).ravel()
    shares = [np.mean(leaders == row) for row in (0, 1, 6, 8)]
    assert shares == pytest.approx(np.array([6, 6, 3, 1]) / 16, abs=0.03)
    pool.violation = np.ones(9)
    pool.state = survival.start(pool)
    assert survival.leaders(pool) is None
