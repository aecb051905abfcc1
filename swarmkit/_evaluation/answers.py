"""Checks of what an objective returns, or a user tells."""

from typing import Any, Literal

import numpy as np

from swarmkit._evaluation.batch import Batch
from swarmkit._evaluation.tables import in_order
from swarmkit._support.checks import real_array
from swarmkit.typing import Floats

#: The `vectorized` argument: one point at a time, one per column, or one per row.
Vectorized = bool | Literal["rows"]
_USE_PARETO = " For several objectives, use sk.pareto."


def checked_value(answer: Any) -> float:
    """`answer` as the value of one point."""
    if isinstance(answer, float):
        return answer
    value = real_array(answer)
    if value is not None and value.size == 1:
        return float(value.item())
    is_pair = isinstance(answer, tuple) and len(answer) == 2
    hint = " For a value with outputs, pass constraints=sk.Outputs(...)." if is_pair else ""
    if value is None:
        raise TypeError(f"The objective must return a real number; received {answer!r:.200}.{hint}")
    raise ValueError(
        f"The objective must return one number, shape (); received shape {value.shape}. If it "
        f"takes many points at once, pass vectorized=True or vectorized='rows'.{_USE_PARETO}{hint}"
    )


def _checked_values(answer: Any, count: int, source: str) -> Floats:
    values = real_array(in_order(answer, source))
    if values is None:
        raise TypeError(f"{source} {count} real numbers; received {answer!r:.200}.")
    if values.size != count or values.squeeze().ndim > 1:
        has_several = values.size > count and (count == 1 or count in values.shape)
        hint = " For several objectives, pass objectives=." if "tell()" in source else _USE_PARETO
        raise ValueError(
            f"{source} shape ({count},), one value per point; received shape {values.shape}."
            + (hint if has_several else "")
        )
    return values.reshape(count)


def has_failed(values: Any, count: int) -> bool:
    """Whether these are one number for each of `count` points, and none is finite."""
    array = real_array(values)
    return array is not None and array.size == count and not np.isfinite(array).any()


def checked_answers(
    answer: Any, count: int, n_outputs: int, source: str, vectorized: Vectorized = "rows"
) -> Floats:
    """A value for each of `count` points; with outputs, a row for each that begins with it.

    `source` opens the error message. Points that have all failed need no outputs.
    """
    if not n_outputs:
        return _checked_values(answer, count, source)
    is_pair = isinstance(answer, tuple | list) and len(answer) == 2
    if has_failed(answer, count):
        answer = answer, None
    elif not is_pair:
        raise TypeError(
            f"{source} a pair (value, outputs), since there is a constraint on Outputs; received "
            f"{answer!r:.200}."
        )
    given = real_array(in_order(answer[1], source) if vectorized == "rows" else answer[1])
    shape = (n_outputs, count) if vectorized is True else (count, n_outputs)
    is_flat = given is not None and given.ndim < 2 and given.size == count * n_outputs == max(shape)
    if given is not None and (given.shape == shape or is_flat):
        table = given.reshape(shape)
    elif has_failed(answer[0], count):
        table = np.full(shape, np.nan)
    else:
        received = f"{answer[1]!r:.200}" if given is None else f"shape {given.shape}"
        raise ValueError(
            f"{source} outputs of shape {shape if vectorized else (n_outputs,)}, one for each "
            f"limit of Outputs; received {received}."
        )
    values = _checked_values(answer[0], count, source)
    return np.column_stack([values, table.T if vectorized is True else table])


class AnswerForm:
    """What the objective returns for a point: a value, and `n_limited` numbers for `Outputs`."""

    def __init__(self, n_limited: int = 0) -> None:
        self.n_limited = n_limited
        #: The columns of a batch's outputs.
        self.n_outputs = n_limited
        #: What a record may call its columns of values.
        self.value_names: tuple[str, ...] = ("fun",)

    def rows(self, answer: Any, count: int, source: str, vectorized: Vectorized = "rows") -> Floats:
        """The answers for `count` points, as a batch takes them. `source` opens an error."""
        return checked_answers(answer, count, self.n_limited, source, vectorized)

    def check_outputs(self, outputs: tuple[float, ...]) -> None:
        """Check against the other points one that a worker has checked by itself."""

    def value_columns(self, batch: Batch) -> dict[str, Floats]:
        """A record's columns of values."""
        return {"fun": np.where(batch.values < np.inf, batch.values, np.nan)}
