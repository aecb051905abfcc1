"""The test by which a noisy run may say that it has reached its target.

With n fresh draws of mean m and standard deviation s, the point's true mean is taken to be at most

    m + hypot(t s / sqrt(n), (1 - a^(1/n)) jump).

t is Student's quantile for the risk a. The second term is for an outcome so rare that none of the
draws has shown it, as when outcomes are 0 or 1: with no such draw in n, its chance is at most
1 - a^(1/n). `jump` is how much worse that outcome may be.
"""

import math

import numpy as np

from swarmkit._engine.noise.tally import Tally, deviation, slack_deviations
from swarmkit._evaluation.batch import Batch

#: The chance of a false claim, over all the tests of one run.
_RISK = 0.05


def risk_of(attempt: int) -> float:
    """The risk that test number `attempt` may take. From 1 on, these add up to `_RISK`."""
    return _RISK / (attempt * (attempt + 1))


def jump_in(seen: Batch, mean: float, target: float) -> float:
    """How far above `mean` an outcome may lie, to judge by the run's evaluations.

    It is the widest range of one point's draws in the later half, or the way up to the lowest value
    that misses the target if that is more. It is infinite if all values are equal.
    """
    is_finite = seen.values < math.inf
    points, values = seen.points[is_finite], seen.values[is_finite]
    if not len(values) or values.min() == values.max():
        return math.inf
    misses, half = values[values > target], len(values) // 2
    groups = np.unique(points[half:], axis=0, return_inverse=True)[1].ravel()
    highest, lowest = np.full((2, groups.max() + 1), [[-math.inf], [math.inf]])
    np.maximum.at(highest, groups, values[half:])
    np.minimum.at(lowest, groups, values[half:])
    nearest_miss = misses.min() if len(misses) else target + np.ptp(values)
    return max(float((highest - lowest).max()), float(nearest_miss) - mean)


def is_shown(tally: Tally, target: float, jump: float, risk: float) -> bool:
    """Whether the draws of `tally` show that its point is feasible and meets the target."""
    from scipy.special import stdtrit

    if tally.draws < 2:
        return False
    t = stdtrit(tally.draws - 1, 1 - risk)
    violation, mean = tally.score(0.0, t * slack_deviations([tally]))
    seen = t * deviation([tally]) / math.sqrt(tally.draws)
    unseen = (1 - risk ** (1 / tally.draws)) * jump
    return violation == 0 and mean + math.hypot(seen, unseen) <= target
