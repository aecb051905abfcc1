"""Polynomial mutation, after any rule."""

import math

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.rules.base import Move, VelocityRule
from swarmkit.rules.composite import CompositeRule, held_rule
from swarmkit.rules.following import Following
from swarmkit.typing import Floats


def polynomial_mutation(x: float, lower: float, upper: float, index: float, r: float) -> float:
    """Where `x` goes for the uniform number `r`: down below a half, and up above it."""
    width, power = upper - lower, index + 1.0
    room, share = (x - lower, 2.0 * r) if r <= 0.5 else (upper - x, 2.0 - 2.0 * r)
    base = share + (1.0 - share) * math.pow(max(1.0 - room / width, 0.0), power)
    step = (1.0 - math.pow(base, 1.0 / power)) * width
    return min(max(x - step if r <= 0.5 else x + step, lower), upper)


@attrs.frozen(kw_only=True)
class Mutated(CompositeRule):
    r"""Another rule moves the particle, and polynomial mutation then changes where it lands.

    .. math::

        x'_d = x_d + W_d \begin{cases}
        \big(2r + (1 - 2r)(1 - a)^{\eta + 1}\big)^{1 / (\eta + 1)} - 1 & r \le 1/2 \\
        1 - \big(2 - 2r + (2r - 1)\, a^{\eta + 1}\big)^{1 / (\eta + 1)} & \text{otherwise}
        \end{cases}

    :math:`x` is the landing point, put on the bounds if it has left the box. :math:`W` is the box's
    width, and :math:`a` the share of it that lies below :math:`x_d`. The mutation is no part of the
    particle's velocity.

    Parameters
    ----------
    rule
        The rule that moves the particles.
    every
        Only particles whose index is a multiple of this are mutated. Usually 1 to 10; more leaves
        more of the swarm to the rule.
    variables
        How many of a particle's variables are mutated, on average. Usually 0.5 to 2; more explores
        more.
    index
        The distribution index (:math:`\eta`). Usually 5 to 50; more makes smaller changes.
    rebound
        The factor for the velocity of a variable that is put on a bound, from -1 to 1. Usually that
        of the scheduler's :class:`~swarmkit.boundaries.Clamp`; more keeps it there for longer.

    References
    ----------
    Deb and Goyal, "A combined genetic adaptive search (GeneAS) for engineering design", Computer
    Science and Informatics 26(4), 1996.

    Examples
    --------
    >>> turbulent = sk.rules.Mutated(rule=sk.rules.Inertia(), every=3)
    """

    rule: VelocityRule = held_rule(Following())
    every: int = settings.integer(1)
    variables: float = settings.number(1.0)
    index: float = settings.number(20.0, high=1e6)
    rebound: float = settings.number(1.0, low=-1, high=1)

    def velocity(self, move: Move) -> Floats:
        swarm, rng = move.swarm, move.rng
        velocity = move.velocity_of(self.rule)
        landing = move.landing_of(velocity)
        rows = np.flatnonzero(move.particles % self.every == 0)
        points = landing[rows].clip(swarm.lower, swarm.upper)
        speeds = velocity[rows].clip(-swarm.speed_limit, swarm.speed_limit)
        velocity[rows] = np.where(points == landing[rows], speeds, self.rebound * speeds)
        for row, d in np.argwhere(rng.random(points.shape) * swarm.dim < self.variables).tolist():
            points[row, d] = polynomial_mutation(
                points[row, d], swarm.lower[d], swarm.upper[d], self.index, rng.random()
            )
        move.jump(points, move.particles[rows])
        return velocity
