"""ALC-PSO and DNS-PSO against steps worked out a particle at a time."""

import copy

import numpy as np
import pytest
from helpers.outside_swarms import AgingLeader, NeighbourhoodSearch, alc_pso, dns_pso

BOUNDS, SIZE, DIM = [(-4.0, 6.0)] * 3, 20, 3


def bowl(points):
    return ((points - [1, 2, -3]) ** 2).sum(axis=-1)


def flight(old, leader, inertia, pull, limit):
    r, v = old.rng.random((2, SIZE, DIM)), np.empty((SIZE, DIM))
    for i, d in np.ndindex(SIZE, DIM):
        own, social = old.best[i, d] - old.x[i, d], leader[d] - old.x[i, d]
        speed = inertia * old.v[i, d] + pull * r[0, i, d] * own + pull * r[1, i, d] * social
        v[i, d] = max(-limit, min(speed, limit))
    return v, np.clip(old.x + v, -4, 6)


def test_alc_pso_flies_after_its_leader():
    swarm = AgingLeader(bowl, BOUNDS, seed=1)
    for _ in range(5):
        old = copy.deepcopy(swarm)
        swarm.step()
        v, x = flight(old, old.leader[0], 0.4, 2, 5)
        np.testing.assert_allclose([swarm.v, swarm.x], [v, x], atol=1e-12)
        np.testing.assert_allclose(swarm.leader[0], min([old.leader[0], *x], key=bowl))


def scripted(*first_values):
    """A swarm with bests 10, 11, ... whose next batches give the last point these values."""
    values, batches = iter(first_values), []

    def fun(points):
        batches.append(points.copy())
        if len(batches) == 1:
            return 10.0 + np.arange(SIZE)
        return np.append(np.full(len(points) - 1, 99.0), next(values))

    return AgingLeader(fun, BOUNDS, seed=2), batches


@pytest.mark.parametrize(("value", "extension"), [(5, 2), (20, 1), (40, 0), (60, -1)])
def test_alc_pso_lifespan_follows_what_improved(value, extension):
    swarm, _ = scripted(value)
    swarm.leader = swarm.leader[0], 50.0
    swarm.step()
    assert swarm.life_left == 60 + extension - 1


@pytest.mark.parametrize("flights", [[20], [99, 20]])
def test_alc_pso_accepts_a_challenger_that_improves_a_best(flights):
    swarm, batches = scripted(99, 15, *flights)
    old, swarm.life_left = swarm.leader[0].copy(), 2
    swarm.step()
    assert [len(batch) for batch in batches] == [SIZE, SIZE, 1] + [SIZE] * len(flights)
    assert (batches[2][0] != old).any()
    assert (swarm.leader[0] == batches[2][0]).all()
    assert (swarm.leader[1], swarm.life_left) == (15, 60)


def test_alc_pso_undoes_a_failed_challenge():
    swarm, batches = scripted(15, 99, 99)
    old = copy.deepcopy(swarm)
    swarm.challenge()
    assert len(batches) == 4
    np.testing.assert_array_equal([swarm.x, swarm.v], [old.x, old.v])
    assert (swarm.leader[1], swarm.life_left) == (10, 1)


def test_dns_pso_generations_follow_the_equations():
    swarm = NeighbourhoodSearch(bowl, BOUNDS, seed=4)
    for _ in range(5):
        old = copy.deepcopy(swarm)
        swarm.step()
        v, x = flight(old, min(old.best, key=bowl), 0.7298, 1.49618, 2)
        r, best = old.rng.random((SIZE, DIM)), old.best
        for i in range(SIZE):
            trial = np.array([x[i, d] if r[i, d] < 0.9 else old.x[i, d] for d in range(DIM)])
            x[i] = min(x[i], trial, key=bowl)
            best[i] = min(best[i], x[i], key=bowl)
        searching = [i for i in range(SIZE) if old.rng.random() < 0.6]
        options = {i: [x[i].copy()] for i in searching}
        for offsets in ([-2, -1, 1, 2], range(1, SIZE)):
            weights = old.rng.random((3, len(searching))).T
            for i, (a, b, c) in zip(searching, weights, strict=True):
                j, k = (i + offsets[n] for n in old.rng.random(len(offsets)).argsort()[:2])
                guide = best[i] if len(offsets) == 4 else min(best, key=bowl)
                point = (a * x[i] + b * guide + c * (x[j % SIZE] - x[k % SIZE])) / (a + b + c)
                options[i].append(np.clip(point, -4, 6))
        for i in searching:
            x[i] = min(options[i], key=bowl)
            best[i] = min(best[i], x[i], key=bowl)
        np.testing.assert_allclose([swarm.v, swarm.x, swarm.best], [v, x, best], atol=1e-12)
        assert swarm.spent - old.spent == 2 * SIZE + 2 * len(searching)


@pytest.mark.parametrize("optimiser", [alc_pso, dns_pso])
def test_spends_the_budget_and_finds_the_bottom_of_a_bowl(optimiser):
    values = []
    optimiser(lambda points: values.extend(bowl(points)) or bowl(points), BOUNDS, 5000, 0)
    assert 5000 <= len(values) < 5000 + 4 * SIZE
    assert min(values) < 1e-6
