"""The plain settings of a scheduler's parts, which ablations and tunings vary."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs

from swarmkit._identity.built_ins import is_ours
from swarmkit._support.records import Address, nested, replace_at
from swarmkit.rules.base import VelocityRule
from swarmkit.scheduler import Scheduler


class Setting(NamedTuple):
    """One field of the parts that have one label or class."""

    #: As in "PSO.inertia".
    path: str
    #: Its value in the first of those parts.
    value: Any
    #: bool, int or float, or else the type of the value.
    kind: type
    is_of_a_rule: bool
    #: Whether a user's own class declares it.
    is_users: bool
    addresses: list[Address]

    def set_to(self, scheduler: Scheduler, value: Any) -> Scheduler | None:
        """The scheduler with this value, or None if its parts refuse that."""
        try:
            changed: Scheduler = replace_at(scheduler, dict.fromkeys(self.addresses, value))
        except (TypeError, ValueError):
            return None
        return changed


def _fields(part: Any) -> Iterator[tuple[Any, bool]]:
    """A part's fields, each with whether no built-in base has it."""
    bases = [base for base in type(part).__mro__ if is_ours(base.__module__) and attrs.has(base)]
    built_in = {name for base in bases for name in attrs.fields_dict(base)}
    for field in getattr(type(part), "__attrs_attrs__", ()):
        # A scheduler's `repeats` only saves evaluations, so it is nothing to vary.
        if field.init and not (isinstance(part, Scheduler) and field.name == "repeats"):
            yield field, field.name not in built_in


def settings_of(scheduler: Scheduler) -> list[Setting]:
    """The settings of every part, those inside other parts too."""
    found: dict[str, Setting] = {}
    for address, part in nested(scheduler):
        is_rule = isinstance(part, VelocityRule)
        for field, is_users in _fields(part):
            path = f"{part.label if is_rule else type(part).__name__}.{field.alias}"
            value = getattr(part, field.name)
            kind = float if type(value) is int and "float" in str(field.type) else type(value)
            found.setdefault(path, Setting(path, value, kind, is_rule, is_users, []))
            found[path].addresses.append((*address, field.alias))
    return list(found.values())
