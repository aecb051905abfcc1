"""The arrays from which a generation's kernels work."""

from typing import Any

import numba
import numpy as np
from numba import types

from swarmkit._compiler.bound_methods import state_address
from swarmkit._compiler.views import Block, Slots
from swarmkit._support.checks import read_only
from swarmkit.swarm import Swarm


def _record(numbers: str, methods: str) -> np.dtype[Any]:
    addresses = [name + ending for name in methods.split() for ending in ("", "_block")]
    return np.dtype([(name, np.int64) for name in (*numbers.split(), *addresses)])


#: A group has the particles from `first` to `end`, and the rules from `first_rule` to `end_rule`.
#: If Python has no need to know who drew which rule, the draw is left to `move`.
GROUP = _record("first end first_rule end_rule draws_in_move", "probabilities learn")
#: A rule's particles are `order[first:end]`, in rising order. `label` indexes `rule_names`.
RULE = _record("first end from_best label", "step informants learn")
BOUNDARY = _record("", "repair")

_slots = Slots()
FIELDS: dict[str, Any] = {
    "groups": _slots.array(numba.from_dtype(GROUP), None, readonly=False),
    "rules": _slots.array(numba.from_dtype(RULE), None, readonly=False),
    "boundary": _slots.array(numba.from_dtype(BOUNDARY), None, readonly=False),
    # For each rule, how many particles are expected to draw it.
    "expected_counts": _slots.array(types.float64, None, readonly=False),
    # The particles: all of them; sorted by rule; those that left the box; those to be evaluated.
    **{
        name: _slots.array(types.int64, None, readonly=False)
        for name in ("everyone", "order", "crossing", "inside")
    },
    # For each particle, the rule that it drew, counted within its group.
    "drawn": _slots.array(types.int64, None, readonly=False),
    # The new velocities, in the rows of `order`; and the positions of `inside`, unless that is all.
    "steps": _slots.array(types.float64, None, None, readonly=False),
    "batch": _slots.array(types.float64, None, None, readonly=False),
    # The addresses of the swarm's block, of the generator's state, and of `draw` if it is needed.
    "draw": _slots.number(types.int64),
    "swarm": _slots.number(types.int64),
    "generator": _slots.number(types.int64),
    # For errors: the block of the method last called, and the group, row or particle at fault.
    "calling": _slots.number(types.int64, writable=True),
    "failed_index": _slots.number(types.int64, writable=True),
}


class KernelData:
    """A stage's records and working arrays. `FIELDS` says what each is."""

    def __init__(self, swarm: Swarm, n_groups: int, n_rules: int) -> None:
        self._block = Block(_slots.end)
        self.address = self._block.address
        self.groups, self.rules = np.zeros(n_groups, GROUP), np.zeros(n_rules, RULE)
        self.boundary, self.expected_counts = np.zeros(1, BOUNDARY), np.ones(n_rules)
        self.swarm, self.generator = swarm._block.address, state_address(swarm.rng)
        self._share("groups", "rules", "boundary", "expected_counts", "swarm", "generator")
        self._room = 0

    def _share(self, *names: str) -> None:
        for name in names:
            self._block.put(FIELDS[name], getattr(self, name))

    def share_draw(self, address: int) -> None:
        """Point to the kernel that draws rules, which a stage of single rules does without."""
        self._block.put(FIELDS["draw"], address)

    def make_room(self, size: int, dim: int) -> None:
        """Let the arrays have `size` rows at least, and put the particles back in order."""
        if size > self._room:
            self._room = size
            self.everyone = read_only(np.arange(size))
            self.order, self.crossing, self.inside, self.drawn = np.zeros((4, size), np.int64)
            self.steps, self.batch = np.empty((size, dim)), np.empty((size, dim))
            self._share("everyone", "order", "crossing", "inside", "drawn", "steps", "batch")
        self.order[:] = self.everyone

    def read(self, name: str) -> int:
        """A number that a kernel has left."""
        return int(self._block.get(FIELDS[name]))
