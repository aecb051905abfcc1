"""Operations that numba lacks, in Python. `machine.intrinsics` has each for machine code."""

from collections.abc import Callable
from typing import Any

from swarmkit._compiler.layouts import python_views

#: What can be called by address: machine code by its own, and a Python function by its id.
functions: dict[int, Callable[..., Any]] = {}


def view_at(layout: Any, address: Any) -> Any:
    """The object of this `layout` whose block is at `address`."""
    return python_views[address]


def call(returns: Any, address: Any, arguments: tuple[Any, ...]) -> Any:
    """Call the code at `address`, which `returns` that type. Its exceptions pass on."""
    return functions[address](*arguments)


def enter(block: Any) -> Any:
    """Begin a call of a method. Return its frame: the component, the swarm and the context."""
    return block.enter()


def leave(frame: Any) -> None:
    """End that call, and keep what it has changed of the state and the generator."""
    frame.leave()


def uniform(generator: Any) -> Any:
    """The generator's next number in [0, 1)."""
    return generator.random()


def make_trial(value: float, position: Any) -> Any:
    """A Trial without constraints. Only machine code needs this: Python makes its own."""
    raise NotImplementedError


def call_python(address: int, count: int) -> None:
    """Call the Python function whose id is `address`. Only machine code needs this."""
    raise NotImplementedError


def as_rows(array: Any) -> Any:
    """A view of a 1-D array as one row, or a 2-D array as it is."""
    return array.reshape(1, -1) if array.ndim == 1 else array
