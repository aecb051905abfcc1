"""How formulas are compiled, and the array types that they take."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.cpu import CPUTargetOptions
from numpy.typing import NDArray

from swarmkit._kernel_cache import KernelCache

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

FLOAT = np.dtype(np.float64)


def _compile(function: Function, options: dict[str, Any]) -> Function:
    options = {"error_model": "numpy", "fastmath": False} | options
    compiled = numba.njit(**options)(function)
    with contextlib.suppress(Exception):  # With no writable folder, each process compiles.
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function on first use, with IEEE arithmetic, and cache it on disk.

    Returning an array costs several times as much as filling one made by `np.empty`, so the
    kernels of a generation take an `out` argument.
    """
    return _compile(function, {})


def bare_kernel(function: Function) -> Function:
    """Like :func:`kernel`, for one that allocates nothing: it skips counting references."""
    # The option is numba's own, not a documented one, so do without it if it goes.
    return _compile(function, {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {})


def summing_kernel(function: Function) -> Function:
    """Like :func:`kernel`, but sums may be reordered for SIMD. NaN and inf keep their meaning."""
    return _compile(function, {"fastmath": {"reassoc", "contract"}})
