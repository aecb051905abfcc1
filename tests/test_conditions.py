import numpy as np
import pytest

import swarmkit as sk


def test_stagnation_holds_from_its_count_on(lab):
    swarm = lab.swarm()
    assert [sk.Stagnation(2)(swarm) for swarm.stagnation in range(4)] == [False, False, True, True]


def test_only_a_new_best_of_the_swarm_ends_stagnation(lab):
    # Two particles: a personal improvement, a tie with the best, a new best, and a loss.
    values = iter([5, 9, 6, 8, 5, 5, 7, 4, 9, 9, 9, 9])
    rule, seen = lab.watcher()
    lab.run(lab.scheduler(rule, size=2), lambda x: next(values), max_evals=12)
    assert [swarm.stagnation for swarm in seen] == [0, 1, 2, 0, 1]


@pytest.mark.parametrize(
    ("gap", "values", "collapsed"),
    [
        ((0.009, 0.9), [1, 2, 3], True),
        ((0.011, 0.0), [1, 2, 3], False),
        ((0.0, -1.1), [1, 2, 3], False),
        ((1, 1), [100, np.nextafter(100, 0), 100], True),
        ((1, 1), [0, 0, 0], True),
        ((1, 1), [100, 100, 100 + 1e-10], False),
        ((1, 1), [1e-300, 2e-300, 1e-300], False),
        ((1, 1), [np.inf, 1, 1], False),
        ((1, 1), [np.inf] * 3, False),
    ],
)
def test_collapse_in_position_or_in_value(lab, gap, values, collapsed):
    best = [(0, 0), (0, 0), gap]
    swarm = lab.swarm(best_position=best, best_value=values, lower=[0, -50], upper=[1, 50])
    assert sk.Collapse(0.01)(swarm) is collapsed


def test_bad_settings():
    with pytest.raises(ValueError, match=r"Stagnation\.generations .* at least 1; received 0"):
        sk.Stagnation(0)
    with pytest.raises(ValueError, match=r"Collapse\.tolerance .* 0 to 1; received -1"):
        sk.Collapse(-1)


@pytest.mark.parametrize(
    ("values", "record", "collapsed"),
    [
        ([100, 100.5, 100.89], 10, True),
        ([100, 100.5, 100.91], 10, False),
        ([100, 100.5, 100.89], 100, False),
        ([100, 100.5, 100.89], np.inf, False),
        ([100, 100.5, np.inf], 10, False),
    ],
)
def test_collapse_in_a_basin_that_lags_behind(lab, values, record, collapsed):
    swarm = lab.swarm(3, best_value=values)
    swarm.overall_best_value = float(record)
    assert sk.Collapse(gap=0.01)(swarm) is collapsed
    assert not sk.Collapse()(swarm)


@pytest.mark.parametrize(("failures", "collapsed"), [([5, 9, 7], True), ([9, 9, 4], False)])
def test_collapse_when_every_particle_keeps_failing(lab, failures, collapsed):
    swarm = lab.swarm(3)
    swarm.failures[:] = failures
    assert sk.Collapse(patience=5)(swarm) is collapsed
    assert not sk.Collapse()(swarm)
