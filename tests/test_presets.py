import numpy as np
import pytest

import swarmkit as sk


@pytest.mark.parametrize(
    ("preset", "size", "sizes"),
    [
        (sk.presets.lshade, 44, [44, 24, 4]),
        (sk.presets.auto, 50, [50, 20, 10]),
        (sk.presets.auto, np.int64(50), [50, 20, 10]),
        (sk.presets.auto, sk.Linear(64, 32), [64, 48, 32]),
    ],
)
def test_a_differential_preset_shrinks_from_the_size_given(preset, size, sizes):
    assert [preset(size=size).size(progress) for progress in (0, 0.5, 1)] == sizes


def test_a_swarm_that_is_already_small_keeps_its_size():
    assert sk.presets.auto(size=7).size == 7


@pytest.mark.parametrize(("max_evals", "final"), [(100, 4), (1000, 6), (1500, 10), (10**6, 10)])
def test_auto_ends_with_fewer_particles_on_a_small_budget(max_evals, final):
    assert sk.presets.auto().resolve(10, max_evals).size(1.0) == final


def solve_sharp_valley(max_evals, descent):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0]
    auto = sk.presets.auto()
    return sk.minimize(
        lambda points: np.abs((points - 1) @ turn) @ np.logspace(0, 2, 10),
        [(-5, 5)] * 10,
        scheduler=auto if descent else sk.study.replace(auto, sk.local_search.CMAES, None),
        max_evals=max_evals,
        vectorized="rows",
        rng=0,
    )


def test_autos_descent_gets_further_down_a_sharp_valley():
    assert solve_sharp_valley(10_000, True).fun < solve_sharp_valley(10_000, False).fun / 10


def test_a_small_budget_stays_with_autos_swarm():
    assert solve_sharp_valley(1500, True).fun == solve_sharp_valley(1500, False).fun
