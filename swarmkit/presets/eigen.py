"""A particle swarm that works along its own principal axes."""

import math

from swarmkit._identity.built_ins import stored_as
from swarmkit.boundaries import Midpoint
from swarmkit.presets.swarms import SizeArgument
from swarmkit.rules import ComprehensiveLearning, InPrincipalAxes
from swarmkit.scheduler import Group, Scheduler, Size, Stage
from swarmkit.schedules import ByProblem, Linear, Power
from swarmkit.selectors import ProbabilityMatching
from swarmkit.topologies import Global, Random


@stored_as("swarmkit.presets.eigen_pso.size")
def eigen_size(dim: int, max_evals: int) -> Size:
    """At 3,000 evaluations per variable: from 38 to 2 times the root of the dimension."""
    last = max(round(2 * math.sqrt(dim)), 6)
    first = round(min(38 * math.sqrt(max_evals / 3000), 1000))
    return Power(first, last, exponent=2) if first > last else max(first, 6)


def eigen_pso(size: SizeArgument = None) -> Scheduler:
    """Comprehensive learning along the swarm's principal axes, and along the variables.

    The first rule suits variables that interact, and the second those that do not. The more
    successful is drawn more often. By default the swarm begins with 0.7 times the root of the
    budget in particles, and shrinks. It has no differential rule and no local search.
    """
    learning = ComprehensiveLearning(
        inertia=Linear(0.7, 0.2), acceleration=1.45, social=Linear(0.9, 1.2), most_chance=0.17
    )
    rules = [
        InPrincipalAxes(name="along axes", rule=learning, sample=0.4, refresh=10, persistence=0.9),
        ComprehensiveLearning(
            name="along variables", topology=Global(), acceleration=1.9, follow_best=0.15
        ),
    ]
    selector = ProbabilityMatching(power=1.0, floor=0.05)
    return Scheduler(
        stages=Stage(groups=Group(rules=rules, selector=selector, topology=Random())),
        size=ByProblem(eigen_size) if size is None else size,
        boundary=Midpoint(),
    )
