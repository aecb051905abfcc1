"""Puts a snapshot and a scheduler of format 1 into today's run loop, and takes them out again."""

from typing import Any

import attrs
import numpy as np

from swarmkit import rules
from swarmkit._checkpoint import snapshot
from swarmkit._checkpoint.encoding import decode
from swarmkit._checkpoint.format_1 import differential_rules, swarm_rules
from swarmkit._checkpoint.format_1.former import FormerRule, FormerSelector, RandomBuffer
from swarmkit._engine.loop import SchedulerRun
from swarmkit.rules.base import VelocityRule
from swarmkit.scheduler import Group, Scheduler

_STAND_INS: dict[type, type[FormerRule]] = {
    rules.Inertia: swarm_rules.FormerInertia,
    rules.SelfOrganizing: swarm_rules.FormerSelfOrganizing,
    rules.FitnessDistanceRatio: swarm_rules.FormerFitnessDistanceRatio,
    rules.FullyInformed: swarm_rules.FormerFullyInformed,
    rules.ComprehensiveLearning: swarm_rules.FormerComprehensiveLearning,
    rules.SocialLearning: swarm_rules.FormerSocialLearning,
    rules.Differential: differential_rules.FormerDifferential,
    rules.EigenDifferential: differential_rules.FormerEigenDifferential,
}


def _with_stand_ins(scheduler: Scheduler, buffer: RandomBuffer) -> Scheduler:
    """A scheduler whose built-in rules, and whose draws of rules, take numbers from `buffer`."""

    def former_rule(rule: VelocityRule) -> VelocityRule:
        base = next((cls for cls in type(rule).__mro__ if cls in _STAND_INS), None)
        methods = "start", "resize", "velocity", "learn"
        if base is None or any(getattr(type(rule), m) is not getattr(base, m) for m in methods):
            return rule
        return _STAND_INS[base](name=rule.label, topology=rule.topology, rule=rule, buffer=buffer)

    def former_group(group: Group) -> Group:
        selector = FormerSelector(selector=group.selector, buffer=buffer)
        return attrs.evolve(group, rules=map(former_rule, group.rules), selector=selector)

    stages = [attrs.evolve(s, groups=map(former_group, s.groups)) for s in scheduler.stages]
    return attrs.evolve(scheduler, stages=stages)


def state_of(data: dict[str, Any], arrays: list[Any]) -> dict[str, Any]:
    """The run's own state in a snapshot, decoded and in today's layout."""
    state: dict[str, Any] = decode(data["run"], arrays)
    state["swarm"]["restarts"] = state["run"]["planned_size"] = state["run"]["pauses"] = 0
    state["run"]["swarms_record"] = state["counter"]["violation"], state["counter"]["value"]
    state["recorder"]["samples"] = [
        (*sample, [size * chance for size, odds in groups for chance in odds])
        for *sample, groups in state["recorder"]["samples"]
    ]
    if "population" in state:
        points, values, counts = state["population"]
        state["run"]["planned_size"] = size = points.shape[1]
        # Every particle moves in the next generation, so the added rows are not read before that.
        more_values, rule = values[[0, 3, 4]], np.full((1, size), -1)
        state["population"] = points, np.vstack([values, more_values]), np.vstack([counts, rule])
        state["users"] = np.concatenate([odds for odds, _ in state["groups"]])
        state["links"] = [table for _, tables in state["groups"] for table in tables]
    return state


def restore(run: SchedulerRun, data: dict[str, Any], arrays: list[Any]) -> None:
    """Put a new run in the state of a snapshot, with stand-ins for its built-in rules."""
    state = state_of(data, arrays)
    run.scheduler = _with_stand_ins(run.scheduler, RandomBuffer(run.swarm.rng, **state["stock"]))
    snapshot.restore_decoded(run, state, data["components"], arrays)


def hand_over(run: SchedulerRun, scheduler: Scheduler) -> None:
    """Between two generations, let `scheduler` take over from its stand-ins, with their state."""
    run.scheduler, former = scheduler, run.stage
    if former is None:
        return
    stage = snapshot.enter_without_effect(run)
    for part, old in zip(stage.parts, former.parts, strict=True):
        is_stand_in = isinstance(old.component, FormerRule | FormerSelector)
        part.state = old.component.present_state(old.context) if is_stand_in else old.state
    for topology_run, old_network in zip(stage.topologies, former.topologies, strict=True):
        topology_run.table = old_network.table
