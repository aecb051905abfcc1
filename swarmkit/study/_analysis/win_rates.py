"""The share of pairs of runs that one side wins, with an interval that allows for shared seeds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from swarmkit.study._analysis.data import StudyData
from swarmkit.study._analysis.dependence import DesignEffect, design_effect, pooled
from swarmkit.typing import Floats

#: From so many problems on, how much they disagree counts towards the uncertainty.
_ENOUGH_PROBLEMS = 5


class WinRate(NamedTuple):
    """The share of pairs of runs that one side wins, with its interval."""

    share: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.share:.0%} of pairs of runs ({self.low:.0%} to {self.high:.0%})"


def share_won(ours: Floats, theirs: Floats, tolerance: float) -> float:
    """The share of pairs in which our error is the lower. A tie counts half."""
    with np.errstate(invalid="ignore"):
        gaps = np.nan_to_num(theirs[~np.isnan(theirs), np.newaxis] - ours[~np.isnan(ours)])
    return float(0.5 + 0.5 * np.mean(np.sign(gaps) * (np.abs(gaps) >= tolerance)))


def win_rate(
    ours: Floats,
    theirs: Floats,
    tolerances: Floats,
    risk: float,
    effect: DesignEffect | None,
    generalises: bool = True,
) -> WinRate | None:
    """Our share of wins, from errors by problem and seed. Each problem weighs the same.

    The interval misses with the chance `risk`. Without a design `effect`, it takes the problems
    for copies of one. If it `generalises`, it is for problems like these, and not only for these.
    """
    n, m = (np.sum(~np.isnan(side), axis=1) for side in (ours, theirs))
    if not (count := len(rows := np.flatnonzero(n * m))):
        return None
    shares = [share_won(ours[row], theirs[row], tolerances[row]) for row in rows]
    n, m, level = n[rows], m[rows], 1 - risk / 2
    # The standard deviations of the rank-sum statistic, if neither side is better.
    deviations = np.sqrt((n + m + 1) / (12 * n * m))
    independent, z = np.linalg.norm(deviations) / count, scipy.special.ndtri(level)
    # No dependence is worse than that of copies. Half a pair corrects for the statistic's steps.
    reach = np.mean(z * deviations + 0.5 / (n * m))
    if effect is not None and count > 1:
        t = scipy.special.stdtrit(min(effect.freedom, 1e9), level)
        reach = min(reach, t * math.sqrt(effect.factor) * independent)
    if generalises and count >= _ENOUGH_PROBLEMS:
        spread = np.std(shares, ddof=1) / math.sqrt(count)
        reach = max(reach, scipy.special.stdtrit(count - 1, level) * spread)
    share = float(np.mean(shares))
    return WinRate(share, max(share - float(reach), 0.0), min(share + float(reach), 1.0))


def study_win_rate(
    data: StudyData, ours: Floats, theirs: Floats, risk: float, generalises: bool = True
) -> WinRate | None:
    """The same within a study, whose other arms help to tell how alike the problems are."""
    own = [design_effect(side, data.tolerances) for side in (ours, theirs)]
    effect, everyones = pooled(own), data.design_effect
    if None in own or effect is None:
        effect = None
    elif everyones is not None:
        freedom = max(effect.freedom, everyones.freedom)
        effect = DesignEffect(max(effect.factor, everyones.factor), freedom)
    return win_rate(ours, theirs, data.tolerances, risk, effect, generalises)


def win_rates(data: StudyData, more: int = 0) -> dict[int, WinRate]:
    """The baseline's against each arm that has runs where it has.

    All the intervals hold together, with `more` others.
    """
    others: Sequence[int] = [arm for arm in range(len(data.arms)) if arm != data.baseline]
    risk = data.test.alpha / max(len(others) + more, 1)
    found = {arm: study_win_rate(data, *data.paired(data.baseline, arm), risk) for arm in others}
    return {arm: rate for arm, rate in found.items() if rate is not None}
