"""Particle swarms in which five rules compete."""

from swarmkit import rules
from swarmkit.local_search import Simplex
from swarmkit.presets.swarms import LIPS, SizeArgument, modified_learning, swarm
from swarmkit.scheduler import Group, Scheduler, Stage
from swarmkit.schedules import Linear
from swarmkit.selectors import RateOfChange, SuccessCount
from swarmkit.topologies import OwnGroup

_FALLING, _RISING = Linear(2.5, 0.5), Linear(0.5, 2.5)
_PSO = rules.Inertia(name="PSO", cognitive=_FALLING, social=_RISING)
_HPSO_TVAC = rules.SelfOrganizing(name="HPSO-TVAC")
_FDR_PSO = rules.FitnessDistanceRatio(name="FDR-PSO")
_MCLPSO = modified_learning("MCLPSO", follow_best=0.3)
_EXPLORING_MCLPSO = modified_learning("MCLPSO (group 1)", follow_best=0.05)
#: 8 particles of 20, and 15 of 40.
_EXPLORERS = 0.38


def mspso(size: SizeArgument = None) -> Scheduler:
    """MSPSO, the mixed-strategy PSO of Pang, Li and Han (2023), as we reconstruct it.

    For 90% of the budget one group explores with MCLPSO, informed by its own members, while the
    other draws from five rules by their rate of change. Then the whole swarm draws from them, and
    a simplex step follows each generation.
    """
    explorers = Group(
        rules=_EXPLORING_MCLPSO,
        topology=OwnGroup(),
        share=_EXPLORERS,
    )
    ensemble = Group(
        rules=[_PSO, _HPSO_TVAC, LIPS, _FDR_PSO, _MCLPSO],
        selector=RateOfChange(period=10),
    )
    stages = [
        Stage(groups=[explorers, ensemble], until=0.9),
        Stage(groups=ensemble, local_search=Simplex()),
    ]
    return swarm(stages, size)


def epso(size: SizeArgument = None) -> Scheduler:
    """Ensemble PSO (Lynn and Suganthan, 2017), which MSPSO builds on.

    It has the same two stages, with plain CLPSO as the explorers' rule, the success-count
    selector, CLPSO with a pull towards the best as the fifth rule, and no simplex.

    Notes
    -----
    It differs from its authors' Matlab code, in the repository P-N-Suganthan/CODES:

    - There, the explorers' inertia falls from 0.9 to 0.4, and their pull stays at 3, though the
      file's header says that it falls to 1.5. Ours fall to 0.2 and to 1.5.
    - There, exemplars are copied when they are drawn. ``copy_exemplar=True`` does that.
    - There, the bests are updated particle by particle. ``updating="immediate"`` does that.
    - There, schedules follow the generations, and not the evaluations.
    """
    explorers = Group(
        rules=rules.ComprehensiveLearning(name="CLPSO", acceleration=Linear(3.0, 1.5)),
        topology=OwnGroup(),
        share=_EXPLORERS,
    )
    fifth = rules.ComprehensiveLearning(name="gbest CLPSO", acceleration=_FALLING, social=_RISING)
    ensemble = Group(rules=[_PSO, _HPSO_TVAC, LIPS, _FDR_PSO, fifth], selector=SuccessCount())
    return swarm([Stage(groups=[explorers, ensemble], until=0.9), Stage(groups=ensemble)], size)
