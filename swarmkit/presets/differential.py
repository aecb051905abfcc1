"""Shrinking swarms that move by differential rules."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmkit._identity.built_ins import stored_as
from swarmkit._support.former_names import keep_names
from swarmkit.boundaries import Midpoint
from swarmkit.conditions import Collapse
from swarmkit.local_search import CMAES, Descent, GaussianProcess, HillClimber, Portfolio, Surrogate
from swarmkit.presets.swarms import SizeArgument
from swarmkit.rules import Differential, EigenDifferential
from swarmkit.scheduler import Group, Scheduler, Size, Stage
from swarmkit.schedules import ByProblem, Linear, Power, Steps
from swarmkit.selectors import ProbabilityMatching


def _linearly_to_4(size: int) -> Size:
    return Linear(size, 4) if size > 4 else size


def _quadratically(size: int, final: int = 10) -> Size:
    return Power(size, final, exponent=2) if size > final else size


def _shrinking(
    size: SizeArgument, shrink: Callable[[int], Size], default: Callable[[int, int], Size]
) -> Size | ByProblem[Size]:
    if isinstance(size, int | np.integer):
        return shrink(size)
    return ByProblem(default) if size is None else size


@stored_as("swarmkit.presets.lshade.size")
def lshade_size(dim: int, max_evals: int) -> Size:
    """From 18 particles per variable down to 4."""
    return _linearly_to_4(18 * dim)


def lshade(size: SizeArgument = None) -> Scheduler:
    """L-SHADE (Tanabe and Fukunaga, 2014): :class:`~swarmkit.rules.Differential` alone.

    The swarm shrinks linearly to 4 from `size`, by default 18 per variable.
    """
    return Scheduler(
        stages=Stage(groups=Group(rules=Differential(name="L-SHADE"))),
        size=_shrinking(size, _linearly_to_4, lshade_size),
        boundary=Midpoint(),
        speed_limit=None,
    )


@stored_as("swarmkit.presets.auto.size")
def auto_size(dim: int, max_evals: int) -> Size:
    """A swarm that grows with the dimension as jSO's does, and with the budget."""
    size = 51 * math.log(dim) * math.sqrt(dim) * (max_evals / (10_000 * dim)) ** 0.7
    enough_for_axes = min(3.2 * dim, 320)
    affordable = min(max_evals / 25, 1e7 / dim)  # In generations, and in memory.
    first = round(max(min(max(size, enough_for_axes), affordable), 12))
    final = max_evals // max(150, 5 * dim * dim)  # A smaller swarm converges sooner.
    return _quadratically(first, final=min(max(final, 4), 10))


def _is_small(dim: int, max_evals: int) -> bool:
    """Whether the budget is too small for a swarm to converge by itself."""
    return max_evals <= 150 * dim


@stored_as("swarmkit.presets.auto.until")
def auto_polish_start(dim: int, max_evals: int) -> float:
    """Leave 50 evaluations per variable: from 2% to 10% of the budget, or 20% of a small one."""
    return 0.8 if _is_small(dim, max_evals) else 1.0 - min(max(50 * dim / max_evals, 0.02), 0.1)


@stored_as("swarmkit.presets.auto.opening")
def auto_opening(dim: int, max_evals: int) -> int:
    """Enough points to see all of the box, and how far the values range."""
    return max(dim + 1, 8)


@stored_as("swarmkit.presets.auto.lead")
def auto_lead(dim: int, max_evals: int) -> float:
    """The model hands over sooner where the other searches have time to converge."""
    return 30 if max_evals <= 100 else 16


@stored_as("swarmkit.presets.auto.allowance")
def auto_allowance(dim: int, max_evals: int) -> float:
    """Six evaluations per variable, or 200 in all where the budget can spare them."""
    return 6.0 if _is_small(dim, max_evals) else max(6.0, 200 / dim)


@stored_as("swarmkit.presets.auto.ceiling")
def auto_ceiling(dim: int, max_evals: int) -> float:
    """Where the swarm can converge, a search may delay it only a little."""
    return 100.0 if _is_small(dim, max_evals) else 10.0 + (400 + max_evals / 100) / dim


@stored_as("swarmkit.presets.auto.repeats")
def auto_repeats(dim: int, max_evals: int) -> bool:
    """Remembering every point takes time, which is worth it where evaluations are few."""
    return max_evals > 1000


def auto(size: SizeArgument = None) -> Scheduler:
    """The default of :func:`~swarmkit.minimize`: local searches and differential evolution.

    It has no classic PSO rule, and adapts to the dimension, the kinds of variable and the budget.

    It opens with a few points spread over the whole box. With a budget of up to 200, a
    :class:`~swarmkit.local_search.GaussianProcess` chooses the next ones. Then come searches that
    solve easy problems in few evaluations: a :class:`~swarmkit.local_search.HillClimber` for
    integers and categories, a :class:`~swarmkit.local_search.Descent` for reals, and a
    :class:`~swarmkit.local_search.Surrogate`. A :class:`~swarmkit.local_search.Portfolio` lets the
    last two go on only while they outdo the swarm.

    The swarm is not told what they found until 100 evaluations per variable are left. A bandit
    chooses between two differential rules, one crossing over along the variables and one along the
    swarm's principal axes. The swarm shrinks from `size` to 10, fastest at first, and restarts
    when it has nothing more to find. By default, a budget that is small for its dimension ends with
    fewer particles, down to 4. Once the swarm has gathered, :class:`~swarmkit.local_search.CMAES`
    goes on from its best. The last part of the budget polishes the best point.

    With a budget of up to 1,000, no point is evaluated twice while there are new ones.
    """
    shared: dict[str, Any] = {
        "elite": Linear(0.45, 0.1),
        "rank_pressure": 0.25,
        "archive": 1.0,
        "by_distance": True,
        "max_scale": Steps([0.7, 1.0], at=0.6),
    }
    # Free to learn a low crossover rate, which suits variables that act on their own.
    along_variables = Differential(**shared)
    # Held to high rates early on, as in jSO, which suits variables that interact.
    along_axes = EigenDifferential(
        memory=4,
        memory_rate=0.5,
        bold_slot=True,
        initial_scale=0.3,
        initial_crossover=0.8,
        min_crossover=Steps([0.7, 0.6, 0.0], at=[0.25, 0.5]),
        **shared,
    )
    bandit = ProbabilityMatching(decay=0.95, power=3.0, floor=0.05)
    group = Group(rules=[along_variables, along_axes], selector=bandit)
    # The least and the most share of each. Those that always get 0.9 know when to stand aside.
    shares = {
        GaussianProcess(lead=ByProblem(auto_lead)): (0.0, 0.9),
        HillClimber(): (0.9, 0.9),
        Descent(): (0.005, 0.3),
        Surrogate(): (0.0, 0.0),
        CMAES(spread=0.01, reserve=100, step=10): (0.9, 0.9),
    }
    searches = Portfolio(
        searches=list(shares),
        least=tuple(least for least, _ in shares.values()),
        most=tuple(most for _, most in shares.values()),
        allowance=ByProblem(auto_allowance),
        ceiling=ByProblem(auto_ceiling),
        reward=2,
        sharing=100,
    )
    polishers = HillClimber(), Descent(restarts=False)
    polish = Portfolio(searches=polishers, least=(1.0,), most=(1.0,), sharing=100)
    return Scheduler(
        stages=[
            Stage(groups=group, local_search=searches, until=ByProblem(auto_polish_start)),
            Stage(groups=group, local_search=polish),
        ],
        size=_shrinking(size, _quadratically, auto_size),
        boundary=Midpoint(),
        speed_limit=None,
        start="latin_hypercube",
        restart=Collapse(tolerance=0.0, gap=1e-3, patience=50),
        opening=ByProblem(auto_opening),
        repeats=ByProblem(auto_repeats),
    )


keep_names(
    __name__,
    eighteen_per_variable=lshade_size,
    size_for_budget=auto_size,
    time_to_polish=auto_polish_start,
    one_more_than_variables=auto_opening,
)
