"""Local searches: they refine the bests between generations, out of the same budget."""

from swarmkit.local_search.cmaes import CMAES
from swarmkit.local_search.descent import Descent
from swarmkit.local_search.gaussian_process import GaussianProcess
from swarmkit.local_search.hill_climber import HillClimber
from swarmkit.local_search.mutation import GaussianMutation
from swarmkit.local_search.portfolio import Portfolio
from swarmkit.local_search.prey_predator import PreyPredator
from swarmkit.local_search.scipy_method import SciPy
from swarmkit.local_search.simplex import Simplex
from swarmkit.local_search.surrogate import Surrogate

__all__ = [
    "CMAES",
    "Descent",
    "GaussianMutation",
    "GaussianProcess",
    "HillClimber",
    "Portfolio",
    "PreyPredator",
    "SciPy",
    "Simplex",
    "Surrogate",
]
