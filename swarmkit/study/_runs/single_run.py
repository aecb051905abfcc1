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
from swarmkit._api.pareto_run import ParetoRun
from swarmkit._api.run import OptimiserRun
from swarmkit._compiler.notice import announcing
from swarmkit._evaluation.decoding import Box
from swarmkit._evaluation.objective import Objective
from swarmkit._evaluation.space import Space
from swarmkit._version import __version__
from swarmkit.problems import ParetoProblem, Problem
from swarmkit.scheduler import Scheduler
from swarmkit.study._records import TRACE_LENGTH, Arm, Attempt, Finished, Optimiser, Run
from swarmkit.study._runs.budget import BudgetedProblem, RunOver
from swarmkit.study._runs.front_trace import FrontTrace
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

    vars(searched)["n_objectives"] = fun.n_objectives
    return searched, list(zip(low.tolist(), high.tolist(), strict=True))


def _run_scheduler(
    problem: Problem, options: Options, trace: Trace | FrontTrace, sampler: Sampler
) -> Any:
    rows = attrs.evolve(Space.parse(problem.bounds), names=())
    run: OptimiserRun
    if isinstance(trace, FrontTrace):
        traced = BudgetedProblem(problem, options.max_evals, trace)
        run = ParetoRun(Objective(traced, "rows"), rows, options, objectives=traced.n_objectives)
    else:  # The run's own budget counts and keeps to the box, so it needs no guard.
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


def _show_failure(problem: Problem) -> None:
    """Once every point of a run has failed, let an exception that was skipped show."""
    if problem.on_error == "skip":
        centre = Space.parse(problem.bounds).pairs.mean(axis=1)
        attrs.evolve(problem, on_error="raise")(centre)


def _score(problem: Problem, trace: Trace, result: Any) -> tuple[float, Floats]:
    """A run's value and point. Under noise, the lowest value would reward luck."""
    if not problem.noisy or trace.best == np.inf:
        return trace.best, trace.x
    x = trace.x if result is None else result.x
    values = problem(np.tile(x, (_DRAWS, 1)))
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if len(finite) else np.inf, x


def _selection(result: Any, max_evals: int) -> tuple[tuple[str, ...], Floats, tuple[int, ...]]:
    """The rules, probabilities and switches of a `Run`. An outside optimiser has none."""
    if result is None:
        return (), np.empty((TRACE_LENGTH, 0)), ()
    history, marks = result.history, max_evals * np.arange(1, TRACE_LENGTH + 1) / TRACE_LENGTH
    rows = np.minimum(np.searchsorted(history.nfev, marks), len(history.nfev) - 1)
    return tuple(history.rules), history.probabilities[rows], tuple(map(int, history.switches))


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
        trace: Trace | FrontTrace = (
            FrontTrace(problem, max_evals)
            if isinstance(problem, ParetoProblem)
            else Trace(problem, max_evals)
        )
        sampler, result, sample, hits, front = Sampler(metrics, max_evals), None, None, None, None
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
            if isinstance(trace, FrontTrace):
                front = trace.finish()
                value, x = trace.values[-1], next(iter(front.x), np.full(problem.dim, np.nan))
            else:
                (value, x), sample = _score(problem, trace, result), trace.sample
                hits = None if problem.noisy else trace.hits  # A target would be hit by luck.
            if trace.values[-1] == np.inf:
                _show_failure(problem)
    except (Exception, SystemExit):
        return traceback.format_exc()
    figures = value, x, nfev, outside, seconds, __version__, trace.values
    run = Run(*figures, *_selection(result, max_evals))
    return Finished(run, sample, hits, {} if result is None else sampler.samples, front)


def evaluate(problem: Problem, points: Floats) -> Floats | str:
    """Return a problem's values outside any run, or the text of the error."""
    try:
        with _seeded(0):
            return np.asarray(problem(points))
    except (Exception, SystemExit):
        return traceback.format_exc()
