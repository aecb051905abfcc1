"""The rules that the presets for several objectives are made of."""

import math

import numpy as np
import pytest

import swarmkit as sk
from swarmkit.rules.mutated import polynomial_mutation


class Draws:
    """Stands in for a generator, and gives these uniform numbers in turn."""

    def __init__(self, *numbers):
        self.numbers = iter(numbers)

    def random(self, size=None):
        return next(self.numbers)


def step(lab, rule, swarm, *numbers):
    """The step of particle 0, whose informants are 2, its leader, and 4."""
    swarm.best_value[[2, 4]] = 0, 1
    (velocity,) = lab.plain_steps(rule, lab.move(rule, swarm, [0], {0: [2, 4]}), Draws(*numbers))
    return velocity


def test_following(lab):
    swarm, rule = lab.swarm(), sk.rules.Following(social=1.5)
    x, v, g = swarm.position, swarm.velocity, swarm.best_position[swarm.best_value.argmin()]
    lab.assert_sum_of_pulls(rule, lab.move(rule, swarm), 0.0, [v, 1.5 * (g - x)])
    found = step(lab, sk.rules.Following(per_variable=False), swarm, 0.2, 0.7)
    assert found == pytest.approx(0.2 * v[0] + 0.7 * (swarm.best_position[2] - x[0]))


@pytest.mark.parametrize(("c1", "c2", "chi"), [(1.6, 2.3, 1.0), (2.1, 2.4, -0.5)])
def test_speed_constrained(lab, c1, c2, chi):
    swarm = lab.swarm()
    x, v, p = swarm.position[0], swarm.velocity[0], swarm.best_position
    expected = chi * (0.1 * v + c1 * 0.3 * (p[0] - x) + c2 * 0.8 * (p[2] - x))
    found = step(lab, sk.rules.SpeedConstrained(), swarm, 0.3, 0.8, c1 - 1.5, c2 - 1.5)
    assert found == pytest.approx(expected)


def test_guided_difference(lab):
    swarm, rule = lab.swarm(), sk.rules.GuidedDifference(pull=0.3, scale=0.6, crossover=0.5)
    p, z_is_1 = swarm.best_position, (1 - math.exp(-0.5), 0.0)
    whole = 0.3 * (p[2] - p[0]) + 0.6 * math.exp(0.5) * (p[4] - p[2])
    # The donors, z, the variable that must change, and then one number for each variable.
    found = step(lab, rule, swarm, 0.9, 0.5, *z_is_1, 0.9, 0.4, 0.6, 0.6)
    assert found == pytest.approx(whole * [1, 0, 1])


def test_polynomial_mutation():
    down = 2 + 10 * ((0.4 + 0.6 * 0.8**21) ** (1 / 21) - 1)
    up = 2 + 10 * (1 - (0.2 + 0.8 * 0.2**21) ** (1 / 21))
    found = [polynomial_mutation(2.0, 0.0, 10.0, 20.0, r) for r in (0.0, 0.2, 0.5, 0.9, 1.0)]
    assert found == pytest.approx([0, down, 2, up, 10])


@pytest.mark.parametrize("kind", ["real", "integer", "category"])
def test_mixing(lab, kind):
    swarm = lab.swarm(integral=kind != "real")
    swarm.categorical[:], p = kind == "category", swarm.best_position
    mutated = {
        "real": polynomial_mutation(p[2, 2], -7, 9, 20, 0.6),
        "integer": p[2, 2] + 1,
        "category": -7 + 0.6 * 16,
    }[kind]
    found = step(lab, sk.rules.Mixing(), swarm, 0.1, 0.9, 0.4, 0.7, 0.6)
    assert p[0] + found == pytest.approx([p[2, 0], p[0, 1], mutated])


def test_a_mutation_follows_the_move_and_the_bounds_and_leaves_the_velocity(lab):
    inner, seen = lab.watcher(lambda move: np.tile([1.0, 9.0, 0, 0], (len(move.particles), 1)))
    rule = sk.rules.Mutated(rule=inner, every=3, variables=2, index=1, rebound=-1)
    scheduler = lab.scheduler(rule, size=300, boundary=sk.boundaries.Clamp(velocity=-1))
    x0 = np.tile([0, 2, 0, 0], (300, 1))
    lab.run(scheduler, bounds=[(-5, 5)] * 4, x0=x0, max_evals=900)
    assert (seen[1].velocity == [1, -5, 0, 0]).all()
    is_changed = seen[1].position != [1, 5, 0, 0]
    assert not is_changed[np.arange(300) % 3 > 0].any()
    # At the upper bound, only a mutation downwards changes anything.
    assert is_changed[::3].mean(axis=0) == pytest.approx([0.5, 0.25, 0.5, 0.5], abs=0.13)
