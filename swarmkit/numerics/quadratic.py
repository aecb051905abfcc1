"""A quadratic model of the objective, fitted to any number of points.

It is the least-squares fit with the smallest coefficients, found through the kernel
``1 + a.b + 0.3 (a.b)^2 + |a|^2 |b|^2``. So a few points give a plane or a round bowl, and more
give a full quadratic.
"""

from typing import NamedTuple

import numpy as np

from swarmkit.component import compiled
from swarmkit.sums import dot
from swarmkit.typing import Floats

#: The weight of the products of variables in the kernel.
_PRODUCTS = 0.3
#: How far the model may miss any point, as a share of its kernel.
_ROUNDING = 1e-10
#: How much more it may miss a distant point, as a factor on the distance^6.
_FAR = 1e-6
#: How many of the last points are left out in turn, to see how well the others foretell them.
_LEFT_OUT = 12
#: The points that a model takes for each coefficient, and in all.
_PER_COEFFICIENT, _MOST_POINTS = 1.6, 150


class Quadratic(NamedTuple):
    """The function ``g z + z H z / 2``, which is the objective up to a shift and a factor."""

    gradient: Floats
    hessian: Floats
    #: Kendall's rank correlation between the last points' values and their predictions.
    agreement: float

    def at(self, points: Floats) -> Floats:
        """Its value at each row."""
        return np.asarray(((self.gradient + 0.5 * points @ self.hessian) * points).sum(axis=1))

    def step_from(self, point: Floats, radius: float) -> Floats:
        """The step to its minimum, or downhill if it has none, no longer than `radius`."""
        curvatures, axes = np.linalg.eigh(self.hessian)
        slopes = (self.gradient + self.hessian @ point) @ axes
        step = -slopes / np.maximum(np.abs(curvatures), np.abs(slopes) / radius + 1e-300)
        return np.asarray(axes @ step * (radius / max(np.sqrt(step @ step), radius)))


def enough_points(dim: int) -> int:
    """How many points a model of so many variables should take, if there are as many."""
    return min(int(_PER_COEFFICIENT * (dim + 1) * (dim + 2) / 2) + 4, _MOST_POINTS)


def flat(dim: int) -> Quadratic:
    """The model that knows nothing."""
    return Quadratic(np.zeros(dim), np.zeros((dim, dim)), -1.0)


def fit(points: Floats, values: Floats) -> Quadratic:
    """The model of some points, closest near the origin. It is flat if they tell nothing."""
    count, dim = points.shape
    if count < 3:
        return flat(dim)
    with np.errstate(all="ignore"):
        squares = (points * points).sum(axis=1)
        unit = np.sort(squares)[count // 2]
        heights = values - values.min()
        heights /= heights.max()
        scaled, squares = points / np.sqrt(unit), squares / unit
        weights, factor = heights.copy(), np.empty((count, count))
        if not _solve(factor, weights, scaled, squares):
            return flat(dim)
        hessian = 2 * _PRODUCTS * (scaled.T * weights) @ scaled
        hessian.flat[:: dim + 1] += 2 * (weights @ squares)
        gradient, hessian = weights @ scaled / np.sqrt(unit), hessian / unit
    if not np.isfinite(hessian).all():
        return flat(dim)
    room = np.empty((2, min(count, _LEFT_OUT)))
    return Quadratic(gradient, hessian, _agreement(factor, weights, heights, room))


@compiled(checked=False)
def _solve(factor: Floats, weights: Floats, points: Floats, squares: Floats) -> bool:
    """Fill `factor` with the kernel matrix's Cholesky factor, and divide `weights` by the matrix.

    Return False if the matrix is singular.
    """
    count = len(points)
    for i in range(count):
        for j in range(i + 1):
            product = dot(points[i], points[j])
            entry = 1.0 + product + _PRODUCTS * product * product + squares[i] * squares[j]
            if i == j:
                entry += _ROUNDING * entry + _FAR * squares[i] * squares[i] * squares[i]
            entry -= dot(factor[i, :j], factor[j, :j])
            if i == j and not entry > 0.0:
                return False
            factor[i, j] = np.sqrt(entry) if i == j else entry / factor[j, j]
        weights[i] = (weights[i] - dot(factor[i, :i], weights[:i])) / factor[i, i]
    for i in range(count - 1, -1, -1):
        weights[i] /= factor[i, i]
        for k in range(i):
            weights[k] -= factor[i, k] * weights[i]
    return True


@compiled(checked=False)
def _agreement(factor: Floats, weights: Floats, heights: Floats, room: Floats) -> float:
    """Kendall's tau for the last points, each predicted by a model of all the others.

    That model misses point i by its weight, divided by entry (i, i) of the inverse matrix.
    """
    column, predicted = room[0], room[1]
    count = len(column)
    first, total = len(heights) - count, 0.0
    for i in range(count):
        precision = 0.0
        for j in range(i, count):
            entry = 1.0 if i == j else 0.0
            for k in range(i, j):
                entry -= factor[first + j, first + k] * column[k]
            column[j] = entry / factor[first + j, first + j]
            precision += column[j] * column[j]
        predicted[i] = heights[first + i] - weights[first + i] / precision
        for j in range(i):
            product = (predicted[i] - predicted[j]) * (heights[first + i] - heights[first + j])
            total += 1.0 if product > 0.0 else -1.0 if product < 0.0 else 0.0
    return total / (count * (count - 1) / 2)
