"""The nearest-neighbour topology."""

import attrs
import numpy as np

from swarmkit._checks import integer
from swarmkit._guards import check_particles
from swarmkit._kernel import Floats, Ints, summing_kernel
from swarmkit.swarm import BEST, POSITION
from swarmkit.topologies.base import Neighbourhood, Topology


@attrs.frozen(kw_only=True)
class Nearest(Topology):
    r"""A particle's informants are the :math:`K` others in the swarm whose bests are nearest to it.

    .. math:: I(i) = \text{the } K \text{ particles } j \ne i \text{ of least }
              \lVert (p_j - x_i) / W \rVert_2

    :math:`W` is the box's width, so units do not matter. A particle does not inform itself,
    unless it is the only one.

    Parameters
    ----------
    count
        :math:`K`. A swarm with fewer others uses them all.

    References
    ----------
    Qu, Suganthan and Das, "A distance-based locally informed particle swarm model for multimodal
    optimization", IEEE Transactions on Evolutionary Computation 17(3), 2013.

    Examples
    --------
    >>> lips = sk.rules.FullyInformed(topology=sk.topologies.Nearest(count=3))
    """

    count: int = attrs.field(default=3, validator=integer(1))

    def informants(self, neighbourhood: Neighbourhood) -> Ints:
        if neighbourhood._built_in is not self:
            check_particles(self, neighbourhood)
        swarm, particles = neighbourhood.swarm, neighbourhood.particles
        if swarm.size == 1:
            return np.zeros((1, 1), np.int64)
        links = np.empty((len(particles), min(self.count, swarm.size - 1)), np.int64)
        _nearest(links, particles, swarm._points, swarm.width)
        return links


@summing_kernel
def _nearest(links: Ints, particles: Ints, points: Floats, width: Floats) -> None:
    position, best = points[POSITION], points[BEST]
    count = links.shape[1]
    scratch = np.empty(count + len(width))
    distances, scale = scratch[:count], scratch[count:]
    for d in range(len(width)):
        scale[d] = 1.0 / width[d]
    for row in range(len(particles)):
        i = particles[row]
        found = 0
        for j in range(len(best)):
            if j == i:
                continue
            distance = 0.0
            for d in range(len(width)):
                gap = (best[j, d] - position[i, d]) * scale[d]
                distance += gap * gap
            if found < count:
                found += 1
            elif not distance < distances[count - 1]:
                continue
            k = found - 1
            while k > 0 and distance < distances[k - 1]:
                distances[k], links[row, k] = distances[k - 1], links[row, k - 1]
                k -= 1
            distances[k], links[row, k] = distance, j
