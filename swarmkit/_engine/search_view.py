"""A `Search` as a compiled ``refine`` sees it in machine code. `search._run` is a run's address."""

from typing import Any

import numpy as np

from swarmkit._compiler.primitives import make_trial, view_at
from swarmkit._compiler.swarm_views import RUN_ADDRESS, method
from swarmkit._engine.many_generations import DATA, RUN, SWARM, evaluate
from swarmkit._support.checks import ComponentError
from swarmkit.typing import Floats

TOO_LONG = (
    "A compiled refine must end its turn once it has evaluated as many points as the swarm has."
)


class TargetReached(Exception):
    """A local search has asked for a point after the run's end."""


def _now(search: Any, coefficient: float) -> float:
    return coefficient


def _best(search: Any, particle: int) -> Any:
    best, position = search.swarm.best_position[particle], np.empty(search.swarm.dim)
    for d in range(len(position)):
        position[d] = best[d]
    return make_trial(search.swarm.best_value[particle], position)


def _enter(search: Any, row: int, point: Floats) -> Floats:
    """Put a point into the batch, clipped to the box, and return a copy."""
    run, swarm = view_at(RUN, search._run), search.swarm
    if run.best_value <= run.target:
        raise TargetReached
    if run.nfev >= run.turn_end or row >= swarm.size:
        raise ComponentError(TOO_LONG)
    if len(point) != swarm.dim:
        raise ValueError("a point needs one number for each variable")
    clipped = np.empty(swarm.dim)
    for d in range(swarm.dim):
        x, lower, upper = point[d], swarm.lower[d], swarm.upper[d]
        if x != x:
            raise ValueError("a point holds NaN")
        run.points[row, d] = clipped[d] = lower if x < lower else upper if x > upper else x
    return clipped


def _evaluate(search: Any, point: Floats) -> Any:
    position = _enter(search, 0, point)
    return make_trial(evaluate(view_at(RUN, search._run), 1)[0], position)


def _evaluate_many(search: Any, points: Any) -> Any:
    positions = [_enter(search, row, points[row]) for row in range(len(points))]
    values = evaluate(view_at(RUN, search._run), len(points))
    return [make_trial(values[row], positions[row]) for row in range(len(points))]


def _replace(search: Any, particle: int, trial: Any) -> None:
    swarm = view_at(SWARM, view_at(DATA, view_at(RUN, search._run).data).swarm)
    if particle < 0:
        raise IndexError("a particle's index is negative")
    if trial.value < np.inf:
        swarm.best_value[particle] = trial.value
        for d in range(swarm.dim):
            swarm.best_position[particle, d] = trial.position[d]
        search.swarm._has_mean_best_position = False


MEMBERS = (
    ("_run", RUN_ADDRESS),
    *((f.__name__[1:], method(f)) for f in (_now, _best, _evaluate, _evaluate_many, _replace)),
)
