"""The particles of a run, as components see them."""

import math
from typing import Any

import numpy as np

from swarmkit.typing import Bools, Floats, Ints


class Swarm:
    """The particles of a run and how far the run has come.

    Arrays have one row per particle and one column per variable, in the problem's own units.
    Variables fixed by equal bounds are left out. The arrays are read-only and the run updates
    them in place, so copy what you keep.

    Lower values are always better. An objective value that is NaN or infinite appears as ``inf``.
    With constraints, an infeasible point has a stand-in value above all the feasible ones, in
    the order of its violation; compare such values within one generation only. With several
    objectives, all values are such stand-ins, which the :class:`Survival` gives.
    """

    position: Floats
    """Where each particle is. With :class:`~swarmkit.boundaries.FreeFlight` it may be outside."""
    velocity: Floats
    """Each particle's latest velocity."""
    value: Floats
    """The value at `position`, or NaN if the particle was not evaluated there."""
    outcome: Floats
    """The value that each particle's latest turn brought, or NaN if it stayed or was outside."""
    best_position: Floats
    """Each particle's own best point, always inside the box."""
    best_value: Floats
    """The value at `best_position`."""
    best_objectives: Floats
    """The objectives at `best_position`, with a column for each: only `best_value` if there is one.
    With several, an infeasible or failed point has finite stand-ins, worse than all others'."""
    previous_best_position: Floats
    """For a particle that has just improved, the best point that it gave up."""
    previous_best_value: Floats
    """`best_value` from before the particle's latest turn."""
    evaluations: Ints
    """How many of each particle's moves have been evaluated."""
    failures: Ints
    """How many of each particle's evaluations in a row brought no improvement."""
    outside: Ints
    """How many of each particle's moves in a row have ended outside the box."""
    rule: Ints
    """The rule that each particle last drew, as an index into `rule_names`; -1 before its first."""
    group: Ints
    """Each particle's group, as an index into its stage's groups."""
    rule_names: tuple[str, ...]
    """The labels of the scheduler's distinct rules. A repeated label gets a number."""
    lower: Floats
    """The lower bound of each variable."""
    upper: Floats
    """The upper bound of each variable."""
    width: Floats
    """``upper - lower``. Divide by it before you compare distances along different variables."""
    speed_limit: Floats
    """The largest step in each variable, or ``inf`` if there is no limit."""
    integral: Bools
    """Which variables are rounded to integers when a point is evaluated."""
    categorical: Bools
    """Which of those are categories. Their integers are labels, so none is nearer than another."""
    size: int
    """The number of particles."""
    dim: int
    """The number of variables."""
    progress: float
    """The share of the budget spent before this generation, from 0 to 1."""
    nfev: int
    """The evaluations spent before this generation."""
    max_evals: int
    """The budget. If the run is paced by the clock, an estimate that changes as it goes."""
    generation: int
    """The generations completed."""
    stagnation: int
    """Generations since the swarm's best improved, the stage began or the swarm restarted."""
    restarts: int
    """How many times the swarm has started afresh."""
    overall_best_value: float
    """The run's lowest feasible value before this generation, whoever found it, or ``inf``."""
    noisy: bool
    """Whether the run has ``noisy=True``. Differences between close points then mean nothing."""
    batch_size: int
    """The run's `batch_size`, or 1. A smaller batch of points takes as long as one this large."""
    rng: np.random.Generator
    """The run's only source of random numbers. Compiled code uses `random` and `normal` instead."""

    #: The particles that their rules have told to stay, in the turn that is under way.
    _staying: Bools
    #: Those that they have told to jump, and where to.
    _jumping: Bools
    _landings: Floats
    #: The point that the survival has each particle follow; no rows if it leaves that to them.
    _leaders: Floats
    #: Room for the three means below, which compiled code works out once a call.
    _means: Floats
    #: The same fields as compiled code reads them.
    _block: Any
    #: The same arrays as the run's kernels see them in Python, where they can be written to.
    _writable: Any

    @property
    def ranking(self) -> Ints:
        """The particles' indices, ordered from the lowest `best_value` to the highest."""
        return self.best_value.argsort(kind="stable")

    @property
    def mean_position(self) -> Floats:
        """The mean of all the particles' positions."""
        return np.asarray(self.position.mean(axis=0))

    @property
    def mean_velocity(self) -> Floats:
        """The mean of all the particles' velocities."""
        return np.asarray(self.velocity.mean(axis=0))

    @property
    def mean_best_position(self) -> Floats:
        """The mean of all the particles' own bests."""
        return np.asarray(self.best_position.mean(axis=0))

    def random(self, size: int | None = None) -> Any:
        """Draw one number, or an array of `size`, uniform on [0, 1)."""
        return self.rng.random(size)

    def normal(self, size: int | None = None) -> Any:
        """Draw one number, or an array of `size`, from the standard normal distribution."""
        return normal_number(self) if size is None else normal_array(self, size)


def normal_array(swarm: Swarm, size: int) -> Floats:
    numbers = np.empty(size)
    for k in range(numbers.size):
        numbers.flat[k] = normal_number(swarm)
    return numbers


def normal_number(swarm: Swarm) -> float:
    """Box and Muller's method."""
    radius = math.sqrt(-2.0 * math.log(1.0 - swarm.random()))
    return radius * math.cos(math.pi * swarm.random())


class InformedSwarm(Swarm):
    """The :class:`Swarm` as :meth:`ParticleRule.step` sees it, with the rule's topology.

    In each method, `i` must be the particle that is taking its step.
    """

    _particle: int
    #: The table of informants, and the particle's row in it. Short rows end in -1.
    _links: Ints
    _row: int
    #: What is known of that row: its leader or -1, and whether `_ranked` holds it in order.
    _leader: int
    _is_ranked: bool
    _ranked: Ints

    def informants(self, i: int) -> Ints:
        """The indices of the particle's informants, one at least."""
        if i != self._particle:
            raise IndexError("only the informants of the particle that takes the step are known")
        row = self._links[self._row]
        count = len(row)
        while row[count - 1] < 0:
            count -= 1
        informants: Ints = row[:count]
        return informants

    def leader(self, i: int) -> int:
        """The informant with the lowest `best_value`."""
        informants = self.informants(i)
        if self._leader < 0:
            leader = informants[0]
            lowest = self.best_value[leader]
            for j in informants:
                if self.best_value[j] < lowest:
                    leader, lowest = j, self.best_value[j]
            self._leader = leader
        return self._leader

    def leader_position(self, i: int) -> Floats:
        """The point to follow: the `leader`'s best, unless a :class:`Survival` chooses leaders."""
        point: Floats = (
            self._leaders[i] if len(self._leaders) else self.best_position[self.leader(i)]
        )
        return point

    def ranked_informants(self, i: int) -> Ints:
        """The informants, from the lowest `best_value` to the highest; in a tie, by index."""
        informants = self.informants(i)
        ranked = self._ranked[: len(informants)]
        if not self._is_ranked:
            for k in range(len(informants)):
                ranked[k] = informants[k]
            sort_by_value(ranked, self.best_value)
            self._is_ranked = True
        return ranked

    def stay(self, i: int) -> None:
        """Let the particle keep its position, velocity and value, at no cost in evaluations."""
        if i != self._particle:
            raise IndexError("only the particle that takes the step can be told to stay")
        self._staying[i] = True

    def jump(self, i: int, point: Floats) -> None:
        """Let the particle land at `point`, and not where its new velocity would take it."""
        if i != self._particle or len(point) != self.dim:
            raise IndexError("only the particle that takes the step can jump, to a whole point")
        for d in range(self.dim):
            if not abs(point[d]) < math.inf:
                raise ValueError("a particle can jump only to a finite point")
            self._landings[i, d] = point[d]
        self._jumping[i] = True


def sort_by_value(indices: Ints, values: Floats) -> None:
    """Shell's sort in place, ties by index. NumPy's sorts take seconds to compile."""
    gap = 1
    while 9 * gap < len(indices):
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, len(indices)):
            index, value, hole = indices[k], values[indices[k]], k
            while hole >= gap:
                other = indices[hole - gap]
                if values[other] < value or (values[other] == value and other <= index):
                    break
                indices[hole] = other
                hole -= gap
            indices[hole] = index
        gap //= 3
