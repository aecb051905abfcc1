"""The rule of CMOPSO."""

from typing import Any

import attrs

from swarmkit import settings
from swarmkit.rules.particle import ParticleRule
from swarmkit.schedules import Coefficient
from swarmkit.swarm import InformedSwarm
from swarmkit.typing import Floats


@attrs.frozen(kw_only=True)
class Following(ParticleRule):
    r"""A particle keeps a random share of its velocity, and is pulled to its leader alone.

    .. math:: v' = r_1 v + c\, r_2 (g - x)

    It suits a :class:`~swarmkit.Survival` that puts a particle back at its best after each move.

    Parameters
    ----------
    social
        The pull towards the leader (:math:`c`). Usually 1 to 2; more overshoots it more often.
    per_variable
        Whether each variable draws its own :math:`r_1` and :math:`r_2`. If not, the move does not
        depend on the axes, which suits variables that interact.

    References
    ----------
    Zhang, Zheng, Cheng, Qiu and Jin, "A competitive mechanism based multi-objective particle swarm
    optimizer with fast convergence", Information Sciences 427, 2018.

    Examples
    --------
    >>> straight = sk.rules.Following(social=1.5, per_variable=False)
    """

    social: Coefficient = settings.coefficient(1.0)
    per_variable: bool = settings.flag(True)

    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        x, v, g = swarm.position[i], swarm.velocity[i], swarm.leader_position(i)
        r1 = r2 = 0.0
        for d in range(swarm.dim):
            if self.per_variable or d == 0:
                r1, r2 = swarm.random(), swarm.random()
            out[d] = r1 * v[d] + self.social * r2 * (g[d] - x[d])
