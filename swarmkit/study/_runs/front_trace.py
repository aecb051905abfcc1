"""What a study keeps of a run with several objectives: its hypervolumes, and its front."""

import numpy as np

from swarmkit._api.pareto_run import FRONT_SIZE
from swarmkit._evaluation.spread import evenly_spread
from swarmkit._support.extras import require
from swarmkit.problems import ParetoProblem
from swarmkit.study._records import TRACE_LENGTH, StoredFront, trace_counts
from swarmkit.typing import Floats, Ints

#: With more than three objectives a hypervolume is slow, so only every so many are worked out.
_STRIDE = 20


class FrontTrace:
    """The points that none has dominated so far. It does not depend on the batch size."""

    def __init__(self, problem: ParetoProblem, max_evals: int) -> None:
        self._problem, self._moocore = problem, require("moocore", "study", "A hypervolume")
        #: The negated hypervolume at each of `trace_counts`, or inf while no point has had values.
        self.values = np.full(TRACE_LENGTH, np.inf)
        counts, stride = trace_counts(max_evals), 1 if len(problem.ideal) <= 3 else _STRIDE
        #: The places in `values` that are still to be worked out, with their counts, last first.
        self._marks = list(enumerate(counts.tolist()))[::-stride]
        #: Rows of objectives and then variables, in pieces.
        self._rows = [np.empty((0, len(problem.ideal) + problem.dim))]

    def add(self, spent: Ints, objectives: Floats, points: Floats) -> None:
        """Take in all of a run's evaluations in turn, each with the count before it."""
        rows, first, done = np.hstack([objectives, points]), int(spent[0]), 0
        while self._marks and self._marks[-1][1] <= first + len(rows):
            place, count = self._marks.pop()
            self._rows.append(rows[done : count - first])
            self.values[place:], done = self._score(), count - first
        self._rows.append(rows[done:])

    def _score(self) -> float:
        """Drop the dominated points, and give the value of the others."""
        rows, count = np.concatenate(self._rows), len(self._problem.ideal)
        rows = rows[np.isfinite(rows[:, :count]).all(axis=1)]
        self._rows = [rows[self._moocore.is_nondominated(rows[:, :count])] if len(rows) else rows]
        return 0.0 - self._problem.hypervolume(self._rows[0][:, :count]) if len(rows) else np.inf

    def finish(self) -> StoredFront:
        """Give the rest of a short run's `values` its last, and return evenly spread points."""
        if self._marks:
            self.values[self._marks[-1][0] :] = self._score()
        objectives, points = np.split(self._rows[0], [len(self._problem.ideal)], axis=1)
        rows = evenly_spread(objectives, FRONT_SIZE)
        return StoredFront(points[rows], objectives[rows])
