"""A component's method with all that it calls, compiled for one layout of settings and state."""

import dis
import functools
import inspect
import itertools
import types as python_types
from typing import Any, NamedTuple

from numba import types

from swarmkit._compiler import faults, swarm_views
from swarmkit._compiler.entries import ENTRIES, PARTICLES
from swarmkit._compiler.functions import Compiled, compiled_form, source_of
from swarmkit._compiler.intrinsics import Frame, Shared
from swarmkit._compiler.kernel import MachineCode, compiling, jit
from swarmkit._compiler.values import WHOLE, SharedState, lay_out_setting
from swarmkit._compiler.views import Array, Method, Number, Slots, View, view_type
from swarmkit._identity.built_ins import is_ours
from swarmkit._identity.code import names

#: Methods that only Python calls. Compiled code that has such a name means a field of the swarm.
_NOT_HELPERS = {"start", "resize", "velocity", "label"}
_ROW = types.Array(types.float64, 1, "C")


class CompileError(Exception):
    """A method cannot be compiled. Its message completes the words "could not be compiled"."""


def function_of(cls: type, name: str) -> Any:
    """Find a class's method by name, even if a subclass has a setting of the same name."""
    for base in cls.__mro__:
        if isinstance(member := base.__dict__.get(name), python_types.FunctionType):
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
    methods: tuple[tuple[str, Compiled, bool], ...]
    #: A property is among both. It is compiled only if Python cannot work it out.
    attributes: tuple[str, ...]
    mentioned: frozenset[str]
    is_built_in: bool


def program_of(cls: type, name: str, function: Any) -> Program:
    """The program for `function`, which is the method `name` of `cls` or of one of its bases."""
    return (_built_in_program if is_ours(cls.__module__) else _program)(cls, name, function)


def _program(cls: type, name: str, function: Any) -> Program:
    methods = [("_run", compiled_form(function), False)]
    if name == "step":
        prepare = function_of(cls, "prepare")
        methods.append(
            ("_prepare", compiled_form(prepare if source_of(prepare) else _nothing), False)
        )
    members = {key: value for base in cls.__mro__[::-1] for key, value in vars(base).items()}
    mentioned: set[str] = set()
    attributes, forms = [], []
    for _, method, _ in methods:
        for form in method.family():
            forms.append(form)
            for new in sorted(names(form.source.function.__code__) - mentioned):
                mentioned.add(new)
                member = members.get(new)
                is_property = isinstance(member, property)
                member = member.fget if isinstance(member, property) else member
                is_function = isinstance(member, python_types.FunctionType)
                if is_property or not (
                    is_function or isinstance(member, staticmethod | classmethod)
                ):
                    attributes.append(new)
                if is_function and new not in _NOT_HELPERS:
                    methods.append((new, compiled_form(member), is_property))
    is_built_in = all(form.is_built_in for form in forms)
    return Program(name, tuple(methods), tuple(attributes), frozenset(mentioned), is_built_in)


_built_in_program = functools.cache(_program)


class CompiledProgram(NamedTuple):
    """A program's machine code, and the block that it needs."""

    code: MachineCode
    length: int
    settings: dict[str, Any]
    context: dict[str, Number | Array]


_layouts: dict[Any, CompiledProgram] = {}


def layout_of(
    program: Program, context: type, settings: Any, state: SharedState
) -> CompiledProgram:
    """Compile a program for the kinds of these `settings` and of this state."""
    key = program, context, settings, state.form if "state" in program.mentioned else None
    if key not in _layouts:
        _layouts[key] = _lay_out(program, context, settings, state)
    return _layouts[key]


def _slots_of(member: Number | Array) -> tuple[int, ...]:
    more = () if isinstance(member, Number) else member.shape + member.strides
    return member.slot, *more


def _lay_out(program: Program, context: type, kinds: Any, state: SharedState) -> CompiledProgram:
    # Only what the code mentions counts, so that a subclass can share its base's machine code.
    wanted = program.mentioned | {WHOLE} if "state" in program.mentioned else set()
    fields = {name: member for name, member in state.members.items() if name in wanted}
    read = tuple(slot for member in fields.values() for slot in _slots_of(member))
    written = tuple(member.slot for member in fields.values() if member.writable)
    of_state = {"state": fields.get(WHOLE) or view_type("state", fields)} if fields else {}
    slots = Slots(max(read, default=swarm_views.END) + 1)
    settings = {name: lay_out_setting(kind, slots) for name, kind in kinds}
    methods = {name: Method(f.inlined, f.identity, is_it) for name, f, is_it in program.methods}
    offered = {
        name for base in context.__mro__ for name in (*vars(base), *inspect.get_annotations(base))
    }
    members = {name: member for name, member in swarm_views.CONTEXT.items() if name in offered}
    shared = swarm_views.GENERATOR, swarm_views.SWARM_FIELDS
    parts: dict[str, Any] = {
        "component": view_type("self", methods | settings | of_state),
        "context": view_type("context", members | of_state),
        "frame": Frame(slots.end, (*shared, Shared(swarm_views.STATE_POINTER, read, written))),
    }
    entry = ENTRIES[program.name]
    faults.clear()
    try:
        if not program.is_built_in:
            _check(program, parts["component"], parts["context"])
        dispatcher = _dispatcher(entry.function, program.is_built_in)
        block = view_type("call", swarm_views.CALL | parts)
        code = MachineCode.of(dispatcher, block, PARTICLES, *entry.more)
    except CompileError:
        raise
    except Exception as error:
        raise CompileError(faults.refusal(error)) from error
    used = {"group", "drawn", "n_rules"} & members.keys() & program.mentioned
    given = {name: members[name] for name in used}
    return CompiledProgram(code, slots.end, settings, given)


@functools.cache
def _dispatcher(function: Any, cached: bool) -> Any:
    return jit(function, cached=cached)


def _check(program: Program, component: View, context: View) -> None:
    """Refuse a user's method that would compile, but would then behave unlike its Python."""
    for _, method, _ in program.methods:
        check_randomness(method)
    form = program.methods[0][1]
    code = form.source.function.__code__
    arguments = {
        "step": (swarm_views.INFORMED_SWARM, types.int64, _ROW),
        "repair": (swarm_views.SWARM, types.int64, _ROW, _ROW),
    }.get(program.name, (context,))
    head = faults.at(code.co_filename, code.co_firstlineno)
    if code.co_argcount != 1 + len(arguments):
        raise CompileError(f" at {head}: it must take self and {len(arguments)} more arguments")
    _check_not_rebound(code, code.co_varnames[3 : code.co_argcount])
    with compiling():
        form.inlined.compile((component, *arguments))
    result = form.inlined.overloads[component, *arguments].signature.return_type
    if kinds := ENTRIES[program.name].returns:
        is_table = isinstance(result, types.Array) and result.ndim in (1, 2)
        if not (is_table and isinstance(result.dtype, kinds)):
            expected = f"a 1-D or 2-D array of {kinds[0].__name__.lower()}s"
            raise CompileError(f" at {head}: it returns {result}; expected {expected}")
    elif result != types.none:
        raise CompileError(
            f" at {head}: it returns {result}, but it must work in place and return None"
        )


def check_randomness(form: Compiled) -> None:
    """Refuse code that draws from a generator other than the run's."""
    for member in form.family():
        if place := member.global_randomness():
            raise CompileError(
                f" at {place}: no seed governs this. Use swarm.random() or swarm.normal()"
            )


def _check_not_rebound(code: python_types.CodeType, outputs: tuple[str, ...]) -> None:
    for before, step in itertools.pairwise(dis.get_instructions(code)):
        is_in_place = before.opname == "BINARY_OP" and before.argrepr.endswith("=")
        name = step.argval[0] if isinstance(step.argval, tuple) and step.argval else step.argval
        if step.opname.startswith("STORE_FAST") and name in outputs and not is_in_place:
            line = (step.positions and step.positions.lineno) or code.co_firstlineno
            fault = f"this makes a new {name}, which the run never sees. Write {name}[:] = ..."
            raise CompileError(f" at {faults.at(code.co_filename, line)}: {fault}")
