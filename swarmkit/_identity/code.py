"""Reads a user's functions and classes as instructions, ignoring line numbers and comments."""

import bisect
import dataclasses
import dis
import functools
import types
from collections.abc import Callable, Iterator
from typing import Any

import attrs

from swarmkit._identity.origin import is_users_namespace

_LAYOUT = {"NOP", "EXTENDED_ARG", "RESUME", "PUSH_NULL", "PRECALL", "NOT_TAKEN"}
_GLOBAL = "LOAD_GLOBAL", "LOAD_NAME"
#: Methods that attrs and dataclasses write, or that a user may.
_OPERATORS = {f"__{name}__" for name in ("eq", "ne", "lt", "le", "gt", "ge", "hash", "setattr")}
_BOILERPLATE = _OPERATORS | {
    f"__{name}__"
    for name in (
        *("repr", "delattr", "replace", "getstate", "setstate"),
        *("attrs_init", "annotate", "annotate_func"),
    )
}


def nested(code: types.CodeType) -> Iterator[types.CodeType]:
    """The code, and that of the functions and classes inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested(constant)


def _steps(code: types.CodeType) -> list[dis.Instruction]:
    steps = [step for step in dis.get_instructions(code) if step.opname not in _LAYOUT]
    for index, step in enumerate(steps):
        # From Python 3.13, a class's body stores the number of its line.
        if (step.opname, step.argval) == ("STORE_NAME", "__firstlineno__"):
            return steps[: index - 1] + steps[index + 1 :]
    return steps


def listing(code: types.CodeType, describe: Callable[[Any], Any]) -> list[Any]:
    """The instructions, with their constants described, and without lines or a docstring."""
    steps = _steps(code)
    position = functools.partial(bisect.bisect_left, [step.offset for step in steps])
    arguments = code.co_argcount + code.co_kwonlyargcount
    lines: list[Any] = [code.co_argcount, code.co_varnames[:arguments]]
    for step in steps:
        if step.opcode in dis.hasconst:
            operand = describe(code.co_consts[step.arg or 0])
        elif step.opcode in dis.hasjrel or step.opcode in dis.hasjabs:
            operand = position(step.argval)
        else:
            operand = step.argval if isinstance(step.argval, str | int) else step.argrepr
        # The compiler picks between these two by where the receiver was imported.
        lines.append([step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), operand])
    for entry in getattr(dis.Bytecode(code), "exception_entries", ()):
        lines.append([position(entry.start), position(entry.end), position(entry.target)])
    return lines


def names(code: types.CodeType) -> set[str]:
    """The globals, attributes and imports that code names, inner functions included."""
    return {name for part in nested(code) for name in part.co_names}


@functools.lru_cache(maxsize=1024)
def outer_names(code: types.CodeType) -> dict[tuple[str, ...], int]:
    """The dotted names, such as ``np.pi``, that code reads from outside, each with its line."""
    chains: dict[tuple[str, ...], int] = {}
    for part in nested(code):
        chain: tuple[str, ...] = ()
        line = part.co_firstlineno
        for step in dis.get_instructions(part):
            if chain and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                chain += (step.argval,)
            elif step.opname != "EXTENDED_ARG":
                if chain:
                    chains.setdefault(chain, line)
                is_captured = step.opname == "LOAD_DEREF" and step.argval in code.co_freevars
                chain = (step.argval,) if step.opname in _GLOBAL or is_captured else ()
                line = (step.positions and step.positions.lineno) or line
    return chains


def imports(code: types.CodeType) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each import statement inside code: the module, with any leading dots, and the members."""
    for steps in map(_steps, nested(code)):
        for index, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                yield "." * steps[index - 2].argval + step.argval, steps[index - 1].argval or ()


def class_members(cls: type) -> dict[str, Any]:
    """A class's methods, attributes and the defaults of its fields, but not its operators."""
    members: dict[str, Any] = {}
    generated = set(_BOILERPLATE)
    if attrs.has(cls):
        generated |= {"__init__", "__getattr__"}
        members |= {f.name: (f.default, f.converter) for f in attrs.fields(cls)}
        # attrs moves the cached properties of a slotted class into its __getattr__.
        members["__cached__"] = getattr(vars(cls).get("__getattr__"), "__defaults__", None)
    elif dataclasses.is_dataclass(cls):
        generated |= {"__init__"} if getattr(cls, "__dataclass_params__").init else set()  # noqa: B009
        for field in dataclasses.fields(cls):
            default = (field.default, field.default_factory)
            members[field.name] = [part for part in default if part is not dataclasses.MISSING]
    for name, member in vars(cls).items():
        if isinstance(member, staticmethod | classmethod):
            member = member.__func__
        elif isinstance(member, property):
            member = member.fget
        elif isinstance(member, functools.cached_property):
            member = member.func
        is_method = isinstance(member, types.FunctionType) or name == "__call__"
        if name.startswith("_") and name.endswith("_") and (name in generated or not is_method):
            continue
        if name != "_abc_impl" and not isinstance(member, types.MemberDescriptorType):
            members[name] = member
    return members


def class_operators(cls: type) -> dict[str, Any]:
    """The comparisons and the like that a user wrote by hand."""
    return {
        name: member
        for name, member in vars(cls).items()
        if name in _OPERATORS
        and isinstance(member, types.FunctionType)
        and not member.__code__.co_filename.startswith(("<string>", "<attrs"))
        and is_users_namespace(member.__globals__)
    }
