"""Checks that keep a kernel inside its arrays when a user's component calls a built-in one.

Kernels do not check their indices. The run hands a built-in only its own state, but a wrapper or a
subclass can hand it anything.
"""

from typing import Any

import numpy as np

from swarmkit.component import Component, ComponentError, Context


def is_array(value: Any, shape: tuple[int | None, ...], dtype: type = np.float64) -> bool:
    """Whether `value` is an array of this type and shape, in which None is any length."""
    return (
        type(value) is np.ndarray
        and value.dtype == dtype
        and value.ndim == len(shape)
        and all(wanted in (None, got) for wanted, got in zip(shape, value.shape, strict=True))
    )


def within(indices: Any, low: int, end: int) -> bool:
    """Whether an array's entries are all from `low` to below `end`."""
    return not indices.size or bool(low <= indices.min() and indices.max() < end)


def _refuse(component: Component, context: Context, fault: str) -> ComponentError:
    caller, name = type(context._owner or component).__name__, type(component).__name__
    return ComponentError(f"{caller} gave the built-in code of {name} {fault}.")


def check_particles(component: Component, context: Context) -> None:
    """Refuse a context whose particles are not those of its swarm."""
    particles, size = context.particles, context.swarm.size
    is_valid = is_array(particles, (None,), np.int64) and len(particles) <= size
    if not (is_valid and within(particles, 0, size)):
        fault = f"the particles {particles!r:.100}; expected an array of indices below {size}"
        raise _refuse(component, context, fault)


def check_state(component: Component, context: Context, fits: bool) -> None:
    """Refuse a context unless its particles are valid and its state `fits` them."""
    check_particles(component, context)
    if not fits:
        fault = (
            f"a state that does not fit the swarm of {context.swarm.size}. A component that wraps "
            "another must pass start and resize on to it, and hand it the state that they return"
        )
        raise _refuse(component, context, fault)
