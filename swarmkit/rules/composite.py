"""The abstract rule that is made of other rules."""

from collections.abc import Sequence
from typing import Any

import attrs

from swarmkit.rules.base import Move, VelocityRule
from swarmkit.typing import Floats

#: An origin, and an orthogonal matrix for each block of variables.
Axes = tuple[Floats, Sequence[Floats]]


def held_rule(default: VelocityRule) -> Any:
    """A setting that is a rule."""

    def check(owner: object, field: "attrs.Attribute[Any]", value: object) -> None:
        if not isinstance(value, VelocityRule):
            raise TypeError(
                f"{type(owner).__name__}.{field.name} must be a VelocityRule, such as "
                f"sk.rules.Inertia(); received {value!r}."
            )

    return attrs.field(default=default, validator=check)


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

    def axes(self, move: Move) -> Axes | None:
        """Override it to let the held rules see the swarm along other axes than the variables.

        Return an origin, and a list of orthogonal matrices for consecutive blocks of variables. In
        a block, a held rule sees the point ``x`` as ``(x - origin) / width @ matrix``, times the
        box's median width. Its velocities and the points that it evaluates are turned back. It
        is asked often, so keep the arrays in the state, and make new ones in `learn`.
        """
        return None


def with_held(rule: VelocityRule) -> list[VelocityRule]:
    """A rule, those that it holds, and those that they hold."""
    held = rule.held_rules if isinstance(rule, CompositeRule) else ()
    return [rule, *(inner for each in held for inner in with_held(each))]
