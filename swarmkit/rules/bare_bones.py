"""The rule of bare-bones PSO."""

from typing import Any, ClassVar

import attrs

from swarmkit import settings
from swarmkit.rules.particle import ParticleRule
from swarmkit.schedules import Coefficient
from swarmkit.swarm import InformedSwarm
from swarmkit.typing import Floats


@attrs.frozen(kw_only=True)
class BareBones(ParticleRule):
    r"""Bare-bones PSO: each variable is drawn from a normal distribution between the two bests.

    .. math:: x'_d \sim N\Big(\frac{p_d + g_d}{2},\ (p_d - g_d)^2\Big)

    A particle that is its own leader lands on its best again. The rule names a point, so it works
    best with no speed limit.

    Parameters
    ----------
    keep
        The probability that a variable takes :math:`p_d` instead. Usually 0 or 0.5; more changes
        fewer variables at once, which suits variables that act on their own.

    References
    ----------
    Kennedy, "Bare bones particle swarms", IEEE Swarm Intelligence Symposium, 2003.

    Examples
    --------
    >>> cautious = sk.rules.BareBones(keep=0.5)
    """

    from_best: ClassVar[bool] = True
    keep: Coefficient = settings.coefficient(0.0, high=1.0)

    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        p, g = swarm.best_position[i], swarm.leader_position(i)
        for d in range(swarm.dim):
            if swarm.random() >= self.keep:
                out[d] = (g[d] - p[d]) / 2 + abs(g[d] - p[d]) * swarm.normal()
