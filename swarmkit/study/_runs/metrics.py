"""Numbers that describe a swarm, sampled over a run."""

from collections.abc import Callable, Mapping

import numpy as np

from swarmkit._api.observers import copy_of
from swarmkit._api.run import OptimiserRun
from swarmkit._support.checks import real_array, takes
from swarmkit.study._records import TRACE_LENGTH
from swarmkit.swarm import Swarm

Metric = Callable[[Swarm], float]


def diversity(swarm: Swarm) -> float:
    """The particles' mean distance from their centre, as a share of the box's diagonal.

    Every variable is first scaled to a width of 1. A swarm spread over the box has about 0.28.
    """
    points = swarm.position / swarm.width
    points -= points.sum(axis=0) / swarm.size
    return float(np.sqrt((points * points).sum(axis=1) / swarm.dim).sum() / swarm.size)


def checked_metrics(metrics: Mapping[str, Metric]) -> dict[str, Metric]:
    if not isinstance(metrics, Mapping):
        raise TypeError(f"metrics must map names to functions of the swarm; received {metrics!r}.")
    for name, metric in metrics.items():
        if not isinstance(name, str) or not takes(metric, 1):
            raise TypeError(
                f"Metric {name!r} must be a function of the swarm; received {metric!r}."
            )
        if name == "diversity":
            raise ValueError("Every study records 'diversity'; give your metric another name.")
    return dict(metrics)


class Sampler:
    """Observes a run, and samples metrics in the first round to end at or after each hundredth."""

    def __init__(self, metrics: Mapping[str, Metric], max_evals: int) -> None:
        self._metrics, self._max_evals = {"diversity": diversity, **metrics}, max_evals
        self.samples = {name: np.full(TRACE_LENGTH, np.nan) for name in self._metrics}
        self._filled = 0
        #: The count from which it has a sample to take.
        self.due = 0

    def __call__(self, run: OptimiserRun) -> None:
        if run.budget.nfev >= self.due:
            self.fill(run, run.budget.nfev * TRACE_LENGTH // self._max_evals)
            self.due = -(-(self._filled + 1) * self._max_evals // TRACE_LENGTH)

    def fill(self, run: OptimiserRun, end: int = TRACE_LENGTH) -> None:
        """Give the present values to the samples up to `end`."""
        if run.loop.stage is None or end <= self._filled:
            return
        swarm = copy_of(run.loop.swarm) if len(self._metrics) > 1 else run.loop.swarm
        for name, metric in self._metrics.items():
            value = real_array(answer := metric(swarm))
            if value is None or value.size != 1:
                raise TypeError(
                    f"Metric {name!r} must return one number; received {answer!r:.100}."
                )
            self.samples[name][self._filled : end] = value.item()
        self._filled = end
