"""Has numba compile functions. Importing this teaches it views, kernels and the primitives."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numba
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import typeof_impl

from swarmkit._compiler import policy
from swarmkit._compiler.kernel import Kernel
from swarmkit._compiler.machine import intrinsics as intrinsics
from swarmkit._compiler.machine.dispatchers import can_check_users_code as can_check_users_code
from swarmkit._compiler.machine.dispatchers import inlined as inlined
from swarmkit._compiler.machine.dispatchers import jit
from swarmkit._compiler.machine.linking import callable_form as callable_form
from swarmkit._compiler.machine.linking import inlined_form
from swarmkit._compiler.machine.view_type import numba_type

#: While it is held, no other thread compiles.
LOCK = global_compiler_lock


def compile_for(dispatcher: Any, arguments: Sequence[Any]) -> Any:
    """Compile a function for arguments like these, or load it. Return what Python can call."""
    return dispatcher.compile(tuple(map(numba.typeof, arguments)))


def _compiled(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    """numba's record of a function's code for one signature."""
    dispatcher.compile(signature)
    return dispatcher.overloads[signature]


def _address_of(result: Any) -> int:
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def address_for(dispatcher: Any, arguments: Sequence[Any], returns: Any) -> int | None:
    """The address of a function's code for arguments like these, if it `returns` that kind."""
    return _address(dispatcher, tuple(map(numba.typeof, arguments)), returns)


@functools.cache
def _address(dispatcher: Any, signature: tuple[Any, ...], returns: Any) -> int | None:
    try:
        result = _compiled(dispatcher, signature)
    except Exception:  # Python calls it, and reports any fault.
        return None
    return _address_of(result) if result.signature.return_type == numba_type(returns) else None


_shared_dispatcher = functools.cache(jit)


def machine_code(
    function: Any, kinds: Sequence[Any], cached: bool
) -> tuple[Callable[..., Any], int]:
    """A function compiled for one signature: what Python calls, and its address."""
    result = _compiled(_shared_dispatcher(function, cached=cached), tuple(map(numba_type, kinds)))
    return result.entry_point, _address_of(result)


def return_type(form: Any, kinds: Sequence[Any]) -> tuple[str, Any]:
    """What a function returns: in words, and as None or an array's ndim and kind of number."""
    result = _compiled(inlined_form(form), tuple(map(numba_type, kinds))).signature.return_type
    if not isinstance(result, types.Array):
        return str(result), None if result == types.none else (0, None)
    numbers = {types.Float: float, types.Integer: int}
    return str(result), (result.ndim, numbers.get(type(result.dtype)))


@typeof_impl.register(Kernel)  # type: ignore[untyped-decorator]
def _kernel_type(kernel: Kernel, _: Any) -> Any:
    with policy.compiling(is_slow=False) as machine:
        return types.Dispatcher(kernel.dispatcher(machine))
