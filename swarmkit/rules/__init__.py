"""Velocity rules: how a particle moves.

In the equations :math:`x` is a particle's position, :math:`v` its velocity, :math:`p` its own
best, :math:`g` the best of its informants' bests, and :math:`t` the progress. Each :math:`r` is
uniform on [0, 1), fresh for every particle and variable. Any coefficient may be a schedule.
"""

from swarmkit.rules.bare_bones import BareBones
from swarmkit.rules.binary import Binary, Sticky
from swarmkit.rules.competitive import Competitive
from swarmkit.rules.comprehensive import ComprehensiveLearning
from swarmkit.rules.differential import Differential
from swarmkit.rules.dimensional import DimensionalLearning
from swarmkit.rules.eigen import EigenDifferential
from swarmkit.rules.fitness_distance import FitnessDistanceRatio
from swarmkit.rules.following import Following
from swarmkit.rules.fully_informed import FullyInformed
from swarmkit.rules.guided_difference import GuidedDifference
from swarmkit.rules.hypersphere import Hypersphere
from swarmkit.rules.inertia import Inertia
from swarmkit.rules.mixing import Mixing
from swarmkit.rules.mutated import Mutated
from swarmkit.rules.principal_axes import InPrincipalAxes
from swarmkit.rules.quantum import Quantum
from swarmkit.rules.self_organizing import SelfOrganizing
from swarmkit.rules.social_learning import SocialLearning
from swarmkit.rules.speed_constrained import SpeedConstrained

__all__ = [
    "BareBones",
    "Binary",
    "Competitive",
    "ComprehensiveLearning",
    "Differential",
    "DimensionalLearning",
    "EigenDifferential",
    "FitnessDistanceRatio",
    "Following",
    "FullyInformed",
    "GuidedDifference",
    "Hypersphere",
    "InPrincipalAxes",
    "Inertia",
    "Mixing",
    "Mutated",
    "Quantum",
    "SelfOrganizing",
    "SocialLearning",
    "SpeedConstrained",
    "Sticky",
]
