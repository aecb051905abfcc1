"""What a compiled method is given when it runs as Python."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swarmkit._compiler import swarm_views
from swarmkit.swarm import InformedSwarm, Swarm
from swarmkit.typing import Ints


class StepSwarm(InformedSwarm):
    """The swarm of one call's steps. It works out each mean once, as machine code does."""

    mean_position = property(swarm_views.mean_position)
    mean_velocity = property(swarm_views.mean_velocity)
    mean_best_position = property(swarm_views.mean_best_position)
    _has_mean_position = _has_mean_velocity = _has_mean_best_position = False

    def __init__(self, swarm: Swarm, rng: np.random.Generator, turn: dict[str, Any]) -> None:
        """`turn` has the table of informants, and what goes with it."""
        vars(self).update(vars(swarm), **turn, rng=rng, random=rng.random)
        self._writable_means = swarm._means


class Frame:
    """One call of a method. It has the members of `swarm_views.CALL`."""

    def __init__(
        self,
        component: Any,
        context: Any,
        informed_swarm: StepSwarm | None,
        on_leaving: Callable[[], None],
    ) -> None:
        self.component, self.context, self.swarm = component, context, context.swarm
        self.informed_swarm, self._on_leaving = informed_swarm, on_leaving
        self._particles = context.particles

    @property
    def particles(self) -> Any:
        return self.context.particles

    @particles.setter
    def particles(self, particles: Ints) -> None:
        self.context.particles = particles

    @property
    def position(self) -> Any:
        return self.swarm._writable.position

    @property
    def velocity(self) -> Any:
        return self.swarm._writable.velocity

    def leave(self) -> None:
        self.context.particles = self._particles
        self._on_leaving()
