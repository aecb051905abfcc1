"""One group at work: its particles draw rules, and the rules give velocities."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from swarmkit._checks import real_array
from swarmkit._kernel import FLOAT, Bools, Floats, Ints, bare_kernel
from swarmkit._population import read_only
from swarmkit.component import Component, ComponentError, Context, is_built_in
from swarmkit.rules.base import Move, VelocityRule
from swarmkit.rules.compiled import CompiledRule
from swarmkit.scheduler import Group
from swarmkit.schedules import Coefficient
from swarmkit.selectors.base import Choice
from swarmkit.swarm import Swarm
from swarmkit.topologies.base import Neighbourhood, Topology
from swarmkit.topologies.links import Network

#: A component, its context, and what a later stage's must equal to inherit the state (or None).
Slot = tuple[Component, Context, object]


def calling_plan(
    rule: VelocityRule,
) -> tuple[Callable[[Floats, Move, Floats], None], tuple[Coefficient, ...]]:
    """What writes a rule's velocities to an array, and the coefficients whose values it takes."""
    if isinstance(rule, CompiledRule) and is_built_in(rule):
        return rule._fill, rule._coefficients()
    return partial(_fill_checked, rule), ()


class GroupRun:
    """A group's contexts. It fills its rows of the stage's `order`, `steps` and `from_best`.

    It takes the next array of `values` for each of its rules: see :func:`calling_plan`.
    """

    def __init__(self, group: Group, swarm: Swarm, values: Iterator[Floats]) -> None:
        self.swarm = swarm
        self.selector = group.selector
        self.rules = group.rules
        nobody = np.empty(0, np.int64)
        self.choice = Choice(swarm, nobody)
        self.choice.n_rules = len(group.rules)
        self.chooses = len(group.rules) > 1
        self.networks: list[Network] = []
        self.moves = [Move(swarm, nobody) for _ in group.rules]
        shared: list[Network] = []
        for rule, move in zip(group.rules, self.moves, strict=True):
            if rule.topology is None and not shared:
                shared.append(self._add_network(group.topology))
            move._network = shared[0] if rule.topology is None else self._add_network(rule.topology)
        self.pairs = list(zip(self.rules, self.moves, strict=True))
        self._calls = [(calling_plan(rule)[0], move, next(values)) for rule, move in self.pairs]
        self.mixes_origins = len({rule.from_best for rule in group.rules}) > 1
        #: The rules' mean probabilities in the latest generation.
        self.probabilities = np.full(len(group.rules), 1.0 / len(group.rules))
        self._ends = np.zeros(len(group.rules), np.int64)

    def _add_network(self, topology: Topology) -> Network:
        self.networks.append(Network(topology, Neighbourhood(self.swarm, self.choice.particles)))
        return self.networks[-1]

    def slots(self) -> list[Slot]:
        """The components in use, topologies first since a rule's `start` may ask for informants."""
        slots: list[Slot] = [(net.topology, net.neighbourhood, None) for net in self.networks]
        slots += [(rule, move, rule) for rule, move in self.pairs]
        if self.chooses:
            slots.append((self.selector, self.choice, (self.selector, self.rules)))
        return slots

    def place(self, first: int, order: Ints, steps: Floats, from_best: Bools) -> None:
        """Take the particles from `first` on, one for each of the rows given."""
        self.first, self.order, self.steps, self.from_best = first, order, steps, from_best
        self.members = read_only(np.arange(first, first + len(order)))
        self._odds_shapes = (len(self.rules),), (len(order), len(self.rules))
        self._order_view = read_only(order)
        self._drawn = np.zeros(len(order), np.int64)
        self.choice.drawn = read_only(self._drawn)
        from_best[:] = self.rules[0].from_best
        for network in self.networks:
            network.neighbourhood.group, network.table = self.members, None
        for _, context, _ in self.slots():
            context.particles = self.members

    def propose(self) -> None:
        """Draw the rules and collect their velocities."""
        if not self.chooses:
            fill, move, now = self._calls[0]
            fill(self.steps, move, now)
            return
        self._draw()
        steps, order, calls, start = self.steps, self._order_view, self._calls, 0
        for index, end in enumerate(self._ends.tolist()):
            fill, move, now = calls[index]
            move.particles = order[start:end]
            if end > start:
                fill(steps[start:end], move, now)
                if self.mixes_origins:
                    self.from_best[start:end] = self.rules[index].from_best
                start = end

    def _draw(self) -> None:
        """Sort the members by the rule that they draw, noting where each rule's rows end."""
        answer = self.selector.probabilities(self.choice)
        usual = type(answer) is np.ndarray and answer.dtype == FLOAT
        odds: Any = answer if usual else real_array(answer)
        if odds is None or odds.shape not in self._odds_shapes:
            received = f"{answer!r:.100}" if odds is None else f"shape {odds.shape}"
            raise self._error(f"{received}; expected {' or '.join(map(str, self._odds_shapes))}")
        r = self.swarm._stock.take(len(self.order))
        flat, ends = odds.ravel(), self._ends
        bad = _assign(flat, r, self.first, self._drawn, self.order, ends, self.probabilities)
        if bad >= 0:
            row = flat[bad : bad + len(ends)].tolist()
            raise self._error(f"{row}; expected values of at least 0 that sum to 1")

    def _error(self, fault: str) -> ComponentError:
        return ComponentError(f"{type(self.selector).__name__}.probabilities returned {fault}.")

    def rule_of(self, particle: int) -> VelocityRule:
        """The rule that a member used in the latest generation."""
        return self.rules[int(self._drawn[particle - self.first])]

    def lessons(self) -> list[tuple[Callable[[Any], None], Context]]:
        """The `learn` methods that do something, with their contexts."""
        rules = [(r.learn, m) for r, m in self.pairs if type(r).learn is not VelocityRule.learn]
        return [(self.selector.learn, self.choice), *rules] if self.chooses else [*rules]


def _fill_checked(rule: VelocityRule, out: Floats, move: Move, now: Floats) -> None:
    answer, shape = rule.velocity(move), out.shape
    usual = type(answer) is np.ndarray and answer.dtype == FLOAT
    velocities = answer if usual else real_array(answer)
    if velocities is None or velocities.shape != shape:
        received = f"{answer!r:.100}" if velocities is None else f"shape {velocities.shape}"
        numbers = "real numbers of shape " if velocities is None else ""
        raise ComponentError(
            f"{type(rule).__name__}.velocity returned {received}; expected {numbers}{shape}, one "
            "row per particle."
        )
    out[:] = velocities


@bare_kernel
def _assign(
    odds: Floats, r: Floats, first: int, drawn: Ints, order: Ints, ends: Ints, mean: Floats
) -> int:
    """Draw a rule per particle and sort the particles by it.

    `odds` is one row of probabilities, or one per particle, flattened. Return where a bad row
    begins, or -1.
    """
    n_rules = len(ends)
    for k in range(n_rules):
        mean[k] = 0.0
    for row in range(0, len(odds), n_rules):
        total = 0.0
        for k in range(n_rules):
            total += odds[row + k] if odds[row + k] >= 0.0 else np.nan
            mean[k] += odds[row + k] * (n_rules / len(odds))
        if not abs(total - 1.0) < 1e-6:
            return row
    for i in range(len(r)):
        row, total, choice = min(i * n_rules, len(odds) - n_rules), 0.0, 0
        for k in range(n_rules):
            choice = k if (odds[row + k] > 0.0) & (total <= r[i]) else choice
            total += odds[row + k]
        drawn[i] = choice
    place = 0
    for k in range(n_rules):
        for i in range(len(r)):
            if drawn[i] == k:
                order[place] = first + i
                place += 1
        ends[k] = place
    return -1
