"""The primitives and the long sums as machine code, written in LLVM."""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin
from numba.np.arrayobj import populate_array

from swarmkit import sums
from swarmkit._compiler import primitives
from swarmkit._compiler.layouts import Shared
from swarmkit._compiler.machine.trial import TRIAL
from swarmkit._compiler.machine.view_type import DOUBLE, SLOT, View
from swarmkit._compiler.machine.views import place


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Let machine code use `definition` in place of the primitive that has its name."""
    primitive = (vars(primitives) | vars(sums))[definition.__name__]

    class Template(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, keywords: Any) -> Any:
            return definition(*map(types.unliteral, arguments))[0]

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return definition(*signature.args)[1](context, builder, signature, arguments)

    infer_global(primitive)(Template)
    lower_builtin(primitive, types.VarArg(types.Any))(lower)
    return definition


def _block(builder: Any, frame: Any, shared: Shared) -> Any:
    address = builder.load(place(builder, frame, shared.pointer))
    return builder.inttoptr(address, SLOT.as_pointer())


def _copy(builder: Any, origin: Any, target: Any, slots: Iterable[int]) -> None:
    for slot in slots:
        builder.store(builder.load(place(builder, origin, slot)), place(builder, target, slot))


@intrinsic
def enter(view: View) -> Any:
    """Copy a call's slots to the stack, where the compiler can keep them in registers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        length, all_shared = view.members["frame"]
        frame = cgutils.alloca_once(builder, SLOT, size=length)
        _copy(builder, arguments[0], frame, range(length))
        for shared in all_shared:
            _copy(builder, _block(builder, frame, shared), frame, shared.read)
        return frame

    return view(view), emit


@intrinsic
def leave(view: View) -> Any:
    """Copy back the shared slots that a call may have changed."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for shared in view.members["frame"].shared:
            _copy(builder, arguments[0], _block(builder, arguments[0], shared), shared.written)
        return context.get_dummy_value()

    return types.none(view), emit


@intrinsic
def uniform(view: View) -> Any:
    """The next number in [0, 1) of the SFC64 generator whose state is in a view's first 4 slots.

    It is the number that NumPy would give, so both can draw from one stream.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slots = [place(builder, arguments[0], k) for k in range(4)]
        a, b, c, count = map(builder.load, slots)
        bits = builder.add(builder.add(a, b), count)
        rotated = builder.or_(builder.shl(c, SLOT(24)), builder.lshr(c, SLOT(40)))
        state = (
            builder.xor(b, builder.lshr(b, SLOT(11))),
            builder.add(c, builder.shl(c, SLOT(3))),
            builder.add(rotated, bits),
            builder.add(count, SLOT(1)),
        )
        for value, slot in zip(state, slots, strict=True):
            builder.store(value, slot)
        return builder.fmul(builder.sitofp(builder.lshr(bits, SLOT(11)), DOUBLE), DOUBLE(2.0**-53))

    return types.float64(view), emit


@intrinsic
def view_at(kind: Any, address: Any) -> Any:
    """The view of the type `kind` whose slots are at `address`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[1], SLOT.as_pointer())

    return kind.instance_type(kind, types.int64), emit


@intrinsic
def call(returns: Any, address: Any, arguments: Any) -> Any:
    """Call the machine code at `address`, which `returns` that type. Its exceptions pass on."""
    result_type = types.none if returns == types.none else returns.instance_type

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        convention, kinds = context.call_conv, tuple(arguments)
        pointer = convention.get_function_type(result_type, kinds).as_pointer()
        values = cgutils.unpack_tuple(builder, given[2])
        status, result = convention.call_function(
            builder, builder.inttoptr(given[1], pointer), result_type, kinds, values
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return result_type(returns, types.int64, arguments), emit


def _lanes(builder: Any, array: Any, is_contiguous: bool, first: Any, count: int) -> Any:
    """Emit a vector of `count` entries of a 1-D array."""
    stride = cgutils.unpack_tuple(builder, array.strides)[0]
    vector = ir.VectorType(DOUBLE, count)
    if is_contiguous:
        address = builder.bitcast(builder.gep(array.data, [first]), vector.as_pointer())
        return builder.load(address, align=8)
    entries = vector(None)
    for k in range(count):
        offset = builder.mul(builder.add(first, SLOT(k)), stride)
        entry = builder.load(cgutils.pointer_add(builder, array.data, offset))
        entries = builder.insert_element(entries, entry, SLOT(k))
    return entries


def _sum(term: Callable[..., Any], *kinds: Any) -> Any:
    """A sum in the order of `sums`. `term` emits its terms, from a vector of each array."""
    if not all(
        isinstance(k, types.Array) and k.dtype == types.float64 and k.ndim == 1 for k in kinds
    ):
        raise TypingError("this sum takes 1-D arrays of floats")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(kinds, arguments, strict=True)
        arrays = [
            (context.make_array(k)(context, builder, value), k.is_contig) for k, value in pairs
        ]
        length = arrays[0][0].nitems
        for array, _ in arrays[1:]:
            with cgutils.if_unlikely(builder, builder.icmp_signed("!=", array.nitems, length)):
                context.call_conv.return_user_exc(builder, ValueError, (sums.DIFFERENT_LENGTHS,))

        def add_terms(totals: Any, begin: Any, end: Any) -> Any:
            count, running = totals.type.count, cgutils.alloca_once_value(builder, totals)
            with cgutils.for_range_slice(builder, begin, end, SLOT(count)) as (k, _):
                terms = term(builder, *(_lanes(builder, *array, k, count) for array in arrays))
                builder.store(builder.fadd(builder.load(running), terms), running)
            return builder.load(running)

        whole = builder.and_(length, SLOT(-sums.LANES))
        totals = add_terms(ir.VectorType(DOUBLE, sums.LANES)(None), SLOT(0), whole)
        while half := totals.type.count // 2:
            places = ir.VectorType(ir.IntType(32), half)
            halves = (places(list(range(first, first + half))) for first in (0, half))
            totals = builder.fadd(*(builder.shuffle_vector(totals, totals, h) for h in halves))
        return builder.extract_element(add_terms(totals, whole, length), SLOT(0))

    return types.float64(*kinds), emit


@intrinsic
def dot(a: Any, b: Any) -> Any:
    return _sum(lambda builder, x, y: builder.fmul(x, y), a, b)


@intrinsic
def squared_distance(a: Any, b: Any, scale: Any) -> Any:
    def term(builder: Any, x: Any, y: Any, factor: Any) -> Any:
        gap = builder.fmul(builder.fsub(x, y), factor)
        return builder.fmul(gap, gap)

    return _sum(term, a, b, scale)


@intrinsic
def call_python(address: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)  # Machine code never gives up the GIL.
        number = python.long_from_longlong(arguments[1])
        answer = python.call_function_objargs(
            builder.inttoptr(arguments[0], python.pyobj), [number]
        )
        python.decref(number)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
            context.call_conv.return_exc(builder)
        python.decref(answer)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), emit


@intrinsic
def make_trial(value: Any, position: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        trial = context.make_helper(builder, TRIAL)
        trial.value, trial.position = arguments
        return impl_ret_borrowed(context, builder, TRIAL, trial._getvalue())

    return TRIAL(types.float64, position), emit


@intrinsic
def as_rows(array: Any) -> Any:
    """A view of a 1-D array as one row, or a 2-D array as it is."""
    table_type = array.copy(ndim=2, layout="A")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = context.make_array(array)(context, builder, arguments[0])
        shape = [SLOT(1), *cgutils.unpack_tuple(builder, given.shape)][-2:]
        strides = [SLOT(0), *cgutils.unpack_tuple(builder, given.strides)][-2:]
        table = context.make_array(table_type)(context, builder)
        populate_array(table, given.data, shape, strides, given.itemsize, given.meminfo)
        return impl_ret_borrowed(context, builder, table_type, table._getvalue())

    return table_type(array), emit
