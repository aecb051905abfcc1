"""The rule of CLPSO and MCLPSO."""

import attrs
import numpy as np

from swarmkit._checks import integer
from swarmkit._guards import is_array, within
from swarmkit._kernel import Floats, Ints, bare_kernel, kernel
from swarmkit.rules.base import Move
from swarmkit.rules.compiled import CompiledRule
from swarmkit.rules.inertia import FALLING_INERTIA
from swarmkit.schedules import Coefficient, coefficient
from swarmkit.swarm import BEST, BEST_VALUE, EVALUATIONS, FAILURES, POSITION, VELOCITY
from swarmkit.topologies.links import count_informants, leader_of


@attrs.frozen(kw_only=True)
class ComprehensiveLearning(CompiledRule):
    r"""Each variable follows the best of its own chosen particle: together, the exemplar :math:`e`.

    .. math:: v' = w u + c\, r_1 (e - x) + c_g r_2 (g - x)

    :math:`u` is the swarm's mean velocity with probability :math:`a`, and otherwise :math:`v`.
    For particle :math:`i` of the :math:`N` in the swarm, a variable follows the better of two
    random informants with probability

    .. math:: P_i = 0.5\, (e^{10 i / (N - 1)} - 1) / (e^{10} - 1),

    and otherwise the particle itself; at least one variable is drawn by tournament. Each variable
    is then given to the best informant with probability :math:`b`.

    The defaults are CLPSO. MCLPSO has :math:`a` and :math:`b` above 0.

    Parameters
    ----------
    inertia
        :math:`w`.
    acceleration
        :math:`c`.
    social
        :math:`c_g`, which is above 0 in EPSO's fifth rule.
    mean_velocity
        :math:`a`. MCLPSO's is :math:`\alpha (1 - t)`, or ``Linear(alpha, 0)``.
    follow_best
        :math:`b`, MCLPSO's *limitgp*.
    patience
        The exemplar is drawn again after more than this many evaluations without improvement.

    References
    ----------
    Liang, Qin, Suganthan and Baskar, "Comprehensive learning particle swarm optimizer for global
    optimization of multimodal functions", IEEE Transactions on Evolutionary Computation 10(3),
    2006. MCLPSO: Pang, Li and Han, "PSO with mixed strategy for global optimization", Complexity,
    2023.

    Examples
    --------
    >>> mclpso = sk.rules.ComprehensiveLearning(
    ...     acceleration=sk.Linear(3.0, 1.5), mean_velocity=sk.Linear(0.1, 0.0), follow_best=0.05
    ... )
    """

    inertia: Coefficient = coefficient(FALLING_INERTIA, -np.inf)
    acceleration: Coefficient = coefficient(1.49445)
    social: Coefficient = coefficient(0.0)
    mean_velocity: Coefficient = coefficient(0.0, high=1.0)
    follow_best: Coefficient = coefficient(0.0, high=1.0)
    patience: int = attrs.field(default=5, validator=integer(0))

    def start(self, context: Move) -> Ints:
        # A row per particle: whose best each variable follows, then the particle's count of
        # evaluations when that was drawn, or -1 before the first time.
        return np.full((context.swarm.size, context.swarm.dim + 1), -1, np.int64)

    def resize(self, context: Move, kept: Ints) -> Ints:
        old, new = context.state, self.start(context)
        # A variable whose source has gone follows the particle itself.
        renumbered = np.full(len(old), -1)
        renumbered[kept] = np.arange(len(kept))
        source = renumbered[old[kept, :-1]]
        new[: len(kept), :-1] = np.where(source < 0, renumbered[kept, np.newaxis], source)
        new[: len(kept), -1] = old[kept, -1]
        return new

    def _fits(self, move: Move) -> bool:
        state, size, dim = move.state, move.swarm.size, move.swarm.dim
        return is_array(state, (size, dim + 1), np.int64) and within(state[:, :-1], -1, size)

    def _coefficients(self) -> tuple[Coefficient, ...]:
        return self.inertia, self.acceleration, self.social, self.mean_velocity, self.follow_best

    def _fill(self, out: Floats, move: Move, now: Floats) -> None:
        swarm, particles = move.swarm, move.particles
        stock, links = swarm._stock, move._network.links(particles)
        while not stock.claim(
            _comprehensive(
                out,
                particles,
                links,
                swarm._points,
                swarm._values,
                swarm._counts,
                move.state,
                stock.numbers,
                stock.used,
                now,
                self.patience,
            )
        ):
            pass


@bare_kernel
def _comprehensive(
    out: Floats,
    particles: Ints,
    links: Ints,
    points: Floats,
    values: Floats,
    counts: Ints,
    exemplars: Ints,
    r: Floats,
    at: int,
    now: Floats,
    patience: int,
) -> int:
    """Return how many numbers of ``r[at:]`` are needed, and if it has that many, fill `out`.

    Each particle takes those for a new exemplar if one is due; then r1, r2 if `social` is not 0,
    and the odds of the mean velocity.
    """
    w, c, social, mean_chance, follow_best = now
    x, v, p = points[POSITION], points[VELOCITY], points[BEST]
    size, dim = x.shape
    per_move: int = (2 if social else 1) * dim + 1
    needed = per_move * len(particles)
    for i in particles:
        needed += (4 * dim + 1) * _is_stale(exemplars, counts, i, patience)
    if at + needed > len(r):
        return needed
    # The last row of `out` holds the mean velocity until its own turn comes.
    mean, have_mean, g = out[len(particles) - 1], False, 0
    for row in range(len(particles)):
        i, link = particles[row], min(row, len(links) - 1)
        if row < len(links):
            g = leader_of(links, row, values)
        if _is_stale(exemplars, counts, i, patience):
            exemplars[i, dim] = counts[EVALUATIONS, i]
            informants = links[link, : count_informants(links, link)]
            _draw_exemplar(exemplars, i, informants, g, values, r[at:], follow_best)
            at += 4 * dim + 1
        r1, r2, use_mean = r[at:], r[at + dim :], r[at + per_move - 1] < mean_chance
        at += per_move
        if use_mean and not have_mean:
            for d in range(dim):
                mean[d] = 0.0
            for j in range(size):
                for d in range(dim):
                    mean[d] += v[j, d]
            have_mean = True
        for d in range(dim):
            u = mean[d] * (1.0 / size) if use_mean else v[i, d]
            out[row, d] = w * u + c * r1[d] * (p[exemplars[i, d], d] - x[i, d])
        if social:
            for d in range(dim):
                out[row, d] += social * r2[d] * (p[g, d] - x[i, d])
    return needed


@kernel
def _is_stale(exemplars: Ints, counts: Ints, i: int, patience: int) -> bool:
    drawn_at = exemplars[i, -1]
    failures = min(counts[FAILURES, i], counts[EVALUATIONS, i] - drawn_at)
    return bool(drawn_at < 0 or failures > patience)


@kernel
def _draw_exemplar(
    exemplars: Ints,
    i: int,
    informants: Ints,
    leader: int,
    values: Floats,
    r: Floats,
    follow_best: float,
) -> None:
    """`r` has, per variable, the odds of a tournament, its two entrants and the odds of following
    the best. The number after these picks the variable for a forced tournament."""
    size, dim = len(exemplars), exemplars.shape[1] - 1
    chance = 0.5 * np.expm1(10.0 * i / max(size - 1, 1)) / np.expm1(10.0)
    forced = int(r[4 * dim] * dim)
    for d in range(dim):
        if r[4 * d] < chance:
            forced = -1
    for d in range(dim):
        source = i
        if r[4 * d] < chance or d == forced:
            a = informants[int(r[4 * d + 1] * len(informants))]
            b = informants[int(r[4 * d + 2] * len(informants))]
            source = b if values[BEST_VALUE, b] < values[BEST_VALUE, a] else a
        exemplars[i, d] = leader if r[4 * d + 3] < follow_best else source
