"""The rule of FDR-PSO."""

import math
from typing import Any

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.rules.inertia import FALLING_INERTIA
from swarmkit.rules.particle import ParticleRule
from swarmkit.schedules import Coefficient
from swarmkit.swarm import InformedSwarm
from swarmkit.typing import Floats


@attrs.frozen(kw_only=True)
class FitnessDistanceRatio(ParticleRule):
    r"""FDR-PSO: each variable is also pulled towards a best that is both good and near.

    .. math::

        v' = w v + c_1 r_1 (p - x) + c_2 r_2 (g - x) + c_3 r_3 (n - x), \qquad
        n_d = p_{jd} \text{ for the } j \text{ that maximises } \frac{f(p) - f(p_j)}{|p_d - p_{jd}|}

    :math:`j` ranges over the better informants at a distance above 0. If there is none,
    :math:`n_d = p_d`.

    Parameters
    ----------
    inertia
        How much of its velocity a particle keeps (:math:`w`). Usually 0.4 to 0.9, or falling over
        the run; more explores more.
    cognitive
        The pull towards the particle's own best (:math:`c_1`). Usually 1 to 2; more keeps the
        particles apart for longer.
    social
        The pull towards the best informant (:math:`c_2`). Usually 1 to 2; more gathers the swarm
        sooner.
    neighbour
        The pull towards the good, near best (:math:`c_3`). Usually 1 to 2; more makes particles
        search around their neighbours, not around the leader.

    References
    ----------
    Peram, Veeramachaneni and Mohan, "Fitness-distance-ratio based particle swarm optimization",
    IEEE Swarm Intelligence Symposium, 2003.

    Examples
    --------
    >>> neighbours_only = sk.rules.FitnessDistanceRatio(social=0.0)
    """

    inertia: Coefficient = settings.coefficient(FALLING_INERTIA, low=-math.inf)
    cognitive: Coefficient = settings.coefficient(1.0)
    social: Coefficient = settings.coefficient(1.0)
    neighbour: Coefficient = settings.coefficient(2.0)

    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        x, v, p = swarm.position[i], swarm.velocity[i], swarm.best_position[i]
        g, n = swarm.leader_position(i), _near_and_good(swarm, i)
        for d in range(swarm.dim):
            own = self.cognitive * swarm.random() * (p[d] - x[d])
            social = self.social * swarm.random() * (g[d] - x[d])
            near = self.neighbour * swarm.random() * (n[d] - x[d])
            out[d] = self.inertia * v[d] + own + social + near


def _near_and_good(swarm: InformedSwarm, i: int) -> Floats:
    """The point n. The highest gain per distance is the least distance per gain."""
    p, f, informants = swarm.best_position, swarm.best_value, swarm.informants(i)
    better, count = np.empty(len(informants), np.int64), 0
    for j in informants:
        better[count] = j
        count += f[j] < f[i]
    own, n, least = p[i], np.empty(swarm.dim), np.empty(swarm.dim)
    for d in range(swarm.dim):
        n[d], least[d] = own[d], np.inf
    # Gains are relative to the top one, so that the objective's scale cannot overflow.
    top_gain = f[i] - f[swarm.leader(i)]
    # Two informants in each pass halve the traffic to memory.
    for k in range(0, count, 2):
        a, b = better[k], better[min(k + 1, count - 1)]
        p_a, per_gain_a = p[a], top_gain / (f[i] - f[a]) if top_gain < np.inf else 1.0
        p_b, per_gain_b = p[b], top_gain / (f[i] - f[b]) if top_gain < np.inf else 1.0
        for d in range(swarm.dim):
            cost, source = _cheaper(least[d], n[d], abs(own[d] - p_a[d]) * per_gain_a, p_a[d])
            least[d], n[d] = _cheaper(cost, source, abs(own[d] - p_b[d]) * per_gain_b, p_b[d])
    return n


def _cheaper(least: float, source: float, cost: float, other: float) -> tuple[float, float]:
    wins = (cost > 0.0) & (cost < least)
    return cost if wins else least, other if wins else source
