"""Differential evolution as a velocity rule."""

from typing import ClassVar

import attrs
import numpy as np

from swarmkit._checks import instance, integer, number
from swarmkit._guards import check_state, is_array
from swarmkit._kernel import Floats, Ints, bare_kernel, kernel
from swarmkit.rules.base import Move
from swarmkit.rules.compiled import CompiledRule
from swarmkit.rules.success_history import draw_parameters, remember, weigh
from swarmkit.schedules import Coefficient, coefficient
from swarmkit.swarm import BEST, PREVIOUS_BEST, PREVIOUS_BEST_VALUE, VALUE
from swarmkit.topologies.links import ranked_informants

#: The random numbers of one move, besides one for each variable.
_SCALAR_DRAWS = 8


@attrs.define
class DifferentialState:
    """What a differential rule remembers."""

    #: A mean scale factor and crossover rate per slot, and the slot to update next.
    memory: Floats
    slot: int
    #: Room for replaced bests, and how many rows are filled.
    archive: Floats
    archived: int
    #: Room for a scale factor, crossover rate and weight per particle; the latest move's are first.
    drawn: Floats


@attrs.frozen(kw_only=True)
class Differential(CompiledRule):
    r"""A differential step from the particle's own best, adapted by its history of success.

    .. math:: m = k F (p_e - p) + F (p_a - p_b), \qquad
              x'_d = p_d + \begin{cases} m_d & r < CR \text{ or } d = d^* \\ 0 &
              \text{otherwise} \end{cases}

    :math:`p_e` is one of the elite informants, :math:`p_a` another informant's best, and
    :math:`p_b` a third one's or a point from the archive of replaced bests. :math:`d^*` is one
    random variable. Each move draws a slot :math:`(M_F, M_{CR})` of the memory, then
    :math:`F \sim \text{Cauchy}(M_F, 0.1)` above 0 and :math:`CR \sim N(M_{CR}, 0.1^2)`, or 0 if
    :math:`M_{CR} = 0`. After each generation with a success, the next slot moves towards the
    Lehmer means :math:`\sum \Delta_i s_i^2 / \sum \Delta_i s_i` of the successful values
    :math:`s_i`, where :math:`\Delta_i` is the gain in value.

    The defaults are L-SHADE's. The rule works best with no speed limit and
    :class:`~swarmkit.boundaries.Midpoint`.

    Parameters
    ----------
    elite
        The share of the informants, best first, that :math:`p_e` comes from; two at least.
    elite_weight
        :math:`k`.
    rank_pressure
        :math:`p_a` is at the share :math:`r^{1 + \text{rank\_pressure}}` of the other informants'
        ranking, so 0 is uniform and more favours the better ones.
    archive
        The archive's capacity, as a multiple of the swarm's size.
    memory
        The number of slots.
    memory_rate
        How far a slot moves towards the means; 1 replaces it.
    by_distance
        Whether :math:`\Delta_i` is instead the distance moved, relative to the box's width. That
        favours long steps, which delays convergence, and only the order of values then matters.
    bold_slot
        Whether to add a slot that stays at (0.9, 0.9), as jSO does.
    initial_scale, initial_crossover
        :math:`M_F` and :math:`M_{CR}` at the start.
    max_scale, min_crossover
        Limits on :math:`F` and :math:`CR`.

    References
    ----------
    Tanabe and Fukunaga, "Improving the search performance of SHADE using linear population size
    reduction", CEC, 2014. Brest, Maučec and Bošković, "Single objective real-parameter
    optimization: algorithm jSO", CEC, 2017. Viktorin, Senkerik, Pluhacek and Kadavy,
    "Comparative study of the distance/improvement based SHADE", ECMS, 2018.

    Examples
    --------
    >>> hybrid = sk.Group(
    ...     rules=[sk.rules.Differential(), sk.rules.Inertia()],
    ...     selector=sk.selectors.ProbabilityMatching(),
    ... )
    """

    from_best: ClassVar[bool] = True
    elite: Coefficient = coefficient(0.11, high=1.0)
    elite_weight: Coefficient = coefficient(1.0)
    rank_pressure: Coefficient = coefficient(0.0)
    archive: float = attrs.field(default=2.6, validator=number(0, 10))
    memory: int = attrs.field(default=6, validator=integer(1))
    memory_rate: Coefficient = coefficient(1.0, high=1.0)
    by_distance: bool = attrs.field(default=False, validator=instance(bool))
    bold_slot: bool = attrs.field(default=False, validator=instance(bool))
    initial_scale: float = attrs.field(default=0.5, validator=number(0, 1))
    initial_crossover: float = attrs.field(default=0.5, validator=number(0, 1))
    max_scale: Coefficient = coefficient(1.0, high=2.0)
    min_crossover: Coefficient = coefficient(0.0, high=1.0)

    def start(self, context: Move) -> DifferentialState:
        memory = np.full((self.memory + self.bold_slot, 2), 0.9)
        memory[: self.memory] = self.initial_scale, self.initial_crossover
        archive = np.zeros((round(self.archive * context.swarm.size), context.swarm.dim))
        return DifferentialState(memory, 0, archive, 0, np.zeros((context.swarm.size, 3)))

    def resize(self, context: Move, kept: Ints) -> DifferentialState:
        state: DifferentialState = context.state
        capacity = round(self.archive * context.swarm.size)
        missing = capacity - len(state.archive)
        if missing > 0:
            state.archive = np.pad(state.archive, ((0, missing), (0, 0)))
        # Rows are overwritten at random, so the last ones are as good to drop as any.
        state.archive = state.archive[:capacity]
        state.archived = min(state.archived, capacity)
        state.drawn = np.zeros((context.swarm.size, 3))
        return state

    def _fits(self, move: Move) -> bool:
        state = move.state
        return (
            isinstance(state, DifferentialState)
            and is_array(state.memory, (self.memory + self.bold_slot, 2))
            and is_array(state.archive, (None, move.swarm.dim))
            and is_array(state.drawn, (None, 3))
            and 0 <= state.slot < self.memory
            and 0 <= state.archived <= len(state.archive)
            and len(move.particles) <= len(state.drawn)
        )

    def _coefficients(self) -> tuple[Coefficient, ...]:
        return self.elite, self.elite_weight, self.rank_pressure, self.max_scale, self.min_crossover

    def _fill(self, out: Floats, move: Move, now: Floats) -> None:
        crossover(out, move.state.drawn, self._mutations(out, move, now))

    def _mutations(self, out: Floats, move: Move, now: Floats) -> Floats:
        """Write the steps before crossover to `out`. Return the move's random numbers."""
        swarm, particles, state = move.swarm, move.particles, move.state
        r = swarm._stock.take(len(out) * (_SCALAR_DRAWS + swarm.dim))
        _mutate(
            out,
            particles,
            move._network.links(particles),
            swarm._points,
            swarm._values,
            state.archive,
            state.archived,
            state.memory,
            state.drawn,
            r,
            now,
        )
        return r

    def learn(self, move: Move) -> None:
        if move._built_in is not self:
            check_state(self, move, self._fits(move))
        swarm, state = move.swarm, move.state
        succeeded, state.archived = _learn(
            state.memory,
            state.slot,
            state.drawn,
            state.archive,
            state.archived,
            move.particles,
            swarm._points,
            swarm._values,
            swarm.width,
            swarm._stock.take(swarm.size),
            self.by_distance,
            move.now(self.memory_rate),
        )
        state.slot = (state.slot + succeeded) % self.memory


@kernel
def _mutate(
    out: Floats,
    particles: Ints,
    links: Ints,
    points: Floats,
    values: Floats,
    archive: Floats,
    archived: int,
    memory: Floats,
    drawn: Floats,
    numbers: Floats,
    now: Floats,
) -> None:
    """`numbers` makes a row `r` per particle, whose columns 4 to 6 pick e, a and b."""
    elite, elite_weight, rank_pressure, max_scale, min_crossover = now
    r, power = numbers.reshape(len(out), -1), 1.0 + max(rank_pressure, 0.0)
    elite = min(max(elite, 0.0), 1.0)
    draw_parameters(drawn, memory, r, max_scale, min_crossover)
    p = points[BEST]
    rank_of, ranked = np.zeros(len(p), np.int64), links[0]
    for row in range(len(particles)):
        if row < len(links):
            ranked = ranked_informants(links, row, values)
            for rank in range(len(ranked)):
                rank_of[ranked[rank]] = rank
        i, count = particles[row], len(ranked)
        elites = min(max(int(elite * count + 0.5), 2), count)
        e = ranked[int(r[row, 4] * elites)]
        # Draw among the places that are free, stepping over the taken ones, as far as any are.
        own = rank_of[i]
        is_informant = own < count and ranked[own] == i and count > 1
        own = own if is_informant else count + archived
        rank = int((r[row, 5] if power == 1.0 else r[row, 5] ** power) * (count - is_informant))
        rank += rank >= own
        a = ranked[rank]
        b = int(r[row, 6] * (count + archived - 1 - is_informant))
        b += b >= min(own, rank)
        b += b >= max(own, rank)
        if b >= count + archived:
            b = min(own, count - 1)
        other = p[ranked[b]] if b < count else archive[b - count]
        scale = drawn[row, 0]
        for d in range(p.shape[1]):
            out[row, d] = scale * (elite_weight * (p[e, d] - p[i, d]) + (p[a, d] - other[d]))


@bare_kernel
def crossover(steps: Floats, drawn: Floats, numbers: Floats) -> None:
    """A particle's number 7 picks the variable that always moves; later ones decide the rest."""
    dim = steps.shape[1]
    for row in range(len(steps)):
        r = numbers[row * (_SCALAR_DRAWS + dim) :]
        forced, rate = int(r[7] * dim), drawn[row, 1]
        for d in range(dim):
            step = steps[row, d]
            steps[row, d] = step if (r[_SCALAR_DRAWS + d] < rate) | (d == forced) else 0.0


@bare_kernel
def _learn(
    memory: Floats,
    slot: int,
    drawn: Floats,
    archive: Floats,
    archived: int,
    particles: Ints,
    points: Floats,
    values: Floats,
    width: Floats,
    r: Floats,
    by_distance: bool,
    rate: float,
) -> tuple[bool, int]:
    """Update the memory and the archive. Return whether the slot moved, and the rows archived."""
    # Keep every best that the swarm has just given up; once full, in place of a random one.
    for i in range(len(r)):
        if values[VALUE, i] < values[PREVIOUS_BEST_VALUE, i] and len(archive):
            place = archived if archived < len(archive) else int(r[i] * archived)
            archived = min(archived + 1, len(archive))
            for d in range(archive.shape[1]):
                archive[place, d] = points[PREVIOUS_BEST, i, d]
    weigh(drawn, particles, points, values, width, by_distance)
    return remember(memory, slot, drawn[: len(particles)], rate), archived
