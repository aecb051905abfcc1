"""The differential rule with crossover along the swarm's principal axes."""

import attrs
import numpy as np

from swarmkit._checks import integer, number
from swarmkit._guards import is_array
from swarmkit._kernel import Floats, Ints, summing_kernel
from swarmkit.rules.base import Move
from swarmkit.rules.differential import Differential, DifferentialState, crossover
from swarmkit.swarm import BEST, Swarm


@attrs.define
class _EigenState(DifferentialState):
    #: One row per variable, and one per axis, holding its entries within its block.
    covariance: Floats
    axes: Floats
    computed_at: int


@attrs.frozen(kw_only=True)
class EigenDifferential(Differential):
    r""":class:`Differential` with its crossover in the eigenbasis of the better bests' covariance.

    .. math:: x' = p + W B \operatorname{crossover}\big(B^\top (m / W)\big), \qquad
              C \leftarrow \lambda C + S / \operatorname{tr} S

    :math:`m` is the differential step, :math:`W` the box's width and the columns of :math:`B` the
    eigenvectors of :math:`C`, which starts at 0 and gathers the covariances :math:`S` of
    :math:`p / W`. A narrow valley then looks the same however it is rotated. The other settings
    are :class:`Differential`'s.

    Parameters
    ----------
    sample
        The share of the swarm, best first, whose covariance is taken.
    refresh
        :math:`C` and :math:`B` are renewed after this many evaluations per variable.
    persistence
        :math:`\lambda`. Above 0, even a swarm with fewer particles than variables can learn every
        axis. Guo and Yang's method has 0.
    block
        Variables are rotated in consecutive blocks of at most this many, which keeps the cost
        linear in the number of variables beyond it.

    References
    ----------
    Guo and Yang, "Enhancing differential evolution utilizing eigenvector-based crossover
    operator", IEEE Transactions on Evolutionary Computation 19(1), 2015.

    Examples
    --------
    >>> both = sk.Group(
    ...     rules=[sk.rules.Differential(), sk.rules.EigenDifferential()],
    ...     selector=sk.selectors.ProbabilityMatching(),
    ... )
    """

    sample: float = attrs.field(default=0.5, validator=number(0, 1))
    refresh: float = attrs.field(default=20.0, validator=number(0))
    persistence: float = attrs.field(default=0.7, validator=number(0, 1))
    block: int = attrs.field(default=100, validator=integer(2))

    def start(self, context: Move) -> _EigenState:
        shared, swarm = attrs.astuple(super().start(context), recurse=False), context.swarm
        shape = swarm.dim, min(self.block, swarm.dim)
        state = _EigenState(*shared, np.zeros(shape), np.zeros(shape), 0)  # type: ignore[call-arg]
        self._renew_axes(state, swarm)
        state.covariance.fill(0.0)  # A new swarm's shape is chance, and not worth remembering.
        return state

    def _fits(self, move: Move) -> bool:
        state, shape = move.state, (move.swarm.dim, min(self.block, move.swarm.dim))
        return (
            isinstance(state, _EigenState)
            and is_array(state.covariance, shape)
            and is_array(state.axes, shape)
            and super()._fits(move)
        )

    def _renew_axes(self, state: _EigenState, swarm: Swarm) -> None:
        better = swarm.ranking[: max(2, round(self.sample * swarm.size))]
        _blend(state.covariance, better, swarm._points, swarm.width, float(self.persistence))
        for first in range(0, swarm.dim, self.block):
            rows = slice(first, first + self.block)
            square = rows, slice(min(self.block, swarm.dim - first))
            state.axes[square] = np.linalg.eigh(state.covariance[square])[1].T
        state.computed_at = swarm.nfev

    def _fill(self, out: Floats, move: Move, now: Floats) -> None:
        swarm, state = move.swarm, move.state
        if swarm.nfev - state.computed_at >= self.refresh * swarm.dim:
            self._renew_axes(state, swarm)
        r = self._mutations(out, move, now)
        _cross_along_axes(out, state.axes, swarm.width, state.drawn, r)


@summing_kernel
def _blend(covariance: Floats, sample: Ints, points: Floats, width: Floats, keep: float) -> None:
    """Fade each block of `covariance`, and add that of the bests in `sample`, with a trace of 1."""
    dim, block = covariance.shape
    centred = np.empty((block, len(sample)))
    for first in range(0, dim, block):
        count, trace = min(block, dim - first), 0.0
        for d in range(count):
            mean = 0.0
            for k in range(len(sample)):
                centred[d, k] = points[BEST, sample[k], first + d]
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


@summing_kernel
def _cross_along_axes(steps: Floats, axes: Floats, width: Floats, drawn: Floats, r: Floats) -> None:
    dim, block = axes.shape
    # The crossover of ones tells which axes are kept. Whichever are fewer need projecting: the
    # kept ones to be added up, or the others to be taken away from the whole step.
    kept = np.ones(steps.shape)
    crossover(kept, drawn, r)
    scaled, total, chosen = np.empty(block), np.empty(block), np.empty(block, np.int64)
    for first in range(0, dim, block):
        unit = width[first : first + block]
        count = len(unit)
        for row in range(len(steps)):
            step, keeps, n_kept, n_chosen = steps[row, first:], kept[row, first:], 0.0, 0
            for d in range(count):
                scaled[d], total[d] = step[d] / unit[d], 0.0
                n_kept += keeps[d]
            adding = 2 * n_kept < count
            for d in range(count):
                chosen[n_chosen] = first + d
                n_chosen += keeps[d] == adding
            # Two axes a pass halve the traffic to memory. An odd one's partner counts for 0.
            for k in range(0, n_chosen, 2):
                a, b = chosen[k], chosen[min(k + 1, n_chosen - 1)]
                along_a = along_b = 0.0
                for d in range(count):
                    along_a += axes[a, d] * scaled[d]
                    along_b += axes[b, d] * scaled[d]
                along_b = 0.0 if a == b else along_b
                for d in range(count):
                    total[d] += along_a * axes[a, d] + along_b * axes[b, d]
            for d in range(count):
                step[d] = total[d] * unit[d] if adding else step[d] - total[d] * unit[d]
