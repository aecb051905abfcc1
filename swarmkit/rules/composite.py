"""The abstract rule that is made of other rules."""

import attrs

from swarmkit.rules.base import VelocityRule


def rules_in(rule: VelocityRule) -> tuple[VelocityRule, ...]:
    """The rules among a rule's settings, alone or in a tuple, list or dict."""
    found = {}
    for field in attrs.fields(type(rule)):
        value = getattr(rule, field.name, None)
        value = list(value.values()) if isinstance(value, dict) else value
        for item in value if isinstance(value, tuple | list) else (value,):
            if isinstance(item, VelocityRule):
                found[id(item)] = item
    return tuple(found.values())


@attrs.frozen(kw_only=True)
class CompositeRule(VelocityRule):
    """A rule that holds other rules as its settings, and asks them with :meth:`Move.velocity_of`.

    The run gives each held rule its own state and topology, lets it learn, and saves it in
    checkpoints. One with no topology uses the holder's.

    Examples
    --------
    >>> @attrs.frozen(kw_only=True)
    ... class Unified(sk.CompositeRule):
    ...     star: sk.VelocityRule = sk.rules.Inertia(topology=sk.topologies.Global())
    ...     ring: sk.VelocityRule = sk.rules.Inertia(topology=sk.topologies.Ring())
    ...
    ...     def velocity(self, move):
    ...         return (move.velocity_of(self.star) + move.velocity_of(self.ring)) / 2
    >>> group = sk.Group(rules=Unified())
    """

    @property
    def held_rules(self) -> tuple[VelocityRule, ...]:
        """The rules among its settings, alone or in a tuple, list or dict."""
        return rules_in(self)

    @property
    def from_best(self) -> bool:  # type: ignore[override]
        """By default, it steps from the particle's own best if all its rules do."""
        return {rule.from_best for rule in self.held_rules} == {True}


def with_held(rule: VelocityRule) -> list[VelocityRule]:
    """A rule, those that it holds, and those that they hold."""
    held = rule.held_rules if isinstance(rule, CompositeRule) else ()
    return [rule, *(inner for each in held for inner in with_held(each))]
