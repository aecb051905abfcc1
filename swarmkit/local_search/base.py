"""The abstract local search."""

from abc import ABC, abstractmethod
from typing import Protocol

import attrs
import numpy as np
from numpy.typing import ArrayLike

from swarmkit._checks import real_array
from swarmkit._kernel import Floats
from swarmkit._population import Population
from swarmkit.component import Component, ComponentError, Context


@attrs.frozen
class Trial:
    """An evaluated point. ``a < b`` means that `a` is better: less violation, then less value.

    The run makes trials; a local search only reads, compares and stores them.
    """

    violation: float
    """The total violation of the constraints: 0 if feasible, ``inf`` if the evaluation failed."""
    value: float
    """The objective's value, or ``inf`` if it was not finite."""
    position: Floats = attrs.field(eq=False)
    """The point, inside the box."""
    slack: Floats | None = attrs.field(default=None, eq=False)
    """With constraints, for a point from ``evaluate``: the room left under each limit."""

    # Written out, since the order that attrs generates is slow, and searches compare often.
    def __lt__(self, other: "Trial") -> bool:
        if not isinstance(other, Trial):
            return NotImplemented
        return (self.violation, self.value) < (other.violation, other.value)

    def __le__(self, other: "Trial") -> bool:
        return self < other or self == other


class Budget(Protocol):
    """The run's evaluation counter, as far as a local search needs it."""

    nfev: int
    max_evals: int
    constrained: bool

    @property
    def best(self) -> Trial:
        """The best point so far."""

    def __call__(self, points: Floats) -> Floats:
        """Evaluate points that are inside the box."""

    def violations(self, values: Floats) -> Floats:
        """The violations of the points that have just given these `values`."""

    def trials(self, points: Floats) -> list[Trial]:
        """Both, as one trial per point."""


class Search(Context):
    """What a :class:`LocalSearch` is given. `particles` is the whole swarm."""

    _budget: Budget
    _population: Population

    @property
    def remaining(self) -> int:
        """The evaluations left in the run's budget."""
        return self._budget.max_evals - self._budget.nfev

    @property
    def overall_best(self) -> Trial:
        """The best point of the run so far, including any from before a restart."""
        return self._budget.best

    def best(self, particle: int) -> Trial:
        """The own best of one particle."""
        population = self._population
        position = population.best_position[particle].copy()
        position.setflags(write=False)
        if self._budget.constrained:
            violation = float(population.best_violation[particle])
            return Trial(violation, float(population.best_objective[particle]), position)
        value = population.best_value.item(particle)
        return Trial(0.0 if value < np.inf else np.inf, value, position)

    def evaluate(self, point: ArrayLike) -> Trial:
        """Clip a point to the box, evaluate it and charge it to the budget.

        If the run is over, this does not return: there is no need to watch the budget.
        """
        return self._budget.trials(self._clipped(point, 1)[np.newaxis])[0]

    def evaluate_many(self, points: ArrayLike) -> list[Trial]:
        """As :meth:`evaluate`, for one point per row, in one batch."""
        return self._budget.trials(self._clipped(points, 2))

    def replace(self, particle: int, trial: Trial) -> None:
        """Make `trial` a particle's own best, better or not, unless its evaluation failed."""
        if not isinstance(trial, Trial):
            raise self._error(f"replace a {type(trial).__name__}; expected a Trial from evaluate")
        if not (isinstance(particle, int | np.integer) and 0 <= particle < self.swarm.size):
            raise self._error(f"replace particle {particle!r}; expected 0 to {self.swarm.size - 1}")
        if trial.violation == np.inf:
            return
        if self._built_in is None:
            self._check_trial(trial)
        population = self._population
        population.best_position[particle] = trial.position
        population.best_value[particle] = population.best_objective[particle] = trial.value
        population.best_violation[particle] = trial.violation
        if self._budget.constrained:
            population.rerank()

    def _check_trial(self, trial: Trial) -> None:
        position, swarm = real_array(trial.position), self.swarm
        if position is None or position.shape != (swarm.dim,):
            fault = f"its position is {trial.position!r:.100}"
        elif not ((swarm.lower <= position) & (position <= swarm.upper)).all():
            fault = "it lies outside the box"
        elif not self._budget.best <= trial or trial.value != trial.value:
            fault = f"no point has been as good as its value of {trial.value}"
        else:
            return
        raise self._error(f"replace a trial that was not evaluated, since {fault}")

    def _offer(self, trial: Trial) -> None:
        """Make `trial` the best particle's own best, if it is better."""
        leader = int(self.swarm.best_value.argmin())
        if trial < self.best(leader):
            self.replace(leader, trial)

    def _clipped(self, given: ArrayLike, ndim: int) -> Floats:
        points, swarm = real_array(given), self.swarm
        if points is None or points.ndim != ndim or points.shape[-1] != swarm.dim:
            method = "evaluate" if ndim == 1 else "evaluate_many"
            expected = f"({swarm.dim},)" if ndim == 1 else f"(n, {swarm.dim})"
            received = repr(given) if points is None else f"shape {points.shape}"
            raise self._error(f"{method} {received}; expected shape {expected}")
        if np.count_nonzero(np.isnan(points)):
            raise self._error("evaluate a point that holds NaN; expected numbers")
        np.minimum(np.maximum(points, swarm.lower), swarm.upper, out=points)
        return points

    def _error(self, fault: str) -> ComponentError:
        return ComponentError(f"{type(self._owner).__name__}.refine gave search.{fault}.")


@attrs.frozen(kw_only=True)
class LocalSearch(Component, ABC):
    """Refines the bests after each generation of its stage, spending evaluations."""

    @abstractmethod
    def refine(self, search: Search) -> None:
        """Try points with ``search.evaluate``, and keep good ones with ``search.replace``.

        Every point evaluated counts towards the run's result, kept or not.
        """
