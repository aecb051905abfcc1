"""The running means of one point's repeated evaluations."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from swarmkit._engine.ranking import Score
from swarmkit._evaluation.batch import Batch
from swarmkit.typing import Floats

#: Slacks are cut off here, so that their squares stay finite.
_WIDEST_SLACK = 1e150


class Tally(NamedTuple):
    """A point's draws. `squares` are sums of squared deviations from the mean, as in Welford's."""

    position: Floats
    #: The draws that gave a value.
    draws: float
    #: The draws that failed. They count in no mean.
    failed: float
    mean: float
    squares: float
    slack: Floats
    slack_squares: Floats

    @classmethod
    def blank(cls, position: Floats, n_slacks: int) -> "Tally":
        """A point without draws."""
        return cls(position.copy(), 0, 0, 0.0, 0.0, np.zeros(n_slacks), np.zeros(n_slacks))

    def after(self, value: float, slack: Floats) -> "Tally":
        """The tally with one more draw."""
        if value == math.inf:
            return self._replace(failed=self.failed + 1)
        draws, miss = self.draws + 1, value - self.mean
        mean, squares = self.mean + miss / draws, self.squares + miss * (miss - miss / draws)
        mean_slack, slack_squares = self.slack, self.slack_squares
        if len(slack):
            misses = slack - mean_slack
            mean_slack = mean_slack + misses / draws
            slack_squares = slack_squares + misses * (misses - misses / draws)
        return Tally(self.position, draws, self.failed, mean, squares, mean_slack, slack_squares)

    def score(self, value_margin: float = 0.0, slack_margin: Floats | float = 0.0) -> Score:
        """The violation and value of the means, each worse by its margin / sqrt(draws)."""
        if self.draws <= self.failed:
            return math.inf, math.inf
        root, violation = math.sqrt(self.draws), 0.0
        if len(self.slack):
            violation = float(np.maximum(slack_margin / root - self.slack, 0.0).sum())
        return violation, self.mean + value_margin / root

    def to_row(self) -> Floats:
        """The tally as one row of numbers."""
        return np.concatenate([self[1:5], self.slack, self.slack_squares, self.position])

    @classmethod
    def from_row(cls, row: Floats, dim: int) -> "Tally":
        """Undo `to_row`."""
        split = len(row) - dim
        (draws, failed, mean, squares), slacks = row[:4].tolist(), np.split(row[4:split], 2)
        return cls(row[split:], draws, failed, mean, squares, *slacks)


def draws_of(batch: Batch) -> Iterator[tuple[float, Floats]]:
    """Each point's value and slack. The value is inf if either is unknown."""
    values = np.where(batch.violations < math.inf, batch.values, math.inf)
    slack = np.empty((len(values), 0)) if batch.assessment is None else batch.assessment.slack
    return zip(values.tolist(), slack.clip(-_WIDEST_SLACK, _WIDEST_SLACK), strict=True)


def _freedom(tallies: Sequence[Tally]) -> float:
    return sum(max(tally.draws - 1, 0) for tally in tallies)


def deviation(tallies: Sequence[Tally]) -> float:
    """The standard deviation of the value's noise, as the repeats show it. NaN without any."""
    freedom = _freedom(tallies)
    return math.sqrt(np.sum([t.squares for t in tallies]) / freedom) if freedom else math.nan


def slack_deviations(tallies: Sequence[Tally]) -> Floats | float:
    """The same for each slack, but 0 without any repeats."""
    freedom = _freedom(tallies)
    return np.sqrt(sum(tally.slack_squares for tally in tallies) / freedom) if freedom else 0.0
