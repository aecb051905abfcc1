"""Kernels: functions that run as Python at first, and as machine code once that pays.

Their arithmetic is IEEE's in both forms, so both give the same numbers. To keep it so, use `math`
and not NumPy for exp, log and the like, and write a square as a product.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from swarmkit._compiler import policy, primitives
from swarmkit._compiler.functions import bytecode_size
from swarmkit._compiler.layouts import Layout, python_views

Function = TypeVar("Function", bound=Callable[..., Any])


def _unboxed(answer: Any) -> Any:
    """An answer with Python's numbers in place of NumPy's, as machine code gives it."""
    if isinstance(answer, tuple):
        return tuple(map(_unboxed, answer))
    return answer.item() if isinstance(answer, np.generic) else answer


class Kernel(policy.Piece):
    """A function of arrays and numbers, for Python and for other kernels to call."""

    # Its calls go straight to whichever form is in use.
    __call__: Any = property(operator.attrgetter("_call"))

    def __init__(
        self, function: Any, dispatcher: Callable[[Any], Any], is_typed: bool = False
    ) -> None:
        """`dispatcher` makes numba's form of the function, given the module that compiles.

        If it `is_typed`, every call has the types of the first, and nothing checks that.
        """
        super().__init__(function, lambda: bytecode_size(function))
        functools.update_wrapper(self, function, updated=())
        self.dispatcher, self._is_typed = functools.cache(dispatcher), is_typed
        self._call, self._arguments = self._in_python, cast(Any, ())

    def __reduce__(self) -> str:
        return str(self._function.__qualname__)

    def _in_python(self, *arguments: Any) -> Any:
        if policy.this_thread.is_in_python:
            return self._function(*arguments)
        self._arguments = arguments
        is_compiled = policy.compile_if_due([self]) and self.is_compiled
        self._arguments = ()
        if is_compiled:
            return self._call(*arguments)
        return _unboxed(policy.run_in_python([self], self._function, *arguments))

    def _compile(self, machine: Any) -> None:
        dispatcher = self.dispatcher(machine)
        entry_point = machine.compile_for(dispatcher, self._arguments)
        self._call = entry_point if self._is_typed else dispatcher


def kernel(function: Function) -> Function:
    """Make a kernel, which is cached on disk. Machine code does not check its indices."""
    return cast(Function, Kernel(function, lambda machine: machine.jit(function, cached=True)))


def typed_kernel(function: Function) -> Function:
    """Make a kernel that is quicker to call, since it takes its arguments' types for granted."""
    return cast(Function, Kernel(function, lambda m: m.jit(function, cached=True), is_typed=True))


def inlined(function: Function) -> Function:
    """Make a kernel that only others call, and that becomes part of its caller."""
    return cast(Function, Kernel(function, lambda machine: machine.inlined(function)))


class Form:
    """A function as Python or as machine code. A view among its arguments is given by address."""

    def __init__(self, call: Callable[..., Any], address: int) -> None:
        self.call, self.address = call, address
        primitives.functions[address] = call


@functools.cache
def python_form(function: Callable[..., Any]) -> Form:
    """The Python form of a function whose first argument is a view."""

    def call(view: Any, *arguments: Any) -> Any:
        return function(python_views.get(view, view), *arguments)

    return Form(call, id(call))


class Code(policy.Piece):
    """A function of a view, for one signature. Nothing checks the types of what it is passed."""

    def __init__(self, function: Any, view: Layout, *types: Any) -> None:
        super().__init__(function, self._bytecode_size, view.name)
        self.signature = view, *types
        self.python = self.machine = python_form(function)

    def _bytecode_size(self) -> int:
        return bytecode_size(self._function)

    def _compile(self, machine: Any) -> None:
        self.machine = Form(*machine.machine_code(self._function, self.signature, cached=True))
