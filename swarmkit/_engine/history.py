"""A run's history, in bounded space."""

import itertools

import attrs
import numpy as np

from swarmkit._engine.stage import equal
from swarmkit.rules.base import VelocityRule
from swarmkit.scheduler import Scheduler
from swarmkit.typing import Floats, Ints

#: The most samples in a history.
SAMPLE_LIMIT = 256
#: nfev, the best value, the stage, and how many particles were expected to draw each of its rules.
HistoryRow = tuple[int, float, int, list[float]]


@attrs.frozen(eq=False, repr=False)
class History:
    """The course of a run: at most 256 samples, evenly spaced in rounds, and the end."""

    nfev: Ints
    """The evaluations spent at each sample."""
    best: Floats
    """The best feasible value by then, or ``inf``. With several objectives, a column for each."""
    stage: Ints
    """The index of the stage, from 0."""
    rules: tuple[str, ...]
    """The labels of the scheduler's distinct rules; a repeated label gets a number."""
    probabilities: Floats
    """Per sample and rule, the chance that a particle of the swarm used it. Rows sum to 1."""
    switches: tuple[int, ...]
    """The evaluations spent when each stage after the first began."""

    def __repr__(self) -> str:
        return f"History({len(self.nfev)} samples of nfev, best, stage and probabilities)"


class Recorder:
    """Samples every `stride`-th round, and doubles the stride when it is full."""

    def __init__(self, scheduler: Scheduler) -> None:
        distinct: list[VelocityRule] = []
        #: Per stage, the column of each of its rules.
        self.columns: list[list[int]] = []
        for stage in scheduler.stages:
            self.columns.append([])
            for rule in (rule for group in stage.groups for rule in group.rules):
                if not any(equal(rule, seen) for seen in distinct):
                    distinct.append(rule)
                self.columns[-1].append(next(i for i, r in enumerate(distinct) if equal(r, rule)))
        labels = [rule.label for rule in distinct]
        self.labels = tuple(
            f"{label} {labels[:i].count(label) + 1}" if label in labels[:i] else label
            for i, label in enumerate(labels)
        )
        self.samples: list[HistoryRow] = []
        self.stride = 1
        self.switches: list[int] = []
        #: The history of the attempts that this run carries on from, under other components.
        self.earlier: History | None = None

    def add(self, sample: HistoryRow) -> None:
        """Record a sample."""
        self.samples.append(sample)
        if len(self.samples) == SAMPLE_LIMIT:
            del self.samples[1::2]
            self.stride *= 2

    def add_many(self, rounds: Ints, stage: int, nfev: Ints, best: Floats, counts: Floats) -> None:
        """Record those of some rounds' samples that are due."""
        rows = np.arange(len(rounds))
        while len(rows := rows[rounds[rows] % self.stride == 0]):
            room = SAMPLE_LIMIT - len(self.samples)
            now, rows = rows[:room], rows[room:]
            columns = (
                nfev[now].tolist(),
                best[now].tolist(),
                [stage] * len(now),
                counts[now].tolist(),
            )
            *earlier, last = zip(*columns, strict=True)
            self.samples += earlier
            self.add(last)

    def history(self, last: HistoryRow) -> History:
        """The samples so far, ending with `last`. Of several at one nfev, the latest is kept."""
        samples = {sample[0]: sample for sample in [*self.samples, last]}.values()
        nfev, best, stages, expected_counts = zip(*samples, strict=True)
        expected_users = np.zeros((len(nfev), len(self.labels)))
        first = 0
        for stage, its_samples in itertools.groupby(stages):
            end = first + len(list(its_samples))
            by_rule = np.fromiter(itertools.chain(*expected_counts[first:end]), float)
            for column, counts in zip(
                self.columns[stage], by_rule.reshape(end - first, -1).T, strict=True
            ):
                expected_users[first:end, column] += counts
            first = end
        history = History(
            nfev=np.array(nfev),
            best=np.array(best),
            stage=np.array(stages),
            rules=self.labels,
            probabilities=expected_users / expected_users.sum(axis=1, keepdims=True),
            switches=tuple(self.switches),
        )
        return history if self.earlier is None else _joined(self.earlier, history)


def _joined(earlier: History, later: History) -> History:
    """One history after the other, with the rules of both."""
    rules = tuple(dict.fromkeys(later.rules + earlier.rules))
    probabilities = np.zeros((len(earlier.nfev) + len(later.nfev), len(rules)))
    probabilities[: len(earlier.nfev), list(map(rules.index, earlier.rules))] = (
        earlier.probabilities
    )
    probabilities[len(earlier.nfev) :, : len(later.rules)] = later.probabilities
    nfev = np.concatenate([earlier.nfev, later.nfev])
    rows = np.flatnonzero(np.append((nfev[:-1] > 0) & (nfev[:-1] < nfev[1:]), True))
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), SAMPLE_LIMIT)).round().astype(int)]
    return History(
        nfev=nfev[rows],
        best=np.concatenate([earlier.best, later.best])[rows],
        stage=np.concatenate([earlier.stage, later.stage])[rows],
        rules=rules,
        probabilities=probabilities[rows],
        switches=later.switches,
    )
