"""A bound method connects one compiled method to its component's settings, state and context."""

from bisect import bisect_right
from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from swarmkit._compiler import faults, swarm_views
from swarmkit._compiler.programs import CompileError, function_of, layout_of, program_of
from swarmkit._compiler.values import SharedState, settings_of
from swarmkit._compiler.views import Array, Block, LinearSetting, Number
from swarmkit._support.checks import ComponentError
from swarmkit.schedules import Linear, Steps, value_at
from swarmkit.typing import Ints

#: The most bound methods that a context keeps for calls from Python.
_BOUND_LIMIT = 32


def state_address(rng: np.random.Generator) -> int:
    """Where an SFC64 generator keeps its state."""
    address: int = rng.bit_generator.ctypes.state_address
    return address


class BoundMethod:
    """The memory (a `Block`) from which a compiled method reads its settings and its context."""

    def __init__(
        self, component: Any, name: str, context: Any, state: SharedState, function: Any = None
    ) -> None:
        self.component, self.name, self.state = component, name, state
        #: The component that the run knows, which may be one that wraps this one.
        self._owner = context._owner or component
        self._context_type = type(context)
        cls = type(component)
        self.program = program_of(cls, name, function or function_of(cls, name))
        self._settings = settings_of(component, self.program.attributes)
        self.uses_state = "state" in self.program.mentioned
        self.uses_links = not self.program.mentioned.isdisjoint(swarm_views.LINK_METHODS)
        self._form: Any = ...
        self._rng: Any = None
        self._links: tuple[Ints, int, int] | None = None

    def join(self, context: Any) -> None:
        """Connect the context and the state that was last pushed, and compile if needed."""
        if self._form is not self.state.form:
            self._build(context)
        block = self.block
        if context.rng is not self._rng:
            self._rng = context.rng
            if type(self._rng.bit_generator) is not np.random.SFC64:
                self._rng = np.random.Generator(np.random.SFC64(self._rng.integers(2**63)))
            block.ints[swarm_views.GENERATOR.pointer] = state_address(self._rng)
        block.ints[swarm_views.SWARM_FIELDS.pointer] = context.swarm._block.address
        for name, member in self._layout.context.items():
            value = getattr(context, name)
            block.put(member, value if name == "n_rules" else as_indices(value))

    def _build(self, context: Any) -> None:
        kinds = tuple((name, kind) for name, (kind, _) in self._settings.items())
        try:
            self._layout = layout_of(self.program, self._context_type, kinds, self.state)
        except CompileError as refusal:
            if self.program.is_built_in:
                raise self._misuse(context) from refusal.__cause__
            message = f"{self._title()} could not be compiled{refusal}."
            raise ComponentError(message) from refusal.__cause__
        self.call, self.address = self._layout.code
        self._form, self._rng = self.state.form, None
        block = self.block = Block(self._layout.length)
        block.ints[swarm_views.STATE_POINTER] = self.state.block.address
        self._ranked = np.empty(0, np.int64)
        if self._links is not None:
            self.give_links(*self._links)
        #: The schedules that are not straight lines, with their slots.
        self._schedules: list[tuple[int, Callable[[float], float]]] = []
        for name, member in self._layout.settings.items():
            value = self._settings[name][1]
            if isinstance(member, Number | Array):
                block.put(member, value)
            elif isinstance(member, LinearSetting):
                self._put_float(member.slot, value)

    def _put_float(self, slot: int, value: Any) -> None:
        if type(value) is Linear:
            self._set_line(slot, value.start, value.end)
        elif callable(value):
            self._schedules.append((slot, value))
        else:
            self._set_line(slot, value, value)

    def _set_line(self, slot: int, start: float, end: float) -> None:
        self.block.floats[slot], self.block.floats[slot + 1] = float(start), float(end)

    def follow_schedules(self, progress: float) -> float:
        """Bring the settings up to date. Return the progress at which to do so again."""
        due = inf
        for slot, schedule in self._schedules:
            value = value_at(schedule, progress, self.component)
            self._set_line(slot, value, value)
            marks = (*schedule.at, inf) if type(schedule) is Steps else None
            due = min(due, marks[bisect_right(marks, progress)] if marks else 0.0)
        return due

    def give_links(self, links: Ints, first: int, size: int) -> None:
        """Give a step its table of informants. A table for the whole group begins at `first`."""
        block, turn, self._links = self.block, swarm_views.TURN, (links, first, size)
        if len(self._ranked) < (room := max(size, links.shape[1])):
            self._ranked = np.empty(room, np.int64)
            block.put(turn["_ranked"], self._ranked)
        block.put(turn["_links"], links)
        block.put(turn["_first"], first)

    def fault(self, error: Exception, context: Any) -> ComponentError:
        """Turn an exception from the machine code into one that names the component and line."""
        line = faults.failed_line()
        if isinstance(error, MemoryError):
            raise error
        if line is None and self.program.is_built_in:
            return self._misuse(context)
        place = f" at {line}" if line else ""
        words = str(error).rstrip(".")
        return ComponentError(f"{self._title()} raised {type(error).__name__}{place}: {words}.")

    def _title(self) -> str:
        return f"{type(self.component).__name__}.{self.name}"

    def _misuse(self, context: Any) -> ComponentError:
        name = type(self.component).__name__
        return ComponentError(
            f"{type(self._owner).__name__} gave the built-in code of {name} a state or a "
            f"context that does not fit the swarm of {context.swarm.size}. A component that wraps "
            "another must pass start and resize on to it, and hand it the state that they return."
        )


def as_indices(given: Any) -> Ints:
    """`given` as the one type of array that machine code takes for indices."""
    indices = np.asarray(given)
    if indices.ndim != 1 or (indices.dtype.kind not in "iu" and indices.size):
        raise ComponentError(f"A context holds {given!r:.100}; expected a 1-D array of indices.")
    return np.ascontiguousarray(indices, np.int64)


def bound_for(component: Any, name: str, context: Any, function: Any = None) -> BoundMethod:
    """A bound method ready for a call from Python, as by a component that wraps another."""
    bound_methods: dict[object, BoundMethod] = context._bound_methods
    key = id(component), name, function
    if (bound := bound_methods.get(key)) is None:
        if len(bound_methods) >= _BOUND_LIMIT:
            bound_methods.clear()
        bound = bound_methods[key] = BoundMethod(component, name, context, SharedState(), function)
    if bound.uses_state:
        bound.state.push(context.state)
    bound.join(context)
    bound.follow_schedules(context.swarm.progress)
    swarm = context.swarm
    swarm_views.clock_writer(swarm)(swarm.progress, swarm.nfev, swarm.generation, swarm.stagnation)
    return bound


def call_from_python(bound: BoundMethod, context: Any, *arguments: Any) -> Any:
    """Run a bound method from `bound_for`, and bring the state back."""
    try:
        answer = bound.call(bound.block.address, *arguments)
    except Exception as error:
        raise bound.fault(error, context) from error
    bound.state.pull(context)
    return answer
