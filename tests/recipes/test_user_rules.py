"""Each generation of a real run is worked out again, one number at a time, from the same draws."""

import copy
import math
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from helpers.cobide import CoBiDE, draw_settings
from helpers.user_rules import GreyWolf, SalpSwarm, SineCosine, TeachingLearning, alone

import swarmkit as sk

LOW, HIGH = np.array([-3.0, 1.0, -8.0]), np.array([5.0, 4.0, 2.0])
SIZE, DIM, GENERATIONS = 7, 3, 20
CELLS = list(np.ndindex(SIZE, DIM))


def bowl(points):
    return ((points - [1, 2, -3]) ** 2).sum(axis=-1) + points[..., 0] * points[..., 1]


def generations(kind):
    """Yield what was known before each generation, and the points that it evaluated."""
    batches, seen = [], []

    @attrs.frozen(kw_only=True)
    class Watched(kind):
        def velocity(self, move):
            seen.append(copy.deepcopy((move.rng, move.state)))
            return super().velocity(move)

    def fun(points):
        batches.append(points.copy())
        return bowl(points)

    bounds, budget = np.column_stack([LOW, HIGH]), SIZE * (GENERATIONS + 1)
    scheduler = alone(Watched(), SIZE)
    sk.minimize(fun, bounds, scheduler=scheduler, max_evals=budget, rng=3, vectorized="rows")
    assert len(seen) == GENERATIONS
    for number, (rng, state) in enumerate(seen):
        past = np.array(batches[: number + 1])
        known = SimpleNamespace(
            number=number,
            t=(number + 1) * SIZE / budget,
            rng=rng,
            state=state,
            x=past[-1],
            p=np.array([min(past[:, i], key=bowl) for i in range(SIZE)]),
            ranked=sorted(past.reshape(-1, DIM), key=bowl),
        )
        yield known, batches[number + 1]


def grey_wolf(known):
    a, r = 2 - 2 * known.t, known.rng.random((3, 2, SIZE, DIM))
    new = np.zeros((SIZE, DIM))
    for i, d in CELLS:
        for k in range(3):
            distance = abs(2 * r[k, 1, i, d] * known.ranked[k][d] - known.x[i, d])
            new[i, d] += (known.ranked[k][d] - (2 * a * r[k, 0, i, d] - a) * distance) / 3
    return new


def sine_cosine(known):
    r, new = known.rng.random((3, SIZE, DIM)), known.x.copy()
    for i, d in CELLS:
        wave = (math.sin if r[2, i, d] < 0.5 else math.cos)(2 * math.pi * r[0, i, d])
        new[i, d] += (2 - 2 * known.t) * wave * abs(2 * r[1, i, d] * known.ranked[0][d] - new[i, d])
    return new


def salp_swarm(known):
    r, new = known.rng.random((2, 4, DIM)), known.x.copy()
    for i, d in CELLS:
        if i < SIZE / 2:
            jump = 2 * math.exp(-((4 * known.t) ** 2)) * ((HIGH[d] - LOW[d]) * r[0, i, d] + LOW[d])
            new[i, d] = known.ranked[0][d] + (jump if r[1, i, d] < 0.5 else -jump)
        else:
            new[i, d] = (new[i, d] + new[i - 1, d]) / 2
    return new


def teaching_learning(known):
    p, r, new = known.p, known.rng.random((SIZE, DIM)), known.p.copy()
    drawn = known.rng.integers(1, SIZE if known.number % 2 else 3, SIZE)
    for i, d in CELLS:
        if known.number % 2 == 0:
            new[i, d] += r[i, d] * (known.ranked[0][d] - drawn[i] * sum(p[:, d]) / SIZE)
        else:
            better, worse = sorted([p[i], p[(i + drawn[i]) % SIZE]], key=bowl)
            new[i, d] += r[i, d] * (better[d] - worse[d])
    return new


def reflect(point):
    return np.array(
        [
            min(2 * low - x, high) if x < low else max(2 * high - x, low) if x > high else x
            for x, low, high in zip(point, LOW, HIGH, strict=True)
        ]
    )


def cobide(known):
    p, rng = known.p, known.rng
    keys, r = rng.random((SIZE, SIZE - 1)), rng.random((SIZE, DIM))
    forced, axes = rng.integers(DIM, size=SIZE), np.eye(DIM)
    if rng.random() < 0.4:
        better = np.array(sorted(p, key=bowl)[:4])
        axes = np.linalg.svd(better - better.mean(axis=0))[2][::-1]
    new = []
    for i, (scale, crossover) in enumerate(known.state):
        a, b, c = (p[(i + 1 + k) % SIZE] for k in np.argsort(keys[i])[:3])
        mutant = reflect(a + scale * (b - c))
        parents = [mutant if r[i, d] < crossover or d == forced[i] else p[i] for d in range(DIM)]
        new.append(reflect(sum(axes[d] * (axes[d] @ parents[d]) for d in range(DIM))))
    return np.array(new)


@pytest.mark.parametrize(
    ("kind", "worked"),
    [
        (GreyWolf, grey_wolf),
        (SineCosine, sine_cosine),
        (SalpSwarm, salp_swarm),
        (TeachingLearning, teaching_learning),
        (CoBiDE, cobide),
    ],
)
def test_every_generation_follows_the_equations(kind, worked):
    for known, evaluated in generations(kind):
        np.testing.assert_allclose(evaluated, np.clip(worked(known), LOW, HIGH), atol=1e-7)


def test_cobide_keeps_settings_exactly_while_they_succeed():
    run = list(generations(CoBiDE))
    succeeded = np.array([bowl(trial) <= bowl(known.p) for known, trial in run[:-1]])
    settings = np.array([known.state for known, _ in run])
    kept = (settings[1:] == settings[:-1]).all(axis=2)
    assert 0.1 < succeeded.mean() < 0.9
    assert kept[succeeded].all()
    assert kept[~succeeded].mean() < 0.15  # Both may be drawn at their limits twice running.


def test_cobide_settings_follow_their_distributions():
    def below(x, mode):
        return 0.5 + math.atan((x - mode) / 0.1) / math.pi

    scale, crossover = draw_settings(np.random.default_rng(0), 100_000).T
    assert min(scale.min(), crossover.min()) > 0
    assert scale.max() == crossover.max() == 1
    for x in (0.3, 0.6, 0.9):
        chances = [(below(x, m) - below(0, m)) / (1 - below(0, m)) for m in (0.65, 1.0)]
        assert np.mean(scale < x) == pytest.approx(np.mean(chances), abs=0.006)
        chances = [below(x, m) for m in (0.1, 0.95)]
        assert np.mean(crossover < x) == pytest.approx(np.mean(chances), abs=0.006)
