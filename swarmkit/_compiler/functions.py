"""A plain function together with the plain functions that it calls.

Machine code holds the values that a function's globals had when it was made. So a user's function
is known by its code and those values, and is compiled again if any of them changes.
"""

import threading
import types
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from swarmkit import sums
from swarmkit._compiler import policy, primitives
from swarmkit._identity.built_ins import is_ours
from swarmkit._identity.code import nested, outer_names

_KNOWN_TO_NUMBA = {"numba", "numpy", "operator", "random", "scipy"}
#: The modules whose functions `machine.intrinsics` has.
_INTRINSIC = primitives.__name__, sums.__name__
_MISSING = object()
#: numba copies an array of up to so many bytes into its code, and points to a larger one.
_MOST_COPIED = 10**6


class Source(NamedTuple):
    """A plain function, and how it is to be compiled."""

    function: Any
    reorder: bool = False
    checked: bool = True
    #: For a function that came under numba's jit, the options that bear on its numbers.
    jit_options: tuple[tuple[str, Any], ...] = ()


class Reference(NamedTuple):
    """What a function reads from outside itself."""

    #: Its name, through modules and classes, as in ("np", "pi").
    chain: tuple[str, ...]
    value: Any
    line: int


#: The sources of the wrappers that `compiled` makes, in each one's closure under this name.
_WRAPPED = "source"


def source_of(function: Any) -> Source | None:
    """What a wrapper from `compiled` holds, or None for anything else."""
    names = getattr(getattr(function, "__code__", None), "co_freevars", ())
    held = function.__closure__[names.index(_WRAPPED)].cell_contents if _WRAPPED in names else None
    return held if isinstance(held, Source) else None


def is_jitted(value: Any, is_helper: bool = False) -> bool:
    """Whether a value is under numba's njit, in a way that compiling its code anew would keep."""
    if type(value).__name__ != "CPUDispatcher":
        return False
    options = value.targetoptions
    if any(options.get(name) for name in ("parallel", "forceobj")) or value.locals:
        return False
    # Signatures that are given may convert the numbers.
    given = [] if getattr(value, "_can_compile", False) else value.nopython_signatures
    return all(not is_helper and "float64" in str(each.return_type) for each in given)


def as_source(function: Any) -> Source:
    """A function with its options, whether or not `compiled` or numba's njit has wrapped it."""
    if not is_jitted(function):
        return function if isinstance(function, Source) else source_of(function) or Source(function)
    options, fastmath = function.targetoptions, function.targetoptions.get("fastmath", False)
    kept = {
        "error_model": options.get("error_model", "python"),
        "fastmath": frozenset(fastmath) if isinstance(fastmath, set) else fastmath is True,
    }
    is_checked = options.get("boundscheck") is not False
    return Source(function.py_func, checked=is_checked, jit_options=tuple(kept.items()))


def is_helper(value: Any) -> bool:
    """Whether a value is a plain function that numba does not know by itself."""
    if not isinstance(value, types.FunctionType) or value.__module__ in _INTRINSIC:
        return False
    return str(value.__module__).partition(".")[0] not in _KNOWN_TO_NUMBA


def _look_up(function: Any, chain: tuple[str, ...]) -> tuple[Any, int]:
    """The value of a dotted name, and how many of its parts lead to that."""
    code = function.__code__
    if chain[0] in code.co_freevars:
        value = function.__closure__[code.co_freevars.index(chain[0])].cell_contents
    else:
        value = function.__globals__.get(chain[0], _MISSING)
    length = 1
    while length < len(chain):
        member = getattr(value, chain[length], _MISSING)
        is_method = isinstance(value, type) and is_helper(member)
        if not (is_method or isinstance(value, types.ModuleType)):
            break
        value, length = member, length + 1
    return value, length


def references(function: Any) -> Iterator[Reference]:
    """All that a function reads from outside itself."""
    for chain, line in outer_names(function.__code__).items():
        value, length = _look_up(function, chain)
        if value is not _MISSING:
            yield Reference(chain[:length], value, line)


def called_functions(function: Any) -> list[Any]:
    """A function and all that it calls in turn: plain ones, kernels, and jitted ones."""
    found = [function]
    for member in found:
        for _, value, _ in references(member):
            is_kernel = type(value).__module__.startswith(("numba", "swarmkit"))
            is_wrapper = is_kernel or source_of(value) is not None
            inner = getattr(value, "__wrapped__", None) if is_wrapper else value
            if is_helper(inner) and inner not in found:
                found.append(inner)
    return found


def bytecode_size(function: Any) -> int:
    """The bytes of a function and of all that it calls. The time to compile it follows them."""
    codes = (code for each in called_functions(function) for code in nested(each.__code__))
    return sum(len(code.co_code) for code in codes)


def _key(value: Any, inside: tuple[object, ...] = ()) -> Hashable:
    """A key that is equal for two values if they compile to the same code."""
    if isinstance(value, Source) or is_helper(value):
        function, *options = as_source(value)
        if is_ours(function.__module__) or function in inside:
            return function.__module__, function.__qualname__, *options
        read = tuple(_key(found.value, (*inside, function)) for found in references(function))
        code = function.__code__
        return code, code.co_filename, _key(function.__defaults__), read, *options
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, hash(value.tobytes())
    if isinstance(value, tuple):
        return type(value).__name__, getattr(value, "_fields", ()), *map(_key, value)
    if isinstance(value, int | float | complex | str | np.generic | None):
        return repr(value)
    return id(value)


class Global:
    """A variable outside a user's function, with the value that its machine code holds."""

    def __init__(self, function: Any, chain: tuple[str, ...], value: Any) -> None:
        self.name, self._function, self._chain = ".".join(chain), function, chain
        self._value = value
        is_copied = isinstance(value, np.ndarray) and value.nbytes <= _MOST_COPIED
        self._bytes = value.tobytes() if is_copied else None

    def has_changed(self) -> bool:
        value = _look_up(self._function, self._chain)[0]
        if self._bytes is not None:
            return not isinstance(value, np.ndarray) or value.tobytes() != self._bytes
        return value is not self._value and _key(value) != _key(self._value)


class Compiled:
    """A function and its helpers, with the values of its globals at one time."""

    def __init__(self, source: Source) -> None:
        function = source.function
        self.source, self.references = source, list(references(function))
        #: Whether it is swarmkit's own, and so the same in every process.
        self.is_built_in = is_ours(function.__module__)
        self.identity = f"{function.__module__}.{function.__qualname__}"
        #: Whether it is known to give the same numbers as Python and as machine code.
        self.has_two_forms = self.is_built_in and not source.reorder
        if not self.has_two_forms:
            self.identity += f" {len(_known)}"
        #: The forms of the plain functions that it calls, by their dotted names.
        self.helpers: dict[tuple[str, ...], Compiled] = {}
        #: What numba is given: a copy, in whose globals compiled helpers can be put.
        self.copy = types.FunctionType(
            function.__code__,
            dict(function.__globals__),
            argdefs=function.__defaults__,
            closure=tuple(types.CellType(c.cell_contents) for c in function.__closure__ or ()),
        )

    def family(self) -> list["Compiled"]:
        """This function, the helpers that it calls, and those that they call."""
        found = [self]
        for member in found:
            found += [each for each in dict.fromkeys(member.helpers.values()) if each not in found]
        return found


def globals_of(function: Any) -> list[Global]:
    """The user's variables that a function and its helpers read, as they are now."""
    found = []
    for member in called_functions(function):
        for chain, value, _ in () if is_ours(member.__module__) else references(member):
            root = _look_up(member, chain[:1])[0]
            is_library = getattr(root, "__name__", None) in {"math", *_KNOWN_TO_NUMBA}
            if not (callable(value) or is_library or isinstance(value, types.ModuleType)):
                found.append(Global(member, chain, value))
    return found


_known: dict[Hashable, Compiled] = {}
#: A form is registered before its helpers are, so that recursion finds it. The lock keeps other
#: threads from seeing it half made.
_linking = threading.RLock()


def compiled_form(function: Any) -> Compiled:
    """The form of a function or Source as it is now. numba's work waits for a call."""
    source = as_source(function)
    source = policy.this_thread.stand_ins.get(source.function, source)
    with _linking:
        if (key := _key(source)) not in _known:
            form = _known[key] = Compiled(source)
            helpers = (r for r in form.references if is_helper(r.value) or is_jitted(r.value, True))
            form.helpers = {chain: compiled_form(value) for chain, value, _ in helpers}
        return _known[key]
