"""How evaluated points become the one number per particle that the swarm compares."""

from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmkit._engine.component import ComponentRun
from swarmkit._engine.population import Population, stand_in_values
from swarmkit._evaluation.batch import Batch
from swarmkit._evaluation.budget import Best
from swarmkit._evaluation.constraints import Constraints
from swarmkit._support.checks import read_only
from swarmkit.swarm import Swarm
from swarmkit.trials import Trial
from swarmkit.typing import Floats, Ints

if TYPE_CHECKING:
    from swarmkit._engine.stage import StageRun

#: A point's violation and value. The lower pair is the better one.
Score = tuple[float, float]

#: The progress from which the swarm must meet equalities within their true tolerance.
_RELAXED_UNTIL = 0.7
#: The generations without progress after which a run that was never feasible restarts.
_INFEASIBLE_PATIENCE = 50
_NONE = np.empty(0)


class Ranking:
    """Without constraints, the swarm compares the values themselves."""

    #: With an equality: a typical violation in the first swarm, where the relaxation begins.
    first_violation = 0.0
    #: The components that it runs.
    parts: tuple[ComponentRun, ...] = ()

    def __init__(self, swarm: Swarm) -> None:
        self._swarm = swarm

    def true_values(self, batch: Batch) -> Floats:
        """The values of a batch, as a population takes them."""
        return batch.values

    def made_up_values(self, size: int) -> Floats:
        """Random ones, for a dry run."""
        return self._swarm.rng.random(size)

    def record(self, best: Best) -> float:
        """The run's best value, on the scale of the swarm's."""
        return inf if best.violation else best.value

    def start(self, population: Population) -> None:
        """Take on a new swarm."""
        self.rerank(population)

    def resize(self, population: Population, kept: Ints) -> None:
        """Take on a swarm that begins with the former particles `kept`."""
        self.rerank(population)

    def show(self, population: Population) -> None:
        """Renew what the swarm shows of the bests beside the population's own arrays."""

    def begin_generation(self, population: Population) -> None:
        """Get the swarm ready for the rules."""

    def end_turn(self, population: Population) -> None:
        """Finish what `accept` began, now that the components have learnt from it."""

    def accept(self, stage: "StageRun", first: int, end: int, batch: Batch | None) -> Score:
        """Give the particles from `first` to `end` their values. Return the swarm's best."""
        return 0.0, stage.accept(first, end, _NONE if batch is None else batch.values)

    def score(self, population: Population, particle: int) -> Score:
        """The true violation and value of a particle's best."""
        value = population.best_value.item(particle)
        return 0.0 if value < inf else inf, value

    def scores(self, population: Population) -> Floats:
        """The true values of all the bests, and in a second row their violations."""
        values = population.best_value
        return np.array([values, np.where(values < inf, 0.0, inf)])

    def swarm_best(self, population: Population) -> Score:
        """The score of the best particle's best."""
        return self.score(population, int(population.best_value.argmin()))

    def rerank(self, population: Population) -> None:
        """Bring `best_value` in line with the true scores of the bests."""

    def rescale(self, population: Population) -> None:
        """Put `value` and `best_value` on one scale."""

    def best_trial(self, population: Population, particle: int) -> Trial:
        """A particle's best, for a component."""
        position = population.best_position[particle].copy()
        position.setflags(write=False)
        violation, value = self.score(population, particle)
        return Trial(violation, value, position)

    def overall_best(self, population: Population, best: Best) -> Trial:
        """The run's best point, for a component."""
        return Trial(best.violation, best.value, read_only(best.position), best.slack)

    def trials(self, population: Population, batch: Batch, points: Floats) -> list[Trial]:
        """The points that a component has evaluated."""
        values = batch.values.tolist()
        if batch.assessment is None:
            return [Trial(0.0 if v < inf else v, v, points[i]) for i, v in enumerate(values)]
        columns = batch.violations.tolist(), values, points, batch.assessment.slack
        return [Trial(*row) for row in zip(*columns, strict=True)]

    def true_value(self, trial: Trial, best: Best) -> Any:
        """The value of a component's trial, or None if no point can have had that."""
        is_possible = (best.violation, best.value) <= (trial.violation, trial.value)
        return trial.value if is_possible and trial.value == trial.value else None

    def set_best(self, population: Population, particle: int, value: Any, violation: float) -> None:
        """Give a particle's best another true value and violation."""
        population.best_value[particle] = population.best_objective[particle] = value
        population.best_violation[particle] = violation
        self.rerank(population)

    def set_value(
        self, population: Population, particle: int, value: Any, violation: float
    ) -> None:
        """The same for its position."""
        population.value[particle] = population.objective[particle] = value
        population.violation[particle] = violation
        self.rescale(population)

    def note_new_particles(self, violations: Floats) -> None:
        """Learn from the violations of points that were drawn for new particles."""

    def check_first_sample(self, batch: Batch) -> None:
        """Warn of what the run's first random points show about the problem."""

    def is_stuck(self, best: Best) -> bool:
        """Whether to restart a swarm that has no feasible point."""
        return False


class FeasibilityRanking(Ranking):
    """With constraints, it compares stand-in values, which put infeasible points last."""

    def __init__(self, constraints: Constraints, swarm: Swarm) -> None:
        super().__init__(swarm)
        self._constraints = constraints

    def accept(self, stage: "StageRun", first: int, end: int, batch: Batch | None) -> Score:
        values, violations = (_NONE, _NONE) if batch is None else (batch.values, batch.violations)
        population, evaluated = stage.access.population, stage.kernel_data.inside[: len(values)]
        stage.accept(first, end, self._on_one_scale(population, values, violations))
        population.objective[evaluated], population.violation[evaluated] = values, violations
        ranked = population.value[evaluated]
        won = (population.best_value[evaluated] == ranked) & (ranked < inf)
        population.best_objective[evaluated[won]] = values[won]
        population.best_violation[evaluated[won]] = violations[won]
        return self.swarm_best(population)

    def score(self, population: Population, particle: int) -> Score:
        return population.best_violation.item(particle), population.best_objective.item(particle)

    def scores(self, population: Population) -> Floats:
        return np.array([population.best_objective, population.best_violation])

    def rerank(self, population: Population) -> None:
        population.best_value[:] = stand_in_values(
            population.best_objective, population.best_violation, self._relaxation()
        )

    def rescale(self, population: Population) -> None:
        self._on_one_scale(population, _NONE, _NONE)

    def _on_one_scale(self, population: Population, values: Floats, violations: Floats) -> Floats:
        """Rank the bests, the present points and new ones together. Return the new ones' ranks."""
        size, held = len(population.position), np.flatnonzero(~np.isnan(population.value))
        ranked = stand_in_values(
            np.concatenate([population.best_objective, population.objective[held], values]),
            np.concatenate([population.best_violation, population.violation[held], violations]),
            self._relaxation(),
        )
        population.best_value[:] = ranked[:size]
        population.value[held] = ranked[size : size + len(held)]
        return ranked[size + len(held) :]

    def _relaxation(self) -> float:
        """The violation up to which the swarm counts a point as feasible, for an equality.

        A swarm cannot travel along a thin band, so the band begins wide and narrows gradually.
        """
        elapsed = self._swarm.progress / _RELAXED_UNTIL
        if elapsed >= 1.0 or not self.first_violation:
            return 0.0
        last = max(self._constraints.tolerance, 1e-12 * self.first_violation)
        return float(self.first_violation ** (1.0 - elapsed) * last**elapsed)

    def note_new_particles(self, violations: Floats) -> None:
        finite = violations[violations < inf]
        if self._constraints.has_equality and not self.first_violation and len(finite):
            self.first_violation = float(np.quantile(finite, 0.2))

    def check_first_sample(self, batch: Batch) -> None:
        assert batch.assessment is not None
        self._constraints.warn_if_coarse(batch.assessment.slack)

    def is_stuck(self, best: Best) -> bool:
        has_stagnated = self._swarm.stagnation >= _INFEASIBLE_PATIENCE
        return has_stagnated and not self._relaxation() and best.violation > 0
