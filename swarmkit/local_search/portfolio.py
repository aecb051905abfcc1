"""Several local searches that share the budget with the swarm."""

import math
from collections.abc import Callable
from typing import Any, cast

import attrs

from swarmkit import settings
from swarmkit.component import ComponentError
from swarmkit.local_search.base import LocalSearch, Search
from swarmkit.schedules import ByProblem, Coefficient
from swarmkit.trials import Trial
from swarmkit.typing import Ints

#: A gain below this share of the value is put down to rounding.
_ROUNDING = 1e-12
#: The evaluations after which the swarm has its turn again, for each of its particles.
_PER_PARTICLE = 10
#: The share of the budget after which the swarm has its first turn.
_OPENING = 0.5
#: Each period over which a pace is measured is so much longer than the one before.
_LONGER = 1.3


@attrs.define
class _Pace:
    """How fast a search or the swarm has lately lowered a value."""

    #: The evaluations and the fall in value, in the present period and in the one before.
    latest: tuple[int, float] = (0, 0.0)
    earlier: tuple[int, float] = (0, 0.0)

    def add(self, spent: int, before: Trial, after: Trial) -> None:
        """Take in a turn. Only a fall from one feasible point to another counts."""
        if self.latest[0] > _LONGER * self.earlier[0]:
            self.earlier, self.latest = self.latest, (0, 0.0)
        fall = 0.0 if before.violation or after.violation else before.value - after.value
        self.latest = self.latest[0] + spent, self.latest[1] + max(fall, 0.0)

    @property
    def rate(self) -> float:
        """The fall for each evaluation."""
        return (self.earlier[1] + self.latest[1]) / max(self.earlier[0] + self.latest[0], 1)


@attrs.define
class _Account:
    #: The search's own state, its evaluations, and how many those were at its last gain.
    state: Any
    spent: int = 0
    spent_at_gain: int = 0
    pace: _Pace = attrs.field(factory=_Pace)


@attrs.define
class _PortfolioState:
    accounts: dict[int, _Account]
    opened_at: int
    #: The run's evaluations and the swarm's best when the last turn ended. None before the first.
    left: tuple[int, Trial] | None = None
    swarm_pace: _Pace = attrs.field(factory=_Pace)


@attrs.frozen(kw_only=True)
class Portfolio(LocalSearch):
    r"""Runs several local searches in turn, and gives the budget to those that outdo the swarm.

    .. math:: s_k < \min(a D + l_k t + r g_k,\ c D + m_k t)

    Search :math:`k` may have a turn while this holds. :math:`s_k` counts its evaluations, and
    :math:`g_k` is what that count was when it last improved on the run's best point. :math:`t`
    counts all evaluations since the portfolio began, the swarm's included. Of the searches that
    may, the one that has spent least since its last gain goes next. One that evaluates nothing
    passes. :math:`D` is the number of variables, or the run's `batch_size` if that is more.

    The reward :math:`r g_k` counts only while the search outdoes the swarm. It does so if it has
    lately lowered the run's best value faster than the swarm has lowered its own, for each
    evaluation, or if the swarm has no feasible point. "Lately" is about the last quarter to half of
    the evaluations of each.

    After ten evaluations per particle, the swarm has its next generation. For its first one it may
    have to wait until half of the budget is spent. A scheduler's `opening` lasts until then, or
    until every search has used its share.

    Parameters
    ----------
    searches
        The local searches. Each has a state of its own. ``None`` leaves a place empty.
    least
        The share of the evaluations that a search gets even if it gains nothing (:math:`l`): one
        number for all, or one for each search. Usually 0 to 0.05; more keeps trying a search that
        fails.
    most
        The share that a search gets if it keeps gaining (:math:`m`), in the same form. Usually 0.1
        to 0.9; more leaves less to the swarm.
    allowance
        :math:`a`, the evaluations per variable in which a search can prove itself. Usually 10 to
        100; more gives slow starters a chance, and delays the swarm.
    ceiling
        :math:`c`, the evaluations per variable that a search can earn beyond its share. Usually
        50 to 200; more helps small budgets, and delays the swarm.
    reward
        :math:`r`. After a gain, a search may spend this many times what it had spent until then.
        Usually 1 to 4; more keeps faith with a search for longer.
    sharing
        Once no more than this many evaluations per variable are left, the run's best point takes
        the place of the worst particle's best, unless the swarm has it. Usually 0 to 200; more
        draws the swarm into a search's basin before it has looked elsewhere.

    Examples
    --------
    >>> searches = sk.local_search.Descent(), sk.local_search.Simplex()
    >>> portfolio = sk.local_search.Portfolio(searches=searches, most=[0.2, 0.1])
    >>> stage = sk.Stage(groups=sk.Group(rules=sk.rules.Inertia()), local_search=portfolio)
    """

    searches: tuple[LocalSearch | None, ...] = attrs.field(converter=settings.as_tuple)
    least: tuple[float, ...] = settings.number((0.02,), high=1, several=True)
    most: tuple[float, ...] = settings.number((0.3,), high=1, several=True)
    allowance: Coefficient | ByProblem[float] = settings.coefficient(30.0)
    ceiling: Coefficient | ByProblem[float] = settings.coefficient(100.0)
    reward: float = settings.number(3.0)
    sharing: float = settings.number(0.0)

    def __attrs_post_init__(self) -> None:
        if not self.searches:
            raise ValueError("Portfolio.searches needs one item or more; received none.")
        for member in self.searches:
            if not isinstance(member, LocalSearch | None):
                raise TypeError(
                    f"Portfolio.searches must hold instances of LocalSearch; received {member!r}."
                )
        count = len(self.searches)
        for name, shares in ("least", self.least), ("most", self.most):
            if len(shares) not in (1, count):
                raise ValueError(
                    f"Portfolio.{name} must be one number, or one for each of the {count} "
                    f"searches; received {len(shares)}."
                )

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in ({"sharing": 0.0} | state).items():  # Release 0.2 pickled none.
            object.__setattr__(self, name, value)

    @property
    def min_size(self) -> int:  # type: ignore[override]
        """The largest `min_size` of the searches."""
        return max(member.min_size if member else 1 for member in self.searches)

    def start(self, context: Search) -> _PortfolioState:
        places = [k for k, member in enumerate(self.searches) if member is not None]
        context.state = _PortfolioState({k: _Account(None) for k in places}, context.nfev)
        return self._renew(context, lambda member: member.start(context))

    def resize(self, context: Search, kept: Ints) -> _PortfolioState:
        return self._renew(context, lambda member: member.resize(context, kept))

    def restart(self, context: Search) -> _PortfolioState:
        return self._renew(context, lambda member: member.restart(context))

    def refine(self, search: Search) -> None:
        state, swarm = search.state, search.swarm
        end: float = search.nfev + _PER_PARTICLE * swarm.size
        if not swarm.generation:
            end = max(end, _OPENING * swarm.max_evals)
        if state.left is not None:
            state.swarm_pace.add(search.nfev - state.left[0], state.left[1], _swarm_best(search))
        self._give_turns(search, end)
        is_late = search.remaining < self.sharing * swarm.dim and not swarm.noisy
        if is_late and search.overall_best < _swarm_best(search):
            search.replace(int(swarm.best_value.argmax()), search.overall_best)
        state.left = search.nfev, _swarm_best(search)

    def _give_turns(self, search: Search, end: float) -> None:
        accounts, waiting = search.state.accounts, list(search.state.accounts)
        rate = -math.inf if _swarm_best(search).violation else search.state.swarm_pace.rate
        while (now := search.nfev) < end and (allowed := self._allowed(search, waiting, rate)):
            k = min(allowed, key=lambda k: accounts[k].spent - accounts[k].spent_at_gain)
            account, before = accounts[k], search.overall_best
            self._as_member(search, k, lambda member: member.refine(search))
            if search.nfev == now:
                waiting.remove(k)
                continue
            account.spent += search.nfev - now
            account.pace.add(search.nfev - now, before, search.overall_best)
            if _is_gain(before, search.overall_best):
                account.spent_at_gain = account.spent

    def _allowed(self, search: Search, waiting: list[int], swarm_rate: float) -> list[int]:
        """Those of the `waiting` searches that may have a turn."""
        state, swarm = search.state, search.swarm
        elapsed, unit = search.nfev - state.opened_at, max(swarm.dim, swarm.batch_size)
        allowance = search.now(cast(Coefficient, self.allowance)) * unit
        ceiling = search.now(cast(Coefficient, self.ceiling)) * unit
        allowed = []
        for k in waiting:
            account = state.accounts[k]
            least, most = self.least[k % len(self.least)], self.most[k % len(self.most)]
            reward = self.reward * account.spent_at_gain if account.pace.rate > swarm_rate else 0
            earned = allowance + least * elapsed + reward
            if account.spent < min(earned, ceiling + most * elapsed):
                allowed.append(k)
        return allowed

    def _renew(self, context: Search, new_state: Callable[[LocalSearch], Any]) -> _PortfolioState:
        state: _PortfolioState = context.state
        for k, account in state.accounts.items():
            account.state = self._as_member(context, k, new_state)
        return state

    def _as_member(self, context: Search, k: int, call: Callable[[Any], Any]) -> Any:
        """Call search `k`, with its own state in the context."""
        state, member = context.state, self.searches[k]
        context.state = state.accounts[k].state
        try:
            return call(member)
        except ComponentError as error:
            error.add_note(f"It was the turn of the portfolio's {type(member).__name__}.")
            raise
        finally:
            state.accounts[k].state, context.state = context.state, state


def _swarm_best(search: Search) -> Trial:
    return search.best(int(search.swarm.best_value.argmin()))


def _is_gain(before: Trial, after: Trial) -> bool:
    is_rounding = math.isclose(after.value, before.value, rel_tol=_ROUNDING)
    return after < before and (after.violation < before.violation or not is_rounding)
