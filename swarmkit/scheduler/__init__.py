"""The scheduler: stages, their groups, and when to switch."""

import math
from collections.abc import Callable
from typing import Any, Literal

import attrs
from attrs.validators import optional

from swarmkit._support import checks
from swarmkit._support.checks import as_tuple, each, instance, number, validator
from swarmkit._support.records import nested_fields, rewrite
from swarmkit.boundaries import Boundary, FreeFlight
from swarmkit.component import Component
from swarmkit.conditions import Condition
from swarmkit.local_search.base import LocalSearch
from swarmkit.rules.base import VelocityRule
from swarmkit.rules.composite import with_held
from swarmkit.scheduler._outline import outline
from swarmkit.scheduler._source import source
from swarmkit.schedules import SCHEDULED, ByProblem, Linear, Power, Steps, check_coefficient
from swarmkit.selectors import Uniform
from swarmkit.selectors.base import Selector
from swarmkit.starts import STARTS, Start
from swarmkit.survival.base import Survival
from swarmkit.topologies import Global
from swarmkit.topologies.base import Topology

Size = int | Callable[[float], float]
_SPEED_LIMIT: checks.Validator = optional(number(1e-12, 1e3))


def _check_rule(name: str, rule: Any) -> None:
    checks.check_instance(f"Each of {name}", rule, VelocityRule)
    if not hasattr(rule, "topology"):
        raise TypeError(
            f"{type(rule).__name__} skips VelocityRule's own settings. Declare its settings as "
            "fields under @attrs.frozen(kw_only=True), and write no __init__."
        )


def _check_condition(name: str, condition: Any) -> None:
    expected = "a function of the swarm, such as sk.Stagnation(20)"
    if isinstance(condition, Linear | Power | Steps):
        raise TypeError(f"{name} must be {expected}; received the schedule {condition!r}.")
    checks.check_function(name, condition, 1, expected)


def _check_until(name: str, until: Any) -> None:
    if callable(until):
        _check_condition(name, until)
    elif not isinstance(until, ByProblem):
        checks.check_number(f"{name}, as a share of the budget,", until, 0, 1)


def _check_size(name: str, size: Any) -> None:
    if callable(size):
        expected = "an integer, a function of the progress, or an sk.ByProblem"
        checks.check_function(name, size, 1, expected)
        check_coefficient(name, size, 1)
    elif not isinstance(size, ByProblem):
        checks.check_integer(name, size, 1)


def _check_opening(name: str, opening: Any) -> None:
    if not isinstance(opening, ByProblem):
        checks.check_integer(name, opening, 1)


def _check_repeats(name: str, repeats: Any) -> None:
    if not isinstance(repeats, ByProblem):
        checks.check_instance(name, repeats, bool)


def _check_boundary(name: str, boundary: Any) -> None:
    if not isinstance(boundary, ByProblem):
        checks.check_instance(name, boundary, Boundary)


def _check_start(name: str, start: Any) -> None:
    if isinstance(start, type) and issubclass(start, Start):
        checks.check_instance(name, start, Start)
    if not isinstance(start, Start) and not (isinstance(start, str) and start in STARTS):
        raise ValueError(
            f"{name} must be a Start or one of {', '.join(STARTS)}; received {start!r}."
        )


def _check_updating(name: str, updating: Any) -> None:
    if not (isinstance(updating, str) and updating in ("deferred", "immediate")):
        raise ValueError(f"{name} must be 'deferred' or 'immediate'; received {updating!r}.")


@attrs.frozen(kw_only=True)
class Group:
    """A part of the swarm, and how its particles move.

    Parameters
    ----------
    rules
        One rule or several. Each particle draws one in every generation.
    selector
        Sets the probabilities of that draw.
    topology
        Who informs the particles, for rules that bring no topology of their own.
    share
        The group's share of the swarm, above 0 and up to 1. Groups without one divide the rest
        equally. Groups take consecutive particles, in their order, and one particle at least.
    """

    rules: tuple[VelocityRule, ...] = attrs.field(
        converter=as_tuple, validator=each(validator(_check_rule))
    )
    selector: Selector = attrs.field(default=Uniform(), validator=instance(Selector))
    topology: Topology = attrs.field(default=Global(), validator=instance(Topology))
    share: float | None = attrs.field(default=None, validator=optional(number(1e-9, 1)))

    def __attrs_post_init__(self) -> None:
        self.selector.check_rules(len(self.rules))


@attrs.frozen(kw_only=True)
class Stage:
    """A period of the run, with its own division of the swarm.

    A rule or local search equal to one in the stage before keeps that one's state. So does a
    selector, if its rules are equal too.

    Parameters
    ----------
    groups
        One group or several.
    until
        When the stage ends: a share of the whole budget, :class:`Stagnation`, :class:`Collapse`,
        or any function of the :class:`Swarm` that returns a bool. It is checked before each
        generation. The last stage has none.
    local_search
        Runs after each of the stage's generations.
    """

    groups: tuple[Group, ...] = attrs.field(converter=as_tuple, validator=each(instance(Group)))
    until: float | Condition | ByProblem[float | Condition] | None = attrs.field(
        default=None, validator=optional(validator(_check_until))
    )
    local_search: LocalSearch | None = attrs.field(
        default=None, validator=optional(instance(LocalSearch))
    )

    def __attrs_post_init__(self) -> None:
        shares = [group.share for group in self.groups]
        total = sum(share or 0.0 for share in shares)
        if not (total < 1.0 - 1e-9 if None in shares else math.isclose(total, 1.0)):
            raise ValueError(
                "The shares of Stage.groups must sum to 1, or leave room for the groups that have "
                f"none; received {shares}."
            )


@attrs.frozen(kw_only=True)
class Scheduler:
    """A whole optimiser: a swarm, and the stages that it passes through.

    Print one to see its outline, and change one by copying, with :func:`attrs.evolve`.

    Parameters
    ----------
    stages
        One stage or several, each run once, in order.
    size
        The number of particles, or a schedule of it. Usually 20 to 100; more explores more, but
        leaves fewer generations. A shrinking swarm drops its worst particles, and a growing one
        gains new ones from `start`.
    boundary
        What happens at the box's edge: one of :mod:`swarmkit.boundaries`, or your own
        :class:`Boundary`.
    speed_limit
        The largest step in each variable, as a share of the box's width, or None for no limit.
        Usually 0.1 to 0.5; more explores more, and sends more particles out of the box.
    start
        Where particles begin: ``"uniform"``, ``"sobol"`` (scrambled), ``"latin_hypercube"``, or
        ``"opposition"`` (the better half of uniform points and their mirror images, at twice the
        cost). Velocities then begin uniform within the speed limit, or half the width.
        ``"at_rest"`` and ``"aimed"`` have uniform points, with velocities that are 0, or that lead
        to another uniform point. For anything else, give your own :class:`Start`.
    restart
        A condition, such as :class:`Collapse`, on which the swarm and its components start afresh.
        The stage, the progress and the run's best point are kept.
    growth
        The factor by which `size` is multiplied at each restart. Usually 1, or 2 as in IPOP; more
        makes later attempts broader and slower.
    updating
        ``"deferred"`` moves all particles and then evaluates them in one batch. With
        ``"immediate"``, each is moved and evaluated before the next, which so sees the new bests.
        Batches then have one point, so workers and a vectorised objective gain nothing.
    opening
        Begin with only this many particles, or with all of `x0` if that is more. The first stage's
        local search then has a turn, and after it the swarm is filled up to `size`. So an easy
        problem can be solved before a large swarm is paid for. Usually one more than the variables;
        more gives that search a better start, later.
    repeats
        Whether a point may be evaluated again while the space has new ones. If not, known points
        are answered from memory, as with ``cache=True``, but a run that has tried every point
        still spends its budget. A noisy run always repeats.
    survival
        For :func:`pareto` alone: which points become the particles' bests, and who leads. One of
        :mod:`swarmkit.survival`, or your own :class:`Survival`.

    Examples
    --------
    >>> explore = sk.Stage(groups=sk.Group(rules=sk.rules.ComprehensiveLearning()), until=0.7)
    >>> exploit = sk.Stage(groups=sk.Group(rules=sk.rules.Inertia()))
    >>> print(sk.Scheduler(stages=[explore, exploit], size=30))
    Scheduler: size 30, boundary FreeFlight(), speed limit 0.5, start uniform
      Stage 1, until 70% of the budget
        Group 1: topology Global()
          ComprehensiveLearning()
      Stage 2, to the end
        Group 1: topology Global()
          Inertia()
    """

    stages: tuple[Stage, ...] = attrs.field(converter=as_tuple, validator=each(instance(Stage)))
    size: Size | ByProblem[Size] = attrs.field(default=40, validator=validator(_check_size))
    boundary: Boundary | ByProblem[Boundary] = attrs.field(
        default=FreeFlight(), validator=validator(_check_boundary)
    )
    speed_limit: float | None = attrs.field(default=0.5, validator=_SPEED_LIMIT)
    start: str | Start = attrs.field(default="uniform", validator=validator(_check_start))
    restart: Condition | None = attrs.field(
        default=None, validator=optional(validator(_check_condition))
    )
    growth: float = attrs.field(default=1.0, validator=number(1, 100))
    updating: Literal["deferred", "immediate"] = attrs.field(
        default="deferred", validator=validator(_check_updating)
    )
    opening: int | ByProblem[int] | None = attrs.field(
        default=None, validator=optional(validator(_check_opening))
    )
    repeats: bool | ByProblem[bool] = attrs.field(default=True, validator=validator(_check_repeats))
    survival: Survival | None = attrs.field(default=None, validator=optional(instance(Survival)))

    def __attrs_post_init__(self) -> None:
        if self.stages[-1].until is not None:
            raise ValueError(
                "The last of Scheduler.stages runs to the end, so it takes no `until`; received "
                f"{self.stages[-1].until!r}. To end a run early, use minimize's stopping arguments."
            )
        mark = -1.0
        for index, stage in enumerate(self.stages[:-1], 1):
            if stage.until is None:
                raise ValueError(f"Stage {index} needs an `until`, or the next would never begin.")
            if isinstance(stage.until, int | float):
                if stage.until <= mark:
                    raise ValueError(
                        f"Stage {index} would never run: `until` is a share of the whole budget, "
                        f"so it must be above {mark:g}; received {stage.until:g}."
                    )
                mark = stage.until
        if not isinstance(self.size, ByProblem):
            check_room(self, min(size_at(self, progress) for progress in (0.0, 0.5, 1.0)))

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for field in attrs.fields(type(self)):  # An earlier release pickled fewer.
            object.__setattr__(self, field.name, state.get(field.name, field.default))

    def __str__(self) -> str:
        return outline(self)

    def to_source(self) -> str:
        """Return Python source that builds an equal scheduler, under the name ``scheduler``.

        Your own classes and functions are imported by name. So a lambda among the settings is an
        error: define it with ``def``.

        Examples
        --------
        >>> group = sk.Group(rules=sk.rules.Inertia(inertia=0.6))
        >>> print(sk.Scheduler(stages=sk.Stage(groups=group), size=25).to_source())
        import swarmkit as sk
        <BLANKLINE>
        inertia = sk.rules.Inertia(inertia=0.6)
        group = sk.Group(rules=[inertia])
        scheduler = sk.Scheduler(stages=[sk.Stage(groups=[group])], size=25)
        <BLANKLINE>
        """
        return source(self, named=(Group, VelocityRule))

    def resolve(self, dim: int, max_evals: int) -> "Scheduler":
        """Return the scheduler that a run would use, with every :class:`ByProblem` worked out."""

        def work_out(setting: Any) -> Any:
            return setting.function(dim, max_evals) if isinstance(setting, ByProblem) else setting

        coefficients = {
            id(item)
            for _, field, item in nested_fields(self)
            if isinstance(item, ByProblem) and field.metadata == SCHEDULED
        }
        parts = self.stages, self.survival
        if coefficients:
            parts = rewrite(parts, lambda part: id(part) in coefficients, work_out)
        stages, survival = parts
        return attrs.evolve(
            self,
            stages=[attrs.evolve(s, until=work_out(s.until)) if s.until else s for s in stages],
            size=work_out(self.size),
            boundary=work_out(self.boundary),
            opening=work_out(self.opening),
            repeats=work_out(self.repeats),
            survival=survival,
        )


def size_at(scheduler: Scheduler, progress: float) -> int:
    """The number of particles of a resolved scheduler."""
    size: Any = scheduler.size
    size = size(progress) if callable(size) else size
    if not 1 <= size < math.inf:
        checks.check_number(f"Scheduler.size at progress {progress:g}", size, 1)
    return int(size + 0.5)


def components_of(stage: Stage) -> list[Component]:
    """A stage's rules, selectors, topologies and local search."""
    found: list[Component | None] = [stage.local_search]
    for group in stage.groups:
        rules = [each for rule in group.rules for each in with_held(rule)]
        found += [group.selector, group.topology, *rules, *(rule.topology for rule in rules)]
    return [component for component in found if component is not None]


def least_size(scheduler: Scheduler) -> tuple[int, str]:
    """The fewest particles that a scheduler can work with, and what needs so many."""
    survival = scheduler.survival
    needs = [(survival.min_size, type(survival).__name__)] if survival else []
    for index, stage in enumerate(scheduler.stages, 1):
        needs += [(part.min_size, type(part).__name__) for part in components_of(stage)]
        needs.append((len(stage.groups), f"the groups of stage {index}"))
    return max(needs, key=lambda need: need[0])


def check_room(scheduler: Scheduler, size: int) -> None:
    """Refuse a swarm that is too small for the scheduler's groups or components."""
    least, name = least_size(scheduler)
    if size < least:
        raise ValueError(f"Scheduler.size must be at least {least} for {name}; received {size}.")
