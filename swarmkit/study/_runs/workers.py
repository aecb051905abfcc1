"""Where a study's jobs are done: in this process, on local cores, or on a Dask cluster."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import joblib

from swarmkit._parallel.errors import Raised
from swarmkit._parallel.futures import has_killed_workers
from swarmkit._parallel.payload import Deliver, Job, WorkerPayload
from swarmkit._parallel.pool import Died, Pool
from swarmkit._support.checks import check_whole
from swarmkit._support.extras import require
from swarmkit.study._runs.cluster import Cluster, client_of

_DIED = "The worker process died during this run (a crash, or out of memory)."
_ADVICE = "Run the study with jobs=1."


def _as_text(result: Any) -> Any:
    if isinstance(result, Died) or has_killed_workers(result):
        return _DIED
    if isinstance(result, BaseException):
        result = Raised(result)
    return result.traceback if isinstance(result, Raised) else result


class Workers(contextlib.ExitStack):
    """Does jobs with a study's arms and problems. Workers start when they are first needed."""

    def __init__(self, jobs: int | None, cluster: Any, shows_progress: bool = False) -> None:
        super().__init__()
        #: Whether they are to say when they compile.
        self.shows_progress = shows_progress
        if cluster is not None and jobs is not None:
            raise ValueError(
                f"Give jobs or cluster, not both; received jobs={jobs!r} and {cluster!r}."
            )
        self._count = joblib.cpu_count() if jobs in (None, -1) else check_whole("jobs", jobs, 1)
        self._cluster, self._are_here = cluster, cluster is None and self._count == 1
        self._parts: Mapping[str, object] = {}
        self._remote: Pool | Cluster | None = None
        self._has_parts = False

    def load(self, parts: Mapping[str, object]) -> None:
        """Set the objects that later jobs name by their places. Errors name them by their keys."""
        self._parts, self._has_parts = parts, False

    def _started(self) -> Pool | Cluster:
        """The pool or the cluster, with the latest parts."""
        if self._remote is None:
            self._remote = self._start(WorkerPayload(self._parts, _ADVICE))
        elif not self._has_parts:
            self._remote.load(WorkerPayload(self._parts, _ADVICE))
        self._has_parts = True
        return self._remote

    def _start(self, payload: WorkerPayload) -> Pool | Cluster:
        if self._cluster is not None:
            return Cluster(self.enter_context(client_of(self._cluster)), payload)
        pool = Pool(payload, self._count, 1, _ADVICE)
        self.push(lambda kind, *_: pool.close(gently=kind is None))
        return pool

    def can_start(self) -> bool:
        """Whether workers can be had. A study whose runs are all stored must not depend on it."""
        with contextlib.suppress(TypeError, OSError, RuntimeError):
            return not self._are_here and bool(self._started())
        return False

    def do_here(self, jobs: Sequence[Job], deliver: Deliver) -> None:
        """Do jobs in this process."""
        parts = list(self._parts.values())
        # One BLAS thread, as on the workers: their number can change the last digit of a sum.
        with require("threadpoolctl", "study", "Running a study").threadpool_limits(1):
            for place, (work, items, arguments) in enumerate(jobs):
                deliver([(place, work(*(parts[item] for item in items), *arguments))])

    def do(self, jobs: Sequence[Job], deliver: Deliver) -> None:
        """Do jobs where the user asked for. A failure is delivered as its text.

        A job that kills its worker is tried again.
        """

        def deliver_as_text(results: list[tuple[int, Any]]) -> None:
            if results:
                deliver([(place, _as_text(result)) for place, result in results])

        if self._are_here:
            self.do_here(jobs, deliver)
        elif isinstance(remote := self._started(), Pool):
            remote.run(jobs, deliver_as_text, attempts=2)
        else:
            remote.run(jobs, deliver_as_text)
