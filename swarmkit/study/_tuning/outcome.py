"""What a tuning found, as objects and in plain words."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs

from swarmkit._support.extras import data_frame
from swarmkit.scheduler import Scheduler
from swarmkit.scheduler._outline import brief
from swarmkit.study._analysis.conclusions import WinRate, win_rates
from swarmkit.study._analysis.data import StudyData
from swarmkit.study._results import Results
from swarmkit.study._tuning.contributions import Contribution
from swarmkit.study._tuning.encoding import Values
from swarmkit.study._wording import counted

if TYPE_CHECKING:
    from pandas import DataFrame

#: How many of the leading changes are printed even if their effect is not significant.
_ALWAYS_SHOWN = 3


class Change(NamedTuple):
    """A choice in which the winner differs from the start."""

    choice: str
    before: Any
    after: Any
    contribution: Contribution

    def __str__(self) -> str:
        before, after = (v if isinstance(v, str) else brief(v) for v in (self.before, self.after))
        return f"{self.choice}: {before} -> {after}"


def _win_rate(data: StudyData) -> WinRate:
    return win_rates(data).get(1, WinRate(math.nan, math.nan, math.nan))


def is_gain(data: StudyData) -> bool:
    """Whether the winner never failed in the final comparison, and clearly beat the start."""
    return not data.failures and _win_rate(data).low > 0.5


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Tuning:
    """The outcome of :func:`tune`. Print it to see the verdict and what accounts for it.

    Attributes
    ----------
    start, winner : Scheduler
        The scheduler that you gave, and the one that won the search.
    runs : int
        How many runs were used, whether made or found in the file.
    """

    start: Scheduler
    winner: Scheduler
    runs: int
    _findings: StudyData
    _changes: list[Change]
    _log: list[tuple[int, int, int, Values]]
    #: How many of the final comparison's problems the search used too.
    _seen: int

    @property
    def has_gain(self) -> bool:
        """Whether the winner beat the start significantly, in runs that the search never saw."""
        return is_gain(self._findings)

    @property
    def best(self) -> Scheduler:
        """The scheduler to use: the winner if it has a gain, and otherwise the start."""
        return self.winner if self.has_gain else self.start

    @property
    def results(self) -> Results:
        """The final comparison, with the arms "winner" (the baseline) and "start"."""
        return Results(self._findings)

    def changes(self) -> DataFrame:
        """Return a row for each choice that the winner changes, the most important first.

        `share` is the change's share of the gain, and `low` and `high` give its 95% interval. They
        are NaN if there is no gain, or if the runs were too few to divide it.
        """
        rows = [(*change[:3], *change.contribution) for change in self._changes]
        columns = ["choice", "before", "after", *Contribution._fields]
        return data_frame(rows, columns=columns)

    def candidates(self) -> DataFrame:
        """Return a row for each candidate of each race, with its place, its runs and its choices.

        NaN marks a choice that it left as it is in the start.
        """
        rows = [{"race": r, "place": p, "runs": n} | values for r, p, n, values in self._log]
        return data_frame(rows)

    def _verdict(self) -> Iterator[str]:
        data, found = self._findings, _win_rate(self._findings)
        if not self._changes:
            yield "No gain: the search found nothing better than the starting scheduler."
            return
        if data.failures:
            yield f"No gain: the winner failed in the final comparison. {data.failures[0]}"
            return
        if self.has_gain:
            yield "The winner is better than the starting scheduler."
        elif found.high < 0.5:
            yield "No gain: the winner is worse than the starting scheduler."
        else:
            yield "No gain: the winner cannot be told from the starting scheduler."
        count, seeds = len(data.problems), counted(len(data.plan.seeds), "new seed")
        seen = "that the search never saw"
        if self._seen:
            seen = f"({self._seen} used by the search too, so this may not hold for others)"
        yield (
            f"With {seeds} on {counted(count, 'problem')} {seen}, it wins {found.share:.0%} of "
            f"pairs of runs ({found.low:.0%} to {found.high:.0%})."
        )
        signs = data.statistics.sign[:, 1].tolist()
        if "?" not in signs:
            better, worse = signs.count("+"), signs.count("-")
            yield f"It is significantly better on {better} of them, and worse on {worse}."

    def _account(self) -> Iterator[str]:
        if math.isnan(self._changes[0].contribution.share):
            yield "The runs were too few to tell which changes account for the gain. They are:"
            yield from (f"  {change}" for change in self._changes)
            return
        shown = [
            change
            for place, change in enumerate(self._changes)
            if place < _ALWAYS_SHOWN or change.contribution.low > 0 or change.contribution.high < 0
        ]
        yield "Each change's share of the gain, with its 95% interval:"
        for change in shown:
            share, low, high = change.contribution
            yield f"  {share:z4.0%} ({low:z.0%} to {high:z.0%})  {change}"
        if rest := len(self._changes) - len(shown):
            share = 1 - sum(change.contribution.share for change in shown)
            yield f"  {share:z4.0%} from {counted(rest, 'other change')}, none significant alone"

    def __str__(self) -> str:
        verdict = textwrap.fill(" ".join(self._verdict()), 88)
        return "\n".join([verdict, "", *self._account()]) if self.has_gain else verdict

    def __repr__(self) -> str:
        return f"<Tuning of {self.runs} runs: {'a' if self.has_gain else 'no'} gain>"
