"""The cache layer. It answers from memory the points of `y0`, and with `cache` all earlier ones."""

from collections import ChainMap
from collections.abc import Callable

import numpy as np

from swarmkit._evaluation import log
from swarmkit._evaluation.batch import Batch, Stop
from swarmkit._evaluation.budget import Budget
from swarmkit._evaluation.decoding import Box
from swarmkit.typing import Floats

#: Gives so many random points: near the best point, or else anywhere in the box.
Draw = Callable[[int, bool], Floats]

#: After asking for this many known points in a row, a run is stuck and is given random new ones.
_PATIENCE = 1000
#: How often points are drawn near the best to fill a batch, before they are drawn anywhere.
_NEAR_TRIES = 3
#: How often points are drawn anywhere, before the search for unknown ones is given up.
_FAR_TRIES = 1000


class KnownPoints:
    """The log's row of each known point, by the point as the user sees it."""

    def __init__(self, box: Box, draw: Draw, given: Batch | None) -> None:
        self.box, self._draw, self._count = box, draw, box.count
        self.rows: dict[bytes, Floats] = {}
        if given is not None:
            # Of several values for one point the best comes last, to agree with the run's best.
            self.add(given.take(np.lexsort((given.values, given.violations))[::-1]))
        self._given = dict(self.rows)

    def forget(self) -> None:
        """Keep only the points that the user has given the values of."""
        self.rows = dict(self._given)

    def keys(self, points: Floats) -> list[bytes]:
        """The keys of searched points. All that round to one point have the same."""
        return [row.tobytes() for row in self.box.decode(points) + 0.0]

    def add(self, batch: Batch) -> None:
        """Remember the points of a counted batch."""
        self.rows.update(zip(self.keys(batch.points), log.as_rows(batch), strict=True))

    @property
    def unknown_count(self) -> float:
        """How many points of the space are not known."""
        return self._count - len(self.rows)

    def draw_unknown(self, taken: Floats, count: int, near_tries: int = _NEAR_TRIES) -> Floats:
        """Up to `count` random points that are neither known nor among the unknown `taken`."""
        found = dict(zip(self.keys(taken), taken, strict=True))
        size = int(min(len(taken) + count, self.unknown_count))
        for attempt in range(near_tries + _FAR_TRIES):
            if len(found) >= size:
                break
            drawn = self._draw(size + 4 * attempt, attempt < near_tries)
            for key, point in zip(self.keys(drawn), drawn, strict=True):
                if len(found) < size and key not in self.rows:
                    found.setdefault(key, point)
        return np.reshape(list(found.values()), (-1, self.box.dim))[len(taken) :]


class Cache:
    """Passes on only the points that are not known. With `learns`, they then become known.

    Once it has learnt all points, it ends the run; or it `forgets` them, and learns no more.
    """

    def __init__(
        self,
        inner: Callable[[Floats], Batch],
        known: KnownPoints,
        budget: Budget,
        learns: bool,
        forgets: bool,
    ) -> None:
        self._inner, self._known, self._budget = inner, known, budget
        self._learns, self._forgets = learns, forgets
        #: How many of the run's evaluations are among the known points.
        self._learned = 0
        #: How many known points have been asked for since the last new one.
        self.hits_in_a_row = 0

    def evaluate(self, points: Floats) -> Batch:
        """The record of `points`, whether they are evaluated now or were before."""
        if self._budget.stop is not None:
            raise Stop
        self._catch_up()
        known, keys = self._known, self._known.keys(points)
        new = {key: x for key, x in zip(keys, points, strict=True) if key not in known.rows}
        self.hits_in_a_row = 0 if new else self.hits_in_a_row + len(points)
        rows = ChainMap({}, known.rows)
        if new:
            evaluated = self._inner(np.array(list(new.values())))
            rows.update(zip(new, log.as_rows(evaluated), strict=True))
        elif self.hits_in_a_row >= _PATIENCE:
            others = known.draw_unknown(points[:0], len(points), near_tries=0)
            if len(others):
                self._inner(others)
            else:
                self._run_out("No point was found that had not been evaluated.")
        batch = self._as_batch(np.array([rows[key] for key in keys]), points)
        self._catch_up()
        return batch

    def _as_batch(self, rows: Floats, points: Floats | None = None) -> Batch:
        batch = log.as_batch(rows, self._known.box.dim, self._budget.n_outputs)
        batch.points = batch.points if points is None else points
        return batch

    def _catch_up(self) -> None:
        """Learn from the log, which also has the padding and the evaluations of a checkpoint."""
        budget = self._budget
        if self._learns and budget.log is not None and self._learned < budget.nfev:
            self._known.add(self._as_batch(budget.log.rows(self._learned, budget.nfev)))
            self._learned = budget.nfev
        if self._known.unknown_count <= 0:
            self._run_out(f"Evaluated all {len(self._known.rows)} points of the space.")

    def _run_out(self, reason: str) -> None:
        if self._learns and self._forgets:
            self._learns = False
            self._known.forget()
            return self._catch_up()
        self._budget.end(reason)
        raise Stop
