"""NSGA-II's survival."""

import attrs
import numpy as np

from swarmkit.survival.base import Pool, Survival
from swarmkit.typing import Ints


@attrs.frozen(kw_only=True)
class Crowding(Survival):
    r"""NSGA-II's survival: whole fronts are kept, and of the last one its least crowded points.

    .. math:: c_i = \sum_m \frac{f_m(\text{next}_m(i)) - f_m(\text{previous}_m(i))}
              {\max f_m - \min f_m}

    The neighbours and the range are those within the point's front, and the ends of a range have
    :math:`c = \infty`. The distances are worked out once, so two close points may both be dropped.

    References
    ----------
    Deb, Pratap, Agarwal and Meyarivan, "A fast and elitist multiobjective genetic algorithm:
    NSGA-II", IEEE Transactions on Evolutionary Computation 6(2), 2002.

    Examples
    --------
    >>> scheduler = attrs.evolve(sk.presets.mixed_front(), survival=sk.survival.Crowding())
    """

    def select(self, pool: Pool) -> Ints:
        return np.lexsort((-pool.crowding(), pool.front))[: pool.swarm.size]
