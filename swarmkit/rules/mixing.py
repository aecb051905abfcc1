"""Crossover and mutation as a rule."""

from typing import Any, ClassVar

import attrs

from swarmkit import settings
from swarmkit.rules.mutated import polynomial_mutation
from swarmkit.rules.particle import ParticleRule
from swarmkit.schedules import Coefficient
from swarmkit.swarm import InformedSwarm
from swarmkit.typing import Floats


@attrs.frozen(kw_only=True)
class Mixing(ParticleRule):
    r"""Some variables of the particle's best take the leader's values, and one is mutated.

    .. math:: x'_d = \begin{cases} g_d & r < s \\ p_d & \text{otherwise} \end{cases}

    One random variable then gets the polynomial mutation of :class:`Mutated`. Its size follows the
    box and not the swarm, so it can free a variable on which all particles agree. If that variable
    is a category, it is drawn afresh; if it is an integer, it changes by 1 at least.

    Parameters
    ----------
    share
        The share of the variables that come from the leader (:math:`s`). Usually 0.25 to 0.75; more
        gathers the swarm sooner.
    index
        The mutation's distribution index. Usually 5 to 50; more makes smaller changes.

    References
    ----------
    Syswerda, "Uniform crossover in genetic algorithms", International Conference on Genetic
    Algorithms, 1989.

    Examples
    --------
    >>> bold = sk.rules.Mixing(index=5)
    """

    from_best: ClassVar[bool] = True
    share: Coefficient = settings.coefficient(0.5, high=1.0)
    index: Coefficient = settings.coefficient(20.0, high=1e6)

    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        p, g = swarm.best_position[i], swarm.leader_position(i)
        for d in range(swarm.dim):
            out[d] = g[d] - p[d] if swarm.random() < self.share else 0.0
        d = int(swarm.random() * swarm.dim)
        out[d] = _mutated(swarm, d, p[d] + out[d], self.index) - p[d]


def _mutated(swarm: InformedSwarm, d: int, x: float, index: float) -> float:
    lower, upper, r = swarm.lower[d], swarm.upper[d], swarm.random()
    if swarm.categorical[d]:
        return float(lower + r * (upper - lower))
    changed = polynomial_mutation(x, lower, upper, index, r)
    if swarm.integral[d] and abs(changed - x) < 1.0:
        goes_down = x + 1.0 > upper or (r <= 0.5 and x - 1.0 >= lower)
        return x - 1.0 if goes_down else x + 1.0
    return changed
