"""Reads the user's points from any form of table, and pairs values with them."""

import math
import re
from collections.abc import Callable, Mapping, Sized
from numbers import Real
from typing import Any

import numpy as np

from swarmkit._evaluation.space import Space, label_of
from swarmkit._identity.describe import digest
from swarmkit._support.checks import real_array, unmasked
from swarmkit.typing import Floats


def is_empty(table: Any) -> bool:
    """Whether a table, or each of a pair of them, has no rows."""
    if isinstance(table, tuple) and table:
        return all(map(is_empty, table))
    has_rows = isinstance(table, Sized) and getattr(table, "ndim", 1) > 0
    return has_rows and not isinstance(table, Mapping) and not len(table)


def read_points(space: Space, given: Any, argument: str) -> Floats:
    """The rows for one of the user's points, or several. `argument` names them in an error."""
    dim, keys = len(space.pairs), _keys(given)
    if is_empty(given):
        return np.empty((0, dim))
    if isinstance(given, list | tuple) and all(hasattr(point, "keys") for point in given):
        return np.concatenate([read_points(space, point, argument) for point in given])
    if space.names:
        return _read_named(space, given, keys, argument)
    if set(keys) == set(range(dim)):
        given = np.transpose(_columns(given, range(dim), argument))
    elif set(space.column_names) <= set(keys):
        given = np.transpose(_columns(given, space.column_names, argument))
    points = real_array(given)
    if points is None or points.ndim > 2 or np.atleast_2d(points).shape[1] != dim:
        received = f"{given!r:.200}" if points is None else f"shape {points.shape}"
        raise ValueError(f"{argument} must have shape ({dim},) or (n, {dim}); received {received}.")
    return np.atleast_2d(points)


def _keys(table: Any) -> list[Any]:
    """The names in a data frame, a dict, a pandas Series or a structured array."""
    if hasattr(table, "columns"):
        return list(table.columns)
    if hasattr(table, "keys"):
        return list(table.keys())
    return list(getattr(getattr(table, "dtype", None), "names", None) or ())


def _columns(table: Any, keys: Any, argument: str) -> list[Any]:
    """Some columns of a table. Those that have an index follow that of the first."""
    wanted, source = row_labels(table), f"The columns of {argument} must be"
    return [in_order(table[key], source, wanted) for key in keys]


def _read_named(space: Space, given: Any, keys: list[Any], argument: str) -> Floats:
    if not keys and not isinstance(given, Mapping):
        raise TypeError(
            f"The variables have names, so {argument} must be a dict, a list of dicts or a data "
            f"frame; received {given!r:.200}."
        )
    missing = [name for name in space.names if name not in keys]
    if missing:
        raise ValueError(f"{argument} has no value for {missing[0]!r}; it has {keys}.")
    columns = _columns(given, space.names, argument)
    if not all(_is_column(space, i, column) for i, column in enumerate(columns)):
        columns = [[value] for value in columns]
    if len(lengths := {len(column) for column in columns}) > 1:
        raise ValueError(f"The columns of {argument} differ in length: {sorted(lengths)}.")
    numbers = [[_number(space, i, v, argument) for v in column] for i, column in enumerate(columns)]
    return np.array(numbers, float).T.copy()


def _is_column(space: Space, index: int, given: Any) -> bool:
    """Whether `given` has several values of a variable, and is not itself one of its choices."""
    is_sequence = isinstance(given, list | tuple) or len(getattr(given, "shape", ())) == 1
    sequences = [choice for choice in space.choices.get(index, ()) if type(choice) is type(given)]
    return is_sequence and (not sequences or _place(given, tuple(sequences)) is None)


def _number(space: Space, index: int, value: Any, argument: str) -> float:
    choices = space.choices.get(index)
    number = value if choices is None else _place(value, choices)
    if not isinstance(number, Real):
        expected = "a number" if choices is None else f"one of {list(choices)!r:.200}"
        raise ValueError(
            f"{space.names[index]!r} in {argument} must be {expected}; received {value!r:.200}."
        )
    return float(number)


def _place(value: Any, choices: tuple[Any, ...]) -> int | None:
    """Where a value is among the choices, also if a table or a file has changed its type."""
    value = value.item() if isinstance(value, np.generic) else value
    is_missing = isinstance(plain := unmasked(value), float) and math.isnan(plain)
    tests: list[Callable[[Any], Any]] = [
        lambda choice: choice is value,
        lambda choice: repr(choice) == repr(value),
        lambda choice: isinstance(choice, Real) and isinstance(value, Real) and choice == value,
        lambda choice: label_of(choice) == label_of(value) and digest(choice) == digest(value),
        lambda choice: str(choice) == str(value) or (choice is None and is_missing),
    ]
    for test in tests:
        if len(found := [i for i, choice in enumerate(choices) if test(choice)]) == 1:
            return found[0]
    return None


def _index_of(table: Any) -> list[Any] | None:
    """The index of a pandas Series or DataFrame, and None for anything else."""
    return table.index.tolist() if hasattr(table, "iloc") else None


def row_labels(points: Any) -> list[Any] | None:
    """The index of points that are a data frame, or a dict of pandas Series."""
    if isinstance(points, Mapping):
        return next((_index_of(col) for col in points.values() if hasattr(col, "iloc")), None)
    return _index_of(points) if hasattr(points, "columns") else None


def _natural(label: Any) -> Any:
    """A sort key under which "job2" comes before "job10"."""
    if not isinstance(label, str):
        return label
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", label))]


def in_order(given: Any, source: str, wanted: list[Any] | None = None) -> Any:
    """`given`, with the rows of a pandas object put in the order of the labels `wanted`.

    By default the labels are the numbers of the points. Other labels must be in order already.
    """
    labels = _index_of(given)
    if labels is None or labels == wanted:
        return given
    numbers = range(len(labels)) if wanted is None else wanted
    if len(set(labels)) == len(labels) == len(numbers) and set(labels) == set(numbers):
        return given.loc[list(numbers)]
    try:
        is_sorted = wanted is None and labels == sorted(labels, key=_natural)
    except TypeError:
        is_sorted = False
    if not is_sorted:
        raise ValueError(
            f"{source} values that can be matched with their points; received a pandas object "
            f"whose index is {labels!r:.100}. Index it as the points are, or pass .to_numpy() if "
            "its order is right."
        )
    return given


def paired(values: Any, points: Any, source: str) -> Any:
    """Values that the user gives beside `points`, in the order of those points.

    Points without an index may have been shuffled with the values or not, so that is refused.
    """
    if _index_of(values) is None:
        return values
    wanted = row_labels(points)
    ordered = in_order(values, source, wanted).reset_index(drop=True)
    if wanted is None and not ordered.equals(values.reset_index(drop=True)):
        raise ValueError(
            f"{source} values that can be matched with their points; received values with a "
            "shuffled index, and points without one. Pass the points as a data frame with that "
            "index, or the values as .to_numpy() if they are in the order of the points."
        )
    return ordered
