"""Arms made by changing a scheduler."""

import statistics
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import attrs

from swarmkit._identity.describe import describe
from swarmkit._support.records import rewrite, settings_in
from swarmkit.rules.base import VelocityRule
from swarmkit.scheduler import Group, Scheduler
from swarmkit.selectors import Fixed, Uniform


def _rewrite(
    scheduler: Scheduler, matches: Callable[[Any], bool], change: Callable[[Any], Any]
) -> Any:
    if not isinstance(scheduler, Scheduler):
        raise TypeError(
            f"scheduler must be a Scheduler, such as presets.pso(); received {scheduler!r}."
        )
    return rewrite(scheduler, matches, change)


def _matcher(target: object) -> Callable[[Any], bool]:
    if isinstance(target, type):
        return lambda part: isinstance(part, target)
    if isinstance(target, str):
        return lambda part: isinstance(part, VelocityRule) and part.label == target
    description = describe(target)
    return lambda part: type(part) is type(target) and describe(part) == description


def _require_change(scheduler: Scheduler, arms: Iterable[Scheduler], target: object) -> None:
    base = describe(scheduler)
    if all(describe(arm) == base for arm in arms):
        name = target.__name__ if isinstance(target, type) else repr(target)
        raise ValueError(
            f"The derived arm equals its base: the scheduler has no {name}, or has that setting "
            f"already. Its rules are {_labels(scheduler, 1)}."
        )


def _labels(scheduler: Scheduler, least: int) -> list[str]:
    """The labels of the rules in groups that have at least so many different ones."""
    labels: dict[str, None] = {}

    def note(group: Group) -> Group:
        own = dict.fromkeys(rule.label for rule in group.rules)
        labels.update(own if len(own) >= least else {})
        return group

    _rewrite(scheduler, _matcher(Group), note)
    return list(labels)


def with_rules(group: Group, rules: Sequence[VelocityRule]) -> Group:
    """A group with some of its rules, in their order, and then any new ones.

    The weights of a Fixed selector stay with their rules, and a new rule gets their mean.
    """
    selector = group.selector
    if isinstance(selector, Fixed):
        given = list(zip(group.rules, selector.weights, strict=True))
        mean = statistics.fmean([w for w in selector.weights if isinstance(w, int | float)] or [1])
        weights = [weight for old, weight in given if any(old is rule for rule in rules)]
        selector = attrs.evolve(selector, weights=weights + [mean] * (len(rules) - len(weights)))
    return attrs.evolve(group, rules=rules, selector=selector)


def replace(scheduler: Scheduler, old: object, new: object) -> Scheduler:
    """Return a scheduler with `new` wherever `old` occurs. It is an error if nothing changes.

    Parameters
    ----------
    scheduler
        The base, which is left as it is.
    old
        A class, to match its instances; a part, to match equal ones; or a rule's label.
    new
        The replacement. ``None`` removes an optional part, such as a local search.

    Examples
    --------
    >>> arm = replace(sk.presets.mspso(), sk.local_search.Simplex, None)
    >>> [stage.local_search for stage in arm.stages]
    [None, None]
    """
    arm: Scheduler = _rewrite(scheduler, _matcher(old), lambda _: new)
    _require_change(scheduler, [arm], old)
    return arm


def leave_each_out(scheduler: Scheduler) -> dict[str, Scheduler]:
    """Return an arm named "no <label>" for each rule, without that rule.

    Only groups of several rules lose one, so a group that has the rule alone keeps it. The
    weights of a :class:`~swarmkit.selectors.Fixed` selector stay with their rules.

    Examples
    --------
    >>> sorted(leave_each_out(sk.presets.mspso()))
    ['no FDR-PSO', 'no HPSO-TVAC', 'no LIPS', 'no MCLPSO', 'no PSO']
    """

    def without(label: str) -> Any:
        def change(group: Group) -> Group:
            kept = [rule for rule in group.rules if rule.label != label]
            return with_rules(group, kept) if 0 < len(kept) < len(group.rules) else group

        return _rewrite(scheduler, _matcher(Group), change)

    labels = _labels(scheduler, 2)
    if not labels:
        raise ValueError(
            "leave_each_out needs a group of several rules with different labels; each group has "
            f"only one of {_labels(scheduler, 1)}. A rule's name= sets its label."
        )
    return {f"no {label}": without(label) for label in labels}


def keep_each_alone(scheduler: Scheduler) -> dict[str, Scheduler]:
    """Return an arm named "only <label>" for each rule, in which every group has just that rule.

    Stages, groups and local searches stay. With these arms, a study's findings say whether the
    mixture beats its best single rule.

    Examples
    --------
    >>> rules = [sk.rules.Inertia(), sk.rules.Quantum()]
    >>> list(keep_each_alone(sk.Scheduler(stages=sk.Stage(groups=sk.Group(rules=rules)))))
    ['only Inertia', 'only Quantum']
    """
    if len(labels := _labels(scheduler, 1)) < 2:
        raise ValueError(
            f"keep_each_alone needs rules with different labels; the scheduler has only {labels}. "
            "A rule's name= sets its label."
        )
    rules = [rule for stage in scheduler.stages for group in stage.groups for rule in group.rules]

    def only(label: str) -> Any:
        def change(group: Group) -> Group:
            kept = next(rule for rule in (*group.rules, *rules) if rule.label == label)
            return attrs.evolve(group, rules=kept, selector=Uniform())

        return _rewrite(scheduler, _matcher(Group), change)

    return {f"only {label}": only(label) for label in labels}


def sweep(
    scheduler: Scheduler, part: object, setting: str, values: Iterable[object]
) -> dict[str, Scheduler]:
    """Return an arm named "<setting>=<value>" for each value of one setting.

    Parameters
    ----------
    scheduler
        The base. One of the values may be the one that it has.
    part
        Whose setting it is, given as in :func:`replace`. ``Scheduler`` stands for the whole.
    setting
        The field's name.
    values
        What to set it to.

    Examples
    --------
    >>> list(sweep(sk.presets.mspso(), sk.selectors.RateOfChange, "period", [5, 20]))
    ['period=5', 'period=20']
    """

    def with_value(value: object) -> Any:
        def change(found: Any) -> Any:
            settings = list(settings_in(found))
            if setting not in settings:
                raise ValueError(
                    f"{type(found).__name__} has no setting {setting!r}; it has {settings}."
                )
            return attrs.evolve(found, **{setting: value})

        return _rewrite(scheduler, _matcher(part), change)

    listed = list(values)
    names = [f"{setting}={getattr(value, '__name__', value)}" for value in listed]
    if not names or len(set(names)) < len(names):
        raise ValueError(f"values must be one or more, with different names; received {names}.")
    arms = dict(zip(names, map(with_value, listed), strict=True))
    _require_change(scheduler, arms.values(), part)
    return arms
