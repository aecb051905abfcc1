"""A run, one generation at a time."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from swarmkit._compiler.programs import is_compiled
from swarmkit._compiler.swarm_views import FIELDS
from swarmkit._engine import new_particles
from swarmkit._engine.access import RunAccess
from swarmkit._engine.answer import BestSeen
from swarmkit._engine.history import History, HistoryRow, Recorder
from swarmkit._engine.pareto_ranking import ParetoRanking
from swarmkit._engine.population import Population, stand_in_values
from swarmkit._engine.ranking import FeasibilityRanking, Ranking, Score
from swarmkit._engine.search_view import TOO_LONG
from swarmkit._engine.stage import StageRun, group_ends
from swarmkit._engine.time_budget import TimeBudget
from swarmkit._evaluation import log
from swarmkit._evaluation.batch import Batch
from swarmkit._evaluation.budget import Best, Progress
from swarmkit._evaluation.evaluator import Evaluator
from swarmkit._support.checks import ComponentError, read_only
from swarmkit.scheduler import Scheduler, least_size, size_at
from swarmkit.swarm import Swarm
from swarmkit.typing import Floats, Ints

#: The generations in a row without an evaluation after which a run is taken to be endless.
_IDLE_LIMIT = 10_000
#: The evaluations by which a run that the clock paces first measures its speed.
_FIRST_BATCH = 8
_NO_VALUES = np.empty(0)


def _ranking_for(scheduler: Scheduler, swarm: Swarm, evaluator: Evaluator) -> Ranking:
    if scheduler.survival is not None:
        return ParetoRanking(evaluator, swarm, scheduler.survival)
    constraints = evaluator.constraints
    return FeasibilityRanking(constraints, swarm) if constraints.has_limits else Ranking(swarm)


class SchedulerRun:
    """Runs a resolved scheduler. Any evaluation raises Stop once the run is over."""

    population: Population

    def __init__(
        self,
        scheduler: Scheduler,
        swarm: Swarm,
        evaluator: Evaluator,
        x0: Floats,
        answer: BestSeen | None = None,
    ) -> None:
        """`swarm` comes from `empty_swarm`."""
        self.scheduler, self.swarm, self.x0 = scheduler, swarm, x0
        self.evaluator, self.budget = evaluator, evaluator.budget
        self.answer = answer or BestSeen(self.budget)
        self.ranking = _ranking_for(scheduler, swarm, evaluator)
        is_immediate = scheduler.updating == "immediate"
        self.access = RunAccess(evaluator, self.ranking, least_size(scheduler)[0], is_immediate)
        self.recorder = Recorder(scheduler)
        self.stage_index = 0
        #: None until the first swarm has been evaluated.
        self.stage: StageRun | None = None
        #: The swarm of an earlier attempt, until the next step has made it this run's own.
        self.inherited: Population | None = None
        #: The swarm's best since it last started.
        self.best_since_start: Score = inf, inf
        #: The best that any swarm of the run has held.
        self.best_of_swarms: Score = inf, inf
        #: The size that the scheduler last asked for. Components may have added or removed some.
        self.planned_size = 0
        #: The pauses in local searches so far. Each ends a round, as a generation does.
        self.pauses = 0
        #: Called in each pause.
        self.on_pause: Callable[[], None] | None = None
        #: Set if the clock, and not the count alone, paces the run.
        self.time_budget: TimeBudget | None = None
        #: The run's best point when the last round ended; None if the swarm has improved since.
        self._best_at_round: Best | None = None
        self._stalled, self._idle, self._is_opening = 0, 0, False
        self._max_stall = self.budget.limits.max_stall
        swarm.speed_limit = read_only((scheduler.speed_limit or inf) * swarm.width)
        swarm.rule_names = self.recorder.labels

    @property
    def rounds(self) -> int:
        """The generations completed, and the pauses in local searches."""
        return self.swarm.generation + self.pauses

    @property
    def stalled(self) -> int:
        """The rounds since the last improvement, or -1 if that is in the round under way."""
        return self._stalled if self._best_at_round is self.budget.best else -1

    def restore_progress(self, progress: Progress, stalled: int) -> None:
        """Go on from a stored count, best point and number of rounds without improvement."""
        self.budget.restore(progress)
        self._stalled, self._best_at_round = stalled, progress.best

    def step(self) -> None:
        """Evaluate the first swarm, or else run one generation."""
        swarm, scheduler, budget = self.swarm, self.scheduler, self.budget
        swarm.overall_best_value = self.ranking.record(budget.best)
        if self.stage is None:
            self._open()
        else:
            if swarm.progress >= self.stage.earliest_end:
                self._switch_stage()
            is_stuck = self.best_since_start[0] > 0 and self._is_stuck()
            if is_stuck or (scheduler.restart is not None and self._holds(scheduler.restart)):
                swarm.restarts += 1
                self._start(self._size_now())
            else:
                if callable(scheduler.size) or self.time_budget is not None:
                    self._follow_size(self.stage)
                self._generation(self.stage)
            swarm.generation += 1
        self._idle = self._idle + 1 if swarm.nfev == budget.nfev else 0
        if self._idle > _IDLE_LIMIT:
            raise ComponentError(
                f"No point was evaluated in {_IDLE_LIMIT:,} generations in a row, so the run would "
                "never end: its rules let every particle stay, or its boundary leaves all outside."
            )
        self._end_round()
        swarm.nfev = budget.nfev
        if (spent := budget.nfev / swarm.max_evals) > swarm.progress:
            swarm.progress = spent

    def next_is_plain(self) -> bool:
        """In a run with no restarts: whether the next step is a generation of the same swarm."""
        assert self.stage is not None
        if self.swarm.progress >= self.stage.earliest_end:
            return False
        if self.best_since_start[0] or self.budget.best.violation or self._idle:
            return False
        is_fixed = not callable(self.scheduler.size) and self.time_budget is None
        return is_fixed or self._size_now() == self.planned_size

    def plain_generations(self) -> int:
        """How many generations can pass before the size or the limit on stalling needs a look."""
        if callable(self.scheduler.size):
            return 1
        return max(self._max_stall - self._stalled, 1) if self._max_stall else 2**62

    def counters(self) -> dict[str, Any]:
        """What a plain generation changes outside the swarm's arrays."""
        swarm = self.swarm
        return {
            "nfev": self.budget.nfev,
            "generation": swarm.generation,
            "stagnation": swarm.stagnation,
            "stalled": self._stalled,
            "has_improved": self._best_at_round is not self.budget.best,
            "progress": swarm.progress,
            "best_value": self.budget.best.value,
            "best_since_start": self.best_since_start[1],
            "best_of_swarms": self.best_of_swarms[1],
        }

    def take_counters(self, counters: dict[str, Any]) -> None:
        """Go on from generations that machine code has run, and that the budget has counted."""
        swarm = self.swarm
        swarm.nfev, swarm.progress = counters["nfev"], counters["progress"]
        swarm.generation, swarm.stagnation = counters["generation"], counters["stagnation"]
        swarm.overall_best_value = swarm._block.get(FIELDS["overall_best_value"])
        self._stalled, self._idle = counters["stalled"], counters["idle"]
        self._best_at_round = None if counters["has_improved"] else self.budget.best
        self.best_since_start = 0.0, counters["best_since_start"]
        self.best_of_swarms = 0.0, counters["best_of_swarms"]
        self.budget.end(self.reason_to_stop())
        if self.time_budget is not None:
            self._follow_clock(self.time_budget)

    def _follow_clock(self, time_budget: TimeBudget) -> None:
        scheduler = time_budget.follow(self.scheduler, self.swarm, self.budget)
        if scheduler is not self.scheduler and self.stage is not None:
            self.stage.earliest_end = 0.0
        self.scheduler = scheduler

    def progress(self) -> float:
        """The share of the budget that is spent by now. It never falls."""
        return max(self.budget.nfev / self.swarm.max_evals, self.swarm.progress)

    def reason_to_stop(self) -> str | None:
        """The message of the first limit that has been reached, if any."""
        budget, max_stall = self.budget, self._max_stall
        if (reason := budget.reason_to_stop()) is not None:
            return reason
        if max_stall and self.stalled >= max_stall and budget.best.violation < inf:
            return f"Stagnation: no improvement in the last {max_stall} rounds."
        return None

    def _end_round(self) -> None:
        budget = self.budget
        if not self._is_opening:
            self._stalled = self._stalled + 1 if self._best_at_round is budget.best else 0
            self._best_at_round = budget.best
        if self._max_stall:
            budget.end(self.reason_to_stop())
        if self.time_budget is not None and self.stage is not None:
            self._follow_clock(self.time_budget)
        if (self.swarm.generation + self.pauses) % self.recorder.stride == 0:
            self.recorder.add(self._sample(budget.nfev, budget.best))

    def _refine(self, stage: StageRun) -> None:
        """Give the local search its turn, with a pause after each swarm's worth of evaluations."""
        access, budget = self.access, self.budget
        if stage.stage.local_search is not None and budget.stop is None:
            access.pause, access.due, access.asked = self._pause, budget.nfev + self.swarm.size, 0
            try:
                stage.stage.local_search.refine(stage.search)
            finally:
                access.pause = None

    def _pause(self) -> None:
        if self.budget.stop is not None:
            return
        if self.stage is not None and is_compiled(self.stage.stage.local_search, "refine"):
            if self.access.asked >= self.swarm.size:
                raise ComponentError(TOO_LONG)
            return
        self.access.due = self.budget.nfev + self.swarm.size
        self.pauses += 1
        self._end_round()
        if self.on_pause is not None:
            self.on_pause()

    def _generation(self, stage: StageRun) -> None:
        swarm, access = self.swarm, self.access
        self.ranking.begin_generation(self.population)
        stage.begin_generation()
        if not access.is_immediate:
            best = self._move_and_evaluate(stage, 0, swarm.size)
        else:
            for group in stage.groups:
                group.give_links()
            for i in range(swarm.size):
                best = self._move_and_evaluate(stage, i, i + 1)
                if self.budget.stop is not None:
                    return
            for topology_run in stage.topologies:
                topology_run.end_generation()
        if stage.stage.local_search is not None:
            self._refine(stage)
        if self.budget.stop is None:
            self.answer.after_generation(access)
        if access.has_changes:
            self._apply_changes(stage)
            best = self.ranking.swarm_best(self.population)
        if best < self.best_since_start:
            self.best_since_start, swarm.stagnation = best, 0
            # A swarm that is catching up with a local search's best has not stalled.
            if best < self.best_of_swarms:
                self.best_of_swarms, self._best_at_round = best, None
        else:
            swarm.stagnation += 1

    def _apply_changes(self, stage: StageRun) -> None:
        """Place, add and remove the particles that components have asked to."""
        added, removed = self.access.take_changes()
        # Add and remove in separate steps. A state's per-particle arrays are recognised by their
        # length following the swarm's size, so that size must really change.
        if added is not None:
            self._change_members(stage, self.population.join(added), np.arange(self.swarm.size))
        if removed:
            kept = np.delete(np.arange(self.swarm.size), removed)
            self._change_members(stage, self.population.take(kept), kept)

    def _move_and_evaluate(self, stage: StageRun, first: int, end: int) -> Score:
        """Give the particles from `first` to `end` their turn. Return the swarm's best."""
        points, left = stage.move(first, end), self.budget.max_evals - self.budget.nfev
        if (count := len(points)) > left:
            count, points = left, points[:left]
        batch = self.access.evaluate_now(points) if count else None
        best = self.ranking.accept(stage, first, end, batch)
        for group in stage.learning:
            group.learn(first, end)
        self.ranking.end_turn(self.population)
        return best

    def _is_stuck(self) -> bool:
        """Whether to restart a swarm that has no feasible point."""
        return self.best_since_start[0] == inf or self.ranking.is_stuck(self.budget.best)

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
            self.recorder.switches.append(self.budget.nfev)
            self.swarm.stagnation = 0
            self.enter_stage(self.stage)

    def enter_stage(self, previous: StageRun | None) -> StageRun:
        """Start the current stage's components. Those also in `previous` keep their state."""
        index, labels = self.stage_index, self.recorder.columns[self.stage_index]
        self.stage = StageRun(self.scheduler, index, labels, self.swarm, self.access, previous)
        return self.stage

    def adopt(self, population: Population, kept: Ints | None = None) -> None:
        """Make `population` the swarm: a new one, or one that begins with the particles `kept`."""
        self.population = self.access.population = population
        population.show(self.swarm)
        if kept is None:
            self.ranking.start(population)
        else:
            self.ranking.resize(population, kept)

    def inherit(self, population: Population, history: History) -> None:
        """Continue with the swarm and history from a checkpoint. The progress is already set."""
        swarm, nfev = self.swarm, self.budget.nfev
        swarm.nfev, swarm.progress = nfev, nfev / swarm.max_evals
        self.pauses = 0
        self.stage, self.inherited, self.stage_index = None, population, 0
        for stage in self.scheduler.stages[:-1]:
            # A condition that held once need not hold now.
            was_left = self.stage_index < len(history.switches)
            if not (was_left if callable(stage.until) else self._holds(stage.until)):
                break
            self.stage_index += 1
        self.recorder = Recorder(self.scheduler)
        self.recorder.earlier = history
        switches = [*history.switches, *[nfev] * self.stage_index]
        self.recorder.switches = switches[: self.stage_index]
        # A resumed run gets a new stream of random numbers, because the seed's own stream would
        # produce the first swarm again.
        generator: Any = swarm.rng.bit_generator
        generator.state = type(generator)([nfev, *swarm.rng.integers(2**63, size=4)]).state

    def _open(self) -> None:
        """Evaluate the first swarm. With an `opening`, the local search has a turn midway."""
        opening: Any = self.scheduler.opening
        size, known = self._size_now(), self.evaluator.known
        if known is None:
            given = self.x0[self.budget.nfev :], _NO_VALUES, _NO_VALUES
        else:
            given = self.answer.starts(known)
        if opening is None or self.inherited is not None:
            self._start(size, given)
            return
        opening = max(opening, len(given[0]), self.access.least_size)
        stage = self._start(min(new_particles.in_batches(opening, self.swarm), size), given)
        self._is_opening = True
        self._refine(stage)
        self._is_opening = False
        if self.access.has_changes:
            self._apply_changes(stage)
        self.swarm.nfev, self.swarm.progress = self.budget.nfev, self.progress()
        self._follow_size(stage)
        self._note_start()

    def _note_start(self) -> None:
        self.best_since_start = self.ranking.swarm_best(self.population)
        self.best_of_swarms = min(self.best_of_swarms, self.best_since_start)

    def _start(self, size: int, given: tuple[Floats, Floats, Floats] | None = None) -> StageRun:
        self.planned_size, inherited = size, self.inherited
        if inherited is None:
            self.adopt(self._new_particles(size, given))
        else:
            kept = inherited.take(np.sort(inherited.best_value.argsort(kind="stable")[:size]))
            missing = size - len(kept.position)
            self.adopt(kept.join(self._new_particles(missing, given)) if missing else kept)
        self._note_start()
        self.swarm.stagnation = 0
        self.swarm.nfev = self.budget.nfev
        stage = self.enter_stage(self.stage)
        self.inherited = None
        return stage

    def _new_particles(
        self, count: int, given: tuple[Floats, Floats, Floats] | None = None
    ) -> Population:
        """The best of some `given` points, which may have values and violations, and new ones."""
        swarm, start = self.swarm, self.scheduler.start
        points, values, violations = given or (self.x0[:0], _NO_VALUES, _NO_VALUES)
        new_particles.check_memory(count, swarm.dim)
        missing = count - len(points)
        if missing > 0:
            points = np.concatenate([points, new_particles.candidates(start, swarm, missing)])
        if len(values) < len(points):
            batch = self._evaluate_new(points[len(values) :], count - len(values))
            new = self.ranking.true_values(batch)
            values = np.concatenate([values, new]) if len(values) else new
            violations = np.concatenate([violations, batch.violations])
            if missing > 1 and self.stage is None and self.inherited is None:
                self.ranking.check_first_sample(batch)
        self.ranking.note_new_particles(violations)
        kept = np.sort(stand_in_values(values, violations).argsort(kind="stable")[:count])
        self.planned_size -= count - len(kept)
        velocity = new_particles.velocities(start, swarm, points[kept])
        return Population.at(points[kept], velocity, values[kept], violations[kept])

    def _evaluate_new(self, points: Floats, missing: int) -> Batch:
        """Evaluate points for the last `missing` of the planned particles.

        If the clock sets the size, each batch at most doubles the run's evaluations, and the rest
        are left out once the swarm is as large as the time turns out to allow.
        """
        time_budget = self.time_budget
        if time_budget is None or not time_budget.sets_size:
            return self.access.evaluate_now(points)
        first_size, batches, done = self._size_now(), [], 0
        while done < len(points):
            count = new_particles.in_batches(max(self.budget.nfev, _FIRST_BATCH), self.swarm)
            batches.append(self.access.evaluate_now(points[done : done + count]))
            done += len(batches[-1].points)
            self._follow_clock(time_budget)
            size, evaluated = self._size_now(), self.planned_size - missing + done
            if size < first_size and size <= evaluated:
                break
        return log.joined(batches)

    def _size_now(self) -> int:
        return new_particles.size_now(self.scheduler, self.swarm, self.access.least_size)

    def _follow_size(self, stage: StageRun) -> None:
        """Add or drop as many particles as the schedule has since the last generation."""
        swarm, before, self.planned_size = self.swarm, self.planned_size, self._size_now()
        size = max(swarm.size + self.planned_size - before, self.access.least_size)
        if size < swarm.size:
            kept = np.sort(swarm.ranking[:size])
            self._change_members(stage, self.population.take(kept), kept)
        elif size > swarm.size:
            joined = self.population.join(self._new_particles(size - swarm.size))
            self._change_members(stage, joined, np.arange(swarm.size))

    def _change_members(self, stage: StageRun, population: Population, kept: Ints) -> None:
        new_particles.check_memory(*population.position.shape)
        self.adopt(population, kept)
        stage.resize(kept)

    def _sample(self, nfev: int, best: Best) -> HistoryRow:
        if self.stage is not None:
            index, counts = self.stage.index, self.stage.kernel_data.expected_counts.tolist()
        else:
            index, stage = self.stage_index, self.scheduler.stages[self.stage_index]
            sizes = np.diff([0, *group_ends(stage, size_at(self.scheduler, 0.0))]).tolist()
            pairs = zip(sizes, stage.groups, strict=True)
            counts = [size / len(group.rules) for size, group in pairs for _ in group.rules]
        return nfev, self.answer.sampled(best), index, counts

    def history(self, progress: Progress) -> History:
        """The history up to `progress`."""
        return self.recorder.history(self._sample(*progress))
