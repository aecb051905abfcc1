"""Finds the faults of a scheduler that can be found before any evaluation is spent."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from swarmkit._compiler.entries import ENTRIES
from swarmkit._compiler.programs import is_compiled
from swarmkit._engine import new_particles
from swarmkit._engine.loop import SchedulerRun
from swarmkit._engine.population import Population, empty_swarm
from swarmkit._engine.stage import StageRun
from swarmkit._evaluation.batch import Batch, Stop
from swarmkit._evaluation.budget import Progress
from swarmkit._evaluation.call import Call
from swarmkit._evaluation.evaluator import Evaluator, build_evaluator
from swarmkit._evaluation.limits import Limits
from swarmkit._identity.built_ins import is_ours
from swarmkit.rules.particle import ParticleRule
from swarmkit.scheduler import components_of, size_at
from swarmkit.typing import Ints


class _MadeUpValues(Call):
    def answer(self, batch: Batch, rows: Ints) -> None:
        batch.enter(rows, np.sin(batch.decoded[rows][:, [0] * (1 + batch.n_outputs)]) ** 2)


def dummy_evaluator(real: Evaluator) -> Evaluator:
    """An evaluator of made-up values, for components that evaluate points as they start."""
    limits, best = Limits(max_evals=real.budget.limits.max_evals), real.budget.best
    dummy = build_evaluator(_MadeUpValues(), real.box, real.constraints, limits)
    best = best._replace(violation=0.0, value=0.0) if best.value == np.inf else best
    dummy.budget.restore(Progress(0, best))
    return dummy


def dry_stages(run: SchedulerRun) -> Iterator[StageRun]:
    """Start each stage of a run's scheduler on a made-up swarm."""
    scheduler, evaluator = run.scheduler, dummy_evaluator(run.evaluator)
    swarm = empty_swarm(evaluator.box, run.swarm.max_evals, 0, run.swarm.noisy)
    dry, size = SchedulerRun(scheduler, swarm, evaluator, run.x0), size_at(scheduler, 0.0)
    start = "uniform" if isinstance(scheduler.start, str) else scheduler.start
    points = new_particles.candidates(start, swarm, size)[:size]
    velocities = new_particles.velocities(start, swarm, points)
    dry.adopt(Population.at(points, velocities, swarm.rng.random(size), np.zeros(size)))
    for index in range(len(scheduler.stages)):
        dry.stage_index = index
        with suppress(Stop):
            yield dry.enter_stage(None)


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
        for stage in dry_stages(run):
            stage.link()
            stage.try_schedules()
