"""Teaches numba to read, assign and call the members of a view."""

from collections.abc import Callable
from typing import Any

import numba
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
    typeof_impl,
    unbox,
)
from numba.np.arrayobj import populate_array

from swarmkit._compiler.layouts import (
    Absent,
    Array,
    ArrayType,
    Constant,
    Layout,
    LinearSetting,
    Method,
    Number,
)
from swarmkit._compiler.machine.linking import inlined_form
from swarmkit._compiler.machine.view_type import DOUBLE, SLOT, View, numba_type


@typeof_impl.register(Layout)  # type: ignore[untyped-decorator]
@typeof_impl.register(ArrayType)  # type: ignore[untyped-decorator]
def _type_as_value(kind: Any, _: Any) -> Any:
    return types.TypeRef(numba_type(kind))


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
    return types.Dispatcher(inlined_form(method.form)).get_call_type(context, plain, keywords)


def _method(view: View, name: str, arguments: int) -> Any:
    return view.members.get(f"{name}/{arguments}", view.members[name])


def _lower_call(name: str) -> Callable[..., Any]:
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = types.Dispatcher(
            inlined_form(_method(signature.args[0], name, len(arguments) - 1).form)
        )
        return context.get_function(function, signature)(builder, arguments)

    return call


_TEMPLATES: dict[str, type] = {}


def _template(name: str) -> type:
    """Teach numba to call the method `name` of any view."""
    if name not in _TEMPLATES:

        class Template(AbstractTemplate):  # type: ignore[misc]
            key = (View, name)

            def generic(self, arguments: Any, keywords: Any) -> Any:
                method = _method(self.this, name, len(arguments) + len(keywords))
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
            if member.is_static:
                return types.Dispatcher(inlined_form(member.form))
            if member.is_property:
                return _call_type(self.context, member, (view,), {}).return_type
            return types.BoundFunction(_template(name), view)
        if isinstance(member, Constant):
            is_function = callable(member.value)
            return (
                self.context.resolve_value_type(member.value)
                if is_function
                else numba.typeof(member.value)
            )
        if isinstance(member, Absent):
            return types.Optional(numba_type(member.type))
        if isinstance(member, LinearSetting):
            return types.float64
        if member is None:
            missing = f"{view.name.rpartition('_')[0]}.{name}"
            raise TypingError(f"{missing} is not available, or not of a type that can be compiled")
        return numba_type(member if isinstance(member, Layout) else member.type)


@lower_getattr_generic(View)  # type: ignore[untyped-decorator]
def _load(context: Any, builder: Any, view: View, pointer: Any, name: str) -> Any:
    member = view.members[name]

    def read(slot: int) -> Any:
        return builder.load(place(builder, pointer, slot))

    if isinstance(member, Number):
        if member.type is bool:
            return builder.icmp_signed("!=", read(member.slot), SLOT(0))
        return builder.bitcast(read(member.slot), context.get_value_type(numba_type(member.type)))
    if isinstance(member, LinearSetting):
        slots = member.slot, member.slot + 1, member.progress_slot
        start, end, share = (builder.bitcast(read(slot), DOUBLE) for slot in slots)
        rest = builder.fsub(DOUBLE(1.0), share)
        between = builder.fadd(builder.fmul(start, rest), builder.fmul(end, share))
        return builder.select(builder.fcmp_ordered("==", start, end), start, between)
    if isinstance(member, Array):
        array = context.make_array(numba_type(member.type))(context, builder)
        item = SLOT(member.type.dtype.itemsize)
        shape, strides = [read(slot) for slot in member.shape], [item]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        strides = [read(slot) for slot in member.strides] or strides
        data = builder.inttoptr(read(member.slot), array.data.type)
        return populate_array(array, data, shape, strides, item, meminfo=None)._getvalue()
    if isinstance(member, Constant):
        if not isinstance(member.value, str):
            return context.get_dummy_value()
        return context.get_constant_generic(builder, types.unicode_type, member.value)
    if isinstance(member, Absent):
        return context.make_optional_none(builder, numba_type(member.type))
    if isinstance(member, Method) and member.is_static:
        return context.get_dummy_value()
    if isinstance(member, Method) and member.is_property:
        signature = _call_type(context.typing_context, member, (view,), {})
        return _lower_call(name)(context, builder, signature, [pointer])
    return pointer


@lower_setattr_generic(View)  # type: ignore[untyped-decorator]
def _store(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (pointer, value), member = arguments, signature.args[0].members[name]
    if isinstance(member, Number):
        convert = builder.zext if member.type is bool else builder.bitcast
        contents = {member.slot: convert(value, SLOT)}
    else:
        array = context.make_array(numba_type(member.type))(context, builder, value)
        contents = {
            slot: builder.extract_value(array.shape, k) for k, slot in enumerate(member.shape)
        }
        contents[member.slot] = builder.ptrtoint(array.data, SLOT)
    for slot, content in contents.items():
        builder.store(content, place(builder, pointer, slot))
