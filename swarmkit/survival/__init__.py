"""With several objectives: how the particles' bests, and their leaders, are chosen."""

from swarmkit.survival.angle_competition import AngleCompetition
from swarmkit.survival.crowding import Crowding
from swarmkit.survival.leader_archive import LeaderArchive
from swarmkit.survival.shifted_distance import ShiftedDistance

__all__ = ["AngleCompetition", "Crowding", "LeaderArchive", "ShiftedDistance"]
