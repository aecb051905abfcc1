"""Selectors that learn from how often each rule succeeds."""

import attrs
import numpy as np

from swarmkit._checks import integer, number
from swarmkit._guards import is_array
from swarmkit._kernel import Floats, Ints, bare_kernel, kernel
from swarmkit.selectors.base import Choice, Selector, check_outcomes
from swarmkit.swarm import PREVIOUS_BEST_VALUE, VALUE

#: The rows of the state, which has a column per rule.
_PROBABILITY, _SUCCESSES, _TRIALS = range(3)


@attrs.frozen(kw_only=True)
class _CountingSelector(Selector):
    def start(self, context: Choice) -> Floats:
        state = np.zeros((3, context.n_rules))
        state[_PROBABILITY] = 1.0 / context.n_rules
        return state

    def probabilities(self, choice: Choice) -> Floats:
        probabilities: Floats = choice.state[_PROBABILITY]
        return probabilities

    def _outcome(self, choice: Choice) -> tuple[Ints, Ints, Floats]:
        if choice._built_in is not self:
            check_outcomes(self, choice, is_array(choice.state, (3, choice.n_rules)))
        return choice.particles, choice.drawn, choice.swarm._values


@attrs.frozen(kw_only=True)
class SuccessCount(_CountingSelector):
    r"""EPSO's selector: probabilities follow each rule's success rate in the last period.

    .. math:: P_k \propto \frac{\text{successes}_k}{\text{trials}_k} + \varepsilon

    All rules start equal. A rule that had no trial has a rate of 0.

    Parameters
    ----------
    period
        The evaluations after which, at the end of a generation, the probabilities are renewed and
        the counts reset.
    bonus
        :math:`\varepsilon`, which keeps every rule in play.

    References
    ----------
    Lynn and Suganthan, "Ensemble particle swarm optimizer", Applied Soft Computing 55, 2017.

    Examples
    --------
    >>> patient = sk.selectors.SuccessCount(period=1000)
    """

    period: int = attrs.field(default=50, validator=integer(1))
    bonus: float = attrs.field(default=0.01, validator=number(1e-12))

    def learn(self, choice: Choice) -> None:
        outcome = self._outcome(choice)
        _success_count(choice.state, *outcome, self.period, float(self.bonus))


@attrs.frozen(kw_only=True)
class ProbabilityMatching(_CountingSelector):
    r"""A bandit: probabilities match each rule's recent success rate, above a floor.

    .. math:: P_k = P_{\min} + (1 - R P_{\min}) \frac{q_k^\gamma}{\sum_j q_j^\gamma}, \qquad
              q_k = \frac{\text{successes}_k}{\text{trials}_k}

    Both counts are multiplied by :math:`\lambda` before each generation's are added. While no
    rule has succeeded, all are equal. Only comparisons of values are used, so the objective's
    offset and scale do not matter.

    Parameters
    ----------
    decay
        :math:`\lambda`.
    power
        :math:`\gamma`. More is greedier.
    floor
        :math:`P_{\min}`, at most :math:`1 / R`.

    References
    ----------
    Goldberg, "Probability matching, the magnitude of reinforcement, and classifier system
    bidding", Machine Learning 5, 1990.

    Examples
    --------
    >>> greedy = sk.selectors.ProbabilityMatching(power=4, floor=0.02)
    """

    decay: float = attrs.field(default=0.9, validator=number(0, 1))
    power: float = attrs.field(default=2.0, validator=number(0, 100))
    floor: float = attrs.field(default=0.1, validator=number(0, 1))

    def check_rules(self, n_rules: int) -> None:
        if self.floor * n_rules > 1:
            raise ValueError(
                f"ProbabilityMatching.floor must be at most 1/{n_rules} for {n_rules} rules; "
                f"received {self.floor}."
            )

    def learn(self, choice: Choice) -> None:
        outcome = self._outcome(choice)
        _matching(choice.state, *outcome, float(self.decay), float(self.power), float(self.floor))


@kernel
def _success_count(
    state: Floats, particles: Ints, drawn: Ints, values: Floats, period: int, bonus: float
) -> None:
    _count(state, particles, drawn, values)
    if state[_TRIALS].sum() >= period:
        _renew(state, 1.0, bonus, 0.0, 0.0)


@bare_kernel
def _matching(
    state: Floats,
    particles: Ints,
    drawn: Ints,
    values: Floats,
    decay: float,
    power: float,
    floor: float,
) -> None:
    _count(state, particles, drawn, values)
    _renew(state, power, 0.0, floor, decay)


@kernel
def _count(state: Floats, particles: Ints, drawn: Ints, values: Floats) -> None:
    for row in range(len(particles)):
        i = particles[row]
        state[_TRIALS, drawn[row]] += not np.isnan(values[VALUE, i])
        state[_SUCCESSES, drawn[row]] += values[VALUE, i] < values[PREVIOUS_BEST_VALUE, i]


@kernel
def _renew(state: Floats, power: float, bonus: float, floor: float, keep: float) -> None:
    """Turn the success rates into probabilities, then multiply the counts by `keep`."""
    n_rules, total = state.shape[1], 0.0
    for k in range(n_rules):
        rate = state[_SUCCESSES, k] / state[_TRIALS, k] if state[_TRIALS, k] > 0.0 else 0.0
        state[_PROBABILITY, k] = rate**power + bonus
        total += state[_PROBABILITY, k]
        state[_SUCCESSES, k] *= keep
        state[_TRIALS, k] *= keep
    for k in range(n_rules):
        share = state[_PROBABILITY, k] / total if total > 0.0 else 1.0 / n_rules
        state[_PROBABILITY, k] = floor + (1.0 - n_rules * floor) * share
