"""The writable side of a swarm, which only the run touches."""

from typing import Any

import numpy as np

from swarmkit._compiler.layouts import python_views
from swarmkit._compiler.swarm_views import COUNTS, POINTS, VALUES, share_arrays
from swarmkit._evaluation.decoding import Box
from swarmkit._support.checks import read_only
from swarmkit.numerics.dominance import by_front_and_crowding, front_numbers
from swarmkit.swarm import Swarm
from swarmkit.typing import Floats, Ints

#: Objectives are clipped to this size, so that their differences are finite.
_LARGEST = 1e300


class Population:
    """The particles' data, stacked in three arrays that have the particles on their second axis.

    With constraints, `best_value` and `value` are stand-ins that rank infeasible points last. The
    true values and violations are kept too. With several objectives there are further rows: the
    velocity that led to each best, and its objectives.
    """

    def __init__(self, points: Floats, values: Floats, counts: Ints) -> None:
        self.points, self.values, self.counts = points, values, counts
        # Snapshots store the rows in this order.
        self.position, self.velocity = points[0], points[1]
        self.best_position, self.previous_best_position = points[2], points[3]
        self.value, self.best_value, self.previous_best_value = values[0], values[1], values[2]
        self.best_objective, self.best_violation, self.outcome = values[3], values[4], values[5]
        self.objective, self.violation = values[6], values[7]
        self.evaluations, self.failures = counts[0], counts[1]
        self.outside, self.rule = counts[2], counts[3]

    @property
    def best_velocity(self) -> Floats:
        """With several objectives: the velocity that led to each best."""
        velocities: Floats = self.points[4]
        return velocities

    @property
    def best_objectives(self) -> Floats:
        """With several objectives: a row of them for each best, as a batch holds it."""
        return self.values[8:].T

    @classmethod
    def at(
        cls, points: Floats, velocity: Floats, values: Floats, violations: Floats
    ) -> "Population":
        """New particles at evaluated points. `values` may have a row of objectives for each."""
        ranked = stand_in_values(values, violations)
        rows, objectives = [points, velocity, points, points], []
        if values.ndim == 2:
            rows, objectives, values = [*rows, velocity], list(values.T), ranked
        numbers = [ranked, ranked, ranked, values, violations, ranked, values, violations]
        return cls(
            np.array(rows),
            np.array(numbers + objectives),
            np.array([[0], [0], [0], [-1]]).repeat(len(points), 1),
        )

    def take(self, kept: Ints) -> "Population":
        """The particles `kept`, as a new population."""
        return Population(
            self.points.take(kept, 1), self.values.take(kept, 1), self.counts.take(kept, 1)
        )

    def join(self, other: "Population") -> "Population":
        """These particles and then the `other` ones, as a new population."""
        return Population(
            np.hstack([self.points, other.points]),
            np.hstack([self.values, other.values]),
            np.hstack([self.counts, other.counts]),
        )

    def show(self, swarm: Swarm) -> None:
        """Point `swarm` at these particles."""
        shown = Population(read_only(self.points), read_only(self.values), read_only(self.counts))
        for name in (*POINTS, *VALUES, *COUNTS):
            setattr(swarm, name, getattr(shown, name))
        swarm.best_objectives = swarm.best_value[:, np.newaxis]
        swarm._leaders = swarm.position[:0]
        swarm.size = len(self.position)
        swarm._staying, swarm._jumping = np.zeros((2, swarm.size), bool)
        swarm._landings, group = np.empty_like(self.position), np.zeros(swarm.size, np.int64)
        swarm.group = read_only(group)
        share_arrays(swarm)
        writable = swarm._writable = python_views[swarm._block.address] = Swarm()
        vars(writable).update(vars(swarm), **vars(self), group=group, _writable=None)


def empty_swarm(
    box: Box, max_evals: int, seed: Any, noisy: bool = False, batch_size: int = 1
) -> Swarm:
    """A swarm at the start of its run, before it has particles or a scheduler."""
    swarm = Swarm()
    swarm.lower, swarm.upper = map(read_only, box.searched)
    swarm.width, swarm.integral = read_only(swarm.upper - swarm.lower), read_only(box.integral)
    swarm.categorical, swarm.dim = read_only(box.categorical), box.dim
    swarm.max_evals, swarm.noisy, swarm.batch_size = max_evals, noisy, batch_size
    swarm.nfev = swarm.generation = swarm.stagnation = swarm.restarts = 0
    swarm.progress, swarm.overall_best_value = 0.0, np.inf
    # SFC64 is NumPy's fastest generator, and the one that compiled code can draw from.
    swarm.rng = np.random.Generator(np.random.SFC64(seed))
    return swarm


def stand_in_values(values: Floats, violations: Floats, relaxation: float = 0.0) -> Floats:
    """One number per point: feasible points keep their value, the rest follow by violation.

    With a row of objectives for each point, the number is from its front and crowding.
    """
    if values.ndim == 2:
        count = max(int(np.isfinite(values).sum(axis=1).max(initial=0)), 1)
        objectives = stand_in_objectives(values[:, :count], violations, relaxation)
        ranked = by_front_and_crowding(objectives, front_numbers(objectives))
        return np.where(violations < np.inf, ranked, np.inf)
    feasible = (violations <= relaxation) & (values < np.inf)
    if feasible.all():
        return values
    if not feasible.any():
        return violations
    worst = float(values[feasible].max())
    # The gap is wide enough for no rank to be lost in rounding.
    gap = max(worst - float(values[feasible].min()), 1e-6 * abs(worst), 1e-300)
    rank = np.searchsorted(np.sort(violations), violations) / len(values)
    ranked = np.where(feasible, values, worst + gap * rank)
    ranked[violations == np.inf] = np.inf
    return ranked


def stand_in_objectives(objectives: Floats, violations: Floats, relaxation: float) -> Floats:
    """Finite objectives: feasible points keep theirs, and the rest follow in all, by violation."""
    objectives = np.minimum(np.maximum(objectives, -_LARGEST), _LARGEST, order="C")
    feasible = (violations <= relaxation) & (objectives[:, 0] < np.inf)
    if feasible.all():
        return objectives
    known = objectives[feasible] if feasible.any() else np.zeros((1, objectives.shape[1]))
    worst = known.max(axis=0)
    gap = np.maximum(worst - known.min(axis=0), 1e-6 * abs(worst))
    rank = 1.0 + np.searchsorted(np.sort(violations), violations) / len(violations)
    behind = worst + np.where(gap > 0, gap, 1.0) * rank[:, np.newaxis]
    return np.where(feasible[:, np.newaxis], objectives, behind)
