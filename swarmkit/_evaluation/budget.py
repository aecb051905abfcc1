"""The budget layer. It counts each batch, keeps the best point, and says when the run is over."""

from math import inf
from typing import NamedTuple

import numpy as np

from swarmkit._compiler.kernel import kernel
from swarmkit._evaluation.batch import Batch, Layer, Stop
from swarmkit._evaluation.failures import Failures
from swarmkit._evaluation.limits import Clock, Limits
from swarmkit._evaluation.log import EvaluationLog
from swarmkit._support.warn import warn
from swarmkit.typing import Floats


class Best(NamedTuple):
    """A run's best point. The first four fields are those of a Trial."""

    violation: float
    value: float
    position: Floats
    slack: Floats | None = None
    maxcv: float = 0.0

    @classmethod
    def of(cls, batch: Batch, row: int) -> "Best":
        """One point of a counted batch."""
        value, position, assessment = batch.values.item(row), batch.points[row], batch.assessment
        if assessment is None:
            return cls(0.0 if value < inf else inf, value, position.copy())
        slack, maxcv = assessment.slack[row].copy(), assessment.maxcv.item(row)
        return cls(batch.violations.item(row), value, position.copy(), slack, maxcv)


class Progress(NamedTuple):
    """How many evaluations a run has made, and the best point that it knows."""

    nfev: int
    best: Best

    def after(self, batch: Batch | None) -> "Progress":
        """The progress if `batch` were counted."""
        if batch is None:
            return self
        best = _better(self.best, batch, _clean(batch.values)[0], self.nfev)
        return Progress(self.nfev + len(batch.points), best)


def _better(best: Best, batch: Batch, lowest: int, nfev: int) -> Best:
    """`best`, or the batch's best point if that beats it. Row `lowest` has its lowest value."""
    if batch.assessment is not None:
        violations = batch.violations
        lowest = int(np.lexsort((batch.values, violations))[0])
        is_better = (violations.item(lowest), batch.values.item(lowest)) < best[:2]
    else:
        is_better = batch.values.item(lowest) < best.value
    # Even a run in which all evaluations fail reports a point that it has tried.
    return Best.of(batch, lowest) if is_better or (not nfev and best.violation == inf) else best


class Budget:
    """Makes the record of each batch, has the layers below fill it in, and counts it.

    Only its own methods change its attributes.
    """

    def __init__(
        self, inner: Layer, n_outputs: int, limits: Limits, clock: Clock, corner: Floats
    ) -> None:
        """`corner` is a point of the box, which stands for the best until there is one."""
        self._fill, self.n_outputs = inner.fill, n_outputs
        self.limits, self.clock = limits, clock
        #: The count at which the run stops for now. A noisy run holds some evaluations back.
        self.max_evals = limits.max_evals
        self.nfev, self.best = 0, Best(inf, inf, corner)
        self.failures = Failures()
        #: Every evaluation, if any option needs that.
        self.log: EvaluationLog | None = None
        #: The batch under way, or the one in which the run was cut short. It is not yet counted.
        self.open_batch: Batch | None = None
        #: Why the run is over, once it is.
        self.stop: str | None = None
        #: The reason to report instead, if the run was broken off.
        self.failure: str | None = None
        self._stops_early = limits.target is not None or limits.max_time is not None
        self._has_warned = False

    def evaluate(self, points: Floats) -> Batch:
        """Evaluate and count `points`. Raise Stop if the run ends before all have their values."""
        if self.stop is not None:
            raise Stop
        if self.nfev + len(points) > self.max_evals:
            self.evaluate(points[: self.max_evals - self.nfev])
            raise Stop
        batch = self.open_batch = Batch(points, self.n_outputs)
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
        lowest, has_minus_infinity = _clean(batch.values)
        nfev, best = self.nfev + len(batch.values), _better(self.best, batch, lowest, self.nfev)
        failures = self.failures.after(batch) if batch.failures else self.failures
        if self.log is not None:
            self.log.add(self.nfev, batch)
        # One statement, so that Ctrl-C cannot leave a batch half counted.
        self.nfev, self.best, self.failures, self.open_batch = nfev, best, failures, None
        if has_minus_infinity:
            self._warn_of_minus_infinity()

    def complete(self, batch: Batch) -> Batch:
        """Have the layers below decode and assess a batch whose answers are all known."""
        self._fill(batch)
        return batch

    def admit(self, points: Floats, answers: Floats) -> Batch:
        """Take in points whose answers the user has given, at no cost."""
        batch = Batch(points, self.n_outputs)
        batch.enter(slice(None), answers)
        lowest, has_minus_infinity = _clean(self.complete(batch).values)
        self.best = _better(self.best, batch, lowest, self.nfev)
        if has_minus_infinity:
            self._warn_of_minus_infinity()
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

    def _warn_of_minus_infinity(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(
                "The objective returned -inf. That counts as a failed evaluation, not as the "
                "lowest value. If such points are the best ones, return a finite number there."
            )


@kernel
def _clean(values: Floats) -> tuple[int, bool]:
    """Replace what is not finite by inf. Return the lowest's index, and whether any was -inf."""
    lowest, least, has_minus_infinity = 0, inf, False
    for row in range(len(values)):
        if not abs(values[row]) < inf:
            has_minus_infinity |= values[row] == -inf
            values[row] = inf
        if values[row] < least:
            lowest, least = row, values[row]
    return lowest, has_minus_infinity
