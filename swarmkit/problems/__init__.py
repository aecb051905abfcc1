"""Benchmark suites, and the wrapper that makes any objective a problem for a study."""

from swarmkit.problems._bbob import bbob
from swarmkit.problems._cec2010 import cec2010
from swarmkit.problems._cec2014 import cec2014
from swarmkit.problems._cec2017 import cec2017
from swarmkit.problems._classic import classic
from swarmkit.problems._hydrothermal import HydrothermalProblem, hydrothermal
from swarmkit.problems._hydrothermal_schedule import HydrothermalSchedule
from swarmkit.problems._pareto_problem import ParetoProblem
from swarmkit.problems._problem import Problem
from swarmkit.problems._wfg import wfg
from swarmkit.problems._zdt import zdt

__all__ = [
    "HydrothermalProblem",
    "HydrothermalSchedule",
    "ParetoProblem",
    "Problem",
    "bbob",
    "cec2010",
    "cec2014",
    "cec2017",
    "classic",
    "hydrothermal",
    "wfg",
    "zdt",
]
