"""What a study keeps of the course of a run: its best values, and when it reached each target."""

import numpy as np

from swarmkit._compiler.kernel import kernel
from swarmkit.problems import Problem
from swarmkit.study._records import TARGETS, TRACE_LENGTH, Sample, trace_counts
from swarmkit.typing import Floats, Ints


@kernel
def _note(
    spent: Ints,
    values: Floats,
    best: float,
    marks: Ints,
    trace: Floats,
    optimum: float,
    targets: Floats,
    hits: Floats,
) -> int:
    """Take in evaluations one by one, and return the row of the lowest if it beats `best`."""
    lowest, level = -1, 0
    for row in range(len(values)):
        if not -np.inf < values[row] < best:
            continue
        lowest, best = row, values[row]
        for mark in range(len(marks) - 1, -1, -1):
            if marks[mark] <= spent[row]:
                break
            trace[mark] = best
        error = best - optimum
        while level < len(targets) and abs(error) < np.inf and error <= targets[level]:
            if hits[0, level] == np.inf:
                hits[0, level], hits[1, level] = spent[row] + 1, best
            level += 1
    return lowest


class Trace:
    """The best point of a run so far, and the way there. It does not depend on the batch size."""

    def __init__(self, problem: Problem, max_evals: int) -> None:
        self.best, self.x = np.inf, np.full(problem.dim, np.nan)
        #: The best value at each of `trace_counts`.
        self.values = np.full(TRACE_LENGTH, np.inf)
        #: For each target, the count and the value with which it was reached.
        self.hits = np.full((2, len(TARGETS)), np.inf)
        #: The first best point. Far from the optimum, it shows changes that the last would hide.
        self.sample: Sample | None = None
        # Without an optimum, only the first finite value is noted.
        targets = TARGETS[:1] if problem.optimum is None else TARGETS
        self._tables = (
            trace_counts(max_evals),
            self.values,
            problem.optimum or 0.0,
            targets,
            self.hits,
        )

    def add(self, spent: Ints, values: Floats, points: Floats) -> None:
        """Take in some evaluations, each with the count before it. Only new bests are needed."""
        if (row := _note(spent, values, self.best, *self._tables)) >= 0:
            self.best, self.x = values.item(row), points[row].copy()
            self.sample = self.sample or Sample(self.x, self.best)
