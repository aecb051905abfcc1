"""The race, the sampling and the account of the gain, on made-up candidates."""

import itertools

import numpy as np
import pytest
from scipy.stats import rankdata

import swarmkit as sk
from swarmkit.study._tuning.choices import Choices
from swarmkit.study._tuning.contributions import mixtures, shares
from swarmkit.study._tuning.race import race, significantly_worse
from swarmkit.study._tuning.sampling import consensus, near
from swarmkit.study._tuning.search import CandidateSearch, Racing


class NoisyArena:
    """Ranks what is entered by its `loss` plus normal noise. A loss of NaN is a failure."""

    def __init__(self, loss, noise, seed=0):
        self.loss, self.noise, self.rng, self.spent = loss, noise, np.random.default_rng(seed), 0

    def enter(self, entries):
        self.losses = np.array([self.loss(entry) for entry in entries], float)

    def places(self, who, instances):
        values = self.losses[who] + self.noise * self.rng.standard_normal(
            (len(instances), len(who))
        )
        self.spent += values.size
        return rankdata(np.nan_to_num(values, nan=np.inf), axis=1), np.isnan(self.losses[who])


def raced(losses, noise, runs, keep=1):
    runner = NoisyArena(float, noise)
    runner.enter(losses)
    return race(runner, len(losses), itertools.count(), runs, keep, 5), runner.spent


def test_the_test_against_one_worked_by_hand():
    ranks = np.array([[1, 2, 3]] * 3 + [[1, 3, 2], [2, 1, 3]], float)
    assert ranks.sum(axis=0).tolist() == [6, 10, 14]
    # Sums 6, 10 and 14: the statistic is 6.4, and p is 0.041. A gap between two sums is
    # significant above t(8) * sqrt(2 * (5 * 70 - 332) / 8) = 2.306 * 2.121 = 4.89.
    assert significantly_worse(ranks).tolist() == [False, False, True]
    ranks[0] = 1, 3, 2  # Sums 6, 11 and 13: the statistic is 5.2, and p is 0.074.
    assert not significantly_worse(ranks).any()
    assert not significantly_worse(np.full((9, 3), 2.0)).any()


def test_clear_losers_drop_out_early_and_the_rest_get_their_runs():
    placings, spent = raced([9, 0.3, 8, 0, 7, 9], noise=1, runs=600)
    assert [standing.entry for standing in placings[:2]] == [3, 1]
    assert max(standing.instances for standing in placings[2:]) < 20 < placings[0].instances
    assert sum(standing.instances for standing in placings) == spent <= 600


def test_a_failure_is_out_and_of_equals_the_first_leads():
    placings, spent = raced([np.nan, 1, 1, 1], noise=0, runs=100)
    assert [standing.entry for standing in placings] == [1, 2, 3]
    assert spent == 98


def test_the_consensus_and_rows_near_it():
    elites = np.array([[0.2, 0.1, np.nan, 0.6], [0.5, 0.9, np.nan, np.nan], [0.8, 0.2, 0.4, 0.2]])
    categories = np.array([0, 2, 0, 0])
    # The weights are 3/6, 2/6 and 1/6.
    np.testing.assert_allclose(consensus(elites, categories), [0.4, 0.25, np.nan, 0.5])
    rng = np.random.default_rng(0)
    rows = np.array([near(elites, categories, 0.1, 0.1, rng) for _ in range(2000)])
    assert (rows[:, 0].mean(), rows[:, 0].std()) == pytest.approx((0.4, 0.1), abs=0.01)
    assert np.mean(rows[:, 1] < 0.5) == pytest.approx(0.9 * 4 / 6 + 0.05, abs=0.03)
    assert np.isnan(rows[:, 2]).mean() == pytest.approx(0.9 * 5 / 6, abs=0.03)


def test_a_number_at_the_end_of_its_range_is_not_dragged_inwards():
    rng = np.random.default_rng(0)
    rows = [near(np.array([[1.0]]), np.array([0]), 0.3, 0.1, rng) for _ in range(1000)]
    assert np.mean(rows) == pytest.approx(1, abs=0.03)


def test_racing_comes_closer_than_random_search_at_equal_cost():
    names = "inertia", "acceleration", "social", "mean_velocity", "follow_best", "most_chance"
    rule = sk.rules.ComprehensiveLearning(**dict.fromkeys(names, 0.0))
    start = sk.Scheduler(stages=sk.Stage(groups=sk.Group(rules=rule)))
    choices = Choices(start, dict.fromkeys(names, (0, 1)), [(2, 100)])

    def loss(scheduler):
        return sum((getattr(scheduler.stages[0].groups[0].rules[0], n) - 0.7) ** 2 for n in names)

    def found(method, seed):
        runner = NoisyArena(loss, noise=0.3, seed=seed)
        search = CandidateSearch(choices, runner, [0], np.random.default_rng(seed), Racing())
        winner = method(search, 1200)
        assert runner.spent <= 1200
        return loss(winner.scheduler)

    racing, at_random = (
        [found(m, s) for s in range(3)]
        for m in (CandidateSearch.by_racing, CandidateSearch.at_random)
    )
    assert np.mean(racing) < np.mean(at_random) / 2


@pytest.mark.parametrize("changes", [2, 3, 8, 13])
def test_mixtures_keep_single_and_joint_effects_apart(changes):
    signs = 2 * mixtures(changes).astype(int) - 1
    assert (signs.T @ signs == len(signs) * np.eye(changes)).all()
    assert not np.einsum("ni,nj,nk->ijk", signs, signs, signs).any()


def test_shares_of_a_known_gain():
    design = np.tile(mixtures(4), (400, 1, 1))
    noise = np.random.default_rng(0).normal(0, 1, design.shape[:2])
    found = shares(design, noise - design @ [3, 2, 0, -1])
    assert [each.share for each in found] == pytest.approx([0.75, 0.5, 0, -0.25], abs=0.03)
    # An effect has the deviation sqrt(1/4 + 1/4) in one instance; t(399) at 1 - 0.025/4 is 2.509.
    assert found[2].high - found[2].share == pytest.approx(2.509 * 0.707 / 20 / 4, rel=0.1)
    assert np.isnan(shares(design, np.ones_like(noise))).all()
    assert np.isnan(shares(design, noise - design @ [1, -0.99, 0, 0])).all()
