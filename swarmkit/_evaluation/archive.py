"""The points of a run that no other has dominated, in bounded space.

An archive that simply forgot points would later take in ones that those dominate. So for each
cluster of forgotten points it keeps a corner: their lowest value in every objective. A new point
that a corner covers is refused, unless it dominates a member, which shows that nothing beats it.
"""

import math
from typing import NamedTuple

import numpy as np

from swarmkit._compiler.kernel import kernel
from swarmkit._evaluation.batch import MOST_OBJECTIVES, Batch
from swarmkit._evaluation.spread import evenly_spread, nearest_rows, unit_scale
from swarmkit.typing import Bools, Floats

#: An archive has room for this many times the points that the user asks for, or `_LEAST_ROOM`.
_ROOM_PER_POINT, _LEAST_ROOM = 10, 1000


class Archive(NamedTuple):
    """It never changes: `after` gives the next one. Arrays have one row for each member."""

    capacity: int
    #: The least total violation of any point with values. All members have it.
    violation: float
    #: How many points have ever become members.
    admitted: int
    points: Floats
    objectives: Floats
    maxcv: Floats
    corners: Floats

    @classmethod
    def empty(cls, front_size: int, dim: int) -> "Archive":
        """The archive from which a front of so many points is to be drawn."""
        capacity, none = max(_ROOM_PER_POINT * front_size, _LEAST_ROOM), np.empty((0, 0))
        return cls(capacity, math.inf, 0, np.empty((0, dim)), none, np.empty(0), none)

    @property
    def n_objectives(self) -> int:
        """The number of objectives, or 0 until a point has had values."""
        return int(self.objectives.shape[1])

    def lowest(self) -> list[float]:
        """Each objective's lowest feasible value, filled up with inf to `MOST_OBJECTIVES`."""
        found = [] if self.violation else self.objectives.min(axis=0).tolist()
        return [*found, *[math.inf] * (MOST_OBJECTIVES - len(found))]

    def after(self, batch: Batch) -> "Archive":
        """The archive once a counted batch has been offered to it; itself if it takes nothing."""
        violations = np.where(batch.values < math.inf, batch.violations, math.inf)
        least = float(violations.min())
        if least > self.violation or least == math.inf:
            return self
        rows = np.flatnonzero(violations == least)
        count = self.n_objectives or int(np.isfinite(batch.objectives[rows[0]]).sum())
        held = len(self.points) if least == self.violation else 0
        corners = self.corners if held else np.empty((0, count))
        objectives = np.concatenate(
            [self.objectives[:held].reshape(held, count), batch.objectives[rows, :count]]
        )
        is_member = np.ones(len(objectives), bool)
        _offer(objectives, held, corners, is_member)
        stay, rows = np.flatnonzero(is_member[:held]), rows[is_member[held:]]
        if not len(rows):
            return self
        maxcv = np.zeros(len(rows)) if batch.assessment is None else batch.assessment.maxcv[rows]
        archive = Archive(
            self.capacity,
            least,
            self.admitted + len(rows),
            np.concatenate([self.points.take(stay, 0), batch.points.take(rows, 0)]),
            objectives[is_member],
            np.concatenate([self.maxcv[stay], maxcv]),
            corners,
        )
        return archive.thinned() if len(archive.points) > self.capacity else archive

    def thinned(self) -> "Archive":
        """Half as many members as there is room for, and at most one corner for each."""
        kept = np.sort(evenly_spread(self.objectives, self.capacity // 2))
        members = self.objectives[kept]
        forgotten = np.concatenate([np.delete(self.objectives, kept, axis=0), self.corners])
        forgotten = forgotten[_is_open(forgotten, members)]
        clusters = nearest_rows(unit_scale(forgotten, members), unit_scale(members, members))
        corners = np.full(members.shape, math.inf)
        np.minimum.at(corners, clusters, forgotten)
        return self._replace(
            points=self.points[kept],
            objectives=members,
            maxcv=self.maxcv[kept],
            corners=corners[np.unique(clusters)],
        )


@kernel
def _covers(one: Floats, i: int, other: Floats, j: int) -> bool:
    """Whether row `i` of `one` is no higher than row `j` of `other`, in every column."""
    covers = True
    for m in range(one.shape[1]):
        covers &= one[i, m] <= other[j, m]
    return covers


@kernel
def _is_covered(objectives: Floats, j: int, others: Floats) -> bool:
    is_covered = False
    for i in range(len(others)):
        is_covered |= _covers(others, i, objectives, j)
    return is_covered


@kernel
def _is_open(objectives: Floats, others: Floats) -> Bools:
    """Which rows are covered by none of the `others`."""
    is_open = np.empty(len(objectives), np.bool_)
    for j in range(len(objectives)):
        is_open[j] = not _is_covered(objectives, j, others)
    return is_open


@kernel
def _offer(objectives: Floats, held: int, corners: Floats, is_member: Bools) -> None:
    """Offer the rows after the first `held`, one at a time. Clear the marks of those that go."""
    for new in range(held, len(objectives)):
        has_won = False
        for i in range(new - 1, -1, -1):
            if is_member[i] and _covers(objectives, i, objectives, new):
                is_member[new] = False
                break
            if is_member[i] and _covers(objectives, new, objectives, i):
                is_member[i], has_won = False, True
        if is_member[new] and not has_won:
            is_member[new] = not _is_covered(objectives, new, corners)
