"""Particle swarms that are divided into groups or teams with different tasks."""

import attrs

from swarmkit.local_search import GaussianMutation
from swarmkit.presets.swarms import SizeArgument, swarm
from swarmkit.rules import ComprehensiveLearning, DimensionalLearning, Inertia
from swarmkit.scheduler import Group, Scheduler, Stage
from swarmkit.schedules import Linear
from swarmkit.topologies import OwnGroup, Teams


def tslpso(size: SizeArgument = None) -> Scheduler:
    """Two-swarm learning PSO (Xu et al., 2019), with 20 particles by default.

    Two fifths of them use :class:`~swarmkit.rules.DimensionalLearning`. The others run CLPSO among
    themselves. While the best point stands still, it gets a
    :class:`~swarmkit.local_search.GaussianMutation`.

    It follows the paper's Algorithm 2. It leaves out two further steps of the authors' code, which
    do not explain why it misses the published mean on CEC 2014's f10. The learning probability of
    0.05 is the code's. A mutation is drawn again within half of the box.
    """
    explore = ComprehensiveLearning(
        name="CLPSO",
        inertia=Linear(0.9, 0.4),
        acceleration=1.5,
        least_chance=0.05,
        most_chance=0.05,
        copy_exemplar=True,
        patience=4,
    )
    groups = [
        Group(rules=DimensionalLearning(name="DLPSO"), share=0.4),
        Group(rules=explore, topology=OwnGroup()),
    ]
    stage = Stage(groups=groups, local_search=GaussianMutation(offer=False))
    return swarm([stage], 20 if size is None else size)


def hclpso(size: SizeArgument = None) -> Scheduler:
    """Heterogeneous CLPSO (Lynn and Suganthan, 2015).

    Three eighths of the swarm explore with CLPSO among themselves. The rest learn from everyone,
    and are also pulled towards the best.

    Unlike in the authors' code, schedules follow the evaluations, and a generation outside the box
    is not a failure. Counted their way, CEC 2014's f5, f12 and f17 agreed with the published means
    too, in 8 runs.
    """
    explore = ComprehensiveLearning(
        name="explorers",
        inertia=Linear(0.99, 0.2),
        acceleration=Linear(3.0, 1.5),
        most_chance=0.25,
        copy_exemplar=True,
    )
    exploit = attrs.evolve(
        explore, name="exploiters", acceleration=Linear(2.5, 0.5), social=Linear(0.5, 2.5)
    )
    groups = [Group(rules=explore, topology=OwnGroup(), share=0.375), Group(rules=exploit)]
    return attrs.evolve(swarm([Stage(groups=groups)], size), speed_limit=0.2)


def dms_pso(size: SizeArgument = None) -> Scheduler:
    """Dynamic multi-swarm PSO (Liang and Suganthan, 2005), with 30 particles by default.

    For 90% of the budget, :class:`~swarmkit.topologies.Teams` of 3 follow their own bests and are
    drawn again every 5 generations. Then all follow the swarm's best.

    The authors' code adds a crossover and a quasi-Newton search, which ours lacks. Ours updates the
    bests once per generation.
    """
    rule = Inertia(name="PSO", inertia=0.729, cognitive=1.49445, social=1.49445)
    stages = [
        Stage(groups=Group(rules=rule, topology=Teams(size=3, period=5)), until=0.9),
        Stage(groups=Group(rules=rule)),
    ]
    return attrs.evolve(swarm(stages, 30 if size is None else size), speed_limit=0.2)
