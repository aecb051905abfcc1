"""An evolution strategy that takes over from a swarm that has gathered."""

import math
from typing import ClassVar

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.component import ComponentError
from swarmkit.local_search.base import LocalSearch, Search, keep_state
from swarmkit.numerics.cma_update import adapt, constants, sample
from swarmkit.numerics.covariance import block_sizes, gather_covariance
from swarmkit.trials import Trial
from swarmkit.typing import Floats

#: The evaluations per variable between two samples of the swarm's covariance.
_LOOK_EVERY = 10
#: The factor by which each new sample fades the earlier ones.
_PERSISTENCE = 0.7
#: The widest first distribution, as a share of the box's width.
_WIDEST = 0.3
#: The share of the box's width that is lost in rounding.
_FINEST = 1e-14


@attrs.define
class _CmaState:
    #: The blocks of the swarm's covariance over time, and the evaluations at which to look again.
    shapes: list[Floats]
    next_look: int = 0
    #: While a descent runs, the mean, axes and paths of its distribution.
    distribution: tuple[Floats, Floats, Floats] | None = None
    #: The best violation and value of the running descent, and the generations since. Between
    #: descents, what the swarm has to beat.
    record: tuple[float, float] = (math.inf, math.inf)
    stalled: int = 0


@attrs.frozen(kw_only=True)
class CMAES(LocalSearch):
    r"""CMA-ES: samples around the swarm's best, and learns the shape of the valley there.

    .. math::

        x_i = m + A z_i, \quad z_i \sim N(0, I), \qquad m \leftarrow m + \sum_i w_i^+ A z_i, \\
        A \leftarrow g A \Big(I + \frac{c_1}{2} (p p^\top - I)
        + \frac{c_\mu}{2} \sum_i w_i (\hat z_i \hat z_i^\top - I)\Big)

    The weights :math:`w_i` follow the samples' ranks, and are negative for the worse half, whose
    :math:`\hat z_i` is :math:`z_i` scaled to the length :math:`\sqrt D`. :math:`p` is a fading
    sum of the mean's moves. The growth :math:`g` is above 1 when those moves line up. The
    constants are Hansen's, with :math:`c_1` and :math:`c_\mu` doubled. Only the order of values
    is used, so it follows valleys that are narrow, rough or sharp, where slopes mislead. Samples
    outside the box are mirrored into it.

    While it waits, it gathers the covariance of the particles' bests, which gives the first
    :math:`A`. A descent is spread over the swarm's generations, and a better point replaces the
    best particle's own best. It ends when its samples cannot be told apart, or after
    :math:`120 + 30 D / \text{samples}` of its generations without a gain. Another begins only once
    the swarm has found a better point.

    Parameters
    ----------
    spread
        It waits until the bests' standard deviation is at most this share of the box's width, as a
        root mean square over the variables. Usually 0.01 to 0.1; more begins sooner, and the
        default never waits.
    reserve
        It begins only with this many evaluations per variable left. Usually 0 to 200; more avoids
        descents that could not finish.
    step
        The first samples' standard deviation, as a multiple of the swarm's, and at most 0.3 of the
        box's width. Usually 1 to 10; more passes over small local minima.
    samples
        The points in each of its generations, rounded up to whole batches. By default :math:`12 + 9
        \ln D`, and usually 10 to 100; more is slower, and copes better with rough ground.
    effort
        The evaluations that a descent spends for each of the swarm's, rounded up to whole
        generations. Usually 1 to 10; more finishes it sooner, while the swarm waits.
    block
        Only variables within a consecutive block of this many are correlated. Usually 50 to 200;
        more finds interactions between distant variables, at a cost in time.

    References
    ----------
    Hansen, "The CMA evolution strategy: a tutorial", arXiv:1604.00772, 2016.

    Examples
    --------
    >>> group = sk.Group(rules=sk.rules.Inertia())
    >>> stage = sk.Stage(groups=group, local_search=sk.local_search.CMAES(spread=0.05))
    """

    min_size: ClassVar[int] = 2
    spread: float = settings.number(1.0, high=1)
    reserve: float = settings.number(0.0)
    step: float = settings.number(1.0, low=1e-6, high=1e6)
    samples: int | None = settings.integer(None, low=4)
    effort: float = settings.number(10.0, low=1e-6, high=1e6)
    block: int = settings.integer(100)

    def start(self, context: Search) -> _CmaState:
        sizes = block_sizes(context.swarm.dim, self.block)
        # A round shape, soon faded, supplies the directions that a small swarm does not span.
        return _CmaState([np.eye(size) / size for size in sizes])

    resize = keep_state

    def refine(self, search: Search) -> None:
        state, swarm = search.state, search.swarm
        if swarm.nfev >= state.next_look and state.distribution is None:
            state.next_look = swarm.nfev + _LOOK_EVERY * swarm.dim
            if search.remaining >= self.reserve * swarm.dim:
                points = (swarm.best_position - swarm.lower) / swarm.width
                variances = gather_covariance(state.shapes, points, _PERSISTENCE)
                self._begin_if_gathered(search, variances)
        if state.distribution is not None:
            samples = int(self.samples or 12 + 9 * math.log(swarm.dim))
            samples += -samples % swarm.batch_size
            for _ in range(math.ceil(self.effort * swarm.size / samples)):
                if not _descend(search, samples):
                    leader = search.best(int(swarm.ranking[0]))
                    state.distribution, state.record = None, (leader.violation, leader.value)
                    break

    def _begin_if_gathered(self, search: Search, variances: list[float]) -> None:
        state, swarm = search.state, search.swarm
        spread = math.sqrt(sum(variances) / swarm.dim)
        if not _FINEST < spread <= self.spread:
            return
        leader = search.best(int(swarm.ranking[0]))
        if not (leader.violation, leader.value) < state.record:
            return
        step = min(self.step, _WIDEST / spread)
        axes = np.zeros((swarm.dim, len(state.shapes[0])))
        for index, (shape, variance) in enumerate(zip(state.shapes, variances, strict=True)):
            shares, directions = np.linalg.eigh(shape / shape.trace())
            lengths = step * np.sqrt(variance * np.maximum(shares, 1e-14))
            axes[index * self.block :][: len(shape), : len(shape)] = (directions * lengths).T
        mean = (leader.position - swarm.lower) / swarm.width
        state.distribution = mean, axes, np.zeros((2, swarm.dim))
        state.record, state.stalled = (math.inf, math.inf), 0


def _descend(search: Search, samples: int) -> bool:
    """Run one generation of the descent. Return whether it should go on."""
    state, swarm = search.state, search.swarm
    mean, axes, paths = state.distribution
    if (mean.shape, len(axes), paths.shape) != ((swarm.dim,), swarm.dim, (2, swarm.dim)):
        # The compiled functions below do not check their indices.
        raise ComponentError(f"CMAES was given a state that does not fit {swarm.dim} variables.")
    normal = search.rng.standard_normal((samples, swarm.dim))
    points, steps = np.empty(normal.shape), np.empty(normal.shape)
    longest = sample(points, steps, normal, mean, axes, swarm.lower, swarm.upper)
    violations, values = search.measure(points)
    order = np.lexsort((values, violations))
    adapt(mean, axes, paths, normal, steps, order, *constants(*axes.shape, samples))
    first, middle = order.item(0), order.item(samples // 2)
    best = violations.item(first), values.item(first)
    state.stalled += 1
    if best < state.record:
        state.record, state.stalled = best, 0
        search.offer(Trial(*best, points[first]))
    level = math.isclose(best[1], values.item(middle), rel_tol=1e-15)
    flat = level and best[0] == violations.item(middle)
    stuck = state.stalled > 120 + 30 * swarm.dim / samples
    return not (flat or stuck) and _FINEST < longest < 100.0
