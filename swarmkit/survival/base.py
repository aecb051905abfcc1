"""The abstract survival."""

from abc import ABC, abstractmethod

import attrs
import numpy as np
from numpy.typing import ArrayLike

from swarmkit import settings
from swarmkit.component import Component, Context
from swarmkit.numerics.dominance import by_front_and_crowding, crowding_distances
from swarmkit.typing import Floats, Ints


class Pool(Context):
    """What a :class:`Survival` is given: the candidates for the particles' bests, one per row.

    Row ``i`` is the present best of particle ``i``. Row ``swarm.size + k`` is the new point of
    ``particles[k]``. In ``start``, ``resize`` and ``leaders`` there are only the bests.
    """

    position: Floats
    """The points."""
    objectives: Floats
    """Their objectives, all finite. An infeasible point has stand-ins that every point with less
    violation dominates, so compare them within one call only."""
    violation: Floats
    """Their total violations of the constraints: 0 if feasible, ``inf`` for a failed evaluation."""
    front: Ints
    """0 for a point that none dominates, 1 for one that only those dominate, and so on."""

    def crowding(self, rows: ArrayLike | None = None) -> Floats:
        """The crowding distance of all candidates, or of some, among those of the same front.

        It sums the gaps between a point's two neighbours over the objectives, each as a share of
        the front's range. The ends of a range get ``inf``.
        """
        chosen = slice(None) if rows is None else np.asarray(rows)
        return crowding_distances(self.objectives[chosen], self.front[chosen])


@attrs.frozen(kw_only=True)
class Survival(Component, ABC):
    """With several objectives: which points the particles keep as their bests, and who leads.

    Parameters
    ----------
    returns_to_best
        Whether a particle goes back to its best after each move, with the velocity that first led
        there. If not, it flies on, which a rule with a fixed inertia needs.

    Examples
    --------
    >>> class Lottery(sk.Survival):
    ...     def select(self, pool):
    ...         luck = pool.rng.random(len(pool.front))
    ...         return np.lexsort((luck, pool.front))[: pool.swarm.size]
    >>> scheduler = attrs.evolve(sk.presets.mixed_front(), survival=Lottery())
    """

    returns_to_best: bool = settings.flag(False)

    @abstractmethod
    def select(self, pool: Pool) -> ArrayLike:
        """Return the rows of the survivors: ``pool.swarm.size`` different ones, in any order.

        A new point that survives becomes its own particle's best, which counts as an improvement.
        If the former best survives too, it goes to a particle that is left with none.
        """

    def rank(self, pool: Pool, survivors: Ints) -> ArrayLike:
        """Return a finite number for each survivor, where lower is better.

        Rules, selectors and topologies see it as ``swarm.best_value``. By default it is the front,
        plus up to a half for being crowded.
        """
        return by_front_and_crowding(pool.objectives[survivors], pool.front[survivors])

    def leaders(self, pool: Pool) -> ArrayLike | None:
        """Before each generation, return a point for each particle to follow, one per row.

        Rules read it as their ``leader_position``. By default it returns None, and each particle
        follows its best informant.
        """
        return None

    def learn(self, pool: Pool) -> None:
        """Update ``pool.state`` from the pool that `select` was given. By default, nothing."""
