"""The ways in which SciPy, and programs written for it, call an optimiser."""

import functools
import inspect
from typing import Any, cast

import numpy as np

from swarmkit._compiler.kernel import Function
from swarmkit._evaluation.space import Space
from swarmkit._support.checks import real_array
from swarmkit._support.warn import warn

#: What to use in place of arguments of SciPy's that have no meaning here.
_INSTEAD = {
    "seed": "rng",
    "method": "scheduler",
    "options": "its own keyword arguments",
    "maxiter": "max_evals",
    "maxfev": "max_evals",
    "maxfun": "max_evals",
    "popsize": "scheduler=sk.presets.auto(size=...)",
    "disp": "progress",
    "tol": "max_stall or target",
    "atol": "max_stall or target",
    "init": "x0, or the scheduler's start",
    **dict.fromkeys(["strategy", "mutation", "recombination", "polish", "updating"], "scheduler"),
}
_FOR_FRONTS = {
    "popsize": "scheduler=sk.presets.mixed_front(size=...)",
    **dict.fromkeys(["tol", "atol"], "max_stall"),
}
MAXIMISING = (
    "swarmkit only minimises. To maximise f, minimise lambda x: -f(x); the highest value is then "
    "-result.fun."
)
_DIRECTIONS = {"maximize", "maximise", "direction", "sense", "minimize", "mode"}


def reject_foreign_arguments(function: Function) -> Function:
    """Let `function` say what to use in place of an argument that other libraries have."""
    owner = function.__qualname__.partition(".")[0]

    @functools.wraps(function)
    def checked(*positional: Any, **named: Any) -> Any:
        if name := min(_DIRECTIONS & named.keys(), default=None):
            raise TypeError(f"{owner} has no argument {name!r}: {MAXIMISING}")
        if name := min(_INSTEAD.keys() & named.keys(), default=None):
            advice = (_INSTEAD | _FOR_FRONTS if owner == "pareto" else _INSTEAD)[name]
            raise TypeError(f"{owner} has no argument {name!r}; use {advice}.")
        return function(*positional, **named)

    return cast(Function, checked)


def _as_method(x0: Any, named: dict[str, Any], known: set[str]) -> dict[str, Any]:
    """The arguments of a call from scipy.optimize.minimize, whose methods must take any keyword."""
    unused = [
        name + (f" (use {_INSTEAD[name]})" if name in _INSTEAD else "")
        for name, value in named.items()
        if name not in known and value is not None and value is not False
    ]
    if unused:
        warn(f"swarmkit.minimize does not use {', '.join(unused)}.")
    low, high = Space.parse(named["bounds"]).pairs.T
    start = real_array(x0)
    if start is not None and len(low) in (1, start.size):
        x0 = np.clip(start, low, high)  # basinhopping, for one, steps outside the box.
    return {name: named[name] for name in known & set(named)} | {"x0": x0}


def scipy_compatible(minimize: Function) -> Function:
    """Let `minimize` take ``func=``, and serve as ``method(fun, x0, bounds=..., ...)``."""
    known, minimize = (
        set(inspect.signature(minimize).parameters),
        reject_foreign_arguments(minimize),
    )

    @functools.wraps(minimize)
    def dispatch(*positional: Any, **named: Any) -> Any:
        if len(positional) == 2 and {"jac", "hess", "hessp", "bounds"} <= set(named):
            return minimize(positional[0], **_as_method(positional[1], named, known))
        if "func" in named:
            if positional or "fun" in named:
                raise TypeError("minimize was given the objective twice, as fun and as func.")
            named["fun"] = named.pop("func")
        if len(positional) > 1 and "bounds" in named:
            raise TypeError("minimize's second argument is bounds; pass a starting point as x0=.")
        return minimize(*positional, **named)

    return cast(Function, dispatch)
