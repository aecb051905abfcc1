"""The rule of TSLPSO's first group."""

import math
from typing import Any

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.rules.base import Move
from swarmkit.rules.particle import ParticleRule
from swarmkit.schedules import Coefficient, Linear
from swarmkit.swarm import InformedSwarm
from swarmkit.typing import Floats, Ints


@attrs.define
class _DimensionalState:
    points: Floats
    #: Which of each particle's evaluations gave the best that its exemplar was built from, or -1.
    built_from: Ints
    overall_best: Floats


@attrs.frozen(kw_only=True)
class DimensionalLearning(ParticleRule):
    r"""Dimensional learning: a particle follows its own best, improved one variable at a time.

    .. math:: v' = w v + c_1 r_1 (e - x) + c_2 r_2 (g - x)

    The exemplar :math:`e` is that improved point. Here :math:`g` is the best point that the run has
    evaluated, so the topology plays no part.

    Whenever :math:`p` has improved, :math:`e` begins at :math:`p` and tries the value of :math:`g`
    in each variable in turn, keeping it if that is better. That costs up to one evaluation per
    variable. :math:`e` does not replace :math:`p`.

    Parameters
    ----------
    inertia
        How much of its velocity a particle keeps (:math:`w`). Usually 0.4 to 0.9, or falling over
        the run; more explores more.
    cognitive
        The pull towards the exemplar (:math:`c_1`). Usually 1 to 2; more keeps the particles apart
        for longer.
    social
        The pull towards the overall best (:math:`c_2`). Usually 0.5 to 2.5; more converges sooner.

    References
    ----------
    Xu et al., "Particle swarm optimization based on dimensional learning strategy", Swarm and
    Evolutionary Computation 45, 2019.

    Examples
    --------
    >>> constant_pull = sk.rules.DimensionalLearning(social=1.5)
    """

    inertia: Coefficient = settings.coefficient(Linear(0.9, 0.4), low=-math.inf)
    cognitive: Coefficient = settings.coefficient(1.5)
    social: Coefficient = settings.coefficient(Linear(0.5, 2.5))

    def start(self, context: Move) -> _DimensionalState:
        size, dim = context.swarm.size, context.swarm.dim
        return _DimensionalState(np.zeros((size, dim)), np.full(size, -1), np.zeros(dim))

    def prepare(self, move: Move) -> None:
        state, particles = move.state, move.particles
        improved_at = move.swarm.evaluations - move.swarm.failures
        outdated = particles[(improved_at != state.built_from)[particles]]
        if len(outdated):
            state.points[outdated] = _build_exemplars(move, outdated)
            state.built_from[outdated] = improved_at[outdated]
        state.overall_best[:] = move.overall_best.position

    def step(self: Any, swarm: InformedSwarm, i: int, out: Floats) -> None:
        x, v = swarm.position[i], swarm.velocity[i]
        e, g = self.state.points[i], self.state.overall_best
        for d in range(swarm.dim):
            own = self.cognitive * swarm.random() * (e[d] - x[d])
            social = self.social * swarm.random() * (g[d] - x[d])
            out[d] = self.inertia * v[d] + own + social


def _build_exemplars(move: Move, particles: Ints) -> list[Floats]:
    """Each variable is tried for all the particles in one batch."""
    exemplars = [move.best(i) for i in particles]
    for d, value in enumerate(move.overall_best.position.tolist()):
        if rows := [k for k, exemplar in enumerate(exemplars) if exemplar.position[d] != value]:
            points = np.array([exemplars[k].position for k in rows])
            points[:, d] = value
            for k, trial in zip(rows, move.evaluate_many(points), strict=True):
                exemplars[k] = min(exemplars[k], trial)
    return [exemplar.position for exemplar in exemplars]
