"""The one place where points are evaluated. It counts, keeps the best and says when to stop."""

from collections.abc import Callable
from math import inf
from time import monotonic

import attrs
import numpy as np

from swarmkit._compiler.kernel import kernel
from swarmkit._evaluation.box import Box
from swarmkit._evaluation.constraints import Assessment, Constraints
from swarmkit._support.warn import warn
from swarmkit.typing import Floats


class Stop(BaseException):
    """The run is over. Not an Exception, so that a local search's handlers let it pass."""


@attrs.frozen(kw_only=True)
class Limits:
    """The stopping arguments of minimize."""

    max_evals: int
    target: float | None = None
    max_stall: int | None = None
    max_time: float | None = None


class Counter:
    """Evaluates points of the searched box."""

    def __init__(
        self,
        objective: Callable[[Floats], Floats],
        box: Box,
        constraints: Constraints,
        limits: Limits,
    ) -> None:
        self.objective = objective
        self.box = box
        self.constraints = constraints
        self.constrained = bool(constraints)
        self.limits = limits
        self.max_evals = limits.max_evals
        self.nfev = 0
        #: The best point so far, as the fields of a Trial.
        self.violation, self.value = inf, inf
        self.position: Floats = box.low[box.free]
        self.slack: Floats | None = None
        #: Its largest violation of a single constraint, and the rounds since it was found.
        self.maxcv = 0.0
        self.stalled = 0
        #: Why the run is over, once it is.
        self.stop: str | None = None
        self.deadline = None if limits.max_time is None else monotonic() + limits.max_time
        #: The latest batch, and with constraints how it met them.
        self.points = np.empty((0, 0))
        self.assessment: Assessment | None = None
        self.has_warned = False
        self._only_budget = limits == Limits(max_evals=limits.max_evals)

    def evaluate(self, points: Floats) -> Floats:
        """Return the values, inf for any that is not finite; raise Stop if the run ends first."""
        if self.stop is not None:
            raise Stop
        if self.nfev + len(points) > self.max_evals:
            self.evaluate(points[: self.max_evals - self.nfev])
            raise Stop
        self.points = points
        decoded = points.copy() if self.box.plain else self.box.decode(points)
        if not self.constrained:
            return self._record(self.objective(decoded))
        self.assessment = self.constraints.assess(decoded)
        allowed = self.assessment.allowed
        values = np.full(len(points), inf)
        if allowed.any():
            values[allowed] = self.objective(decoded[allowed])
        return self._record(values)

    def violations(self, values: Floats) -> Floats:
        """The violations of the latest batch, inf where the evaluation failed."""
        if self.assessment is None:
            return np.where(values < inf, 0.0, inf)
        failed = (values == inf) & self.assessment.allowed[: len(values)]
        return np.where(failed, inf, self.assessment.violation[: len(values)])

    def record_partial(self, found: list[float]) -> None:
        """Count the first values of a batch that was interrupted."""
        values = np.array(found)
        if self.assessment is not None:
            rows = np.flatnonzero(self.assessment.allowed)[: len(found)]
            values = np.full(rows[-1] + 1, inf)
            values[rows] = found
        self._record(values)

    def _record(self, values: Floats) -> Floats:
        row = _clean(values)
        if row < 0:
            row = ~row
            self._warn_of_minus_infinity()
        value = values.item(row)
        violation = 0.0 if value < inf else inf
        assessment = self.assessment
        if assessment is not None:
            violations = self.violations(values)
            row = int(np.lexsort((values, violations))[0])
            violation, value = float(violations[row]), float(values[row])
        is_level = violation == self.violation
        if (value < self.value if is_level else violation < self.violation) or not self.nfev:
            # One statement, so that Ctrl-C cannot part the point from its value.
            self.position, self.violation, self.value = self.points[row].copy(), violation, value
            if assessment is not None:
                self.slack = assessment.slack[row].copy()
                self.maxcv = float(assessment.largest[row])
            self.stalled = -1  # This round has yet to end.
        self.nfev += len(values)
        if self.nfev >= self.max_evals or not self._only_budget:
            self.stop = self.reason_to_stop()
        return values

    def _warn_of_minus_infinity(self) -> None:
        if not self.has_warned:
            self.has_warned = True
            warn(
                "The objective returned -inf. That counts as a failed evaluation, not as the "
                "lowest value. If such points are the best ones, return a finite number there."
            )

    def reason_to_stop(self) -> str | None:
        """The message of the first limit that has been reached, if any."""
        limits = self.limits
        if limits.target is not None and self.violation == 0 and self.value <= limits.target:
            return f"Reached the target value {limits.target:g}."
        if self.nfev >= self.max_evals:
            return f"Spent the budget of {self.max_evals} evaluations."
        if limits.max_stall and self.violation < inf and self.stalled >= limits.max_stall:
            return f"Stagnation: no improvement in the last {limits.max_stall} rounds."
        if self.deadline is not None and self.nfev and monotonic() >= self.deadline:
            return f"Reached the time limit of {limits.max_time:g} s."
        return None


@kernel
def _clean(values: Floats) -> int:
    """Replace what is not finite by inf, and return the index of the lowest value.

    If any value was -inf, the index is given as its complement, which is negative.
    """
    lowest, least, minus_infinity = 0, inf, False
    for row in range(len(values)):
        if not abs(values[row]) < inf:
            minus_infinity |= values[row] == -inf
            values[row] = inf
        if values[row] < least:
            lowest, least = row, values[row]
    return ~lowest if minus_infinity else lowest
