"""The rules of binary PSO and sticky binary PSO."""

import math
from typing import Any

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.rules.base import Move
from swarmkit.rules.particle import ParticleRule
from swarmkit.schedules import Coefficient, Linear
from swarmkit.swarm import InformedSwarm, Swarm
from swarmkit.typing import Floats


@attrs.frozen(kw_only=True)
class Binary(ParticleRule):
    r"""Binary PSO: a velocity for each bit sets the odds of its next value.

    .. math:: v' = \operatorname{clip}\big(w v + c_1 r_1 (p - x) + c_2 r_2 (g - x),\ \pm v_{\max}
              \big), \qquad P(x' = 1) = \frac{1}{1 + e^{-v'}}

    These velocities start at 0 and are the rule's own, so it mixes with any other rule, and the
    speed limit does not apply. A bit is a variable with two values, such as ``sk.Integer(0, 1)``.

    A category keeps or leaves its value with the same odds. It leaves for the value of a guide,
    :math:`p` or :math:`g`, that has another, and otherwise for a random one. Reals and other
    integers take the step of constricted PSO: that of :class:`Inertia`, with :math:`w = 0.7298`
    and both pulls 1.49618.

    Parameters
    ----------
    inertia
        How much of its velocity a bit keeps (:math:`w`). Usually 1, since a bit with no velocity
        is a coin's toss; with `v_shaped`, 0.9 falling to 0.4. More keeps a bit's course longer.
    cognitive
        The pull towards the particle's own best (:math:`c_1`). Usually 2; more keeps the particles
        apart for longer.
    social
        The pull towards the best informant (:math:`c_2`). Usually 2; more gathers the swarm sooner.
    limit
        The largest velocity (:math:`v_{\max}`). By default :math:`\ln(D - 1)`, at which one bit in
        :math:`D` still flips, and at least 1. Usually 4 to 6; more flips fewer settled bits.
    v_shaped
        Whether a bit instead flips with the probability
        :math:`|\frac{2}{\pi} \arctan(\frac{\pi}{2} v')|`.

    References
    ----------
    Kennedy and Eberhart, "A discrete binary version of the particle swarm algorithm", IEEE
    International Conference on Systems, Man, and Cybernetics, 1997. Mirjalili and Lewis, "S-shaped
    versus V-shaped transfer functions for binary particle swarm optimization", Swarm and
    Evolutionary Computation 9, 2013.

    Examples
    --------
    >>> v_shaped = sk.rules.Binary(v_shaped=True, inertia=sk.Linear(0.9, 0.4), limit=6)
    """

    inertia: Coefficient = settings.coefficient(1.0)
    cognitive: Coefficient = settings.coefficient(2.0)
    social: Coefficient = settings.coefficient(2.0)
    limit: float | None = settings.number(None, high=100)
    v_shaped: bool = settings.flag(False)

    def start(self, context: Move) -> "_BinaryState":
        swarm = context.swarm
        limit = math.log(max(swarm.dim - 1, math.e)) if self.limit is None else self.limit
        return _BinaryState(np.zeros((swarm.size, swarm.dim)), float(limit))

    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        x, p, g = swarm.position[i], swarm.best_position[i], swarm.leader_position(i)
        u, limit, landing = self.state.towards_x[i], self.state.limit, np.empty(swarm.dim)
        v = swarm.velocity[i]
        for d in range(swarm.dim):
            if not _is_choice(swarm, d):
                landing[d] = x[d] + _constricted(swarm, v[d], p[d] - x[d], g[d] - x[d])
                continue
            own = self.cognitive * swarm.random() * _differs(swarm, d, p[d], x[d])
            social = self.social * swarm.random() * _differs(swarm, d, g[d], x[d])
            u[d] = min(max(self.inertia * u[d] - own - social, -limit), limit)
            if self.v_shaped:
                chance = abs(2.0 / math.pi * math.atan(math.pi / 2.0 * u[d]))
            else:
                chance = 1.0 / (1.0 + math.exp(u[d]))
            landing[d] = _value(swarm, d, x[d])
            if swarm.random() < chance:
                landing[d], u[d] = _flipped(swarm, d, x[d], p[d], g[d], own, social, 0.0), -u[d]
        _land(swarm, i, landing, out)


@attrs.define
class _BinaryState:
    #: Each bit's velocity towards the value that it has: v where x is 1, and -v where it is 0.
    towards_x: Floats
    limit: float


@attrs.frozen(kw_only=True)
class Sticky(ParticleRule):
    r"""Sticky binary PSO: a bit that has just flipped tends to stay, and loosens with time.

    .. math:: P(\text{flip}) = i_s (1 - s) + i_p |p - x| + i_g |g - x|, \qquad
              i_g = \frac{1 - i_s}{\alpha + 1}, \quad i_p = \alpha\, i_g

    A bit's stickiness :math:`s` is 1 at the start and after a flip, and otherwise falls by
    :math:`1 / K` in each of its moves, down to 0. The rule mixes with any other, and treats
    variables that are no bits as :class:`Binary` does.

    Parameters
    ----------
    flips
        The number of bits that flip by themselves once all are loose (:math:`i_s D`). :math:`i_s`
        is at most 0.5. Usually 10, falling to 0; more explores more.
    life
        :math:`K`, as a share of the run's generations, and one move at least. Usually 0.01, rising
        to 0.08; more keeps bits as they are for longer.
    own_weight
        How much more the particle's own best counts than the best informant's (:math:`\alpha`).
        Usually 0.5 to 2; more keeps the particles apart for longer.

    References
    ----------
    Nguyen, Xue, Andreae and Zhang, "A new binary particle swarm optimization approach: momentum
    and dynamic balance between exploration and exploitation", IEEE Transactions on Cybernetics
    51(2), 2021. The defaults are those of its dynamic form.

    Examples
    --------
    >>> static = sk.rules.Sticky(flips=4, life=0.08)
    """

    flips: Coefficient = settings.coefficient(Linear(10.0, 0.0))
    life: Coefficient = settings.coefficient(Linear(0.01, 0.08))
    own_weight: Coefficient = settings.coefficient(2.0)

    def start(self, context: Move) -> Floats:
        return np.ones((context.swarm.size, context.swarm.dim))

    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        x, p, g = swarm.position[i], swarm.best_position[i], swarm.leader_position(i)
        v, s, landing = swarm.velocity[i], self.state[i], np.empty(swarm.dim)
        i_s = min(self.flips / swarm.dim, 0.5)
        i_g = (1.0 - i_s) / (self.own_weight + 1.0)
        life = max(self.life * swarm.max_evals / swarm.size, 1.0)
        for d in range(swarm.dim):
            if not _is_choice(swarm, d):
                landing[d] = x[d] + _constricted(swarm, v[d], p[d] - x[d], g[d] - x[d])
                continue
            own = self.own_weight * i_g * _differs(swarm, d, p[d], x[d])
            social, loose = i_g * _differs(swarm, d, g[d], x[d]), i_s * (1.0 - s[d])
            if swarm.random() < loose + own + social:
                landing[d], s[d] = _flipped(swarm, d, x[d], p[d], g[d], own, social, loose), 1.0
            else:
                landing[d], s[d] = _value(swarm, d, x[d]), max(s[d] - 1.0 / life, 0.0)
        _land(swarm, i, landing, out)


def _is_choice(swarm: Swarm, d: int) -> bool:
    return bool(swarm.categorical[d] or (swarm.integral[d] and swarm.width[d] == 2.0))


def _constricted(swarm: Swarm, v: float, to_own: float, to_leader: float) -> float:
    return float(0.7298 * v + 1.49618 * (swarm.random() * to_own + swarm.random() * to_leader))


def _land(swarm: InformedSwarm, i: int, landing: Floats, out: Floats) -> None:
    for d in range(swarm.dim):
        out[d] = landing[d] - swarm.position[i, d]
    swarm.jump(i, landing)


def _value(swarm: Swarm, d: int, x: float) -> float:
    """The whole number in the box that a position stands for."""
    return float(min(max(np.rint(x), swarm.lower[d] + 0.5), swarm.upper[d] - 0.5))


def _differs(swarm: Swarm, d: int, a: float, b: float) -> float:
    """For bits, this is |a - b|."""
    return 1.0 if _value(swarm, d, a) != _value(swarm, d, b) else 0.0


def _flipped(
    swarm: Swarm, d: int, x: float, p: float, g: float, own: float, social: float, loose: float
) -> float:
    """A value other than `x`: that of `p`, that of `g` or a random one, by the three weights."""
    r = swarm.random() * (own + social + loose)
    if r < own + social:
        return _value(swarm, d, p if r < own else g)
    other = swarm.lower[d] + 0.5 + math.floor(swarm.random() * (swarm.width[d] - 1.0))
    return float(other + 1.0 if other >= _value(swarm, d, x) else other)
