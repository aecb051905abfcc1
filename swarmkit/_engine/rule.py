"""One rule during a run. It settles which methods the kernels call, and which Python does."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from swarmkit._compiler.programs import function_of, is_compiled
from swarmkit._engine.component import ComponentRun
from swarmkit._engine.held import NewMove, checked_velocities, hold, steps_from_best
from swarmkit.rules.base import Move, VelocityRule
from swarmkit.rules.particle import ParticleRule
from swarmkit.typing import Floats

_NO_LINKS = np.empty((0, 0), np.int64)


def _takes_steps(rule: VelocityRule) -> bool:
    """Whether the kernels can call a rule's `step`, with no `velocity` of its own around it."""
    return type(rule).velocity is ParticleRule.velocity


def needs_no_python(rule: VelocityRule) -> bool:
    """Whether a rule runs in machine code alone."""
    return _takes_steps(rule) and all(
        is_compiled(rule, name) or function_of(type(rule), name) is getattr(ParticleRule, name)
        for name in ("prepare", "learn")
    )


class RuleRun:
    """A rule in a group."""

    def __init__(
        self, rule: VelocityRule, move: Move, record: Any, asks_directly: bool, new_move: NewMove
    ) -> None:
        """With `asks_directly`, the kernel asks the rule's topology."""
        self.move, self.record = move, record
        self.part = part = ComponentRun(rule, move, rule)
        record["from_best"] = steps_from_best(rule)
        self.held = hold(part, new_move)
        self.step = part.bind("step", record) if _takes_steps(rule) else None
        learns_in_python = type(rule).learn is not VelocityRule.learn
        learns_in_python &= not part.bind_if_compiled("learn", record)
        self._learn = part.in_python(rule.learn) if learns_in_python else None
        self.learn = self._learn_with_held if self.held else self._learn
        self._velocity = part.in_python(rule.velocity)
        self._prepare: Callable[[Move], None] | None = None
        self._asks_each_time = False
        if self.step is not None:
            prepare, topology_run = function_of(type(rule), "prepare"), move._topology_run
            if prepare is not ParticleRule.prepare and not is_compiled(rule, "prepare"):
                self._prepare = part.in_python(partial(prepare, rule))
            if self.step.uses_links and not topology_run.is_kept:
                self._asks_each_time = not (
                    asks_directly and topology_run.part.bind_if_compiled("informants", record)
                )

    @property
    def in_python(self) -> Callable[[Floats], None] | None:
        """What Python must do before the kernel moves the particles, given their rows of steps."""
        if self.step is None:
            return self._fill
        return self._get_ready if self._prepare or self._asks_each_time else None

    def link(self, first: int) -> None:
        """Give a step the links that are kept. Its group begins with the particle `first`."""
        if self.step is not None and self.step.uses_links:
            topology_run = self.move._topology_run
            table = topology_run.whole_table() if topology_run.is_kept else _NO_LINKS
            self.step.give_links(table, first, self.move.swarm.size)

    def _learn_with_held(self, move: Move) -> None:
        for held in self.held:
            held.learn()
        if self._learn is not None:
            self._learn(move)

    def _get_ready(self, out: Floats) -> None:
        move, particles = self.move, self.move.particles
        if self._prepare is not None:
            self._prepare(move)
        if self.step is not None and self._asks_each_time:
            self.step.give_links(move._topology_run.links(particles), 0, move.swarm.size)

    def _fill(self, out: Floats) -> None:
        out[:] = checked_velocities(self.part.component, self._velocity(self.move), out.shape)
