"""Views: objects with named members for compiled code, at the cost of one pointer.

A view points to a row of 64-bit slots. Its layout says which slots hold which member. Python fills
the slots through a `Block`, which also keeps the arrays alive, so compiled code counts no
references.
"""

import ctypes
import hashlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.errors import TypingError
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.arrayobj import populate_array

SLOT, DOUBLE = ir.IntType(64), ir.DoubleType()
_pointer_at, _HEADER = ctypes.c_ssize_t.from_address, object.__basicsize__


class Number(NamedTuple):
    """A member that is an int64, a float64 or a bool."""

    type: Any
    slot: int
    writable: bool = False


class LinearSetting(NamedTuple):
    """A float that is read as start + (end - start) * progress."""

    #: Holds the start. The next slot holds the end.
    slot: int
    progress_slot: int


class Array(NamedTuple):
    """A member that is an array. Arrays of equal length share the slot that holds the length."""

    type: Any
    slot: int
    shape: tuple[int, ...]
    #: Only for an array that is not contiguous.
    strides: tuple[int, ...] = ()
    #: Whether compiled code may put another array in its place.
    writable: bool = False


class Constant(NamedTuple):
    """A member that is text or None, and so part of the code."""

    value: str | None


class Method(NamedTuple):
    """A compiled function of the view. `identity` tells it from every other function."""

    dispatcher: Any
    identity: str
    is_property: bool = False


class View(types.Type):  # type: ignore[misc]
    """numba's type for one layout. A member that is itself a view points to the same slots."""

    @property
    def members(self) -> Mapping[str, Any]:
        """The layout."""
        return _LAYOUTS[self.name]


_LAYOUTS: dict[str, Mapping[str, Any]] = {}


def view_type(label: str, members: Mapping[str, Any]) -> View:
    """The type for a layout. Its name is the same in every process, so it can key the cache."""
    parts = [
        (name, member[1:] if isinstance(member, Method) else member)
        for name, member in sorted(members.items())
    ]
    name = f"{label}_{hashlib.sha256(repr(parts).encode()).hexdigest()[:16]}"
    _LAYOUTS.setdefault(name, members)
    return View(name)


class Slots:
    """Hands out consecutive slots for members."""

    def __init__(self, first: int = 0) -> None:
        self.end = first

    def take(self, count: int = 1) -> int:
        """Reserve slots, and return the first."""
        self.end += count
        return self.end - count

    def number(self, kind: Any, writable: bool = False) -> Number:
        """A number in the next slot."""
        return Number(kind, self.take(), writable)

    def array(self, dtype: Any, *lengths: Number | None, readonly: bool = True) -> Array:
        """A contiguous array. Each of its lengths is another member, or None for its own."""
        shape = tuple(self.take() if length is None else length.slot for length in lengths)
        return Array(types.Array(dtype, len(shape), "C", readonly=readonly), self.take(), shape)


def address_of(array: Any) -> int:
    """The address of an array's data, read as PyArray_DATA does, because .ctypes is slow."""
    return _pointer_at(id(array) + _HEADER).value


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
            (self.floats if member.type is types.float64 else ints)[slot] = value
        elif self._arrays.get(slot) is not value:
            self._arrays[slot], ints[slot] = value, address_of(value)
            lengths = value.shape + value.strides if member.strides else value.shape
            for k, slot in enumerate(member.shape + member.strides):
                ints[slot] = lengths[k]

    def get(self, member: Number) -> Any:
        """The value of a number."""
        if member.type is types.float64:
            return self.floats[member.slot]
        value = self.ints[member.slot]
        return bool(value) if member.type is types.boolean else value


def place(builder: Any, pointer: Any, slot: int) -> Any:
    """Emit the address of a slot."""
    return builder.gep(pointer, [SLOT(slot)], inbounds=True)


@register_model(View)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, view: View) -> None:
        super().__init__(manager, view, SLOT.as_pointer())


@unbox(View)  # type: ignore[untyped-decorator]
def _from_address(view: View, address: Any, python: Any) -> Any:
    number = python.pyapi.long_as_longlong(address)
    return NativeValue(python.builder.inttoptr(number, SLOT.as_pointer()))


def _call_type(context: Any, method: Method, arguments: tuple[Any, ...], keywords: Any) -> Any:
    # Literal types are widened, or each distinct literal would compile the method again.
    plain = tuple(map(types.unliteral, arguments))
    return types.Dispatcher(method.dispatcher).get_call_type(context, plain, keywords)


def _lower_call(name: str) -> Callable[..., Any]:
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = types.Dispatcher(signature.args[0].members[name].dispatcher)
        return context.get_function(function, signature)(builder, arguments)

    return call


_TEMPLATES: dict[str, type] = {}


def _template(name: str) -> type:
    """Teach numba to call the method `name` of any view."""
    if name not in _TEMPLATES:

        class Template(AbstractTemplate):  # type: ignore[misc]
            key = (View, name)

            def generic(self, arguments: Any, keywords: Any) -> Any:
                method = self.this.members[name]
                found = _call_type(self.context, method, (self.this, *arguments), keywords)
                return found.as_method()

        lower_builtin((View, name), View, types.VarArg(types.Any))(_lower_call(name))
        _TEMPLATES[name] = Template
    return _TEMPLATES[name]


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = View

    def generic_resolve(self, view: View, name: str) -> Any:
        member = view.members.get(name)
        if isinstance(member, Method):
            if member.is_property:
                return _call_type(self.context, member, (view,), {}).return_type
            return types.BoundFunction(_template(name), view)
        if isinstance(member, Constant):
            return types.none if member.value is None else types.unicode_type
        if isinstance(member, LinearSetting):
            return types.float64
        if member is None:
            missing = f"{view.name.rpartition('_')[0]}.{name}"
            raise TypingError(f"{missing} is not available, or not of a type that can be compiled")
        return member if isinstance(member, View) else member.type


@lower_getattr_generic(View)  # type: ignore[untyped-decorator]
def _load(context: Any, builder: Any, view: View, pointer: Any, name: str) -> Any:
    member = view.members[name]

    def read(slot: int) -> Any:
        return builder.load(place(builder, pointer, slot))

    if isinstance(member, Number):
        if member.type is types.boolean:
            return builder.icmp_signed("!=", read(member.slot), SLOT(0))
        return builder.bitcast(read(member.slot), context.get_value_type(member.type))
    if isinstance(member, LinearSetting):
        slots = member.slot, member.slot + 1, member.progress_slot
        start, end, share = (builder.bitcast(read(slot), DOUBLE) for slot in slots)
        rest = builder.fsub(DOUBLE(1.0), share)
        between = builder.fadd(builder.fmul(start, rest), builder.fmul(end, share))
        return builder.select(builder.fcmp_ordered("==", start, end), start, between)
    if isinstance(member, Array):
        array = context.make_array(member.type)(context, builder)
        item = SLOT(context.get_abi_sizeof(context.get_data_type(member.type.dtype)))
        shape, strides = [read(slot) for slot in member.shape], [item]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        strides = [read(slot) for slot in member.strides] or strides
        data = builder.inttoptr(read(member.slot), array.data.type)
        return populate_array(array, data, shape, strides, item, meminfo=None)._getvalue()
    if isinstance(member, Constant):
        if member.value is None:
            return context.get_dummy_value()
        return context.get_constant_generic(builder, types.unicode_type, member.value)
    if isinstance(member, Method) and member.is_property:
        signature = _call_type(context.typing_context, member, (view,), {})
        return _lower_call(name)(context, builder, signature, [pointer])
    return pointer


@lower_setattr_generic(View)  # type: ignore[untyped-decorator]
def _store(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (pointer, value), member = arguments, signature.args[0].members[name]
    if isinstance(member, Number):
        convert = builder.zext if member.type is types.boolean else builder.bitcast
        contents = {member.slot: convert(value, SLOT)}
    else:
        array = context.make_array(member.type)(context, builder, value)
        contents = {
            slot: builder.extract_value(array.shape, k) for k, slot in enumerate(member.shape)
        }
        contents[member.slot] = builder.ptrtoint(array.data, SLOT)
    for slot, content in contents.items():
        builder.store(content, place(builder, pointer, slot))
