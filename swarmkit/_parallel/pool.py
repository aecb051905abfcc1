"""The process pool of minimize and of studies.

Each worker has a pipe of its own and one job at a time. So the death of one costs one known job,
and no thread is needed to watch them.
"""

import contextlib
import math
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

from swarmkit._parallel.errors import Raised
from swarmkit._parallel.payload import Deliver, Job, WorkerPayload

_THREAD_LIMITS = (
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")),
    "VECLIB_MAXIMUM_THREADS",
)
_SECONDS_TO_EXIT = 5.0


class Died(NamedTuple):
    """Stands for the result of a job whose worker ended. A negative code is a signal."""

    exit_code: int | None


class TimedOut(NamedTuple):
    """Stands for the result of a job whose worker was killed for taking so many seconds."""

    seconds: float


class _Ready:
    """A worker's word that it has started up, and so that its first job's time runs from now."""


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _serve(pipe: Connection, parent: int, announces: bool) -> None:
    # On Ctrl-C the parent ends its workers. An ignored signal would stay so in their children.
    signal.signal(signal.SIGINT, lambda *_: None)
    if os.name == "posix":  # A parent that is killed cannot end a busy worker.
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            message = pickle.loads(pipe.recv_bytes())
            if isinstance(message, WorkerPayload):  # It always comes before the first job.
                payload = message
                payload.set_up_libraries()
                if announces:
                    payload.perform(Job(id, (0,), ()))  # That imports what the first item needs.
                    pipe.send_bytes(pickle.dumps(_Ready()))
                continue
            result = payload.perform(message)
            for stream in filter(None, (sys.stdout, sys.stderr)):
                with contextlib.suppress(OSError, ValueError):
                    stream.flush()
            pipe.send_bytes(pickle.dumps(result))


def _thread_limits(threads: int) -> dict[str, str]:
    given = {name: os.environ.get(name, "") for name in _THREAD_LIMITS}
    return {
        name: str(min(int(text) or threads, threads) if text.isdecimal() else threads)
        for name, text in given.items()
    }


class _Worker:
    def __init__(self, threads: int, is_timed: bool) -> None:
        # Unlike multiprocessing's, this kind of process does not run the user's script again.
        from joblib.externals.loky.backend.process import LokyProcess

        self.pipe, far_end = multiprocessing.Pipe()
        with far_end:
            self.process = LokyProcess(
                target=_serve, args=(far_end, os.getpid(), is_timed), env=_thread_limits(threads)
            )
            self.process.start()
        self.has_payload = False
        #: The place of the job that it is working on.
        self.job: int | None = None
        #: When that began. If jobs are timed, it is infinite until the worker has started up.
        self.since = math.inf if is_timed else 0.0

    def send(self, message: bytes) -> None:
        with contextlib.suppress(OSError):  # It has died, as the next `receive` will say.
            self.pipe.send_bytes(message)

    def receive(self) -> Any:
        with contextlib.suppress(EOFError, OSError):
            if self.pipe.poll():
                return pickle.loads(self.pipe.recv_bytes())
        self.process.join(1.0)
        return Died(self.process.exitcode)

    def end(self, patience: float) -> None:
        from joblib.externals.loky.backend.utils import kill_process_tree

        self.pipe.close()
        self.process.join(patience)
        if self.process.is_alive():
            kill_process_tree(self.process)
        del self.process  # That closes its last handle, even if a traceback keeps this worker.


class Pool:
    """Up to `size` processes, started when there is work for them, with `threads` BLAS threads.

    `advice` ends the error inside a daemonic process. A job may take `timeout` seconds.
    """

    def __init__(
        self,
        payload: WorkerPayload,
        size: int,
        threads: int,
        advice: str,
        timeout: float = math.inf,
    ) -> None:
        if multiprocessing.current_process().daemon:
            raise RuntimeError(
                "Worker processes cannot be started here: this is a daemonic process, such as a "
                f"worker of multiprocessing.Pool or Dask, and it may have no children. {advice}"
            )
        self._size, self._threads, self._timeout = size, threads, timeout
        self._workers: list[_Worker] = []
        self.load(payload)

    def load(self, payload: WorkerPayload) -> None:
        """Do later jobs with this payload. Workers that are running are kept."""
        self._payload = pickle.dumps(payload)
        for worker in self._workers:
            worker.has_payload = False

    def _hand_out(self, jobs: Sequence[Job], waiting: deque[int], start_more: bool = True) -> None:
        idle = [worker for worker in self._workers if worker.job is None]
        while start_more and len(idle) < len(waiting) and len(self._workers) < self._size:
            self._workers.append(_Worker(self._threads, self._timeout < math.inf))
            idle.append(self._workers[-1])
        for worker in idle[: len(waiting)]:
            worker.job, worker.since = waiting.popleft(), max(worker.since, time.monotonic())
            if not worker.has_payload:
                worker.send(self._payload)
                worker.has_payload = True
            worker.send(pickle.dumps(jobs[worker.job]))

    def _collect(self, landed: list[tuple[int, Any]], patience: float) -> None:
        """Wait up to `patience` seconds for results, and add them to `landed`."""
        busy = {worker.pipe: worker for worker in self._workers if worker.job is not None}
        due = min((worker.since + self._timeout for worker in busy.values()), default=0.0)
        ready = wait(list(busy), timeout=min(max(due - time.monotonic(), 0.0), patience))
        now = time.monotonic()
        for pipe, worker in busy.items():
            has_answered = pipe in ready or not worker.process.is_alive()
            if not has_answered and now < worker.since + self._timeout:
                continue
            # The worker counts as idle first, so that a message cut off by Ctrl-C is not read on.
            place, worker.job = worker.job, None
            result = worker.receive() if has_answered else TimedOut(self._timeout)
            if isinstance(result, _Ready):
                worker.job, worker.since = place, time.monotonic()
                continue
            assert place is not None
            landed.append((place, result))
            if isinstance(result, Died | TimedOut):
                self._workers.remove(worker)
                worker.end(0.0)

    def run(
        self,
        jobs: Sequence[Job],
        deliver: Deliver,
        goes_on: Callable[[], bool] = lambda: True,
        attempts: int = 1,
    ) -> None:
        """Do jobs. Once `goes_on` is false, only those under way are finished.

        `deliver` is called about once a second at least. A job whose worker dies in every one of
        its `attempts` has the result :class:`Died`.
        """
        waiting, deaths = deque(range(len(jobs))), [0] * len(jobs)
        landed: list[tuple[int, Any]] = []
        try:
            self._hand_out(jobs, waiting)
            while waiting or any(worker.job is not None for worker in self._workers):
                # A dead worker's pipe stays open if a child of its own holds it, so wait briefly.
                self._collect(landed, 1.0)
                for place, result in list(landed):
                    deaths[place] += isinstance(result, Died)
                    if isinstance(result, Died) and deaths[place] < attempts:
                        landed.remove((place, result))
                        waiting.appendleft(place)
                # Workers that are running get their next job first, unless a job has gone wrong.
                if goes_on() and not any(isinstance(result, Raised | Died) for _, result in landed):
                    self._hand_out(jobs, waiting, start_more=False)
                deliver(landed)
                landed = []
                if not goes_on():
                    waiting.clear()
                self._hand_out(jobs, waiting)
        except KeyboardInterrupt:
            self._collect(landed, 0.0)
            deliver([(place, result) for place, result in landed if not isinstance(result, Died)])
            raise

    def close(self, gently: bool = False) -> None:
        """Kill the workers and their children. `gently` first lets the idle ones exit."""
        if gently:
            for worker in self._workers:
                worker.pipe.close()
        with contextlib.ExitStack() as stack:  # Each is ended, even if Ctrl-C comes again.
            while self._workers:
                worker = self._workers.pop()
                stack.callback(
                    worker.end, _SECONDS_TO_EXIT if gently and worker.job is None else 0.0
                )
