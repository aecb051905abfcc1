"""A particle swarm that works along its own principal axes."""

import math

from swarmkit._identity.built_ins import stored_as
from swarmkit.boundaries import Midpoint
from swarmkit.local_search import Simplex
from swarmkit.presets.swarms import SizeArgument
from swarmkit.rules import ComprehensiveLearning, InPrincipalAxes, Mixing
from swarmkit.scheduler import Group, Scheduler, Size, Stage
from swarmkit.schedules import ByProblem, Linear, Power
from swarmkit.selectors import ProbabilityMatching
from swarmkit.topologies import Random


@stored_as("swarmkit.presets.eigen_pso.size")
def eigen_size(dim: int, max_evals: int) -> Size:
    """From the root of the budget, but at most 1,000, to twice the root of the dimension."""
    first = round(min(math.sqrt(max_evals), 1000))
    last = max(round(2 * math.sqrt(dim)), 6)
    return Power(first, last, exponent=2.5) if first > last else max(first, 6)


def eigen_pso(size: SizeArgument = None) -> Scheduler:
    """Comprehensive learning along the swarm's principal axes, and mixing along the variables.

    The first rule suits variables that interact, and the second those that do not. The more
    successful is drawn more often, and the simplex joins in for the last fifth of the budget. By
    default the swarm begins with the root of the budget in particles, and shrinks.
    """
    learning = ComprehensiveLearning(
        inertia=Linear(0.65, 0.2), acceleration=1.5, social=Linear(1.1, 1.6), most_chance=0.12
    )
    group = Group(
        rules=[
            InPrincipalAxes(name="learning", rule=learning, refresh=20),
            Mixing(name="mixing", share=0.3),
        ],
        selector=ProbabilityMatching(power=1.5, floor=0.03),
        topology=Random(count=5),
    )
    return Scheduler(
        stages=[Stage(groups=group, until=0.8), Stage(groups=group, local_search=Simplex())],
        size=ByProblem(eigen_size) if size is None else size,
        boundary=Midpoint(),
    )
