"""MSPSO's local search."""

from typing import ClassVar

import attrs

from swarmkit import settings
from swarmkit.component import compiled
from swarmkit.local_search.base import LocalSearch, Search
from swarmkit.schedules import Coefficient


@attrs.frozen(kw_only=True)
class Simplex(LocalSearch):
    r"""One Nelder-Mead step on the three best points that the particles have found.

    They are :math:`x_1, x_2, x_3`, best first.

    .. math::

        x_o = \frac{x_1 + x_2 + x_3}{3}, \quad x_r = x_o + \alpha (x_o - x_3), \quad
        x_e = x_o + \gamma (x_r - x_o), \quad x_c = x_o + \rho (x_3 - x_o)

    If :math:`x_r` beats :math:`x_1`, the better of :math:`x_r` and :math:`x_e` replaces
    :math:`x_3`. Otherwise :math:`x_r`, or failing that :math:`x_c`, replaces :math:`x_3` if it
    beats it. If neither does, :math:`x_2` and :math:`x_3` shrink to
    :math:`x_1 + \sigma (x_i - x_1)`. A step costs one to four evaluations.

    Parameters
    ----------
    reflection
        How far the worst point is mirrored through the centre (:math:`\alpha`). Usually 1; more
        takes longer steps.
    expansion
        How much farther it goes after a new best (:math:`\gamma`). Usually 1.5 to 3; more follows a
        slope faster, and overshoots more often.
    contraction
        How far from the centre it tries after a failure (:math:`\rho`). Usually 0.25 to 0.75; more
        stays nearer the worst point.
    shrinkage
        The share of their distance from the best that the others keep if all else fails
        (:math:`\sigma`). Usually 0.5 to 0.9; more gathers them more slowly.

    References
    ----------
    Pang, Li and Han, "PSO with mixed strategy for global optimization", Complexity, 2023.

    Examples
    --------
    >>> group = sk.Group(rules=sk.rules.Inertia())
    >>> stage = sk.Stage(groups=group, local_search=sk.local_search.Simplex())
    """

    min_size: ClassVar[int] = 3
    reflection: Coefficient = settings.coefficient(1.0)
    expansion: Coefficient = settings.coefficient(2.0, low=1.0)
    contraction: Coefficient = settings.coefficient(0.5, high=1.0)
    shrinkage: Coefficient = settings.coefficient(0.5, high=1.0)

    @compiled
    def refine(self, search: Search) -> None:
        ranking = search.swarm.ranking
        first, second, third = ranking[0], ranking[1], ranking[2]
        best, middle, worst = search.best(first), search.best(second), search.best(third)
        centre = (best.position + middle.position + worst.position) / 3
        trial = search.evaluate(centre + search.now(self.reflection) * (centre - worst.position))
        if trial < best:
            farther = centre + search.now(self.expansion) * (trial.position - centre)
            expanded = search.evaluate(farther)
            trial = expanded if expanded < trial else trial
        elif not trial < worst:
            nearer = centre + search.now(self.contraction) * (worst.position - centre)
            trial = search.evaluate(nearer)
        if trial < worst:
            search.replace(third, trial)
            return
        x, share = best.position, search.now(self.shrinkage)
        shrunk = search.evaluate_many(
            (x + share * (middle.position - x), x + share * (worst.position - x))
        )
        search.replace(second, shrunk[0])
        search.replace(third, shrunk[1])
