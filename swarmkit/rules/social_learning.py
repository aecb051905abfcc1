"""The rule of SL-PSO."""

import math

import attrs
import numpy as np

from swarmkit._guards import check_particles
from swarmkit._kernel import Floats, Ints, kernel
from swarmkit.rules.base import Move, VelocityRule
from swarmkit.schedules import Coefficient, coefficient
from swarmkit.topologies.links import count_informants


@attrs.frozen(kw_only=True)
class SocialLearning(VelocityRule):
    r"""SL-PSO: each variable imitates a random particle that is doing better right now.

    .. math:: v'_d = r_1 v_d + r_2 (x_{kd} - x_d) + \epsilon\, r_3 (\bar x_d - x_d),
              \qquad \epsilon = \beta D / 100

    :math:`k` is drawn for each variable from the informants whose current value is lower, and
    :math:`\bar x` is the swarm's mean position; personal bests play no part. A particle that beats
    :math:`m` of its :math:`K` informants moves with probability

    .. math:: P = (1 - m / K)^{\alpha \ln \lceil D / 100 \rceil},

    which is 1 up to 100 variables. The best particle, and any other that does not move, gets
    velocity 0 and is evaluated again; the paper lets it keep its velocity and value.

    Parameters
    ----------
    social
        :math:`\beta`.
    reluctance
        :math:`\alpha`.

    References
    ----------
    Cheng and Jin, "A social learning particle swarm optimization algorithm for scalable
    optimization", Information Sciences 291, 2015.

    Examples
    --------
    >>> imitation_only = sk.rules.SocialLearning(social=0.0)
    """

    social: Coefficient = coefficient(0.01)
    reluctance: Coefficient = coefficient(0.5)

    def velocity(self, move: Move) -> Floats:
        if move._built_in is not self:
            check_particles(self, move)
        swarm, particles = move.swarm, move.particles
        return _imitate(
            particles,
            move._network.links(particles),
            swarm.position,
            swarm.velocity,
            swarm.value,
            move.rng.random((len(particles), 4 * swarm.dim + 1)),
            move.now(self.social) * swarm.dim / 100,
            move.now(self.reluctance) * math.log(math.ceil(swarm.dim / 100)),
        )


@kernel
def _imitate(
    particles: Ints,
    links: Ints,
    x: Floats,
    v: Floats,
    f: Floats,
    r: Floats,
    epsilon: float,
    exponent: float,
) -> Floats:
    """A row of `r` has r1, r2, r3 and the demonstrator per variable, then the odds of moving."""
    size, dim = x.shape
    out = np.zeros((len(particles), dim))
    mean = np.zeros(dim)
    for j in range(size):
        for d in range(dim):
            mean[d] += x[j, d] * (1.0 / size)
    better = np.empty(links.shape[1], np.int64)
    for row in range(len(particles)):
        i = particles[row]
        own = np.inf if np.isnan(f[i]) else f[i]
        link = min(row, len(links) - 1)
        informants = links[link, : count_informants(links, link)]
        count = beaten = 0
        for j in informants:
            # Ties go to the lower index, so that a swarm on a plateau keeps moving.
            better[count] = j
            ahead = (f[j] < own) | ((f[j] == own) & (j < i))
            count += ahead
            beaten += (not ahead) & (j != i)
        if count == 0 or r[row, 4 * dim] > (1.0 - beaten / len(informants)) ** exponent:
            continue
        for d in range(dim):
            k = better[int(r[row, 4 * d + 3] * count)]
            out[row, d] = (
                r[row, 4 * d] * v[i, d]
                + r[row, 4 * d + 1] * (x[k, d] - x[i, d])
                + r[row, 4 * d + 2] * epsilon * (mean[d] - x[i, d])
            )
    return out
