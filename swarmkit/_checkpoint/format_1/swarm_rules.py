"""The particle swarm rules, with their random numbers in the order of format 1."""

import math

import numpy as np

from swarmkit._checkpoint.format_1.former import FormerRule, informants_of, total
from swarmkit.rules.base import Move
from swarmkit.rules.comprehensive import Exemplars
from swarmkit.typing import Floats, Ints


def _leader(move: Move, informants: Ints) -> int:
    return int(informants[move.swarm.best_value[informants].argmin()])


def _attraction(
    rule: FormerRule, move: Move, w: float, terms: int
) -> tuple[Floats, Floats, list[Ints]]:
    """The canonical velocities, the random numbers for so many terms, and the informants."""
    x, (informants, _) = move.position, informants_of(move)
    r = rule.buffer.take(terms * x.size).reshape(terms, *x.shape)
    g = move.swarm.best_position[[_leader(move, row) for row in informants]]
    own = move.now(rule.rule.cognitive) * r[0] * (move.best_position - x)
    return w * move.velocity + own + move.now(rule.rule.social) * r[1] * (g - x), r, informants


class FormerInertia(FormerRule):
    def velocity(self, move: Move) -> Floats:
        return _attraction(self, move, move.now(self.rule.inertia), 2)[0]


class FormerSelfOrganizing(FormerRule):
    def velocity(self, move: Move) -> Floats:
        out, r, _ = _attraction(self, move, 0.0, 2)
        speed = r[0] * move.now(self.rule.kick) * move.swarm.width
        return np.where(out == 0.0, np.where(r[1] < 0.5, speed, -speed), out)


class FormerFitnessDistanceRatio(FormerRule):
    @np.errstate(all="ignore")
    def velocity(self, move: Move) -> Floats:
        out, r, informants = _attraction(self, move, move.now(self.rule.inertia), 3)
        p, f, near = move.swarm.best_position, move.swarm.best_value, move.best_position
        for row, i in enumerate(move.particles):
            better, least = informants[row][f[informants[row]] < f[i]], np.full(len(p[i]), np.inf)
            for j in better:
                top_gain = f[i] - f[better].min()
                cost = np.abs(p[i] - p[j]) * (top_gain / (f[i] - f[j]) if top_gain < np.inf else 1)
                wins = (cost > 0) & (cost < least)
                least, near[row] = np.where(wins, cost, least), np.where(wins, p[j], near[row])
        return np.asarray(out + move.now(self.rule.neighbour) * r[2] * (near - move.position))


class FormerFullyInformed(FormerRule):
    def velocity(self, move: Move) -> Floats:
        (informants, width), dim, x = informants_of(move), move.swarm.dim, move.position
        chi, rows = move.now(self.rule.constriction), 2**22 // (width * dim) + 1
        out = chi * move.velocity
        for row, its_informants in enumerate(informants):
            if row % rows == 0:
                r = self.buffer.take(min(len(x) - row, rows) * width * dim).reshape(-1, width, dim)
            pull = chi * move.now(self.rule.acceleration) / len(its_informants)
            for k, j in enumerate(its_informants):
                out[row] += pull * r[row % rows, k] * (move.swarm.best_position[j] - x[row])
        return out


class FormerComprehensiveLearning(FormerRule):
    """The state has a row per particle: its sources, then its evaluations when it drew them."""

    def start(self, context: Move) -> Ints:
        return np.full((context.swarm.size, context.swarm.dim + 1), -1)

    def present_state(self, context: Move) -> Exemplars:
        source, drawn_at = np.maximum(context.state[:, :-1], 0), context.state[:, -1].copy()
        return Exemplars(source, drawn_at, np.zeros((0, context.swarm.dim)))

    def resize(self, context: Move, kept: Ints) -> Ints:
        context.state = self.present_state(context)
        resized = self.rule.resize(context, kept)
        return np.column_stack([resized.source, resized.drawn_at])

    def velocity(self, move: Move) -> Floats:
        rule, swarm, state, dim = self.rule, move.swarm, move.state, move.swarm.dim
        (informants, _), x, p = informants_of(move), swarm.position, swarm.best_position
        failures = np.minimum(swarm.failures, swarm.evaluations - state[:, -1])
        is_stale = (state[:, -1] < 0) | (failures > rule.patience)
        social, per_exemplar = move.now(rule.social), 4 * dim + 1
        per_move, out = (2 if social else 1) * dim + 1, move.velocity
        r = self.buffer.take(per_move * len(out) + per_exemplar * is_stale[move.particles].sum())
        for row, i in enumerate(move.particles):
            g = _leader(move, informants[row])
            if is_stale[i]:
                sources = self._sources(move, i, informants[row], r[:per_exemplar])
                follows_best = r[3:per_exemplar:4] < move.now(rule.follow_best)
                state[i] = *np.where(follows_best, g, sources), swarm.evaluations[i]
                r = r[per_exemplar:]
            if r[per_move - 1] < move.now(rule.mean_velocity):
                out[row] = total(swarm.velocity) * (1.0 / swarm.size)
            pull = move.now(rule.acceleration) * r[:dim] * (p[state[i, :-1], range(dim)] - x[i])
            out[row] = move.now(rule.inertia) * out[row] + pull
            if social:
                out[row] += social * r[dim : 2 * dim] * (p[g] - x[i])
            r = r[per_move:]
        return out

    def _sources(self, move: Move, i: int, informants: Ints, r: Floats) -> Ints:
        f, dim = move.swarm.best_value, move.swarm.dim
        chance = 0.5 * math.expm1(10.0 * i / max(len(f) - 1, 1)) / math.expm1(10.0)
        by_tournament = r[:-1:4] < chance
        by_tournament[int(r[-1] * dim)] |= not by_tournament.any()
        a, b = (informants[(r[k::4] * len(informants)).astype(int)] for k in (1, 2))
        return np.where(by_tournament, np.where(f[b] < f[a], b, a), i)


class FormerSocialLearning(FormerRule):
    def velocity(self, move: Move) -> Floats:
        swarm, dim, (informants, _) = move.swarm, move.swarm.dim, informants_of(move)
        x, f, out = swarm.position, swarm.value, np.zeros_like(move.position)
        mean, epsilon = total(x * (1.0 / swarm.size)), move.now(self.rule.social) * dim / 100
        exponent = move.now(self.rule.reluctance) * math.log(math.ceil(dim / 100))
        for row, r in enumerate(move.rng.random((len(out), 4 * dim + 1))):
            i, others = move.particles[row], informants[row]
            own = np.inf if np.isnan(f[i]) else f[i]
            is_ahead = (f[others] < own) | ((f[others] == own) & (others < i))
            beaten, better = int((~is_ahead & (others != i)).sum()), others[is_ahead]
            if len(better) and r[-1] <= (1.0 - beaten / len(others)) ** exponent:
                imitated = x[better[(r[3::4] * len(better)).astype(int)], range(dim)]
                out[row] = r[:-1:4] * swarm.velocity[i] + r[1::4] * (imitated - x[i])
                out[row] += r[2::4] * epsilon * (mean - x[i])
        return out
