"""The replay layer, for a checkpoint. It notes each batch's answers, and gives them out again."""

import zlib
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from swarmkit._evaluation.batch import Batch, Layer
from swarmkit.typing import Floats


class StoredBatch(NamedTuple):
    """The checksum of the points that the objective was given, and answers for the first ones."""

    checksum: int
    answers: Floats


class Diverged(BaseException):
    """A resumed run asks for other points than the stored ones. Local searches let it pass."""


class Replay:
    """Stands just outside the call, since a checksum is of the points that the objective gets."""

    def __init__(self, inner: Layer) -> None:
        self._inner = inner
        #: The batches of a file that the run has yet to ask for.
        self._stored: deque[StoredBatch] = deque()
        #: The points of the last of them that had their answers when the file was written.
        self._unfinished: Batch | None = None
        #: A snapshot of the run and the batches since. One pair, so that Ctrl-C cannot split them.
        self._since: tuple[Any, list[StoredBatch]] = None, []
        #: The latest batch, its place among those since the snapshot, and its checksum.
        self._latest: tuple[Batch | None, int, int] = None, 0, 0
        #: Whether the run has asked for a point that the file had no answer for.
        self.is_past_the_file = False

    @property
    def is_replaying(self) -> bool:
        """Whether the run has yet to catch up with its file."""
        return bool(self._stored)

    def load(self, batches: Iterable[StoredBatch], unfinished: Batch | None = None) -> None:
        """Answer the next batches from a file."""
        self._stored, self._unfinished = deque(batches), unfinished

    def start_from(self, snapshot: Any) -> None:
        """Note the batches that follow `snapshot`, or none if that is None."""
        self._since = snapshot, []

    def since_snapshot(self, open_batch: Batch | None) -> tuple[Any, list[StoredBatch]]:
        """The snapshot and the batches since. An open batch comes last, without its answers."""
        (snapshot, batches), (latest, place, checksum) = self._since, self._latest
        if snapshot is not None and open_batch is not None and latest is open_batch:
            batches = [*batches[:place], StoredBatch(checksum, np.empty(0))]
        return snapshot, batches

    def fill(self, batch: Batch) -> None:
        rows = batch.waiting()
        if not len(rows):
            return self._inner.fill(batch)
        checksum, (snapshot, batches) = zlib.crc32(batch.decoded[rows].tobytes()), self._since
        self._latest = batch, len(batches), checksum
        if self._stored:
            if self._stored[0].checksum != checksum:
                raise Diverged
            answers = self._stored[0].answers
            batch.enter(rows[: len(answers)], answers)
            if len(self._stored) == 1 and self._unfinished is not None:
                _enter_by_point(batch, self._unfinished)
            self._stored.popleft()
        self.is_past_the_file = self.is_past_the_file or len(batch.waiting()) > 0
        self._inner.fill(batch)
        if snapshot is not None:
            batches.append(StoredBatch(checksum, batch.answers(rows)))


def _enter_by_point(batch: Batch, known: Batch) -> None:
    """Give each answer of `known` to the first waiting row that has its point."""
    waiting: dict[bytes, deque[int]] = {}
    for row in batch.waiting().tolist():
        waiting.setdefault(batch.decoded[row].tobytes(), deque()).append(row)
    for row, point in enumerate(known.decoded):
        batch.enter_outcome(waiting[point.tobytes()].popleft(), known.outcome(row))
