"""Compose particle swarm optimisers from rules, selectors, topologies and local searches."""

import importlib
from typing import TYPE_CHECKING, Any

from swarmkit import (
    boundaries,
    local_search,
    presets,
    rules,
    selectors,
    settings,
    sums,
    survival,
    topologies,
)
from swarmkit._api.ask_tell import AskTell
from swarmkit._api.minimize import minimize
from swarmkit._api.pareto import pareto
from swarmkit._api.scipy_compat import MAXIMISING as _MAXIMISING
from swarmkit._engine.history import History
from swarmkit._support.former_names import keep_names as _keep_names
from swarmkit._version import __version__
from swarmkit.boundaries import Boundary
from swarmkit.component import ComponentError, compiled
from swarmkit.conditions import Collapse, Stagnation
from swarmkit.local_search.base import LocalSearch, Search
from swarmkit.rules.base import Move, VelocityRule
from swarmkit.rules.composite import CompositeRule
from swarmkit.rules.particle import ParticleRule
from swarmkit.scheduler import Group, Scheduler, Stage
from swarmkit.schedules import ByProblem, Linear, Power, Steps
from swarmkit.selectors.base import Choice, Selector
from swarmkit.starts import Start
from swarmkit.survival.base import Pool, Survival
from swarmkit.swarm import InformedSwarm, Swarm
from swarmkit.topologies.base import Neighbourhood, Topology
from swarmkit.trials import Trial
from swarmkit.variables import Categorical, Integer, Log, Outputs

if TYPE_CHECKING:
    from swarmkit import cli, problems, study, testing
    from swarmkit._api.front import Front

__all__ = [
    "AskTell",
    "Boundary",
    "ByProblem",
    "Categorical",
    "Choice",
    "Collapse",
    "ComponentError",
    "CompositeRule",
    "Front",
    "Group",
    "History",
    "InformedSwarm",
    "Integer",
    "Linear",
    "LocalSearch",
    "Log",
    "Move",
    "Neighbourhood",
    "Outputs",
    "ParticleRule",
    "Pool",
    "Power",
    "Scheduler",
    "Search",
    "Selector",
    "Stage",
    "Stagnation",
    "Start",
    "Steps",
    "Survival",
    "Swarm",
    "Topology",
    "Trial",
    "VelocityRule",
    "__version__",
    "boundaries",
    "cli",
    "compiled",
    "local_search",
    "minimize",
    "pareto",
    "presets",
    "problems",
    "rules",
    "selectors",
    "settings",
    "study",
    "sums",
    "survival",
    "testing",
    "topologies",
]

_keep_names("swarmkit._run")
_keep_names("swarmkit._run.history", History=History)


def __getattr__(name: str) -> Any:
    # These load on first use, so that a plain minimize starts quickly.
    if name in ("cli", "problems", "study", "testing"):
        return importlib.import_module(f"swarmkit.{name}")
    if name == "Front":
        return importlib.import_module("swarmkit._api.front").Front
    advice = f": {_MAXIMISING}" if name in ("maximize", "maximise") else ""
    raise AttributeError(f"module 'swarmkit' has no attribute {name!r}{advice}")
