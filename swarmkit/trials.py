"""How rules and local searches evaluate points, and put them in the swarm."""

from math import inf
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from swarmkit._compiler.kernel import kernel
from swarmkit._support.checks import ComponentError, real_array
from swarmkit.component import Context
from swarmkit.typing import Floats

if TYPE_CHECKING:
    from swarmkit._engine.access import RunAccess

_INTEGERS = (int, np.integer)


@attrs.frozen
class Trial:
    """An evaluated point. ``a < b`` means that `a` is better: less violation, then less value.

    Trials come from ``evaluate`` and ``best``. Make one yourself only from a row of ``measure``.
    """

    violation: float
    """The total violation of the constraints: 0 if feasible, ``inf`` if the evaluation failed."""
    value: float
    """The objective's value, or ``inf`` if it was not finite."""
    position: Floats = attrs.field(eq=False)
    """The point, inside the box."""
    slack: Floats | None = attrs.field(default=None, eq=False)
    """With constraints, for a point from ``evaluate``: the room left under each limit."""
    objectives: Floats | None = attrs.field(default=None, eq=False, repr=False)
    """With several objectives: their values. `value` is then a stand-in for this generation, which
    is lower for a point that dominates another."""

    # Written out, since the order that attrs generates is slow, and searches compare often.
    def __lt__(self, other: "Trial") -> bool:
        if not isinstance(other, Trial):
            return NotImplemented
        return (self.violation, self.value) < (other.violation, other.value)

    def __le__(self, other: "Trial") -> bool:
        return self < other or self == other


class ForgedTrial(ComponentError):
    """A component gave the swarm a Trial whose point was never evaluated."""


class SearchContext(Context):
    """A context that can evaluate points and change the swarm."""

    _run: "RunAccess"

    def _try_start(self, component: Any) -> Any:
        with self._run.made_up():
            return super()._try_start(component)

    @property
    def remaining(self) -> int:
        """The evaluations left in the run's budget, ``swarm.max_evals``."""
        return max(self.swarm.max_evals - self.nfev, 0)

    @property
    def nfev(self) -> int:
        """The evaluations spent until now, those of this generation included."""
        return self._run.budget.nfev

    @property
    def overall_best(self) -> Trial:
        """The best point of the run so far, including any from before a restart.

        With several objectives, it is the best of the particle that ranks first.
        """
        return self._run.ranking.overall_best(self._run.population, self._run.budget.best)

    def best(self, particle: int) -> Trial:
        """The own best of one particle."""
        return self._run.ranking.best_trial(self._run.population, particle)

    def evaluate(self, point: ArrayLike) -> Trial:
        """Clip a point to the box, evaluate it and charge it to the budget.

        If the run is over, this does not return: there is no need to watch the budget.
        """
        return self._trials(self._clipped("evaluate", point, 1))[0]

    def evaluate_many(self, points: ArrayLike) -> list[Trial]:
        """As :meth:`evaluate`, for one point per row, in one batch."""
        return self._trials(self._clipped("evaluate_many", points, 2))

    def measure(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """As :meth:`evaluate_many`, but return two arrays: the violations and the values.

        For a cheap objective and many points, that is about twice as fast.
        """
        rows = self._clipped("measure", points, 2)
        if not len(rows):
            return np.empty(0), np.empty(0)
        batch = self._run.evaluate(rows)
        if batch.outputs is None:
            return batch.violations, batch.values
        trials = self._run.ranking.trials(self._run.population, batch, rows)
        return batch.violations, np.array([trial.value for trial in trials])

    def rounded(self, points: ArrayLike) -> Floats:
        """Clip points to the box, and round their integers, those on a log scale too.

        There is one point per row. Two rows are then equal if the objective sees the same point.
        """
        return self._run.rounded(self._clipped("rounded", points, 2))

    def replace(self, particle: int, trial: Trial) -> None:
        """Make `trial` a particle's own best, better or not, unless its evaluation failed."""
        self._check_particle("replace", particle)
        position, value = self._vouched("replace", trial)
        if trial.violation < inf:
            self._run.replace(particle, position, value, trial.violation)

    def offer(self, trial: Trial) -> None:
        """Make `trial` the own best of the swarm's best particle, if it is better than that."""
        leader = int(self.swarm.best_value.argmin())
        if not isinstance(trial, Trial) or trial < self.best(leader):
            self.replace(leader, trial)

    def place(self, particle: int, trial: Trial, velocity: ArrayLike = 0.0) -> None:
        """Move a particle to `trial` when this generation ends, and give it a `velocity`.

        Its own best follows only if `trial` is better. To make it forget, also :meth:`replace`.
        """
        self._check_particle("place", particle)
        self._run.place(particle, self._arrival("place", trial, velocity))

    def add(self, trial: Trial, velocity: ArrayLike = 0.0) -> None:
        """Add a particle at `trial` when this generation ends. It comes last in the swarm."""
        self._run.add(self._arrival("add", trial, velocity))

    def remove(self, particle: int) -> bool:
        """Remove a particle when this generation ends. Until then, all keep their indices.

        Return False, and keep it, if the swarm would be too small for its groups or components.
        """
        self._check_particle("remove", particle)
        self._check_started("remove")
        return self._run.remove(int(particle))

    def _trials(self, points: Floats) -> list[Trial]:
        if not len(points):
            return []
        batch = self._run.evaluate(points)
        points.setflags(write=False)
        return self._run.ranking.trials(self._run.population, batch, points)

    def _rows(self, method: str, given: ArrayLike, ndim: int) -> Floats:
        """New rows for a point, or for several."""
        points, dim = real_array(given), self.swarm.dim
        if points is None or points.ndim != ndim or points.shape[-1] != dim:
            expected = f"({dim},)" if ndim == 1 else f"(n, {dim})"
            received = repr(given) if points is None else f"shape {points.shape}"
            raise self._error(f"{method} {received}; expected shape {expected}")
        return points if ndim == 2 else points[np.newaxis]

    def _clipped(self, method: str, given: ArrayLike, ndim: int) -> Floats:
        """The same, inside the box."""
        rows = self._rows(method, given, ndim)
        if _clip(rows, self._run.box) < 0:
            raise self._error(f"{method} a point that holds NaN; expected numbers")
        return rows

    def _vouched(self, method: str, trial: Trial) -> tuple[Floats, Any]:
        """A copy of a trial's position, and its true value, unless it was never evaluated."""
        if not isinstance(trial, Trial):
            raise self._error(f"{method} a {type(trial).__name__}; expected a Trial from evaluate")
        position, best = real_array(trial.position), self._run.budget.best
        if position is None or position.shape != (self.swarm.dim,):
            fault = f"its position is {trial.position!r:.100}"
        elif _clip(position[np.newaxis], self._run.box):
            fault = "it lies outside the box"
        elif (value := self._run.ranking.true_value(trial, best)) is None:
            fault = f"no point has been as good as its value of {trial.value}"
        else:
            return position, value
        raise self._error(f"{method} a trial that was not evaluated, since {fault}", ForgedTrial)

    def _arrival(self, method: str, trial: Trial, velocity: ArrayLike) -> Any:
        self._check_started(method)
        (position, value), speeds = self._vouched(method, trial), real_array(velocity)
        if (
            speeds is None
            or speeds.shape not in ((), position.shape)
            or not np.isfinite(speeds).all()
        ):
            expected = f"finite numbers of shape {position.shape}"
            raise self._error(f"{method} the velocity {velocity!r:.100}; expected {expected}")
        return (
            position,
            speeds if speeds.ndim else np.full(len(position), speeds),
            value,
            trial.violation,
        )

    def _check_particle(self, method: str, particle: int) -> None:
        if not (isinstance(particle, _INTEGERS) and 0 <= particle < self.swarm.size):
            raise self._error(
                f"{method} particle {particle!r}; expected 0 to {self.swarm.size - 1}"
            )

    def _check_started(self, method: str) -> None:
        if self._run.is_starting:
            raise ComponentError(
                f"{type(self._owner).__name__} called {method} in start or resize, while the swarm "
                "is being laid out. Do it in the first call after them."
            )

    def _error(self, fault: str, kind: type[ComponentError] = ComponentError) -> ComponentError:
        return kind(f"{self._caller()}.{fault}.")

    def _caller(self) -> str:
        return f"{type(self._owner).__name__} gave move"


@kernel
def _clip(points: Floats, box: Floats) -> int:
    """Clip rows to the box in place. Return how many numbers changed, or -1 if any is NaN."""
    changed = missing = 0
    for row in range(points.shape[0]):
        for d in range(points.shape[1]):
            x, lower, upper = points[row, d], box[0, d], box[1, d]
            points[row, d] = lower if x < lower else upper if x > upper else x
            changed += (x < lower) | (x > upper)
            missing += x != x
    return -1 if missing else changed
