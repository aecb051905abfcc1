"""The padding layer, for `batch_size`. It cuts and fills up batches to that size."""

from collections.abc import Callable

import numpy as np

from swarmkit._evaluation import log
from swarmkit._evaluation.batch import Batch
from swarmkit._evaluation.budget import Budget
from swarmkit.typing import Floats


class Padding:
    """Evaluates `size` points at a time, as far as the budget goes."""

    def __init__(self, budget: Budget, size: int, draw: Callable[[Floats, int], Floats]) -> None:
        """`draw` gives up to so many points to go with those that were asked for."""
        self._budget, self._size, self._draw = budget, size, draw

    def evaluate(self, points: Floats) -> Batch:
        """The record of `points` alone. The points that were added count towards the run too."""
        budget, size, count = self._budget, self._size, len(points)
        missing = min(-count % size, budget.max_evals - budget.nfev - count)
        if missing > 0 and budget.stop is None:
            points = np.concatenate([points, self._draw(points, missing)])
        batches = [budget.evaluate(points[i : i + size]) for i in range(0, len(points), size)]
        return log.joined(batches, count)
