"""Checks of what a function with several objectives returns, or a user tells of it."""

from typing import Any

import numpy as np

from swarmkit._evaluation.answers import AnswerForm, Vectorized, checked_answers, has_failed
from swarmkit._evaluation.batch import MOST_OBJECTIVES, Batch
from swarmkit._evaluation.tables import in_order
from swarmkit._support.checks import real_array
from swarmkit.typing import Floats


class ObjectivesForm(AnswerForm):
    """An answer has several objectives in place of the value.

    Their number is learnt from the first point that has values. So a batch always has room for
    the most that there can be, as the last columns of its outputs, with NaN in those not in use.
    Its `values` are the first objective, or one that is not finite.
    """

    def __init__(self, n_limited: int, count: int | None = None) -> None:
        super().__init__(n_limited)
        self.n_outputs, self.count = n_limited + MOST_OBJECTIVES, count
        self.value_names = tuple(f"fun{m}" for m in range(MOST_OBJECTIVES))

    def rows(self, answer: Any, count: int, source: str, vectorized: Vectorized = "rows") -> Floats:
        rows = np.full((count, 1 + self.n_outputs), np.nan)
        if has_failed(answer, count):
            return rows
        if self.n_limited and not (isinstance(answer, tuple | list) and len(answer) == 2):
            raise TypeError(
                f"{source} a pair (objectives, outputs), since there is a constraint on Outputs; "
                f"received {answer!r:.200}."
            )
        table = self._table(answer[0] if self.n_limited else answer, count, source, vectorized)
        is_finite = np.isfinite(table)
        has_values = is_finite.all(axis=1)
        rows[:, 0] = table[np.arange(count), is_finite.argmin(axis=1)]
        if self.n_limited:
            limited = checked_answers(
                (rows[:, 0], answer[1]), count, self.n_limited, source, vectorized
            )
            rows[:, : 1 + self.n_limited] = limited
        if has_values.any():
            self._check_count(table.shape[1], source)
            first = 1 + self.n_limited
            rows[has_values, first : first + table.shape[1]] = table[has_values]
        return rows

    def expect(self, count: int) -> None:
        """Hold later answers to the number of objectives in a checkpoint, unless that is 0."""
        if count:
            self._check_count(count, "The checkpoint must have")

    def check_outputs(self, outputs: tuple[float, ...]) -> None:
        if count := int(np.isfinite(outputs[self.n_limited :]).sum()):
            self._check_count(count, "The objective must return")

    def value_columns(self, batch: Batch) -> dict[str, Floats]:
        return dict(
            zip(self.value_names[: self.count or 0], batch.objectives.T.copy(), strict=False)
        )

    def _table(self, given: Any, count: int, source: str, vectorized: Vectorized) -> Floats:
        """A row of objectives for each point."""
        if vectorized == "rows":
            given = _with_failures_as_rows(in_order(given, source))
        table = real_array(given)
        if table is None and not vectorized and isinstance(given, tuple | list):
            # Some of the numbers may come in arrays of one.
            parts = list(map(real_array, given))
            numbers = [part.item() for part in parts if part is not None and part.size == 1]
            table = np.array(numbers) if len(numbers) == len(parts) else None
        if table is None:
            raise TypeError(
                f"{source} a real number for each objective; received {given!r:.200}. For "
                "objectives with outputs, pass constraints=sk.Outputs(...)."
            )
        received = table.shape
        if table.ndim < 2 and count in (1, table.size):
            table = table.reshape(count, -1)
        elif vectorized is True:
            table = table.T
        elif not vectorized and table.squeeze().ndim < 2:
            table = table.reshape(1, -1)
        if table.ndim != 2 or len(table) != count or not table.size:
            m = self.count or "m"
            expected = {
                False: f"({m},), one number for each objective",
                True: f"({m}, {count}), a row for each objective",
                "rows": f"({count}, {m}), a column for each objective, as np.column_stack makes",
            }[vectorized]
            raise ValueError(f"{source} shape {expected}; received shape {received}.")
        return table

    def _check_count(self, count: int, source: str) -> None:
        if self.count is not None and count != self.count:
            raise ValueError(f"{source} {self.count} objectives for every point; received {count}.")
        if count == 1:
            pair = ", as the first of a pair with the outputs" if self.n_limited else ""
            raise ValueError(
                f"{source} two or more objectives for each point{pair}; received one. For a single "
                "objective, use sk.minimize."
            )
        if count > MOST_OBJECTIVES:
            raise ValueError(
                f"{source} at most {MOST_OBJECTIVES} objectives; received {count}. With more, "
                "hardly any point dominates another. Combine some, or make them constraints."
            )
        self.count = count


def _with_failures_as_rows(given: Any) -> Any:
    """In a list of points' objectives, a single NaN may stand for a point that has failed."""
    if not isinstance(given, list | tuple):
        return given
    is_failure = [np.isscalar(row) and has_failed(row, 1) for row in given]
    first = next((row for row, failed in zip(given, is_failure, strict=True) if not failed), None)
    if not hasattr(first, "__len__"):
        return given
    failure = np.full(len(first), np.nan)  # type: ignore[arg-type]
    return [failure if failed else row for row, failed in zip(given, is_failure, strict=True)]
