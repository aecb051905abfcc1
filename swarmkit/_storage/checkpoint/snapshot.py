"""A run's whole state between two generations, as JSON data and arrays."""

from typing import Any

import attrs

from swarmkit._engine.history import History
from swarmkit._engine.loop import SchedulerRun
from swarmkit._engine.population import Population
from swarmkit._engine.rehearsal import made_up, rehearse
from swarmkit._engine.stage import StageRun
from swarmkit._storage.checkpoint.encoding import decode, encode, record_types
from swarmkit._storage.checkpoint.standing import COUNTED
from swarmkit.trials import Trial

#: Rises when a snapshot's content changes. A checkpoint with another carries on from its standing.
LAYOUT = 3

_SWARM_FIELDS = ("progress", "nfev", "generation", "stagnation", "restarts")
_RECORDER_FIELDS = ("samples", "stride", "switches")
_RUN_FIELDS = (
    "stage_index",
    "record",
    "first_violation",
    "planned_size",
    "swarms_record",
    "pauses",
)


def _owners(run: SchedulerRun) -> dict[str, tuple[object, tuple[str, ...]]]:
    noise = {"evidence": (run.evidence, ("tallies", "answer"))} if run.evidence else {}
    return {
        **noise,
        "swarm": (run.swarm, _SWARM_FIELDS),
        "counter": (run.counter, (*COUNTED, "repeats")),
        "recorder": (run.recorder, _RECORDER_FIELDS),
        "run": (run, _RUN_FIELDS),
    }


def _encode_states(stage: StageRun, arrays: list[Any]) -> list[Any]:
    return [
        encode(part.state, arrays, f"{type(part.component).__name__}'s state")
        for part in stage.parts
    ]


def take(run: SchedulerRun) -> tuple[dict[str, Any], list[Any]]:
    """Copy the state of a run."""
    state: dict[str, Any] = {
        name: {field: getattr(owner, field) for field in fields}
        for name, (owner, fields) in _owners(run).items()
    }
    state["rng"] = run.swarm.rng.bit_generator.state
    if run.recorder.earlier is not None:
        state["earlier"] = attrs.asdict(run.recorder.earlier, recurse=False)
    arrays: list[Any] = []
    components = None
    if run.stage is not None:
        state["population"] = run.population.points, run.population.values, run.population.counts
        state["users"] = run.stage.plan.users
        state["links"] = [network.table for network in run.stage.networks]
        components = _encode_states(run.stage, arrays)
    return {"run": encode(state, arrays, "run"), "components": components}, arrays


def _set_fields(run: SchedulerRun, state: dict[str, Any]) -> None:
    for name, (owner, fields) in _owners(run).items():
        for field in fields:
            setattr(owner, field, state[name][field])


def enter_without_effect(run: SchedulerRun) -> StageRun:
    """Start the current stage's components only to replace their state: they spend nothing."""
    population = run.population
    points, values = population.points.copy(), population.values.copy()
    run.access.counter = made_up(run.counter)
    try:
        return run.enter_stage(None)
    finally:
        run.access.counter = run.counter
        population.points[:], population.values[:] = points, values


def restore(run: SchedulerRun, data: dict[str, Any], arrays: list[Any]) -> None:
    """Put a new run in the state that `take` copied."""
    restore_decoded(run, decode(data["run"], arrays), data["components"], arrays)


def restore_decoded(
    run: SchedulerRun, state: dict[str, Any], components: list[Any] | None, arrays: list[Any]
) -> None:
    """The same, given the run's own state decoded, and its components' states still encoded."""
    _set_fields(run, state)
    run.recorder.earlier = History(**state["earlier"]) if "earlier" in state else None
    if components is not None:
        points, values, counts = state["population"]
        run.adopt(Population(points, values.copy(), counts))
        run.population.values[:] = values  # Adopting ranks infeasible points anew.
        stage = enter_without_effect(run)
        for part, stored in zip(stage.parts, components, strict=True):
            part.state = decode(stored, arrays, {Trial} | record_types(part.state))
        stage.plan.users[:] = state["users"]
        stage.place()
        for network, table in zip(stage.networks, state["links"], strict=True):
            network.table = table
    # Starting the components may have drawn random numbers.
    _set_fields(run, state)
    run.swarm.rng.bit_generator.state = state["rng"]


def check_storable(run: SchedulerRun) -> None:
    """Refuse up front a component whose state cannot be saved."""
    for stage in rehearse(run):
        _encode_states(stage, [])
