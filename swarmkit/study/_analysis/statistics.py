"""Means, tests and ranks of a table of errors."""

import functools
import math
import numbers
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np
import scipy  # Loads scipy.stats on first use, which spares each worker half a second.
from numpy.typing import NDArray

from swarmkit.study._analysis.dependence import DesignEffect, design_effect, pooled, tied
from swarmkit.study._published import Published
from swarmkit.typing import Floats, Ints

#: An arm on a problem: its own errors by seed, or imported figures.
Errors: TypeAlias = Floats | Published

_MOST_ENUMERATED = 13  # Up to so many pairs, the signed-rank test counts every pattern of signs.


@attrs.frozen(kw_only=True)
class Test:
    """How each arm is compared with the baseline."""

    name: Literal["signed-rank", "rank-sum"] = "signed-rank"
    alpha: float = 0.05
    holm: bool = False

    def __attrs_post_init__(self) -> None:
        if self.name not in ("signed-rank", "rank-sum"):
            raise ValueError(f"test must be 'signed-rank' or 'rank-sum'; received {self.name!r}.")
        if not (isinstance(self.alpha, numbers.Real) and 0 < self.alpha < 1):
            raise ValueError(f"alpha must be above 0 and below 1; received {self.alpha!r}.")
        if not isinstance(self.holm, bool):
            raise ValueError(f"holm must be True or False; received {self.holm!r}.")


@attrs.frozen(kw_only=True, eq=False)
class Statistics:
    """The figures behind a study's tables. NaN stands for what too few runs cannot give.

    Attributes
    ----------
    runs, mean, deviation, median : ndarray, shape (problems, arms)
        The number of finished runs, and their errors' mean, sample deviation and median.
    p_value : ndarray, shape (problems, arms)
        Of the two-sided test against the baseline, after Holm's correction if that is on.
    sign : ndarray of str, shape (problems, arms)
        ``"+"`` where the baseline is significantly better than the arm, ``"-"`` where it is worse,
        ``"="`` where neither, ``"?"`` where the runs are too few to tell, and ``""`` for the
        baseline itself.
    rank : ndarray, shape (problems, arms)
        By mean error, from 1; tied arms share the average. NaN for a problem that some arm lacks.
    average_rank : ndarray, shape (arms,)
    best, second, worst : ndarray, shape (arms,)
        On how many problems each arm has the lowest, next lowest and highest mean. Tied arms all
        count; where all arms tie, none is second or worst.
    friedman_p : float
        Friedman's test of the ranks. It needs three arms, two problems and two runs.
    critical_difference : float
        The gap between two average ranks that Nemenyi's test finds significant.
    """

    runs: Ints
    mean: Floats
    deviation: Floats
    median: Floats
    p_value: Floats
    sign: NDArray[np.str_]
    rank: Floats
    average_rank: Floats
    best: Ints
    second: Ints
    worst: Ints
    friedman_p: float
    critical_difference: float


def _signed_rank(baseline: Floats, arm: Floats, tolerance: float) -> tuple[float, float, float]:
    """Return p, the least p that so many runs can give, and a number > 0 if the baseline leads."""
    paired = ~(np.isnan(baseline) | np.isnan(arm))
    if not paired.any():
        return math.nan, 1.0, 0.0
    differ = paired & (baseline != arm)
    differences = arm[differ] - baseline[differ]
    differences = differences[np.abs(differences) >= tolerance]
    least = 2.0 ** (1 - int(paired.sum()))
    if not len(differences):
        return 1.0, least, 0.0
    ranks = np.sign(differences) * scipy.stats.rankdata(np.abs(differences))
    if len(ranks) > _MOST_ENUMERATED:
        return float(scipy.stats.wilcoxon(ranks).pvalue), least, float(ranks.sum())
    # SciPy gives the same exact p, but with tied ranks it takes up to seconds for each test.
    sums = np.zeros(1)
    for rank in ranks:
        sums = np.concatenate([sums - rank, sums + rank])
    return float(np.mean(np.abs(sums) >= abs(ranks.sum()))), least, float(ranks.sum())


def _rank_sum(baseline: Floats, arm: Floats, tolerance: float) -> tuple[float, float, float]:
    """Like :func:`_signed_rank`, for runs that are not paired."""
    baseline, arm = baseline[~np.isnan(baseline)], arm[~np.isnan(arm)]
    if not (len(baseline) and len(arm)):
        return math.nan, 1.0, 0.0
    least = 2 / math.comb(len(baseline) + len(arm), len(arm))
    ranks = scipy.stats.rankdata(tied(np.concatenate([arm, baseline]), tolerance))
    if np.ptp(ranks) == 0:
        return 1.0, least, 0.0
    result = scipy.stats.mannwhitneyu(ranks[: len(arm)], ranks[len(arm) :])
    # With ties SciPy approximates, which for a handful of runs can undercut the least exact p.
    p = max(float(result.pvalue), min(least, 1.0))
    return p, least, float(result.statistic) - len(arm) * len(baseline) / 2


def _holm(p: Floats) -> Floats:
    order = np.argsort(p)
    corrected = np.empty_like(p)
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1)


def _welch(baseline: Published, arm: Published, tolerance: float) -> tuple[float, float, float]:
    """Like :func:`_signed_rank`, from summaries. A gap that rounding could explain is none."""
    figures = baseline.mean, baseline.deviation, arm.mean, arm.deviation
    if min(baseline.runs, arm.runs) < 2 or not np.isfinite(figures).all():
        return math.nan, 1.0, 0.0
    lead = arm.mean - baseline.mean
    gap = abs(lead) - baseline.rounding - arm.rounding
    # A deviation that is printed as 0 may be as large as the rounding.
    ours, theirs = (side.deviation or side.rounding for side in (baseline, arm))
    if gap <= tolerance or not (unit := max(ours, theirs)):
        return float(gap <= tolerance), 0.0, lead
    sides = gap / unit, theirs / unit, arm.runs, 0.0, ours / unit, baseline.runs
    return float(scipy.stats.ttest_ind_from_stats(*sides, equal_var=False).pvalue), 0.0, lead


def _summary(cell: Errors) -> Published:
    errors = cell.errors if isinstance(cell, Published) else cell
    if errors is None:
        assert isinstance(cell, Published)
        return cell
    mean, deviation, _ = _moments(errors)
    own = cell if isinstance(cell, Published) else Published(None, int(np.sum(~np.isnan(errors))))
    return own._replace(mean=mean, deviation=deviation, errors=errors)


def _compare(baseline: Errors, arm: Errors, tolerance: float, test: Test) -> tuple[float, ...]:
    """The test asked for, or for imported figures the closest that they allow."""
    if not (isinstance(baseline, Published) or isinstance(arm, Published)):
        return (_signed_rank if test.name == "signed-rank" else _rank_sum)(baseline, arm, tolerance)
    ours, theirs = _summary(baseline), _summary(arm)
    if ours.errors is None or theirs.errors is None:
        return _welch(ours, theirs, tolerance)
    return _rank_sum(theirs.as_printed(ours.errors), ours.as_printed(theirs.errors), tolerance)


def _against(pairs: list[tuple[Errors, Errors, float]], test: Test) -> tuple[Floats, Any]:
    """Test one arm on every problem, and return the p-values and signs."""
    p, least, lead = np.array([_compare(*pair, test) for pair in pairs]).T
    if test.holm:
        tested = ~np.isnan(p)
        p[tested] = _holm(p[tested])
        least = least * max(tested.sum(), 1)
    undecided = np.where(least < test.alpha, "=", "?")
    return p, np.where(p < test.alpha, np.where(lead > 0, "+", "-"), undecided)


def _moments(errors: Floats) -> tuple[float, float, float]:
    errors = errors[~np.isnan(errors)]
    if not len(errors):
        return math.nan, math.nan, math.nan
    if np.isinf(errors).any():
        return math.inf, math.nan, float(np.median(errors))
    # A power of two scales exactly, and keeps the squares of 1e300 and 1e-300 in range.
    scale = math.ldexp(0.5, math.frexp(np.abs(errors).max())[1])
    scaled = errors / scale
    deviation = float(scaled.std(ddof=1)) if len(errors) > 1 else math.nan
    return scale * float(scaled.mean()), scale * deviation, scale * float(np.median(scaled))


def ranked_means(mean: Floats, rounding: Floats, tolerances: Floats) -> Floats:
    """The means, made equal where they are closer than the tolerance or a table's rounding."""
    levelled = mean.copy()
    for row, arm in np.argwhere(rounding > 0):
        exact = mean[row, (rounding[row] == 0) & np.isfinite(mean[row])]
        gaps = np.abs(exact - mean[row, arm])
        if len(gaps) and gaps.min() <= rounding[row, arm]:
            levelled[row, arm] = exact[gaps.argmin()]
    for row, known in enumerate(~np.isnan(mean)):
        if known.any():
            levelled[row, known] = tied(levelled[row, known], tolerances[row])
    return levelled


@functools.lru_cache
def _studentized_range(alpha: float, arms: int, freedom: float) -> float:
    return float(scipy.stats.studentized_range.ppf(1 - alpha, arms, freedom))


def _friedman(ranks: Floats, effect: DesignEffect | None, alpha: float) -> tuple[float, float]:
    """Friedman's p and Nemenyi's critical difference, with the problems counted by their worth."""
    n, k = ranks.shape
    if n < 2 or k < 3 or effect is None:
        return math.nan, math.nan
    statistic = scipy.stats.friedmanchisquare(*ranks.T).statistic if np.ptp(ranks) else 0.0
    freedom = min(effect.freedom, 1e9)
    p = scipy.stats.f.sf(statistic / (k - 1) / effect.factor, k - 1, freedom)
    spread = _studentized_range(alpha, k, freedom)
    return float(p), float(spread * math.sqrt(effect.factor * k * (k + 1) / (12 * n)))


def summarise(
    errors: Floats,
    tolerances: Floats,
    baseline: int,
    test: Test,
    published: Mapping[tuple[int, int], Published] = {},
) -> Statistics:
    """Analyse errors of shape (problems, arms, seeds), in which NaN marks a missing run.

    `published` has imported figures, by problem and arm.
    """
    problems, arms, _ = errors.shape
    runs, rounding = np.sum(~np.isnan(errors), axis=2), np.zeros((problems, arms))
    mean, deviation, median = np.apply_along_axis(_moments, 2, errors).transpose(2, 0, 1)
    for at, cell in published.items():
        summary = cell.mean, cell.deviation, math.nan
        mean[at], deviation[at], median[at] = (
            summary if cell.errors is None else _moments(cell.errors)
        )
        runs[at], rounding[at] = cell.runs, cell.rounding

    def sample(row: int, arm: int) -> Errors:
        return published.get((row, arm), errors[row, arm])

    p_value, sign = np.full((problems, arms), np.nan), np.full((problems, arms), "", dtype="U1")
    for arm in set(range(arms)) - {baseline}:
        pairs = [(sample(row, baseline), sample(row, arm), t) for row, t in enumerate(tolerances)]
        p_value[:, arm], sign[:, arm] = _against(pairs, test)

    known, levelled = ~np.isnan(mean), ranked_means(mean, rounding, tolerances)
    started = known.any(axis=0)
    complete = known[:, started].all(axis=1) & started.any()
    rank, place = np.full((problems, arms), np.nan), np.zeros((problems, arms), dtype=int)
    for row in np.flatnonzero(complete):
        means = levelled[row, started]
        rank[row, started] = scipy.stats.rankdata(means)
        place[row, started] = scipy.stats.rankdata(means, method="dense")
    ranked = rank[complete][:, started]
    effect = pooled(
        design_effect(errors[complete, arm], tolerances[complete]) for arm in range(arms)
    )
    friedman_p, critical_difference = _friedman(ranked, effect, test.alpha)
    return Statistics(
        runs=runs,
        mean=mean,
        deviation=deviation,
        median=median,
        p_value=p_value,
        sign=sign,
        rank=rank,
        average_rank=rank[complete].mean(axis=0) if len(ranked) else np.full(arms, np.nan),
        best=np.sum(place == 1, axis=0),
        second=np.sum(place == 2, axis=0),
        worst=np.sum((place > 1) & (place == place.max(axis=1, keepdims=True)), axis=0),
        friedman_p=friedman_p,
        critical_difference=critical_difference,
    )
