import math

import numpy as np
import pytest

import swarmkit as sk
from swarmkit.rules import Binary, Sticky

#: Every combination of a bit's x, p and g.
X, P, G = np.array(list(np.ndindex(2, 2, 2)), float).T


def bits(lab, repeats=1, high=1, x=X, p=P, g=G):
    """A particle and its leader. The positions are not whole, as other rules leave them."""
    x, p, g = (np.tile(row, repeats) for row in (x, p, g))
    box = {"lower": np.full(len(x), -0.5), "upper": np.full(len(x), high + 0.5), "integral": True}
    swarm = lab.swarm(position=[x + 0.3, g], best_position=[p - 0.2, g], best_value=[2, 1], **box)
    swarm.categorical[:] = high > 1
    return swarm


def landing(lab, rule, move, rng=None):
    step = lab.velocity(rule, move, rng or move.rng)[0]
    np.testing.assert_allclose(move.swarm.position[0] + step, move.swarm._landings[0], atol=1e-12)
    return move.swarm._landings[0].copy()


@pytest.mark.parametrize("r", [0.05, 0.3, 0.55, 0.9])
@pytest.mark.parametrize("v_shaped", [False, True])
def test_a_binary_step_by_hand(lab, r, v_shaped):
    rule = Binary(inertia=0.5, cognitive=1.5, social=3.0, limit=2, v_shaped=v_shaped)
    move, v = lab.move(rule, bits(lab), [0]), np.linspace(-3, 2, 8)
    move.state.towards_x[0] = v * (2 * X - 1)
    v = np.clip(0.5 * v + 1.5 * r * (P - X) + 3 * r * (G - X), -2, 2)
    one = 1 / (1 + np.exp(-v))
    flip = np.abs(2 / np.pi * np.arctan(np.pi * v / 2)) if v_shaped else np.abs(X - one)
    found = landing(lab, rule, move, lab.Dice(r))
    np.testing.assert_array_equal(found, np.where(r < flip, 1 - X, X))
    np.testing.assert_allclose(move.state.towards_x[0] * (2 * found - 1), v)


def test_one_settled_bit_in_all_still_flips(lab):
    rule = Binary()
    move = lab.move(rule, bits(lab, 5), [0])
    assert 1 / (1 + math.exp(move.state.limit)) == pytest.approx(1 / 40)


@pytest.mark.parametrize("r", [0.05, 0.2, 0.4, 0.6, 0.9])
def test_a_sticky_step_by_hand(lab, r):
    rule = Sticky(flips=2, life=0.01)  # Of 500 generations.
    move, s = lab.move(rule, bits(lab), [0]), np.linspace(0.1, 1, 8)
    move.state[0] = s
    flips = r < 0.25 * (1 - s) + 0.5 * np.abs(P - X) + 0.25 * np.abs(G - X)
    np.testing.assert_array_equal(landing(lab, rule, move, lab.Dice(r)), np.where(flips, 1 - X, X))
    np.testing.assert_allclose(move.state[0], np.where(flips, 1, np.maximum(s - 0.2, 0)))


def test_a_category_goes_to_a_guide_or_to_any_other_alike(lab):
    rule = Sticky(flips=1e9)
    move = lab.move(rule, bits(lab, 20_000, high=5, x=[2], p=[5], g=[0]), [0])
    move.state[:] = 0.5
    shares = np.bincount(landing(lab, rule, move).astype(int)) / 20_000
    assert shares == pytest.approx([1 / 6 + 0.05, 0.05, 0.25, 0.05, 0.05, 1 / 3 + 0.05], abs=0.012)


@pytest.mark.parametrize("rule", [Binary(), Sticky()], ids=["binary", "sticky"])
def test_reals_take_a_constricted_step(lab, rule):
    move = lab.move(rule, lab.swarm())
    pulls = 1.49618 * (np.array([move.best_position, move.leader_position]) - move.position)
    lab.assert_sum_of_pulls(rule, move, 0.7298 * move.velocity, pulls)


@pytest.mark.parametrize("preset", [sk.presets.binary_pso, sk.presets.sticky_pso])
def test_a_preset_finds_a_hidden_string(preset):
    hidden = np.random.default_rng(0).integers(2, size=40)
    space, options = [sk.Integer(0, 1)] * 40, {"max_evals": 3000, "rng": 0}
    assert sk.minimize(lambda x: sum(x != hidden), space, scheduler=preset(), **options).fun == 0


@pytest.mark.parametrize("rule", [Binary(), Sticky(flips=1)], ids=["binary", "sticky"])
def test_a_rule_mixes_with_one_for_the_reals(lab, rule):
    def mixed(x):
        return np.sum(x[:12] != np.arange(12) % 2) + np.sum((x[12:] - 1) ** 2)

    scheduler = lab.scheduler(rule, sk.rules.Inertia(), size=20)
    run = lab.run(scheduler, mixed, [sk.Integer(0, 1)] * 12 + [(-5, 5)] * 2, 4000)
    assert run.fun < 1e-3
