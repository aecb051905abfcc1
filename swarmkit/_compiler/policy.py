"""Decides when code that runs as Python is to become machine code.

Code is compiled, or loaded from the cache, once that would take less time than it has spent in
Python and will spend in the rest of the run. Time in earlier runs of the process counts too.
"""

import contextlib
import functools
import gc
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from time import monotonic, perf_counter
from types import MappingProxyType, ModuleType
from typing import Any

import attrs
import numpy as np

from swarmkit._support.warn import warn
from swarmkit._version import SOURCE_DIGEST

#: Rough seconds: to import numba and start it, to load code, and to compile a byte of bytecode.
_START, _LOAD, _COMPILE = 0.4, 0.02, 5e-4
#: The cost from which a listener is told of a compile.
_NOTICEABLE = 0.4
#: A forecast is trusted once this share of the cost is spent, or if it is `_SURE` times the cost.
_EVIDENCE, _SURE = 0.2, 5.0
#: The share of its cost that other code must spend, in a run whose generations are compiled.
_IN_LONG_RUN = 0.02


class Piece:
    """Code that runs as Python until it is compiled."""

    def __init__(self, function: Any, size: Callable[[], int], mark: str = "") -> None:
        """`size` gives the bytes of its bytecode. `mark` tells it from others of the `function`."""
        self._function, self._size, self._mark = function, size, mark
        #: The seconds that it has spent in Python.
        self.seconds = 0.0
        self.is_compiled = self.has_failed = False

    def _compile(self, machine: Any) -> None:
        raise NotImplementedError

    @functools.cached_property
    def is_cached(self) -> bool:
        """Whether one of numba's index files lists it, for the package as it is now."""
        file = Path(self._function.__code__.co_filename)
        name = f"{file.stem}.{self._function.__qualname__}".replace("<", "").replace(">", "")
        pattern = f"{name}-*.py{sys.version_info.major}{sys.version_info.minor}*.nbi"
        chosen = _setting("CACHE_DIR")
        with contextlib.suppress(OSError, RuntimeError):
            users = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
            root = Path(chosen) if chosen else Path(users, "numba")
            indexes = [*root.glob(f"{file.parent.name}_*/{pattern}")]
            indexes += [] if chosen else (file.parent / "__pycache__").glob(pattern)
            marks = SOURCE_DIGEST.encode(), self._mark.encode()
            return any(all(map(index.read_bytes().__contains__, marks)) for index in indexes)
        return False

    @functools.cached_property
    def cost(self) -> float:
        """About how many seconds it would take to get its machine code."""
        return _LOAD if self.is_cached else _COMPILE * self._size() + 5 * _LOAD

    def compile(self) -> bool:
        """Make or load the machine code. If numba cannot, the code stays in Python."""
        if not (self.is_compiled or self.has_failed):
            with compiling(is_slow=self.cost >= _NOTICEABLE) as machine:
                try:
                    if machine is not None:
                        self._compile(machine)
                        self.is_compiled = True
                except Exception as error:
                    self._on_failure(error)
            self.has_failed = not self.is_compiled
        return self.is_compiled

    def _on_failure(self, error: Exception) -> None:
        warn_once(f"numba could not compile {self._function.__qualname__}", error, _IN_PYTHON)


@attrs.define
class Outlook:
    """How much of a run is left."""

    #: Gives the evaluations that the run has made, and those that it may still make.
    evaluations: Callable[[], tuple[int, int]]
    deadline: float | None = None
    #: The seconds that each piece has spent in Python in this run.
    seconds: dict[Piece, float] = attrs.Factory(dict)
    #: Whether the run's generations are in machine code.
    is_compiled: bool = False


class _Thread(threading.local):
    outlook: Outlook | None = None
    #: Whether a piece is running as Python. Those that it calls then do so too.
    is_in_python = False
    #: True or False, where the form is not left to this module.
    is_forced: bool | None = None
    #: Called before a compile.
    on_compile: Callable[[], None] | None = None
    #: For some built-in functions, what to compile in their place while an old file is replayed.
    stand_ins: Mapping[Any, Any] = MappingProxyType({})
    #: The seconds spent on getting machine code.
    waited = 0.0


this_thread = _Thread()
_IN_PYTHON = "swarmkit goes on in plain Python, which gives the same results more slowly"
_faults: list[str] = []


@contextlib.contextmanager
def setting(**values: Any) -> Iterator[None]:
    """Set attributes of `this_thread` inside a block."""
    before = {name: getattr(this_thread, name) for name in values}
    vars(this_thread).update(values)
    try:
        yield
    finally:
        vars(this_thread).update(before)


def warn_once(fault: str, error: Exception, outcome: str) -> None:
    """Say that numba is not as expected, unless that has been said."""
    if not _faults:
        _faults.append(fault)
        cause = str(error).strip().partition("\n")[0]
        warn(f"{fault} ({type(error).__name__}: {cause}), so {outcome}.")


@functools.cache
def _machine() -> ModuleType | None:
    try:
        import swarmkit._compiler.machine.build as build
    except Exception as error:
        warn_once("numba cannot be used as it is installed", error, _IN_PYTHON)
        return None
    return build


@contextlib.contextmanager
def compiling(is_slow: bool = True) -> Iterator[Any]:
    """Yield the module that compiles, or None if numba cannot be used. Tell any listener."""
    start, waited = perf_counter(), this_thread.waited
    if is_slow and this_thread.on_compile is not None:
        this_thread.on_compile()
    collects = gc.isenabled()
    gc.disable()  # Searching numba's many objects would take a tenth of the time, or more.
    try:
        machine = _machine()
        with machine.LOCK if machine else contextlib.nullcontext():
            yield machine
    finally:
        if collects:
            gc.enable()
        this_thread.waited = waited + perf_counter() - start


def _setting(name: str) -> Any:
    """One of numba's settings, without importing it."""
    if (config := sys.modules.get("numba.core.config")) is not None:
        return getattr(config, name, None)
    value = os.environ.get(f"NUMBA_{name}")
    return None if value == "0" else value


def is_disabled() -> bool:
    """Whether everything is to run as Python."""
    return this_thread.is_forced is False or bool(_setting("DISABLE_JIT"))


def _would_pay(pieces: Sequence[Piece]) -> bool:
    outlook, has_started = this_thread.outlook, _machine.cache_info().currsize > 0
    spent = sum(piece.seconds for piece in pieces)
    if spent < _LOAD / 2 and not has_started:
        return False
    are_cached = all(piece.is_cached for piece in pieces)
    if are_cached and has_started:
        return True
    cost = sum(piece.cost for piece in pieces) + (0.0 if has_started else _START)
    if outlook is None:
        return spent >= cost
    in_run = sum(outlook.seconds.get(piece, 0.0) for piece in pieces)
    done, left = outlook.evaluations()
    ahead = in_run * left / max(done, 1)
    if outlook.deadline is not None:
        time_left = outlook.deadline - monotonic()
        if 2 * cost > time_left:  # Only what earlier runs have spent can justify being late.
            return not in_run and spent >= cost
        ahead = min(ahead, time_left)
    if spent >= cost * (_IN_LONG_RUN if outlook.is_compiled else 1.0):
        return True
    is_trusted = are_cached or spent >= _EVIDENCE * cost or ahead >= _SURE * cost
    return is_trusted and in_run > _LOAD / 2 and spent + ahead >= cost


def compile_if_due(pieces: Sequence[Piece]) -> bool:
    """Compile some pieces, which are of use only together, if it is time. Say whether it is."""
    if is_disabled():
        return False
    waiting = [piece for piece in pieces if not (piece.is_compiled or piece.has_failed)]
    if not waiting:
        return True
    is_forced = this_thread.is_forced or os.environ.get("SWARMKIT_COMPILE", "0") not in ("", "0")
    if not (is_forced or _would_pay(waiting)):
        return False
    with compiling(is_slow=sum(piece.cost for piece in waiting) >= _NOTICEABLE):
        for piece in waiting:
            piece.compile()
    return True


def run_in_python(pieces: Sequence[Piece], function: Any, /, *arguments: Any) -> Any:
    """Call a function with the arithmetic of machine code, and count its time for some pieces."""
    thread, start = this_thread, perf_counter()
    was_in_python, waited, thread.is_in_python = thread.is_in_python, thread.waited, True
    try:
        with np.errstate(all="ignore"):
            return function(*arguments)
    finally:
        thread.is_in_python = was_in_python
        charge(pieces, perf_counter() - start - (thread.waited - waited))


def charge(pieces: Sequence[Piece], seconds: float) -> None:
    """Count time in Python that some pieces would save as machine code."""
    in_run = {} if this_thread.outlook is None else this_thread.outlook.seconds
    for piece in pieces:
        piece.seconds += seconds / len(pieces)
        in_run[piece] = in_run.get(piece, 0.0) + seconds / len(pieces)
