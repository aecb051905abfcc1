"""One stage at work: it divides the swarm among its groups and holds the components' state."""

from typing import Any

import numpy as np

from swarmkit._kernel import Floats, Ints
from swarmkit._population import Population, advance, read_only
from swarmkit._run.counter import Counter
from swarmkit._run.group import GroupRun, Slot, calling_plan
from swarmkit._run.timetable import Timetable
from swarmkit.component import ComponentError
from swarmkit.local_search.base import Search
from swarmkit.scheduler import Stage
from swarmkit.swarm import Swarm


def equal(a: object, b: object) -> bool:
    """Whether two settings are equal. Ones that hold arrays must be the same object."""
    try:
        return a is b or bool(a == b)
    except ValueError:
        return False


def group_ends(stage: Stage, size: int) -> list[int]:
    """Where each group's particles end. Every group gets one at least."""
    shares = [group.share for group in stage.groups]
    rest = (1.0 - sum(share or 0.0 for share in shares)) / max(shares.count(None), 1)
    ends, total = [0], 0.0
    for index, share in enumerate(shares, 1):
        total += share or rest
        ends.append(min(max(int(total * size + 0.5), ends[-1] + 1), size - len(shares) + index))
    return [*ends[1:-1], size]


class StageRun:
    """The groups and local search of a stage, started on a population."""

    def __init__(
        self,
        stage: Stage,
        swarm: Swarm,
        population: Population,
        counter: Counter,
        previous: "StageRun | None" = None,
    ) -> None:
        self.stage = stage
        self.swarm = swarm
        until: Any = stage.until
        #: The progress from which the stage's `until` can hold.
        self.earliest_end = np.inf if until is None else 0.0 if callable(until) else until
        rules = [rule for group in stage.groups for rule in group.rules]
        self.timetable = Timetable((calling_plan(rule)[1] for rule in rules), stage)
        values = iter(self.timetable.values)
        self.groups = [GroupRun(group, swarm, values) for group in stage.groups]
        self.slots: list[Slot] = [slot for group in self.groups for slot in group.slots()]
        self.lessons = [lesson for group in self.groups for lesson in group.lessons()]
        self.search = Search(swarm, np.empty(0, np.int64))
        self.search._budget = counter
        if stage.local_search is not None:
            self.slots.append((stage.local_search, self.search, stage.local_search))
        self._place(population)
        heirlooms = [] if previous is None else [s for s in previous.slots if s[2] is not None]
        for component, context, key in self.slots:
            context._give_to(component)
            index = next((i for i, slot in enumerate(heirlooms) if equal(slot[2], key)), None)
            context.state = (
                component.start(context) if index is None else heirlooms.pop(index)[1].state
            )

    def _place(self, population: Population) -> None:
        size = self.swarm.size
        self.population = self.search._population = population
        self.search.particles = read_only(np.arange(size))
        self.order = np.arange(size)
        self.steps = np.empty((size, self.swarm.dim))
        self.from_best = np.zeros(size, dtype=bool)
        first = 0
        for group, end in zip(self.groups, group_ends(self.stage, size), strict=True):
            rows = slice(first, end)
            group.place(first, self.order[rows], self.steps[rows], self.from_best[rows])
            first = end

    def resize(self, population: Population, kept: Ints) -> None:
        """Carry on with a population of another size."""
        self._place(population)
        for component, context, _ in self.slots:
            context.state = component.resize(context, kept)

    def move(self, limits: Floats) -> None:
        """Move every particle."""
        self.timetable.update(self.swarm.progress)
        for group in self.groups:
            group.propose()
        row = advance(self.steps, self.order, self.from_best, limits, self.population.points)
        if row >= 0:
            particle, step = int(self.order[row]), self.steps[row]
            group = next(group for group in self.groups if particle in group.members)
            raise ComponentError(
                f"{type(group.rule_of(particle)).__name__}.velocity returned "
                f"{step[~np.isfinite(step)][0]} for particle {particle}; expected finite numbers."
            )
