"""Objectives as machine code calls them: compiled ones by address, and others through Python."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmkit._compiler import policy
from swarmkit._compiler.checked import CheckedFunction
from swarmkit._compiler.entries import ROW, ROWS
from swarmkit._compiler.kernel import Code, inlined
from swarmkit._compiler.layouts import Array, Block, Layout, Number, Slots
from swarmkit._compiler.primitives import call, call_python
from swarmkit._compiler.swarm_views import method
from swarmkit._compiler.values import lay_out_argument
from swarmkit.typing import Floats

#: The address of the function, and how many points of the latest batch have their values.
_FUNCTION, _FINISHED = Number(int, 0), Number(int, 1, writable=True)


def _by_point(objective: Any, rows: Floats, values: Floats) -> None:
    x = np.empty(rows.shape[1])  # The function may change it.
    for k in range(len(rows)):
        objective.finished = k
        for d in range(len(x)):
            x[d] = rows[k, d]
        values[k] = call(np.float64, objective.function, (x,) + objective.arguments)  # noqa: RUF005


@inlined
def _copy(rows: Floats) -> Floats:
    copy = np.empty(rows.shape)
    for k in range(rows.shape[0]):
        for d in range(rows.shape[1]):
            copy[k, d] = rows[k, d]
    return copy


@inlined
def _keep(answer: Floats, values: Floats) -> None:
    if len(answer) != len(values):
        raise ValueError("The objective must return one value for each point.")
    for k in range(len(values)):
        values[k] = answer[k]


def _by_rows(objective: Any, rows: Floats, values: Floats) -> None:
    _keep(call(ROW, objective.function, (_copy(rows),) + objective.arguments), values)  # noqa: RUF005


def _by_columns(objective: Any, rows: Floats, values: Floats) -> None:
    _keep(call(ROW, objective.function, (_copy(rows).T,) + objective.arguments), values)  # noqa: RUF005


def _in_python(objective: Any, rows: Floats, values: Floats) -> None:
    call_python(objective.function, len(rows))


def _none(it: Any) -> Any:
    return ()


def _one(it: Any) -> Any:
    return (it.a0,)


def _two(it: Any) -> Any:
    return it.a0, it.a1


def _three(it: Any) -> Any:
    return it.a0, it.a1, it.a2


def _four(it: Any) -> Any:
    return it.a0, it.a1, it.a2, it.a3


def _five(it: Any) -> Any:
    return it.a0, it.a1, it.a2, it.a3, it.a4


#: By their number, what gathers the function's further arguments.
_ARGUMENTS = _none, _one, _two, _three, _four, _five
_CALLERS: dict[Any, Callable[..., None]] = {False: _by_point, "rows": _by_rows, True: _by_columns}


@functools.cache
def _caller(vectorized: Any, members: tuple[Number | Array, ...]) -> Code:
    arguments = {f"a{k}": member for k, member in enumerate(members)}
    gathered = method(_ARGUMENTS[len(members)], is_property=True)
    layout = {"function": _FUNCTION, "finished": _FINISHED, "arguments": gathered, **arguments}
    return Code(_CALLERS[vectorized], Layout("objective", layout), ROWS, ROW)


class CompiledObjective:
    """A kernel or a user's compiled function, with its further arguments."""

    def __init__(self, function: Any, arguments: tuple[Any, ...], vectorized: Any) -> None:
        self._function, self._arguments, self._vectorized = function, arguments, vectorized
        #: Whether even one generation in machine code saves much: a call for each point.
        self.saves_much = not vectorized
        slots = Slots(2)
        members: Any = tuple(lay_out_argument(argument, slots) for argument in arguments)
        #: What machine code calls with this block, points, and an array for their values. It is
        #: None if the arguments are more or other than machine code can pass.
        self.caller: Code | None = None
        self.block = Block(slots.end)
        if len(members) < len(_ARGUMENTS) and None not in members:
            self.caller = _caller(vectorized, members)
            for member, argument in zip(members, arguments, strict=True):
                self.block.put(member, argument)

    @property
    def is_compiled(self) -> bool:
        """Whether Python calls it as machine code already."""
        return isinstance(self._function, CheckedFunction) or bool(self._function.is_compiled)

    def connect(self) -> bool:
        """Give the caller the function's machine code, if that returns floats."""
        function, is_users = self._function, isinstance(self._function, CheckedFunction)
        points = np.empty((2, 2) if self._vectorized else 2)
        arguments = points.T if self._vectorized is True else points, *self._arguments
        address = None
        with policy.compiling(is_slow=not (is_users or function.is_cached)) as machine:
            if dispatcher := function.dispatcher if is_users else function.dispatcher(machine):
                address = machine.address_for(
                    dispatcher, arguments, ROW if self._vectorized else float
                )
        self.block.put(_FUNCTION, address or 0)
        self._dispatcher = dispatcher
        return address is not None

    def is_outdated(self) -> bool:
        """Whether the function is no longer the one that was connected."""
        function = self._function
        return isinstance(function, CheckedFunction) and (
            function.dispatcher is not self._dispatcher or function.is_outdated()
        )

    @property
    def finished(self) -> int:
        """After an exception, how many points of its batch have their values."""
        return int(self.block.get(_FINISHED))


class PythonObjective:
    """Any other objective. Machine code still spares it the Python around each generation."""

    caller: Code | None = Code(_in_python, Layout("objective", {"function": _FUNCTION}), ROWS, ROW)
    saves_much, is_compiled = False, True

    def __init__(self) -> None:
        self.block = Block(1)

    def answer_with(self, function: Callable[[int], None]) -> None:
        """Have `function` called with the size of each batch."""
        self._function = function
        self.block.put(_FUNCTION, id(function))

    def connect(self) -> bool:
        return True

    def is_outdated(self) -> bool:
        return False
