"""Finds the faults of a scheduler that can be found before any evaluation is spent."""

import copy
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from swarmkit._compiler.entries import ENTRIES
from swarmkit._compiler.programs import is_compiled
from swarmkit._engine import newcomers
from swarmkit._engine.loop import SchedulerRun
from swarmkit._engine.population import Population
from swarmkit._engine.stage import StageRun
from swarmkit._evaluation.counter import Counter, Limits, Stop
from swarmkit._storage.identity.built_ins import is_ours
from swarmkit.rules.particle import ParticleRule
from swarmkit.scheduler import components_of, size_at


def made_up(counter: Counter) -> Counter:
    """A counter that gives made-up values, for components that evaluate points as they start."""
    copied = copy.copy(counter)
    columns = [0] * (1 + counter.constraints.outputs) if counter.constraints.outputs else 0
    copied.objective = lambda points: np.sin(points[:, columns]) ** 2
    copied.nfev, copied.stop, copied.ledger, copied.broker = 0, None, None, None
    copied.limits, copied.deadline = Limits(max_evals=counter.max_evals), None
    if copied.value == np.inf:
        copied.violation = copied.value = 0.0
    return copied


def rehearse(run: SchedulerRun) -> Iterator[StageRun]:
    """Start each stage of a run's scheduler on a made-up swarm."""
    scheduler, rng = run.scheduler, np.random.Generator(np.random.SFC64(0))
    trial = SchedulerRun(scheduler, made_up(run.counter), rng, run.x0, run.swarm.noisy)
    size = size_at(scheduler, 0.0)
    start = "uniform" if isinstance(scheduler.start, str) else scheduler.start
    points = newcomers.candidates(start, trial.swarm, size)[:size]
    velocities = newcomers.velocities(start, trial.swarm, points)
    trial.adopt(Population.at(points, velocities, rng.random(size), np.zeros(size)))
    for index in range(len(scheduler.stages)):
        trial.stage_index = index
        with suppress(Stop):
            yield trial.enter_stage(None)


def has_own_machine_code(component: object) -> bool:
    """Whether a component is a user's, and has a method that is compiled."""
    if is_ours(type(component).__module__):
        return False
    return isinstance(component, ParticleRule) or any(is_compiled(component, n) for n in ENTRIES)


def compile_ahead(run: SchedulerRun) -> None:
    """Compile a user's code, and try a user's start, so that their faults cost nothing."""
    scheduler = run.scheduler
    components = [part for stage in scheduler.stages for part in components_of(stage)]
    is_needed = any(map(has_own_machine_code, [scheduler.boundary, *components]))
    if run.swarm.dim and (is_needed or not isinstance(scheduler.start, str)):
        for stage in rehearse(run):
            stage.link()
            stage.try_schedules()
