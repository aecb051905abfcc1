"""A differential step that needs no memory."""

import math
from typing import Any, ClassVar

import attrs

from swarmkit import settings
from swarmkit.rules.particle import ParticleRule
from swarmkit.schedules import Coefficient
from swarmkit.swarm import InformedSwarm
from swarmkit.typing import Floats


@attrs.frozen(kw_only=True)
class GuidedDifference(ParticleRule):
    r"""A step from the particle's best towards its leader, plus the difference of two informants.

    .. math:: x'_d = p_d + \begin{cases} k (g_d - p_d) + F e^{z / 2} (a_d - b_d) &
              r < CR \text{ or } d = d^* \\ 0 & \text{otherwise} \end{cases}

    :math:`a` and :math:`b` are the bests of two different informants, :math:`z \sim N(0, 1)` is
    drawn once for the move, and :math:`d^*` is one random variable. Unlike :class:`Differential` it
    keeps no archive, whose points would lie on other parts of a front.

    Parameters
    ----------
    pull
        The share of the way to the leader (:math:`k`). Usually 0 to 1; more gathers the swarm
        sooner, and at 1 the changed variables start from the leader's.
    scale
        The typical weight of the difference (:math:`F`). Usually 0.3 to 0.9; more explores more.
    crossover
        The share of the variables that change (:math:`CR`). Usually 0.1 to 1; more suits variables
        that interact.

    References
    ----------
    Storn and Price, "Differential evolution: a simple and efficient heuristic for global
    optimization over continuous spaces", Journal of Global Optimization 11, 1997.

    Examples
    --------
    >>> along_variables = sk.rules.GuidedDifference(pull=1.0, crossover=0.25)
    """

    from_best: ClassVar[bool] = True
    pull: Coefficient = settings.coefficient(0.25)
    scale: Coefficient = settings.coefficient(0.5)
    crossover: Coefficient = settings.coefficient(1.0, high=1.0)

    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        informants, p, g = swarm.informants(i), swarm.best_position[i], swarm.leader_position(i)
        count = len(informants)
        first = int(swarm.random() * count)
        second = (first + 1 + int(swarm.random() * (count - 1))) % count
        a, b = swarm.best_position[informants[first]], swarm.best_position[informants[second]]
        weight, forced = self.scale * math.exp(swarm.normal() / 2), int(swarm.random() * swarm.dim)
        for d in range(swarm.dim):
            if swarm.random() < self.crossover or d == forced:
                out[d] = self.pull * (g[d] - p[d]) + weight * (a[d] - b[d])
