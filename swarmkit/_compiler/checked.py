"""A user's compiled function, with its indices checked and its lines known."""

import weakref
from typing import Any

from swarmkit._compiler import checks, faults, policy
from swarmkit._compiler.functions import (
    Compiled,
    as_source,
    compiled_form,
    globals_of,
    is_jitted,
    source_of,
)
from swarmkit._support.checks import ComponentError

_dispatchers: dict[Compiled, Any] = {}
#: Those for functions under numba's jit, whose globals are fixed once and for all.
_of_jitted: weakref.WeakKeyDictionary[Any, Any] = weakref.WeakKeyDictionary()


def dispatcher_of(form: Compiled) -> Any:
    """numba's form of a function, or None if numba cannot be used."""
    if form not in _dispatchers:
        function = form.source.function
        try:
            if not form.source.jit_options:  # numba's own generator is its user's business.
                checks.check_randomness(function)
        except faults.CompileError as error:
            raise ComponentError(f"{function.__name__} could not be compiled{error}.") from None
        with policy.compiling(is_slow=False) as machine:
            _dispatchers[form] = machine and machine.callable_form(form)
    return _dispatchers[form]


def note_line(error: BaseException) -> None:
    """Add to an exception from machine code the user's line that raised it."""
    if line := faults.failed_line():
        error.add_note(f"It was raised at {line}.")


def call_machine_code(dispatcher: Any, /, *arguments: Any, **keywords: Any) -> Any:
    """Call a user's function, which is compiled if need be."""
    try:
        if dispatcher.overloads:
            return dispatcher(*arguments, **keywords)
        faults.refusals.clear()
        with policy.compiling():
            return dispatcher(*arguments, **keywords)
    except Exception as error:
        if type(error).__module__.startswith("numba"):
            name, words = dispatcher.py_func.__name__, faults.explained(error)
            raise ComponentError(f"{name} could not be compiled{words}.") from error
        note_line(error)
        raise


class CheckedFunction:
    """Stands for a function under `compiled`, or under numba's njit, which checks no index."""

    #: None if the function is to be called as it is.
    dispatcher: Any

    def __init__(self, function: Any) -> None:
        self._function, self._is_jitted = function, is_jitted(function)
        self._look_up()

    def _look_up(self) -> None:
        function = self._function
        if not self._is_jitted:
            self.dispatcher = dispatcher_of(compiled_form(function))
            self._globals = globals_of(as_source(function).function)
            return
        if function not in _of_jitted:
            _of_jitted[function] = dispatcher_of(compiled_form(function))
        self.dispatcher, self._globals = _of_jitted[function], []

    def is_outdated(self) -> bool:
        """Whether a global has changed since its machine code was made."""
        return any(variable.has_changed() for variable in self._globals)

    def __call__(self, *arguments: Any) -> Any:
        if self._globals and self.is_outdated():
            self._look_up()
        if self.dispatcher is not None:
            try:
                return call_machine_code(self.dispatcher, *arguments)
            except ComponentError:
                if not self._is_jitted:
                    raise
                self.dispatcher = _of_jitted[self._function] = None
        return self._function(*arguments)


def checked(function: Any) -> Any:
    """A function, or if it is compiled, one that gives the same values and cannot crash."""
    is_compiled = is_jitted(function) or (source_of(function) and not hasattr(function, "__self__"))
    return CheckedFunction(function) if is_compiled and not policy.is_disabled() else function
