"""The rule of Standard PSO 2011."""

import math
from typing import Any

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.rules.particle import ParticleRule
from swarmkit.schedules import Coefficient
from swarmkit.swarm import InformedSwarm
from swarmkit.typing import Floats


@attrs.frozen(kw_only=True)
class Hypersphere(ParticleRule):
    r"""Standard PSO 2011: the pull is towards a random point of a ball, so no axis is favoured.

    .. math:: v' = w v + m + r\, \lVert m \rVert\, u, \qquad m = c\, \frac{(p - x) + (g - x)}{3}

    :math:`u` is a random direction, and :math:`r` is one number for all variables. For a particle
    that is its own leader, :math:`m = c (p - x) / 2`. Lengths and directions are in shares of the
    box's width, so units do not matter.

    Parameters
    ----------
    inertia
        How much of its velocity a particle keeps (:math:`w`). Usually 0.4 to 0.9, and by default
        :math:`1 / (2 \ln 2)`; more explores more.
    acceleration
        How far beyond the bests a particle aims (:math:`c`). Usually 1 to 1.5, and by default
        :math:`1/2 + \ln 2`; more explores more.

    References
    ----------
    Zambrano-Bigiarini, Clerc and Rojas, "Standard Particle Swarm Optimisation 2011 at CEC-2013: a
    baseline for future PSO improvements", CEC, 2013.

    Examples
    --------
    >>> standard = sk.rules.Hypersphere(topology=sk.topologies.Random(count=3))
    """

    inertia: Coefficient = settings.coefficient(0.7213475204444817, low=-math.inf)
    acceleration: Coefficient = settings.coefficient(1.1931471805599454)

    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        x, v, p, leader = (
            swarm.position[i],
            swarm.velocity[i],
            swarm.best_position[i],
            swarm.leader(i),
        )
        g, width, direction = swarm.leader_position(i), swarm.width, np.empty(swarm.dim)
        radius = length = 0.0
        for d in range(swarm.dim):
            pull = (p[d] - x[d]) / 2 if leader == i else (p[d] - x[d] + g[d] - x[d]) / 3
            m, direction[d] = self.acceleration * pull, swarm.normal()
            out[d] = self.inertia * v[d] + m
            radius += (m / width[d]) * (m / width[d])
            length += direction[d] * direction[d]
        reach = swarm.random() * math.sqrt(radius / length)
        for d in range(swarm.dim):
            out[d] += reach * direction[d] * width[d]
