"""The choices that are searched when the user names none."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from swarmkit import boundaries, selectors, topologies
from swarmkit._identity.describe import digest
from swarmkit._support.checks import check_instance
from swarmkit.local_search import CMAES, Descent, Simplex
from swarmkit.problems import ParetoProblem, Problem
from swarmkit.scheduler import Scheduler, least_size, size_at
from swarmkit.schedules import Linear, Power
from swarmkit.study._arms.settings import Setting, settings_of
from swarmkit.study._study import checked_problems, sizes_of
from swarmkit.study._tuning.choices import Choices
from swarmkit.topologies.base import Topology
from swarmkit.variables import Categorical, Integer, Log

_SELECTORS = (
    selectors.Uniform(),
    selectors.SuccessCount(),
    selectors.RateOfChange(),
    selectors.ProbabilityMatching(),
)
_TOPOLOGIES = (topologies.Global(), topologies.Ring(), topologies.VonNeumann(), topologies.Random())
_SEARCHES = (Simplex(), Descent(restarts=False), CMAES())
_BOUNDARIES = (
    boundaries.FreeFlight(),
    boundaries.Midpoint(),
    boundaries.Reflect(),
    boundaries.Clamp(),
)


def _one_of(*options: Any) -> Categorical:
    return Categorical({digest(option): option for option in options}.values())


def _of_the_swarm(scheduler: Scheduler, resolved: list[Scheduler]) -> Iterator[tuple[str, Any]]:
    least = max(least_size(scheduler)[0], 4)
    sizes = [max(size_at(each, 0.0), least) for each in resolved]
    low, high = min(sizes), max(sizes)
    if not isinstance(scheduler.size, Linear | Power):
        # A line can stand for any one size, but not for a curve or for several sizes.
        is_one = low == high and not any(callable(each.size) for each in resolved)
        yield "size", _one_of(Linear(high, low), *([] if is_one else [scheduler.size]))
    yield "size.start", Integer(max(low // 2, least), 4 * high, log=True)
    yield "size.end", Integer(max(low // 4, least), 2 * high, log=True)
    yield "boundary", _one_of(*_BOUNDARIES, *(each.boundary for each in resolved))
    if (limit := scheduler.speed_limit) is not None:
        yield "speed_limit", Log(limit / 10, 2 * limit)


def _of_stages(scheduler: Scheduler, offered: Iterable[Any]) -> Iterator[tuple[str, Any]]:
    stages = scheduler.stages
    marks = [stage.until for stage in stages if isinstance(stage.until, int | float)]
    # Each switch stays on its own side of the midpoints between switches.
    limits = [0.05, *((a + b) / 2 for a, b in itertools.pairwise(marks)), 0.99]
    searches = _one_of(None, *offered, *(stage.local_search for stage in stages))
    for number, stage in enumerate(stages, 1):
        if isinstance(stage.until, int | float):
            place = marks.index(stage.until)
            yield f"Stage {number}.until", (round(limits[place] + 0.005, 3), limits[place + 1])
        if len(searches.choices) > 1:
            yield f"Stage {number}.local_search", searches
        spare = 1 - sum(group.share or 0 for group in stage.groups)
        for place, group in enumerate(stage.groups, 1):
            name = f"Stage {number}.Group {place}"
            if group.share and spare > 1e-9:
                yield f"{name}.share", (group.share / 4, group.share + 0.8 * spare)
            if any(rule.topology is None for rule in group.rules):
                yield f"{name}.topology", _one_of(*_TOPOLOGIES, group.topology)


def _range(scheduler: Scheduler, setting: Setting, values: list[float]) -> tuple[Any, Any]:
    """From half the least value to 1.5 times the largest, as far as the part allows."""
    low, high = min(values), max(values)
    # A value below 1 is usually a weight or a chance, so its range ends at 1.
    ends = [low / 2, float(f"{1.5 * high if high >= 1 else min(1.5 * high, 1.0):.12g}")]
    if setting.kind is int:
        ends = [max(low // 2, min(low, 1)), max(2 * high, 1)]
    first, last = (setting.set_to(scheduler, end) is not None for end in ends)
    return ends[0] if first else low, ends[1] if last else high


def _of_rules(scheduler: Scheduler) -> Iterator[tuple[str, Any]]:
    groups = [group for stage in scheduler.stages for group in stage.groups]
    if ensembles := [group for group in groups if len(group.rules) > 1]:
        labels = list(dict.fromkeys(rule.label for group in ensembles for rule in group.rules))
        if len(labels) > 1:
            yield "rules", labels
        yield "selector", _one_of(*_SELECTORS, *(group.selector for group in ensembles))


def _of_settings(scheduler: Scheduler) -> Iterator[tuple[str, Any]]:
    """Those of every rule, and of the user's other parts."""
    for setting in settings_of(scheduler):
        path, value, kind = setting[:3]
        if not (setting.is_of_a_rule or setting.is_users):
            continue
        if isinstance(value, Linear | Power) and min(value.start, value.end) >= 0:
            ends = _range(scheduler, setting, [value.start, value.end])
            yield from {f"{path}.start": ends, f"{path}.end": ends}.items()
        elif isinstance(value, Topology):
            yield path, _one_of(*_TOPOLOGIES, value)
        elif kind is bool:
            yield path, Categorical([False, True])
        elif kind is int and value >= 0:
            yield path, Integer(*_range(scheduler, setting, [value]))
        elif issubclass(kind, float) and value > 0:
            yield path, _range(scheduler, setting, [value])


def default_space(
    scheduler: Scheduler, problems: Iterable[Problem], max_evals: int | Callable[[Problem], int]
) -> dict[str, Any]:
    """Return the choices that :func:`tune` searches by default, as a start for your own.

    They lie around the scheduler's own settings, and bring in no rule:

    - The size is a straight line. It begins at 0.5 to 4 times the present size, and ends at 0.25
      to 2 times.
    - Each rule of an ensemble may be in or out.
    - A selector or a topology is the scheduler's own, or one of four built-in ones.
    - A positive real setting of a rule, or of your own part, runs from half its value to 1.5 times
      it. The range of a value below 1 ends at 1. An integer runs from half its value to twice it,
      and a switch is on or off.
    - A stage has no local search, its own, ``Simplex``, ``Descent`` or ``CMAES``.
    - The stages' ends, the groups' shares, the boundary and the speed limit vary too.

    Examples
    --------
    >>> space = default_space(sk.presets.pso(), [sk.problems.cec2010(1)], max_evals=10_000)
    >>> space["PSO.social"]
    (1.0, 3.0)
    """
    check_instance("scheduler", scheduler, Scheduler)
    listed = checked_problems(problems)
    sizes = sizes_of(listed, max_evals)
    resolved = [scheduler.resolve(dim, max_evals) for dim, max_evals in sizes]
    searches = () if isinstance(listed[0], ParetoProblem) else _SEARCHES
    offered = [*_of_the_swarm(scheduler, resolved), *_of_stages(scheduler, searches)]
    offered += [*_of_rules(scheduler), *_of_settings(scheduler)]
    space: dict[str, Any] = {}
    for path, variable in offered:
        with contextlib.suppress(ValueError):  # This scheduler cannot take the choice.
            if path not in space:
                above = {key: item for key, item in space.items() if path.startswith(f"{key}.")}
                Choices(scheduler, above | {path: variable}, sizes)
                space[path] = variable
    return space
