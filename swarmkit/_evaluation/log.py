"""Evaluated points as rows of a table, and the table of all of them. Checkpoints store it.

A row holds the columns named here, then the searched point, the objective's outputs and the slacks.
"""

from typing import Any

import numpy as np

from swarmkit._evaluation.answers import AnswerForm
from swarmkit._evaluation.batch import Assessment, Batch
from swarmkit._evaluation.decoding import Box
from swarmkit.typing import Floats

_VALUE, _SECONDS, _VIOLATION, _MAXCV, _ALLOWED, _POINT = range(6)
#: The columns of `result.record` that are neither variables, values nor outputs.
RESERVED = ("seconds", "error", "maxcv")


def as_rows(batch: Batch) -> Floats:
    """The rows of a counted batch."""
    head = np.tile([0.0, np.nan, 0.0, 0.0, 1.0], (len(batch.points), 1))
    head[:, _VALUE], parts = batch.values, [head, batch.points]
    if batch.seconds is not None:
        head[:, _SECONDS] = batch.seconds
    if batch.outputs is not None:
        parts.append(batch.outputs)
    if batch.assessment is not None:
        head[:, _VIOLATION:] = np.transpose(batch.assessment[1:])
        parts.append(batch.assessment.slack)
    return np.hstack(parts)


def as_batch(rows: Floats, dim: int, n_outputs: int) -> Batch:
    """Undo `as_rows`."""
    rows = rows if len(rows) else np.empty((0, _POINT + dim + n_outputs))
    points, outputs, slack = np.split(rows[:, _POINT:], [dim, dim + n_outputs], axis=1)
    batch = Batch(points, points, n_outputs)
    batch.values, batch.seconds = rows[:, _VALUE].copy(), rows[:, _SECONDS]
    batch.outputs = outputs if n_outputs else None
    if slack.shape[1]:
        allowed = rows[:, _ALLOWED] > 0
        batch.assessment = Assessment(slack, rows[:, _VIOLATION], rows[:, _MAXCV], allowed)
    return batch


def joined(batches: list[Batch], count: int | None = None) -> Batch:
    """Counted batches as one, or its first `count` points."""
    rows = np.concatenate([as_rows(batch) for batch in batches])[:count]
    return as_batch(rows, batches[0].points.shape[1], batches[0].n_outputs)


class EvaluationLog:
    """A row for each evaluation from number `first` on, and the reason of each that failed."""

    def __init__(self, first: int = 0, rows: Any = (), errors: Any = ()) -> None:
        self._first, self._end = first, first + len(rows)
        self._table: Floats = np.array(rows, ndmin=2)
        self._errors: dict[int, str] = dict(errors)

    def add(self, number: int, batch: Batch) -> None:
        """Enter a batch that begins with evaluation `number`, but not the rows that it has."""
        if number + len(batch.points) <= self._end:  # A resumed run is catching up.
            return
        self._errors |= {number + row: failure.reason for row, failure in batch.failures.items()}
        size, new = self._end - self._first, as_rows(batch)[self._end - number :]
        if not size or size + len(new) > len(self._table):
            self._table = np.resize(self._table, (2 * (size + len(new)), new.shape[1]))
        self._table[size : size + len(new)] = new
        self._end += len(new)

    def rows(self, start: int, end: int) -> Floats:
        """The rows that it has of the evaluations from `start` up to `end`."""
        start, end = start - self._first, min(end, self._end) - self._first
        return self._table[max(start, 0) : max(end, 0)]

    def to_data(self, nfev: int) -> tuple[Any, ...]:
        """The arguments that make a log of the first `nfev` evaluations."""
        errors = {number: error for number, error in self._errors.items() if number < nfev}
        return self._first, self.rows(0, nfev), errors

    def record(self, box: Box, form: AnswerForm, has_maxcv: bool) -> dict[str, Any]:
        """The evaluations as columns, in the user's terms."""
        batch = as_batch(self.rows(0, self._end), box.dim, form.n_outputs)
        errors, maxcv = np.full(len(batch.points), "", object), np.zeros(len(batch.points))
        if batch.assessment is not None:
            errors[~batch.assessment.allowed] = "Not evaluated: infeasible"
            maxcv[:] = batch.assessment.maxcv
        for number, error in self._errors.items():
            errors[number - self._first] = error
        outputs = () if batch.outputs is None else batch.outputs.T[: form.n_limited].copy()
        return box.space.columns(box.decode(batch.points)) | {
            **form.value_columns(batch),
            **{f"output{k}": column for k, column in enumerate(outputs)},
            **({"maxcv": maxcv} if has_maxcv else {}),
            "seconds": np.array(batch.seconds),
            "error": errors,
        }
