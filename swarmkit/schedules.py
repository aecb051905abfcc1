"""Settings that vary: with a run's progress, or with the size of its problem."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

import attrs

from swarmkit._support.checks import (
    ComponentError,
    as_tuple,
    check_function,
    check_number,
    each,
    number,
    setting_name,
    validator,
)
from swarmkit._support.records import nested_fields

Coefficient = float | Callable[[float], float]
Setting = TypeVar("Setting", covariant=True)
#: The metadata of a field that holds coefficients.
SCHEDULED = {"scheduled": True}


def between(start: float, end: float, share: float) -> float:
    """The number at `share` of the way from `start` to `end`."""
    return start if start == end else start * (1.0 - share) + end * share


@attrs.frozen
class Linear:
    """A schedule that runs from `start` to `end` as the budget is spent.

    A schedule is a setting that changes over a run. Any function of the progress, the share of the
    budget that is spent, is a schedule too.

    Parameters
    ----------
    start, end
        The values at the first evaluation and at the last.

    Examples
    --------
    >>> sk.Linear(2.5, 0.5)(0.25)
    2.0
    """

    start: float = attrs.field(validator=number())
    end: float = attrs.field(validator=number())

    def __call__(self, progress: float) -> float:
        return between(self.start, self.end, progress)


@attrs.frozen
class Power:
    r"""A schedule that runs from `start` to `end` along a curve.

    .. math:: \text{end} + (\text{start} - \text{end}) (1 - t)^n

    Parameters
    ----------
    start, end
        The values at the first evaluation and at the last.
    exponent
        How much it bends (:math:`n`). Usually 0.5 to 4, where 1 is a straight line; more comes
        close to `end` sooner.

    Examples
    --------
    >>> sk.Power(100, 20, exponent=2)(0.5)
    40.0
    """

    start: float = attrs.field(validator=number())
    end: float = attrs.field(validator=number())
    exponent: float = attrs.field(validator=number(0.01, 100))

    def __call__(self, progress: float) -> float:
        return between(self.end, self.start, (1.0 - progress) ** self.exponent)


@attrs.frozen
class Steps:
    """A schedule that holds each of `values` in turn, changing at the progress marks in `at`.

    Parameters
    ----------
    values
        The values, in order.
    at
        The shares of the budget at which the next value begins: rising, and one fewer.

    Examples
    --------
    >>> schedule = sk.Steps([0.7, 0.8, 1.2], at=[0.2, 0.4])
    >>> schedule(0.1), schedule(0.2), schedule(1.0)
    (0.7, 0.8, 1.2)
    """

    values: tuple[float, ...] = attrs.field(converter=as_tuple, validator=each(number()))
    at: tuple[float, ...] = attrs.field(converter=as_tuple, validator=each(number(0, 1)))

    def __attrs_post_init__(self) -> None:
        if len(self.at) != len(self.values) - 1 or list(self.at) != sorted(set(self.at)):
            raise ValueError(
                f"Steps.at must hold {len(self.values) - 1} rising marks, one fewer than "
                f"Steps.values; received {self.at}."
            )

    def __call__(self, progress: float) -> float:
        return self.values[bisect_right(self.at, progress)]


@attrs.frozen(repr=False)
class ByProblem(Generic[Setting]):
    """A setting that is worked out as ``function(dim, max_evals)`` when a run starts.

    It can stand for a scheduler's `size`, `boundary` or `opening`, a stage's `until`, or a built-in
    component's coefficient, so that one scheduler serves problems of any size.
    `dim` counts the variables that are not fixed.

    Examples
    --------
    >>> scheduler = sk.presets.pso(size=sk.ByProblem(lambda dim, max_evals: 5 * dim))
    >>> scheduler.resolve(dim=12, max_evals=10_000).size
    60
    """

    function: Callable[[int, int], Setting] = attrs.field(
        validator=validator(check_function, 2, "a function of (dim, max_evals)")
    )

    def __repr__(self) -> str:
        return f"ByProblem({getattr(self.function, '__name__', self.function)})"


def check_coefficient(name: str, value: Any, low: float, high: float = math.inf) -> None:
    """Check a number, or a schedule at its start, middle, end and any steps."""
    if isinstance(value, ByProblem):  # Its answer is checked once it is known.
        return
    if not callable(value):
        check_number(name, value, low, high)
        return
    if type(value) not in (Linear, Power, Steps):
        check_function(name, value, 1, "a number or a function of the progress")
    for progress in (0.0, 0.5, 1.0, *(value.at if isinstance(value, Steps) else ())):
        check_number(f"{name} at progress {progress:g}", value(progress), low, high)


def _functions(settings: Any) -> Iterator[tuple[str, Any, bool]]:
    """Yield each function among nested settings: its name, itself, and if it is a coefficient."""
    for owner, field, item in nested_fields(settings):
        if callable(item) and type(item) not in (Linear, Power, Steps):
            yield setting_name(owner, field), item, field.metadata == SCHEDULED


def value_at(
    schedule: Callable[[float], Any], progress: float, owner: object, finite: bool = True
) -> float:
    """A schedule's value, if it is a number. An error names it among the settings of `owner`."""
    answer = schedule(progress)
    try:
        value = float(answer)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if abs(value) < math.inf or (value == value and not finite):
        return value
    names = (name for name, function, _ in _functions(owner) if function is schedule)
    name = next(names, f"The schedule {getattr(schedule, '__name__', schedule)}")
    raise ComponentError(
        f"{name} returned {answer!r:.100} at progress {progress:g}; expected a finite number."
    )


def check_schedules(owner: object) -> None:
    """Try a user's functions at each hundredth of the run, so that most faults cost nothing."""
    for _, function, is_coefficient in _functions(owner):
        for step in range(101 * is_coefficient):
            value_at(function, step / 100, owner)
