"""What watches a run: the user's callback and the progress bar."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from swarmkit._front.driver import Driver, Observer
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

    def observe(driver: Driver) -> str | None:
        summary, swarm = driver.summary(), driver.run.swarm
        try:
            if by_result:
                summary.swarm = copy_of(swarm)
                answer = callback(intermediate_result=summary)
            elif with_convergence:
                answer = callback(summary.x, driver.run.progress())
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
def progress_bar(driver: Driver) -> Iterator[Observer]:
    """Show the evaluations spent, the best value and the time left, on standard error."""
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[misc]
        """Plain text, which any notebook shows. It starts no thread to watch itself."""

        monitor_interval = 0

    counter, swarm, objective = driver.counter, driver.run.swarm, driver.objective
    with Bar(total=counter.limits.max_evals, initial=counter.nfev, unit="eval", miniters=0) as bar:

        def observe(driver: Driver = driver) -> None:
            if driver.run.pace is not None:
                bar.total = round(swarm.max_evals * counter.limits.max_evals / counter.max_evals)
            done = counter.nfev + len(objective.partial)
            bar.total = max(bar.total, done)
            bar.set_postfix_str(f"best {driver.run.best()[1]:.6g}", refresh=False)
            bar.update(done - bar.n)

        objective.after_point.append(observe)
        try:
            yield observe
        finally:
            observe()
