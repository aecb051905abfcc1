"""The choices that a tuning may make, and the scheduler that each set of values gives."""

import collections
import contextlib
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from swarmkit._identity.describe import digest
from swarmkit._support.records import Address, replace_at
from swarmkit.rules.base import VelocityRule
from swarmkit.scheduler import Group, Scheduler
from swarmkit.study._arms.derive import with_rules
from swarmkit.study._tuning.encoding import Encoding, Values
from swarmkit.study._tuning.paths import Index
from swarmkit.variables import Categorical

IN, OUT = "in", "out"
#: How many random sets of values are tried before a value counts as impossible.
_ATTEMPTS = 100


class _Setting(NamedTuple):
    """A choice of what stands at a path."""

    path: str

    def edits(self, index: Index, values: Values) -> dict[Address, Any]:
        if self.path not in values:
            return {}
        return dict.fromkeys(index.find(self.path), values[self.path])

    def current(self, index: Index) -> Values:
        found = index.find(self.path)
        return {self.path: index.at[found[0]]} if found else {}


class _RuleList(NamedTuple):
    """A choice of "in" or "out" for each of some rules, given by label or as objects."""

    path: str
    rules: dict[str, VelocityRule | str]

    def _groups(self, index: Index) -> dict[Address, Group]:
        return {address[:-1]: index.at[address[:-1]] for address in index.find(self.path)}

    def edits(self, index: Index, values: Values) -> dict[Address, Any]:
        chosen = {name: values[name] for name in self.rules if name in values}
        out = {_label(self.rules[name]) for name in chosen if chosen[name] == OUT}
        offered = [self.rules[name] for name in chosen if chosen[name] == IN]
        edits = {}
        for address, group in self._groups(index).items() if chosen else ():
            labels = {rule.label for rule in group.rules}
            new = [r for r in offered if isinstance(r, VelocityRule) and r.label not in labels]
            edits[address] = with_rules(group, [r for r in group.rules if r.label not in out] + new)
        return edits

    def current(self, index: Index) -> Values:
        labels = {rule.label for group in self._groups(index).values() for rule in group.rules}
        return {name: IN if _label(rule) in labels else OUT for name, rule in self.rules.items()}


def merged(changes: Iterable[Values]) -> Values:
    """The values of several changes together."""
    return {name: value for change in changes for name, value in change.items()}


def _label(rule: VelocityRule | str) -> str:
    return rule if isinstance(rule, str) else rule.label


def _rule_list(path: str, rules: Any, index: Index) -> _RuleList:
    if not rules or not all(isinstance(rule, VelocityRule | str) for rule in rules):
        raise TypeError(
            f"space[{path!r}] must be a list of rules or of their labels; received {rules!r:.200}."
        )
    choice = _RuleList(path, {f"{path}: {_label(rule)}": rule for rule in rules})
    if len(choice.rules) < len(rules):
        raise ValueError(f"space[{path!r}] has two rules with one label. Give each a name=.")
    own = [rule for address in index.find(path) for rule in index.at[address]]
    for rule in rules if own else ():
        same = [digest(other) for other in own if other.label == _label(rule)]
        if isinstance(rule, str) and not same:
            labels = list(dict.fromkeys(other.label for other in own))
            raise ValueError(f"space[{path!r}] names {rule!r}, but the rules there are {labels}.")
        if not isinstance(rule, str) and same and digest(rule) not in same:
            raise ValueError(
                f"space[{path!r}] has a rule labelled {rule.label!r} that differs from the "
                "scheduler's own. Give it another name=."
            )
    return choice


class Choices:
    """A user's space of choices over one scheduler, checked before anything is run.

    `sizes` has the dimension and the budget of each problem.
    """

    def __init__(
        self, start: Scheduler, space: Mapping[str, Any], sizes: Collection[tuple[int, int]]
    ) -> None:
        if not (isinstance(space, Mapping) and space and all(isinstance(k, str) for k in space)):
            raise TypeError(
                "space must be a dict of one choice or more, such as {'size': sk.Integer(10, 80)}; "
                f"received {space!r:.200}."
            )
        self.start, self._sizes = start, sizes
        index = Index(start)
        variables: dict[str, Any] = {}
        choices: list[_Setting | _RuleList] = []
        for path, variable in space.items():
            if path.rpartition(".")[2] == "rules" and isinstance(variable, list | tuple):
                choices.append(listed := _rule_list(path, variable, index))
                variables |= dict.fromkeys(listed.rules, Categorical([IN, OUT]))
            else:
                choices.append(_Setting(path))
                variables[path] = variable
        self.encoding = Encoding(variables)
        #: What the starting scheduler has for each choice, or else the part that brings it in.
        self.before: Values = {}
        #: The choices by how deep they lie, so that a part is chosen before its own settings.
        self._levels: dict[float, list[_Setting | _RuleList]] = collections.defaultdict(list)
        self._place(choices)

    def _extremes(self, choice: _Setting | _RuleList) -> list[Values]:
        """Each category of a choice, or both ends of its range."""
        if isinstance(choice, _RuleList):
            return [{name: IN} for name in choice.rules]
        return [{choice.path: value} for value in self.encoding.extremes(choice.path)]

    def _place(self, choices: list[_Setting | _RuleList]) -> None:
        """Find each choice's level, in the start or in a part that another choice brings in."""
        found: list[tuple[Values, Index]] = [({}, Index(self.start))]
        waiting, doubtful = list(choices), []
        for values, index in found:
            for choice in [choice for choice in waiting if index.find(choice.path)]:
                waiting.remove(choice)
                self.before |= choice.current(index)
                depth = min(map(len, index.find(choice.path)))
                self._levels[depth + 0.5 * isinstance(choice, _RuleList)].append(choice)
                for extreme in self._extremes(choice):
                    try:
                        found.append((values | extreme, Index(self.build(values | extreme))))
                    except (TypeError, ValueError) as error:
                        doubtful.append((extreme, str(error)))
        self._check(doubtful)
        for choice in waiting:
            path, owner = choice.path, choice.path.rpartition(".")[0]
            index = next((index for _, index in found if index.find(owner)), found[0][1])
            raise ValueError(
                f"space names {path!r}, which the scheduler lacks. {index.advice(path)}."
            )

    def _check(self, doubtful: list[tuple[Values, str]]) -> None:
        """Refuse a value that gives no scheduler, whatever the other choices are."""
        rng = np.random.default_rng(0)
        for extreme, cause in doubtful:
            ((name, value),) = extreme.items()
            for row in rng.random((_ATTEMPTS, len(self.encoding.categories))):
                with contextlib.suppress(TypeError, ValueError):
                    if name in self._build(self.encoding.values(row) | extreme)[1]:
                        break
            else:
                if isinstance(value, float) and "integer" in cause:
                    cause += " For whole numbers, use sk.Integer."
                raise ValueError(f"space[{name!r}] cannot be {value!r:.100}: {cause}")

    def build(self, values: Values) -> Scheduler:
        """The scheduler with these values. A setting of a part that is not in it has no effect."""
        return self._build(values)[0]

    def _build(self, values: Values) -> tuple[Scheduler, set[str]]:
        """Also return the names of the choices that were applied."""
        scheduler, applied = self.start, set[str]()
        for _, choices in sorted(self._levels.items()):
            index, edits = Index(scheduler), dict[Address, Any]()
            wanted = [(choice.edits(index, values), choice) for choice in choices]
            # Where two choices name one place, the narrower comes last and so holds.
            for found, choice in sorted(wanted, key=lambda pair: -len(pair[0])):
                edits |= found
                applied |= choice.current(index).keys() if found else set()
            scheduler = replace_at(scheduler, edits) if edits else scheduler
        for dim, max_evals in self._sizes:
            scheduler.resolve(dim, max_evals)
        return scheduler, applied

    def identity(self, scheduler: Scheduler) -> str:
        """Text that two schedulers share if they are the same on these problems."""
        resolved = [scheduler.resolve(dim, max_evals) for dim, max_evals in self._sizes]
        # The outline still tells them apart if a user's part is too tangled to be digested.
        return f"{digest(resolved)} {resolved[0]}"

    def changes(self, values: Values) -> dict[str, Values]:
        """Those of the values without which the scheduler would be another, by change.

        Settings inside a changed choice, as "size.end" is in "size", are part of that change.
        """
        whole, kept = self.identity(self.build(values)), dict(values)
        for name in values:
            rest = {key: value for key, value in kept.items() if key != name}
            if (other := self.try_to_build(rest)) is not None and self.identity(other) == whole:
                kept = rest
        changes: dict[str, Values] = {}
        for name, value in kept.items():
            outermost = min((key for key in kept if f"{name}.".startswith(f"{key}.")), key=len)
            changes.setdefault(outermost, {})[name] = value
        return changes

    def after(self, name: str, change: Values, scheduler: Scheduler) -> Any:
        """What a change has put in a scheduler, with the settings inside it."""
        index = Index(scheduler)
        found = index.find(name) if len(change) > 1 else []
        return index.at[found[0]] if found else change[name]

    def try_to_build(self, values: Values) -> Scheduler | None:
        """Like :meth:`build`, but None if the values do not go together, as with no rule in."""
        try:
            return self.build(values)
        except (TypeError, ValueError):
            return None
