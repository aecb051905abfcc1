"""Evaluated points as rows of a table, and the table of all of them.

A row holds the columns named here, then the searched point, the objective's outputs and the slacks.
"""

from typing import Any

import numpy as np

from swarmkit._evaluation.box import Box
from swarmkit._evaluation.constraints import Assessment
from swarmkit.typing import Floats

VALUE, SECONDS, VIOLATION, MAXCV, ALLOWED, POINT = range(6)
#: The columns of `result.record` that are no variables.
RESERVED = ("fun", "seconds", "error", "maxcv")


def as_rows(points: Floats, values: Floats, outputs: Any, assessment: Assessment | None) -> Floats:
    """The rows of a batch, without their durations."""
    head = np.tile([0.0, np.nan, 0.0, 0.0, 1.0], (len(values), 1))
    head[:, VALUE] = values
    if assessment is None:
        return np.hstack([head, points])
    head[:, VIOLATION:] = np.transpose(assessment[1:])
    return np.hstack([head, points, outputs, assessment.slack])


def assessment_of(rows: Floats, dim: int, outputs: int) -> Assessment:
    """How the points of some rows meet the constraints."""
    slack = rows[:, POINT + dim + outputs :]
    return Assessment(slack, rows[:, VIOLATION], rows[:, MAXCV], rows[:, ALLOWED] > 0)


class Ledger:
    """A row for each evaluation from number `first` on, and the reason of each that failed."""

    def __init__(self, first: int = 0, rows: Any = (), errors: Any = ()) -> None:
        self.first, self.end = first, first + len(rows)
        self._table: Floats = np.array(rows, ndmin=2)
        self.errors: dict[int, str] = dict(errors)

    def add(self, number: int, rows: Floats, notes: list[tuple[float, str]]) -> None:
        """Enter a batch that begins with evaluation `number`, but not the rows that it has.

        `notes` has the duration and the error of each point that the objective was called at.
        """
        if number + len(rows) <= self.end:  # A resumed run is catching up.
            return
        for row, (seconds, error) in zip(np.flatnonzero(rows[:, ALLOWED]), notes, strict=False):
            rows[row, SECONDS] = seconds
            if error:
                self.errors[number + int(row)] = error
        size, new = self.end - self.first, rows[self.end - number :]
        if not size or size + len(new) > len(self._table):
            self._table = np.resize(self._table, (2 * (size + len(new)), rows.shape[1]))
        self._table[size : size + len(new)] = new
        self.end += len(new)

    def rows(self, start: int, end: int) -> Floats:
        """The rows that it has of the evaluations from `start` up to `end`."""
        return self._table[max(start - self.first, 0) : max(min(end, self.end) - self.first, 0)]

    def to_data(self) -> tuple[Any, ...]:
        """The arguments that make this ledger again."""
        return self.first, self.rows(0, self.end), self.errors

    def record(self, box: Box, nfev: int, outputs: int, constrained: bool) -> dict[str, Any]:
        """The first `nfev` evaluations, as columns in the user's terms."""
        dim, rows = int(box.free.sum()), self.rows(0, nfev)
        rows = rows if len(rows) else np.empty((0, POINT + dim + outputs))
        errors = np.where(rows[:, ALLOWED] > 0, "", "Not evaluated: infeasible").astype(object)
        for number, error in self.errors.items():
            if number < nfev:
                errors[number - self.first] = error
        columns = box.space.columns(box.decode(rows[:, POINT : POINT + dim])) | {
            "fun": np.where(rows[:, VALUE] < np.inf, rows[:, VALUE], np.nan),
            **{f"output{k}": rows[:, POINT + dim + k].copy() for k in range(outputs)},
            **({"maxcv": rows[:, MAXCV].copy()} if constrained else {}),
        }
        return columns | {"seconds": rows[:, SECONDS].copy(), "error": errors}
