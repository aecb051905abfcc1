"""A component's method with all that it calls, and its variants for settings and states."""

import dis
import functools
import inspect
import itertools
import types
from collections.abc import Iterator
from typing import Any, NamedTuple

from swarmkit._compiler import checks, faults, policy, swarm_views
from swarmkit._compiler.entries import ENTRIES, PARTICLES, ROW
from swarmkit._compiler.faults import CompileError, UnsoundCode
from swarmkit._compiler.functions import Compiled, bytecode_size, compiled_form, source_of
from swarmkit._compiler.kernel import Code, Form
from swarmkit._compiler.layouts import Array, Frame, Layout, Method, Number, Shared, Slots
from swarmkit._compiler.values import WHOLE, SharedState, lay_out_setting
from swarmkit._identity.built_ins import is_ours
from swarmkit._identity.code import names, nested

#: Methods that only Python calls. Compiled code that has such a name means a field of the swarm.
_NOT_HELPERS = {"start", "resize", "velocity", "label"}


def function_of(cls: type, name: str) -> Any:
    """Find a class's method by name, even if a subclass has a setting of the same name."""
    for base in cls.__mro__:
        if isinstance(member := base.__dict__.get(name), types.FunctionType):
            return member
    return None


def is_compiled(component: object, name: str) -> bool:
    """Whether a component's method is marked with `compiled`."""
    return source_of(function_of(type(component), name)) is not None


def _nothing(rule: object, move: object) -> None:
    pass


class Program(NamedTuple):
    """A method, the other methods that it calls, and the attributes that it may read."""

    name: str
    #: By name, each with whether it is a property. The method itself is "_run".
    methods: tuple[tuple[str, Method], ...]
    #: A property is among both. It is compiled only if Python cannot work it out.
    attributes: tuple[str, ...]
    mentioned: frozenset[str]
    #: The attributes that it calls, as in ``self.shape(x)``.
    called: frozenset[str]


def program_of(cls: type, name: str, function: Any) -> Program:
    """The program for `function`, which is the method `name` of `cls` or of one of its bases."""
    is_fixed = is_ours(cls.__module__) and not policy.this_thread.stand_ins
    return (_built_in_program if is_fixed else _program)(cls, name, function)


def _called_attributes(function: Any) -> Iterator[str]:
    for code in nested(function.__code__):
        for before, step in itertools.pairwise(dis.get_instructions(code)):
            is_call = step.opname == "LOAD_METHOD" or "NULL|self" in step.argrepr
            receiver = before.argval[-1:] if isinstance(before.argval, tuple) else (before.argval,)
            if is_call and receiver == ("self",):
                yield step.argval


def _program(cls: type, name: str, function: Any) -> Program:
    methods = [("_run", Method(compiled_form(function)))]
    if name == "step":
        prepare = function_of(cls, "prepare")
        prepare = compiled_form(prepare if source_of(prepare) else _nothing)
        methods.append(("_prepare", Method(prepare)))
    members = {key: value for base in cls.__mro__[::-1] for key, value in vars(base).items()}
    mentioned: set[str] = set()
    attributes, forms = [], []
    for _, method in methods:
        for form in method.form.family():
            forms.append(form)
            for new in sorted(names(form.source.function.__code__) - mentioned):
                mentioned.add(new)
                member = members.get(new)
                is_property = isinstance(member, property)
                member = member.fget if isinstance(member, property) else member
                is_function = isinstance(member, types.FunctionType)
                if is_property or not (is_function or isinstance(member, classmethod)):
                    attributes.append(new)
                if is_function and new not in _NOT_HELPERS:
                    methods.append((new, Method(compiled_form(member), is_property)))
    if "super" in mentioned:  # What the parent's code needs is not known.
        mentioned |= {"state", *swarm_views.LINK_METHODS}
    called = frozenset(name for form in forms for name in _called_attributes(form.source.function))
    return Program(name, tuple(methods), tuple(attributes), frozenset(mentioned), called)


_built_in_program = functools.cache(_program)


def _slots_of(member: Number | Array) -> tuple[int, ...]:
    more = () if isinstance(member, Number) else member.shape + member.strides
    return member.slot, *more


class Variant(Code):
    """A program for some kinds of settings and state, and the block that it needs."""

    def __init__(
        self, program: Program, context: type, kinds: Any, state: SharedState, more: Any
    ) -> None:
        # Only what the code mentions counts, so that a subclass can share its base's machine code.
        wanted = program.mentioned | {WHOLE} if "state" in program.mentioned else set()
        fields = {name: member for name, member in state.members.items() if name in wanted}
        read = tuple(slot for member in fields.values() for slot in _slots_of(member))
        written = tuple(member.slot for member in fields.values() if member.writable)
        of_state = {"state": fields.get(WHOLE) or Layout("state", fields)} if fields else {}
        slots = Slots(max(read, default=swarm_views.END) + 1)
        self.settings = {name: lay_out_setting(kind, slots) for name, kind in kinds}
        self.length, self.name = slots.end, program.name
        offered = {
            n for cls in context.__mro__ for n in (*vars(cls), *inspect.get_annotations(cls))
        }
        members = {name: member for name, member in swarm_views.CONTEXT.items() if name in offered}
        used = {"group", "drawn", "n_rules"} & members.keys() & program.mentioned
        #: The members of the context that Python must fill in.
        self.context = {name: members[name] for name in used}
        shared = swarm_views.GENERATOR, swarm_views.SWARM_FIELDS
        self._self = Layout("self", dict(program.methods) | self.settings | of_state)
        self._context = Layout("context", members | of_state | dict(more))
        frame = Frame(slots.end, (*shared, Shared(swarm_views.STATE_POINTER, read, written)))
        parts = {"component": self._self, "context": self._context, "frame": frame}
        entry = ENTRIES[program.name]
        super().__init__(
            entry.function, Layout("call", swarm_views.CALL | parts), PARTICLES, *entry.more
        )
        self.forms: list[Compiled] = [
            member.form for member in self._self.members.values() if isinstance(member, Method)
        ]
        #: Whether it has no code of a user's, so that both forms are known to agree.
        self.is_built_in = all(each.has_two_forms for form in self.forms for each in form.family())
        #: Why it could not be compiled.
        self.refusal: CompileError | None = None
        #: Whether a user's code has been found sound, and tried in Python.
        self.is_checked = self.is_built_in

    @property
    def arguments(self) -> tuple[Any, ...]:
        """The kinds of the method's arguments, after self."""
        return {
            "step": (swarm_views.INFORMED_SWARM, int, ROW),
            "repair": (swarm_views.SWARM, int, ROW, ROW),
        }.get(self.name, (self._context,))

    def _bytecode_size(self) -> int:
        functions = self._function, *(form.source.function for form in self.forms)
        return sum(map(bytecode_size, functions))

    def _compile(self, machine: Any) -> None:
        faults.refusals.clear()
        if self.is_built_in:
            super()._compile(machine)
            return
        if not machine.can_check_users_code:
            raise NotImplementedError
        self._check_answer(*machine.return_type(self.forms[0], (self._self, *self.arguments)))
        self.machine = Form(*machine.machine_code(self._function, self.signature, cached=False))

    def _check_answer(self, words: str, answer: tuple[int, type] | None) -> None:
        function, kinds = self.forms[0].source.function, ENTRIES[self.name].returns
        if not kinds and answer is not None:
            raise checks.not_in_place(function, words)
        if kinds and not (answer is not None and answer[0] in (1, 2) and answer[1] in kinds):
            expected = f"a 1-D or 2-D array of {'floats' if float in kinds else 'integers'}"
            head = checks.head_of(function)
            raise UnsoundCode(f" at {head}: it returns {words}; expected {expected}")

    def _on_failure(self, error: Exception) -> None:
        if self.is_built_in:
            super()._on_failure(error)
        elif type(error) is not NotImplementedError or faults.refusals:
            self.refusal = faults.explained(error)


_variants: dict[Any, Variant] = {}


def variant_of(
    program: Program, context: type, kinds: Any, state: SharedState, more: Any
) -> Variant:
    """The variant for these `kinds` of settings, this state, and `more` members of the context."""
    key = program, context, kinds, more, state.form if "state" in program.mentioned else None
    if key not in _variants:
        _variants[key] = Variant(program, context, kinds, state, more)
    return _variants[key]
