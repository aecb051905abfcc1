import attrs
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import swarmkit as sk
from swarmkit.local_search import HillClimber

pytestmark = pytest.mark.filterwarnings("error")
BIT = sk.Integer(0, 1)


def climb(lab, function, space, start, max_evals, scheduler=(), options=(), **settings):
    """The points of a climber that has the whole run to itself, after `start`."""
    search = HillClimber(**{"effort": 1e4} | settings)
    rest = lab.Scripted(script=lambda move: move.stay(move.particles) or move.velocity)
    alone = lab.scheduler(rest, local_search=search, size=1, **dict(scheduler))
    names = [f"v{k}" for k in range(len(space))]
    run = sk.minimize(
        lambda p: function(np.array(list(p.values()))),
        dict(zip(names, space, strict=True)),
        scheduler=alone,
        x0=dict(zip(names, start, strict=True)),
        **{"max_evals": max_evals, "record": True, "rng": 0} | dict(options),
    )
    run.points = np.column_stack([run.record[name] for name in names])[1:]
    return run


def test_a_sweep_makes_every_single_change_once_and_then_come_several(lab):
    space, start = [BIT, sk.Integer(0, 9), sk.Categorical(range(4)), (0, 1)], [1, 5, 3, 0.5]
    points = climb(lab, lambda x: np.abs(x - start).sum(), space, start, 21).points
    assert sorted(points[:6, :3].tolist()) == sorted(
        [[0, 5, 3], [1, 4, 3], [1, 6, 3], [1, 5, 0], [1, 5, 1], [1, 5, 2]]
    )
    assert (points[6:] != start).sum(axis=1).max() > 1
    assert (points[:, 3] == 0.5).all()


def test_ties_carry_it_across_a_plateau(lab):
    run = climb(lab, lambda x: -(x.sum() // 4), [BIT] * 12, [0] * 12, 12 + 1)
    assert run.points[-1].tolist() == [1] * 12


def test_annealing_leaves_a_minimum_that_no_few_changes_do(lab):
    def ridge(x):  # Uphill for six of the first eight bits, and then far down.
        return 0.01 * x[:8].sum() - 5 * (x[:8].sum() > 6) + x[8:].sum()

    hot, cold = (climb(lab, ridge, [BIT] * 60, [0] * 60, 3000, patience=n).fun for n in (1, 1e3))
    assert hot < -4
    assert cold == 0


def test_a_worse_point_is_kept_with_boltzmanns_probability(lab):
    """Every loss is 1, and so is the first temperature. A move up lets the next go down again."""
    points = climb(lab, sum, [BIT], [0], 8002, annealing=1e9, patience=1).points[1:4001, 0]
    ups = np.flatnonzero(points[:-1] == 1)
    temperature = 1 - ups / 4000
    assert (points[ups + 1] == 0).mean() == pytest.approx(np.exp(-1 / temperature).mean(), abs=0.03)


def test_it_finds_its_way_to_feasible_points_and_keeps_to_them(lab):
    few = {"constraints": LinearConstraint(np.ones(10), ub=3)}
    run = climb(lab, lambda x: -x @ np.arange(10), [BIT] * 10, [1] * 10, 600, options=few)
    assert (run.fun, run.success) == (-24, True)


@pytest.mark.parametrize(("bounds", "noisy"), [((0, 1), False), (BIT, True)])
def test_it_leaves_reals_and_noise_alone(lab, bounds, noisy):
    plain = lab.scheduler(sk.rules.Inertia())
    stages = attrs.evolve(plain.stages[0], local_search=HillClimber())
    runs = (
        lab.run(each, bounds=[bounds] * 3, noisy=noisy).points
        for each in (plain, attrs.evolve(plain, stages=stages))
    )
    np.testing.assert_array_equal(*runs)


def test_beside_reals_it_takes_little_once_the_choices_are_right(lab):
    rule, seen = lab.watcher(lambda move: 0.5 * (1 - move.position))
    scheduler = lab.scheduler(rule, local_search=HillClimber(effort=10))
    lab.run(scheduler, bounds=[sk.Integer(0, 5), (-5, 5)], max_evals=400)
    assert 330 < 8 * len(seen) < 390
