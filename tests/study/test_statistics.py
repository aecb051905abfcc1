import itertools
import math

import numpy as np
import pytest
from scipy import stats

from swarmkit.study._analysis import statistics


def summarise(errors, tolerance=0.0, baseline=0, **test):
    errors = np.array(errors, dtype=float)
    tolerances = np.full(len(errors), tolerance)
    return statistics.summarise(errors, tolerances, baseline, statistics.Test(**test))


def test_moments_skip_missing_runs():
    figures = summarise([[[1, 2, 6, np.nan], [5, np.nan, np.nan, np.nan], [np.nan] * 4]])
    np.testing.assert_array_equal(figures.runs, [[3, 1, 0]])
    np.testing.assert_array_equal(figures.mean, [[3, 5, np.nan]])
    np.testing.assert_array_equal(figures.median, [[2, 5, np.nan]])
    np.testing.assert_allclose(figures.deviation, [[math.sqrt(7), np.nan, np.nan]])
    np.testing.assert_array_equal(figures.average_rank, [1, 2, np.nan])


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_moments_of_extreme_values(scale):
    figures = summarise([[scale * np.array([1, 2, 6])]])
    assert figures.deviation[0, 0] / scale == pytest.approx(math.sqrt(7))


def test_signed_rank_matches_counting_the_sign_patterns():
    differences = np.array([1, -2, 3, 4, 5, 6, 7, 8])
    patterns = itertools.product([0, 1], repeat=8)
    expected = 2 * np.mean([np.dot(signs, range(1, 9)) <= 2 for signs in patterns])
    base = 100.0 * np.arange(8)  # Only pairing can see past this spread.
    errors = [[base, base + differences, base - differences]]
    figures = summarise(errors)
    np.testing.assert_allclose(figures.p_value, [[np.nan, expected, expected]])
    assert figures.sign.tolist() == [["", "+", "-"]]
    assert summarise(errors, baseline=1).sign.tolist() == [["-", "", "-"]]
    assert summarise(errors, name="rank-sum").sign.tolist() == [["", "=", "="]]
    assert summarise(errors, alpha=0.01).sign.tolist() == [["", "=", "="]]


def test_rank_sum_uses_all_runs_of_unequal_samples():
    figures = summarise([[[1, 2, 3, 4, 5], [6, 7, 8, 9, np.nan]]], name="rank-sum")
    assert figures.p_value[0, 1] == pytest.approx(2 / math.comb(9, 4))
    assert figures.sign[0, 1] == "+"


@pytest.mark.parametrize("name", ["signed-rank", "rank-sum"])
def test_sign_follows_the_ranks_not_an_outlier(name):
    figures = summarise([[[*[1] * 19, 1e9], [2] * 20]], name=name)
    assert figures.sign[0, 1] == "+"
    assert figures.rank.tolist() == [[2, 1]]


@pytest.mark.parametrize(("name", "enough"), [("signed-rank", 6), ("rank-sum", 4)])
def test_too_few_runs_are_not_called_a_tie(name, enough):
    for runs, sign in ((enough - 1, "?"), (enough, "+")):
        assert summarise([[[0] * runs, [1] * runs]], name=name).sign[0, 1] == sign


@pytest.mark.parametrize("name", ["signed-rank", "rank-sum"])
def test_equal_nearly_equal_and_infinite_errors(name):
    same = np.full(8, 329.0)
    figures = summarise(
        [[same, same, same + 1e-12], [same, same + np.inf, same], [same + np.inf] * 3],
        tolerance=1e-8,
        name=name,
    )
    assert figures.sign.tolist() == [["", "=", "="], ["", "+", "="], ["", "=", "="]]
    assert figures.rank.tolist() == [[2, 2, 2], [1.5, 3, 1.5], [2, 2, 2]]
    assert (figures.best.tolist(), figures.worst.tolist()) == ([3, 2, 3], [0, 1, 0])
    assert summarise([[same, same + 1e-12]], name=name).sign[0, 1] == "+"


def test_holm_steps_down_over_the_problems():
    base = np.zeros(8)
    rows = [[1, 2, 3, 4, 5, 6, 7, 8], [1, -2, 3, 4, 5, 6, 7, 8], [1, 2, -3, 4, 5, 6, 7, 8]]
    errors = [[base, row] for row in rows]
    np.testing.assert_allclose(summarise(errors).p_value[:, 1], np.array([2, 6, 10]) / 256)
    figures = summarise(errors, holm=True)
    np.testing.assert_allclose(figures.p_value[:, 1], np.array([6, 12, 12]) / 256)
    assert set(summarise(errors * 3, holm=True).sign[:, 1]) == {"?"}


def test_ranks_places_and_friedman():
    means = np.array([[1, 2, 3], [1, 3, 2], [1, 2, 3], [2, 1, 3], [1, np.nan, 0]])
    figures = summarise(np.repeat(means[:, :, None], 2, axis=2))
    assert figures.average_rank.tolist() == [1.25, 2, 2.75]
    assert np.isnan(figures.rank[4]).all()
    places = [figures.best.tolist(), figures.second.tolist(), figures.worst.tolist()]
    assert places == [[3, 1, 0], [1, 2, 1], [0, 1, 3]]
    chi_squared = 12 / (4 * 3 * 4) * (5**2 + 8**2 + 11**2) - 3 * 4 * 4
    assert figures.friedman_p == pytest.approx(math.exp(-chi_squared / 2))
    # The range of three normal variables exceeds the critical difference one time in twenty.
    ranges = np.ptp(np.random.default_rng(0).normal(size=(200_000, 3)), axis=1)
    assert np.mean(ranges / 2 > figures.critical_difference) == pytest.approx(0.05, abs=0.002)


def test_friedman_when_all_tie_or_arms_are_few():
    assert summarise(np.zeros((3, 3, 2))).friedman_p == 1
    assert math.isnan(summarise(np.ones((3, 2, 2))).friedman_p)
    assert math.isnan(summarise(np.ones((3, 3, 1))).friedman_p)  # The problems may be copies.
    assert np.isnan(summarise(np.full((2, 3, 2), np.nan)).average_rank).all()


@pytest.mark.parametrize("runs", [7, 30])
def test_p_values_are_scipys_on_samples_with_ties(runs):
    errors = np.random.default_rng(1).integers(0, 6, (5, 2, runs)).astype(float)
    for name, test in (("signed-rank", stats.wilcoxon), ("rank-sum", stats.mannwhitneyu)):
        expected = [test(*row).pvalue for row in errors]
        np.testing.assert_allclose(summarise(errors, name=name).p_value[:, 1], expected)
