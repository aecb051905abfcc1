"""Checks of settings. An error gives the quantity, what is allowed and what was received."""

import functools
import inspect
import math
from collections import deque
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any, TypeVar

import attrs
import numpy as np

FLOAT = np.dtype(np.float64)

Array = TypeVar("Array", bound="np.ndarray[Any, Any]")
Validator = Callable[[Any, "attrs.Attribute[Any]", Any], None]


class ComponentError(ValueError):
    """A component or a condition gave the run something unusable. The message names it."""

    __module__ = "swarmkit"


def check_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float if it is finite and in [low, high]."""
    is_real = isinstance(value, float | Real) and not isinstance(value, bool)
    if is_real and math.isfinite(value) and low <= value <= high:
        return float(value)
    allowed = "a finite number"
    if high < math.inf:
        allowed = f"a number from {low:g} to {high:g}"
    elif low > -math.inf:
        allowed += f" of at least {low:g}"
    raise (ValueError if is_real else TypeError)(f"{name} must be {allowed}; received {value!r}.")


class _NotWhole(TypeError, ValueError):
    """A count is no whole number in its range."""


def check_whole(name: str, value: Any, low: int, high: float = math.inf, kind: type = Real) -> int:
    """Return a count as an int. Unless `kind` is Integral, it may be a float, such as 1e5."""
    is_number = isinstance(value, kind) and not isinstance(value, bool)
    if is_number and low <= value < high and value == int(value):
        return int(value)
    limit = f" and below {high:g}" if high < math.inf else ""
    raise _NotWhole(f"{name} must be an integer of at least {low}{limit}; received {value!r}.")


#: For a setting, which keeps the value as it is given.
check_integer = functools.partial(check_whole, kind=Integral)


def check_instance(name: str, value: Any, kind: type) -> None:
    """Refuse anything but an instance of `kind`."""
    if not isinstance(value, kind):
        is_class = isinstance(value, type) and issubclass(value, kind)
        is_maker = is_class or getattr(value, "__annotations__", {}).get("return") is kind
        hint = f" Call it to make one: {value.__name__}()." if is_maker else ""
        raise TypeError(f"{name} must be a {kind.__name__}; received {value!r}.{hint}")


def takes(function: Any, count: int) -> bool:
    """Whether `function` can be called with `count` arguments, as far as its signature tells."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:
        pass  # Some built-in functions have no signature.
    return True


def check_function(name: str, value: Any, count: int, expected: str) -> None:
    """Refuse anything but a function that takes `count` arguments. `expected` describes it."""
    if isinstance(value, type) or not takes(value, count):
        raise TypeError(f"{name} must be {expected}; received {value!r}.")


def setting_name(owner: object, field: "attrs.Attribute[Any]") -> str:
    """The name by which errors refer to a field."""
    return f"{type(owner).__name__}.{field.name}"


def validator(check: Callable[..., object], *limits: object) -> Validator:
    """Turn `check(name, value, *limits)` into an attrs validator."""

    def validate(owner: object, field: "attrs.Attribute[Any]", value: object) -> None:
        check(setting_name(owner, field), value, *limits)

    return validate


def number(low: float = -math.inf, high: float = math.inf) -> Validator:
    """An attrs validator for a finite number in [low, high]."""
    return validator(check_number, low, high)


def integer(low: int) -> Validator:
    """An attrs validator for an integer of at least `low`."""
    return validator(check_integer, low)


def instance(kind: type) -> Validator:
    """An attrs validator for an instance of `kind`."""
    return validator(check_instance, kind)


def each(validate: Validator) -> Validator:
    """An attrs validator for a tuple of one item or more, each of which passes `validate`."""

    def validate_each(owner: object, field: "attrs.Attribute[Any]", items: tuple[Any, ...]) -> None:
        if not items:
            raise ValueError(f"{setting_name(owner, field)} needs one item or more; received none.")
        for item in items:
            validate(owner, field, item)

    return validate_each


def as_tuple(items: Any) -> tuple[Any, ...]:
    """An attrs converter that takes one item or several."""
    several = isinstance(items, Iterable) and not isinstance(items, str)
    return tuple(items) if several else (items,)


def check_version(name: str, version: Any) -> None:
    """Check a version that a user gives to a problem or an arm."""
    if isinstance(version, bool) or not isinstance(version, str | Integral):
        raise TypeError(f"{name} must be text or a whole number; received {version!r}.")


def unmasked(value: Any) -> Any:
    """`value` with NaN for whatever is masked or missing in it. NumPy would drop inner masks."""
    if type(value) is float or (type(value) is np.ndarray and not value.dtype.hasobject):
        return value
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.filled(value.astype(float), np.nan)
    if isinstance(value, list | tuple | deque):
        return [unmasked(item) for item in value]
    if type(value).__name__ == "NAType":  # pandas.NA
        return np.nan
    if getattr(value, "dtype", None) == np.object_:
        return unmasked(value.tolist())
    return value


def read_only(array: Array) -> Array:
    """A view of `array` that cannot be written to."""
    view = array.view()
    view.setflags(write=False)
    return view


def real_array(value: Any) -> "np.ndarray[Any, np.dtype[np.float64]] | None":
    """A new C-ordered float array, or None if `value` is not a regular array of real numbers."""
    if type(value) is np.ndarray and value.dtype is FLOAT:
        return value.copy()
    try:
        array = np.asarray(unmasked(value))
        if array.dtype.kind == "O":  # Fractions and the like, but not None or text.
            items = [unmasked(item).__float__() for item in array.flat]
            return np.array(items).reshape(array.shape)
    except (AttributeError, TypeError, ValueError):
        return None
    return np.array(array, dtype=np.float64, order="C") if array.dtype.kind in "fiub" else None
