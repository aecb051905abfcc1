"""Chooses evenly spread points of a front."""

import math

import numpy as np

from swarmkit._compiler.kernel import kernel
from swarmkit.numerics.dominance import scaled
from swarmkit.typing import Floats, Ints

#: How often the search for the spacing halves its interval.
_HALVINGS = 18


def unit_scale(objectives: Floats, reference: Floats) -> Floats:
    """The scale on which `reference` runs from 0 to 1. Halving first keeps its range finite."""
    return scaled(objectives / 2, reference / 2)


def evenly_spread(objectives: Floats, size: int) -> Ints:
    """The rows of at most `size` points, in the order of the first objective.

    Each objective's best point is among them, as far as there is room. The others are taken in
    that order if they are far enough from those taken, at the widest spacing that gives `size`.
    """
    order = np.lexsort(objectives.T[::-1])
    if len(order) <= size:
        return order
    points = unit_scale(objectives[order], objectives)
    extremes = np.unique(objectives[order].argmin(axis=0))[:size]
    chosen, low, high = extremes, 0.0, math.sqrt(points.shape[1])
    for _ in range(_HALVINGS):
        spacing = (low + high) / 2
        taken = _spaced(points, extremes, spacing, size + 1)
        low, high = (spacing, high) if len(taken) >= size else (low, spacing)
        if len(chosen) <= len(taken) <= size:
            chosen = taken
    return np.asarray(order[np.sort(_filled_up(points, chosen, size))])


def _filled_up(points: Floats, chosen: Ints, size: int) -> list[int]:
    """`chosen`, and then each time the point that is farthest from those before."""
    rows: list[int] = chosen.tolist()
    if len(rows) < size:
        squares = ((points - points[chosen[nearest_rows(points, points[chosen])]]) ** 2).sum(axis=1)
        squares[chosen] = -1.0
        while len(rows) < size:
            rows.append(int(squares.argmax()))
            squares = np.minimum(squares, ((points - points[rows[-1]]) ** 2).sum(axis=1))
            squares[rows[-1]] = -1.0
    return rows


@kernel
def _square(one: Floats, i: int, other: Floats, j: int) -> float:
    square = 0.0
    for m in range(one.shape[1]):
        gap = one[i, m] - other[j, m]
        square += gap * gap
    return square


@kernel
def _spaced(points: Floats, first: Ints, spacing: float, most: int) -> Ints:
    """The rows `first`, and each that is farther than `spacing` from those taken, up to `most`."""
    taken, count = np.empty(most, np.int64), len(first)
    for k in range(count):
        taken[k] = first[k]
    for row in range(len(points)):
        k = count - 1
        while k >= 0 and _square(points, row, points, taken[k]) > spacing * spacing:
            k -= 1
        if k < 0 and count < most:
            taken[count] = row
            count += 1
    return taken[:count]


@kernel
def nearest_rows(points: Floats, others: Floats) -> Ints:
    """For each point, the row of the nearest of the `others`."""
    nearest = np.zeros(len(points), np.int64)
    for i in range(len(points)):
        least = math.inf
        for j in range(len(others)):
            square = _square(points, i, others, j)
            if square < least:
                nearest[i], least = j, square
    return nearest
