"""Fields for a component's settings that check their values, as the built-in components' do.

A bad value fails when the component is made, with an error that names the setting.

>>> @attrs.frozen(kw_only=True)
... class Drift(sk.VelocityRule):
...     inertia: float = sk.settings.coefficient(0.7, high=1)
...
...     def velocity(self, move):
...         return move.now(self.inertia) * move.velocity
>>> Drift(inertia=sk.Linear(0.9, 1.5))
Traceback (most recent call last):
ValueError: Drift.inertia at progress 0.5 must be a number from 0 to 1; received 1.2.
"""

import math
from typing import Any

import attrs

from swarmkit._support import checks
from swarmkit._support.checks import as_tuple as as_tuple
from swarmkit.schedules import SCHEDULED, check_coefficient

__all__ = ["coefficient", "flag", "integer", "number"]


def _field(default: Any, check: checks.Validator, several: bool = False, **more: Any) -> Any:
    if several:
        check, more["converter"] = checks.each(check), as_tuple
    if default is None:
        check = attrs.validators.optional(check)
    return attrs.field(default=default, validator=check, **more)


def coefficient(
    default: Any = attrs.NOTHING, low: float = 0.0, high: float = math.inf, *, several: bool = False
) -> Any:
    """A number from `low` to `high`, or a schedule of one. With `several`, a tuple of them."""
    check = checks.validator(check_coefficient, low, high)
    return _field(default, check, several, metadata=SCHEDULED)


def number(
    default: Any = attrs.NOTHING, low: float = 0.0, high: float = math.inf, *, several: bool = False
) -> Any:
    """A finite number from `low` to `high`. With `several`, a tuple of them."""
    return _field(default, checks.number(low, high), several)


def integer(default: Any = attrs.NOTHING, low: int = 1) -> Any:
    """An integer of at least `low`. If the default is None, that is allowed too."""
    return _field(default, checks.integer(low))


def flag(default: bool) -> Any:
    """True or False."""
    return _field(default, checks.instance(bool))
