"""The topology of neighbours in objective space."""

import math

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.component import compiled
from swarmkit.topologies.base import Neighbourhood, Topology
from swarmkit.typing import Floats, Ints


@attrs.frozen(kw_only=True)
class ObjectiveNeighbours(Topology):
    r"""A particle is informed by a few others that tend to be near it on the front.

    .. math:: j = \arg\min_{j \in T} \lVert (f(p_j) - f(p_i)) / R \rVert_2

    Each informant is the nearest of a random sample :math:`T` of the particles that are not
    informants yet. :math:`R` is each objective's range among the bests, so units do not matter. The
    informants are drawn afresh for each move. A particle informs itself only if it is alone.

    Parameters
    ----------
    count
        The number of informants; a swarm with fewer others uses them all. Usually 2 to 5; more
        makes the leader a better one.
    sample
        The size of :math:`T`. Usually 1, which ignores distance, to 20; more keeps to closer
        neighbours.

    References
    ----------
    Zhang and Li, "MOEA/D: a multiobjective evolutionary algorithm based on decomposition", IEEE
    Transactions on Evolutionary Computation 11(6), 2007, which also mates neighbours on the front.

    Examples
    --------
    >>> local = sk.rules.Following(topology=sk.topologies.ObjectiveNeighbours(sample=16))
    """

    count: int = settings.integer(3)
    sample: int = settings.integer(8)

    @compiled
    def informants(self, neighbourhood: Neighbourhood) -> Ints:
        swarm, particles = neighbourhood.swarm, neighbourhood.particles
        objectives, count = swarm.best_objectives, max(min(self.count, swarm.size - 1), 1)
        ranges, informants = _ranges(objectives), np.empty((len(particles), count), np.int64)
        # A shuffle of the swarm that begins with the particle and its informants so far.
        order = np.arange(swarm.size)
        for row in range(len(particles)):
            i, own = particles[row], 0
            while order[own] != i:
                own += 1
            order[0], order[own] = i, order[0]
            informants[row, 0] = i
            for k in range(1, min(count + 1, swarm.size)):
                nearest, least = k, math.inf
                for attempt in range(self.sample):
                    place = k + int(swarm.random() * (swarm.size - k))
                    square = _squared_distance(objectives, ranges, i, order[place])
                    if square < least or attempt == 0:
                        nearest, least = place, square
                order[k], order[nearest] = order[nearest], order[k]
                informants[row, k - 1] = order[k]
        return informants


def _ranges(objectives: Floats) -> Floats:
    """The range of each objective's finite values, or 1 if they have none."""
    ranges = np.empty(objectives.shape[1])
    for m in range(len(ranges)):
        low, high = math.inf, -math.inf
        for j in range(len(objectives)):
            if objectives[j, m] < math.inf:
                low, high = min(low, objectives[j, m]), max(high, objectives[j, m])
        ranges[m] = high - low if high > low else 1.0
    return ranges


def _squared_distance(objectives: Floats, ranges: Floats, i: int, j: int) -> float:
    square = 0.0
    for m in range(len(ranges)):
        share = (objectives[j, m] - objectives[i, m]) / ranges[m]
        square += share * share
    return square
