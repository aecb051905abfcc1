"""A search that changes a few integers or categories at a time."""

import math

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.local_search.base import LocalSearch, Search, keep_state
from swarmkit.swarm import Swarm
from swarmkit.trials import Trial
from swarmkit.typing import Floats, Ints

#: After a sweep without a gain, the share of the tries that make several changes.
_SEVERAL = 0.5
#: The chance that such a try, which has two changes at least, takes no further one.
_ENOUGH = 0.6
#: How many of the latest losses set the temperature.
_LOSSES = 100
#: The quantile of those losses at which the temperature begins.
_QUANTILE = 0.2
#: Where it does not anneal, it waits for so many times the tries that it was stuck for.
_PAUSE = 10


@attrs.define
class _ClimberState:
    #: A row for each single change: the variable, and its new category or its step.
    changes: Ints
    #: Where the climber stands, and the run's best point when it last looked.
    at: Trial
    record: Trial
    #: The changes left in the present sweep, and the tries since the last gain.
    sweep: list[int] = attrs.field(factory=list)
    idle: int = 0
    #: By how much the latest worse points were worse.
    losses: list[float] = attrs.field(factory=list)
    #: While it anneals: the first temperature, and the tries in all and still to come.
    temperature: float = 0.0
    length: int = 1
    left: int = 0
    #: The count of evaluations before which it does not climb again.
    waits_until: int = 0


@attrs.frozen(kw_only=True)
class HillClimber(LocalSearch):
    r"""Changes a few choices of the run's best point at a time, and keeps a point that is no worse.

    .. math:: x \leftarrow x' \quad \text{if} \quad f(x') - f(x) \le T e,
              \qquad e \sim \text{Exp}(1)

    A *change* flips a bit, moves an integer by 1, or gives a category any other value. A *sweep*
    tries every change once, in random order. Ties are kept, so it crosses plateaus. After a sweep
    without a gain, half of its tries make two changes or more. Real variables stay as they are.

    The temperature :math:`T` is 0 until it is stuck. Then, if all variables are bits or
    categories, it anneals: :math:`T` begins where a fifth of the latest losses lie below it, and
    falls linearly to 0. Otherwise it waits a while, and for a better point from elsewhere. It
    leaves the swarm alone, and does nothing in a run with ``noisy=True``.

    Parameters
    ----------
    patience
        The sweeps without a gain after which it is stuck. Usually 1 to 5; more tries more sets of
        several changes.
    annealing
        The sweeps for which it anneals, if the budget allows. Usually 5 to 50; more leaves deeper
        minima, and takes longer.
    effort
        The tries in a turn, for each particle of the swarm. Usually 0.1 to 10; more leaves less of
        the budget to the swarm.

    References
    ----------
    Forrest and Mitchell, "Relative building-block fitness and the building-block hypothesis",
    Foundations of Genetic Algorithms 2, 1993. Kirkpatrick, Gelatt and Vecchi, "Optimization by
    simulated annealing", Science 220, 1983.

    Examples
    --------
    >>> group = sk.Group(rules=sk.rules.Sticky())
    >>> stage = sk.Stage(groups=group, local_search=sk.local_search.HillClimber())
    """

    patience: float = settings.number(3.0, low=1)
    annealing: float = settings.number(15.0, low=1)
    effort: float = settings.number(1.0, low=1e-6, high=1e6)

    def start(self, context: Search) -> _ClimberState:
        best = context.overall_best
        return _ClimberState(_single_changes(context.swarm), best, best)

    resize = restart = keep_state

    def refine(self, search: Search) -> None:
        state, swarm = search.state, search.swarm
        if not len(state.changes) or swarm.noisy or search.nfev < state.waits_until:
            return
        if search.overall_best < state.record:
            state.at, state.idle, state.left = search.overall_best, 0, 0
        for _ in range(math.ceil(self.effort * swarm.size / swarm.batch_size)):
            if state.idle >= self.patience * len(state.changes):
                if not _has_only_choices(swarm):
                    state.waits_until = search.nfev + _PAUSE * state.idle
                    break
                self._heat(search)
            self._try_a_batch(search)
        state.record = search.overall_best

    def _heat(self, search: Search) -> None:
        """Begin to anneal, from the run's best point or one as good."""
        state, length = search.state, self.annealing * len(search.state.changes)
        state.at, state.idle = min(state.at, search.overall_best), 0
        state.length = state.left = math.ceil(min(length, search.remaining / 2 + 1))
        state.temperature = float(np.quantile(state.losses or [0.0], _QUANTILE))

    def _try_a_batch(self, search: Search) -> None:
        state, count = search.state, search.swarm.batch_size
        trial = min(search.evaluate_many([_neighbour(search) for _ in range(count)]))
        is_comparable = trial.violation == state.at.violation < math.inf
        loss = trial.value - state.at.value if is_comparable else math.inf
        if 0 < loss < math.inf:
            state.losses = [*state.losses[1 - _LOSSES :], loss]
        state.idle = 0 if trial < state.at or state.left else state.idle + count
        temperature = state.temperature * state.left / state.length
        if trial <= state.at or (temperature and loss <= temperature * search.rng.exponential()):
            state.at = trial
        state.left = max(state.left - count, 0)


def _has_only_choices(swarm: Swarm) -> bool:
    return bool((swarm.categorical | (swarm.integral & (swarm.width == 2))).all())


def _single_changes(swarm: Swarm) -> Ints:
    """A bit needs only a step of 1, since a step out of the box is taken the other way."""
    changes = []
    for d in np.flatnonzero(swarm.integral).tolist():
        count = round(swarm.width[d])
        targets = [1] if count == 2 else range(count) if swarm.categorical[d] else [1, -1]
        changes += [(d, target) for target in targets]
    return np.array(changes, np.int64).reshape(-1, 2)


def _neighbour(search: Search) -> Floats:
    """The climber's point after the sweep's next change, or after several random ones."""
    state, swarm, rng = search.state, search.swarm, search.rng
    start = state.at.position
    while True:
        if state.idle >= len(state.changes) and rng.random() < _SEVERAL:
            chosen = rng.integers(len(state.changes), size=1 + rng.geometric(_ENOUGH)).tolist()
        else:
            state.sweep = state.sweep or rng.permutation(len(state.changes)).tolist()
            chosen = [state.sweep.pop()]
        point: Floats = start.copy()
        is_changed = False
        for d, target in state.changes[chosen].tolist():
            low, high = swarm.lower.item(d) + 0.5, swarm.upper.item(d) - 0.5
            value = min(max(round(start.item(d)), low), high)
            if swarm.categorical[d] and high - low > 1:
                point[d] = low + target
            else:
                point[d] = value + target if low <= value + target <= high else value - target
            is_changed |= point.item(d) != value
        if is_changed:
            return point
