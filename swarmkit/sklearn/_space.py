"""A search space as scikit-learn's users write it, in terms of swarmkit's variables."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from swarmkit.variables import Categorical, Integer, Log

#: The probability that is cut from an open end of a distribution.
_TAIL = 1e-3

#: A variable, and the function from its values to the parameter's.
_Parameter = tuple[Any, Callable[[Any], Any]]


class ParameterSpace:
    """`bounds` is for a run, and `parameters` turns its points into an estimator's parameters."""

    def __init__(self, space: Any) -> None:
        if not isinstance(space, Mapping) or not space:
            advice = " For alternative spaces, make one search for each."
            raise ValueError(
                "space must be a dict with the values to try for one parameter or more; received "
                f"{space!r:.200}.{advice if isinstance(space, list) else ''}"
            )
        self._parameters = {name: _parse(name, values) for name, values in space.items()}
        self.bounds = {name: variable for name, (variable, _) in self._parameters.items()}

    def parameters(self, point: dict[str, Any]) -> dict[str, Any]:
        """The arguments of ``set_params`` for a point of the run."""
        return {name: decode(point[name]) for name, (_, decode) in self._parameters.items()}


def _parse(name: str, values: Any) -> _Parameter:
    is_pair = isinstance(values, tuple) and len(values) == 2 and all(map(_is_number, values))
    if is_pair or isinstance(values, Log | Integer | Categorical):
        return values, lambda value: value
    if hasattr(values, "ppf"):
        return _distribution(values)
    if isinstance(values, Sequence | np.ndarray) and not isinstance(values, str) and len(values):
        return _listed(list(values))
    raise ValueError(
        f"space[{name!r}] must be a list of one choice or more, a (min, max) tuple, an sk.Log, "
        f"sk.Integer or sk.Categorical, or a distribution of scipy.stats; received {values!r:.200}."
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)


def _listed(choices: list[Any]) -> _Parameter:
    """Numbers are searched in the order of their size, and anything else as categories."""
    if not all(map(_is_number, choices)):
        return Categorical(choices), lambda value: value
    # To scikit-learn, max_features=1 and max_features=1.0 are different things.
    distinct = {(number, isinstance(number, float)): number for number in choices}
    ordered = [distinct[key] for key in sorted(distinct)]
    return Integer(0, len(ordered) - 1), ordered.__getitem__


def _distribution(distribution: Any) -> _Parameter:
    """A discrete distribution is searched over its integers, and any other over its quantiles."""
    low, high = distribution.support()
    first, last = (0.0 if low > -math.inf else _TAIL), (1.0 if high < math.inf else 1 - _TAIL)
    if hasattr(distribution, "pmf"):
        low, high = np.clip(distribution.ppf([first, last]), low, high)
        return Integer(int(low), int(high)), lambda value: value
    # Parameters often may not be 0, where a distribution such as uniform() begins.
    return (max(first, 1e-9), min(last, 1 - 1e-9)), lambda share: float(distribution.ppf(share))
