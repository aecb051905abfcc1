"""The objective that every arm is given: it counts, keeps the best, and ends the run."""

from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from swarmkit._compiler.kernel import kernel
from swarmkit._evaluation.space import Space
from swarmkit.problems import Problem
from swarmkit.study._records import TARGETS, TRACE_LENGTH, Sample, trace_counts
from swarmkit.typing import Bools, Floats, Ints


class RunOver(BaseException):
    """Ends an optimiser. Like KeyboardInterrupt, it passes through ``except Exception``."""


@kernel
def _count_outside(points: Floats, box: Floats) -> int:
    count = 0
    for i in range(points.shape[0]):
        inside = True
        for d in range(points.shape[1]):
            inside &= (box[0, d] <= points[i, d]) & (points[i, d] <= box[1, d])
        count += not inside
    return count


@kernel
def _record(
    points: Floats, values: Floats, spent: int, best: float, x: Floats, marks: Ints, trace: Floats
) -> float:
    """Take in evaluations one by one, so that the trace does not depend on the batch size."""
    for i in range(len(values)):
        if -np.inf < values[i] < best:
            best = values[i]
            for d in range(len(x)):
                x[d] = points[i, d]
            for mark in range(len(marks) - 1, -1, -1):
                if marks[mark] <= spent + i:
                    break
                trace[mark] = best
    return best


@kernel
def _note_hits(values: Floats, spent: int, optimum: float, targets: Floats, hits: Floats) -> None:
    """Enter the count and the value at which each target is first reached."""
    level = 0
    while level < len(targets) and hits[0, level] < np.inf:
        level += 1
    for i in range(len(values)):
        error = values[i] - optimum
        while level < len(targets) and abs(error) < np.inf and error <= targets[level]:
            hits[0, level], hits[1, level] = spent + i + 1, values[i]
            level += 1


class BudgetedProblem:
    """A problem behind a budget. Call it with one point, or with one point per row."""

    def __init__(self, problem: Problem, max_evals: int) -> None:
        self._problem = problem
        self._box = Space.parse(problem.bounds).pairs.T.copy()
        self._marks = trace_counts(max_evals)
        self._max_evals = max_evals
        self.nfev = 0
        self.outside = 0
        self.best = np.inf
        self.x = np.full(problem.dim, np.nan)
        self.trace = np.full(TRACE_LENGTH, np.inf)
        self.hits = np.full((2, len(TARGETS)), np.inf)
        """For each target, the count and the value with which it was reached."""
        # Without an optimum, only the first finite value is noted.
        self._targets = TARGETS[:1] if problem.optimum is None else TARGETS
        self.sample: Sample | None = None
        """The first best point. Far from the optimum, it shows changes that the last would hide."""
        self.ending: BaseException | None = None
        """What was first raised into the optimiser, kept because optimisers wrap or swallow it."""

    def __call__(self, points: ArrayLike) -> float | Floats:
        if self.ending is not None:
            raise RunOver
        try:
            rows = np.ascontiguousarray(points, dtype=float)
            if rows.ndim > 2 or rows.shape[-1] != len(self.x):
                raise ValueError(
                    f"fun was given shape {rows.shape}; expected ({len(self.x)},) for one point "
                    f"or (n, {len(self.x)}), one point per row."
                )
            return self._spend(rows) if rows.ndim == 2 else float(self._spend(rows[None])[0])
        except BaseException as ending:
            self.ending = ending
            raise

    def _spend(self, rows: Floats) -> Floats:
        left = self._max_evals - self.nfev
        if len(rows) > left:
            self._spend(rows[:left])
            raise RunOver
        if not len(rows):
            return np.empty(0)
        if outside := _count_outside(rows, self._box):
            inside: Bools = np.all((self._box[0] <= rows) & (rows <= self._box[1]), axis=1)
            values = np.full(len(rows), np.inf)
            if outside < len(rows):
                values[inside] = self._problem(rows[inside])
            self.outside += outside
        else:
            values = np.asarray(self._problem(rows.copy()))
        best = _record(rows, values, self.nfev, self.best, self.x, self._marks, self.trace)
        if best < self.best:
            _note_hits(values, self.nfev, self._problem.optimum or 0.0, self._targets, self.hits)
        self.best = best
        self.nfev += len(rows)
        if self.sample is None and self.best < np.inf:
            self.sample = Sample(self.x.copy(), self.best)
        return values

    def __deepcopy__(self, memo: object) -> "BudgetedProblem":
        """Return this same counter, since libraries such as pygmo copy their problem."""
        return self

    def __copy__(self) -> "BudgetedProblem":
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "fun cannot be sent to another process, where its evaluations would go uncounted. "
            "Run the optimiser serially: the study spreads the runs over the cores."
        )
