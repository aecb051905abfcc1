"""The differential rules, with their random numbers in the order of format 1."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np

from swarmkit._checkpoint.format_1.former import FormerRule, informants_of, total
from swarmkit.component import compiled
from swarmkit.rules.base import Move
from swarmkit.typing import Floats, Ints


@attrs.define
class _Memory:
    #: A scale factor and a crossover rate per slot; and the same per particle of the latest move.
    memory: Floats
    slot: int
    archive: Floats
    archived: int
    drawn: Floats


@attrs.define
class _MemoryWithAxes(_Memory):
    covariance: Floats
    axes: Floats
    computed_at: int


class FormerDifferential(FormerRule):
    from_best: ClassVar[bool] = True

    def start(self, context: Move) -> _Memory:
        rule, swarm = self.rule, context.swarm
        memory = np.full((rule.memory + rule.bold_slot, 2), 0.9)
        memory[: rule.memory] = rule.initial_scale, rule.initial_crossover
        archive = np.zeros((round(rule.archive * swarm.size), swarm.dim))
        return _Memory(memory, 0, archive, 0, np.empty(0))

    def present_state(self, context: Move) -> Any:
        old, new = context.state, self.rule.start(context)
        new.mean_scale[:], new.mean_crossover[:] = old.memory.T
        return attrs.evolve(new, slot=old.slot, archive=old.archive, archived=old.archived)

    def resize(self, context: Move, kept: Ints) -> _Memory:
        state: _Memory = context.state
        capacity = round(self.rule.archive * context.swarm.size)
        state.archive = np.pad(state.archive, ((0, capacity), (0, 0)))[:capacity]
        state.archived = min(state.archived, capacity)
        return state

    def velocity(self, move: Move) -> Floats:
        steps, kept = self._steps(move)
        return np.where(kept, steps, 0.0)

    def _steps(self, move: Move) -> tuple[Floats, Floats]:
        """The steps before crossover, and which of their components it keeps."""
        swarm, state, out = move.swarm, move.state, move.position
        numbers = self.buffer.take(len(out) * (8 + swarm.dim)).reshape(len(out), -1)
        state.drawn = np.array([self._parameters(move, r) for r in numbers.tolist()])
        for row, informants in enumerate(informants_of(move)[0]):
            ranked = informants[swarm.best_value[informants].argsort(kind="stable")]
            step = self._difference(move, move.particles[row], ranked, numbers[row, 4:7].tolist())
            out[row] = state.drawn[row, 0] * step
        kept = numbers[:, 8:] < state.drawn[:, 1:]
        kept[range(len(out)), (numbers[:, 7] * swarm.dim).astype(int)] = True
        return out, kept * 1.0

    def _parameters(self, move: Move, r: list[float]) -> tuple[float, float]:
        mean_scale, mean_rate = move.state.memory[int(r[0] * len(move.state.memory))]
        least = math.atan(-mean_scale / 0.1)
        scale = mean_scale + 0.1 * math.tan(least + (1.0 - r[1]) * (0.5 * math.pi - least))
        normal = math.sqrt(-2.0 * math.log(1.0 - r[2])) * math.cos(math.pi * r[3])
        rate = max(
            mean_rate + 0.1 * normal if mean_rate > 0 else 0, move.now(self.rule.min_crossover)
        )
        return min(scale, move.now(self.rule.max_scale)), min(rate, 1.0)

    def _difference(self, move: Move, i: int, ranked: Ints, r: list[float]) -> Floats:
        rule, p, count = self.rule, move.swarm.best_position, len(ranked)
        end, places = count + move.state.archived, np.flatnonzero(ranked == i).tolist()
        elites = min(max(int(min(max(move.now(rule.elite), 0), 1) * count + 0.5), 2), count)
        is_informant = bool(places) and count > 1
        own = places[-1] if is_informant else end
        a = int(r[1] ** (1.0 + max(move.now(rule.rank_pressure), 0.0)) * (count - is_informant))
        a += a >= own
        b = int(r[2] * (end - 1 - is_informant))
        b += b >= min(own, a)
        b += b >= max(own, a)
        b = b if b < end else min(own, count - 1)
        other = p[ranked[b]] if b < count else move.state.archive[b - count]
        towards_elite = move.now(rule.elite_weight) * (p[ranked[int(r[0] * elites)]] - p[i])
        return np.asarray(towards_elite + (p[ranked[a]] - other))

    @np.errstate(all="ignore")
    def learn(self, move: Move) -> None:
        swarm, state, r = move.swarm, move.state, self.buffer.take(move.swarm.size)
        room = len(state.archive)
        for i in np.flatnonzero((swarm.value < swarm.previous_best_value) & (room > 0)):
            row = state.archived if state.archived < room else int(r[i] * room)
            state.archive[row] = swarm.previous_best_position[i]
            state.archived = min(state.archived + 1, room)
        moves = ((swarm.best_position - swarm.previous_best_position) / swarm.width)[move.particles]
        gains = np.sqrt(total(moves.T**2)) if self.rule.by_distance else move.before - move.after
        weights = np.where(move.improved, gains, 0.0)
        if weights.any():
            weights = weights / weights.max() if weights.max() < np.inf else np.sign(weights)
            sums, squares = (total(weights[:, np.newaxis] * state.drawn**n) for n in (1, 2))
            means, rate = np.where(sums > 0, squares / sums, 0.0), move.now(self.rule.memory_rate)
            state.memory[state.slot] = (1.0 - rate) * state.memory[state.slot] + rate * means
            state.slot = (state.slot + 1) % self.rule.memory


class FormerEigenDifferential(FormerDifferential):
    def start(self, context: Move) -> _Memory:
        shared, dim = attrs.astuple(super().start(context), recurse=False), context.swarm.dim
        covariance, axes = np.zeros((2, dim, min(self.rule.block, dim)))
        state = _MemoryWithAxes(*shared, covariance, axes, 0)  # type: ignore[call-arg]
        self._renew_axes(state, context)
        covariance.fill(0.0)
        return state

    def present_state(self, context: Move) -> Any:
        old, new = context.state, super().present_state(context)
        for index, block in enumerate(new.covariance):
            block[:] = old.covariance[index * self.rule.block :][: len(block), : len(block)]
        return attrs.evolve(new, axes=old.axes, computed_at=old.computed_at)

    def _renew_axes(self, state: _MemoryWithAxes, move: Move) -> None:
        rule, swarm = self.rule, move.swarm
        better = swarm.ranking[: max(2, round(rule.sample * swarm.size))]
        _blend(state.covariance, better, swarm.best_position, swarm.width, float(rule.persistence))
        for first in range(0, swarm.dim, rule.block):
            square = slice(first, first + rule.block), slice(min(rule.block, swarm.dim - first))
            state.axes[square] = np.linalg.eigh(state.covariance[square])[1].T
        state.computed_at = swarm.nfev

    def velocity(self, move: Move) -> Floats:
        if move.swarm.nfev - move.state.computed_at >= self.rule.refresh * move.swarm.dim:
            self._renew_axes(move.state, move)
        steps, kept = self._steps(move)
        _cross_along_axes(steps, move.state.axes, move.swarm.width, kept)
        return steps


# These two are compiled because their rounding was the compiler's choice.
@compiled(reorder=True, checked=False)
def _blend(covariance: Floats, sample: Ints, points: Floats, width: Floats, keep: float) -> None:
    """Fade each block of `covariance`, and add that of the bests in `sample`, with a trace of 1."""
    dim, block = covariance.shape
    centred = np.empty((block, len(sample)))
    for first in range(0, dim, block):
        count, trace = min(block, dim - first), 0.0
        for d in range(count):
            mean = 0.0
            for k in range(len(sample)):
                centred[d, k] = points[sample[k], first + d]
                mean += centred[d, k] / len(sample)
            for k in range(len(sample)):
                centred[d, k] = (centred[d, k] - mean) / width[first + d]
                trace += centred[d, k] * centred[d, k]
        if trace < 1e-300:  # The points coincide, so they tell nothing.
            continue
        for d in range(count):
            for e in range(d + 1):
                product = 0.0
                for k in range(len(sample)):
                    product += centred[d, k] * centred[e, k]
                blended = keep * covariance[first + d, e] + product / trace
                covariance[first + d, e] = covariance[first + e, d] = blended


@compiled(reorder=True, checked=False)
def _cross_along_axes(steps: Floats, axes: Floats, width: Floats, kept: Floats) -> None:
    dim, block = axes.shape
    scaled, summed, chosen = np.empty(block), np.empty(block), np.empty(block, np.int64)
    for first in range(0, dim, block):
        unit = width[first : first + block]
        count = len(unit)
        for row in range(len(steps)):
            step, keeps, n_kept, n_chosen = steps[row, first:], kept[row, first:], 0.0, 0
            for d in range(count):
                scaled[d], summed[d] = step[d] / unit[d], 0.0
                n_kept += keeps[d]
            adding = 2 * n_kept < count
            for d in range(count):
                chosen[n_chosen] = first + d
                n_chosen += keeps[d] == adding
            for k in range(0, n_chosen, 2):
                a, b = chosen[k], chosen[min(k + 1, n_chosen - 1)]
                along_a = along_b = 0.0
                for d in range(count):
                    along_a += axes[a, d] * scaled[d]
                    along_b += axes[b, d] * scaled[d]
                along_b = 0.0 if a == b else along_b
                for d in range(count):
                    summed[d] += along_a * axes[a, d] + along_b * axes[b, d]
            for d in range(count):
                step[d] = summed[d] * unit[d] if adding else step[d] - summed[d] * unit[d]
