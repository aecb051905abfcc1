"""Several local searches that share the budget with the swarm."""

import math
from collections.abc import Callable
from typing import Any

import attrs

from swarmkit import settings
from swarmkit.component import ComponentError
from swarmkit.local_search.base import LocalSearch, Search
from swarmkit.trials import Trial
from swarmkit.typing import Ints

#: A gain below this share of the value is put down to rounding.
_ROUNDING = 1e-12
#: The evaluations after which the swarm has its turn again, for each of its particles.
_PER_PARTICLE = 10


@attrs.define
class _Account:
    #: The search's own state, its evaluations, and how many those were at its last gain.
    state: Any
    spent: int = 0
    spent_at_gain: int = 0


@attrs.define
class _PortfolioState:
    accounts: dict[int, _Account]
    opened_at: int


@attrs.frozen(kw_only=True)
class Portfolio(LocalSearch):
    r"""Runs several local searches in turn, and gives more of the budget to those that gain.

    .. math:: s_k < \min(a D + l_k t + r g_k,\ c D + m_k t)

    Search :math:`k` may have a turn while this holds. :math:`s_k` counts its evaluations, and
    :math:`g_k` is what that count was when it last improved on the run's best point. :math:`t`
    counts all evaluations since the portfolio began, the swarm's included. Of the searches that
    may, the one that has spent least since its last gain goes next. One that evaluates nothing
    passes. :math:`D` is the number of variables, or the run's `batch_size` if that is more.

    After ten evaluations per particle, the swarm has its next generation. Before its first one
    there is no such limit, so a scheduler's `opening` lasts until every search has used its share.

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

    Examples
    --------
    >>> searches = sk.local_search.Descent(), sk.local_search.Simplex()
    >>> portfolio = sk.local_search.Portfolio(searches=searches, most=[0.2, 0.1])
    >>> stage = sk.Stage(groups=sk.Group(rules=sk.rules.Inertia()), local_search=portfolio)
    """

    searches: tuple[LocalSearch | None, ...] = attrs.field(converter=settings.as_tuple)
    least: tuple[float, ...] = settings.number((0.02,), high=1, several=True)
    most: tuple[float, ...] = settings.number((0.3,), high=1, several=True)
    allowance: float = settings.number(30.0)
    ceiling: float = settings.number(100.0)
    reward: float = settings.number(3.0)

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
        accounts, waiting = state.accounts, list(state.accounts)
        end = search.nfev + _PER_PARTICLE * swarm.size if swarm.generation else math.inf
        unit = max(swarm.dim, swarm.batch_size)
        while (now := search.nfev) < end:
            elapsed = now - state.opened_at
            allowed = [k for k in waiting if self._may_go(k, accounts[k], elapsed, unit)]
            if not allowed:
                break
            k = min(allowed, key=lambda k: accounts[k].spent - accounts[k].spent_at_gain)
            before = search.overall_best
            self._as_member(search, k, lambda member: member.refine(search))
            accounts[k].spent += search.nfev - now
            if search.nfev == now:
                waiting.remove(k)
            elif _is_gain(before, search.overall_best):
                accounts[k].spent_at_gain = accounts[k].spent

    def _may_go(self, k: int, account: _Account, elapsed: int, unit: int) -> bool:
        least, most = self.least[k % len(self.least)], self.most[k % len(self.most)]
        earned = self.allowance * unit + least * elapsed + self.reward * account.spent_at_gain
        return account.spent < min(earned, self.ceiling * unit + most * elapsed)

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


def _is_gain(before: Trial, after: Trial) -> bool:
    is_rounding = math.isclose(after.value, before.value, rel_tol=_ROUNDING)
    return after < before and (after.violation < before.violation or not is_rounding)
