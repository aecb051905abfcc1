"""The differential rule with crossover along the swarm's principal axes."""

from typing import Any

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.component import compiled
from swarmkit.numerics.covariance import better_bests, block_sizes, gather_covariance
from swarmkit.rules.base import Move
from swarmkit.rules.differential import Differential, DifferentialState
from swarmkit.sums import dot
from swarmkit.swarm import InformedSwarm, Swarm
from swarmkit.typing import Floats, Ints


@attrs.define
class _EigenState(DifferentialState):
    #: The blocks of the covariance, and a row per axis that holds its entries within its block.
    covariance: list[Floats]
    axes: Floats
    computed_at: int


@attrs.frozen(kw_only=True)
class EigenDifferential(Differential):
    r""":class:`Differential` along the swarm's own principal axes, for variables that interact.

    .. math:: x' = p + W B \operatorname{crossover}\big(B^\top (m / W)\big), \qquad
              C \leftarrow \lambda C + S / \operatorname{tr} S

    :math:`m` is the differential step, :math:`W` the box's width and the columns of :math:`B` the
    eigenvectors of :math:`C`, which starts at 0 and gathers the covariances :math:`S` of
    :math:`p / W`. A narrow valley then looks the same however it is rotated. The other settings
    are :class:`Differential`'s.

    Parameters
    ----------
    sample
        The share of the swarm, best first, whose covariance is taken. Usually 0.3 to 1; more gives
        steadier axes, which fit the best region less closely.
    refresh
        The axes are worked out again after this many evaluations per variable. Usually 5 to 50;
        more saves time, and follows a bending valley later.
    persistence
        How much of the old covariance is kept (:math:`\lambda`). Usually 0, as in Guo and Yang's
        method, to 0.9; more lets a swarm with fewer particles than variables learn every axis.
    block
        Variables are rotated in consecutive blocks of at most this many. Usually 50 to 200; more
        finds interactions between distant variables, at a cost in time.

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

    sample: float = settings.number(0.5, high=1)
    refresh: float = settings.number(20.0)
    persistence: float = settings.number(0.7, high=1)
    block: int = settings.integer(100, low=2)

    def start(self, context: Move) -> _EigenState:
        swarm, sizes = context.swarm, block_sizes(context.swarm.dim, self.block)
        state = _EigenState(
            **attrs.asdict(super().start(context), recurse=False),
            covariance=[np.zeros((size, size)) for size in sizes],
            axes=np.zeros((swarm.dim, sizes[0])),
            computed_at=0,
        )
        self._renew_axes(state, swarm)
        for block in state.covariance:
            block.fill(0.0)  # A new swarm's shape is chance, and not worth remembering.
        return state

    def prepare(self, move: Move) -> None:
        if move.swarm.nfev - move.state.computed_at >= self.refresh * move.swarm.dim:
            self._renew_axes(move.state, move.swarm)

    def _renew_axes(self, state: _EigenState, swarm: Swarm) -> None:
        gather_covariance(state.covariance, better_bests(swarm, self.sample), self.persistence)
        for first, block in zip(range(0, swarm.dim, self.block), state.covariance, strict=True):
            state.axes[first : first + len(block), : len(block)] = np.linalg.eigh(block)[1].T
        state.computed_at = swarm.nfev

    def _cross(self: Any, swarm: InformedSwarm, rate: float, out: Floats) -> None:
        forced, axes = int(swarm.random() * swarm.dim), self.state.axes
        # Project on whichever are likely to be fewer: the axes to keep, or those to take away.
        keeping = rate < 0.5
        room = min(self.block, swarm.dim)
        scaled, projected, chosen = np.empty(room), np.empty(room), np.empty(room, np.int64)
        for first in range(0, swarm.dim, room):
            step, width, count = out[first : first + room], swarm.width[first : first + room], 0
            for d in range(len(step)):
                chosen[count] = first + d
                count += ((swarm.random() < rate) | (first + d == forced)) == keeping
            for d in range(len(step)):
                scaled[d], projected[d] = step[d] / width[d], 0.0
            _project(projected, scaled[: len(step)], axes, chosen[:count])
            for d in range(len(step)):
                step[d] = projected[d] * width[d] if keeping else step[d] - projected[d] * width[d]


@compiled(checked=False)
def _project(total: Floats, vector: Floats, axes: Floats, chosen: Ints) -> None:
    """Add the projections of `vector` on the chosen rows of `axes`, which rise, to `total`."""
    if len(chosen) and (chosen[-1] >= len(axes) or len(vector) > axes.shape[1]):
        raise IndexError("the axes do not fit")
    # Two axes in each pass halve the traffic to memory. An odd one's partner counts for 0.
    for k in range(0, len(chosen), 2):
        a, b = chosen[k], chosen[min(k + 1, len(chosen) - 1)]
        along_a = dot(axes[a, : len(vector)], vector)
        along_b = 0.0 if a == b else dot(axes[b, : len(vector)], vector)
        for d in range(len(vector)):
            total[d] += along_a * axes[a, d] + along_b * axes[b, d]
