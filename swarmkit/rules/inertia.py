"""The canonical rule."""

import math
from typing import Any

import attrs

from swarmkit import settings
from swarmkit.rules.particle import ParticleRule
from swarmkit.schedules import Coefficient, Linear
from swarmkit.swarm import InformedSwarm
from swarmkit.typing import Floats

#: The inertia weight of every rule that has one, unless it is given another.
FALLING_INERTIA = Linear(0.9, 0.2)


@attrs.frozen(kw_only=True)
class Inertia(ParticleRule):
    r"""Classic PSO: a particle keeps some velocity, and is pulled to its own and its leader's best.

    .. math:: v' = w v + c_1 r_1 (p - x) + c_2 r_2 (g - x)

    Parameters
    ----------
    inertia
        How much of its velocity a particle keeps (:math:`w`). Usually 0.4 to 0.9, or falling over
        the run; more explores more.
    cognitive
        The pull towards the particle's own best (:math:`c_1`). Usually 0.5 to 2.5; more keeps the
        particles apart for longer.
    social
        The pull towards the best informant (:math:`c_2`). Usually 0.5 to 2.5; more gathers the
        swarm sooner.

    References
    ----------
    Shi and Eberhart, "A modified particle swarm optimizer", IEEE International Conference on
    Evolutionary Computation, 1998.

    Examples
    --------
    >>> constricted = sk.rules.Inertia(inertia=0.7298, cognitive=1.49618, social=1.49618)
    """

    inertia: Coefficient = settings.coefficient(FALLING_INERTIA, low=-math.inf)
    cognitive: Coefficient = settings.coefficient(2.0)
    social: Coefficient = settings.coefficient(2.0)

    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        x, v, p = swarm.position[i], swarm.velocity[i], swarm.best_position[i]
        g = swarm.leader_position(i)
        for d in range(swarm.dim):
            own = self.cognitive * swarm.random() * (p[d] - x[d])
            social = self.social * swarm.random() * (g[d] - x[d])
            out[d] = self.inertia * v[d] + own + social
