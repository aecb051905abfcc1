"""The stopping arguments of a run, and the clock that goes with them."""

from time import monotonic

import attrs


@attrs.frozen(kw_only=True)
class Limits:
    """The stopping arguments of minimize."""

    max_evals: int
    target: float | None = None
    max_stall: int | None = None
    max_time: float | None = None

    @property
    def target_message(self) -> str:
        """What a run says once it has met its target."""
        return f"Reached the target value {self.target:g}."


class Clock:
    """The time since the run was set up, against `max_time`."""

    def __init__(self, max_time: float | None = None) -> None:
        self.max_time, self._began = max_time, monotonic()
        self.allow(1.0)

    def allow(self, share: float) -> None:
        """Put the deadline at this share of `max_time`."""
        self.deadline = None if self.max_time is None else self._began + share * self.max_time

    def is_late(self) -> bool:
        """Whether the deadline has passed."""
        return self.deadline is not None and monotonic() >= self.deadline

    @property
    def message(self) -> str:
        """What a run says once its time is up."""
        return f"Reached the time limit of {self.max_time:g} s."
