"""The abstract velocity rule."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from swarmkit._support.checks import instance, read_only, real_array
from swarmkit.component import Component, LearningContext
from swarmkit.topologies.base import Topology
from swarmkit.trials import SearchContext
from swarmkit.typing import Floats, Ints

if TYPE_CHECKING:
    from swarmkit._engine.topology import TopologyRun


class Move(LearningContext, SearchContext):
    """What a :class:`VelocityRule` is given. `particles` are those that drew the rule.

    Its arrays are copies with one row for each of these particles.
    """

    _topology_run: "TopologyRun"
    #: By the id of each rule that a composite one holds, what gives its steps for some particles.
    _held: Mapping[int, Callable[[Ints], Floats]] = MappingProxyType({})

    @property
    def position(self) -> Floats:
        """Where the particles are."""
        return self.swarm.position.take(self.particles, 0)

    @property
    def velocity(self) -> Floats:
        """Their latest velocities."""
        return self.swarm.velocity.take(self.particles, 0)

    @property
    def best_position(self) -> Floats:
        """Their own best points."""
        return self.swarm.best_position.take(self.particles, 0)

    @property
    def informants(self) -> Ints:
        """Their informants' indices. A row with fewer than others is padded with the particle."""
        links = self._topology_run.links(self.particles)
        return np.where(links < 0, self.particles[:, np.newaxis], links)

    @property
    def leader_position(self) -> Floats:
        """The best point known to each one's informants, unless a survival chooses leaders."""
        if len(self.swarm._leaders):
            return self.swarm._leaders.take(self.particles, 0)
        links = self._topology_run.links(self.particles)
        if len(links) == 1 and links[0, -1] >= 0:
            leader = links[0, self.swarm.best_value.take(links[0]).argmin()]
            return self.swarm.best_position[leader : leader + 1].repeat(len(self.particles), 0)
        values = np.where(links < 0, np.inf, self.swarm.best_value.take(links))
        leaders = links[np.arange(len(links)), values.argmin(axis=1)]
        rows: Ints = np.broadcast_to(leaders, self.particles.shape)
        return self.swarm.best_position.take(rows, 0)

    def stay(self, particles: ArrayLike) -> None:
        """In ``velocity``: let some keep their position, velocity and value, at no cost.

        Give their indices in the swarm, or one bool for each of `particles`. Their rows of the
        velocities are ignored.
        """
        self.swarm._staying[self._some("stay", particles)] = True

    def jump(self, points: ArrayLike, particles: ArrayLike | None = None) -> None:
        """In ``velocity``: let the particles, or some of them, land at `points`, one row for each.

        They keep the velocities that the rule returns, but are not moved by them.
        """
        particles = self._some("jump", self.particles if particles is None else particles)
        rows = real_array(points)
        shape = len(particles), self.swarm.dim
        if rows is None or rows.shape != shape or not np.isfinite(rows).all():
            raise self._error(f"jump {points!r:.100}; expected finite numbers of shape {shape}")
        self.swarm._landings[particles], self.swarm._jumping[particles] = rows, True

    def landing_of(self, velocities: Floats) -> Floats:
        """In ``velocity``: where these would take the particles, or where they are told to jump."""
        swarm = self.swarm
        steps = np.clip(velocities, -swarm.speed_limit, swarm.speed_limit)
        landings = steps + (self.best_position if self._owner.from_best else self.position)
        is_jumping = swarm._jumping[self.particles, np.newaxis]
        return np.where(is_jumping, swarm._landings[self.particles], landings)

    def velocity_of(self, rule: "VelocityRule", particles: ArrayLike | None = None) -> Floats:
        """In the ``velocity`` of a :class:`CompositeRule`: the velocities of a rule that it holds.

        They are for all its particles, or for some in rising order, given as for :meth:`stay`. The
        held rule then learns from those.
        """
        if id(rule) not in self._held:
            raise self._error(
                f"velocity_of {rule!r:.100}; expected one of the settings of a CompositeRule, "
                "which only the run or another CompositeRule may call"
            )
        chosen = self._some("velocity_of", self.particles if particles is None else particles)
        if particles is not None and (np.diff(chosen) <= 0).any():
            raise self._error(f"velocity_of {particles!r:.100}; expected rising indices")
        return self._held[id(rule)](chosen)

    def _some(self, method: str, particles: ArrayLike) -> Ints:
        """The indices of some of the particles whose turn it is."""
        if not self._run.is_moving:
            raise self._error(f"{method} particles outside velocity; they have had their turn")
        if particles is self.particles:
            return self.particles
        given = np.atleast_1d(np.asarray(particles))
        if given.dtype == bool and given.shape == self.particles.shape:
            given = self.particles[given]
        if given.size and not (given.dtype.kind in "iu" and np.isin(given, self.particles).all()):
            expected = f"some of {self.particles!r:.100}, or one bool for each"
            raise self._error(f"{method} {particles!r:.100}; expected {expected}")
        return read_only(given.astype(np.int64))


@attrs.frozen(kw_only=True)
class VelocityRule(Component, ABC):
    """How a particle moves.

    Parameters
    ----------
    name
        What histories and reports call the rule. By default, its class's name.
    topology
        A topology for this rule alone. By default it uses its group's.
    """

    from_best: ClassVar[bool] = False
    """Set it to True to step from the particle's own best, not from its position."""

    name: str | None = attrs.field(default=None, validator=attrs.validators.optional(instance(str)))
    topology: Topology | None = attrs.field(
        default=None, validator=attrs.validators.optional(instance(Topology))
    )

    @property
    def label(self) -> str:
        """The rule's `name`, or else its class's."""
        return self.name or type(self).__name__

    @abstractmethod
    def velocity(self, move: Move) -> Floats:
        """Return finite new velocities, one row for each of ``move.particles``.

        The run applies the speed limit, adds them to the positions and deals with the bounds.
        """

    def begin_generation(self, move: Move) -> None:
        """Do any work of a generation as a whole, before a particle moves. By default, nothing.

        ``move.particles`` are all those of the rule's group.
        """

    def learn(self, move: Move) -> None:
        """Update ``move.state`` once the particles have been evaluated. By default, nothing.

        It follows each call of `velocity`, for the same particles.
        """
