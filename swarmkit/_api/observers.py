"""What watches a run: the user's callback and the progress bar."""

import inspect
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from swarmkit._api.run import Observer, OptimiserRun
from swarmkit._support.progress import text_bar
from swarmkit.swarm import Swarm


def copy_of(swarm: Swarm) -> Swarm:
    """The swarm as it is now, to keep. It has no generator, so that it cannot disturb the run."""
    copy = Swarm()
    for name, value in vars(swarm).items():
        if name[0] != "_" and name != "rng":
            setattr(copy, name, value.copy() if isinstance(value, np.ndarray) else value)
    return copy


def callback_observer(callback: Any) -> Observer:
    """Call the user's callback in the form that its signature asks for, as SciPy does."""
    if not callable(callback):
        raise TypeError(f"callback must be callable; received {callback!r}.")
    try:
        parameters = inspect.signature(callback).parameters
    except (TypeError, ValueError):  # Some built-in functions have no signature.
        parameters = inspect.signature(lambda x: None).parameters
    by_result = "intermediate_result" in parameters
    required = [
        name
        for name, p in parameters.items()
        if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    if not parameters or len(required) > 2 - by_result:
        raise TypeError(
            "callback must take (intermediate_result), (x) or (x, convergence); received a "
            f"function of ({', '.join(parameters)})."
        )
    with_convergence = len(required) == 2 or "convergence" in parameters

    def observe(run: OptimiserRun) -> str | None:
        summary, swarm = run.intermediate_result(), run.loop.swarm
        try:
            if by_result:
                summary.swarm = copy_of(swarm)
                answer = callback(intermediate_result=summary)
            elif with_convergence:
                answer = callback(summary.x, run.loop.progress())
            else:
                answer = callback(summary.x)
        except StopIteration:
            answer = True
        try:
            stop = bool(answer)
        except (TypeError, ValueError):  # An array, say, is neither true nor false.
            stop = False
        return "The callback stopped the run." if stop else None

    return observe


@contextmanager
def progress_bar(run: OptimiserRun) -> Iterator[Observer]:
    """Show the evaluations spent, the best value and the time left, on standard error."""
    budget, loop = run.budget, run.loop
    total, initial = budget.limits.max_evals, run.summary().progress.nfev
    with text_bar(total=total, initial=initial, unit="eval", miniters=0) as bar:

        def observe(run: OptimiserRun = run) -> None:
            if loop.time_budget is not None:
                bar.total = round(loop.swarm.max_evals * total / budget.max_evals)
            done = max(budget.finished, initial)
            bar.total = max(bar.total, done)
            bar.set_postfix_str(run.caption(), refresh=False)
            bar.update(done - bar.n)

        observe.due = math.inf  # type: ignore[attr-defined]
        run.call.listen(observe)
        try:
            yield observe
        finally:
            observe()


def finish_watched(run: OptimiserRun, observers: list[Observer], progress: bool) -> Any:
    """Run to the end, with a progress bar if that is asked for."""
    if not progress:
        return run.finish(observers)
    with progress_bar(run) as bar:
        return run.finish([*observers, bar])
