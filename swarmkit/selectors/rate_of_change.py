"""MSPSO's selector."""

import attrs
import numpy as np

from swarmkit._checks import as_tuple, each, integer, number
from swarmkit._guards import is_array
from swarmkit._kernel import Floats, Ints, bare_kernel
from swarmkit.selectors.base import Choice, Selector, check_outcomes
from swarmkit.swarm import PREVIOUS_BEST_VALUE, VALUE


@attrs.define
class _Totals:
    probabilities: Floats
    by_rank: Floats
    totals: Floats
    generations: int = 0


@attrs.frozen(kw_only=True)
class RateOfChange(Selector):
    r"""Rules are ranked by their total relative change in value, losses included.

    .. math:: S_k = \sum_{\text{moves by rule } k} \frac{f(p) - f(x')}{|f(p)|}

    :math:`f(p)` is the particle's best value before the move. All rules start equal. After each
    period they get fixed probabilities in the order of :math:`S_k`, ties broken at random, and the
    totals are reset. Where :math:`f(p)` is 0 or either value is not finite, a move counts +1, 0
    or -1.

    The ratio depends on the objective's offset: adding a constant changes the ranking.

    Parameters
    ----------
    period
        The generations between rankings.
    by_rank
        The probabilities from first place to last. For another number of rules they are
        interpolated linearly. They are scaled to sum to 1.

    References
    ----------
    Pang, Li and Han, "PSO with mixed strategy for global optimization", Complexity, 2023.

    Examples
    --------
    >>> greedy = sk.selectors.RateOfChange(period=5, by_rank=[0.8, 0.15, 0.05])
    """

    period: int = attrs.field(default=10, validator=integer(1))
    by_rank: tuple[float, ...] = attrs.field(
        default=(0.4, 0.3, 0.15, 0.1, 0.05), converter=as_tuple, validator=each(number(0))
    )

    def __attrs_post_init__(self) -> None:
        if not self.by_rank[0]:
            raise ValueError(f"RateOfChange.by_rank must start above 0; received {self.by_rank}.")

    def start(self, context: Choice) -> _Totals:
        count = context.n_rules
        places = np.linspace(0, len(self.by_rank) - 1, count)
        by_rank = np.interp(places, np.arange(len(self.by_rank)), self.by_rank)
        return _Totals(np.full(count, 1.0 / count), by_rank / by_rank.sum(), np.zeros(count))

    def probabilities(self, choice: Choice) -> Floats:
        state: _Totals = choice.state
        return state.probabilities

    def learn(self, choice: Choice) -> None:
        state = choice.state
        if choice._built_in is not self:
            check_outcomes(self, choice, is_array(getattr(state, "totals", 0), (choice.n_rules,)))
        _add_rates(state.totals, choice.particles, choice.drawn, choice.swarm._values)
        state.generations += 1
        if state.generations == self.period:
            ranking = np.lexsort((choice.rng.random(choice.n_rules), -state.totals))
            state.probabilities[ranking] = state.by_rank
            state.totals.fill(0.0)
            state.generations = 0


@bare_kernel
def _add_rates(totals: Floats, particles: Ints, drawn: Ints, values: Floats) -> None:
    for row in range(len(particles)):
        old, new = values[PREVIOUS_BEST_VALUE, particles[row]], values[VALUE, particles[row]]
        if np.isnan(new) or new == old:
            continue
        if old == 0.0 or old == np.inf or new == np.inf:
            totals[drawn[row]] += 1.0 if new < old else -1.0
        else:
            totals[drawn[row]] += min(max((old - new) / abs(old), -1e290), 1e290)
