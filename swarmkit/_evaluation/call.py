"""The innermost layer, which calls the objective: on many points at once, or on each by itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from swarmkit._evaluation.answers import AnswerForm, Vectorized, checked_value
from swarmkit._evaluation.batch import Batch, Outcome, Stop
from swarmkit._evaluation.limits import Clock
from swarmkit._evaluation.outcomes import TimedCall, failure, outcome_of
from swarmkit._evaluation.workers import Mapper
from swarmkit._support.checks import FLOAT
from swarmkit.typing import Ints


class Call(ABC):
    """Gets the answers for the points of a batch that no other layer has answered."""

    def __init__(self, is_plain: bool = False) -> None:
        #: Whether nothing but the values is wanted, which has a faster way.
        self._is_plain = is_plain
        self._listeners: list[Callable[[], None]] = []

    @property
    def is_plain(self) -> bool:
        """Whether all that it does is to get values."""
        return self._is_plain

    def listen(self, listener: Callable[[], None]) -> None:
        """Have `listener` called whenever answers have come, and about once a second on workers."""
        self._listeners.append(listener)
        self._is_plain = False

    def notify(self) -> None:
        """Call the listeners."""
        for listener in self._listeners:
            listener()

    def fill(self, batch: Batch) -> None:
        if len(rows := batch.waiting()):
            self.answer(batch, rows)

    @abstractmethod
    def answer(self, batch: Batch, rows: Ints) -> None:
        """Evaluate some rows of a batch, and enter each answer as soon as it is known."""

    def close(self) -> None:  # noqa: B027
        """End the processes that it has started."""


class CallTogether(Call):
    """Calls a vectorised objective. With `skip`, a call that raises is repeated for each point."""

    def __init__(
        self,
        function: Callable[[Any], Any],
        vectorized: Vectorized,
        form: AnswerForm,
        skip: bool,
        is_plain: bool,
    ) -> None:
        super().__init__(is_plain)
        self._function, self._vectorized, self._skip = function, vectorized, skip
        self._form = form
        self._source = f"With vectorized={vectorized!r}, the objective must return"

    def fill(self, batch: Batch) -> None:
        if not self._is_plain or batch.is_waiting is not None or len(batch.values):
            return super().fill(batch)
        points = batch.decoded.copy()  # The objective may change or keep it.
        answer = self._function(points.T if self._vectorized is True else points)
        is_vector = type(answer) is np.ndarray and answer.dtype is FLOAT and answer.ndim == 1
        if is_vector and len(answer) == len(points):
            batch.values = answer.copy()
        else:
            batch.values = self._form.rows(answer, len(points), self._source)

    def answer(self, batch: Batch, rows: Ints) -> None:
        points, began = batch.decoded[rows], perf_counter()
        try:
            answer = self._function(points.T if self._vectorized is True else points)
        except (Exception, SystemExit) as error:
            if not self._skip:
                raise
            if len(rows) == 1:
                batch.enter_outcome(int(rows[0]), failure(error, perf_counter() - began))
                return self.notify()
        else:
            seconds = (perf_counter() - began) / len(rows)
            answers = self._form.rows(answer, len(rows), self._source, self._vectorized)
            batch.enter_new(rows, answers, seconds)
            return self.notify()
        for row in rows[:, np.newaxis]:
            self.answer(batch, row)


class CallEach(Call):
    """Calls the objective on one point at a time, in this thread."""

    def __init__(self, timed: TimedCall, clock: Clock, is_plain: bool) -> None:
        super().__init__(is_plain and clock.max_time is None)
        self._timed, self._clock = timed, clock

    def fill(self, batch: Batch) -> None:
        if not self._is_plain or batch.is_waiting is not None or len(batch.values):
            return super().fill(batch)
        function, values = self._timed.function, []
        try:
            for point in batch.decoded.copy():  # The objective may change or keep it.
                answer = function(point)
                values.append(answer if isinstance(answer, float) else checked_value(answer))
        finally:
            batch.values = np.array(values)

    def answer(self, batch: Batch, rows: Ints) -> None:
        for row, point in zip(rows.tolist(), batch.decoded[rows], strict=True):
            if row != rows[0] and self._clock.is_late():
                raise Stop(self._clock.message)
            batch.enter_outcome(row, self._timed(point))
            self.notify()


class CallOnWorkers(Call):
    """Has workers call the objective, and takes their results in the order in which they come.

    After an exception or at the deadline, it starts no more points, and waits for those under way.
    """

    def __init__(self, mapper: Mapper, form: AnswerForm, clock: Clock) -> None:
        super().__init__()
        self._mapper, self._form, self._clock = mapper, form, clock

    def answer(self, batch: Batch, rows: Ints) -> None:
        errors: dict[int, BaseException] = {}
        answered: set[int] = set()

        def deliver(results: list[tuple[int, Outcome | BaseException]]) -> None:
            for place, result in results:
                if isinstance(result, BaseException):
                    errors[place] = result
                else:
                    batch.enter_outcome(int(rows[place]), outcome_of(result, self._form))
                    answered.add(place)
            self.notify()

        def goes_on() -> bool:
            return not (errors or (answered and self._clock.is_late()))

        self._mapper.run(batch.decoded[rows], deliver, goes_on)
        if errors:
            raise errors[min(errors)]
        if len(answered) < len(rows):
            raise Stop(self._clock.message)

    def close(self) -> None:
        self._mapper.close()
