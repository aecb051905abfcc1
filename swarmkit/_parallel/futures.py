"""Jobs on an executor or a Dask client, with each result delivered as soon as it is known."""

import contextlib
import math
import queue
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from typing import Any

from swarmkit._parallel.payload import Deliver


def has_killed_workers(result: Any) -> bool:
    """Whether a result is Dask's word that the job has seen too many workers die."""
    return type(result).__name__ == "KilledWorker"


def run_futures(
    submit: Callable[[int], Any],
    count: int,
    deliver: Deliver,
    goes_on: Callable[[], bool] = lambda: True,
    window: Callable[[], float] = lambda: math.inf,
) -> None:
    """Do `count` jobs, `window` at a time. A job that raises has the exception as its result.

    `submit` starts the job at a place, and returns its future. Once `goes_on` is false, only those
    under way are finished. `deliver` is called about once a second at least.
    """
    suspects = _stream(submit, range(count), deliver, goes_on, window)
    if len(suspects) > 1:
        # Dask also blames the jobs that only waited on the workers that died. So try each alone.
        suspects = _stream(submit, sorted(suspects), deliver, goes_on, lambda: 1)
    deliver(list(suspects.items()))


def _stream(
    submit: Callable[[int], Any],
    places: Iterable[int],
    deliver: Deliver,
    goes_on: Callable[[], bool],
    window: Callable[[], float],
) -> dict[int, BaseException]:
    """Deliver all results but those of the jobs that Dask blames for dead workers. Return those."""
    waiting, flying = deque(places), dict[int, Any]()
    landed: queue.SimpleQueue[int] = queue.SimpleQueue()
    suspects, cancelled = {}, []

    def collect(done: Iterable[int]) -> None:
        done, results = [place for place in done if place in flying], []
        for place in done:
            if flying[place].cancelled():
                cancelled.append(place)
            elif has_killed_workers(error := flying[place].exception()):
                suspects[place] = error
            else:
                results.append((place, flying[place].result() if error is None else error))
        deliver(results)
        for place in done:
            del flying[place]

    def collect_and_cancel() -> None:
        waiting.clear()
        for place, future in reversed(list(flying.items())):
            # An executor refuses to cancel a job that is under way. Dask never refuses.
            if not future.done() and future.cancel() is not False:
                del flying[place]
        collect([place for place, future in flying.items() if future.done()])

    try:
        while flying or waiting:
            while waiting and len(flying) < window():
                place = waiting.popleft()
                flying[place] = submit(place)
                flying[place].add_done_callback(lambda _, place=place: landed.put(place))
            done = []
            with contextlib.suppress(queue.Empty):  # Wake now and then: workers may have joined.
                done = [landed.get(timeout=1), *(landed.get() for _ in range(landed.qsize()))]
            collect(done)
            if cancelled or not goes_on():
                collect_and_cancel()
    except BaseException:
        with contextlib.suppress(Exception):  # The first error is the one to report.
            collect_and_cancel()
        raise
    if cancelled:
        raise CancelledError("The executor or the Dask scheduler has cancelled some jobs.")
    return suspects
