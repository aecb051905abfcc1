"""With several objectives, a survival chooses the bests, and gives each its one number."""

from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmkit._compiler.swarm_views import share
from swarmkit._engine.population import Population, stand_in_objectives
from swarmkit._engine.ranking import FeasibilityRanking, Score
from swarmkit._engine.survival import SurvivalRun
from swarmkit._evaluation.archive import Archive
from swarmkit._evaluation.batch import MOST_OBJECTIVES, Batch
from swarmkit._evaluation.budget import Best
from swarmkit._evaluation.evaluator import Evaluator
from swarmkit._support.checks import read_only
from swarmkit.numerics.dominance import scaled
from swarmkit.survival.base import Survival
from swarmkit.swarm import Swarm
from swarmkit.trials import Trial
from swarmkit.typing import Floats, Ints

if TYPE_CHECKING:
    from swarmkit._engine.stage import StageRun

_NOBODY = np.empty(0, np.int64)
#: The most that a trial's distance from the bests adds to its stand-in value, or takes from it.
_TRIAL_MARGIN = 1e-3


class ParetoRanking(FeasibilityRanking):
    """A point's true value is here its row of objectives, as a batch holds it."""

    def __init__(self, evaluator: Evaluator, swarm: Swarm, survival: Survival) -> None:
        super().__init__(evaluator.constraints, swarm)
        self._budget, self._survival = evaluator.budget, SurvivalRun(survival, swarm)
        self.parts = (self._survival.part,)
        #: The writable side of ``swarm.best_objectives``.
        self._shown: Floats = np.empty((0, 0))
        #: In the latest turn: the particles that were evaluated, and those given another's best.
        self._evaluated = self._heirs = _NOBODY
        #: The objectives of the points that components have evaluated in this generation.
        self._tried: dict[bytes, Floats] = {}

    @property
    def _archive(self) -> Archive:
        assert self._budget.best.archive is not None
        return self._budget.best.archive

    @property
    def _count(self) -> int:
        """The number of objectives. Until it is known, no point has any, and two will do."""
        return self._archive.n_objectives or 2

    def true_values(self, batch: Batch) -> Floats:
        return batch.objectives

    def made_up_values(self, size: int) -> Floats:
        return self._swarm.rng.random((size, MOST_OBJECTIVES))

    def record(self, best: Best) -> float:
        return float(self._swarm.best_value.min()) if len(self._shown) else inf

    def start(self, population: Population) -> None:
        self.show(population)
        self._survival.start()
        self._rank_bests(population)

    def resize(self, population: Population, kept: Ints) -> None:
        self.show(population)
        self._survival.resize(kept)
        self._rank_bests(population)

    def rerank(self, population: Population) -> None:
        self.show(population)
        self._rank_bests(population)

    def _rank_bests(self, population: Population) -> None:
        population.best_value[:] = self._survival.values(np.arange(self._swarm.size))
        is_at_best = (population.position == population.best_position).all(axis=1)
        population.value[is_at_best] = population.best_value[is_at_best]

    def show(self, population: Population) -> None:
        """The bests also become the survival's pool."""
        objectives = self._stand_ins(population.best_objectives, population.best_violation)
        self._survival.fill(population.best_position, objectives, population.best_violation)
        self._share(objectives)

    def _stand_ins(self, objectives: Floats, violations: Floats) -> Floats:
        return stand_in_objectives(objectives[:, : self._count], violations, self._relaxation())

    def _share(self, objectives: Floats) -> None:
        if self._swarm.best_objectives.shape != objectives.shape:
            self._shown = np.empty(objectives.shape)
            share(self._swarm, "best_objectives", read_only(self._shown))
        self._shown[:] = objectives

    def begin_generation(self, population: Population) -> None:
        self._tried.clear()
        # Stand-ins depend on the rest of the pool, which a checkpoint does not keep.
        if self._survival.leads or population.best_violation.any():
            self.show(population)
        if self._survival.leads:
            share(self._swarm, "_leaders", self._survival.leaders())

    def accept(self, stage: "StageRun", first: int, end: int, batch: Batch | None) -> Score:
        population = stage.access.population
        self._evaluated = stage.kernel_data.inside[: 0 if batch is None else len(batch.values)]
        self._heirs, outcomes = _NOBODY, np.full(len(self._evaluated), inf)
        if batch is not None and len(rows := np.flatnonzero(batch.violations < inf)):
            outcomes[rows] = self._compete(
                population, self._evaluated[rows], batch.objectives[rows], batch.violations[rows]
            )
        stage.accept(first, end, outcomes)
        return self.swarm_best(population)

    def _compete(
        self, population: Population, particles: Ints, objectives: Floats, violations: Floats
    ) -> Floats:
        """Let the survival choose between the bests and the new points. Return the latter's values.

        The bests are left so that each particle need only take its new point if that is lower.
        """
        size, survival = self._swarm.size, self._survival
        objectives = np.concatenate([population.best_objectives, objectives])
        violations = np.concatenate([population.best_violation, violations])
        positions = np.concatenate([population.best_position, population.position[particles]])
        stand_ins = self._stand_ins(objectives, violations)
        survival.fill(positions, stand_ins, violations, particles)
        survivors = survival.select()
        values = survival.values(survivors)
        survival.learn()

        # How many of each particle's two points survive. One with both gives its best away.
        owners = np.concatenate([np.arange(size), particles])
        counts = np.bincount(owners[survivors], minlength=size)
        donors, heirs = np.flatnonzero(counts == 2), np.flatnonzero(counts == 0)
        rows = np.arange(size)
        rows[heirs], rows[donors] = donors, heirs
        population.best_value[:] = values[rows]
        population.previous_best_position[heirs] = population.best_position[heirs]
        population.best_position[heirs] = population.best_position[donors]
        population.best_velocity[heirs] = population.best_velocity[donors]

        won = np.flatnonzero(values[size:] <= population.best_value[particles])
        rows[particles[won]], self._heirs = size + won, heirs
        population.best_velocity[particles[won]] = population.velocity[particles[won]]
        population.best_objectives[:], population.best_violation[:] = (
            objectives[rows],
            violations[rows],
        )
        self._share(stand_ins[rows])
        return values[size:]

    def end_turn(self, population: Population) -> None:
        population.failures[self._heirs] = 0
        if self._survival.part.component.returns_to_best:
            back = np.concatenate([self._evaluated, self._heirs])
            population.position[back] = population.best_position[back]
            population.velocity[back] = population.best_velocity[back]
            population.value[back], population.outside[back] = population.best_value[back], 0

    def swarm_best(self, population: Population) -> Score:
        """A swarm has improved if it has come nearer to feasibility, or the front has gained."""
        return float(population.best_violation.min()), -float(self._archive.admitted)

    def scores(self, population: Population) -> Floats:
        return np.vstack(
            [population.best_value, population.best_violation, population.best_objectives.T]
        )

    def best_trial(self, population: Population, particle: int) -> Trial:
        violation, value = population.best_violation[particle], population.best_value[particle]
        position = read_only(population.best_position[particle].copy())
        objectives = read_only(population.best_objectives[particle, : self._count].copy())
        return Trial(float(violation), float(value), position, None, objectives)

    def overall_best(self, population: Population, best: Best) -> Trial:
        return self.best_trial(population, int(population.best_value.argmin()))

    def trials(self, population: Population, batch: Batch, points: Floats) -> list[Trial]:
        violations, objectives = batch.violations, read_only(batch.objectives.copy())
        self._tried.update(zip((point.tobytes() for point in points), objectives, strict=True))
        values = self._beside_the_bests(population, objectives, violations)
        slacks = [None] * len(points) if batch.assessment is None else batch.assessment.slack
        columns = violations.tolist(), values.tolist(), points, slacks, objectives[:, : self._count]
        return [Trial(*row) for row in zip(*columns, strict=True)]

    def _beside_the_bests(
        self, population: Population, objectives: Floats, violations: Floats
    ) -> Floats:
        """Stand-in values for points that take no part in the survival.

        A point comes just after the worst best that dominates it, or else just before them all.
        By how much follows from how far it lies behind the bests, or ahead of them.
        """
        size = self._swarm.size
        together = self._stand_ins(
            np.concatenate([population.best_objectives, objectives]),
            np.concatenate([population.best_violation, violations]),
        )
        together = scaled(together, together[:size])
        behind = (together[size:, np.newaxis] - together[:size]).min(axis=2)
        bests = population.best_value
        values = np.where(behind >= 0, bests, min(bests.min(), 0.0)).max(axis=1)
        lag = behind.max(axis=1)
        return np.where(violations < inf, values + _TRIAL_MARGIN * lag / (1 + abs(lag)), inf)

    def true_value(self, trial: Trial, best: Best) -> Any:
        known = trial.objectives
        if known is None:
            return self._tried.get(np.asarray(trial.position, float).tobytes())
        return np.concatenate([known, np.full(MOST_OBJECTIVES - len(known), np.nan)])

    def set_best(self, population: Population, particle: int, value: Any, violation: float) -> None:
        population.best_objectives[particle], population.best_violation[particle] = value, violation
        self.rerank(population)

    def set_value(
        self, population: Population, particle: int, value: Any, violation: float
    ) -> None:
        values = self._beside_the_bests(population, value[np.newaxis], np.array([violation]))
        population.value[particle] = values.item()

    def rescale(self, population: Population) -> None:
        """Stand-in values keep their scale."""

    def check_first_sample(self, batch: Batch) -> None:
        if batch.assessment is not None:
            super().check_first_sample(batch)
