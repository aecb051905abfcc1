"""The kernel that runs generation after generation.

It does what `SchedulerRun.step` does for a plain generation, around the same `move` and `accept`.
"""

from typing import Any

import numpy as np

from swarmkit._compiler.kernel import Code, inlined, kernel
from swarmkit._compiler.layouts import Layout, Slots
from swarmkit._compiler.primitives import call, view_at
from swarmkit._compiler.swarm_views import WRITABLE_FIELDS
from swarmkit._engine.kernel_data import FIELDS as DATA_FIELDS
from swarmkit.typing import Floats

_slots = Slots()
#: The numbers that Python sets before a call and reads after it, and then those that it only sets.
CHANGING = {
    **dict.fromkeys(["nfev", "generation", "stagnation", "stalled", "idle"], int),
    # Whether this round has improved, whether the objective is at work, and if it gave -inf.
    **dict.fromkeys(["has_improved", "is_evaluating", "has_minus_inf"], int),
    # How many rows are filled of `points`, `improvements` and `samples`.
    **dict.fromkeys(["batch_size", "n_improvements", "n_samples"], int),
    **dict.fromkeys(["progress", "best_value", "best_since_start", "best_of_swarms"], float),
}
GIVEN = {
    # It stops at any of these, and at the target.
    **dict.fromkeys(["last_generation", "until_nfev", "stride", "pauses"], int),
    **dict.fromkeys(["until_progress", "target"], float),
    # Addresses. `refine` is 0 if there is no local search.
    **dict.fromkeys(["data", "move", "accept", "objective", "objective_block"], int),
    **dict.fromkeys(["refine", "refine_block"], int),
}
FIELDS: dict[str, Any] = {
    **{name: _slots.number(kind, writable=True) for name, kind in CHANGING.items()},
    **{name: _slots.number(kind) for name, kind in GIVEN.items()},
    # The count from which a local search's turn is too long.
    "turn_end": _slots.number(int, writable=True),
    # The latest batch, and the best point.
    "points": _slots.array(float, None, None, readonly=False),
    "values": _slots.array(float, None, readonly=False),
    "best_position": _slots.array(float, None, readonly=False),
    # The count before each evaluation that gave a new best, and its value.
    "improved_at": _slots.array(int, None, readonly=False),
    "improvements": _slots.array(float, None, readonly=False),
    # For the history: the round, nfev, the best value, and each rule's expected count.
    "samples": _slots.array(float, None, None, readonly=False),
}
LENGTH = _slots.end
RUN, DATA = Layout("run", FIELDS), Layout("data", DATA_FIELDS)
_CLOCK = "progress", "overall_best_value", "nfev", "generation", "stagnation"
SWARM = Layout(
    "swarm",
    WRITABLE_FIELDS | {name: WRITABLE_FIELDS[name]._replace(writable=True) for name in _CLOCK},
)
_ANY = Layout("any", {})


@kernel
def evaluate(run: Any, count: int) -> Floats:
    """Evaluate and count the first rows of `points`. A value that is not finite becomes inf."""
    points = run.points[:count]
    values: Floats = run.values[:count]
    run.batch_size, run.is_evaluating = count, 1
    call(None, run.objective, (view_at(_ANY, run.objective_block), points, values))
    run.is_evaluating = 0
    for k in range(count):
        if not values[k] > -np.inf:
            run.has_minus_inf |= values[k] < 0.0
            values[k] = np.inf
        if values[k] < run.best_value:
            run.best_value = run.improvements[run.n_improvements] = values[k]
            run.improved_at[run.n_improvements] = run.nfev + k
            run.n_improvements, run.has_improved = run.n_improvements + 1, 1
            for d in range(points.shape[1]):
                run.best_position[d] = points[k, d]
    run.nfev += count
    return values


@inlined
def _end_round(run: Any, swarm: Any, data: Any) -> None:
    lowest = np.inf
    for i in range(swarm.size):
        lowest = swarm.best_value[i] if swarm.best_value[i] < lowest else lowest
    run.stagnation = 0 if lowest < run.best_since_start else run.stagnation + 1
    if lowest < run.best_since_start:
        run.best_since_start = lowest
        if lowest < run.best_of_swarms:
            run.best_of_swarms, run.has_improved = lowest, 1
    run.generation += 1
    run.idle = run.idle + 1 if swarm.nfev == run.nfev else 0
    run.stalled, run.has_improved = 0 if run.has_improved else run.stalled + 1, 0
    if (run.generation + run.pauses) % run.stride == 0:
        sample = run.samples[run.n_samples]
        sample[0], sample[1], sample[2] = run.generation + run.pauses, run.nfev, run.best_value
        for k in range(len(data.expected_counts)):
            sample[3 + k] = data.expected_counts[k]
        run.n_samples += 1
    if run.nfev / swarm.max_evals > run.progress:
        run.progress = run.nfev / swarm.max_evals


def run_generations(run: Any) -> None:
    """Run a generation, and more until one of the limits is reached or an array is full."""
    data = view_at(DATA, run.data)
    swarm = view_at(SWARM, data.swarm)
    while True:
        swarm.progress, swarm.overall_best_value, swarm.nfev = (
            run.progress,
            run.best_value,
            run.nfev,
        )
        swarm.generation, swarm.stagnation = run.generation, run.stagnation
        count = call(np.int64, run.move, (data, 0, swarm.size))
        moved = swarm.position if count == swarm.size else data.batch
        for k in range(count):
            for d in range(swarm.dim):
                run.points[k, d] = moved[k, d]
        values = evaluate(run, count) if count else run.values[:0]
        call(np.float64, run.accept, (data, 0, swarm.size, values))
        if run.refine and run.best_value > run.target:
            data.calling, run.turn_end = run.refine_block, run.nfev + swarm.size
            call(None, run.refine, (run.refine_block, data.everyone[: swarm.size]))
        _end_round(run, swarm, data)
        has_room = run.n_improvements + 3 * swarm.size < len(run.improvements)
        if not (has_room and run.n_samples < len(run.samples) and run.best_value > run.target):
            return
        if run.generation >= run.last_generation or run.nfev >= run.until_nfev or run.idle:
            return
        if run.progress >= run.until_progress:
            return


RUN_GENERATIONS = Code(run_generations, RUN)
