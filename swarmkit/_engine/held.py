"""Rules inside other rules, during a run."""

from collections.abc import Callable

import numpy as np

from swarmkit._compiler.bound_methods import bound_for
from swarmkit._compiler.functions import source_of
from swarmkit._compiler.programs import function_of, is_compiled
from swarmkit._engine.component import ComponentRun
from swarmkit._engine.turned import TurnedMove, TurnedSwarm
from swarmkit._identity.built_ins import is_ours
from swarmkit._identity.code import names
from swarmkit._support.checks import FLOAT, ComponentError, read_only, real_array
from swarmkit._support.warn import warn
from swarmkit.rules.base import Move, VelocityRule
from swarmkit.rules.composite import CompositeRule, rules_in
from swarmkit.rules.particle import ParticleRule
from swarmkit.topologies.base import Topology
from swarmkit.typing import Floats, Ints

#: Makes the context of a held rule, given the rule and its holder's context.
NewMove = Callable[[VelocityRule, Move], Move]


def checked_velocities(rule: VelocityRule, answer: object, shape: tuple[int, ...]) -> Floats:
    """A rule's answer, if it has a row of real numbers for each particle."""
    if type(answer) is np.ndarray and answer.dtype == FLOAT and answer.shape == shape:
        return answer
    velocities = real_array(answer)
    if velocities is None or velocities.shape != shape:
        received = f"{answer!r:.100}" if velocities is None else f"shape {velocities.shape}"
        numbers = "real numbers of shape " if velocities is None else ""
        raise ComponentError(
            f"{type(rule).__name__}.velocity returned {received}; expected {numbers}{shape}, one "
            "row per particle."
        )
    return velocities


class HeldRule:
    """A rule that a composite one holds."""

    def __init__(
        self,
        rule: VelocityRule,
        holder: ComponentRun,
        new_move: NewMove,
        turned: TurnedSwarm | None,
    ) -> None:
        """`turned` is the swarm that it sees, if its holder has axes of its own."""
        assert isinstance(holder.context, Move)
        self.rule, self.move, self._turned = rule, new_move(rule, holder.context), turned
        if (seen := turned or getattr(holder.context, "turned", None)) is not None:
            self.move = TurnedMove(self.move, seen)
        self._learns = function_of(type(rule), "learn") is not VelocityRule.learn
        self.part = ComponentRun(rule, self.move, (holder.key, rule))
        self._holder_is_from_best = bool(holder.component.from_best)
        #: The particles that it has moved in this turn.
        self._moved: list[Ints] = []
        self.held = hold(self.part, new_move)

    def velocities(self, particles: Ints) -> Floats:
        """Its steps for some particles, from where its holder's steps begin."""
        move, shape = self.move, (len(particles), self.move.swarm.dim)
        if not len(particles):
            return np.empty(shape)
        move.particles = particles
        self._moved.append(particles)
        if self._turned is not None:
            self._turned.refresh()
        steps = checked_velocities(self.rule, self.rule.velocity(move), shape).copy()
        if bool(self.rule.from_best) != self._holder_is_from_best:
            to_best = move.best_position - move.position
            steps += to_best if self.rule.from_best else -to_best
        if self._turned is None:
            return steps
        self._turned.hand_over_jumps(particles)
        return self._turned.to_outer(steps, are_points=False)

    def refresh(self) -> None:
        """Bring the swarm that it sees up to date, if that is a turned copy."""
        if isinstance(self.move, TurnedMove):
            self.move.turned.refresh()

    def learn(self) -> None:
        """Let it learn from the particles that it has moved, if any."""
        moved, self._moved = self._moved, []
        if moved and self._learns:
            self.refresh()
            self.move.particles = (
                moved[0] if len(moved) == 1 else read_only(np.unique(np.hstack(moved)))
            )
            self.rule.learn(self.move)

    def compile(self) -> None:
        """Have its methods checked and compiled now, if they are a user's."""
        if isinstance(self.rule, ParticleRule):
            bound_for(self.rule, "step", self.move)
        if is_compiled(self.rule, "learn"):
            bound_for(
                self.rule, "learn", self.move, source_of(function_of(type(self.rule), "learn"))
            )


def hold(holder: ComponentRun, new_move: NewMove) -> list[HeldRule]:
    """All the rules inside a rule, the innermost first. Its context is told of its own."""
    if not isinstance(holder.component, CompositeRule):
        return []
    has_axes = type(holder.component).axes is not CompositeRule.axes
    turned = TurnedSwarm(holder) if has_axes else None
    own = [HeldRule(rule, holder, new_move, turned) for rule in holder.component.held_rules]
    assert isinstance(holder.context, Move)
    holder.context._held = {id(each.rule): each.velocities for each in own}
    return [inner for each in own for inner in (*each.held, each)]


def _held_by_hand(rule: VelocityRule) -> tuple[VelocityRule, ...]:
    """The rules of a user's holder that passes its calls on by itself."""
    is_by_hand = not (isinstance(rule, CompositeRule) or is_ours(type(rule).__module__))
    return rules_in(rule) if is_by_hand else ()


def topology_of(rule: VelocityRule) -> Topology | None:
    """A rule's own topology. One that holds others by hand has theirs."""
    if rule.topology is not None or not (held := _held_by_hand(rule)):
        return rule.topology
    first, *others = map(topology_of, held)
    if any(other != first for other in others):
        raise ComponentError(
            f"{type(rule).__name__} holds rules with different topologies, and can give them only "
            "one. Derive it from CompositeRule, and ask each with move.velocity_of."
        )
    return first


def steps_from_best(rule: VelocityRule, warns: bool = False) -> bool:
    """A rule's `from_best`. One that holds others by hand, and says nothing of it, has theirs."""
    if not (held := _held_by_hand(rule)):
        return bool(rule.from_best)
    own = type(rule).__mro__[: type(rule).__mro__.index(VelocityRule)]
    if any("from_best" in vars(cls) for cls in own):
        return bool(rule.from_best)
    velocity = getattr(function_of(type(rule), "velocity"), "__code__", None)
    if velocity is not None and "from_best" in names(velocity):
        return False
    kinds = set(map(steps_from_best, held))
    if warns and True in kinds:
        outcome = "so it does too" if kinds == {True} else "which is lost beside its other rules"
        warn(
            f"{type(rule).__name__} holds a rule that steps from the particle's best, {outcome}. "
            "Derive it from CompositeRule, or set its from_best."
        )
    return kinds == {True}
