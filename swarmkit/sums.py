"""Long sums for compiled code, which are fast there and yet the same in Python.

Each keeps eight running sums, which a processor adds at once, and joins them in a fixed order.
"""

import operator

import numpy as np

from swarmkit.typing import Floats

__all__ = ["dot", "squared_distance"]

LANES, DIFFERENT_LENGTHS = 8, "the arrays of a sum must have one length"


def _total(terms: list[float]) -> float:
    whole, total = len(terms) // LANES * LANES, 0.0
    if whole:
        sums = [0.0] * LANES
        for k in range(whole):
            sums[k % LANES] += terms[k]
        while half := len(sums) // 2:
            sums = list(map(operator.add, sums[:half], sums[half:]))
        total = sums[0]
    for term in terms[whole:]:
        total += term
    return np.float64(total)


def dot(a: Floats, b: Floats) -> float:
    """The sum of ``a * b``, for two 1-D arrays of floats.

    Examples
    --------
    >>> float(dot(np.arange(10.0), np.ones(10)))
    45.0
    """
    if len(a) != len(b):
        raise ValueError(DIFFERENT_LENGTHS)
    return _total((a * b).tolist())


def squared_distance(a: Floats, b: Floats, scale: Floats) -> float:
    """The sum of the squares of ``(a - b) * scale``, for three 1-D arrays of floats."""
    if not len(a) == len(b) == len(scale):
        raise ValueError(DIFFERENT_LENGTHS)
    gaps = (a - b) * scale
    return _total((gaps * gaps).tolist())
