"""Whether a mixture of rules beats each of them alone.

The best rule is chosen on the first half of the seeds, and judged on the others. Judged on the runs
that chose it, it would look better than it is.
"""

from typing import NamedTuple

import numpy as np
import scipy

from swarmkit.study._analysis.data import StudyData
from swarmkit.study._analysis.dependence import tied
from swarmkit.study._analysis.lineage import ALONE, Lineage
from swarmkit.study._analysis.win_rates import WinRate, study_win_rate
from swarmkit.typing import Floats, Ints

#: How many intervals a `Mixture` gives.
INTERVALS = 3


class Mixture(NamedTuple):
    """The baseline beside the arms that keep one of its rules alone."""

    #: Those arms.
    arms: list[int]
    #: Whether each rule of the baseline has one.
    is_complete: bool
    #: The problems on which all of them have runs.
    rows: Ints
    #: How many seeds choose.
    choosing: int
    #: The arm that is chosen for all problems.
    best: int
    #: The arm that is chosen for each of `rows`.
    chosen: Ints

    def judged(self, data: StudyData, arms: Ints | int) -> Floats:
        """The errors of an arm, or of one for each of `rows`, on the seeds that did not choose."""
        errors = np.full((len(data.problems), len(data.plan.seeds) - self.choosing), np.nan)
        errors[self.rows] = data.errors[self.rows, arms, self.choosing :]
        return errors

    def win_rates(self, data: StudyData, risk: float) -> list[WinRate | None]:
        """The baseline's against the best rule; and the chosen ones' against both of these."""
        own, best = data.errors[:, data.baseline], self.judged(data, self.best)
        chosen = self.judged(data, self.chosen)
        pairs = (own, best), (chosen, best), (chosen, own)
        return [study_win_rate(data, ours, theirs, risk) for ours, theirs in pairs]


def rule_of(data: StudyData, arm: int) -> str:
    """The label of the rule that an arm keeps."""
    return data.arms[arm].removeprefix(ALONE)


def mean_ranks(errors: Floats, tolerance: float) -> Floats:
    """Each arm's mean rank among all the runs on one problem, from errors by arm and seed."""
    ranks, is_run = np.full(errors.shape, np.nan), ~np.isnan(errors)
    ranks[is_run] = scipy.stats.rankdata(tied(errors[is_run], tolerance)) / is_run.sum()
    return np.asarray(np.nanmean(ranks, axis=1))


def mixture_of(data: StudyData, lineage: Lineage) -> Mixture | None:
    """None unless two rules have been run alone, with seeds to choose and seeds to judge."""
    (arms, is_complete), choosing = lineage.single_rules(), len(data.plan.seeds) // 2
    is_run = ~np.isnan(data.errors[:, [data.baseline, *arms]])
    halves = is_run[..., :choosing].any(axis=2) & is_run[..., choosing:].any(axis=2)
    if len(arms) < 2 or not len(rows := np.flatnonzero(np.all(halves, axis=1))):
        return None
    ranks = np.array(
        [mean_ranks(data.errors[r, arms, :choosing], data.tolerances[r]) for r in rows]
    )
    best = int(ranks.mean(axis=0).argmin())
    # Where the best rule overall is as good as any, it stays.
    places = np.where(ranks[:, best] == ranks.min(axis=1), best, ranks.argmin(axis=1))
    return Mixture(arms, is_complete, rows, choosing, arms[best], np.take(arms, places))
