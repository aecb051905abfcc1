"""Checks on what callers hand to a problem."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from swarmkit._support.checks import FLOAT, real_array
from swarmkit.typing import Floats


def one_of(value: object, allowed: Sequence[int], quantity: str) -> int:
    """Return `value` as a plain integer, provided that it is among `allowed`."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if whole and value in allowed:
        return allowed[allowed.index(value)]
    if isinstance(allowed, range):
        choices = f"from {allowed[0]} to {allowed[-1]}"
    else:
        choices = "among " + ", ".join(map(str, allowed))
    error = ValueError if whole else TypeError
    raise error(f"{quantity} must be an integer {choices}; received {value!r}.")


def as_reals(values: ArrayLike, source: str, quantity: str) -> Floats:
    """Convert to float64, refusing what NumPy would coerce silently: None, text, complex."""
    if type(values) is np.ndarray and values.dtype == FLOAT:
        return values
    if (array := real_array(values)) is None:
        raise TypeError(
            f"{source}: {quantity} must be real numbers in a rectangular array; received "
            f"{values!r:.200}."
        )
    return array


def as_rows(points: ArrayLike, dim: int, source: str) -> Floats:
    """Return one point per row, in the one memory layout that the kernels are compiled for."""
    array = as_reals(points, source, "points")
    rows = array[None] if array.ndim == 1 else array
    if rows.ndim != 2 or rows.shape[1] != dim:
        advice = ' Pass vectorized="rows" to minimize.' if array.shape[:-1] == (dim,) else ""
        raise ValueError(
            f"{source}: points must have shape (n, {dim}), one per row, or ({dim},); "
            f"received {array.shape}.{advice}"
        )
    return rows if rows.flags.carray else rows.copy()


def golden_offsets(count: int) -> Floats:
    """Numbers from 0.15 to 0.85 without a pattern, by which an optimum is moved inside its box."""
    return np.asarray(0.15 + 0.7 * ((0.6180339887 * np.arange(count) + 0.3) % 1))
