"""Finds and changes what a name such as "Stage 1.PSO.inertia" stands for in a scheduler."""

import collections
import difflib
import re
from typing import Any

import attrs

from swarmkit._support.records import Address, nested, settings_in
from swarmkit.rules.base import VelocityRule
from swarmkit.scheduler import Group, Scheduler, Stage


def _names(address: Address, part: Any) -> list[str]:
    """What a part may be called: by its classes, its label, or its number in the outline."""
    if not attrs.has(type(part)):
        return []
    names = [kind.__name__ for kind in type(part).__mro__[:-1]]
    if isinstance(part, Stage | Group):
        names.append(f"{type(part).__name__} {int(address[-1]) + 1}")
    return [*names, part.label] if isinstance(part, VelocityRule) else names


class Index:
    """Everything in one scheduler, by address and by name."""

    def __init__(self, scheduler: Scheduler) -> None:
        self.at = dict(nested(scheduler))
        self._parts: dict[str, list[Address]] = collections.defaultdict(list)
        self._settings: dict[str, list[Address]] = collections.defaultdict(list)
        for address, part in self.at.items():
            for name in dict.fromkeys(_names(address, part)):
                self._parts[name].append(address)
            if address:
                self._settings[str(address[-1])].append(address)

    def _is_in_use(self, address: Address) -> bool:
        owner = self.at[address[:-1]]
        if isinstance(owner, Group) and address[-1] in ("rules", "selector"):
            return len(owner.rules) > 1
        return self.at[address] is not None

    def _step(self, name: str, scopes: list[Address]) -> list[Address]:
        """The outermost settings of this name within the scopes, or else the parts of that name."""
        found = []
        for scope in scopes:
            inside = [a for a in self._settings.get(name, ()) if a[:-1][: len(scope)] == scope]
            depth = min(map(len, inside), default=0)
            found += [address for address in inside if len(address) == depth]
        if found:
            return list(filter(self._is_in_use, found)) or found
        return [a for a in self._parts.get(name, ()) if any(a[: len(s)] == s for s in scopes)]

    def _follow(self, steps: list[str], scopes: list[Address]) -> list[Address]:
        if not steps or not scopes:
            return scopes
        for count in range(1, len(steps) + 1):  # A rule's label may have dots of its own.
            if found := self._follow(steps[count:], self._step(".".join(steps[:count]), scopes)):
                return found
        return []

    def find(self, path: str) -> list[Address]:
        """The addresses that a path stands for. There are none if it names nothing here."""
        return self._follow(re.sub(r"\[(\d+)\]", r".\1", path).split("."), [()])

    def advice(self, path: str) -> str:
        """For a path that names nothing: the names that could stand where it goes wrong."""
        steps = path.split(".")
        while steps and not self.find(".".join(steps)):
            wrong = steps.pop()
        if steps:
            known = [name for a in self.find(".".join(steps)) for name in settings_in(self.at[a])]
            return f"{'.'.join(steps)} has the settings {list(dict.fromkeys(known))}"
        names = {name.lower(): name for name in [*self._parts, *self._settings]}
        if close := difflib.get_close_matches(wrong.lower(), names):
            return f"Perhaps you mean {' or '.join(repr(names[name]) for name in close)}"
        return "Print the scheduler to see the names of its parts"
