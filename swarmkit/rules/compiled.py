"""The base of the built-in rules that are one kernel call."""

from abc import abstractmethod

import attrs
import numpy as np

from swarmkit._guards import check_state
from swarmkit._kernel import Floats
from swarmkit.rules.base import Move, VelocityRule
from swarmkit.schedules import Coefficient, value_at


@attrs.frozen(kw_only=True)
class CompiledRule(VelocityRule):
    """A rule that the run calls through `_fill`, unless it is a user's subclass.

    That saves making, checking and copying an array, and lets the run work out all the rules'
    schedules together.
    """

    def velocity(self, move: Move) -> Floats:
        check_state(self, move, self._fits(move))
        out = np.empty((len(move.particles), move.swarm.dim))
        if len(out):
            progress = move.swarm.progress
            now = [value_at(c, progress, self) if callable(c) else c for c in self._coefficients()]
            self._fill(out, move, np.array(now, dtype=float))
        return out

    def _fits(self, move: Move) -> bool:
        """Whether the kernels can take ``move.state`` without leaving its arrays."""
        return True

    @abstractmethod
    def _coefficients(self) -> tuple[Coefficient, ...]:
        """The settings that may be schedules."""

    @abstractmethod
    def _fill(self, out: Floats, move: Move, now: Floats) -> None:
        """Write the velocities to `out`. `now` has the current values of the `_coefficients`."""
