"""The rule of QPSO."""

import math
from typing import Any

import attrs

from swarmkit import settings
from swarmkit.rules.particle import ParticleRule
from swarmkit.schedules import Coefficient, Linear
from swarmkit.swarm import InformedSwarm
from swarmkit.typing import Floats


@attrs.frozen(kw_only=True)
class Quantum(ParticleRule):
    r"""Quantum-behaved PSO: each variable jumps to near a random point between the two bests.

    .. math:: x' = r_1 p + (1 - r_1) g \pm \alpha\, |\bar p - x| \ln \frac{1}{1 - r_2}

    :math:`\bar p` is the mean of the whole swarm's bests, and either sign is as likely. The rule
    names a point, so it works best with no speed limit.

    Parameters
    ----------
    contraction
        The length of the jumps (:math:`\alpha`). Usually 0.5 to 1; more explores more.

    References
    ----------
    Sun, Xu and Feng, "A global search strategy of quantum-behaved particle swarm optimization",
    IEEE Conference on Cybernetics and Intelligent Systems, 2004.

    Examples
    --------
    >>> steady = sk.rules.Quantum(contraction=0.75)
    """

    contraction: Coefficient = settings.coefficient(Linear(1.0, 0.5))

    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        x, p, mean = swarm.position[i], swarm.best_position[i], swarm.mean_best_position
        g = swarm.leader_position(i)
        for d in range(swarm.dim):
            attractor = g[d] + swarm.random() * (p[d] - g[d])
            jump = self.contraction * abs(mean[d] - x[d]) * -math.log(1.0 - swarm.random())
            out[d] = attractor + math.copysign(jump, swarm.random() - 0.5) - x[d]
