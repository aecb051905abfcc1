"""The arrays from which a generation's kernels work."""

from typing import Any

import numpy as np

from swarmkit._compiler.bound_methods import state_address
from swarmkit._compiler.layouts import Block, Slots, python_views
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
    "groups": _slots.array(GROUP, None, readonly=False),
    "rules": _slots.array(RULE, None, readonly=False),
    "boundary": _slots.array(BOUNDARY, None, readonly=False),
    # For each rule, how many particles are expected to draw it.
    "expected_counts": _slots.array(float, None, readonly=False),
    # The particles: all of them; sorted by rule; those that left the box; those to be evaluated.
    **{
        name: _slots.array(int, None, readonly=False)
        for name in ("everyone", "order", "crossing", "inside")
    },
    # For each particle, the rule that it drew, counted within its group.
    "drawn": _slots.array(int, None, readonly=False),
    # The new velocities, in the rows of `order`; and the positions of `inside`, unless that is all.
    "steps": _slots.array(float, None, None, readonly=False),
    "batch": _slots.array(float, None, None, readonly=False),
    # The addresses of the swarm's block, of the generator's state, and of `draw` if it is needed.
    "draw": _slots.number(int),
    "swarm": _slots.number(int),
    "generator": _slots.number(int),
    # For errors: the block of the method last called, and the group, row or particle at fault.
    "calling": _slots.number(int, writable=True),
    "failed_index": _slots.number(int, writable=True),
}


def _in_block(name: str) -> Any:
    """A number that the kernels of either form leave for Python."""
    return property(
        lambda data: data._block.get(FIELDS[name]),
        lambda data, value: data._block.put(FIELDS[name], value),
    )


class KernelData:
    """A stage's records and working arrays. `FIELDS` says what each is."""

    calling, failed_index = _in_block("calling"), _in_block("failed_index")

    def __init__(self, swarm: Swarm, n_groups: int, n_rules: int) -> None:
        self._block = Block(_slots.end)
        self.address = self._block.address
        self.groups, self.rules = np.zeros(n_groups, GROUP), np.zeros(n_rules, RULE)
        self.boundary, self.expected_counts = np.zeros(1, BOUNDARY), np.ones(n_rules)
        self.swarm, self.generator = swarm._block.address, state_address(swarm.rng)
        self._share("groups", "rules", "boundary", "expected_counts", "swarm", "generator")
        self._room = 0
        python_views[self.address], python_views[self.generator] = self, swarm

    def _share(self, *names: str) -> None:
        for name in names:
            self._block.put(FIELDS[name], getattr(self, name))

    def share_draw(self, address: int) -> None:
        """Point to the kernel that draws rules, which a stage of single rules does without."""
        self.draw = address
        self._share("draw")

    def make_room(self, size: int, dim: int) -> None:
        """Let the arrays have `size` rows at least, and put the particles back in order."""
        if size > self._room:
            self._room = size
            self.everyone = read_only(np.arange(size))
            self.order, self.crossing, self.inside, self.drawn = np.zeros((4, size), np.int64)
            self.steps, self.batch = np.empty((size, dim)), np.empty((size, dim))
            self._share("everyone", "order", "crossing", "inside", "drawn", "steps", "batch")
        self.order[:] = self.everyone
