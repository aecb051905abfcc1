"""The budget layer. It counts each batch, keeps the best point, and says when the run is over."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from swarmkit._compiler.kernel import typed_kernel
from swarmkit._evaluation.archive import Archive
from swarmkit._evaluation.batch import Batch, Layer, Stop
from swarmkit._evaluation.failures import Failures
from swarmkit._evaluation.limits import Clock, Limits
from swarmkit._evaluation.log import EvaluationLog
from swarmkit._support.warn import warn
from swarmkit.typing import Floats, Ints

_NONE, _NOT_FINITE = -1, -2


class Best(NamedTuple):
    """A run's best point. The first four fields are those of a Trial."""

    violation: float
    value: float
    position: Floats
    slack: Floats | None = None
    maxcv: float = 0.0
    #: With several objectives: the front so far. The point is then the best for the first one.
    archive: Archive | None = None


class Progress(NamedTuple):
    """How many evaluations a run has made, and the best point that it knows."""

    nfev: int
    best: Best

    def after(self, batch: Batch | None) -> "Progress":
        """The progress if `batch` were counted. Its failed evaluations get the value inf."""
        if batch is None:
            return self
        batch.values[~np.isfinite(batch.values)] = inf
        best, archive = _better(self.best, batch, not self.nfev), self.best.archive
        if archive is not None and (archive := archive.after(batch)) is not best.archive:
            best = best._replace(archive=archive)
        return Progress(self.nfev + len(batch.points), best)


def _better(best: Best, batch: Batch, is_first: bool) -> Best:
    """`best`, or the best point of a batch if that beats it.

    If the run's first batch has failed throughout, one of its points is reported all the same.
    """
    values, assessment, violations = batch.values, batch.assessment, batch.violations
    row = np.lexsort((values, violations))[0]
    score = violations.item(row), values.item(row)
    if not (score < best[:2] or (is_first and best.violation == inf)):
        return best
    if assessment is None:
        return Best(*score, batch.points[row].copy())
    slack, maxcv = assessment.slack[row].copy(), assessment.maxcv.item(row)
    return Best(*score, batch.points[row].copy(), slack, maxcv)


@typed_kernel
def _lowest_below(values: Floats, limit: float) -> int:
    """The row of the lowest value if that is below `limit`, and otherwise a code."""
    lowest = _NONE
    for row in range(len(values)):
        if not values[row] > -inf:
            return _NOT_FINITE
        if values[row] < limit:
            lowest, limit = row, values[row]
    return lowest


class Budget:
    """Makes the record of each batch, has the layers below fill it in, and counts it.

    Only its own methods change its attributes.
    """

    def __init__(
        self, inner: Layer, n_outputs: int, limits: Limits, clock: Clock, start: Best
    ) -> None:
        """`start` stands for the best until there is one."""
        self._fill, self.n_outputs = inner.fill, n_outputs
        self.limits, self.clock = limits, clock
        #: The count at which the run stops for now. A noisy run holds some evaluations back.
        self.max_evals = limits.max_evals
        self.nfev, self.best = 0, start
        self.failures = Failures()
        #: Every evaluation, if any option needs that.
        self.log: EvaluationLog | None = None
        #: The batch under way, or the one in which the run was cut short. It is not yet counted.
        self.open_batch: Batch | None = None
        #: Why the run is over, once it is.
        self.stop: str | None = None
        #: The reason to report instead, if the run was broken off.
        self.failure: str | None = None
        #: Is given evaluations among which is a new best: the count before each, values and points.
        self.on_improvement: Callable[[Ints, Floats, Floats], None] | None = None
        self._stops_early = limits.target is not None or limits.max_time is not None
        self._has_warned = False

    def evaluate(self, points: Floats) -> Batch:
        """Evaluate and count `points`. Raise Stop if the run ends before all have their values."""
        if self.stop is not None:
            raise Stop
        if self.nfev + len(points) > self.max_evals:
            self.evaluate(points[: self.max_evals - self.nfev])
            raise Stop
        batch = self.open_batch = Batch(points, points, self.n_outputs)
        try:
            self._fill(batch)
        except Stop as stop:
            self.end(stop.reason, stop.is_failure)
            raise
        self.count(batch)
        if self.nfev >= self.max_evals or self._stops_early:
            self.stop = self.reason_to_stop()
        return batch

    def count(self, batch: Batch) -> None:
        """Add a batch that has all its answers to the run. It takes the open batch's place."""
        values, best = batch.values, self.best
        row = _lowest_below(values, best.value)
        is_plain = batch.assessment is None and best.archive is None
        if row == _NOT_FINITE or not is_plain or not self.nfev:
            best = self._best_after(batch)
        elif row != _NONE:  # The usual case, which needs no sorting.
            best = Best(0.0, values.item(row), batch.points[row].copy())
        failures = self.failures.after(batch) if batch.failures else self.failures
        if self.log is not None:
            self.log.add(self.nfev, batch)
        nfev = self.nfev + len(values)
        if self.on_improvement is not None and best is not self.best:
            self.on_improvement(np.arange(self.nfev, nfev), values, batch.decoded)
        # One statement, so that Ctrl-C cannot leave a batch half counted.
        self.nfev, self.best, self.failures, self.open_batch = nfev, best, failures, None

    def answering(self, points: Floats, values: Floats) -> Callable[[int], None]:
        """A function that gives so many `points` their `values`, for machine code to count."""

        def answer(count: int) -> None:
            batch = self.open_batch = Batch(rows := points[:count], rows)
            self._fill(batch)
            values[:count], self.open_batch = batch.values, None

        return answer

    def count_elsewhere(
        self, nfev: int, spent: Ints, values: Floats, position: Floats, has_minus_inf: bool
    ) -> None:
        """Go on from `nfev`, to which machine code has come. `position` has the last new best."""
        best = Best(0.0, values.item(-1), position.copy()) if len(values) else self.best
        self.nfev, self.best = nfev, best
        if self.on_improvement is not None and len(values):
            self.on_improvement(spent, values, position[np.newaxis].repeat(len(values), 0))
        if has_minus_inf:
            self._warn_of_minus_inf()

    def _warn_of_minus_inf(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(
                "The objective returned -inf. That counts as a failed evaluation, not as the "
                "lowest value. If such points are the best ones, return a finite number there."
            )

    def _best_after(self, batch: Batch) -> Best:
        if not self._has_warned and (batch.values == -inf).any():
            self._warn_of_minus_inf()
        return self.progress.after(batch).best

    def complete(self, batch: Batch) -> Batch:
        """Have the layers below decode and assess a batch whose answers are all known."""
        self._fill(batch)
        return batch

    def admit(self, points: Floats, answers: Floats) -> Batch:
        """Take in points whose answers the user has given, at no cost."""
        batch = Batch(points, points, self.n_outputs)
        batch.enter(slice(None), answers)
        self.best = self._best_after(self.complete(batch))
        return batch

    def unfinished(self) -> Batch | None:
        """The points of the open batch that have their answers, if there are any."""
        batch = self.open_batch
        if batch is None or not len(rows := batch.answered()):
            return None
        return self.complete(batch.take(rows))

    @property
    def finished(self) -> int:
        """How many evaluations have finished, those of the open batch included."""
        return self.nfev + (0 if self.open_batch is None else len(self.open_batch.answered()))

    @property
    def progress(self) -> Progress:
        """The count and the best point, without the open batch."""
        return Progress(self.nfev, self.best)

    def restore(self, progress: Progress) -> None:
        """Go on from a stored count and best point."""
        self.nfev, self.best, self.open_batch = *progress, None

    def keep(self, log: EvaluationLog | None, failures: Failures) -> None:
        """Add later evaluations to this log and these failures."""
        self.log, self.failures = log, failures

    def allow(self, max_evals: int, time_share: float) -> None:
        """Go on until this count, or this share of `max_time`, whatever has stopped the run."""
        self.max_evals, self.stop = max_evals, None
        self.clock.allow(time_share)

    def end(self, reason: str | None, is_failure: bool = False) -> None:
        """End the run, if there is a `reason` and it has not ended."""
        self.stop = self.stop or reason
        if is_failure:
            self.failure = reason

    def reason_to_stop(self) -> str | None:
        """The message for the target, the budget or the time, if one of them has been reached."""
        limits, best = self.limits, self.best
        if limits.target is not None and best.violation == 0 and best.value <= limits.target:
            return limits.target_message
        if self.nfev >= self.max_evals:
            return f"Spent the budget of {limits.max_evals} evaluations."
        return self.clock.message if self.nfev and self.clock.is_late() else None
