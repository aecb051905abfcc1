"""The standard ablation of any scheduler."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import attrs

from swarmkit._identity.describe import digest
from swarmkit._support.checks import check_instance
from swarmkit._support.records import rewrite
from swarmkit.local_search import Portfolio
from swarmkit.scheduler import Group, Scheduler
from swarmkit.selectors import SuccessCount, Uniform
from swarmkit.study._arms.derive import keep_each_alone, leave_each_out, replace
from swarmkit.study._arms.settings import Setting, settings_of
from swarmkit.survival import Crowding
from swarmkit.topologies import Global
from swarmkit.topologies.base import Topology


def _in_groups(scheduler: Scheduler, least_rules: int, **changes: Any) -> Any:
    def is_changed(part: Any) -> bool:
        return isinstance(part, Group) and len(part.rules) >= least_rules

    return rewrite(scheduler, is_changed, lambda group: attrs.evolve(group, **changes))


def _searches(search: Any) -> Iterator[Any]:
    if isinstance(search, Portfolio):
        for member in search.searches:
            yield from _searches(member)
    elif search is not None:
        yield search


def _without_group(scheduler: Scheduler, index: int, place: int) -> Scheduler:
    """The other groups of that stage keep their proportions, and fill the swarm."""
    stages = list(scheduler.stages)
    kept = [group for i, group in enumerate(stages[index].groups) if i != place]
    if all(group.share for group in kept):
        total = sum(group.share or 0.0 for group in kept)
        kept = [attrs.evolve(g, share=(g.share or 0.0) / total) for g in kept[:-1]] + [
            attrs.evolve(kept[-1], share=None)
        ]
    stages[index] = attrs.evolve(stages[index], groups=kept)
    return attrs.evolve(scheduler, stages=stages)


def _changes(setting: Setting) -> dict[str, Any]:
    """The other values to try for a setting, by the names of their arms."""
    path, value = setting.path, setting.value
    if value is True:
        return {f"no {path}": False}
    if value is False and setting.is_users:
        return {f"with {path}": True}
    if setting.kind is int and setting.is_users:
        return {f"{path}={other}": other for other in (value // 2 or 1, 2 * value)}
    is_own_topology = setting.is_of_a_rule and path.endswith(".topology")
    return {f"no {path}": None} if is_own_topology and isinstance(value, Topology) else {}


def _arms(scheduler: Scheduler) -> Iterator[tuple[str, Scheduler]]:
    stages, last = scheduler.stages, scheduler.stages[-1]
    yield "success count", _in_groups(scheduler, 2, selector=SuccessCount())
    yield "uniform", _in_groups(scheduler, 2, selector=Uniform())
    for kind in dict.fromkeys(type(s) for stage in stages for s in _searches(stage.local_search)):
        yield f"no {kind.__name__}", replace(scheduler, kind, None)
    yield "one stage", attrs.evolve(scheduler, stages=last)
    divided = [index for index, stage in enumerate(stages) if len(stage.groups) > 1]
    for index in divided:
        where = f" in stage {index + 1}" if len(divided) > 1 else ""
        for place in range(len(stages[index].groups)):
            yield f"no group {place + 1}{where}", _without_group(scheduler, index, place)
    if (search := last.local_search) is not None:
        filled = [attrs.evolve(s, local_search=s.local_search or search) for s in stages]
        yield f"{type(search).__name__} throughout", attrs.evolve(scheduler, stages=filled)
    yield "global topology", _in_groups(scheduler, 1, topology=Global())
    if scheduler.restart is not None:
        yield "no restarts", attrs.evolve(scheduler, restart=None, growth=1)
    if scheduler.survival is not None:
        crowding = Crowding(returns_to_best=scheduler.survival.returns_to_best)
        yield "crowding survival", attrs.evolve(scheduler, survival=crowding)
    yield "no opening", attrs.evolve(scheduler, opening=None)
    with suppress(ValueError):  # It has no group of several rules.
        yield from leave_each_out(scheduler).items()
    for setting in settings_of(scheduler):
        for name, value in _changes(setting).items():
            if (arm := setting.set_to(scheduler, value)) is not None:
                yield name, arm


def ablations(scheduler: Scheduler, name: str = "full") -> dict[str, Scheduler]:
    """Return the scheduler itself, under `name`, and then an arm for each standard change.

    The changes are:

    - the success-count and the uniform selector, and the global topology for every group;
    - each kind of local search left out, and the last stage's in every stage that has none;
    - the last stage alone, each of several groups left out, no restarts, and no opening;
    - with several objectives, NSGA-II's survival in place of the scheduler's own;
    - each rule left out, and each rule alone;
    - each rule without its own topology, and each switch that is on turned off;
    - in your own parts, each switch that is off turned on, and each integer halved and doubled.

    One that changes nothing, or gives an arm that is there already, is dropped.

    Examples
    --------
    >>> list(ablations(sk.presets.mspso(), "MSPSO"))[:5]
    ['MSPSO', 'success count', 'uniform', 'no Simplex', 'one stage']
    """
    check_instance("scheduler", scheduler, Scheduler)
    arms, seen = {name: scheduler}, {digest(scheduler)}
    for label, arm in _arms(scheduler):
        if (key := digest(arm)) not in seen:
            seen.add(key)
            while label in arms:
                label += "'"
            arms[label] = arm
    with suppress(ValueError):  # It has one rule.
        # The findings need all of these. One that equals another arm shares its runs.
        arms |= {k: arm for k, arm in keep_each_alone(scheduler).items() if k != name}
    return arms
