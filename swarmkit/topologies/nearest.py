"""The nearest-neighbour topology."""

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.component import compiled
from swarmkit.sums import squared_distance
from swarmkit.topologies.base import Neighbourhood, Topology
from swarmkit.typing import Ints


@attrs.frozen(kw_only=True)
class Nearest(Topology):
    r"""A particle is informed by the few others in the swarm whose bests are nearest to it.

    .. math:: I(i) = \text{the } K \text{ particles } j \ne i \text{ of least }
              \lVert (p_j - x_i) / W \rVert_2

    :math:`W` is the box's width, so units do not matter. A particle does not inform itself,
    unless it is the only one.

    Parameters
    ----------
    count
        The number of informants (:math:`K`); a swarm with fewer others uses them all. Usually 2 to
        5; more merges nearby clusters of particles sooner.

    References
    ----------
    Qu, Suganthan and Das, "A distance-based locally informed particle swarm model for multimodal
    optimization", IEEE Transactions on Evolutionary Computation 17(3), 2013.

    Examples
    --------
    >>> lips = sk.rules.FullyInformed(topology=sk.topologies.Nearest(count=3))
    """

    count: int = settings.integer(3)

    @compiled
    def informants(self, neighbourhood: Neighbourhood) -> Ints:
        swarm, particles = neighbourhood.swarm, neighbourhood.particles
        nearest = np.empty((len(particles), max(min(self.count, swarm.size - 1), 1)), np.int64)
        per_width, distance = np.empty(swarm.dim), np.empty(swarm.size)
        for d in range(swarm.dim):
            per_width[d] = 1.0 / swarm.width[d]
        for row in range(len(particles)):
            i = particles[row]
            x = swarm.position[i]
            for j in range(swarm.size):
                distance[j] = squared_distance(swarm.best_position[j], x, per_width)
            # NaN marks those that are taken, since it is never the least.
            distance[i] = np.nan
            for k in range(nearest.shape[1]):
                least, found = np.inf, i
                for j in range(swarm.size - 1, -1, -1):
                    found = j if distance[j] <= least else found
                    least = distance[j] if distance[j] < least else least
                nearest[row, k], distance[found] = found, np.nan
        return nearest
