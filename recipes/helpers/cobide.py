"""CoBiDE as a user's rule: differential evolution with covariance learning and bimodal settings.

The equations and settings are those of CoBiDE.m by Yong Wang and Long Li (21 November 2013), read
in the copy in github.com/Baray44/polytech20_22. Its population is 60.
"""

from typing import ClassVar

import attrs
import numpy as np

import swarmkit as sk


def draw_settings(rng: np.random.Generator, count: int) -> np.ndarray:
    """Rows of (F, CR), each Cauchy with scale 0.1 about one of two modes, and at most 1.

    An F of 0 or less is drawn again; such a CR becomes 0.1.
    """
    modes = np.where(rng.random((count, 2)) < 0.5, [0.65, 0.1], [1.0, 0.95])
    drawn = modes + 0.1 * rng.standard_cauchy((count, 2))
    while (again := drawn[:, 0] <= 0).any():
        drawn[again, 0] = modes[again, 0] + 0.1 * rng.standard_cauchy(again.sum())
    return np.where(drawn > 0, np.minimum(drawn, 1), 0.1)


def mirrored(points: np.ndarray, swarm: sk.Swarm) -> np.ndarray:
    """Reflect once at the bound that was crossed, and stop at the other."""
    nearest = np.clip(points, swarm.lower, swarm.upper)
    return np.clip(2 * nearest - points, swarm.lower, swarm.upper)


@attrs.frozen(kw_only=True)
class CoBiDE(sk.VelocityRule):
    """DE/rand/1/bin in which a member keeps its F and CR for as long as they succeed.

    In 40% of the generations it crosses over along the principal axes of the better half.
    """

    from_best: ClassVar[bool] = True
    min_size: ClassVar[int] = 4

    def start(self, move: sk.Move) -> np.ndarray:
        return draw_settings(move.rng, move.swarm.size)

    def velocity(self, move: sk.Move) -> np.ndarray:
        swarm, rng, p = move.swarm, move.rng, move.best_position
        scale, crossover = np.hsplit(move.state[move.particles], 2)
        ahead = 1 + rng.random((len(p), swarm.size - 1)).argsort()[:, :3]
        a, b, c = swarm.best_position[(move.particles + ahead.T) % swarm.size]
        step = mirrored(a + scale * (b - c), swarm) - p
        taken = rng.random(p.shape) < crossover
        taken[np.arange(len(p)), rng.integers(swarm.dim, size=len(p))] = True
        if rng.random() >= 0.4:
            return taken * step
        better = swarm.best_position[swarm.ranking[: (swarm.size + 1) // 2]]
        axes = np.linalg.eigh(np.atleast_2d(np.cov(better, rowvar=False))).eigenvectors
        return mirrored(p + (taken * (step @ axes)) @ axes.T, swarm) - p

    def learn(self, move: sk.Move) -> None:
        failed = move.particles[~(move.after <= move.before)]
        move.state[failed] = draw_settings(move.rng, len(failed))
