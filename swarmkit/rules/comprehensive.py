"""The rule of CLPSO and MCLPSO."""

import math
from typing import Any

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.rules.base import Move
from swarmkit.rules.inertia import FALLING_INERTIA
from swarmkit.rules.particle import ParticleRule
from swarmkit.schedules import Coefficient
from swarmkit.swarm import InformedSwarm
from swarmkit.typing import Floats, Ints


@attrs.define
class Exemplars:
    """What comprehensive learning remembers."""

    #: For each particle and variable, the particle whose best it follows.
    source: Ints
    #: Each particle's count of evaluations when its exemplar was drawn, or -1 before the first.
    drawn_at: Ints
    #: The exemplars as they were when drawn. It has no rows if they follow the live bests.
    copied: Floats


@attrs.frozen(kw_only=True)
class ComprehensiveLearning(ParticleRule):
    r"""Comprehensive learning (CLPSO): each variable follows the best of a different particle.

    Together, the values that a particle follows make up its exemplar :math:`e`.

    .. math:: v' = w u + c\, r_1 (e - x) + c_g r_2 (g - x)

    :math:`u` is the swarm's mean velocity with probability :math:`a`, and otherwise :math:`v`.
    For particle :math:`i` of the :math:`N` in the swarm, a variable follows the better of two
    random informants with probability

    .. math:: P_i = P_{\min} + (P_{\max} - P_{\min}) \frac{e^{10 i / (N - 1)} - 1}{e^{10} - 1},

    and otherwise the particle itself; at least one variable is drawn by tournament. Each variable
    is then given to the best informant with probability :math:`b`.

    The defaults are CLPSO. MCLPSO has :math:`a` and :math:`b` above 0.

    Parameters
    ----------
    inertia
        How much of its velocity a particle keeps (:math:`w`). Usually 0.4 to 0.9, or falling over
        the run; more explores more.
    acceleration
        The pull towards the exemplar (:math:`c`). Usually 1.5 to 3; more overshoots it, and so
        explores more.
    social
        An extra pull towards the best informant (:math:`c_g`). It is 0 in CLPSO, and up to 2.5 in
        EPSO and HCLPSO; more gathers the swarm sooner.
    mean_velocity
        The chance of going on with the swarm's mean velocity in place of the particle's own
        (:math:`a`). Usually 0 to 0.1, falling to 0 as in MCLPSO; more makes the particles drift
        together.
    follow_best
        The chance that a variable of the exemplar comes from the best informant (:math:`b`,
        MCLPSO's *limitgp*). Usually 0 to 0.3; more gathers the swarm sooner.
    patience
        The exemplar is drawn again after more than this many evaluations without improvement.
        Usually 4 to 7; more stays longer with one direction.
    least_chance
        The first particle's chance of learning a variable from others (:math:`P_{\min}`). Usually 0
        to 0.05; more changes more variables at once.
    most_chance
        The same for the last particle (:math:`P_{\max}`). Usually 0.25 to 0.5; more suits variables
        that interact.
    copy_exemplar
        Whether the exemplar keeps the values that it had when it was drawn, as in HCLPSO. If not,
        it moves as the chosen particles' bests do.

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

    inertia: Coefficient = settings.coefficient(FALLING_INERTIA, low=-math.inf)
    acceleration: Coefficient = settings.coefficient(1.49445)
    social: Coefficient = settings.coefficient(0.0)
    mean_velocity: Coefficient = settings.coefficient(0.0, high=1.0)
    follow_best: Coefficient = settings.coefficient(0.0, high=1.0)
    patience: int = settings.integer(5, low=0)
    least_chance: Coefficient = settings.coefficient(0.0, high=1.0)
    most_chance: Coefficient = settings.coefficient(0.5, high=1.0)
    copy_exemplar: bool = settings.flag(False)

    def start(self, context: Move) -> Exemplars:
        size, dim = context.swarm.size, context.swarm.dim
        copied = np.zeros((size if self.copy_exemplar else 0, dim))
        return Exemplars(np.zeros((size, dim), np.int64), np.full(size, -1), copied)

    def resize(self, context: Move, kept: Ints) -> Exemplars:
        old, new = context.state, self.start(context)
        renumbered = np.full(len(old.source), -1)
        renumbered[kept] = np.arange(len(kept))
        source = renumbered[old.source[kept]]
        # A variable whose source has gone follows the particle itself.
        new.source[: len(kept)] = np.where(source < 0, renumbered[kept, np.newaxis], source)
        new.drawn_at[: len(kept)] = old.drawn_at[kept]
        if self.copy_exemplar:
            new.copied[: len(kept)] = old.copied[kept]
        return new

    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        state, x, p = self.state, swarm.position[i], swarm.best_position
        source = state.source[i]
        failures = min(swarm.failures[i], swarm.evaluations[i] - state.drawn_at[i])
        if state.drawn_at[i] < 0 or failures > self.patience:
            rise = math.expm1(10.0 * i / max(swarm.size - 1, 1)) / math.expm1(10.0)
            chance = self.least_chance + (self.most_chance - self.least_chance) * rise
            _draw_exemplar(swarm, i, chance, self.follow_best, source)
            state.drawn_at[i] = swarm.evaluations[i]
            if self.copy_exemplar:
                for d in range(swarm.dim):
                    state.copied[i, d] = p[source[d], d]
        u = swarm.mean_velocity if swarm.random() < self.mean_velocity else swarm.velocity[i]
        for d in range(swarm.dim):
            e = state.copied[i, d] if self.copy_exemplar else p[source[d], d]
            out[d] = self.inertia * u[d] + self.acceleration * swarm.random() * (e - x[d])
        if self.social:
            g = swarm.leader_position(i)
            for d in range(swarm.dim):
                out[d] += self.social * swarm.random() * (g[d] - x[d])


def _draw_exemplar(
    swarm: InformedSwarm, i: int, chance: float, follow_best: float, source: Ints
) -> None:
    tournaments = 0
    for d in range(swarm.dim):
        source[d] = i
        if swarm.random() < chance:
            source[d] = _tournament(swarm, i)
            tournaments += 1
    if not tournaments:
        source[int(swarm.random() * swarm.dim)] = _tournament(swarm, i)
    if follow_best:
        leader = swarm.leader(i)
        for d in range(swarm.dim):
            source[d] = leader if swarm.random() < follow_best else source[d]


def _tournament(swarm: InformedSwarm, i: int) -> int:
    """The better of two random informants."""
    informants = swarm.informants(i)
    a: int = informants[int(swarm.random() * len(informants))]
    b: int = informants[int(swarm.random() * len(informants))]
    return b if swarm.best_value[b] < swarm.best_value[a] else a
