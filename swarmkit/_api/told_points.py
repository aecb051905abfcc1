"""Finds the points that a user tells among those of the batch that is out."""

import numpy as np

from swarmkit._evaluation.batch import Batch
from swarmkit._evaluation.space import Space
from swarmkit.typing import Bools, Floats, Ints

#: A point may have lost this share of each of its numbers, as on its way through a spreadsheet.
_LOST_DIGITS = 1e-12


def places_of(told: Floats, batch: Batch, space: Space) -> Ints:
    """The waiting row of `batch` that each told point stands for. No row is given twice."""
    from scipy.optimize import linear_sum_assignment

    waiting = batch.waiting()
    if np.array_equal(told, batch.decoded[waiting]):
        return waiting
    misses = np.array([_misses(point, batch.decoded) for point in told])
    is_match = np.zeros(misses.shape, bool)
    is_match[:, waiting] = misses[:, waiting] <= _LOST_DIGITS
    for k, point in enumerate(told):
        if (misses[k] == 0).any() and _has_all_digits(point):
            is_match[k] &= misses[k] == 0
    # Points of a local search may differ only in digits that were lost. The nearest ones pair up.
    rows, places = linear_sum_assignment(np.where(is_match, misses / _LOST_DIGITS, 2.0 * len(told)))
    is_found = np.zeros(len(told), bool)
    is_found[rows] = is_match[rows, places]
    if not is_found.all():
        _refuse(told, misses, is_found, space)
    # Equal points are told in the order in which they were asked.
    groups = np.unique(told, axis=0, return_inverse=True)[1].ravel()
    places[np.argsort(groups, kind="stable")] = places[np.lexsort((places, groups))]
    return np.asarray(places)


def _misses(point: Floats, rows: Floats) -> Floats:
    """How far a point is from each row, as the largest share of one of its numbers."""
    with np.errstate(all="ignore"):
        shares = np.where(rows == point, 0.0, np.abs((point - rows) / rows))
    return np.asarray(shares.max(axis=1))


def _has_all_digits(point: Floats) -> bool:
    return any(float(f"{number:.15g}") != number for number in point.tolist())


def _refuse(told: Floats, misses: Floats, is_found: Bools, space: Space) -> None:
    k = int(is_found.argmin())
    fault = "is not among those that ask() returns"
    if (misses[k] <= _LOST_DIGITS).any():
        fault = "has been told already"
    elif (misses[k] < 1e-3).any():
        fault += ", but is close to one: keep all its digits"
    point = space.point(told[k]) if space.names else told[k].tolist()
    raise ValueError(f"tell() was given the point {point!r:.300}, which {fault}. Nothing was told.")
