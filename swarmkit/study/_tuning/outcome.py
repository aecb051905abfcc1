"""What a tuning found, as objects and in plain words."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np

from swarmkit._support.extras import data_frame
from swarmkit.scheduler import Scheduler
from swarmkit.scheduler._outline import brief
from swarmkit.study._analysis.data import Failure, StudyData
from swarmkit.study._analysis.win_rates import WinRate, study_win_rate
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


class Comparison(NamedTuple):
    """The winner against the start, on runs that the search never saw."""

    #: None if no pair of runs has finished.
    rate: WinRate | None
    #: Which runs those were, in words.
    runs: str
    #: The first run of the winner that failed.
    failure: Failure | None = None

    @classmethod
    def in_study(cls, data: StudyData, rows: Collection[int], is_unseen: bool) -> Comparison:
        """From some problems of the final study."""
        errors = np.full(data.errors.shape, np.nan)
        errors[list(rows)] = data.errors[list(rows)]
        rate = study_win_rate(data, errors[:, 0], errors[:, 1], data.test.alpha, is_unseen)
        seeds, problems = counted(len(data.plan.seeds), "new seed"), counted(len(rows), "problem")
        where = "that the search never saw" if is_unseen else "that the search used"
        return cls(rate, f"{seeds} on {problems} {where}", next(iter(data.failures), None))

    @property
    def verdict(self) -> bool | None:
        """Whether the winner is better: False if it is worse or has failed, None if unclear."""
        if self.failure is not None or self.rate is None or self.rate.high < 0.5:
            return False
        return True if self.rate.low > 0.5 else None

    def __str__(self) -> str:
        if self.failure is not None:
            return f"With {self.runs}, a run failed. {self.failure}"
        return f"With {self.runs}, it wins {self.rate}."


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Tuning:
    """The outcome of :func:`tune`. Print it to see the verdicts and what accounts for them.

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
    #: On the problems of the search.
    _own: Comparison
    #: On other problems, if there were any.
    _others: Comparison | None

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_own" not in state:  # Release 0.2 made one comparison only.
            data, is_unseen = state["_findings"], not state.pop("_seen")
            only = Comparison.in_study(data, range(len(data.problems)), is_unseen)
            state |= {"_own": only, "_others": only if is_unseen else None}
        vars(self).update(state)

    @property
    def has_gain(self) -> bool:
        """Whether the winner significantly beats the start, with new seeds on its problems."""
        return bool(self._changes and self._own.verdict)

    @property
    def carries_over(self) -> bool | None:
        """Whether it is better (True) or worse (False) on problems that the search never saw.

        It is None if there were none, or if their runs cannot tell.
        """
        return self._others.verdict if self._changes and self._others else None

    @property
    def best(self) -> Scheduler:
        """The scheduler to use on these problems: the winner if it has a gain, or the start."""
        return self.winner if self.has_gain else self.start

    @property
    def results(self) -> Results:
        """The runs on the test problems, with the arms "winner" (the baseline) and "start"."""
        return Results(self._findings)

    def changes(self) -> DataFrame:
        """Return a row for each choice that the winner changes, the most important first.

        `share` is the change's share of the gain, and `low` and `high` give its 95% interval. They
        are NaN if there is no gain, or if the runs were too few to divide it.
        """
        rows = [(*change[:3], *change.contribution) for change in self._changes]
        return data_frame(rows, columns=["choice", "before", "after", *Contribution._fields])

    def candidates(self) -> DataFrame:
        """Return a row for each candidate of each race, with its place, its runs and its choices.

        NaN marks a choice that it left as it is in the start.
        """
        rows = [{"race": r, "place": p, "runs": n} | values for r, p, n, values in self._log]
        return data_frame(rows)

    def _verdicts(self) -> Iterator[str]:
        if not self._changes:
            yield "No gain: the search found nothing better than the starting scheduler."
            return
        own = {
            True: "The winner is better than",
            False: "No gain: the winner is worse than",
            None: "No gain: the winner cannot be told from",
        }
        yield f"{own[self._own.verdict]} the starting scheduler. {self._own}"
        if self._others is None:
            yield "No other problems were tried, so this may not hold for others."
            return
        others = {
            True: "it is better",
            False: "it is worse",
            None: "the runs cannot tell them apart",
        }
        text = f"On other problems, {others[self._others.verdict]}. {self._others}"
        signs = self._findings.statistics.sign[:, 1].tolist()
        if "?" not in signs:
            text += (
                f" It is significantly better on {signs.count('+')} of the test problems, and "
                f"worse on {signs.count('-')}."
            )
        yield text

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
        paragraphs = [textwrap.fill(verdict, 88) for verdict in self._verdicts()]
        if self.has_gain:
            paragraphs.append("\n".join(self._account()))
        return "\n\n".join(paragraphs)

    def __repr__(self) -> str:
        return f"<Tuning of {self.runs} runs: {'a' if self.has_gain else 'no'} gain>"
