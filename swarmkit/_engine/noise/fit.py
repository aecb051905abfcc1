"""Guesses at a noisy objective's minimum, from fits to many evaluations."""

import math
from collections.abc import Iterator

import numpy as np

from swarmkit.numerics.quadratic import Quadratic
from swarmkit.typing import Floats, Ints

_MOST_POINTS = 10_000
#: The shares of the evaluations, the latest ones, that each guess takes.
_SHARES = 1.0, 0.5, 0.25, 0.1
#: The fewest points for each coefficient of a fit.
_PER_COEFFICIENT = 3
_MOST_COEFFICIENTS = 400


def pooled_points(points: Floats, values: Floats, ceiling: float) -> Iterator[tuple[Floats, int]]:
    """Guesses at the minimum, each with the number of evaluations behind it.

    They are the minima of quadratics fitted to the latest evaluations, and the centres of these.
    Values above `ceiling` are left out, but never the lowest fifth.
    """
    for share in _SHARES:
        if (count := int(share * min(len(values), _MOST_POINTS))) < 4:
            return
        x, y = points[-count:], values[-count:]
        is_near = y <= max(ceiling, np.quantile(y, 0.2))
        x, y = x[is_near], y[is_near]
        if (minimum := fitted_minimum(x, y)) is not None:
            yield minimum, len(y)
        if share <= 0.25:
            yield x.mean(axis=0), len(y)


def local_means(points: Floats, values: Floats, places: Floats) -> Floats:
    """The mean value of the points nearest to each place."""
    count = math.isqrt(len(values))
    nearest = [np.linalg.norm(points - place, axis=1).argsort()[:count] for place in places]
    return np.asarray(values[np.array(nearest)].mean(axis=1))


def inwards(points: Floats, values: Floats) -> Ints:
    """Order points as a search would have come by them: closing in on the best region."""
    lowest = points[values.argsort()[: math.isqrt(len(values))]]
    centre = lowest[local_means(points, values, lowest).argmin()]
    return np.argsort(np.linalg.norm(points - centre, axis=1))[::-1]


def fitted_minimum(points: Floats, values: Floats) -> Floats | None:
    """The minimum of a least-squares quadratic within the points' cloud, if they are enough.

    If they are too few for all products of two variables, it has only their squares.
    """
    (count, dim), centre = points.shape, points.mean(axis=0)
    affordable = min(count / _PER_COEFFICIENT, _MOST_COEFFICIENTS)
    if has_products := (dim + 1) * (dim + 2) / 2 <= affordable:
        _, lengths, axes = np.linalg.svd(points - centre, full_matrices=False)
    elif 2 * dim + 1 <= affordable:
        lengths, axes = np.linalg.norm(points - centre, axis=0), np.eye(dim)
    else:
        return None
    spanned = lengths > 1e-12 * lengths.max()
    lengths, axes, dim = lengths[spanned] / np.sqrt(count), axes[spanned], int(spanned.sum())
    if not dim or not np.isfinite(np.ptp(values)):
        return None
    z = (points - centre) @ axes.T / lengths
    rows, columns = np.triu_indices(dim) if has_products else np.diag_indices(dim)
    features = np.column_stack([np.ones(count), z, z[:, rows] * z[:, columns]])
    fitted = np.linalg.lstsq(features, values - values.min(), rcond=None)[0]
    half = np.zeros((dim, dim))
    half[rows, columns] = fitted[1 + dim :]
    model = Quadratic(fitted[1 : 1 + dim], half + half.T, 1.0)
    return np.asarray(centre + (model.step_from(np.zeros(dim), np.sqrt(dim)) * lengths) @ axes)
