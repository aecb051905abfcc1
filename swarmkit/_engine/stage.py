"""One stage during a run. It divides the swarm among its groups, and runs their generations."""

from math import inf
from typing import Any

import numpy as np

from swarmkit._compiler.bound_methods import BoundMethod
from swarmkit._compiler.swarm_views import clock_writer
from swarmkit._engine import generation
from swarmkit._engine.access import RunAccess
from swarmkit._engine.component import ComponentRun
from swarmkit._engine.group import GroupRun
from swarmkit._engine.kernel_data import KernelData
from swarmkit._engine.kernels import Kernels
from swarmkit._support.checks import ComponentError
from swarmkit.component import Context
from swarmkit.local_search.base import Search
from swarmkit.scheduler import Scheduler, Stage
from swarmkit.swarm import Swarm
from swarmkit.typing import Floats, Ints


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
    """The groups and local search of a stage, started on the swarm."""

    def __init__(
        self,
        scheduler: Scheduler,
        index: int,
        labels: list[int],
        swarm: Swarm,
        access: RunAccess,
        previous: "StageRun | None" = None,
    ) -> None:
        """`labels` has each rule's index in ``swarm.rule_names``.

        `previous` is the stage before, or this same stage if the swarm has restarted.
        """
        stage = self.stage = scheduler.stages[index]
        self.index, self.swarm, self.access = index, swarm, access
        until: Any = stage.until
        #: The progress from which the stage's `until` can hold.
        self.earliest_end = inf if until is None else 0.0 if callable(until) else until
        data = self.kernel_data = KernelData(swarm, len(stage.groups), len(labels))
        data.rules["label"] = labels
        kernels = self._kernels = Kernels(data)
        self.groups: list[GroupRun] = []
        for number, group in enumerate(stage.groups):
            first_rule = sum(len(earlier.rules) for earlier in self.groups)
            self.groups.append(GroupRun(group, swarm, access, data, kernels, number, first_rule))
        self._proposing = [group for group in self.groups if group.proposes]
        self._beginning = [group for group in self.groups if group.beginners]
        self.learning = [group for group in self.groups if group.learns]
        #: The components that have a state. Topologies come first: a rule's `start` may ask them.
        self.parts = [part for group in self.groups for part in group.parts]
        self.topologies = [
            topology_run for group in self.groups for topology_run in group.topologies
        ]
        self.search = Search(swarm, np.empty(0, np.int64))
        self.search._run = access
        if stage.local_search is not None:
            self.parts.append(ComponentRun(stage.local_search, self.search, stage.local_search))
        self._boundary = ComponentRun(scheduler.boundary, Context(swarm, self.search.particles))
        self._repairs_in_python = not self._boundary.bind_if_compiled("repair", data.boundary[0])
        self._bound_methods: list[tuple[BoundMethod, Context]] = [
            (h, p.context) for p in (*self.parts, self._boundary) for h, _ in p.bound_methods
        ]
        self._with_globals: list[BoundMethod] = []
        self._write_clock = clock_writer(swarm)
        if self._repairs_in_python:
            kernels.need("gather")
        kernels.serve([*self.parts, self._boundary])
        self.place()
        self.access.is_starting = True
        if previous is not None and previous.index == index:
            self._restart(previous)
        else:
            self._start(
                [] if previous is None else [p for p in previous.parts if p.key is not None]
            )
        self.access.is_starting = False

    def _start(self, earlier: list[ComponentRun]) -> None:
        for part in self.parts:
            index = next((i for i, old in enumerate(earlier) if equal(old.key, part.key)), None)
            if index is None:
                part.state = part.component.start(part.context)
            else:
                part.state = earlier.pop(index).state

    def _restart(self, previous: "StageRun") -> None:
        for part, old in zip(self.parts, previous.parts, strict=True):
            if part.context is self.search:
                part.state = old.state
                part.state = part.component.restart(part.context)
            else:
                part.state = part.component.start(part.context)

    def place(self) -> None:
        """Divide the swarm among the groups."""
        size, first = self.swarm.size, 0
        self.kernel_data.make_room(size, self.swarm.dim)
        self.search.particles = self.kernel_data.everyone[:size]
        for group, end in zip(self.groups, group_ends(self.stage, size), strict=True):
            group.place(first, end)
            self.swarm._writable.group[first:end] = group.index
            first = end
        #: The progress at which the bound methods next need attention; below 0 until linked.
        self.due = -1.0

    def resize(self, kept: Ints) -> None:
        """Carry on with a swarm that has other members."""
        self.place()
        self.access.is_starting = True
        for part in self.parts:
            part.state = part.state  # From the machine code, back to the context.
            part.state = part.component.resize(part.context, kept)
        self.access.is_starting = False

    def link(self) -> None:
        """Connect the compiled methods to the components' present states, and compile a user's."""
        self._kernels.link()
        self._with_globals = [bound for bound, _ in self._bound_methods if bound.globals]
        for group in self.groups:
            group.give_links()

    @property
    def needs_no_python(self) -> bool:
        """Whether kernels alone can move its particles, and let its components learn."""
        has_python = self._proposing or self._beginning or self.learning or self._repairs_in_python
        return not (has_python or self.access.is_immediate or callable(self.stage.until))

    @property
    def reads_globals(self) -> bool:
        """Whether a user's machine code holds the values of globals."""
        return bool(self._with_globals)

    def is_in_machine_code(self) -> bool:
        """Whether its kernels are, and still hold the values of the users' globals."""
        if not self._kernels.is_machine:
            return False
        return not any(g.has_changed() for bound in self._with_globals for g in bound.globals)

    def renew_code(self) -> None:
        """Have the compiled methods looked up anew."""
        for part in self.parts:
            part.state = part.state  # From the machine code, back to the context.
            part.context._bound_methods.clear()
        for bound, _ in self._bound_methods:
            bound.renew()
        self._kernels.is_final, self.due = False, -1.0

    def begin_generation(self) -> None:
        """Bring compiled code up to date with the run's progress, and tell the rules."""
        swarm = self.swarm
        self._write_clock(
            swarm.progress, swarm.overall_best_value, swarm.nfev, swarm.generation, swarm.stagnation
        )
        if swarm.progress >= self.due:
            if self.due < 0:
                self.link()
            self.follow_schedules(swarm.progress)
        if not self._kernels.is_final:
            self._kernels.compile_if_due()
        for group in self._beginning:
            group.begin_generation()

    def follow_schedules(self, progress: float) -> None:
        """Give compiled code the values of the schedules that it cannot work out itself."""
        self.due = inf
        for bound, _ in self._bound_methods:
            self.due = min(self.due, bound.follow_schedules(progress))

    def try_schedules(self) -> None:
        """Evaluate the Python schedules at each hundredth of the run, so that faults show early."""
        for step in range(101):
            if step / 100 >= self.due:
                self.follow_schedules(step / 100)

    def move(self, first: int, end: int) -> Floats:
        """Move the particles from `first` to `end`, and return the points to evaluate."""
        for group in self._proposing:
            group.propose(first, end)
        for bound in self._with_globals:
            if bound.leave_machine_code_if_outdated():
                self._kernels.link()
        data = self.kernel_data
        try:
            count = self._kernels.move(data.address, first, end)
        except Exception as error:
            raise self.explain(error) from error
        if self._repairs_in_python:
            count = self._repair(first, end, count)
        return self.access.population.position if count == self.swarm.size else data.batch[:count]

    def _repair(self, first: int, end: int, crossed: int) -> int:
        population, boundary = self.access.population, self._boundary.component
        for i in self.kernel_data.crossing[:crossed].tolist():
            x, v = population.position[i], population.velocity[i]
            if boundary.repair(self.swarm, i, x, v) is not None:
                raise ComponentError(
                    f"{type(boundary).__name__}.repair returned a value; it must change x and v in "
                    "place."
                )
        try:
            return int(self._kernels.gather(self.kernel_data.address, first, end, crossed))
        except generation.BadRepair as error:
            raise self.explain(error) from None

    def accept(self, first: int, end: int, values: Floats) -> float:
        """Take in the values of the first points from `move`. Return the swarm's lowest best."""
        try:
            lowest: float = self._kernels.accept(self.kernel_data.address, first, end, values)
        except Exception as error:
            raise self.explain(error) from error
        return lowest

    def explain(self, error: Exception) -> Exception:
        """Name the component behind an exception from a kernel."""
        data, failed_index = self.kernel_data, self.kernel_data.failed_index
        if isinstance(error, generation.BadProbabilities):
            return self.groups[int(failed_index)].bad_probabilities()
        if isinstance(error, generation.BadStep):
            rules = (rule for group in self.groups for rule in group.rules)
            rule = next(r for r in rules if r.record["first"] <= failed_index < r.record["end"])
            name, step = type(rule.part.component).__name__, data.steps[failed_index]
            return ComponentError(
                f"{name}.{'step wrote' if rule.step else 'velocity returned'} "
                f"{step[~np.isfinite(step)][0]} for particle {data.order[failed_index]}; expected "
                "finite numbers."
            )
        if isinstance(error, generation.BadRepair):
            return ComponentError(
                f"{type(self._boundary.component).__name__}.repair left NaN or an infinite "
                f"velocity in particle {failed_index}; expected finite numbers."
            )
        bound, context = next(h for h in self._bound_methods if h[0].block.address == data.calling)
        if isinstance(error, generation.BadInformants):
            size = self.swarm.size
            return ComponentError(
                f"{type(bound.component).__name__}.informants returned a bad table; expected one "
                f"row, or one per particle, of 1 to {size} indices from 0 to {size - 1}."
            )
        return bound.fault(error, context)
