"""Calls the objective on one point, and reports the value, outputs, duration and failure."""

import math
import threading
import traceback
from collections.abc import Callable
from time import perf_counter
from typing import Any

from swarmkit._evaluation.answers import AnswerForm, checked_value
from swarmkit._evaluation.batch import FailureNote, Outcome
from swarmkit.typing import Floats


def outcome_of(answer: Any, form: AnswerForm) -> Outcome:
    """What the objective has returned."""
    if isinstance(answer, Outcome):
        form.check_outputs(answer.outputs)
        return answer
    if not form.n_outputs:
        return Outcome(checked_value(answer))
    (row,) = form.rows(answer, 1, "The objective must return", False).tolist()
    outcome = Outcome(row[0])
    outcome.outputs = tuple(row[1:])
    return outcome


def failure(cause: BaseException | str, seconds: float = math.nan) -> Outcome:
    """The outcome of an evaluation that raised an exception, or failed for a reason in words."""
    outcome = Outcome(math.nan)
    outcome.seconds = seconds
    if isinstance(cause, str):
        outcome.failure = FailureNote(cause, cause)
    else:
        lines = traceback.format_exception_only(cause)
        reason = next(line for line in lines if line[0] != " ").splitlines()[0][:200]
        outcome.failure = FailureNote(reason, "".join(traceback.format_exception(cause)))
    return outcome


def timed_out(timeout: float) -> Outcome:
    """The outcome of an evaluation that was given up."""
    return failure(f"Timed out after {timeout:g} s", timeout)


class TimedCall:
    """Wraps an objective to return an `Outcome`. With `skip`, an exception becomes a failed one."""

    def __init__(self, function: Callable[[Any], Any], form: AnswerForm, skip: bool) -> None:
        self.function, self.form, self.skip = function, form, skip

    def __call__(self, x: Floats) -> Outcome:
        began = perf_counter()
        try:
            answer = self.function(x)
        except (Exception, SystemExit) as error:
            if not self.skip:
                raise
            return failure(error, perf_counter() - began)
        seconds, outcome = perf_counter() - began, outcome_of(answer, self.form)
        outcome.seconds = seconds
        return outcome


class WithTimeout:
    """A function that is given up after `timeout`, in a worker that swarmkit may not kill.

    It runs in a thread, which is left behind, so that the worker is free for the next point.
    """

    def __init__(self, function: Callable[[Any], Outcome], timeout: float) -> None:
        self.function, self.timeout = function, timeout

    def __call__(self, x: Floats) -> Outcome:
        landed: list[Outcome | BaseException] = []

        def work() -> None:
            try:
                landed.append(self.function(x))
            except BaseException as error:
                landed.append(error)

        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        thread.join(self.timeout)
        result = landed[0] if landed else timed_out(self.timeout)
        if isinstance(result, BaseException):
            raise result
        return result
