"""How rules and local searches evaluate points and change the swarm."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from swarmkit._engine.population import Population
from swarmkit._engine.ranking import Ranking
from swarmkit._evaluation.batch import Batch
from swarmkit._evaluation.evaluator import Evaluator
from swarmkit._evaluation.made_up import dummy_evaluator
from swarmkit.typing import Floats

#: A position, a velocity, and the true value (or objectives) and violation there.
Arrival = tuple[Floats, Floats, Any, float]


class RunAccess:
    """Gives components the evaluator and the particles, and defers their changes to the swarm."""

    population: Population

    def __init__(
        self, evaluator: Evaluator, ranking: Ranking, least_size: int, is_immediate: bool
    ) -> None:
        self._use(evaluator)
        self.box, self.rounded = evaluator.box.searched, evaluator.box.rounded
        self.ranking = ranking
        self.least_size, self.is_immediate = least_size, is_immediate
        #: Whether components are being started or resized.
        self.is_starting = False
        #: Whether rules are giving velocities.
        self.is_moving = False
        #: Whether anything was replaced, placed, added or removed in this generation.
        self.has_changes = False
        #: During a local search's turn: a function that is called before the next evaluation, once
        #: the count has reached `due`. It lets callbacks and stopping checks run.
        self.pause: Callable[[], None] | None = None
        self.due = 0
        #: The points asked for in that turn. Filled batches and repeated draws make them cost more.
        self.asked = 0
        self._placed: list[tuple[int, Arrival]] = []
        self._added: list[Arrival] = []
        self._removed: set[int] = set()

    def _use(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self.budget, self.evaluate_now = evaluator.budget, evaluator.evaluate

    @contextmanager
    def made_up(self) -> Iterator[None]:
        """Inside this block, points get made-up values at no cost, and the swarm keeps none."""
        real, population, has_changes = self._evaluator, self.population, self.has_changes
        points, values = population.points.copy(), population.values.copy()
        self._use(dummy_evaluator(real))
        try:
            yield
        finally:
            self._use(real)
            population.points[:], population.values[:] = points, values
            self.ranking.show(population)
            self.has_changes = has_changes

    def evaluate(self, points: Floats) -> Batch:
        """Evaluate a component's points, after the pause if one is due."""
        if self.pause is not None and self.budget.nfev >= self.due:
            self.pause()
        self.asked += len(points)
        return self.evaluate_now(points)

    def replace(self, particle: int, position: Floats, value: Any, violation: float) -> None:
        """Give a particle another own best, now."""
        population, self.has_changes = self.population, True
        population.best_position[particle] = position
        self.ranking.set_best(population, particle, value, violation)

    def place(self, particle: int, arrival: Arrival) -> None:
        """Note that a particle is to be moved when the generation ends."""
        self._placed.append((particle, arrival))
        self.has_changes = True

    def add(self, arrival: Arrival) -> None:
        """Note that a particle is to be added when the generation ends."""
        self._added.append(arrival)
        self.has_changes = True

    def remove(self, particle: int) -> bool:
        """Have a particle removed, unless too few would be left."""
        size = len(self.population.position) + len(self._added)
        if size - len(self._removed | {particle}) < self.least_size:
            return False
        self._removed.add(particle)
        self.has_changes = True
        return True

    def take_changes(self) -> tuple[Population | None, list[int]]:
        """Move the particles that were placed. Return those to add, and those to remove."""
        for particle, arrival in self._placed:
            self._move(particle, *arrival)
        added, removed, self.has_changes = self._added, sorted(self._removed), False
        self._placed, self._added, self._removed = [], [], set()
        return Population.at(*map(np.array, zip(*added, strict=True))) if added else None, removed

    def _move(
        self, particle: int, position: Floats, velocity: Floats, value: Any, violation: float
    ) -> None:
        population = self.population
        population.position[particle], population.velocity[particle] = position, velocity
        population.outside[particle] = 0
        self.ranking.set_value(population, particle, value, violation)
        if population.value[particle] < population.best_value[particle]:
            self.replace(particle, position, value, violation)
            self.ranking.rescale(population)
