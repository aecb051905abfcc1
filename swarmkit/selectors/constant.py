"""Selectors that do not learn."""

from collections.abc import Sequence

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.component import ComponentError, compiled
from swarmkit.schedules import Coefficient
from swarmkit.selectors.base import Choice, Selector
from swarmkit.typing import Floats


@attrs.frozen(kw_only=True)
class Uniform(Selector):
    """Every rule is as likely: the baseline that a learning selector has to beat.

    .. math:: P_k = 1 / R

    Examples
    --------
    >>> rules = [sk.rules.Inertia(), sk.rules.ComprehensiveLearning()]
    >>> group = sk.Group(rules=rules, selector=sk.selectors.Uniform())
    """

    @compiled
    def probabilities(self, choice: Choice) -> Floats:
        return np.full(choice.n_rules, 1.0 / choice.n_rules)


@attrs.frozen(kw_only=True)
class Fixed(Selector):
    r"""Rules are drawn in given proportions, whatever the outcomes.

    .. math:: P_k = w_k / \sum_j w_j

    Parameters
    ----------
    weights
        A number or a schedule for each rule, in the group's order (:math:`w_k`). Any size of 0 or
        more will do, since only their ratios count; more has that rule drawn more often.

    Examples
    --------
    >>> rules = [sk.rules.Inertia(), sk.rules.ComprehensiveLearning()]
    >>> group = sk.Group(rules=rules, selector=sk.selectors.Fixed(weights=[sk.Linear(0, 3), 1]))
    """

    weights: Sequence[Coefficient] = settings.coefficient(several=True)

    def __attrs_post_init__(self) -> None:
        if not any(self.weights):
            raise ValueError(f"Fixed.weights needs a weight above 0; received {self.weights}.")

    def check_rules(self, n_rules: int) -> None:
        if len(self.weights) != n_rules:
            raise ValueError(
                f"Fixed.weights needs one weight per rule, {n_rules}; received {len(self.weights)}."
            )

    def probabilities(self, choice: Choice) -> Floats:
        weights = [choice.now(weight) for weight in self.weights]
        if not any(weights):
            raise ComponentError(f"Fixed.weights are all 0 at progress {choice.swarm.progress:g}.")
        probabilities: Floats = np.array(weights) / sum(weights)
        return probabilities
