"""ALC-PSO and DNS-PSO, as outside optimisers for a study.

Neither is a velocity rule: one undoes moves, and the other picks among several evaluated points for
each particle. The equations and settings are those of pso/ALCPSO.py and pso/DNSPSO.py in
github.com/Bolin-Z/pypso, which are not their authors' code. There particles move one by one; here a
whole generation moves and is then evaluated, as in the presets.
"""

import numpy as np

from helpers.peers import Bounds, Objective


class Particles:
    """A swarm at rest at random points, which counts its evaluations."""

    def __init__(self, fun: Objective, bounds: Bounds, seed: int, size: int = 20) -> None:
        self.fun, self.rng, self.spent = fun, np.random.default_rng(seed), 0
        self.low, self.high = np.array(bounds, dtype=float).T
        self.x, self.value = self.evaluate(self.anywhere(size))
        self.v = np.zeros_like(self.x)
        self.best, self.best_value = self.x.copy(), self.value.copy()

    def anywhere(self, count: int) -> np.ndarray:
        return self.rng.uniform(self.low, self.high, (count, len(self.low)))

    def evaluate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the points, clipped to the box, and their values."""
        self.spent += len(points)
        points = np.clip(points, self.low, self.high)
        return points, self.fun(points)

    def fly(self, leader: np.ndarray, inertia: float, pull: float, speed_limit: float) -> None:
        own, social = pull * self.rng.random((2, *self.x.shape))
        v = inertia * self.v + own * (self.best - self.x) + social * (leader - self.x)
        limit = speed_limit * (self.high - self.low)
        self.v = np.clip(v, -limit, limit)
        self.x, self.value = self.evaluate(self.x + self.v)

    def remember(self) -> bool:
        """Update the particles' bests, and say whether any improved."""
        better = self.value < self.best_value
        self.best[better], self.best_value[better] = self.x[better], self.value[better]
        return bool(better.any())


Leader = tuple[np.ndarray, float]


class AgingLeader(Particles):
    """ALC-PSO: the swarm follows a leader that is challenged once its lifespan has run out."""

    LIFESPAN = 60

    def __init__(self, fun: Objective, bounds: Bounds, seed: int) -> None:
        super().__init__(fun, bounds, seed)
        self.leader, self.life_left = self.front(), self.LIFESPAN

    def front(self) -> Leader:
        return self.x[self.value.argmin()], self.value.min()

    def follow(self, leader: Leader) -> tuple[Leader, bool]:
        """Fly once. Return the leader or a better particle, and whether any best improved."""
        self.fly(leader[0], inertia=0.4, pull=2.0, speed_limit=0.5)
        return self.front() if self.value.min() < leader[1] else leader, self.remember()

    def step(self) -> None:
        record, before = self.best_value.min(), self.leader[1]
        self.leader, improved = self.follow(self.leader)
        if improved:
            extension = 2 if self.best_value.min() < record else 1
        else:
            extension = 0 if self.leader[1] < before else -1
        self.life_left += extension - 1
        if self.life_left <= 0:
            self.challenge()

    def challenge(self) -> None:
        """A mutant of the leader gets two flights to improve a best; else they are undone."""
        dim = len(self.low)
        mutated = self.rng.random(dim) < 1 / dim
        if not mutated.any():
            mutated[self.rng.integers(dim)] = True
        (point,), (value,) = self.evaluate(np.where(mutated, self.anywhere(1), self.leader[0]))
        challenger, saved = (point, value), (self.x, self.v, self.value)
        for _ in range(2):
            challenger, improved = self.follow(challenger)
            if improved:
                self.leader, self.life_left = challenger, self.LIFESPAN
                return
        (self.x, self.v, self.value), self.life_left = saved, 1


class NeighbourhoodSearch(Particles):
    """DNS-PSO: each flight is crossed with the point before it, and two searches may follow."""

    SPEED_LIMIT = 0.2

    def __init__(self, fun: Objective, bounds: Bounds, seed: int) -> None:
        super().__init__(fun, bounds, seed)
        self.v = self.SPEED_LIMIT * (self.high - self.low) * self.rng.uniform(-1, 1, self.x.shape)

    def offer(self, who: np.ndarray, points: np.ndarray) -> None:
        """Move each of these particles to its point if that is better than where it is."""
        points, values = self.evaluate(points)
        better = values < self.value[who]
        self.x[who[better]], self.value[who[better]] = points[better], values[better]

    def blend(self, who: np.ndarray, guide: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """``a x + b guide + c (x_j - x_k)``: a, b, c sum to 1; j, k lie at two of the offsets."""
        weights = self.rng.random((3, len(who), 1))
        a, b, c = weights / weights.sum(axis=0)
        two = offsets[self.rng.random((len(who), len(offsets))).argsort()[:, :2]]
        first, second = self.x[(who + two.T) % len(self.x)]
        return a * self.x[who] + b * guide + c * (first - second)

    def step(self) -> None:
        size, before = len(self.x), self.x
        self.fly(self.best[self.best_value.argmin()], 0.7298, 1.49618, self.SPEED_LIMIT)
        self.offer(np.arange(size), np.where(self.rng.random(before.shape) < 0.9, self.x, before))
        self.remember()
        who = np.flatnonzero(self.rng.random(size) < 0.6)
        near = self.blend(who, self.best[who], np.array([-2, -1, 1, 2]))
        far = self.blend(who, self.best[self.best_value.argmin()], np.arange(1, size))
        self.offer(who, near)
        self.offer(who, far)
        self.remember()


def alc_pso(fun: Objective, bounds: Bounds, max_evals: int, seed: int) -> None:
    """PSO with an aging leader and challengers."""
    swarm = AgingLeader(fun, bounds, seed)
    while swarm.spent < max_evals:
        swarm.step()


def dns_pso(fun: Objective, bounds: Bounds, max_evals: int, seed: int) -> None:
    """Diversity-enhanced PSO with neighbourhood search."""
    swarm = NeighbourhoodSearch(fun, bounds, seed)
    while swarm.spent < max_evals:
        swarm.step()
