"""Swarms for several objectives."""

import math

from swarmkit import rules, survival
from swarmkit._identity.built_ins import stored_as
from swarmkit.boundaries import Clamp
from swarmkit.presets.differential import auto_repeats
from swarmkit.presets.swarms import SizeArgument
from swarmkit.scheduler import Group, Scheduler, Stage
from swarmkit.schedules import ByProblem
from swarmkit.selectors import ProbabilityMatching
from swarmkit.topologies import ObjectiveNeighbours


@stored_as("swarmkit.presets.mixed_front.size")
def mixed_front_size(dim: int, max_evals: int) -> int:
    """Half the root of the budget, from 8 to 200."""
    return min(max(round(math.sqrt(max_evals) / 2), 8), 200)


def mixed_front(size: SizeArgument = None) -> Scheduler:
    """The default of :func:`~swarmkit.pareto`: four rules that compete by their points' survival.

    Two rules move a particle among its neighbours on the front: one follows the leader, and one
    steps along a difference. The other two draw on the whole swarm, and change only some variables.
    The survival is :class:`~swarmkit.survival.ShiftedDistance`, so the objectives' units do not
    matter. By default the swarm has half the root of the budget in particles.

    With a budget of up to 1,000, no point is evaluated twice while there are new ones.
    """
    anywhere = ObjectiveNeighbours(count=2, sample=1)
    group = Group(
        rules=[
            rules.Following(name="following", social=1.5),
            rules.GuidedDifference(name="differential", pull=0.0, scale=0.7),
            rules.GuidedDifference(
                name="along variables", pull=1.0, crossover=0.25, topology=anywhere
            ),
            rules.Mixing(name="mixing", topology=anywhere),
        ],
        selector=ProbabilityMatching(power=1.0, floor=0.05),
        topology=ObjectiveNeighbours(),
    )
    return Scheduler(
        stages=Stage(groups=group),
        size=ByProblem(mixed_front_size) if size is None else size,
        boundary=Clamp(),
        speed_limit=None,
        start="latin_hypercube",
        repeats=ByProblem(auto_repeats),
        survival=survival.ShiftedDistance(returns_to_best=True),
    )


def smpso(size: SizeArgument = None) -> Scheduler:
    """SMPSO (Nebro et al., 2009) as jMetal runs it, for :func:`~swarmkit.pareto`.

    By default 100 particles follow leaders from an archive, and every sixth is mutated. It does
    well where the best points lie on a bound or at the box's centre, and poorly elsewhere.
    """
    rule = rules.Mutated(name="SMPSO", rule=rules.SpeedConstrained(), every=6, rebound=-1.0)
    return Scheduler(
        stages=Stage(groups=Group(rules=rule)),
        size=100 if size is None else size,
        boundary=Clamp(velocity=-1.0),
        start="at_rest",
        survival=survival.LeaderArchive(),
    )


def cmopso(size: SizeArgument = None) -> Scheduler:
    """CMOPSO (Zhang et al., 2018) as PlatEMO runs it, for :func:`~swarmkit.pareto`.

    By default 100 particles each follow the winner of two elite points, and all are mutated.
    """
    return Scheduler(
        stages=Stage(groups=Group(rules=rules.Mutated(name="CMOPSO", rule=rules.Following()))),
        size=100 if size is None else size,
        boundary=Clamp(velocity=1.0),
        speed_limit=None,
        start="at_rest",
        survival=survival.AngleCompetition(),
    )
