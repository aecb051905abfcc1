"""Four of the MSPSO paper's comparators, written as a user would: plain NumPy, public API only.

Each method names a next point, so its rule returns the step to that point. Grey wolf, sine cosine
and salp swarm follow GWO.py, SCA.py and SSA.py of EvoloPy (github.com/7ossam81/EvoloPy). All four
depend on where the origin lies. Below, t is the share of the budget spent and every r is uniform.
"""

from typing import ClassVar

import attrs
import numpy as np

import swarmkit as sk


def alone(rule: sk.VelocityRule, size: int = 40) -> sk.Scheduler:
    """One rule for the whole run, with no speed limit and points clipped to the box."""
    return sk.Scheduler(
        stages=sk.Stage(groups=sk.Group(rules=rule)),
        size=size,
        boundary=sk.boundaries.Clamp(),
        speed_limit=None,
    )


@attrs.frozen(kw_only=True)
class GreyWolf(sk.VelocityRule):
    """Go to the mean of ``g - a (2 r - 1) |2 r g - x|`` over the three best points g ever found.

    a falls from 2 to 0.
    """

    min_size: ClassVar[int] = 3

    def start(self, move: sk.Move) -> tuple[np.ndarray, np.ndarray]:
        best = move.swarm.ranking[:3]
        return move.swarm.best_position[best], move.swarm.best_value[best]

    def velocity(self, move: sk.Move) -> np.ndarray:
        x, a = move.position, 2 * (1 - move.swarm.progress)
        target = np.zeros_like(x)
        for leader in move.state[0]:
            reach, weight = 2 * move.rng.random((2, *x.shape))
            target += leader - a * (reach - 1) * np.abs(weight * leader - x)
        return target / 3 - x

    def learn(self, move: sk.Move) -> None:
        points = np.concatenate([move.state[0], move.position])
        values = np.concatenate([move.state[1], move.after])
        best = values.argsort(kind="stable")[:3]
        move.state = points[best], values[best]


@attrs.frozen(kw_only=True)
class SineCosine(sk.VelocityRule):
    """Step by ``a sin(2 pi r) |2 r g - x|``, or as often by the cosine; a falls from 2 to 0."""

    def velocity(self, move: sk.Move) -> np.ndarray:
        x, a = move.position, 2 * (1 - move.swarm.progress)
        turn, weight, coin = move.rng.random((3, *x.shape))
        wave = np.sin(2 * np.pi * (turn + 0.25 * (coin >= 0.5)))  # A quarter turn on is the cosine.
        return a * wave * np.abs(2 * weight * move.leader_position - x)


@attrs.frozen(kw_only=True)
class SalpSwarm(sk.VelocityRule):
    """The first half of a chain goes to ``g +- 2 exp(-16 t^2) (lower + r width)``.

    Each of the rest goes halfway to the new place of the one before it.
    """

    def velocity(self, move: sk.Move) -> np.ndarray:
        swarm, x = move.swarm, move.position
        front = (len(x) + 1) // 2
        place, coin = move.rng.random((2, front, swarm.dim))
        jump = 2 * np.exp(-16 * swarm.progress**2) * (swarm.lower + place * swarm.width)
        target = move.leader_position
        target[:front] += np.where(coin < 0.5, jump, -jump)
        for i in range(front, len(x)):
            target[i] = (target[i - 1] + x[i]) / 2
        return target - x


@attrs.frozen(kw_only=True)
class TeachingLearning(sk.VelocityRule):
    """TLBO. Generations take turns, and a step from p is kept only if it is no worse.

    The teacher's step is ``r (g - T mean(p))``, with T 1 or 2. The learner's is ``r (q - p)`` for a
    random partner q, reversed if q is worse. It follows teachinglearningbased_optimizer.md in
    github.com/phn1712002/LibraryOptimizer, but moves the whole class at once, not one by one.
    """

    from_best: ClassVar[bool] = True
    min_size: ClassVar[int] = 2

    def velocity(self, move: sk.Move) -> np.ndarray:
        swarm, own, p = move.swarm, move.particles, move.best_position
        r = move.rng.random(p.shape)
        if swarm.generation % 2 == 0:
            factor = move.rng.integers(1, 3, (len(p), 1))
            return r * (move.leader_position - factor * swarm.best_position.mean(axis=0))
        partner = (own + move.rng.integers(1, swarm.size, len(p))) % swarm.size
        sign = np.where(swarm.best_value[own] < swarm.best_value[partner], -1, 1)
        return r * sign[:, np.newaxis] * (swarm.best_position[partner] - p)
