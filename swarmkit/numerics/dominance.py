"""Dominance and crowding among points that have several objectives, one point per row."""

import math

import numpy as np

from swarmkit.component import compiled
from swarmkit.typing import Floats, Ints


def front_numbers(objectives: Floats) -> Ints:
    """0 for a point that none dominates; for another, one more than its dominators' highest."""
    order = np.lexsort(objectives.T[::-1])
    numbers = np.empty(len(order), np.int64)
    numbers[order] = _front_numbers(objectives.take(order, 0))
    return numbers


@compiled
def _front_numbers(objectives: Floats) -> Ints:
    """The rows are in dictionary order, so only an earlier one can dominate."""
    numbers = np.zeros(len(objectives), np.int64)
    for j in range(len(objectives)):
        number = 0
        for i in range(j):
            is_no_worse, is_better = True, False
            for m in range(objectives.shape[1]):
                is_no_worse &= objectives[i, m] <= objectives[j, m]
                is_better |= objectives[i, m] < objectives[j, m]
            number = max(number, numbers[i] + 1 if is_no_worse and is_better else 0)
        numbers[j] = number
    return numbers


def crowding_distances(objectives: Floats, fronts: Ints | None = None) -> Floats:
    """For each point, the gaps between its two neighbours in its front, summed over the objectives.

    A gap is a share of the front's range. The ends of a range, and fronts of two, get infinity.
    """
    fronts = np.zeros(len(objectives), np.int64) if fronts is None else fronts
    distances = np.zeros(len(objectives))
    for column in objectives.T:
        order = np.lexsort((column, fronts))
        distances[order] += _gaps(column[order], fronts[order])
    return distances


@compiled
def _gaps(values: Floats, fronts: Ints) -> Floats:
    """The points are sorted by front, and then by value."""
    gaps, first = np.zeros(len(values)), 0
    for last in range(len(values)):
        if last + 1 < len(values) and fronts[last + 1] == fronts[last]:
            continue
        span = values[last] - values[first]
        if span > 0.0 or last - first < 2:
            gaps[first] = gaps[last] = math.inf
            for k in range(first + 1, last):
                gaps[k] = (values[k + 1] - values[k - 1]) / span
        first = last + 1
    return gaps


def by_front_and_crowding(objectives: Floats, fronts: Ints) -> Floats:
    """One number per point: its front, plus up to a half for being crowded."""
    return np.asarray(fronts + 0.5 / (1.0 + crowding_distances(objectives, fronts)))


def scaled(objectives: Floats, reference: Floats) -> Floats:
    """`objectives` on the scale on which each column of `reference` runs from 0 to 1.

    A column that is constant there takes its range from `objectives`.
    """
    low = reference.min(axis=0)
    span = reference.max(axis=0) - low
    if not span.all():
        span = np.where(span > 0, span, np.ptp(objectives, axis=0))
        span[span == 0] = 1.0
    with np.errstate(over="ignore"):
        return np.asarray(np.minimum((objectives - low) / span, 1e100))
