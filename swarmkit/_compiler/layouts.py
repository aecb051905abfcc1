"""Objects with named members for machine code, at the cost of one pointer.

Such an object is a row of 64-bit slots. Its layout says which slots hold which member. Python fills
the slots through a `Block`, which keeps the arrays alive, so machine code counts no references.
"""

import ctypes
import functools
import hashlib
import weakref
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

_pointer_at, _HEADER = ctypes.c_ssize_t.from_address, object.__basicsize__


@attrs.frozen
class ArrayType:
    """All that machine code must know of an array in advance."""

    dtype: np.dtype[Any] = attrs.field(converter=np.dtype)
    ndim: int
    is_readonly: bool = False
    is_contiguous: bool = True


class Number(NamedTuple):
    """A member that is an int, a float or a bool."""

    type: Any
    slot: int
    writable: bool = False


class LinearSetting(NamedTuple):
    """A float that runs from a start to an end with the progress."""

    #: Holds the start. The next slot holds the end.
    slot: int
    progress_slot: int


class Array(NamedTuple):
    """A member that is an array. Arrays of equal length share the slot that holds the length."""

    type: ArrayType
    slot: int
    shape: tuple[int, ...]
    #: Only for an array that is not contiguous.
    strides: tuple[int, ...] = ()
    #: Whether compiled code may put another array in its place.
    writable: bool = False


@attrs.frozen
class Constant:
    """A member that is text, None or a library's function, and so part of the code."""

    value: Any


@attrs.frozen
class Absent:
    """A member that is None, where the code has a branch for a number of this `type`."""

    type: Any


@attrs.frozen(repr=False)
class Method:
    """A member that is a function, in its `Compiled` form."""

    form: Any
    is_property: bool = False
    #: Whether it is called without the object.
    is_static: bool = False

    def __repr__(self) -> str:
        return repr((self.form.identity, self.is_property, self.is_static))


class Shared(NamedTuple):
    """Slots that a call takes from another block, whose address is in the slot `pointer`."""

    pointer: int
    read: tuple[int, ...]
    written: tuple[int, ...] = ()


class Frame(NamedTuple):
    """The slots that a call sees: `length` of its own block, with the `shared` ones swapped in."""

    length: int
    shared: tuple[Shared, ...]


class Layout:
    """Members by name. One that is itself a layout has the same slots.

    A method named "random/1" is the one for calls of `random` with one argument.
    """

    def __init__(self, label: str, members: Mapping[str, Any]) -> None:
        self.label, self.members = label, members

    @functools.cached_property
    def name(self) -> str:
        """It is the same in every process, so it can key the cache."""
        digest = hashlib.sha256(repr(sorted(self.members.items())).encode()).hexdigest()
        return f"{self.label}_{digest[:16]}"

    def __repr__(self) -> str:
        return self.name


class Slots:
    """Hands out consecutive slots for members."""

    def __init__(self, first: int = 0) -> None:
        self.end = first

    def take(self, count: int = 1) -> int:
        """Reserve slots, and return the first."""
        self.end += count
        return self.end - count

    def number(self, kind: type, writable: bool = False) -> Number:
        """A number in the next slot."""
        return Number(kind, self.take(), writable)

    def array(self, dtype: Any, *lengths: Number | None, readonly: bool = True) -> Array:
        """A contiguous array. Each of its lengths is another member, or None for its own."""
        shape = tuple(self.take() if length is None else length.slot for length in lengths)
        return Array(ArrayType(dtype, len(shape), readonly), self.take(), shape)


def address_of(array: Any) -> int:
    """The address of an array's data, read as PyArray_DATA does, because .ctypes is slow."""
    return _pointer_at(id(array) + _HEADER).value


#: What stands for a block's view in Python, by the block's address.
python_views: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


class Block:
    """The slots behind a view."""

    def __init__(self, length: int) -> None:
        self._slots = np.zeros(length, np.int64)
        self.address = address_of(self._slots)
        self.ints: Any = self._slots.data
        self.floats: Any = self._slots.view(np.float64).data
        self._arrays: dict[int, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # Its addresses mean nothing in a copy of what holds it.

    def put(self, member: Number | Array, value: Any) -> None:
        """Set a member. The caller sees to it that an array has the member's type."""
        ints, slot = self.ints, member.slot
        if isinstance(member, Number):
            (self.floats if member.type is float else ints)[slot] = value
        elif self._arrays.get(slot) is not value:
            self._arrays[slot], ints[slot] = value, address_of(value)
            lengths = value.shape + value.strides if member.strides else value.shape
            for k, slot in enumerate(member.shape + member.strides):
                ints[slot] = lengths[k]

    def get(self, member: Number) -> Any:
        """The value of a number."""
        if member.type is float:
            return self.floats[member.slot]
        value = self.ints[member.slot]
        return bool(value) if member.type is bool else value
