"""A run, one generation at a time."""

from typing import Any

import numpy as np

from swarmkit._kernel import Floats
from swarmkit._population import Population, accept, read_only, stand_in_values
from swarmkit._run.counter import Counter
from swarmkit._run.history import History, Recorder, Sample
from swarmkit._run.stage import StageRun, group_ends
from swarmkit._stock import Stock
from swarmkit.component import ComponentError
from swarmkit.scheduler import Scheduler, check_room, size_at
from swarmkit.starts import STARTS
from swarmkit.swarm import Swarm

#: The most particles times variables. A run holds about ten arrays of that many numbers.
COORDINATE_LIMIT = 50_000_000
#: The most variables for which SciPy has Sobol points.
_SOBOL_LIMIT = 21_201
#: The progress from which equalities bind the swarm at their true tolerance.
_LEEWAY_UNTIL = 0.7
#: The generations without progress after which a run that was never feasible restarts.
_INFEASIBLE_PATIENCE = 50


def _check_memory(size: int, dim: int) -> None:
    if size * max(dim, 1) > COORDINATE_LIMIT:
        raise ValueError(
            f"The swarm is too large for memory: size times variables must be at most "
            f"{COORDINATE_LIMIT:,}; received {size:,} times {dim:,}."
        )


def check_fit(scheduler: Scheduler, dim: int) -> None:
    """Refuse a resolved scheduler whose swarm is at any time too large or too small."""
    marks = np.linspace(0, 1, 101).tolist() if callable(scheduler.size) else [0.0]
    sizes = [size_at(scheduler, progress) for progress in marks]
    _check_memory(max(sizes), dim)
    if scheduler.start == "sobol" and dim > _SOBOL_LIMIT:
        raise ValueError(f"A Sobol start allows up to {_SOBOL_LIMIT} variables; received {dim}.")
    check_room(scheduler, min(sizes))


class Run:
    """The swarm of a resolved scheduler. Evaluations raise Stop once the counter has ended it."""

    population: Population

    def __init__(
        self, scheduler: Scheduler, counter: Counter, rng: np.random.Generator, x0: Floats
    ) -> None:
        self.scheduler = scheduler
        self.boundary: Any = scheduler.boundary
        self.counter = counter
        self.x0 = x0
        self.recorder = Recorder(scheduler)
        self.stage_index = 0
        #: None until the first swarm has been evaluated.
        self.stage: StageRun | None = None
        #: The swarm of an earlier attempt, until the next step has made it this run's own.
        self.inherited: Population | None = None
        #: The best (violation, value) since the swarm last started.
        self.record = (np.inf, np.inf)
        #: With an equality: a typical violation in the first swarm, where the leeway begins.
        self.first_violation = 0.0
        box = counter.box
        swarm = self.swarm = Swarm()
        swarm.lower, swarm.upper = map(read_only, box.searched())
        swarm.width = read_only(swarm.upper - swarm.lower)
        swarm.integral = read_only(box.integral[box.free])
        swarm.dim, swarm.max_evals, swarm.rng = len(swarm.lower), counter.max_evals, rng
        swarm.progress, swarm.nfev, swarm.generation, swarm.stagnation = 0.0, 0, 0, 0
        swarm._stock = Stock(rng)
        speed_limit = (scheduler.speed_limit or np.inf) * swarm.width
        self.limits = np.array([swarm.lower, swarm.upper, speed_limit])

    def step(self) -> None:
        """Evaluate the first swarm, or else run one generation."""
        swarm, scheduler = self.swarm, self.scheduler
        if self.stage is None:
            self._start(self.x0[self.counter.nfev :])
        else:
            if swarm.progress >= self.stage.earliest_end:
                self._switch_stage()
            lost = self.record[0] > 0 and self._is_lost()
            if lost or (scheduler.restart is not None and self._holds(scheduler.restart)):
                self._start(self.x0[:0])
            else:
                if callable(scheduler.size):
                    self._resize(self.stage, size_at(scheduler, swarm.progress))
                self._generation(self.stage)
            swarm.generation += 1
        counter = self.counter
        counter.stalled += 1
        if counter.limits.max_stall and counter.stop is None:
            counter.stop = counter.reason_to_stop()
        swarm.nfev = counter.nfev
        swarm.progress = swarm.nfev / swarm.max_evals
        if swarm.generation % self.recorder.stride == 0:
            self.recorder.add(self._sample(counter))

    def _generation(self, stage: StageRun) -> None:
        swarm, population, counter = self.swarm, self.population, self.counter
        stage.move(self.limits)
        inside = self.boundary.apply(population, self.limits)
        if inside is None:
            inside, points = self.everyone, population.position
        else:
            points = population.position.take(inside, 0)
        left = counter.max_evals - counter.nfev
        if len(inside) > left:
            inside, points = inside[:left], points[:left]
        values = counter(points) if len(inside) else np.empty(0)
        if counter.constrained:
            population.leeway = self._leeway()
            population.accept_constrained(inside, values, counter.violations(values))
            best = self._swarm_best()
        else:
            best = 0.0, accept(inside, values, swarm._points, swarm._values, swarm._counts)
        for learn, context in stage.lessons:
            if len(context.particles):
                learn(context)
        if stage.stage.local_search is not None and counter.stop is None:
            stage.stage.local_search.refine(stage.search)
            best = self._swarm_best()
        if best < self.record:
            self.record, swarm.stagnation = best, 0
        else:
            swarm.stagnation += 1

    def _is_lost(self) -> bool:
        """Whether a swarm with no feasible point has nothing to follow, and should look afresh."""
        stuck = self.swarm.stagnation >= _INFEASIBLE_PATIENCE and not self._leeway()
        return self.record[0] == np.inf or (stuck and self.counter.violation > 0)

    def _leeway(self) -> float:
        """A swarm cannot travel along an equality, so the band around it narrows gradually."""
        elapsed = self.swarm.progress / _LEEWAY_UNTIL
        if elapsed >= 1.0 or not self.first_violation:
            return 0.0
        last = max(self.counter.constraints.tolerance, 1e-12 * self.first_violation)
        return float(self.first_violation ** (1.0 - elapsed) * last**elapsed)

    def _swarm_best(self) -> tuple[float, float]:
        population = self.population
        leader = population.best_value.argmin()
        if self.counter.constrained:
            return population.best_violation.item(leader), population.best_objective.item(leader)
        value = population.best_value.item(leader)
        return 0.0 if value < np.inf else np.inf, value

    def _holds(self, condition: Any) -> bool:
        if not callable(condition):
            return bool(self.swarm.progress >= condition)
        answer = condition(self.swarm)
        if type(answer) is not bool and not isinstance(answer, np.bool_):
            name = getattr(condition, "__name__", type(condition).__name__)
            raise ComponentError(f"The condition {name} returned {answer!r:.100}; expected a bool.")
        return bool(answer)

    def _switch_stage(self) -> None:
        stages = self.scheduler.stages
        while (until := stages[self.stage_index].until) is not None and self._holds(until):
            self.stage_index += 1
            self.recorder.switches.append(self.counter.nfev)
            self.swarm.stagnation = 0
            self.enter_stage(self.stage)

    def enter_stage(self, previous: StageRun | None) -> StageRun:
        """Start the components of the current stage, but for those that `previous` hands on."""
        stage = self.scheduler.stages[self.stage_index]
        self.stage = StageRun(stage, self.swarm, self.population, self.counter, previous)
        return self.stage

    def adopt(self, population: Population) -> None:
        """Make `population` the swarm."""
        self.population = population
        population.show(self.swarm)
        self.everyone = np.arange(self.swarm.size)
        if self.counter.constrained:
            population.leeway = self._leeway()
            population.rerank()

    def inherit(self, population: Population, history: History) -> None:
        """Go on from the swarm and history of an earlier attempt, whose count the counter has."""
        swarm, counter = self.swarm, self.counter
        swarm.nfev, swarm.progress = counter.nfev, counter.nfev / swarm.max_evals
        self.stage, self.inherited, self.stage_index = None, population, 0
        for stage in self.scheduler.stages[:-1]:
            # A condition that held once need not hold now.
            was_left = self.stage_index < len(history.switches)
            if not (was_left if callable(stage.until) else self._holds(stage.until)):
                break
            self.stage_index += 1
        self.recorder = Recorder(self.scheduler)
        self.recorder.earlier = history
        switches = [*history.switches, *[counter.nfev] * self.stage_index]
        self.recorder.switches = switches[: self.stage_index]
        # Its own stream of random numbers: the first ones would give the first swarm again.
        generator: Any = swarm.rng.bit_generator
        generator.state = type(generator)([counter.nfev, *swarm.rng.integers(2**63, size=4)]).state
        swarm._stock = Stock(swarm.rng)

    def _first_swarm(self, size: int, given: Floats) -> Population:
        if self.inherited is None:
            return self._new_particles(size, given)
        kept = self.inherited.take(np.sort(self.inherited.best_value.argsort(kind="stable")[:size]))
        missing = size - len(kept.position)
        return kept.join(self._new_particles(missing, given)) if missing else kept

    def _start(self, given: Floats) -> None:
        size = size_at(self.scheduler, self.swarm.progress)
        check_room(self.scheduler, size)
        self.adopt(self._first_swarm(size, given))
        self.record = self._swarm_best()
        self.swarm.stagnation = 0
        self.swarm.nfev = self.counter.nfev
        self.enter_stage(None)
        self.inherited = None

    def _new_particles(self, count: int, given: Floats) -> Population:
        swarm, points = self.swarm, given
        _check_memory(count, swarm.dim)
        if len(given) < count:
            unit = STARTS[self.scheduler.start](count - len(given), swarm.dim, swarm.rng)
            drawn = np.minimum(swarm.lower + unit * swarm.width, swarm.upper)
            points = np.concatenate([given, drawn])
        values = self.counter(points)
        violations = self.counter.violations(values)
        spread = self.counter.assessment
        if spread is not None and self.stage is None and len(points) > len(given) + 1:
            self.counter.constraints.warn_if_coarse(spread)
        finite = violations[violations < np.inf]
        if self.counter.constraints.has_equality and not self.first_violation and len(finite):
            self.first_violation = float(np.quantile(finite, 0.2))
        kept = np.sort(stand_in_values(values, violations).argsort(kind="stable")[:count])
        speed = (self.scheduler.speed_limit or 0.5) * swarm.width
        velocity = (2.0 * swarm.rng.random((count, swarm.dim)) - 1.0) * speed
        return Population.at(points[kept], velocity, values[kept], violations[kept])

    def _resize(self, stage: StageRun, size: int) -> None:
        swarm = self.swarm
        if size == swarm.size:
            return
        if size < swarm.size:
            check_room(self.scheduler, size)
            kept = np.sort(swarm.ranking[:size])
            self.adopt(self.population.take(kept))
        else:
            kept = self.everyone
            self.adopt(self.population.join(self._new_particles(size - swarm.size, self.x0[:0])))
        stage.resize(self.population, kept)

    def _sample(self, counter: Counter) -> Sample:
        if self.stage is not None:
            groups = [(len(g.members), g.probabilities.tolist()) for g in self.stage.groups]
        else:
            stage = self.scheduler.stages[self.stage_index]
            sizes = np.diff([0, *group_ends(stage, size_at(self.scheduler, 0.0))]).tolist()
            odds = [[1.0 / len(group.rules)] * len(group.rules) for group in stage.groups]
            groups = list(zip(sizes, odds, strict=True))
        value = counter.value if counter.violation == 0 else np.inf
        return counter.nfev, value, self.stage_index, groups

    def history(self, counter: Counter) -> History:
        """The history up to the count of `counter`."""
        return self.recorder.history(self._sample(counter))
