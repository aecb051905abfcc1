"""The data in tables, collections and partial functions, whatever its layout in memory."""

import functools
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np


def _is(value: object, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def content(value: Any) -> tuple[str, list[Any]] | None:
    """The kind of a table and the parts that make it up, or None for any other value."""
    if _is(value, "pandas", "DataFrame"):
        columns = [column.to_numpy() for _, column in value.items()]
        return "data frame", [value.index, value.columns, columns]
    if _is(value, "pandas", "Series"):
        return "series", [value.index, value.name, value.to_numpy()]
    if _is(value, "pandas", "Index"):
        return "index", [list(value.names), value.to_numpy()]
    is_matrix = _is(value, "scipy.sparse", "spmatrix")
    if is_matrix or _is(value, "scipy.sparse", "sparray"):
        entries = value.tocoo(copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        places = np.array(entries.coords, np.int64)
        order = np.lexsort(places)
        parts = [value.shape, places[:, order], entries.data[order]]
        return "sparse matrix" if is_matrix else "sparse array", parts
    return None


def plain_data(value: Any) -> Any:
    """The numbers, strings and arrays in a nest of collections; anything else becomes None."""
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    return value if isinstance(value, int | float | str | np.ndarray | np.generic) else None


def bound_arguments(function: object) -> list[Any] | None:
    """The arguments that a partial function holds."""
    return [function.args, function.keywords] if isinstance(function, functools.partial) else None
