"""Topologies: which particles tell which others about their bests.

Those that tell a particle are its *informants*, written :math:`I(i)` for particle :math:`i`. With
many, a good point spreads fast and the swarm gathers soon. With few, it explores for longer.
"""

from swarmkit.topologies.complete import Global, OwnGroup
from swarmkit.topologies.lattice import Ring, VonNeumann
from swarmkit.topologies.nearest import Nearest
from swarmkit.topologies.objective_neighbours import ObjectiveNeighbours
from swarmkit.topologies.random import Random
from swarmkit.topologies.teams import Teams

__all__ = [
    "Global",
    "Nearest",
    "ObjectiveNeighbours",
    "OwnGroup",
    "Random",
    "Ring",
    "Teams",
    "VonNeumann",
]
