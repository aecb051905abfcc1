"""Finds the faults of a scheduler that can be found before any evaluation is spent."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from swarmkit._compiler.entries import ENTRIES
from swarmkit._compiler.programs import is_compiled
from swarmkit._engine import new_particles
from swarmkit._engine.compiled_loop import bind_search
from swarmkit._engine.held import steps_from_best, topology_of
from swarmkit._engine.loop import SchedulerRun
from swarmkit._engine.population import Population, empty_swarm
from swarmkit._engine.stage import StageRun
from swarmkit._evaluation.batch import Stop
from swarmkit._evaluation.made_up import dummy_evaluator
from swarmkit._identity.built_ins import is_ours
from swarmkit.rules.base import VelocityRule
from swarmkit.rules.particle import ParticleRule
from swarmkit.scheduler import components_of, size_at


def dry_stages(run: SchedulerRun) -> Iterator[StageRun]:
    """Start each stage of a run's scheduler on a made-up swarm."""
    scheduler, evaluator = run.scheduler, dummy_evaluator(run.evaluator)
    swarm = empty_swarm(evaluator.box, run.swarm.max_evals, 0, run.swarm.noisy)
    dry, size = SchedulerRun(scheduler, swarm, evaluator, run.x0), size_at(scheduler, 0.0)
    start = "uniform" if isinstance(scheduler.start, str) else scheduler.start
    points = new_particles.candidates(start, swarm, size)[:size]
    velocities = new_particles.velocities(start, swarm, points)
    dry.adopt(Population.at(points, velocities, dry.ranking.made_up_values(size), np.zeros(size)))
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
    for rule in (part for part in components if isinstance(part, VelocityRule)):
        topology_of(rule)
        steps_from_best(rule, warns=True)
    is_needed = any(map(has_own_machine_code, [scheduler.boundary, *components]))
    if run.swarm.dim and (is_needed or not isinstance(scheduler.start, str)):
        for stage in dry_stages(run):
            stage.link()
            stage.try_schedules()
            bind_search(stage)
            for held in (held for group in stage.groups for held in group.held):
                held.compile()
