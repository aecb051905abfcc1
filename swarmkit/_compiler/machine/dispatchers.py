"""numba's dispatchers, with swarmkit's options."""

import contextlib
from typing import Any

import numba

from swarmkit._compiler import policy

# These two use private parts of numba, and code can be compiled without them.
try:
    from swarmkit._compiler.machine.cache import KernelCache

    _cache: Any = KernelCache
except Exception as error:
    _cache = None
    policy.warn_once("numba's cache has changed", error, "each process compiles anew")
try:
    from swarmkit._compiler.machine.line_tracking import LineTrackingCompiler

    _line_tracking: dict[str, Any] = {"pipeline_class": LineTrackingCompiler}
except Exception as error:
    _line_tracking = {}
    policy.warn_once("numba's compiler has changed", error, "your own compiled code runs as Python")

#: Without it, nothing would stop a user's code from losing digits in an assignment.
can_check_users_code = bool(_line_tracking)


def jit(function: Any, *, cached: bool = False, tracks_lines: bool = False, **options: Any) -> Any:
    """numba's dispatcher for a function."""
    usual = {"error_model": "numpy", "fastmath": False, "boundscheck": False, "forceinline": False}
    options = usual | options | (_line_tracking if tracks_lines else {})
    dispatcher = numba.njit(no_cfunc_wrapper=True, **options)(function)
    if cached and _cache is not None:
        with contextlib.suppress(Exception):  # With no writable folder, each process compiles.
            dispatcher._cache = _cache(function)
    return dispatcher


def inlined(function: Any, **options: Any) -> Any:
    """That of a function that only compiled code calls, and that becomes part of its caller."""
    return jit(function, no_cpython_wrapper=True, forceinline=True, **options)
