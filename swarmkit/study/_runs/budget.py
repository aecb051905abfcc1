"""The objective that an outside optimiser is given: it counts, guards the box, and ends the run."""

from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from swarmkit._compiler.kernel import kernel
from swarmkit._evaluation.space import Space
from swarmkit.problems import ParetoProblem, Problem
from swarmkit.study._runs.front_trace import FrontTrace
from swarmkit.study._runs.trace import Trace
from swarmkit.typing import Bools, Floats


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


class BudgetedProblem:
    """A problem behind a budget. Call it with one point, or with one point per row."""

    def __init__(self, problem: Problem, max_evals: int, trace: Trace | FrontTrace) -> None:
        self._problem, self._trace = problem, trace
        #: The shape of one point's answer.
        self._shape = (len(problem.ideal),) if isinstance(problem, ParetoProblem) else ()
        self.n_objectives = self._shape[0] if self._shape else 1
        self._box = Space.parse(problem.bounds).pairs.T.copy()
        self._max_evals = max_evals
        self.nfev = 0
        self.outside = 0
        self.ending: BaseException | None = None
        """What was first raised into the optimiser, kept because optimisers wrap or swallow it."""

    def __call__(self, points: ArrayLike) -> float | Floats:
        if self.ending is not None:
            raise RunOver
        try:
            rows = np.ascontiguousarray(points, dtype=float)
            if rows.ndim > 2 or rows.shape[-1] != self._problem.dim:
                raise ValueError(
                    f"fun was given shape {rows.shape}; expected ({self._problem.dim},) for one "
                    f"point or (n, {self._problem.dim}), one point per row."
                )
            if rows.ndim == 2:
                return self._spend(rows)
            (answer,) = self._spend(rows[None])
            return answer if self._shape else float(answer)
        except BaseException as ending:
            self.ending = ending
            raise

    def _spend(self, rows: Floats) -> Floats:
        left = self._max_evals - self.nfev
        if len(rows) > left:
            self._spend(rows[:left])
            raise RunOver
        if not len(rows):
            return np.empty((0, *self._shape))
        if outside := _count_outside(rows, self._box):
            inside: Bools = np.all((self._box[0] <= rows) & (rows <= self._box[1]), axis=1)
            values = np.full((len(rows), *self._shape), np.inf)
            if outside < len(rows):
                values[inside] = self._problem(rows[inside])
            self.outside += outside
        else:
            values = np.asarray(self._problem(rows.copy()))
        self._trace.add(np.arange(self.nfev, self.nfev + len(rows)), values, rows)
        self.nfev += len(rows)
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
