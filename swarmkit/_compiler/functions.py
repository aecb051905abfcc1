"""Compiles a plain function together with the plain functions that it calls.

Machine code holds the values that a function's globals had when it was made. So a user's function
is known by its code and those values, and is compiled again if any of them changes.
"""

import functools
import threading
import types
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from swarmkit._compiler import faults
from swarmkit._compiler.kernel import inlined, jit
from swarmkit._identity.built_ins import is_ours
from swarmkit._identity.code import outer_names

_KNOWN_TO_NUMBA = {"numba", "numpy", "operator", "random", "scipy"}
_MISSING = object()


class Source(NamedTuple):
    """A plain function, and how it is to be compiled."""

    function: Any
    reorder: bool = False
    checked: bool = True


#: The sources of the wrappers that `compiled` makes, in each one's closure under this name.
_WRAPPED = "source"


def source_of(function: Any) -> Source | None:
    """What a wrapper from `compiled` holds, or None for anything else."""
    names = getattr(getattr(function, "__code__", None), "co_freevars", ())
    held = function.__closure__[names.index(_WRAPPED)].cell_contents if _WRAPPED in names else None
    return held if isinstance(held, Source) else None


def _as_source(function: types.FunctionType | Source) -> Source:
    return function if isinstance(function, Source) else source_of(function) or Source(function)


def _is_helper(value: Any) -> bool:
    """Whether a value is a plain function that numba does not know by itself."""
    if not isinstance(value, types.FunctionType):
        return False
    return str(value.__module__).partition(".")[0] not in _KNOWN_TO_NUMBA


def _references(function: types.FunctionType) -> Iterator[tuple[tuple[str, ...], Any, int]]:
    """What a function reads from outside itself: the name, through modules; the value; the line."""
    code = function.__code__
    for chain, line in outer_names(code).items():
        if chain[0] in code.co_freevars:
            value = (function.__closure__ or ())[code.co_freevars.index(chain[0])].cell_contents
        else:
            value = function.__globals__.get(chain[0], _MISSING)
        length = 1
        while isinstance(value, types.ModuleType) and length < len(chain):
            value, length = getattr(value, chain[length], _MISSING), length + 1
        if value is not _MISSING:
            yield chain[:length], value, line


def _key(value: Any, inside: tuple[object, ...] = ()) -> Hashable:
    """A key that is equal for two values if they compile to the same code."""
    if isinstance(value, Source) or _is_helper(value):
        function, *options = _as_source(value)
        if is_ours(function.__module__) or function in inside:
            return function.__module__, function.__qualname__
        read = tuple(_key(found, (*inside, function)) for _, found, _ in _references(function))
        code = function.__code__
        return code, code.co_filename, _key(function.__defaults__), read, *options
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, hash(value.tobytes())
    if isinstance(value, tuple):
        return type(value).__name__, getattr(value, "_fields", ()), *map(_key, value)
    if isinstance(value, int | float | complex | str | np.generic | None):
        return repr(value)
    return id(value)


class Compiled:
    """A function and its helpers, made ready for numba."""

    def __init__(self, source: Source) -> None:
        function = source.function
        self.source = source
        self._references = list(_references(function))
        #: Whether it is swarmkit's own, and so the same in every process.
        self.is_built_in = is_ours(function.__module__)
        self.identity = f"{function.__module__}.{function.__qualname__}"
        if not self.is_built_in:
            self.identity += f" {len(_known)}"
        self.helpers: list[Compiled] = []
        self._copy = types.FunctionType(
            function.__code__,
            dict(function.__globals__),
            argdefs=function.__defaults__,
            closure=tuple(types.CellType(c.cell_contents) for c in function.__closure__ or ()),
        )
        self._options: dict[str, Any] = {"boundscheck": source.checked}
        if source.reorder:
            self._options["fastmath"] = {"reassoc", "contract"}
        if not self.is_built_in:
            self._options["pipeline_class"] = faults.LineTrackingCompiler
        #: For calls from compiled code.
        self.inlined: Any = inlined(self._copy, **self._options)

    def link(self) -> None:
        """Put compiled helpers in the place of the plain ones."""
        copy = self._copy
        outer = dict(zip(copy.__code__.co_freevars, copy.__closure__ or (), strict=True))
        replaced: dict[str, Any] = {}
        roots = {chain[0] for chain, value, _ in self._references if _is_helper(value)}
        for chain, value, _ in self._references:
            if chain[0] in roots:
                self._replace(replaced, chain, value)
        for name, value in replaced.items():
            if name in outer:
                outer[name].cell_contents = value
            else:
                copy.__globals__[name] = value

    def _replace(self, namespace: dict[str, Any], chain: tuple[str, ...], value: Any) -> None:
        for name in chain[:-1]:
            namespace = vars(namespace.setdefault(name, types.ModuleType(name)))
        if _is_helper(value):
            self.helpers.append(compiled_form(value))
            value = self.helpers[-1].inlined
        namespace[chain[-1]] = value

    @functools.cached_property
    def callable(self) -> Any:
        """The compiled function in the form that Python can call."""
        return jit(self._copy, cached=self.is_built_in, **self._options)

    def family(self) -> list["Compiled"]:
        """This function, the helpers that it calls, and those that they call."""
        found = [self]
        for member in found:
            found += [helper for helper in dict.fromkeys(member.helpers) if helper not in found]
        return found

    def global_randomness(self) -> str | None:
        """Where it uses np.random or random. In compiled code these ignore the run's seed."""
        for _, value, line in self._references:
            owner = type(getattr(value, "__self__", None)).__module__
            homes = {owner, getattr(value, "__module__", None)}
            if any(home == "random" or str(home).startswith("numpy.random") for home in homes):
                return faults.at(self.source.function.__code__.co_filename, line)
        return None


_known: dict[Hashable, Compiled] = {}
#: A compiled form is registered before its helpers are linked, so that recursion finds it. The lock
#: keeps other threads from seeing it half made.
_linking = threading.RLock()


def compiled_form(function: Any) -> Compiled:
    """The compiled form of a function or Source as it is now. numba's work waits for a call."""
    source = _as_source(function)
    with _linking:
        if (key := _key(source)) not in _known:
            _known[key] = Compiled(source)
            _known[key].link()
        return _known[key]
