"""Where new particles begin, and how fast."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from swarmkit.swarm import Swarm
from swarmkit.typing import Floats


@attrs.frozen(kw_only=True)
class Start:
    """Where new particles begin, and how fast. Override either method, or both.

    They are called for the first swarm, at each restart, and when a schedule lets the swarm grow.
    Read the box, the progress and ``rng`` from `swarm`; at first it has no particles.

    Examples
    --------
    >>> class Gentle(sk.Start):
    ...     def velocities(self, swarm, points):
    ...         return 0.1 * super().velocities(swarm, points)
    >>> scheduler = attrs.evolve(sk.presets.pso(), start=Gentle())
    """

    def points(self, swarm: Swarm, count: int) -> ArrayLike:
        """Return `count` points or more, one per row. By default they are uniform in the box.

        The run clips them to the box, evaluates them all, and keeps the best `count`.
        """
        return swarm.lower + swarm.rng.random((count, swarm.dim)) * swarm.width

    def velocities(self, swarm: Swarm, points: Floats) -> ArrayLike:
        """Return a velocity for each of the points that were kept, any from `x0` included.

        By default they are uniform within the speed limit, or else within half the box's width.
        """
        reach = np.where(swarm.speed_limit < np.inf, swarm.speed_limit, 0.5 * swarm.width)
        return (2.0 * swarm.rng.random(points.shape) - 1.0) * reach


class _Sobol(Start):
    def points(self, swarm: Swarm, count: int) -> ArrayLike:
        from scipy.stats import qmc  # Slow to import, and most runs do without.

        # SciPy would spawn from `rng`, a step that the generator's saved state does not record.
        sampler = qmc.Sobol(swarm.dim, rng=int(swarm.rng.integers(2**63)))
        unit: Floats = sampler.random_base2((count - 1).bit_length())[:count]
        return swarm.lower + unit * swarm.width


class _LatinHypercube(Start):
    def points(self, swarm: Swarm, count: int) -> ArrayLike:
        # The same points as scipy.stats.qmc gives, which is too slow to import for the default.
        rng = np.random.default_rng(int(swarm.rng.integers(2**63))).spawn(1)[0]
        within = rng.random((count, swarm.dim))
        strata = rng.permuted(np.tile(np.arange(1, count + 1), (swarm.dim, 1)), axis=1).T
        unit: Floats = (strata - within) / count
        return swarm.lower + unit * swarm.width


class _Opposition(Start):
    def points(self, swarm: Swarm, count: int) -> ArrayLike:
        unit = swarm.rng.random((count, swarm.dim))
        return swarm.lower + np.concatenate([unit, 1.0 - unit]) * swarm.width


class _AtRest(Start):
    def velocities(self, swarm: Swarm, points: Floats) -> ArrayLike:
        return np.zeros_like(points)


class _Aimed(Start):
    def velocities(self, swarm: Swarm, points: Floats) -> ArrayLike:
        return swarm.lower + swarm.rng.random(points.shape) * swarm.width - points


#: The starts that a scheduler takes by name.
STARTS = {
    "uniform": Start(),
    "sobol": _Sobol(),
    "latin_hypercube": _LatinHypercube(),
    "opposition": _Opposition(),
    "at_rest": _AtRest(),
    "aimed": _Aimed(),
}
