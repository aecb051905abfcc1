"""Particle swarms with one rule."""

from bisect import bisect_right

import attrs

from swarmkit import rules
from swarmkit._identity.built_ins import stored_as
from swarmkit._support.former_names import keep_names
from swarmkit.boundaries import Clamp, Reflect
from swarmkit.local_search import PreyPredator
from swarmkit.presets.swarms import LIPS, SizeArgument, modified_learning, swarm
from swarmkit.rules.base import VelocityRule
from swarmkit.scheduler import Group, Scheduler, Stage
from swarmkit.schedules import ByProblem
from swarmkit.topologies import Random, Teams, VonNeumann


def _alone(rule: VelocityRule, size: SizeArgument) -> Scheduler:
    return swarm([Stage(groups=Group(rules=rule))], size)


def pso(size: SizeArgument = None) -> Scheduler:
    """Global-best PSO: :class:`~swarmkit.rules.Inertia` from 0.9 to 0.2, both pulls 2.

    It reflects at the bounds. These settings overshoot at first, so in free flight most early
    moves would go unevaluated.
    """
    return attrs.evolve(_alone(rules.Inertia(name="PSO"), size), boundary=Reflect())


def hpso_tvac(size: SizeArgument = None) -> Scheduler:
    """HPSO-TVAC: the :class:`~swarmkit.rules.SelfOrganizing` rule alone."""
    return _alone(rules.SelfOrganizing(name="HPSO-TVAC"), size)


def fdr_pso(size: SizeArgument = None) -> Scheduler:
    """FDR-PSO: the :class:`~swarmkit.rules.FitnessDistanceRatio` rule alone."""
    return _alone(rules.FitnessDistanceRatio(name="FDR-PSO"), size)


def lips(size: SizeArgument = None) -> Scheduler:
    """LIPS: :class:`~swarmkit.rules.FullyInformed` by the three nearest other bests."""
    return _alone(LIPS, size)


def fips(size: SizeArgument = None) -> Scheduler:
    """FIPS: :class:`~swarmkit.rules.FullyInformed` by four neighbours on a torus."""
    return _alone(rules.FullyInformed(name="FIPS", topology=VonNeumann(include_self=False)), size)


def clpso(size: SizeArgument = None) -> Scheduler:
    """CLPSO: the :class:`~swarmkit.rules.ComprehensiveLearning` rule alone.

    Notes
    -----
    It differs from its authors' Matlab code, in the repository P-N-Suganthan/CODES:

    - There, the speed limit is 0.2 of the box's width, and not 0.5.
    - There, an exemplar is drawn again after 5 failures in all, and not after 6 in a row.
    - There, the learning probability rises with the exponent 5, and not 10.
    - There, the bests are updated particle by particle. ``updating="immediate"`` does that.
    - There, schedules follow the generations, and not the evaluations.
    """
    return _alone(rules.ComprehensiveLearning(name="CLPSO"), size)


def mclpso(size: SizeArgument = None) -> Scheduler:
    """MCLPSO: CLPSO that at times takes the swarm's mean velocity, or follows its best."""
    return _alone(modified_learning("MCLPSO", follow_best=0.05), size)


@stored_as("swarmkit.presets.slpso.size")
def slpso_size(dim: int, max_evals: int) -> int:
    """100 particles, and one more for every ten variables."""
    return 100 + dim // 10


def slpso(size: SizeArgument = None) -> Scheduler:
    """SL-PSO: the :class:`~swarmkit.rules.SocialLearning` rule, clamped, with no speed limit."""
    return Scheduler(
        stages=Stage(groups=Group(rules=rules.SocialLearning(name="SL-PSO"))),
        size=ByProblem(slpso_size) if size is None else size,
        boundary=Clamp(),
        speed_limit=None,
    )


def _clamped(rule: VelocityRule, size: SizeArgument, velocity: float = 0.0) -> Scheduler:
    return attrs.evolve(_alone(rule, size), boundary=Clamp(velocity=velocity), speed_limit=None)


def bare_bones(size: SizeArgument = None) -> Scheduler:
    """Bare-bones PSO: the :class:`~swarmkit.rules.BareBones` rule, clamped, with no speed limit."""
    return _clamped(rules.BareBones(name="bare bones"), size)


def qpso(size: SizeArgument = None) -> Scheduler:
    """QPSO: the :class:`~swarmkit.rules.Quantum` rule, clamped, with no speed limit."""
    return _clamped(rules.Quantum(name="QPSO"), size)


def spso2011(size: SizeArgument = None) -> Scheduler:
    """Standard PSO 2011: the :class:`~swarmkit.rules.Hypersphere` rule, with random informants.

    It has 40 particles by default. They bounce off the bounds at half speed, and are evaluated one
    by one; for batches, change `updating` with :func:`attrs.evolve`.

    Unlike in the standard, particles move in a fixed order, and distances are measured in widths of
    the box.
    """
    rule = rules.Hypersphere(name="SPSO-2011", topology=Random(count=3))
    standard = _clamped(rule, 40 if size is None else size, velocity=-0.5)
    return attrs.evolve(standard, start="aimed", updating="immediate")


@stored_as("swarmkit.presets.cso.size")
def cso_size(dim: int, max_evals: int) -> int:
    """100 particles, and more from 500 variables on."""
    return (100, 250, 500, 1000, 1500)[bisect_right((500, 1000, 2000, 5000), dim)]


@stored_as("swarmkit.presets.cso.social")
def cso_social(dim: int, max_evals: int) -> float:
    """The authors' pull towards the mean, for problems whose variables interact."""
    return (0.0, 0.05, 0.1, 0.2)[bisect_right((500, 1000, 2000), dim)]


def cso(size: SizeArgument = None) -> Scheduler:
    """The competitive swarm optimiser: :class:`~swarmkit.rules.Competitive` in random pairs.

    A generation evaluates half of the swarm, which has 100 particles below 500 variables.
    """
    pairs = Teams(size=2, period=1)
    rule = rules.Competitive(name="CSO", social=ByProblem(cso_social), topology=pairs)
    size = ByProblem(cso_size) if size is None else size
    return attrs.evolve(_clamped(rule, size, velocity=1.0), start="at_rest")


def pp_pso(size: SizeArgument = None) -> Scheduler:
    """PP-PSO: constricted PSO with :class:`~swarmkit.local_search.PreyPredator`.

    It has about 40 particles by default. It follows a third party's code, and has not been checked
    against its paper.
    """
    rule = rules.Inertia(name="PSO", inertia=0.7298, cognitive=1.49609, social=1.49609)
    return Scheduler(
        stages=Stage(groups=Group(rules=rule), local_search=PreyPredator()),
        size=40 if size is None else size,
        boundary=Clamp(velocity=1.0),
        speed_limit=0.2,
    )


keep_names(
    __name__, hundred_and_a_tenth=slpso_size, hundred_to_1500=cso_size, none_below_500=cso_social
)
