"""The abstract rule for one particle, which is compiled."""

from abc import abstractmethod
from typing import Any

import attrs
import numpy as np

from swarmkit._compiler.bound_methods import as_indices, bound_for, call_from_python
from swarmkit._compiler.programs import function_of, is_compiled
from swarmkit.rules.base import Move, VelocityRule
from swarmkit.swarm import InformedSwarm
from swarmkit.typing import Floats


@attrs.frozen(kw_only=True)
class ParticleRule(VelocityRule):
    """A rule that says how one particle moves. It is compiled when a run first uses it.

    Examples
    --------
    >>> @attrs.frozen(kw_only=True)
    ... class Social(sk.ParticleRule):
    ...     pull: float = 1.5
    ...
    ...     def step(self, swarm, i, out):
    ...         x, v = swarm.position[i], swarm.velocity[i]
    ...         g = swarm.leader_position(i)
    ...         for d in range(swarm.dim):
    ...             out[d] = 0.7 * v[d] + self.pull * swarm.random() * (g[d] - x[d])
    >>> group = sk.Group(rules=Social(pull=sk.Linear(2, 1)))
    """

    @abstractmethod
    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        """Write the new velocity of particle `i` to `out`, which begins as zeros.

        Here ``self`` has the current value of each schedule, and ``self.state`` is what `start`
        returned: an array, a number, or an attrs class or dataclass of them. The code may use
        loops, :mod:`math`, most of NumPy, and other methods and plain functions like it.
        """

    def prepare(self, move: Move) -> None:
        """Work out what the steps of ``move.particles`` share, before them. By default, nothing."""

    def velocity(self, move: Move) -> Floats:
        """Take the steps of ``move.particles``, for a rule that wraps or extends this one."""
        particles = as_indices(move.particles)
        out = np.empty((len(particles), move.swarm.dim))
        if len(out):
            if not is_compiled(self, "prepare"):
                function_of(type(self), "prepare")(self, move)
            bound = bound_for(self, "step", move)
            if bound.uses_links:
                bound.give_links(move._topology_run.links(particles), 0, move.swarm.size)
            call_from_python(bound, move, particles, out)
        return out
