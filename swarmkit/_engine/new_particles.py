"""New points: how many particles there are to be, where they start, and spares to pad a batch."""

import math

import numpy as np

from swarmkit._evaluation.budget import Best
from swarmkit._support.checks import ComponentError, real_array
from swarmkit.scheduler import Scheduler, check_room, size_at
from swarmkit.starts import STARTS, Start
from swarmkit.swarm import Swarm
from swarmkit.typing import Floats

#: The most particles times variables. A run holds about ten arrays of that many numbers.
COORDINATE_LIMIT = 50_000_000
#: The most variables for which SciPy has Sobol points.
_SOBOL_LIMIT = 21_201


def check_memory(size: int, dim: int) -> None:
    """Refuse a swarm that is too large."""
    if size * max(dim, 1) > COORDINATE_LIMIT:
        raise ValueError(
            f"The swarm is too large for memory: size times variables must be at most "
            f"{COORDINATE_LIMIT:,}; received {size:,} times {dim:,}."
        )


def check_fit(scheduler: Scheduler, dim: int) -> None:
    """Refuse a resolved scheduler whose swarm is at any time too large or too small."""
    marks = np.linspace(0, 1, 101).tolist() if callable(scheduler.size) else [0.0]
    sizes = [size_at(scheduler, progress) for progress in marks]
    check_memory(max(sizes), dim)
    if scheduler.start == "sobol" and dim > _SOBOL_LIMIT:
        raise ValueError(f"A Sobol start allows up to {_SOBOL_LIMIT} variables; received {dim}.")
    check_room(scheduler, min(sizes))


def size_now(scheduler: Scheduler, swarm: Swarm, least: int) -> int:
    """The size that the scheduler asks for, grown by the restarts as far as memory allows."""
    size = size_at(scheduler, swarm.progress)
    if size < least:
        check_room(scheduler, size)
    if scheduler.growth == 1:
        return size if swarm.batch_size == 1 else in_batches(size, swarm)
    factor = math.exp(min(swarm.restarts * math.log(scheduler.growth), 100.0))
    most = min(swarm.max_evals, COORDINATE_LIMIT // swarm.dim)
    return in_batches(max(min(int(size * factor + 0.5), most), size), swarm)


def in_batches(size: int, swarm: Swarm) -> int:
    """`size`, rounded up to whole batches."""
    return size + -size % swarm.batch_size


def _checked(start: Start, method: str, answer: object, count: int, dim: int) -> Floats:
    rows, may_be_more = real_array(answer), method == "points"
    if rows is None:
        fault = f"{answer!r:.100}; expected an array of numbers"
    elif rows.shape[1:] != (dim,) or len(rows) < count or (len(rows) > count and not may_be_more):
        more = ", or more rows" if may_be_more else ""
        fault = f"shape {rows.shape}; expected {(count, dim)}{more}"
    elif not np.isfinite(rows).all():
        fault = f"{rows[~np.isfinite(rows)][0]}; expected finite numbers"
    else:
        return rows
    raise ComponentError(f"{type(start).__name__}.{method} returned {fault}.")


def candidates(start: str | Start, swarm: Swarm, count: int) -> Floats:
    """`count` points or more, inside the box."""
    start = STARTS[start] if isinstance(start, str) else start
    points = _checked(start, "points", start.points(swarm, count), count, swarm.dim)
    return np.minimum(np.maximum(points, swarm.lower), swarm.upper)


def velocities(start: str | Start, swarm: Swarm, points: Floats) -> Floats:
    """A velocity for each point."""
    start = STARTS[start] if isinstance(start, str) else start
    answer = start.velocities(swarm, points.copy())
    return _checked(start, "velocities", answer, len(points), swarm.dim)


def spare_points(swarm: Swarm, count: int, near: Best | None) -> Floats:
    """Random points; or `near`, moved by shares of the gaps between the particles' bests."""
    rng, shape = swarm.rng, (count, swarm.dim)
    if near is None or near.violation == np.inf or not hasattr(swarm, "size"):
        return swarm.lower + rng.random(shape) * swarm.width
    one, other = swarm.best_position[rng.integers(swarm.size, size=(2, count))]
    gaps = np.where(one == other, swarm.width * (rng.random(shape) - 0.5), one - other)
    moved = rng.random(shape) < rng.random((count, 1))
    moved[np.arange(count), rng.integers(swarm.dim, size=count)] = True
    steps = moved * gaps * 10 ** rng.uniform(-3, 0, (count, 1))
    # A smaller step would leave an integer where it is.
    steps = np.where(swarm.integral & moved, np.copysign(np.abs(steps) + 0.5, steps), steps)
    return np.asarray((near.position + steps).clip(swarm.lower, swarm.upper))
