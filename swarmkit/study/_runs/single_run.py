"""One run of one arm, and what is kept of it."""

import contextlib
import random
import threading
import time
import traceback
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from swarmkit._api.arguments import Options
from swarmkit._api.run import OptimiserRun
from swarmkit._compiler.notice import announcing
from swarmkit._evaluation.decoding import Box
from swarmkit._evaluation.objective import Objective
from swarmkit._evaluation.space import Space
from swarmkit._version import __version__
from swarmkit.problems import Problem
from swarmkit.scheduler import Scheduler
from swarmkit.study._records import TRACE_LENGTH, Arm, Attempt, Finished, Optimiser, Run
from swarmkit.study._runs.budget import BudgetedProblem, RunOver
from swarmkit.study._runs.metrics import Metric, Sampler
from swarmkit.study._runs.trace import Trace
from swarmkit.typing import Floats
from swarmkit.variables import Categorical, Integer

_GLOBAL_RANDOM_STATE = threading.RLock()
#: The evaluations, outside the budget, by which a run on a noisy problem is scored.
_DRAWS = 30


@contextlib.contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed the global generators, which many optimisers draw from, and restore them afterwards."""
    with _GLOBAL_RANDOM_STATE:
        python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002
        try:
            yield
        finally:
            random.setstate(python)
            np.random.set_state(numpy)  # noqa: NPY002


def _without_names(bounds: Any) -> list[Any]:
    """A problem's variables as a list, in which a category is a number."""
    kinds = bounds.values() if isinstance(bounds, dict) else bounds
    return [Integer(0, len(k.choices) - 1) if isinstance(k, Categorical) else k for k in kinds]


def _as_searched(fun: BudgetedProblem, bounds: list[Any]) -> tuple[Any, list[Any]]:
    """For an outside optimiser: the function and the plain box that a swarm would search."""
    box = Box.parse(bounds, None, None)
    if box.space.is_plain:
        return fun, bounds
    low, high = box.searched

    def searched(points: Any) -> Any:
        rows = np.array(points, float, ndmin=2)
        inside = (low <= rows) & (rows <= high)
        decoded = box.decode(np.where(inside, rows, low))
        decoded[~inside.all(axis=1)] = np.nan
        return fun(decoded if np.ndim(points) == 2 else decoded[0])

    return searched, list(zip(low.tolist(), high.tolist(), strict=True))


def _run_scheduler(problem: Problem, options: Options, trace: Trace, sampler: Sampler) -> Any:
    """The run's own budget counts and keeps to the box, so it needs no guard."""
    rows = attrs.evolve(Space.parse(problem.bounds), names=())
    run = OptimiserRun(Objective(problem, "rows"), rows, options)
    run.budget.on_improvement = trace.add
    result = run.finish([sampler])
    sampler.fill(run)
    return result


def _run_guarded(
    arm: Optimiser, fun: BudgetedProblem, problem: Problem, max_evals: int, seed: int
) -> None:
    try:
        arm(*_as_searched(fun, _without_names(problem.bounds)), max_evals, seed)
    except (Exception, RunOver):
        if fun.ending is None:
            raise
    if fun.ending is not None and not isinstance(fun.ending, RunOver):
        raise fun.ending
    if not fun.nfev:
        raise RuntimeError("The optimiser returned without calling fun.")


def _score(problem: Problem, trace: Trace, result: Any) -> tuple[float, Floats]:
    """A run's value and point. Under noise, the lowest value would reward luck."""
    if trace.best == np.inf and problem.on_error == "skip":
        # Every point has failed, so let the exception show.
        centre = Space.parse(_without_names(problem.bounds)).pairs.mean(axis=1)
        attrs.evolve(problem, on_error="raise")(centre)
    if not problem.noisy or trace.best == np.inf:
        return trace.best, trace.x
    x = trace.x if result is None else result.x
    values = problem(np.tile(x, (_DRAWS, 1)))
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if len(finite) else np.inf, x


def attempt(
    arm: Arm,
    problem: Problem,
    metrics: Mapping[str, Metric],
    max_evals: int,
    seed: int,
    shows_progress: bool = False,
) -> Attempt:
    """Make one run. Only an interrupt is raised; any other error is returned as text."""
    try:
        trace, sampler, result = Trace(problem, max_evals), Sampler(metrics, max_evals), None
        with _seeded(seed), announcing(shows_progress):
            start = time.perf_counter()
            if isinstance(arm, Scheduler):
                options = Options(scheduler=arm, max_evals=max_evals, rng=seed, noisy=problem.noisy)
                result = _run_scheduler(problem, options, trace, sampler)
                nfev, outside = result.nfev, 0
            else:
                fun = BudgetedProblem(problem, max_evals, trace)
                _run_guarded(arm, fun, problem, max_evals, seed)
                nfev, outside = fun.nfev, fun.outside
            seconds = time.perf_counter() - start
            value, x = _score(problem, trace, result)
    except (Exception, SystemExit):
        return traceback.format_exc()
    rules, probabilities, switches = (), np.empty((TRACE_LENGTH, 0)), ()
    if result is not None:
        history = result.history
        marks = max_evals * np.arange(1, TRACE_LENGTH + 1) / TRACE_LENGTH
        rows = np.minimum(np.searchsorted(history.nfev, marks), len(history.nfev) - 1)
        rules, probabilities = history.rules, history.probabilities[rows]
        switches = history.switches
    run = Run(
        *(value, x, nfev, outside, seconds, __version__, trace.values),
        *(tuple(rules), probabilities, tuple(map(int, switches))),
    )
    hits = None if problem.noisy else trace.hits  # Under noise, a target is hit by luck.
    return Finished(run, trace.sample, hits, {} if result is None else sampler.samples)


def evaluate(problem: Problem, points: Floats) -> Floats | str:
    """Return a problem's values outside any run, or the text of the error."""
    try:
        with _seeded(0):
            return np.asarray(problem(points))
    except (Exception, SystemExit):
        return traceback.format_exc()
