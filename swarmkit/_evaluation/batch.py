"""The record of one evaluation: a batch of points, and all that is known of them."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol

import attrs
import numpy as np

from swarmkit.typing import Bools, Floats, Ints

#: With several objectives, they are the last so many columns of a batch's outputs.
MOST_OBJECTIVES = 5
_NO_VALUES: Floats = np.empty(0)


class Assessment(NamedTuple):
    """How a batch of points meets the constraints."""

    #: Per point and finite limit: the room left, tolerance included. It is negative if broken.
    slack: Floats
    #: Per point: the total by which the limits are broken, beyond the tolerance.
    violation: Floats
    #: Per point: the most by which one limit is broken, without the tolerance.
    maxcv: Floats
    #: Per point: whether it meets every constraint marked keep_feasible.
    allowed: Bools

    def take(self, rows: Any) -> "Assessment":
        """The assessment of some of the points."""
        return Assessment._make(field[rows] for field in self)


class FailureNote(NamedTuple):
    """Why an evaluation has no finite value."""

    reason: str
    #: The full story, if the objective did not return at all.
    traceback: str = ""


class Outcome(float):
    """One point's value, with what else its evaluation gave. To a user's map it is a float."""

    outputs: tuple[float, ...] = ()
    seconds = math.nan
    failure: FailureNote | None = None
    #: The bytes of the point, by which a map's results are matched in whatever order they come.
    point = b""


@attrs.define(eq=False, on_setattr=attrs.setters.NO_OP)
class Batch:
    """Points, with a row for each in every other array. The layers of an evaluator fill it in.

    A plain run sets only `values`. The rest keep their defaults.
    """

    #: The points as the swarm searches them.
    points: Floats
    #: The points as rows of the user's variables.
    decoded: Floats
    #: How many numbers the objective returns beside each value: `Outputs`, then objectives.
    n_outputs: int = 0
    #: The objective's values. Once the batch is counted, a failed evaluation has inf.
    values: Floats = _NO_VALUES
    #: Which points have no answer yet. If it is None, `values` has the answers of the first ones.
    is_waiting: Bools | None = None
    outputs: Floats | None = None
    seconds: Floats | None = None
    failures: Mapping[int, FailureNote] = MappingProxyType({})
    #: How the points meet the constraints that are known before the objective is called.
    screening: Assessment | None = None
    #: How they meet all constraints, those on the outputs too.
    assessment: Assessment | None = None

    @property
    def violations(self) -> Floats:
        """Each counted point's total violation, or inf if its evaluation failed."""
        if self.assessment is None:
            return np.where(self.values < math.inf, 0.0, math.inf)
        failed = (self.values == math.inf) & self.assessment.allowed
        return np.where(failed, math.inf, self.assessment.violation)

    @property
    def objectives(self) -> Floats:
        """With several objectives: a row of them for each point, filled up with NaN."""
        assert self.outputs is not None
        return self.outputs[:, -MOST_OBJECTIVES:]

    def waiting(self) -> Ints:
        """The rows that have no answer yet."""
        if self.is_waiting is None:
            return np.arange(len(self.values), len(self.points))
        return self.is_waiting.nonzero()[0]

    def answered(self) -> Ints:
        """The rows that have an answer, without those that the objective was spared."""
        is_waiting = self.is_waiting
        rows = np.arange(len(self.values)) if is_waiting is None else (~is_waiting).nonzero()[0]
        return rows if self.screening is None else rows[self.screening.allowed[rows]]

    def answers(self, rows: Any = slice(None)) -> Floats:
        """The values of some rows; with outputs, a row for each that begins with the value."""
        if self.outputs is None:
            return np.array(self.values[rows])
        return np.column_stack([self.values[rows], self.outputs[rows]])

    def enter(self, rows: Any, answers: Any) -> None:
        """Give some rows answers that are laid out as `answers` returns them."""
        is_waiting, table = self._make_room(), np.reshape(answers, (-1, 1 + self.n_outputs))
        self.values[rows] = table[:, 0]
        if self.outputs is not None:
            self.outputs[rows] = table[:, 1:]
        is_waiting[rows] = False

    def enter_new(self, rows: Ints, answers: Floats, seconds: float = math.nan) -> None:
        """The same for new evaluations, which took `seconds` each. Those not finite have failed."""
        self._make_room()
        values = answers.reshape(-1, 1 + self.n_outputs)[:, 0]
        for place in np.flatnonzero(~np.isfinite(values)).tolist():
            self._fail(int(rows[place]), FailureNote(f"Returned {values[place]}"))
        assert self.seconds is not None
        self.seconds[rows] = seconds
        self.enter(rows, answers)

    def enter_outcome(self, row: int, outcome: Outcome) -> None:
        """Give one row the outcome of its evaluation."""
        is_waiting = self._make_room()
        assert self.seconds is not None
        self.values[row], self.seconds[row] = outcome, outcome.seconds
        if self.outputs is not None and outcome.outputs:
            self.outputs[row] = outcome.outputs
        if outcome.failure is not None or not math.isfinite(outcome):
            self._fail(row, outcome.failure or FailureNote(f"Returned {float(outcome)}"))
        is_waiting[row] = False

    def outcome(self, row: int) -> Outcome:
        """What `enter_outcome` takes, for a row that has an answer."""
        outcome = Outcome(self.values[row])
        outcome.outputs = () if self.outputs is None else tuple(self.outputs[row].tolist())
        outcome.seconds = math.nan if self.seconds is None else float(self.seconds[row])
        outcome.failure = self.failures.get(row)
        return outcome

    def skip(self, rows: Any) -> None:
        """Spare the objective some rows. They have no value."""
        self.enter(rows, np.full(1 + self.n_outputs, math.nan))

    def take(self, rows: Ints) -> "Batch":
        """Some rows that have answers, as a new batch."""
        part = Batch(self.points[rows], self.decoded[rows], self.n_outputs)
        part.values = self.values[rows]
        part.outputs = None if self.outputs is None else self.outputs[rows]
        part.seconds = None if self.seconds is None else self.seconds[rows]
        if self.failures:
            places = enumerate(rows.tolist())
            part.failures = {k: self.failures[row] for k, row in places if row in self.failures}
        part.screening = None if self.screening is None else self.screening.take(rows)
        part.assessment = None if self.assessment is None else self.assessment.take(rows)
        return part

    def _make_room(self) -> Bools:
        if self.is_waiting is None:
            size = len(self.points)
            self.outputs = np.full((size, self.n_outputs), math.nan) if self.n_outputs else None
            self.seconds, self.failures = np.full(size, math.nan), {}
            # One statement, so that Ctrl-C cannot leave these values looking like answers.
            self.values, self.is_waiting = np.full(size, math.nan), np.ones(size, bool)
        return self.is_waiting

    def _fail(self, row: int, failure: FailureNote) -> None:
        assert isinstance(self.failures, dict)
        self.failures[row] = failure


class Layer(Protocol):
    """A part of an evaluator that adds what it knows to a batch, and passes it to the next."""

    def fill(self, batch: Batch) -> None:
        """Return once every point has its answer. After an exception, the batch has those found."""


class Stop(BaseException):
    """The run is over. Not an Exception, so that a local search's handlers let it pass.

    A layer that ends the run gives the reason, and whether the run has failed.
    """

    def __init__(self, reason: str | None = None, is_failure: bool = False) -> None:
        self.reason, self.is_failure = reason, is_failure
