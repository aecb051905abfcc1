"""A survival during a run: its pool, and the checks of its answers."""

from math import inf

import numpy as np

from swarmkit._engine.component import ComponentRun
from swarmkit._support.checks import ComponentError, read_only, real_array
from swarmkit.numerics.dominance import front_numbers
from swarmkit.survival.base import Pool, Survival
from swarmkit.swarm import Swarm
from swarmkit.typing import Floats, Ints

_NOBODY = np.empty(0, np.int64)


class SurvivalRun:
    """Each method calls the survival with the pool that was last filled."""

    def __init__(self, survival: Survival, swarm: Swarm) -> None:
        self._survival, self._pool = survival, Pool(swarm, _NOBODY)
        self.part = ComponentRun(survival, self._pool)
        #: Whether it may have leaders of its own.
        self.leads = type(survival).leaders is not Survival.leaders

    def fill(
        self, positions: Floats, objectives: Floats, violations: Floats, particles: Ints = _NOBODY
    ) -> None:
        """Put the bests in the pool, and after them the new points of `particles`."""
        pool = self._pool
        pool.position, pool.objectives = read_only(positions), read_only(objectives)
        pool.violation, pool.particles = read_only(violations), read_only(particles)
        pool.front = read_only(front_numbers(objectives))

    def start(self) -> None:
        self.part.state = self._survival.start(self._pool)

    def resize(self, kept: Ints) -> None:
        self.part.state = self._survival.resize(self._pool, kept)

    def learn(self) -> None:
        self._survival.learn(self._pool)

    def select(self) -> Ints:
        """The rows of the survivors, in rising order."""
        answer, size, count = self._survival.select(self._pool), self._pool.swarm.size, len(self)
        rows = np.asarray(answer)
        if rows.dtype == bool and rows.shape == (count,):
            rows = np.flatnonzero(rows)
        if rows.shape == (size,) and rows.dtype.kind in "iu":
            rows = np.sort(rows).astype(np.int64)
            if rows[0] >= 0 and rows[-1] < count and (rows[1:] > rows[:-1]).all():
                return read_only(rows)
        raise self._error("select", answer, f"{size} different rows from 0 to {count - 1}")

    def values(self, survivors: Ints) -> Floats:
        """A number for each row of the pool. The others come after the survivors, by front."""
        pool = self._pool
        ranks = real_array(answer := self._survival.rank(pool, survivors))
        if ranks is None or ranks.shape != survivors.shape or not np.isfinite(ranks).all():
            raise self._error("rank", answer, f"{len(survivors)} finite numbers")
        worst = ranks.max()
        values: Floats = worst + max(abs(worst), 1.0) * (1.0 + pool.front)
        values[survivors] = ranks
        values[pool.violation == inf] = inf
        return values

    def leaders(self) -> Floats:
        """A row for each particle, or none if they follow their informants."""
        answer, swarm = self._survival.leaders(self._pool), self._pool.swarm
        if answer is None:
            return read_only(np.empty((0, swarm.dim)))
        points, shape = real_array(answer), (swarm.size, swarm.dim)
        if points is None or points.shape != shape or not np.isfinite(points).all():
            raise self._error("leaders", answer, f"None, or finite numbers of shape {shape}")
        return read_only(points)

    def __len__(self) -> int:
        return len(self._pool.front)

    def _error(self, method: str, answer: object, expected: str) -> ComponentError:
        name = type(self._survival).__name__
        return ComponentError(f"{name}.{method} returned {answer!r:.100}; expected {expected}.")
