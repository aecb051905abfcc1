"""What the particle swarm presets share."""

from swarmkit._identity.built_ins import stored_as
from swarmkit._support.former_names import keep_names
from swarmkit.boundaries import Boundary, FreeFlight, Midpoint
from swarmkit.rules import ComprehensiveLearning, FullyInformed
from swarmkit.scheduler import Scheduler, Size, Stage
from swarmkit.schedules import ByProblem, Linear
from swarmkit.topologies import Nearest

SizeArgument = Size | ByProblem[Size] | None

LIPS = FullyInformed(name="LIPS", topology=Nearest(count=3))


def modified_learning(name: str, follow_best: float) -> ComprehensiveLearning:
    """The rule of MCLPSO."""
    return ComprehensiveLearning(
        name=name,
        acceleration=Linear(3.0, 1.5),
        mean_velocity=Linear(0.1, 0.0),
        follow_best=follow_best,
    )


@stored_as("swarmkit.presets.pso.size")
def pso_size(dim: int, max_evals: int) -> int:
    """20 particles up to 10 variables, 40 from 30 on, and a straight line between."""
    return min(max(dim + 10, 20), 40)


@stored_as("swarmkit.presets.mspso.boundary")
def pso_boundary(dim: int, max_evals: int) -> Boundary:
    """With more variables, a swarm in free flight spends most generations outside the box."""
    return FreeFlight() if dim <= 50 else Midpoint()


_SIZE: ByProblem[Size] = ByProblem(pso_size)
_BOUNDARY = ByProblem(pso_boundary)


def swarm(stages: list[Stage], size: SizeArgument) -> Scheduler:
    """A scheduler with the size, boundary and speed limit that particle swarm presets share."""
    return Scheduler(
        stages=stages,
        size=_SIZE if size is None else size,
        boundary=_BOUNDARY,
        speed_limit=0.5,
    )


keep_names(__name__, from_20_to_40=pso_size, free_flight_up_to_50=pso_boundary)
