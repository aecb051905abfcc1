"""A run's whole state between two generations, as JSON data and arrays."""

from operator import attrgetter
from typing import Any

import attrs
import numpy as np

from swarmkit._checkpoint.encoding import decode, encode, record_types
from swarmkit._engine.component import ComponentRun
from swarmkit._engine.dry_run import dry_stages
from swarmkit._engine.history import History
from swarmkit._engine.loop import SchedulerRun
from swarmkit._engine.population import Population
from swarmkit._engine.stage import StageRun
from swarmkit._engine.summary import progress_from_data, progress_to_data
from swarmkit.trials import Trial

#: Rises when a snapshot's content changes. One that cannot be migrated is passed over.
LAYOUT = 4
_OLDEST_LAYOUT = 3

#: Under each heading of a snapshot, the stored names of the run's attributes and their paths.
_FIELDS = {
    "swarm": {
        name: f"swarm.{name}"
        for name in ("progress", "nfev", "generation", "stagnation", "restarts")
    },
    "recorder": {name: f"recorder.{name}" for name in ("samples", "stride", "switches")},
    "run": {
        **{name: name for name in ("stage_index", "planned_size", "pauses")},
        "record": "best_since_start",
        "swarms_record": "best_of_swarms",
        "first_violation": "ranking.first_violation",
    },
}


def _parts(stage: StageRun) -> list[ComponentRun]:
    return [*stage.parts, *stage.access.ranking.parts]


def _encode_states(stage: StageRun, arrays: list[Any]) -> list[Any]:
    return [
        encode(part.state, arrays, f"{type(part.component).__name__}'s state")
        for part in _parts(stage)
    ]


def take(run: SchedulerRun) -> tuple[dict[str, Any], list[Any]]:
    """Copy the state of a run."""
    state: dict[str, Any] = {
        heading: {name: attrgetter(path)(run) for name, path in paths.items()}
        for heading, paths in _FIELDS.items()
    }
    cache = run.evaluator.cache
    state["counter"] = progress_to_data(run.budget.progress, run.stalled)
    state["counter"]["repeats"] = 0 if cache is None else cache.hits_in_a_row
    state["evidence"] = run.answer.to_data()
    state["rng"] = run.swarm.rng.bit_generator.state
    if run.recorder.earlier is not None:
        state["earlier"] = attrs.asdict(run.recorder.earlier, recurse=False)
    arrays: list[Any] = []
    components = None
    if run.stage is not None:
        state["population"] = run.population.points, run.population.values, run.population.counts
        state["users"] = run.stage.kernel_data.expected_counts
        state["links"] = [topology_run.table for topology_run in run.stage.topologies]
        components = _encode_states(run.stage, arrays)
    return {"run": encode(state, arrays, "run"), "components": components}, arrays


def _set_fields(run: SchedulerRun, state: dict[str, Any]) -> None:
    for heading, paths in _FIELDS.items():
        for name, path in paths.items():
            owner, _, attribute = path.rpartition(".")
            setattr(getattr(run, owner) if owner else run, attribute, state[heading][name])
    run.restore_progress(*progress_from_data(state["counter"]))
    run.answer.restore(state.get("evidence", {}))
    if run.evaluator.cache is not None:
        run.evaluator.cache.hits_in_a_row = state["counter"].get("repeats", 0)


def enter_without_effect(run: SchedulerRun) -> StageRun:
    """Start the current stage's components only to replace their state: they spend nothing."""
    with run.access.made_up():
        return run.enter_stage(None)


def can_restore(data: dict[str, Any] | None, layout: int) -> bool:
    """Whether there is a snapshot, in a layout that this release knows."""
    return data is not None and _OLDEST_LAYOUT <= layout <= LAYOUT


def restore(
    run: SchedulerRun, data: dict[str, Any], arrays: list[Any], layout: int = LAYOUT
) -> None:
    """Put a new run in the state that `take` copied."""
    state = decode(data["run"], arrays)
    if layout == 3 and "evidence" in state:
        if run.evaluator.constraints.has_limits:
            raise ValueError("a noisy run now judges its constraints by their means")
        # A tally had columns for its mean violation and maxcv, and the target had no tests.
        tallies = np.delete(state["evidence"]["tallies"], [4, 5], axis=1)
        state["evidence"] |= {"tallies": tallies, "tests": (0, 0)}
    restore_decoded(run, state, data["components"], arrays)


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
        for part, stored in zip(_parts(stage), components, strict=True):
            part.state = decode(stored, arrays, {Trial} | record_types(part.state))
        stage.kernel_data.expected_counts[:] = state["users"]
        stage.place()
        for topology_run, table in zip(stage.topologies, state["links"], strict=True):
            topology_run.table = table
    # Starting the components may have drawn random numbers.
    _set_fields(run, state)
    run.swarm.rng.bit_generator.state = state["rng"]


def check_storable(run: SchedulerRun) -> None:
    """Refuse up front a component whose state cannot be saved."""
    for stage in dry_stages(run):
        _encode_states(stage, [])
