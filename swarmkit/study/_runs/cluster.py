"""A study's jobs on a Dask cluster."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from swarmkit._parallel.futures import run_futures
from swarmkit._parallel.payload import Deliver, Job, WorkerPayload
from swarmkit._support.extras import require


@contextlib.contextmanager
def client_of(cluster: Any) -> Iterator[Any]:
    """The user's client, or one for the user's address that is closed after the block."""
    distributed = require("distributed", "cluster", "Running on a cluster")
    if isinstance(cluster, distributed.Client):
        yield cluster
    elif isinstance(cluster, str):
        with distributed.Client(cluster, set_as_default=False) as client:
            yield client
    else:
        raise TypeError(
            f"cluster must be a Dask scheduler's address or a Client; received {cluster!r}."
        )


def _hold(payload: WorkerPayload) -> WorkerPayload:
    return payload


class Cluster:
    """Dask repeats the jobs of a dead worker on another, until they have seen too many deaths."""

    def __init__(self, client: Any, payload: WorkerPayload) -> None:
        self._client = client
        self._counted, self._threads = -float("inf"), 0
        self.load(payload)

    def load(self, payload: WorkerPayload) -> None:
        """Do later jobs with this payload."""
        self._payload = payload
        self._held: Any = None

    def _window(self) -> int:
        if time.monotonic() > self._counted + 2:
            self._counted, self._threads = time.monotonic(), sum(self._client.nthreads().values())
        return 4 * max(self._threads, 1)

    def _submit(self, job: Job) -> Any:
        # As a task's result the payload reaches each worker once, and is remade if they all die.
        if self._held is None or self._held.status == "error":
            self._held = self._client.submit(_hold, self._payload, pure=False)
        return self._client.submit(lambda held: held.perform(job), self._held, pure=False)

    def run(self, jobs: Sequence[Job], deliver: Deliver) -> None:
        """Do the jobs, and deliver each result with its job's place."""
        try:
            run_futures(lambda i: self._submit(jobs[i]), len(jobs), deliver, window=self._window)
        except CancelledError:
            raise ConnectionError(
                "The Dask scheduler was lost, or cancelled the runs. Finished runs are stored: "
                "run the study again to continue."
            ) from None
