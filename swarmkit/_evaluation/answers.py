"""Checks of what an objective returns, or a user tells."""

import re
from typing import Any

import numpy as np

from swarmkit._support.checks import real_array
from swarmkit.typing import Floats


def _natural(label: Any) -> Any:
    """A sort key under which "job2" comes before "job10"."""
    if not isinstance(label, str):
        return label
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", label))]


def labels_of(table: Any) -> list[Any] | None:
    """The index of a pandas Series or DataFrame, and None for anything else."""
    return table.index.tolist() if hasattr(table, "iloc") else None


def in_order(given: Any, source: str, wanted: list[Any] | None = None) -> Any:
    """`given`, with the rows of a pandas object put in the order of the labels `wanted`.

    By default the labels are the numbers of the points. Other labels must be in order already.
    """
    labels = labels_of(given)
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


def checked_values(answer: Any, count: int, source: str) -> Floats:
    """`answer` as one value for each of `count` points. `source` opens the error message."""
    values = real_array(in_order(answer, source))
    if values is None:
        raise TypeError(f"{source} {count} real numbers; received {answer!r:.200}.")
    if values.size != count or max(values.shape, default=1) != count:
        raise ValueError(
            f"{source} shape ({count},), one value per point; received shape {values.shape}."
        )
    return values.reshape(count)


def checked_value(answer: Any) -> float:
    """`answer` as the value of one point."""
    if isinstance(answer, float):
        return answer
    is_pair = isinstance(answer, tuple) and len(answer) == 2
    hint = " For a value with outputs to constrain, pass constraints=sk.Outputs(...)." * is_pair
    value = real_array(answer)
    if value is None:
        raise TypeError(f"The objective must return a real number; received {answer!r:.200}.{hint}")
    if value.size != 1:
        raise ValueError(
            f"The objective must return one number, shape (); received shape {value.shape}. If it "
            f"takes many points at once, pass vectorized=True or vectorized='rows'.{hint}"
        )
    return float(value.item())


def checked_rows(
    answer: Any, count: int, outputs: int, source: str, layout: Any = "rows"
) -> Floats:
    """A pair of values and outputs as a row for each of `count` points, with the value first."""
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise TypeError(
            f"{source} a pair (value, outputs), since there is a constraint on Outputs; received "
            f"{answer!r:.200}."
        )
    given = real_array(in_order(answer[1], source) if layout == "rows" else answer[1])
    shape = (outputs, count) if layout is True else (count, outputs)
    is_flat = given is not None and given.ndim < 2 and given.size == count * outputs == max(shape)
    if given is None or not (given.shape == shape or is_flat):
        received = f"{answer[1]!r:.200}" if given is None else f"shape {given.shape}"
        raise ValueError(
            f"{source} outputs of shape {shape if layout else (outputs,)}, one for each limit of "
            f"Outputs; received {received}."
        )
    table = given.reshape(shape)
    return np.column_stack(
        [checked_values(answer[0], count, source), table.T if layout is True else table]
    )
