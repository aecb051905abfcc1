"""The rule of HPSO-TVAC."""

import math
from typing import Any

import attrs

from swarmkit import settings
from swarmkit.rules.particle import ParticleRule
from swarmkit.schedules import Coefficient, Linear
from swarmkit.swarm import InformedSwarm
from swarmkit.typing import Floats


@attrs.frozen(kw_only=True)
class SelfOrganizing(ParticleRule):
    r"""The self-organising hierarchical rule (HPSO-TVAC): no inertia, but a kick when at rest.

    .. math:: v' = c_1 r_1 (p - x) + c_2 r_2 (g - x)

    A component of :math:`v'` that is exactly 0 becomes :math:`\pm r s W`, where :math:`W` is the
    box's width and either sign is as likely.

    Parameters
    ----------
    cognitive
        The pull towards the particle's own best (:math:`c_1`). Usually 2.5 falling to 0.5; more
        keeps the particles apart for longer.
    social
        The pull towards the best informant (:math:`c_2`). Usually 0.5 rising to 2.5; more gathers
        the swarm sooner.
    kick
        The largest kick, as a share of the box's width (:math:`s`). Usually 0.05 to 0.5; more
        throws a particle at rest farther.

    References
    ----------
    Ratnaweera, Halgamuge and Watson, "Self-organizing hierarchical particle swarm optimizer with
    time-varying acceleration coefficients", IEEE Transactions on Evolutionary Computation 8(3),
    2004.

    Examples
    --------
    >>> gentle = sk.rules.SelfOrganizing(kick=sk.Linear(0.1, 0.001))
    """

    cognitive: Coefficient = settings.coefficient(Linear(2.5, 0.5))
    social: Coefficient = settings.coefficient(Linear(0.5, 2.5))
    kick: Coefficient = settings.coefficient(Linear(0.5, 0.05))

    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        x, p = swarm.position[i], swarm.best_position[i]
        g = swarm.leader_position(i)
        for d in range(swarm.dim):
            own = self.cognitive * swarm.random() * (p[d] - x[d])
            social = self.social * swarm.random() * (g[d] - x[d])
            out[d] = own + social
            if out[d] == 0.0:
                speed = swarm.random() * self.kick * swarm.width[d]
                out[d] = math.copysign(speed, swarm.random() - 0.5)
