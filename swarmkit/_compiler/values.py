"""A component's settings and state as members of views."""

import functools
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

import attrs
import numpy as np

from swarmkit._compiler import swarm_views
from swarmkit._compiler.functions import compiled_form, is_helper
from swarmkit._compiler.layouts import (
    Absent,
    Array,
    Block,
    Constant,
    LinearSetting,
    Method,
    Number,
    Slots,
)
from swarmkit._compiler.settled import follows_a_schedule
from swarmkit._support.records import fields_of

#: What decides how a value is laid out: one of the three below, an array's form, or the member.
Kind = Any
_NUMBERS = {"bool": bool, "int": int, "float": float}
_USUAL = {bool: "bool", int: "int", float: "float"}
#: The name under which a state that is one array or number is laid out.
WHOLE = ""
_NO_BLOCK = Block(0)


def _kind(value: Any) -> Kind:
    """How a value is laid out in a view, or None if compiled code cannot use it."""
    if usual := _USUAL.get(type(value)):
        return usual
    if type(value) is np.ndarray:
        dtype, flags = value.dtype, value.flags
        is_usable = dtype.char in "?bBhHiIlLqQfd" and dtype.isnative and flags.aligned
        return (dtype, value.ndim, flags.c_contiguous, flags.writeable) if is_usable else None
    if isinstance(value, np.bool_):
        return "bool"
    return "int" if isinstance(value, Integral) else "float" if isinstance(value, Real) else None


def _member(kind: Kind, slots: Slots, writable: bool) -> Number | Array:
    if kind in _NUMBERS:
        return slots.number(_NUMBERS[kind], writable)
    dtype, ndim, is_contiguous, is_writeable = kind
    member = slots.array(dtype, *[None] * ndim, readonly=not is_writeable)
    if is_contiguous:
        return member
    strides = tuple(slots.take() for _ in range(ndim))
    return member._replace(type=attrs.evolve(member.type, is_contiguous=False), strides=strides)


@functools.lru_cache(maxsize=256)
def _float_fields(cls: type) -> set[str]:
    """The fields in which an integer stands for a float, so that 2 and 2.0 compile alike."""
    fields = attrs.fields(cls) if attrs.has(cls) else ()
    return {field.name for field in fields if "float" in str(field.type)}


def settings_of(
    component: Any, names: Iterable[str], called: Collection[str]
) -> dict[str, tuple[Kind, Any]]:
    """The kind and value of each of these attributes that compiled code can use.

    A function is a schedule, unless it is among those that the code has `called`.
    """
    found: dict[str, tuple[Kind, Any]] = {}
    for name in names:
        is_property = isinstance(getattr(type(component), name, None), property)
        if is_property and follows_a_schedule(component, name):
            continue
        try:
            value: Any = getattr(component, name, ...)
        except Exception:  # A property that needs the state.
            continue
        if value is ...:
            continue
        if name in called and callable(value):
            is_plain = is_helper(value)
            kind: Kind = (
                Method(compiled_form(value), is_static=True) if is_plain else Constant(value)
            )
            found[name] = kind, value
            continue
        if type(value) is float or callable(value):
            found[name] = "float", value
            continue
        if isinstance(value, tuple | list | np.ndarray):
            if not isinstance(value, np.ndarray) and not all(map(_kind, value)):
                continue
            value = np.asarray(value).view()
            value.flags.writeable = False
        kind = Constant(value) if isinstance(value, str | None) else _kind(value)
        if kind == "int" and name in _float_fields(component.__class__):
            kind, value = "float", float(value)
        if kind is not None:
            found[name] = kind, value
    return found


def as_optional(component: Any, name: str) -> Absent:
    """The kind of a setting that is None, for code that has a branch in which it is a number."""
    field = attrs.fields_dict(type(component)).get(name) if attrs.has(type(component)) else None
    return Absent(int if field is not None and "int" in str(field.type) else float)


def lay_out_setting(kind: Kind, slots: Slots) -> Any:
    """A setting as a member of a view. A float is a line, so linear schedules run compiled."""
    if kind == "float":
        return LinearSetting(slots.take(2), swarm_views.PROGRESS)
    return (
        kind
        if isinstance(kind, Constant | Absent | Method)
        else _member(kind, slots, writable=False)
    )


def lay_out_argument(value: Any, slots: Slots) -> Number | Array | None:
    """An argument as a member with the type that numba would give it, if there is one."""
    kind, is_array = _kind(value), type(value) is np.ndarray
    is_exact = value.flags.c_contiguous if is_array else isinstance(value, int | float | np.int64)
    return _member(kind, slots, writable=False) if kind and is_exact else None


@functools.lru_cache(maxsize=256)
def _lay_out_state(kinds: tuple[tuple[str, Kind], ...], writable: bool) -> tuple[Any, int]:
    slots = Slots(swarm_views.END)
    return {name: _member(kind, slots, writable) for name, kind in kinds if kind}, slots.end


class SharedState:
    """A component's state in a block. Arrays are shared with Python; numbers are copied."""

    def __init__(self) -> None:
        #: The kind of each field, and whether numbers can be assigned: all that shapes the layout.
        self.form: Any = None
        self.members: dict[str, Number | Array] = {}
        self.block = _NO_BLOCK
        self._numbers: list[tuple[str, Number]] = []
        self._state: Any = ...
        self._values: dict[str, Any] = {}
        #: Whether any method that is machine code uses it.
        self.is_in_machine_code = False

    def push(self, state: Any) -> bool:
        """Show compiled code the state as it is now. Return whether its layout has changed."""
        if state is self._state and self._update(state):
            return False
        values = fields_of(state) or {WHOLE: state}
        form = tuple((k, _kind(value)) for k, value in values.items()), not isinstance(state, tuple)
        has_changed: bool = form != self.form
        if has_changed:
            self.form, (self.members, end) = form, _lay_out_state(*form)
            self.block = Block(end)
            self._numbers = [(k, m) for k, m in self.members.items() if isinstance(m, Number)]
        self._state, self._values = state, values
        for name, member in self.members.items():
            self.block.put(member, values[name])
        return has_changed

    def _update(self, state: Any) -> bool:
        """Push the state cheaply in the usual case: the same record, where only numbers changed."""
        values = self._values
        for name, known in values.items():
            value = getattr(state, name, state)
            if value is not known:
                if type(value) is not type(known) or type(value) not in _USUAL:
                    return False
                values[name] = value
                self.block.put(self.members[name], value)
        return True

    def pull(self, context: Any) -> None:
        """Bring the numbers that compiled code has changed back to ``context.state``."""
        for name, member in self._numbers:
            value = self.block.get(member)
            if value != self._values[name] and member.writable:
                self._values[name] = value
                if name == WHOLE:
                    context.state = self._state = value
                else:
                    object.__setattr__(self._state, name, value)
