"""One race: candidates run instance after instance, and the clearly worse ones drop out."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from swarmkit.study._tuning.candidate_runner import CandidateRunner, Instance
from swarmkit.typing import Bools, Floats

#: The instances before the first test.
FIRST_TEST = 5
_ALPHA = 0.05
#: Several instances are run at once where one has fewer runs than this, to keep workers busy.
_LEAST_BATCH = 16


def significantly_worse(ranks: Floats) -> Bools:
    """Which columns lose to the best one, by Friedman's test and then Conover's comparisons.

    Each row has the ranks in one instance, from 1, with ties sharing their average.
    """
    instances, count = ranks.shape
    sums = ranks.sum(axis=0)
    total = np.sum((ranks - (count + 1) / 2) ** 2)
    between = np.sum((sums - sums.mean()) ** 2) / instances
    if (
        not total
        or scipy.stats.chi2.sf(instances * (count - 1) * between / total, count - 1) >= _ALPHA
    ):
        return np.zeros(count, bool)
    freedom = (instances - 1) * (count - 1)
    deviation = math.sqrt(2 * instances * max(total - between, 0.0) / freedom)
    worse: Bools = sums - sums.min() > scipy.stats.t.ppf(1 - _ALPHA / 2, freedom) * deviation
    return worse


class Placing(NamedTuple):
    """How a candidate did: its place among those entered, and the instances that it ran."""

    entry: int
    instances: int


def race(
    runner: CandidateRunner,
    count: int,
    instances: Iterator[Instance],
    runs: int,
    keep: int,
    first_test: int,
) -> list[Placing]:
    """Race the `count` entered candidates until `keep` are left or `runs` are spent.

    Return them all, best first. Of two that are level, the one entered first leads. One whose run
    fails is out at once, and is not returned.
    """
    alive, ranks = np.arange(count), np.empty((0, count))
    dropped: list[Placing] = []
    while len(alive) > keep and runs >= len(alive):
        wanted = max(first_test - len(ranks), math.ceil(_LEAST_BATCH / len(alive)))
        batch = list(itertools.islice(instances, min(wanted, runs // len(alive))))
        new, failed = runner.places(alive.tolist(), batch)
        runs -= new.size
        alive = alive[~failed]
        ranks = scipy.stats.rankdata(np.vstack([ranks, new])[:, ~failed], axis=1)
        if len(alive) > 1 and len(ranks) >= first_test:
            order = np.argsort(ranks.sum(axis=0), kind="stable")
            worse = significantly_worse(ranks)
            dropped[:0] = [Placing(int(alive[i]), len(ranks)) for i in order if worse[i]]
            alive, ranks = alive[~worse], scipy.stats.rankdata(ranks[:, ~worse], axis=1)
    order = np.argsort(ranks.sum(axis=0), kind="stable")
    return [Placing(int(alive[i]), len(ranks)) for i in order] + dropped
