"""Studies: many runs of several optimisers, stored as they finish, compared and reported."""

from swarmkit.study import _former_names as _former_names
from swarmkit.study._analysis.data import Failure
from swarmkit.study._analysis.statistics import Statistics
from swarmkit.study._arms.ablations import ablations
from swarmkit.study._arms.derive import keep_each_alone, leave_each_out, replace, sweep
from swarmkit.study._load import history, load
from swarmkit.study._records import Run
from swarmkit.study._report.run_plots import animate, plot_convergence, plot_probabilities
from swarmkit.study._results import Results
from swarmkit.study._runs.metrics import diversity
from swarmkit.study._study import Study
from swarmkit.study._tuning.default_space import default_space
from swarmkit.study._tuning.outcome import Tuning
from swarmkit.study._tuning.tune import tune

__all__ = [
    "Failure",
    "Results",
    "Run",
    "Statistics",
    "Study",
    "Tuning",
    "ablations",
    "animate",
    "default_space",
    "diversity",
    "history",
    "keep_each_alone",
    "leave_each_out",
    "load",
    "plot_convergence",
    "plot_probabilities",
    "replace",
    "sweep",
    "tune",
]
