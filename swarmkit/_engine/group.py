"""The Python side of one group during a run: its selector, topologies and rules."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swarmkit._compiler.programs import function_of
from swarmkit._engine import generation
from swarmkit._engine.access import RunAccess
from swarmkit._engine.component import ComponentRun
from swarmkit._engine.held import topology_of
from swarmkit._engine.kernel_data import KernelData
from swarmkit._engine.kernels import Kernels
from swarmkit._engine.rule import RuleRun, needs_no_python
from swarmkit._engine.topology import TopologyRun
from swarmkit._support.checks import FLOAT, ComponentError, read_only, real_array
from swarmkit.rules.base import Move, VelocityRule
from swarmkit.scheduler import Group
from swarmkit.selectors.base import Choice, Selector
from swarmkit.swarm import Swarm
from swarmkit.topologies.base import Neighbourhood, Topology
from swarmkit.typing import Floats

_NOBODY = np.empty(0, np.int64)
_NO_ODDS = np.empty((0, 0))


class GroupRun:
    """The parts of a group, and its records in the kernel data."""

    def __init__(
        self,
        group: Group,
        swarm: Swarm,
        access: RunAccess,
        data: KernelData,
        kernels: Kernels,
        index: int,
        first_rule: int,
    ) -> None:
        self.swarm, self.access, self.data, self.index = swarm, access, data, index
        self.record, self._kernels = data.groups[index], kernels
        self._rules = slice(first_rule, first_rule + len(group.rules))
        self.record["first_rule"], self.record["end_rule"] = first_rule, self._rules.stop
        self._firsts, self._ends = data.rules["first"][self._rules], data.rules["end"][self._rules]
        self.topologies: list[TopologyRun] = []
        self.rules: list[RuleRun] = []
        self._topology = group.topology
        self._shared: TopologyRun | None = None
        # Either Python or the kernel calls a topology, never both, since each keeps its own copy of
        # the state.
        can_share = group.topology.static or all(
            needs_no_python(rule) for rule in group.rules if topology_of(rule) is None
        )
        for k, rule in enumerate(group.rules, first_rule):
            move = self._new_move(rule, None)
            is_shared = move._topology_run is self._shared
            asks_directly = can_share if is_shared else needs_no_python(rule)
            self.rules.append(RuleRun(rule, move, data.rules[k], asks_directly, self._new_move))
        self.held = [held for rule_run in self.rules for held in rule_run.held]
        rule_parts = [each.part for each in self.held] + [each.part for each in self.rules]
        self.parts = [topology_run.part for topology_run in self.topologies] + rule_parts
        #: The rules that have work to do as a generation begins.
        self.beginners = [
            (part.context, part.in_python(part.component.begin_generation))
            for part in rule_parts
            if function_of(type(part.component), "begin_generation")
            is not VelocityRule.begin_generation
        ]
        self._in_python = [
            (k, r.move, r.in_python) for k, r in enumerate(self.rules) if r.in_python
        ]
        self._learners = [(k, r.move, r.learn) for k, r in enumerate(self.rules) if r.learn]
        self.choice = Choice(swarm, _NOBODY)
        self.choice.n_rules = len(group.rules)
        self.selector, self.chooses = group.selector, len(group.rules) > 1
        self._probabilities: Callable[[Choice], Any] | None = None
        self._learn: Callable[[Choice], None] | None = None
        if self.chooses:
            self._add_selector(
                ComponentRun(group.selector, self.choice, (group.selector, group.rules))
            )
        #: Whether `propose` and `learn` have anything to do.
        self.proposes = bool(self._probabilities or self._in_python or self._learners)
        self.record["draws_in_move"] = self.chooses and not self.proposes
        self.learns = bool(self._learn or self._learners)

    def _new_move(self, rule: VelocityRule, holders: Move | None) -> Move:
        """The context of a rule, with its own topology, or else its holder's or the group's."""
        move = Move(self.swarm, _NOBODY)
        move._run = self.access
        if (topology := topology_of(rule)) is not None:
            move._topology_run = self._add_topology(topology)
        elif holders is not None:
            move._topology_run = holders._topology_run
        else:
            move._topology_run = self._shared = self._shared or self._add_topology(self._topology)
        return move

    def _add_topology(self, topology: Topology) -> TopologyRun:
        self.topologies.append(
            TopologyRun(topology, Neighbourhood(self.swarm, _NOBODY), self.access.is_immediate)
        )
        return self.topologies[-1]

    def _add_selector(self, part: ComponentRun) -> None:
        self.parts.append(part)
        self._kernels.need("draw")
        self._selector_part, selector = part, self.selector
        answers = part.bind_if_compiled("probabilities", self.record)
        learns = part.bind_if_compiled("learn", self.record)
        if not answers:
            self._probabilities = part.in_python(selector.probabilities)
        if not learns and type(selector).learn is not Selector.learn:
            self._learn = part.in_python(selector.learn)

    def place(self, first: int, end: int) -> None:
        """Take the particles from `first` to `end`."""
        data = self.data
        self.first = self.record["first"] = first
        self.record["end"] = end
        self._firsts[:], self._ends[:], self._firsts[0] = end, end, first
        expected_counts = data.expected_counts[self._rules]
        expected_counts *= (end - first) / sum(expected_counts.tolist())
        self._spans = self._firsts.tolist(), self._ends.tolist()
        self._order = read_only(data.order)
        members = data.everyone[first:end]
        self.choice.particles, self.choice.drawn = members, read_only(data.drawn[first:end])
        for topology_run in self.topologies:
            topology_run.neighbourhood.group, topology_run.table = members, None
        for part in self.parts:
            part.context.particles = members
        for held in self.held:
            held.refresh()

    def begin_generation(self) -> None:
        """Tell the rules that want to know."""
        for held in self.held:
            held.refresh()
        for move, begin in self.beginners:
            move.particles = self.choice.particles
            begin(move)

    def give_links(self) -> None:
        """Give the steps the links that are kept, asking for any that are not known."""
        for rule in self.rules:
            rule.link(self.first)

    def propose(self, first: int, end: int) -> None:
        """Call the Python methods that choose rules and velocities for these particles."""
        if self.chooses and first <= self.first < end:
            odds = _NO_ODDS if self._probabilities is None else self._odds(self._probabilities)
            try:
                self._kernels.draw(self.data.address, self.index, odds)
            except generation.BadProbabilities:
                raise self.bad_probabilities(odds) from None
            except Exception as error:
                raise self._selector_part.bound_methods[0][0].fault(error, self.choice) from error
            if self._in_python or self._learners:
                self._spans = self._firsts.tolist(), self._ends.tolist()
        if self._in_python:
            steps, self.access.is_moving = self.data.steps, True
            for k, move, work in self._in_python:
                if rows := self._rows(k, move, first, end):
                    work(steps[rows])
            self.access.is_moving = False

    def _rows(self, k: int, move: Move, first: int, end: int) -> slice | None:
        """Tell a rule which particles it moves in this turn. Return their rows of the steps."""
        begin, stop = self._spans[0][k], self._spans[1][k]
        if end - first < self.swarm.size:
            begin, stop = (begin + self._order[begin:stop].searchsorted((first, end))).tolist()
        move.particles = self._order[begin:stop]
        return slice(begin, stop) if begin < stop else None

    def _odds(self, probabilities: Callable[[Choice], Any]) -> Floats:
        answer, n_rules = probabilities(self.choice), len(self.rules)
        usual = type(answer) is np.ndarray and answer.dtype == FLOAT and answer.flags.c_contiguous
        odds = answer if usual else real_array(answer)
        if odds is not None and odds.shape == (n_rules,):
            return odds[np.newaxis]
        shape = len(self.choice.drawn), n_rules
        if odds is None or odds.shape != shape:
            received = f"{answer!r:.100}" if odds is None else f"shape {odds.shape}"
            raise self._error(f"{received}; expected {(n_rules,)} or {shape}")
        return odds

    def bad_probabilities(self, odds: Floats = _NO_ODDS) -> ComponentError:
        """The error for an answer of the selector that the kernel has refused."""
        if odds is _NO_ODDS:  # The kernel has not kept the answer, so ask again.
            odds = self._odds(self._selector_part.in_python(self.selector.probabilities))
        is_bad = ~((odds >= 0).all(axis=1) & (np.abs(odds.sum(axis=1) - 1) < 1e-6))
        row = odds[is_bad.argmax()].tolist() if is_bad.any() else "a bad row"
        return self._error(f"{row}; expected values of at least 0 that sum to 1")

    def _error(self, fault: str) -> ComponentError:
        return ComponentError(f"{type(self.selector).__name__}.probabilities returned {fault}.")

    def learn(self, first: int, end: int) -> None:
        """After the turn of those particles, call the `learn` methods that are in Python."""
        if self._learn is not None and end == self.swarm.size:
            self._learn(self.choice)
        for k, move, learn in self._learners:
            if self._rows(k, move, first, end):
                learn(move)
