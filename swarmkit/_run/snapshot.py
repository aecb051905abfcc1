"""A run's whole state between two generations, as JSON data and arrays."""

from typing import Any

import attrs
import numpy as np

from swarmkit._population import Population
from swarmkit._run.history import History
from swarmkit._run.loop import Run
from swarmkit._run.stage import StageRun
from swarmkit._run.standing import COUNTED
from swarmkit._state import decode, encode, record_types
from swarmkit.local_search.base import Trial
from swarmkit.scheduler import size_at

#: Rises when a snapshot's content changes. A checkpoint with another carries on from its standing.
LAYOUT = 1

_SWARM_FIELDS = ("progress", "nfev", "generation", "stagnation")
_RECORDER_FIELDS = ("samples", "stride", "switches")
_RUN_FIELDS = ("stage_index", "record", "first_violation")


def _owners(run: Run) -> dict[str, tuple[object, tuple[str, ...]]]:
    return {
        "swarm": (run.swarm, _SWARM_FIELDS),
        "counter": (run.counter, COUNTED),
        "recorder": (run.recorder, _RECORDER_FIELDS),
        "stock": (run.swarm._stock, ("numbers", "used")),
        "run": (run, _RUN_FIELDS),
    }


def _encode_states(stage: StageRun, arrays: list[Any]) -> list[Any]:
    return [
        encode(context.state, arrays, f"{type(component).__name__}'s state")
        for component, context, _ in stage.slots
    ]


def take(run: Run) -> tuple[dict[str, Any], list[Any]]:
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
        state["groups"] = [
            (group.probabilities, [network.table for network in group.networks])
            for group in run.stage.groups
        ]
        components = _encode_states(run.stage, arrays)
    return {"run": encode(state, arrays, "run"), "components": components}, arrays


def _set_fields(run: Run, state: dict[str, Any]) -> None:
    for name, (owner, fields) in _owners(run).items():
        for field in fields:
            setattr(owner, field, state[name][field])


def restore(run: Run, data: dict[str, Any], arrays: list[Any]) -> None:
    """Put a new run in the state that `take` copied."""
    state = decode(data["run"], arrays, {})
    _set_fields(run, state)
    run.recorder.earlier = History(**state["earlier"]) if "earlier" in state else None
    if data["components"] is not None:
        points, values, counts = state["population"]
        run.adopt(Population(points, values.copy(), counts))
        run.population.values[:] = values  # Adopting ranks infeasible points anew.
        stage = run.enter_stage(None)
        for (_, context, _), stored in zip(stage.slots, data["components"], strict=True):
            context.state = decode(stored, arrays, {"Trial": Trial} | record_types(context.state))
        for group, (probabilities, tables) in zip(stage.groups, state["groups"], strict=True):
            group.probabilities = probabilities
            for network, table in zip(group.networks, tables, strict=True):
                network.table = table
    # Starting the components may have drawn random numbers.
    _set_fields(run, state)
    run.swarm.rng.bit_generator.state = state["rng"]


def check_storable(run: Run) -> None:
    """Start every component on a made-up swarm, to refuse up front a state that cannot be saved."""
    rng = np.random.default_rng(0)
    trial = Run(run.scheduler, run.counter, rng, run.x0)
    swarm, size = trial.swarm, size_at(run.scheduler, 0.0)
    points = rng.uniform(swarm.lower, swarm.upper, (size, swarm.dim))
    trial.adopt(Population.at(points, np.zeros_like(points), rng.random(size), np.zeros(size)))
    for index in range(len(run.scheduler.stages)):
        trial.stage_index = index
        _encode_states(trial.enter_stage(None), [])
