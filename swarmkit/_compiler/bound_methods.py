"""A bound method connects one compiled method to its component's settings, state and context."""

import types
import weakref
from bisect import bisect_right
from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from swarmkit._compiler import checks, faults, policy, swarm_views
from swarmkit._compiler.entries import ENTRIES
from swarmkit._compiler.faults import UnsoundCode
from swarmkit._compiler.functions import Global, globals_of
from swarmkit._compiler.layouts import Array, Block, LinearSetting, Number, python_views
from swarmkit._compiler.programs import Variant, function_of, program_of, variant_of
from swarmkit._compiler.python_form import Frame, StepSwarm
from swarmkit._compiler.settled import Settled
from swarmkit._compiler.values import SharedState, as_optional, settings_of
from swarmkit._support.checks import ComponentError
from swarmkit._support.warn import warn
from swarmkit.schedules import Linear, Steps, value_at
from swarmkit.typing import Ints

#: The most bound methods that a context keeps for calls from Python.
_BOUND_LIMIT = 32
_NO_LINKS = np.empty((0, 0), np.int64)


def state_address(rng: np.random.Generator) -> int:
    """Where an SFC64 generator keeps its state."""
    address: int = rng.bit_generator.ctypes.state_address
    return address


class BoundMethod:
    """A method in one of its two forms, with the block from which machine code reads its inputs.

    A built-in method is machine code if it `prefers_machine`, which can change at any time. That of
    a user may round otherwise in Python, so it is machine code from the start, or not at all.
    """

    def __init__(
        self,
        component: Any,
        name: str,
        context: Any,
        state: SharedState,
        function: Any = None,
        members: Any = (),
    ) -> None:
        """`members` are pairs of a name and a member that the context has besides the usual."""
        self._members = members
        self.component, self.name, self.state = component, name, state
        #: The component that the run knows, which may be one that wraps this one.
        self._owner = context._owner or component
        self._context_type = type(context)
        self._function = function or function_of(type(component), name)
        self.renew()
        self._settings = settings_of(component, self.program.attributes, self.program.called)
        self.uses_state = "state" in self.program.mentioned
        self.uses_links = not self.program.mentioned.isdisjoint(swarm_views.LINK_METHODS)
        self._rng: Any = None
        self._turn: dict[str, Any] = {}
        self.is_machine = False
        #: Called if the method, running as Python, gives the state another layout.
        self.on_new_layout: weakref.WeakMethod[Any] | None = None
        #: The user's variables whose values its machine code holds.
        self.globals: list[Global] = []
        self._is_outdated = False

    def renew(self) -> None:
        """Look up its code. The next `join` takes that."""
        self.program = program_of(type(self.component), self.name, self._function)
        self._form: Any = ...
        self.prefers_machine = False

    def join(self, context: Any) -> None:
        """Connect the context and the state that was last pushed, and compile if needed."""
        self._context: Any = weakref.ref(context)  # Which may hold this.
        if self._form is not self.state.form:
            self._build(context)
        variant = self.variant
        is_due = variant.is_compiled or not variant.is_built_in
        wants_machine = self.prefers_machine or (is_due and not policy.is_disabled())
        self.is_machine = wants_machine and not self._is_outdated and variant.compile()
        self.state.is_in_machine_code |= self.is_machine and self.uses_state
        form = variant.machine if self.is_machine else variant.python
        self.call, self.address = form.call, form.address
        block = self.block
        if context.rng is not self._rng:
            self._rng = context.rng
            if type(self._rng.bit_generator) is not np.random.SFC64:
                self._rng = np.random.Generator(np.random.SFC64(self._rng.integers(2**63)))
            block.ints[swarm_views.GENERATOR.pointer] = state_address(self._rng)
        block.ints[swarm_views.SWARM_FIELDS.pointer] = context.swarm._block.address
        for name, member in variant.context.items():
            value = getattr(context, name)
            block.put(member, value if name == "n_rules" else as_indices(value))

    def _variant(self, is_optional: bool = False) -> Variant:
        """If it `is_optional`, a setting that is None is laid out as a missing number."""
        kinds = tuple(
            (name, as_optional(self.component, name) if is_optional and value is None else kind)
            for name, (kind, value) in self._settings.items()
        )
        return variant_of(self.program, self._context_type, kinds, self.state, self._members)

    def _users_variant(self, variant: Variant, context: Any) -> Variant:
        """Check a user's method, try it in Python, and compile it. Failing that, Python runs it."""
        if is_new := not variant.is_checked:
            for form in variant.forms:
                checks.check_randomness(form.source.function)
            checks.check_arguments(variant.forms[0].source.function, len(variant.arguments))
        if policy.is_disabled():
            return variant
        # A local search would spend evaluations.
        error = checks.try_in_python(self, context) if is_new and self.name != "refine" else None
        # Machine code would give an unset variable the value 0, and explain the other badly.
        if isinstance(error, UnboundLocalError) or "read-only" in str(error):
            raise self.fault(error, context, is_trial=True) from error
        if not variant.compile() and (other := self._variant(is_optional=True)).compile():
            variant.is_checked = True
            return other
        if (refusal := variant.refusal) is not None and (error or isinstance(refusal, UnsoundCode)):
            raise UnsoundCode(*refusal.args) from refusal.__cause__
        if refusal is not None and is_new:
            warn(f"{self._title()} runs as Python, slowly. It could not be compiled{refusal}.")
        variant.is_checked = True
        return variant

    def _build(self, context: Any) -> None:
        self.variant = variant = self._variant()
        if not variant.is_built_in:
            try:
                self.variant = variant = self._users_variant(variant, context)
            except UnsoundCode as refusal:
                raise self.fault(refusal, context) from refusal.__cause__
            if variant.is_compiled:
                self.globals = [g for f in variant.forms for g in globals_of(f.source.function)]
        self._form, self._rng = self.state.form, None
        block = self.block = Block(variant.length)
        python_views[block.address] = self
        block.ints[swarm_views.STATE_POINTER] = self.state.block.address
        for name, value in self._turn.items():
            block.put(swarm_views.TURN[name], value)
        #: The schedules that are not straight lines, with their slots.
        self._schedules: list[tuple[int, Callable[[float], float]]] = []
        for name, member in variant.settings.items():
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
        if len(self._turn.get("_ranked", ())) < (room := max(size, links.shape[1])):
            self._set_turn("_ranked", np.empty(room, np.int64))
        self._set_turn("_links", links)
        self._set_turn("_first", first)

    def _set_turn(self, name: str, value: Any) -> None:
        self._turn[name] = value
        self.block.put(swarm_views.TURN[name], value)

    @property
    def _links(self) -> Any:
        """The step's table of informants, as a kernel that runs as Python sees it."""
        return self._turn.get("_links", _NO_LINKS)

    @_links.setter
    def _links(self, links: Ints) -> None:
        self._set_turn("_links", links)

    def leave_machine_code_if_outdated(self) -> bool:
        """Go over to Python if a global has changed, and say whether one has."""
        changed = [variable.name for variable in self.globals if variable.has_changed()]
        if changed and self.is_machine:
            warn(
                f"{self._title()} goes on as Python, slowly, since {changed[0]} has changed and "
                "machine code would not see that. Keep it in the state, or make it a schedule."
            )
            self._is_outdated, self.globals = True, []
        return bool(changed) and self.is_machine

    def settled(self, context: Any) -> Settled:
        """The component as the method sees it in Python."""
        progress, known = context.swarm.progress, {}
        for name, (kind, value) in self._settings.items():
            is_schedule = callable(value) and kind == "float"
            known[name] = value_at(value, progress, self.component) if is_schedule else value
        settled = Settled(self.component, context, progress, known)
        for name, method in self.program.methods[: 2 if self.name == "step" else 1]:
            function = method.form.source.function
            if not (method.form.is_built_in or ENTRIES[self.name].returns):
                function = checks.in_place(function)
            vars(settled)[name] = types.MethodType(function, settled)
        return settled

    def enter(self) -> Frame:
        """Begin a call of the Python form."""
        context, is_step = self._context(), self.name == "step"
        if self.state.is_in_machine_code:
            self.state.pull(context)
        turn = {"_links": _NO_LINKS, "_first": 0} | self._turn
        swarm = StepSwarm(context.swarm, self._rng, turn) if is_step else None
        return Frame(self.settled(context), context, swarm, self._leave)

    def _leave(self) -> None:
        has_new_layout = self.state.is_in_machine_code and self.state.push(self._context().state)
        if has_new_layout and (listener := self.on_new_layout and self.on_new_layout()):
            listener()

    def fault(self, error: Any, context: Any, is_trial: bool = False) -> Exception:
        """Turn an exception from the method into one that names the component and the line."""
        if isinstance(error, UnsoundCode):
            return ComponentError(f"{self._title()} could not be compiled{error}.")
        forms = (each for form in self.variant.forms for each in form.family())
        files = {form.source.function.__code__.co_filename for form in forms}
        line = faults.failed_line() or faults.line_of(error, files)
        if isinstance(error, MemoryError | ComponentError) or (line and policy.is_disabled()):
            raise error
        if line is None and self.variant.is_built_in:
            return self._misuse(context)
        place = f" at {line}" if line else ""
        words = str(error).rstrip(".")
        if "read-only" in words:
            words += ". The swarm's arrays and the settings are read-only: work on a .copy()"
        place += ", when it was tried on made-up values" if is_trial else ""
        return ComponentError(f"{self._title()} raised {type(error).__name__}{place}: {words}.")

    def _title(self) -> str:
        return f"{type(self.component).__name__}.{self.name}"

    def _misuse(self, context: Any) -> ComponentError:
        name = type(self.component).__name__
        return ComponentError(
            f"{type(self._owner).__name__} gave the built-in code of {name} a state or a "
            f"context that does not fit the swarm of {context.swarm.size}. A rule that holds "
            "another must be a CompositeRule, or else pass start and resize on to it."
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
    if bound.globals:
        bound.leave_machine_code_if_outdated()
    bound.join(context)
    can_change = not (bound.is_machine or bound.prefers_machine) and bound.variant.is_built_in
    if can_change and policy.compile_if_due([bound.variant]):
        bound.prefers_machine = True
        bound.join(context)
    swarm = context.swarm
    bound.follow_schedules(swarm.progress)
    swarm_views.clock_writer(swarm)(
        swarm.progress, swarm.overall_best_value, swarm.nfev, swarm.generation, swarm.stagnation
    )
    return bound


def call_from_python(bound: BoundMethod, context: Any, *arguments: Any) -> Any:
    """Run a bound method from `bound_for`, and bring the state back."""
    try:
        if bound.is_machine:
            answer = bound.call(bound.block.address, *arguments)
        else:
            answer = policy.run_in_python([bound.variant], bound.call, bound, *arguments)
    except Exception as error:
        raise bound.fault(error, context) from error
    bound.state.pull(context)
    return answer
