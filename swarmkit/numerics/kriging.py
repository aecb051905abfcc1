"""A Gaussian process through some points, with a Matérn 5/2 kernel.

Points are in shares of the box's width. Two different categories are always equally far apart.
"""

import math
from typing import NamedTuple

import numpy as np

from swarmkit.typing import Bools, Floats

#: The distance between two categories.
_APART = 0.5
#: The likeliest length scale before any data, as a share of the box's diagonal.
_LENGTH = 0.25
#: The likeliest variance of what the model does not explain, as a share of the whole.
_NUGGET = 0.01


class Model(NamedTuple):
    """A fitted process. Its `settings` are the logarithms of factors on the likeliest ones.

    There is one for each variable's length scale, and a last one for the nugget's square root.
    """

    #: Minus the log of the settings' posterior density, up to a constant.
    misfit: float
    settings: Floats
    points: Floats
    categorical: Bools
    #: The Cholesky factor of the kernel matrix, and the heights divided by it.
    factor: Floats
    whitened: Floats

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the height at each row."""
        kernel = _kernel(self.points, points, self.settings, self.categorical)
        # Not a matrix product, whose threads would cost far more than the work on a busy machine.
        cross = np.einsum("ij,jk->ik", np.linalg.inv(self.factor), kernel)
        unexplained = np.maximum(1 - (cross * cross).sum(axis=0), 0.0)
        return self.whitened @ cross, np.sqrt(_variance(self.whitened) * unexplained)


def fit(points: Floats, heights: Floats, categorical: Bools, settings: Floats) -> Model:
    """The process with these settings. `heights` have a mean of 0, and a variance of 1 or 0."""
    count = len(points)
    # With the heights as a further row, the factor's last row is what they are when divided by it.
    matrix = np.zeros((count + 1, count + 1))
    matrix[:count, :count] = _kernel(points, points, settings, categorical)
    matrix.flat[:: count + 2] += _NUGGET * math.exp(2 * settings[-1]) + 1e-8
    matrix[count] = matrix[:, count] = np.append(heights, 1e100)
    whole = np.asarray(np.linalg.cholesky(matrix), float)
    factor, whitened = whole[:count, :count], whole[count, :count]
    misfit = count / 2 * math.log(_variance(whitened)) + np.log(factor.diagonal()).sum()
    prior = settings @ settings / 2
    return Model(float(misfit + prior), settings, points, categorical, factor, whitened)


def _variance(whitened: Floats) -> float:
    """The likeliest variance of the process. It is above 0 even on a plateau."""
    return float(whitened @ whitened) / len(whitened) + 1e-3


def _kernel(rows: Floats, columns: Floats, settings: Floats, categorical: Bools) -> Floats:
    lengths = _LENGTH * math.sqrt(len(categorical)) * np.exp(settings[:-1])
    a, b = (rows / lengths)[:, ~categorical], (columns / lengths)[:, ~categorical]
    squares = np.maximum((a * a).sum(axis=1, keepdims=True) + (b * b).sum(axis=1) - 2 * a @ b.T, 0)
    for d in np.flatnonzero(categorical).tolist():
        squares += (rows[:, d, np.newaxis] != columns[:, d]) * (_APART / lengths[d]) ** 2
    r = np.sqrt(5 * squares)
    return np.asarray((1 + r + r * r / 3) * np.exp(-r))
