"""The rule of SMPSO."""

import math
from typing import Any

import attrs

from swarmkit import settings
from swarmkit.rules.particle import ParticleRule
from swarmkit.schedules import Coefficient
from swarmkit.swarm import InformedSwarm
from swarmkit.typing import Floats


@attrs.frozen(kw_only=True)
class SpeedConstrained(ParticleRule):
    r"""SMPSO's rule: classic PSO with random pulls, and a constriction that may reverse the move.

    .. math::

        v' = \chi \big(w v + c_1 r_1 (p - x) + c_2 r_2 (g - x)\big), \qquad
        \chi = \begin{cases} 1 & \varphi \le 4 \\
        2 / (2 - \varphi - \sqrt{\varphi^2 - 4 \varphi}) & \text{otherwise} \end{cases}

    :math:`\varphi = c_1 + c_2`. The four random numbers are drawn once for each move, and serve all
    variables. With the defaults :math:`\chi` is negative in half of the moves, as in jMetal, and
    the particle then flies away from its guides.

    Parameters
    ----------
    inertia
        How much of its velocity a particle keeps (:math:`w`). Usually 0.1 to 0.5; more explores
        more.
    pull
        The middle of the range of width 1 from which :math:`c_1` and :math:`c_2` are drawn. Usually
        1.5 to 2; more reverses more of the moves.

    References
    ----------
    Nebro et al., "SMPSO: a new PSO-based metaheuristic for multi-objective optimization", IEEE
    Symposium on Computational Intelligence in Multi-Criteria Decision-Making, 2009.

    Examples
    --------
    >>> never_reversed = sk.rules.SpeedConstrained(pull=1.5)
    """

    inertia: Coefficient = settings.coefficient(0.1, low=-math.inf)
    pull: Coefficient = settings.coefficient(2.0)

    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        x, v, p = swarm.position[i], swarm.velocity[i], swarm.best_position[i]
        g, r1, r2 = swarm.leader_position(i), swarm.random(), swarm.random()
        c1, c2 = self.pull + swarm.random() - 0.5, self.pull + swarm.random() - 0.5
        phi = c1 + c2
        chi = 1.0 if phi <= 4.0 else 2.0 / (2.0 - phi - math.sqrt(phi * (phi - 4.0)))
        for d in range(swarm.dim):
            out[d] = chi * (self.inertia * v[d] + c1 * r1 * (p[d] - x[d]) + c2 * r2 * (g[d] - x[d]))
