"""SMPSO's survival."""

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.numerics.dominance import crowding_distances
from swarmkit.survival.base import Pool, Survival
from swarmkit.typing import Floats, Ints


@attrs.define
class _Leaders:
    position: Floats
    objectives: Floats


@attrs.frozen(kw_only=True)
class LeaderArchive(Survival):
    r"""SMPSO's survival: each particle keeps its own best, and follows a point of an archive.

    .. math:: p' = \begin{cases} p & p \text{ dominates } x' \\ x' & \text{otherwise} \end{cases}

    Each feasible new point is offered to the archive,
    which takes it unless a member dominates or equals it, and drops the members that it dominates.
    If the archive is then too large, it drops the member of least crowding distance. In each
    generation a particle draws two members, and follows the less crowded. While the archive is
    empty, it follows its best informant.

    Parameters
    ----------
    capacity
        The most points in the archive. Usually 50 to 200; more spreads the leaders more finely.

    References
    ----------
    Nebro et al., "SMPSO: a new PSO-based metaheuristic for multi-objective optimization", IEEE
    Symposium on Computational Intelligence in Multi-Criteria Decision-Making, 2009.

    Examples
    --------
    >>> scheduler = attrs.evolve(sk.presets.pso(), survival=sk.survival.LeaderArchive())
    """

    capacity: int = settings.integer(100)

    def start(self, context: Pool) -> _Leaders:
        archive = _Leaders(context.position[:0].copy(), context.objectives[:0].copy())
        self._offer(archive, context, first=0)
        return archive

    def resize(self, context: Pool, kept: Ints) -> _Leaders:
        archive: _Leaders = context.state
        self._offer(archive, context, first=len(kept))
        return archive

    def select(self, pool: Pool) -> Ints:
        size, particles = pool.swarm.size, pool.particles
        best, new = pool.objectives[particles], pool.objectives[size:]
        is_beaten = (best <= new).all(axis=1) & (best < new).any(axis=1)
        survivors = np.arange(size)
        survivors[particles[~is_beaten]] = size + np.flatnonzero(~is_beaten)
        return survivors

    def learn(self, pool: Pool) -> None:
        self._offer(pool.state, pool, first=pool.swarm.size)

    def leaders(self, pool: Pool) -> Floats | None:
        archive: _Leaders = pool.state
        if not len(archive.position):
            return None
        crowding = crowding_distances(archive.objectives)
        a, b = pool.rng.integers(len(crowding), size=(2, pool.swarm.size))
        return np.asarray(archive.position[np.where(crowding[a] >= crowding[b], a, b)])

    def _offer(self, archive: _Leaders, pool: Pool, first: int) -> None:
        """Offer the feasible candidates from row `first` on, one at a time."""
        for row in first + np.flatnonzero(pool.violation[first:] == 0):
            new = pool.objectives[row]
            # Until a point has had a value, the number of objectives is not known.
            members = archive.objectives.reshape(-1, len(new))
            if (members <= new).all(axis=1).any():
                continue
            stays = (members < new).any(axis=1)
            archive.objectives = np.concatenate([members[stays], [new]])
            archive.position = np.concatenate([archive.position[stays], [pool.position[row]]])
            if len(archive.position) > self.capacity:
                crowded = crowding_distances(archive.objectives).argmin()
                archive.objectives = np.delete(archive.objectives, crowded, axis=0)
                archive.position = np.delete(archive.position, crowded, axis=0)
