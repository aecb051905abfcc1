"""What is kept of a study's runs."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from swarmkit.scheduler import Scheduler
from swarmkit.typing import Floats, Ints

Optimiser: TypeAlias = Callable[[Any, list[tuple[float, float]], int, int], object]
Arm: TypeAlias = Scheduler | Optimiser

TRACE_LENGTH = 100
#: The errors whose hitting times are kept: any finite one, then five per power of ten.
TARGETS = np.array([np.inf, *(10.0 ** (k / 5) for k in range(60, -41, -1))])


def trace_counts(max_evals: int) -> Ints:
    """The evaluation counts at which the best value is stored: dense early, sparse late."""
    steps = range(1, TRACE_LENGTH + 1)
    return np.array([-(-max_evals * step**2 // TRACE_LENGTH**2) for step in steps])


class Sample(NamedTuple):
    """A point with the value that a problem gave it."""

    x: Floats
    #: With several objectives, a row of them.
    value: Any


class StoredFront(NamedTuple):
    """Evenly spread points of a run's front, one per row, and their objectives."""

    x: Floats
    fun: Floats


class Task(NamedTuple):
    """A run's identity. `arm` and `problem` are the store's numbers for their settings."""

    arm: int
    problem: int
    max_evals: int
    seed: int


class Run(NamedTuple):
    """A finished run.

    Attributes
    ----------
    fun : float
        The lowest finite value found inside the box, or inf if there was none. For a noisy
        problem, the mean of further evaluations of `x`. With several objectives, the hypervolume
        of all that the run evaluated, negated so that lower is better.
    x : ndarray
        Where it was found. ``problem.point(x)`` gives named variables as a dict. With several
        objectives, the first point of the run's front.
    nfev : int
        Evaluations spent, those outside the box included.
    outside : int
        How many points lay outside the box.
    seconds : float
        Wall time.
    version : str
        The swarmkit version that made the run.
    best : ndarray, shape (100,)
        The best value after ``ceil(max_evals * (k / 100)**2)`` evaluations, for k = 1 to 100.
        With four or five objectives, only every 20th is renewed.
    rules : tuple of str
        The labels of the rules; empty for an outside optimiser.
    probabilities : ndarray, shape (100, len(rules))
        The chance that a particle uses each rule, at each hundredth of the budget.
    switches : tuple of int
        The evaluation counts at which each later stage began.
    """

    fun: float
    x: Floats
    nfev: int
    outside: int
    seconds: float
    version: str
    best: Floats
    rules: tuple[str, ...]
    probabilities: Floats
    switches: tuple[int, ...]


class Finished(NamedTuple):
    """A run, with its first point that had a finite value, its hitting times and its metrics."""

    run: Run
    sample: Sample | None
    hits: Floats | None = None
    metrics: Mapping[str, Floats] = {}
    front: StoredFront | None = None


Attempt: TypeAlias = Finished | str
"""A finished run, or the text of the error that ended it."""


def last_line(error: str) -> str:
    """The line of a traceback that names the exception."""
    # It follows the last indented line, and its message may go on for more.
    lines = error.strip().splitlines()
    frames = [index for index, line in enumerate(lines) if line.startswith('  File "')]
    return next((line for line in lines[max(frames, default=0) :] if line[:1].strip()), "")
