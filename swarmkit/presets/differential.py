"""Shrinking swarms that move by differential rules."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmkit._identity.built_ins import stored_as
from swarmkit._support.former_names import keep_names
from swarmkit.boundaries import Midpoint
from swarmkit.conditions import Collapse
from swarmkit.local_search import CMAES, Descent, Portfolio, SciPy, Surrogate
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
    return _quadratically(first, final=min(max(max_evals // 150, 4), 10))


@stored_as("swarmkit.presets.auto.until")
def auto_polish_start(dim: int, max_evals: int) -> float:
    """Leave 2% of the budget, or up to 10% of a small one."""
    return 1.0 - min(max(100 * dim / max_evals, 0.02), 0.1)


@stored_as("swarmkit.presets.auto.opening")
def auto_opening(dim: int, max_evals: int) -> int:
    """Enough points to choose a start from, and to see how far the values range."""
    return dim + 1


def auto(size: SizeArgument = None) -> Scheduler:
    """The default of :func:`~swarmkit.minimize`: local searches and differential evolution.

    It has no classic PSO rule, and adapts to the dimension and the budget only.

    It opens with two searches that solve easy problems in few evaluations: a
    :class:`~swarmkit.local_search.Descent` from the best of a few points, and a
    :class:`~swarmkit.local_search.Surrogate`. A :class:`~swarmkit.local_search.Portfolio` lets them
    go on while they gain.

    Then a swarm looks at the whole box, knowing nothing of what they found. A bandit chooses
    between two differential rules, one crossing over along the variables and one along the swarm's
    principal axes. The swarm shrinks from `size` to 10, fastest at first, and restarts when it has
    nothing more to find. By default, a budget under 1,500 ends with fewer particles, down to 4.
    Once the swarm has gathered, :class:`~swarmkit.local_search.CMAES` goes on from its best, if 150
    evaluations per variable are left. The last few percent of the budget polish the best point.
    """
    shared: dict[str, Any] = {
        "elite": Linear(0.4, 0.1),
        "rank_pressure": 0.5,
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
    group = Group(
        rules=[along_variables, along_axes], selector=ProbabilityMatching(decay=0.95, floor=0.05)
    )
    searches = Portfolio(
        searches=[Descent(), Surrogate(), CMAES(spread=0.01, reserve=150, step=8)],
        least=(0.02, 0.0, 0.9),
        most=(0.3, 0.0, 0.9),
    )
    polish = Portfolio(searches=[SciPy(), Descent(restarts=False)], least=(1.0,), most=(1.0,))
    return Scheduler(
        stages=[
            Stage(groups=group, local_search=searches, until=ByProblem(auto_polish_start)),
            Stage(groups=group, local_search=polish),
        ],
        size=_shrinking(size, _quadratically, auto_size),
        boundary=Midpoint(),
        speed_limit=None,
        restart=Collapse(tolerance=0.0, gap=1e-3, patience=50),
        opening=ByProblem(auto_opening),
    )


keep_names(
    __name__,
    eighteen_per_variable=lshade_size,
    size_for_budget=auto_size,
    time_to_polish=auto_polish_start,
    one_more_than_variables=auto_opening,
)
