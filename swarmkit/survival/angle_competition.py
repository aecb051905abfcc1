"""CMOPSO's survival."""

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.numerics.dominance import scaled
from swarmkit.survival.base import Pool, Survival
from swarmkit.typing import Floats, Ints


@attrs.frozen(kw_only=True)
class AngleCompetition(Survival):
    r"""CMOPSO's survival: of two elite points, a particle follows the one nearer in direction.

    .. math:: g = \arg\max_{e \in \{a, b\}} \frac{f(e) \cdot f(p)}
              {\lVert f(e) \rVert \lVert f(p) \rVert}

    :math:`a` and :math:`b` are two different points of the elite, which are the first by front and
    then by falling crowding distance. The angle is between the raw objective vectors, so scaling or
    shifting an objective changes the run.

    Whole fronts survive. The last one loses, one at a time, the point whose sorted distances to
    the others come first in dictionary order, on objectives scaled by the first front's range.

    Parameters
    ----------
    returns_to_best
        As for any :class:`~swarmkit.Survival`, but True by default.
    elite
        The number of points that may lead. Usually 5 to 20; more converges more slowly, on more of
        the front at once.

    References
    ----------
    Zhang, Zheng, Cheng, Qiu and Jin, "A competitive mechanism based multi-objective particle swarm
    optimizer with fast convergence", Information Sciences 427, 2018.

    Examples
    --------
    >>> broad = sk.survival.AngleCompetition(elite=20)
    """

    returns_to_best: bool = settings.flag(True)
    elite: int = settings.integer(10)

    def select(self, pool: Pool) -> Ints:
        size = pool.swarm.size
        last = np.partition(pool.front, size - 1)[size - 1]
        whole, rows = np.flatnonzero(pool.front < last), np.flatnonzero(pool.front == last)
        objectives = scaled(pool.objectives[rows], pool.objectives[pool.front == 0])
        return np.concatenate([whole, rows[_truncate(objectives, size - len(whole))]])

    def leaders(self, pool: Pool) -> Floats:
        size, elite = pool.swarm.size, pool.swarm.ranking[: self.elite]
        first = pool.rng.integers(len(elite), size=size)
        second = (first + 1 + pool.rng.integers(max(len(elite) - 1, 1), size=size)) % len(elite)
        a, b, directions = elite[first], elite[second], _directions(pool.objectives)
        is_a_nearer = (directions * directions[a]).sum(1) >= (directions * directions[b]).sum(1)
        return np.asarray(pool.position[np.where(is_a_nearer, a, b)])


def _directions(vectors: Floats) -> Floats:
    lengths = np.hypot.reduce(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1.0))


def _truncate(objectives: Floats, size: int) -> Ints:
    """The `size` rows that SPEA2's truncation leaves."""
    squares = ((objectives[:, np.newaxis] - objectives) ** 2).sum(axis=2)
    np.fill_diagonal(squares, np.inf)
    is_left = np.ones(len(objectives), bool)
    for _ in range(len(objectives) - size):
        least = squares.min(axis=1)
        closest = np.flatnonzero(least == least.min())
        dropped = min(zip(np.sort(squares[closest]).tolist(), closest.tolist(), strict=True))[1]
        is_left[dropped], squares[dropped], squares[:, dropped] = False, np.inf, np.inf
    return np.flatnonzero(is_left)
