"""Failed evaluations: their count, and the layer that gives up once all of them have failed."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from swarmkit._evaluation.batch import Batch, Stop
from swarmkit._evaluation.call import Call

#: The most distinct reasons that are counted with their messages.
_MOST_REASONS = 20
#: The failures after which a run is given up are a fifth of its budget, within this range.
_PATIENCE = 20, 100


class Failures(NamedTuple):
    """How many evaluations have failed for each reason, and the first traceback."""

    reasons: Mapping[str, int] = {}
    first_traceback: str = ""

    def after(self, batch: Batch) -> "Failures":
        """These failures and those of `batch`, which count in the order of its points."""
        reasons, first_traceback = dict(self.reasons), self.first_traceback
        for _, (reason, traceback) in sorted(batch.failures.items()):
            is_listed = reason in reasons or len(reasons) < _MOST_REASONS
            key = reason if is_listed else reason.partition(":")[0]
            reasons[key] = reasons.get(key, 0) + 1
            first_traceback = first_traceback or traceback
        return Failures(reasons, first_traceback)


class FailureGuard:
    """Ends a run whose objective keeps crashing or timing out, and has never given a value."""

    def __init__(
        self, call: Call, max_evals: int, splits: bool, has_value: Callable[[], bool]
    ) -> None:
        """With `splits`, it stops inside a batch. `has_value` asks the run for an earlier value."""
        self._call, self._splits, self._has_value = call, splits, has_value
        self._failures_left = int(np.clip(max_evals // 5, *_PATIENCE))
        self._has_succeeded = False

    def fill(self, batch: Batch) -> None:
        while not self._succeeds(batch) and len(rows := batch.waiting()):
            if self._failures_left <= 0:
                raise Stop("Stopped early, since every evaluation has failed.", is_failure=True)
            # The points are chosen beforehand, so the order in which workers return has no effect.
            rows = rows[: self._failures_left] if self._splits else rows
            self._call.answer(batch, rows)
            failures = (batch.failures.get(row) for row in rows.tolist())
            self._failures_left -= sum(1 for failure in failures if failure and failure.traceback)
        self._call.fill(batch)

    def _succeeds(self, batch: Batch) -> bool:
        if not self._has_succeeded:
            self._has_succeeded = self._has_value() or bool(np.isfinite(batch.values).any())
        return self._has_succeeded
