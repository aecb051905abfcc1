"""Quasi-Newton descents from one start after another."""

import math

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.local_search.base import LocalSearch, Search, keep_state
from swarmkit.local_search.scipy_method import run_method
from swarmkit.numerics import lbfgs
from swarmkit.trials import Trial
from swarmkit.typing import Floats

#: The latest steps by which a descent's speed is judged.
_RECENT = 5
#: A descent is dropped if it would need this many times those steps to reach the run's best.
_PATIENCE = 50
#: A descent on rugged ground is dropped after this share of the budget, or so many evaluations.
_RUGGED_SHARE, _RUGGED_MOST = 0.02, 150
#: Two descents have found one minimum if they end this close, as a share of the box's width.
_SAME = 0.02
#: The first step of SLSQP, as a share of the box's width.
_SQP_REACH = 0.2
#: The most random points among which a start is chosen.
_MOST_SAMPLES = 100
_SQP_ITERATIONS = 200


@attrs.define
class _DescentState:
    #: The descent under way, or the last one.
    lbfgs_state: lbfgs.LbfgsState
    #: How far the values of the first swarm lay above their lowest, on average.
    value_spread: float
    is_under_way: bool = False
    #: Of the descent under way: its latest values, its evaluations, and what its start was like.
    trail: list[float] = attrs.field(factory=list)
    spent: int = 0
    is_rugged: bool = False
    #: The best end of any descent.
    lowest: Trial | None = None
    #: The useless descents in a row, and the count of evaluations until which the next waits.
    misses: int = 0
    waits_until: int = 0


@attrs.frozen(kw_only=True)
class Descent(LocalSearch):
    r"""Goes downhill along measured slopes, from the run's best point and then from new starts.

    .. math:: x \leftarrow \operatorname{clip}(x - t H g)

    :math:`g` is the gradient, from finite differences whose steps follow each variable's own
    size. :math:`H` is the L-BFGS estimate of the inverse Hessian, which begins from the curvature
    along each variable. A line search finds :math:`t`. Each turn takes one such step, for about
    :math:`D + 2` evaluations. Integer variables stay as they are. From an infeasible start, and
    once a constraint has blocked a step, a turn is a whole descent by SLSQP, as in :class:`SciPy`.

    It solves a smooth problem with one basin in few evaluations, and does little for a rugged one.
    So a descent ends at a minimum, or once it is too slow to catch up with the run's best. On
    rugged ground it also ends after 2% of the budget, or 150 evaluations. Each later start is the
    best of :math:`D + 1` random points. After a descent that was rugged or found the best minimum
    again, the next waits, twice as long each time.

    It leaves the swarm alone, so that the swarm is not drawn into the first basin. It does nothing
    in a run with ``noisy=True``.

    Parameters
    ----------
    restarts
        Whether to go on from random starts. If not, it only refines the run's best point, again
        each time that a better one is found. With integer variables it never restarts, since a
        descent could not mend their random values.
    memory
        How many steps shape :math:`H`. Usually 5 to 50; more follows narrow valleys better.
    ruggedness
        The ground counts as rugged if the curvature at the start, held over the whole box, would
        give this many times the spread of values that the first swarm had. Usually 2 to 20;
        more drops fewer descents.

    References
    ----------
    Liu and Nocedal, "On the limited memory BFGS method for large scale optimization",
    Mathematical Programming 45, 1989.

    Examples
    --------
    >>> group = sk.Group(rules=sk.rules.Inertia())
    >>> stage = sk.Stage(groups=group, local_search=sk.local_search.Descent())
    """

    restarts: bool = settings.flag(True)
    memory: int = settings.integer(30)
    ruggedness: float = settings.number(4.0)

    def start(self, context: Search) -> _DescentState:
        lbfgs_state = lbfgs.LbfgsState(context.best(0), np.empty(0, np.int64))
        return _DescentState(
            lbfgs_state, _value_spread(context.swarm.best_value) if self.restarts else math.inf
        )

    resize = restart = keep_state

    def refine(self, search: Search) -> None:
        state, swarm, first = search.state, search.swarm, search.nfev
        if not state.is_under_way:
            start = self._choose_start(search)
            if start is None or start.violation == math.inf:
                return
            if start.violation or state.lbfgs_state.is_blocked:
                _descend_within_limits(search, start)
                return
            self._begin(search, start)
        goes_on = self._step(search)
        most_if_rugged = min(_RUGGED_SHARE * swarm.max_evals, _RUGGED_MOST)
        state.spent += search.nfev - first
        if state.lbfgs_state.is_blocked:
            state.is_under_way = False
            _descend_within_limits(search, state.lbfgs_state.at)
        elif not goes_on or (state.is_rugged and state.spent > most_if_rugged):
            _end(search)

    def _choose_start(self, search: Search) -> Trial | None:
        state, swarm = search.state, search.swarm
        if search.nfev < state.waits_until or swarm.integral.all() or swarm.noisy:
            return None
        best, explores = search.overall_best, self.restarts and not swarm.integral.any()
        if state.lowest is None or (not explores and best < state.lowest):
            return best
        if not explores:
            return None
        shares = search.rng.random((min(swarm.dim + 1, _MOST_SAMPLES), swarm.dim))
        return min(search.evaluate_many(swarm.lower + shares * swarm.width))

    def _begin(self, search: Search, start: Trial) -> None:
        state = search.state
        lbfgs_state = state.lbfgs_state = lbfgs.begin(search, start)
        width = search.swarm.width[lbfgs_state.free]
        # A parabola of curvature c lies c w^2 / 24 above its middle, on average over the width w.
        with np.errstate(over="ignore"):
            rise = float((lbfgs_state.curvature * width) @ width) / 24
        state.is_rugged = rise > self.ruggedness * state.value_spread
        state.is_under_way, state.trail, state.spent = True, [], 0

    def _step(self, search: Search) -> bool:
        """Take a step, and return whether the descent should go on."""
        lbfgs_state, trail = search.state.lbfgs_state, search.state.trail
        if not lbfgs_state.scale.any():
            return False
        before, promised = lbfgs_state.at, lbfgs.iterate(search, lbfgs_state)
        if lbfgs_state.is_blocked:
            return False
        value = lbfgs_state.at.value
        trail.append(value)
        if len(trail) > _RECENT and (
            value - search.overall_best.value > _PATIENCE * (trail.pop(0) - value)
        ):
            return False
        return lbfgs.learn(search, lbfgs_state, before, promised, self.memory)


def _value_spread(values: Floats) -> float:
    values = values[values < math.inf]
    with np.errstate(over="ignore"):
        return float((values - values.min()).mean()) if len(values) > 1 else math.inf


def _descend_within_limits(search: Search, start: Trial) -> None:
    allowance = _SQP_ITERATIONS * (search.swarm.dim + 2)
    end, _ = run_method(search, start, "slsqp", allowance, reach=_SQP_REACH)
    search.state.lowest = min(end, search.state.lowest or end)


def _end(search: Search) -> None:
    state = search.state
    end, lowest = state.lbfgs_state.at, state.lowest
    is_known = lowest is not None and bool(
        (np.abs(end.position - lowest.position) < _SAME * search.swarm.width).all()
    )
    state.is_under_way, state.lowest = False, min(end, lowest or end)
    state.misses = state.misses + 1 if state.is_rugged or is_known else 0
    if state.misses:
        state.waits_until = search.nfev + 4 * state.spent * 2**state.misses
