"""The default survival."""

import math

import attrs
import numpy as np

from swarmkit.component import compiled
from swarmkit.numerics.dominance import scaled
from swarmkit.survival.base import Pool, Survival
from swarmkit.typing import Bools, Floats, Ints


@attrs.frozen(kw_only=True)
class ShiftedDistance(Survival):
    r"""Whole fronts are kept. The last one loses, one at a time, the point nearest to being beaten.

    .. math:: d(i)^2 = \min_{j \ne i} \sum_m \max(f_m(j) - f_m(i), 0)^2

    So :math:`d(i)` is small if some point :math:`j` is hardly worse in any objective. That holds
    both for a crowded point and for one that lags behind its neighbours. The objectives are scaled
    by their range among the fronts that are kept, so their units do not matter. The best point for
    each objective is dropped last.

    References
    ----------
    Li, Yang and Liu, "Shift-based density estimation for Pareto-based algorithms in many-objective
    optimization", IEEE Transactions on Evolutionary Computation 18(3), 2014.

    Examples
    --------
    >>> scheduler = attrs.evolve(sk.presets.pso(), survival=sk.survival.ShiftedDistance())
    """

    def select(self, pool: Pool) -> Ints:
        size = pool.swarm.size
        last = np.partition(pool.front, size - 1)[size - 1]
        whole, rows = np.flatnonzero(pool.front < last), np.flatnonzero(pool.front == last)
        objectives = scaled(pool.objectives[rows], pool.objectives[pool.front <= last])
        is_extreme = np.zeros(len(rows), bool)
        is_extreme[objectives.argmin(axis=0)] = True
        return np.concatenate([whole, rows[_thin(objectives, is_extreme, size - len(whole))]])


@compiled
def _thin(objectives: Floats, is_extreme: Bools, size: int) -> Bools:
    """Which `size` of the points are left. In a tie, the later point goes."""
    count = len(objectives)
    is_left, nearest, squares = (
        np.empty(count, np.bool_),
        np.empty(count, np.int64),
        np.empty(count),
    )
    for i in range(count):
        is_left[i], nearest[i] = True, -1
    dropped = -1
    for _ in range(count - size):
        worst = -1
        for i in range(count):
            if not is_left[i]:
                continue
            if nearest[i] == dropped:
                nearest[i], squares[i] = _nearest(objectives, is_left, i)
            is_tied = worst >= 0 and is_extreme[i] == is_extreme[worst]
            if worst < 0 or (squares[i] <= squares[worst] if is_tied else is_extreme[worst]):
                worst = i
        is_left[worst], dropped = False, worst
    return is_left


def _nearest(objectives: Floats, is_left: Bools, i: int) -> tuple[int, float]:
    """The point at the least shifted distance from `i`, and the square of that distance."""
    nearest, least = i, math.inf
    for j in range(len(objectives)):
        square = 0.0
        for m in range(objectives.shape[1]):
            worse = max(objectives[j, m] - objectives[i, m], 0.0)
            square += worse * worse
        if square < least and is_left[j] and j != i:
            nearest, least = j, square
    return nearest, least
