"""What happens to a particle that leaves the box. No point outside is ever evaluated."""

from abc import ABC, abstractmethod

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.component import WithNewDefaults, compiled
from swarmkit.swarm import Swarm
from swarmkit.typing import Floats

__all__ = ["Clamp", "FreeFlight", "Midpoint", "Reflect"]


@attrs.frozen(kw_only=True)
class Boundary(WithNewDefaults, ABC):
    """What happens to a particle that has left the box.

    Examples
    --------
    >>> class Redraw(sk.Boundary):
    ...     def repair(self, swarm, i, x, v):
    ...         out = (x < swarm.lower) | (x > swarm.upper)
    ...         x[out] = swarm.rng.uniform(swarm.lower, swarm.upper)[out]
    >>> scheduler = attrs.evolve(sk.presets.pso(), boundary=Redraw())
    """

    @abstractmethod
    def repair(self, swarm: Swarm, i: int, x: Floats, v: Floats) -> None:
        """Change the position `x` and velocity `v` of particle `i`, which is outside, in place.

        A particle that is still outside afterwards is not evaluated in this generation. The
        method runs in Python, unless it is marked with :func:`~swarmkit.compiled`.
        """


def _bring_back(swarm: Swarm, i: int, x: Floats, v: Floats, share: float, keep: float) -> None:
    """Put the variables that are outside at a `share` of the way from the bound to the best."""
    best = swarm.best_position[i]
    for d in range(swarm.dim):
        bound = min(max(x[d], swarm.lower[d]), swarm.upper[d])
        is_outside = bound != x[d]
        x[d] = bound + share * (best[d] - bound) if is_outside else x[d]
        v[d] = keep * v[d] if is_outside else v[d]


@attrs.frozen(kw_only=True)
class Clamp(Boundary):
    """A variable that leaves the box stops at the bound.

    Parameters
    ----------
    velocity
        The factor by which its velocity is multiplied, from -1 to 1. Usually -0.5 or 0; below 0 the
        particle turns back, and more keeps it at the bound for longer.
    """

    velocity: float = settings.number(0.0, low=-1, high=1)

    @compiled
    def repair(self, swarm: Swarm, i: int, x: Floats, v: Floats) -> None:
        _bring_back(swarm, i, x, v, 0.0, self.velocity)


@attrs.frozen(kw_only=True)
class Reflect(Boundary):
    """A variable that leaves the box is mirrored at the bounds, and so is its velocity."""

    @compiled
    def repair(self, swarm: Swarm, i: int, x: Floats, v: Floats) -> None:
        for d in range(swarm.dim):
            lower, upper, width = swarm.lower[d], swarm.upper[d], swarm.width[d]
            if lower <= x[d] <= upper:
                continue
            folded = x[d] - lower
            folded -= 2.0 * width * np.floor(folded / (2.0 * width))
            # Without a speed limit, a bouncing particle could gain speed for ever.
            speed = min(max(v[d], -width), width)
            v[d] = -speed if folded > width else speed
            x[d] = min(lower + abs(min(folded, 2.0 * width - folded)), upper)


@attrs.frozen(kw_only=True)
class Midpoint(Boundary):
    """A variable that leaves the box lands midway between the particle's best and the bound.

    Its velocity becomes 0.
    """

    @compiled
    def repair(self, swarm: Swarm, i: int, x: Floats, v: Floats) -> None:
        _bring_back(swarm, i, x, v, 0.5, 0.0)


@attrs.frozen(kw_only=True)
class FreeFlight(Boundary):
    """A particle outside the box flies on unevaluated, and is brought back if it stays out.

    With many variables nearly every particle is outside in one of them, so most generations
    evaluate little and a run takes up to `patience` times as long. Prefer :class:`Midpoint` there.

    Parameters
    ----------
    patience
        The generations that a particle may spend outside, before it returns as in
        :class:`Midpoint`. Usually 5 to 20; more disturbs the rule less, and takes more time.
    """

    patience: int = settings.integer(10)

    @compiled
    def repair(self, swarm: Swarm, i: int, x: Floats, v: Floats) -> None:
        if swarm.outside[i] > self.patience:
            _bring_back(swarm, i, x, v, 0.5, 0.0)
