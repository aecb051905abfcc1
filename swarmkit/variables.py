"""Kinds of variable, and the limits on what a simulation returns beside its value."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from swarmkit._support import checks


def _check_order(variable: "Log | Integer") -> None:
    if variable.low > variable.high:
        raise ValueError(f"{variable!r} must have low <= high.")


@attrs.frozen
class Log:
    """A positive real variable from `low` to `high` that is searched on a log scale.

    Each power of ten gets the same attention. Use it when the range spans several of them.

    Examples
    --------
    >>> result = sk.minimize(lambda x: np.log(x[0] / 1e-9) ** 2, [sk.Log(1e-15, 1)], rng=1)
    >>> f"{result.x[0]:.3g}"
    '1e-09'
    """

    low: float = attrs.field(validator=checks.number(1e-300, 1e300))
    high: float = attrs.field(validator=checks.number(1e-300, 1e300))

    def __attrs_post_init__(self) -> None:
        _check_order(self)


@attrs.frozen
class Integer:
    """A whole number from `low` to `high`, both included. With `log`, on a log scale.

    Examples
    --------
    >>> sk.minimize(lambda p: abs(p["depth"] - 7), {"depth": sk.Integer(1, 12)}, cache=True).x
    {'depth': 7}
    """

    low: int
    high: int
    log: bool = attrs.field(default=False, kw_only=True, validator=checks.instance(bool))

    def __attrs_post_init__(self) -> None:
        # Beyond this, a float cannot hold the halves between two integers.
        for name, limit in ("low", self.low), ("high", self.high):
            checks.check_whole(f"Integer.{name}", limit, 1 if self.log else -(10**15), 10**15)
        _check_order(self)


def _as_choices(choices: Any) -> tuple[Any, ...]:
    if not isinstance(choices, Iterable) or isinstance(choices, str | bytes | Mapping):
        raise TypeError(f"Categorical takes a list of choices; received {choices!r:.200}.")
    return tuple(item.item() if isinstance(item, np.generic) else item for item in choices)


@attrs.frozen
class Categorical:
    """One of some `choices`, which may be any objects. It goes in a dict of named variables.

    The order in which they are listed has no effect on a run.

    Examples
    --------
    >>> space = {"shape": sk.Categorical(["flat", "ramp", "bell"])}
    >>> sk.minimize(lambda p: p["shape"] != "ramp", space, cache=True).x
    {'shape': 'ramp'}
    """

    choices: tuple[Any, ...] = attrs.field(converter=_as_choices)

    def __attrs_post_init__(self) -> None:
        if not self.choices:
            raise ValueError("Categorical needs one choice or more; received none.")
        seen = set()
        for choice in self.choices:
            key = type(choice), choice if isinstance(choice, str | int | float) else id(choice)
            if key in seen:
                raise ValueError(f"Categorical lists {choice!r:.100} twice.")
            seen.add(key)


def _as_limits(limits: Any) -> tuple[float, ...]:
    array = checks.real_array(limits)
    if array is None or array.ndim > 1 or not array.size:
        raise ValueError(f"A limit of Outputs must be one number or a list; received {limits!r}.")
    return tuple(np.atleast_1d(array).tolist())


@attrs.frozen(kw_only=True)
class Outputs:
    """A constraint on numbers that the objective returns beside its value.

    The objective then returns ``value, outputs``, so one simulation gives both. `low` and `high`
    have a limit for each output; one of them may be a single number for all. Equal limits make an
    equality. An output without limits is only recorded.

    Examples
    --------
    >>> def simulate(x):
    ...     return x[0] + x[1], [x[0] * x[1]]
    >>> result = sk.minimize(simulate, [(0, 5)] * 2, constraints=sk.Outputs(low=[4]), rng=1)
    >>> result.x.round(3)
    array([2., 2.])
    """

    low: tuple[float, ...] = attrs.field(default=-np.inf, converter=_as_limits)
    high: tuple[float, ...] = attrs.field(default=np.inf, converter=_as_limits)
