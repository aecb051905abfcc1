"""Stand-ins that draw random numbers as the rules and selectors of format 1 did."""

from typing import Any

import attrs
import numpy as np

from swarmkit import selectors
from swarmkit.rules.base import Move, VelocityRule
from swarmkit.selectors.base import Choice, Selector
from swarmkit.typing import Floats, Ints

_BLOCK = 8192


class RandomBuffer:
    """Uniform random numbers, drawn in blocks."""

    def __init__(self, rng: np.random.Generator, numbers: Floats, used: int) -> None:
        self.rng, self.numbers, self.used = rng, numbers, used

    def take(self, count: int) -> Floats:
        """The next `count` numbers. If too few are left, those are dropped."""
        if self.used + count > len(self.numbers):
            self.numbers, self.used = self.rng.random(count * (_BLOCK // count + 1)), 0
        self.used += count
        return self.numbers[self.used - count : self.used]


@attrs.frozen(kw_only=True)
class FormerRule(VelocityRule):
    """The base of the stand-ins for built-in rules. `rule` has the settings."""

    rule: Any
    buffer: RandomBuffer

    def present_state(self, context: Move) -> Any:
        """The state as today's rule holds it."""
        return None


def informants_of(move: Move) -> tuple[list[Ints], int]:
    """Each particle's informants, and the width of their table."""
    links = move._topology_run.links(move.particles)
    rows = np.broadcast_to(links, (len(move.particles), links.shape[1]))
    return [row[row >= 0] for row in rows], links.shape[1]


def total(terms: Floats) -> Any:
    """The sum along the first axis, added strictly in order."""
    return np.cumsum(terms, axis=0)[-1]


@attrs.frozen(kw_only=True)
class FormerSelector(Selector):
    """Draws each particle's rule by itself. The run draws nothing where the answer is certain."""

    selector: Selector
    buffer: RandomBuffer

    def start(self, context: Choice) -> Any:
        return self.selector.start(context)

    def resize(self, context: Choice, kept: Ints) -> Any:
        context.state = self.present_state(context)
        return self.selector.resize(context, kept)

    def present_state(self, context: Choice) -> Any:
        """The state as today's selector holds it."""
        counts = selectors.SuccessCount, selectors.ProbabilityMatching
        if isinstance(self.selector, counts) and isinstance(context.state, np.ndarray):
            return type(self.start(context))(*context.state.copy())
        return context.state

    def probabilities(self, choice: Choice) -> Floats:
        choice.state = self.present_state(choice)
        given = np.asarray(self.selector.probabilities(choice), float)
        odds = np.broadcast_to(given, (len(choice.particles), choice.n_rules))
        below = np.cumsum(np.pad(odds, ((0, 0), (1, 0))), axis=1)[:, :-1]
        reached = (odds > 0) & (below <= self.buffer.take(len(odds))[:, np.newaxis])
        drawn = choice.n_rules - 1 - reached[:, ::-1].argmax(axis=1)
        return np.asarray(np.eye(choice.n_rules)[drawn])

    def learn(self, choice: Choice) -> None:
        self.selector.learn(choice)
