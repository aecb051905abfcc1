"""Where `workers` evaluates points: in our processes, in an executor, or through a user's map."""

import contextlib
import functools
import math
import pickle
import uuid
from collections import deque
from collections.abc import Callable, Sized
from concurrent.futures import Future
from numbers import Integral
from typing import Any, Protocol

import cloudpickle
import numpy as np

from swarmkit._evaluation.batch import Outcome
from swarmkit._evaluation.outcomes import TimedCall, WithTimeout, failure, timed_out
from swarmkit._parallel.errors import InTransitError, Raised, survives_pickling
from swarmkit._parallel.futures import has_killed_workers, run_futures
from swarmkit._parallel.payload import Deliver, Job, WorkerPayload
from swarmkit._parallel.pool import Died, Pool, TimedOut
from swarmkit.typing import Floats

_LABEL = "The objective or its args"
_ADVICE = "Use workers=1 with no timeout, or a thread pool."


class Mapper(Protocol):
    """Evaluates points elsewhere."""

    def run(self, points: Floats, deliver: Deliver, goes_on: Callable[[], bool]) -> None:
        """Deliver each point's answer or exception. Start no more once `goes_on` is false."""

    def close(self) -> None:
        """End the processes that it has started."""


def check_workers(workers: Any) -> None:
    """Check the `workers` argument."""
    is_count = isinstance(workers, Integral) and not isinstance(workers, bool)
    is_users = callable(workers) or hasattr(workers, "submit")
    if not (is_users or (is_count and (workers >= 1 or workers == -1))):
        raise ValueError(
            "workers must be a number of processes, -1 for all cores, a concurrent.futures "
            f"executor, a Dask client or a map-like callable; received {workers!r}."
        )


def mapper_for(timed: TimedCall, workers: Any, timeout: float | None) -> Mapper:
    """The mapper for a checked `workers` argument."""
    if isinstance(workers, Integral):
        return _OwnProcesses(timed, int(workers), timeout)
    function = _Portable(timed if timeout is None else WithTimeout(timed, timeout))
    function.__name__ = getattr(timed.function, "__name__", "objective")
    # The standard library's maps hold back finished results, so their pools are used directly.
    is_map = getattr(workers, "__name__", "") in ("map", "imap", "imap_unordered")
    module = str(getattr(workers, "__module__", "")) if is_map else ""
    if module == "multiprocessing.pool":
        return _Executor(functools.partial(_apply, workers.__self__), function, timed.skip)
    if module.startswith("concurrent.futures"):
        return _Executor(workers.__self__.submit, function, timed.skip)
    if callable(workers):
        return _UsersMap(workers, function)
    # Dask would take two evaluations of one point for one task.
    options = {"pure": False} if hasattr(workers, "get_executor") else {}
    return _Executor(functools.partial(workers.submit, **options), function, timed.skip)


class _OwnProcesses:
    def __init__(self, timed: TimedCall, workers: int, timeout: float | None) -> None:
        from joblib import cpu_count

        count = cpu_count() if workers == -1 else workers
        payload, threads = WorkerPayload({_LABEL: timed}, _ADVICE), max(cpu_count() // count, 1)
        self._pool = Pool(payload, count, threads, _ADVICE, timeout or math.inf)
        self._skip = timed.skip

    def run(self, points: Floats, deliver: Deliver, goes_on: Callable[[], bool]) -> None:
        jobs = [Job(TimedCall.__call__, (0,), (point,)) for point in points]
        self._pool.run(jobs, _translated(deliver, self._read), goes_on)

    def _read(self, result: Any) -> Any:
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        if isinstance(result, TimedOut):
            return timed_out(result.seconds)
        if isinstance(result, Died) and self._skip:
            return failure(f"Its worker died with exit code {result.exit_code}")
        if isinstance(result, Died):
            return TerminatedWorkerError(
                f"A worker process terminated with exit code {result.exit_code} while it "
                "evaluated the objective: a crash, or a lack of memory. To go on after such "
                "points, pass on_error='skip'."
            )
        return result.exception() if isinstance(result, Raised) else result

    def close(self) -> None:
        self._pool.close()


def _translated(deliver: Deliver, read: Callable[[Any], Any]) -> Deliver:
    return lambda results: deliver([(place, read(result)) for place, result in results])


def _apply(pool: Any, function: Callable[[Floats], Outcome], point: Floats) -> "Future[Outcome]":
    """Submit a job to a pool of multiprocessing, which cannot take it back."""
    future: Future[Outcome] = Future()
    future.set_running_or_notify_cancel()
    pool.apply_async(function, [point], {}, future.set_result, future.set_exception)
    return future


class _Executor:
    def __init__(self, submit: Callable[..., Any], function: "_Portable", skip: bool) -> None:
        self._submit, self._function, self._skip = submit, function, skip

    def run(self, points: Floats, deliver: Deliver, goes_on: Callable[[], bool]) -> None:
        def submit(place: int) -> Any:
            return self._submit(self._function, points[place])

        self._function.begin_batch()
        run_futures(submit, len(points), _translated(deliver, self._read), goes_on)

    def _read(self, result: Any) -> Any:
        is_skipped = self._skip and has_killed_workers(result)
        return failure("Every Dask worker that tried it died") if is_skipped else result

    def close(self) -> None:
        """The workers are the user's."""


class _UsersMap:
    """A callable like `map`. Its results may come in any order, unless it makes new numbers."""

    def __init__(self, users_map: Callable[..., Any], function: "_Portable") -> None:
        self._map, self._function = users_map, function

    def run(self, points: Floats, deliver: Deliver, goes_on: Callable[[], bool]) -> None:
        free, places_of = dict.fromkeys(range(len(points))), dict[bytes, deque[int]]()
        for place, point in enumerate(points):
            places_of.setdefault(point.tobytes(), deque()).append(place)
        taken: list[Any] = []

        def take(result: Any) -> None:
            own = (p for p in places_of.get(getattr(result, "point", b""), ()) if p in free)
            place = next(own, next(iter(free), None))
            taken.append(result)
            if place is not None:
                del free[place]
                deliver([(place, result)])

        finished_here = self._function.begin_batch()
        try:
            results = self._map(self._function, list(points))
            for result in results:
                take(result)
                if free and not isinstance(results, Sized) and not goes_on():
                    return
        except (StopIteration, RuntimeError):  # A generator turns the first into the second.
            if self._function.stop is None:
                raise
        finally:
            # What threads have finished counts, even if the map has not handed it over.
            seen = set(map(id, taken))
            for outcome in list(finished_here) if free else ():
                if id(outcome) not in seen and free.keys() & places_of.get(outcome.point, ()):
                    take(outcome)
        if self._function.stop is not None:
            raise self._function.stop
        if len(taken) != len(points):
            raise ValueError(
                f"workers must give one result for each of {len(points)} points; received "
                f"{len(taken)}."
            )

    def close(self) -> None:
        """The workers are the user's."""


def _with_point(function: Callable[[Floats], Outcome], point: Floats) -> Outcome:
    key = np.asarray(point).tobytes()  # The objective may change its argument.
    outcome = function(point)
    outcome.point = key
    return outcome


@functools.lru_cache(maxsize=2)
def _unpickled(run: str, forms: tuple[bytes, ...]) -> Any:
    """A worker keeps its copy through a run, so that a generator in the objective advances."""
    for form in forms[:-1]:
        with contextlib.suppress(Exception):
            return pickle.loads(form)
    return pickle.loads(forms[-1])


def _call_in_worker(run: str, forms: tuple[bytes, ...], point: Floats) -> Outcome:
    try:
        return _with_point(_unpickled(run, forms), point)
    except Exception as error:
        if survives_pickling(error):
            raise
        # This exception does not survive pickling, so a plain pool would garble it or hang.
        raise InTransitError(error) from error


class _Portable:
    """The objective as a user's workers get it: it takes a point and returns the value.

    A process pool gets it by name, as in SciPy, so that the pool's initialiser has its effect. What
    has no name in the worker, such as a lambda, is sent by value.
    """

    __name__: str

    def __init__(self, function: Callable[[Floats], Outcome]) -> None:
        self._function, self._run = function, uuid.uuid4().hex
        self.begin_batch()

    def begin_batch(self) -> list[Outcome]:
        """Return the list that gets the outcomes of this batch that are found in this process."""
        #: The function's pickles. A callback may have changed it since the last batch.
        self._forms: tuple[bytes, ...] = ()
        self._finished: list[Outcome] = []
        #: A StopIteration from the objective, which a map would take for the end of the batch.
        self.stop: StopIteration | None = None
        return self._finished

    def __call__(self, point: Floats) -> Outcome:
        finished = self._finished
        try:
            outcome = _with_point(self._function, point)
        except StopIteration as stop:
            self.stop = stop
            raise
        finished.append(outcome)
        return outcome

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._forms:
            forms, fault = list[bytes](), None
            for dumps in (pickle.dumps, cloudpickle.dumps):
                if not forms or b"__main__" in forms[0]:
                    try:
                        forms.append(dumps(self._function))
                    except Exception as error:
                        fault = error
            if not forms:
                raise TypeError(
                    f"{_LABEL} cannot be sent to worker processes: {fault}. {_ADVICE}"
                ) from fault
            self._forms = tuple(forms)
        return functools.partial, (_call_in_worker, self._run, self._forms)
