"""The small runs in which a component is tried, and what to do if it breaks in one."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from swarmkit._api.arguments import Options
from swarmkit._api.pareto_run import ParetoRun
from swarmkit._api.run import OptimiserRun
from swarmkit._evaluation.objective import Objective
from swarmkit.boundaries import Boundary, FreeFlight, Midpoint
from swarmkit.component import Component
from swarmkit.local_search.base import LocalSearch
from swarmkit.rules.base import Move, VelocityRule
from swarmkit.scheduler import Group, Scheduler, Stage
from swarmkit.schedules import Steps
from swarmkit.selectors.base import Selector
from swarmkit.starts import Start
from swarmkit.survival.base import Survival
from swarmkit.topologies import Global, Random
from swarmkit.topologies.base import Topology
from swarmkit.typing import Floats

#: The generations of a scenario, if no local search takes from the budget.
_GENERATIONS = 30
#: The most rules that a selector is offered.
_RULE_LIMIT = 100


@attrs.frozen(kw_only=True)
class _Companion(VelocityRule):
    """Moves the particles where the component is not itself the rule. Every informant counts."""

    def velocity(self, move: Move) -> Floats:
        centre = move.swarm.best_position[move.informants].mean(axis=1)
        pulls = np.array([move.best_position, move.leader_position, centre]) - move.position
        return np.asarray(0.6 * move.velocity + (move.rng.random(pulls.shape) * pulls).sum(axis=0))


@attrs.frozen(kw_only=True)
class _Idler(_Companion):
    """Lets about half of its particles stay."""

    def velocity(self, move: Move) -> Floats:
        move.stay(move.rng.random(len(move.particles)) < 0.5)
        return super().velocity(move)


@attrs.frozen(kw_only=True)
class _Breeder(_Companion):
    """Now and then moves one particle, and puts a new one in the place of another."""

    def learn(self, move: Move) -> None:
        swarm = move.swarm
        if swarm.generation % 3 == 2:
            first, second = move.evaluate_many(swarm.lower + move.rng.random((2, 1)) * swarm.width)
            move.place(int(swarm.ranking[-1]), first)
            move.add(second)
            move.remove(int(move.rng.integers(swarm.size)))


#: What can be checked.
Checked = Component | Boundary | Start


def _hills(points: Floats) -> Floats:
    return np.asarray((points**2 - 3.0 * np.cos(2.0 * points + 1.0)).sum(axis=1))


def _mostly_nan(points: Floats) -> Floats:
    return np.where(np.sin(50.0 * points.sum(axis=1)) > -0.5, np.nan, _hills(points))


def _zero(points: Floats) -> Floats:
    return np.zeros(len(points))


def _rule_counts(selector: Selector) -> list[int]:
    """One or two numbers of rules that the selector accepts."""
    counts = []
    for count in (3, 2, *range(4, _RULE_LIMIT + 1)):
        with suppress(ValueError):
            selector.check_rules(count)
            counts.append(count)
    if not counts:
        raise ValueError(f"check_rules refuses every number of rules from 2 to {_RULE_LIMIT}")
    return counts[:2]


@attrs.frozen(kw_only=True)
class Scenario:
    """One run. `situation` and `mend` complete the message of a failure."""

    check: str
    situation: str
    mend: str
    #: The swarm's sizes, each for an equal share of the budget.
    sizes: tuple[int, ...]
    dim: int = 5
    max_evals: int | None = None
    function: Callable[[Floats], Floats] = _hills
    boundary: Boundary = attrs.field(factory=Midpoint)
    #: Further settings of the scheduler.
    settings: dict[str, Any] = attrs.field(factory=dict)
    #: If given, the component begins in a second group of this share, beside other rules.
    share: float | None = None
    #: The rule of the first group, then.
    neighbour: VelocityRule = attrs.field(factory=lambda: _Companion(name="first"))
    #: Whether the problem has a constraint and an integer variable.
    restricted: bool = False
    objectives: int = 1

    def values(self, points: Floats) -> Floats:
        """The function's values. Each further objective is the function at another place."""
        if self.objectives == 1:
            return self.function(points)
        return np.column_stack([self.function(points - m) for m in range(self.objectives)])

    def run(self, component: Checked, function: Callable[[Floats], Floats]) -> OptimiserRun:
        """The run, ready to start. It evaluates `function`, which stands for `values`."""
        scales = 1.0 + np.arange(self.dim) / 4
        constraint = {"type": "ineq", "fun": lambda x: x.sum(axis=-1) - 0.5 * self.dim}
        options = Options(
            scheduler=self._scheduler(component),
            max_evals=self.max_evals or _GENERATIONS * max(self.sizes) + 1,
            rng=0,
            integrality=np.arange(self.dim) == 0 if self.restricted else None,
            constraints=constraint if self.restricted else (),
        )
        kind = OptimiserRun if self.objectives == 1 else ParetoRun
        return kind(Objective(function, "rows"), np.outer(scales, [-4.0, 5.0]), options)

    def _scheduler(self, component: Checked) -> Scheduler:
        alone = self.share is None
        rules: list[VelocityRule] = [
            component if isinstance(component, VelocityRule) else _Companion()
        ]
        parts: dict[str, Any] = {"topology": Global() if alone else Random(count=2)}
        if isinstance(component, Selector):
            parts["selector"] = component
            rules *= _rule_counts(component)[0 if alone else -1]
        elif not alone:
            rules.append(_Companion(name="other"))
        if isinstance(component, Topology):
            parts["topology"] = component
        group = Group(rules=rules, **parts)
        search = component if isinstance(component, LocalSearch) else None
        stages = [Stage(groups=group, local_search=search)]
        if not alone:
            groups = Group(rules=self.neighbour), attrs.evolve(group, share=self.share)
            stages.insert(0, Stage(groups=groups, local_search=search, until=0.6))
        marks = np.arange(1, len(self.sizes)) / len(self.sizes)
        return Scheduler(
            stages=tuple(stages),
            size=Steps(self.sizes, at=marks) if len(marks) else self.sizes[0],
            boundary=component if isinstance(component, Boundary) else self.boundary,
            start=component if isinstance(component, Start) else "uniform",
            survival=component if isinstance(component, Survival) else None,
            **self.settings,
        )


def with_objectives(scenario: Scenario, count: int) -> Scenario:
    """The same run, with so many objectives."""
    situation = f"{scenario.situation}, with {count} objectives"
    return attrs.evolve(scenario, situation=situation, objectives=count)


def of_fronts(usual: list[Scenario]) -> list[Scenario]:
    """The plainest of the `usual` scenarios and the busiest, with several objectives."""
    mend = (
        "Values are then stand-ins, on a new scale in each generation, and a particle may be given "
        "another's best or be put back at its own. If the component cannot do with that, declare "
        "`needs_one_objective: ClassVar[bool] = True`."
    )
    chosen = usual[0], next(each for each in usual if each.restricted), usual[-1]
    return [
        attrs.evolve(with_objectives(scenario, count), check="objectives", mend=mend)
        for scenario, count in zip(chosen, (2, 3, 2), strict=True)
    ]


def scenarios(min_size: int) -> list[Scenario]:
    """The scenarios for a component that needs `min_size` particles, the plainest first."""
    size = max(min_size, 12)
    plain = Scenario(
        check="shapes",
        situation=f"with {size} particles and 5 variables",
        mend="Return what the base class's docstring asks for. Arrays have one row per particle "
        "and one column per variable, and an axis of length 1 stays.",
        sizes=(size,),
    )
    mixed = attrs.evolve(
        plain,
        situation="in the second of two groups, beside other rules, and then in a second stage",
        mend="Answer for context.particles only: any subset of the swarm, even one particle, and "
        "others in each call. Give per-particle state swarm.size rows and index it with "
        "context.particles. Assume no fixed number of informants or rules.",
        share=0.6,
    )
    values = attrs.evolve(
        plain,
        check="NaN values",
        situation="with an objective that is mostly NaN",
        mend="A failed evaluation appears as inf, in best_value too; inf - inf is NaN. Compare "
        "or rank values, or mask them with np.isfinite before any arithmetic.",
        function=_mostly_nan,
    )
    tiny = attrs.evolve(
        plain,
        check="tiny swarms",
        mend="Cap the number of particles that you pick at the number there are, or declare the "
        "fewest that you need, as in `min_size: ClassVar[int] = 4`.",
    )
    budget = attrs.evolve(
        plain,
        check="budget",
        mend="The budget can be tiny and can end anywhere, and progress can be close to 1. Guard "
        "what you derive from max_evals or search.remaining; search.evaluate itself ends the run.",
    )
    resized = attrs.evolve(
        plain,
        check="changing size",
        situation="in a swarm that shrinks and then grows",
        mend="Make per-particle arrays in start(), with swarm.size rows: they then follow their "
        "particles. Read swarm.size afresh in each call. If the state holds particles' indices, "
        "override resize().",
        sizes=(size + 6, size + 3, max(min_size, 6), size + 9),
    )
    return [
        plain,
        attrs.evolve(plain, situation="with one variable", dim=1),
        attrs.evolve(plain, situation="with more variables than particles", dim=size + 3),
        mixed,
        attrs.evolve(mixed, situation="with a constraint and an integer variable", restricted=True),
        values,
        attrs.evolve(
            values,
            situation="with particles that fly outside the box unevaluated",
            mend="swarm.value and context.after are NaN for a particle that was not evaluated. Use "
            "context.improved, or mask them with np.isfinite; a generation may have no value.",
            function=_hills,
            boundary=FreeFlight(patience=2),
            dim=40,
        ),
        attrs.evolve(
            values,
            check="equal values",
            situation="with an objective that is 0 everywhere",
            mend="Guard each division by a value, a gain or a count of successes, and allow for no "
            "particle being better than another.",
            function=_zero,
        ),
        *(
            attrs.evolve(tiny, situation=f"in a swarm of {count}", sizes=(count,))
            for count in range(min_size + 2, min_size - 1, -1)
        ),
        attrs.evolve(
            tiny,
            situation="in a group of one particle",
            mend="min_size limits the swarm, not a group. Let a lone particle inform itself.",
            share=1e-6,
        ),
        *(
            attrs.evolve(budget, situation=f"with max_evals={count}", max_evals=count)
            for count in (size + 1, *range(2 * size, 2 * size + 6))
        ),
        resized,
        attrs.evolve(resized, situation="in one of two groups that shrink and grow", share=0.6),
        attrs.evolve(
            plain,
            check="restarts",
            situation="in a swarm that restarts and grows",
            mend="start() is called again in the middle of a run, so do not take swarm.generation "
            "or swarm.nfev for the age of the state.",
            settings={"restart": lambda swarm: swarm.generation % 8 == 7, "growth": 1.5},
        ),
        attrs.evolve(
            mixed,
            check="one by one",
            situation="when particles move and are evaluated one by one",
            mend="A rule and its topology are then called once for each particle, and the bests "
            "change in between. Count generations by swarm.generation, not by calls.",
            settings={"updating": "immediate"},
            max_evals=12 * size,
        ),
        attrs.evolve(
            mixed,
            check="NaN values",
            situation="beside particles that stay where they are",
            mend="A particle that stays keeps its swarm.value, and its swarm.outcome is NaN.",
            neighbour=_Idler(),
            restricted=True,
        ),
        attrs.evolve(
            resized,
            situation="beside a rule that places, adds and removes particles",
            sizes=(size,),
            share=0.6,
            neighbour=_Breeder(),
        ),
    ]
