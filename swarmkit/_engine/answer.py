"""How a run comes by its answer. Without noise, that is the best point that it has seen."""

from math import inf
from typing import Any, NamedTuple

from swarmkit._engine.access import RunAccess
from swarmkit._evaluation.batch import Batch
from swarmkit._evaluation.budget import Best, Budget
from swarmkit.typing import Floats


class Estimate(NamedTuple):
    """A point, with the means of its repeated evaluations and the standard error of the value."""

    position: Floats
    value: float
    violation: float
    maxcv: float
    error: float
    #: Whether those evaluations had no part in choosing the point.
    is_final: bool


class BestSeen:
    """The answer is the budget's best point, so nothing needs doing."""

    #: What to report in place of the budget's best point.
    estimate: Estimate | None = None

    def __init__(self, budget: Budget) -> None:
        self._budget = budget

    def begin_search(self) -> None:
        """Give the search its share of the evaluations and of the time."""
        self._budget.allow(self._budget.limits.max_evals, 1.0)

    def starts(self, known: Batch) -> tuple[Floats, Floats, Floats]:
        """The points that the values of `y0` offer the first swarm, their values and violations."""
        return known.points, known.values, known.violations

    def sampled(self, best: Best) -> Any:
        """What the history says of the answer so far."""
        answer = self.estimate or best
        return answer.value if answer.violation == 0 else inf

    def after_generation(self, access: RunAccess) -> None:
        """Look at the swarm's bests. It may evaluate points, and end the run."""

    def conclude(self) -> None:
        """Settle on the answer, once the search has stopped."""

    def inherit(self, estimate: Estimate | None) -> None:
        """Start from the answer in a checkpoint."""

    def to_data(self) -> dict[str, Any]:
        """Its state, for a snapshot."""
        return {}

    def restore(self, data: dict[str, Any]) -> None:
        """Undo `to_data`."""


class FrontSeen(BestSeen):
    """With several objectives, the answer is drawn from the budget's archive."""

    def starts(self, known: Batch) -> tuple[Floats, Floats, Floats]:
        return known.points, known.objectives, known.violations

    def sampled(self, best: Best) -> list[float]:
        assert best.archive is not None
        return best.archive.lowest()
