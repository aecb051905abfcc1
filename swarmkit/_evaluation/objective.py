"""The user's objective, with the arguments that say how to call it."""

import functools
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmkit._compiler.checked import CheckedFunction, checked
from swarmkit._compiler.objective import CompiledObjective
from swarmkit._evaluation.answers import AnswerForm, Vectorized
from swarmkit._evaluation.batch import Batch
from swarmkit._evaluation.call import Call, CallEach, CallOnWorkers, CallTogether
from swarmkit._evaluation.limits import Clock
from swarmkit._evaluation.outcomes import TimedCall
from swarmkit._evaluation.space import Space
from swarmkit._evaluation.workers import check_workers, mapper_for
from swarmkit._support.checks import check_number, takes
from swarmkit.typing import Floats


def parse_vectorized(vectorized: Any) -> Vectorized:
    """Check the `vectorized` argument."""
    if isinstance(vectorized, bool | np.bool_):
        return bool(vectorized)
    if isinstance(vectorized, str) and vectorized == "rows":
        return "rows"
    raise ValueError(f"vectorized must be False, True or 'rows'; received {vectorized!r}.")


def parse_on_error(on_error: Any) -> bool:
    """Check the `on_error` argument, and return whether it says to skip."""
    if not (isinstance(on_error, str) and on_error in ("raise", "skip")):
        raise ValueError(f"on_error must be 'raise' or 'skip'; received {on_error!r}.")
    return on_error == "skip"


def parse_args(function: Any, args: Any) -> tuple[Any, ...]:
    """The further arguments of `function`. An array is one argument, unless it needs more."""
    if isinstance(args, tuple | list):
        return tuple(args)
    if np.iterable(args) and hasattr(args, "__array__") and not takes(function, 2):
        return tuple(args)
    return (args,)


class _WithArgs:
    """``function(x, *args)`` as a function of x, which pickles if both do."""

    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self.function, self.args = function, args

    def __call__(self, x: Floats) -> Any:
        return self.function(x, *self.args)


@attrs.frozen
class Objective:
    """Where a run's values come from. The fields are arguments of minimize, checked."""

    function: Any
    vectorized: Vectorized = False
    args: tuple[Any, ...] = ()
    skip: bool = False
    workers: Any = 1
    timeout: float | None = None

    @classmethod
    def parse(
        cls,
        fun: Any,
        args: Any,
        vectorized: Any,
        on_error: Any,
        workers: Any = 1,
        timeout: Any = None,
    ) -> "Objective":
        """Check the user's arguments."""
        if not callable(fun):
            raise TypeError(f"fun must be callable; received {fun!r}.")
        vectorized = parse_vectorized(vectorized)
        check_workers(workers)
        if vectorized and workers != 1:
            raise ValueError(
                f"workers must be 1 with vectorized={vectorized!r}, since workers evaluate one "
                f"point at a time; received {workers!r}."
            )
        if timeout is not None:
            timeout = check_number("timeout", timeout, 1e-6, 1e9)
        if timeout is not None and vectorized:
            raise ValueError(
                f"timeout needs vectorized=False, as it limits one point; received {vectorized!r}."
            )
        return cls(
            fun, vectorized, parse_args(fun, args), parse_on_error(on_error), workers, timeout
        )

    @property
    def reports_failures(self) -> bool:
        """Whether an evaluation can fail without ending the run."""
        return self.skip or self.timeout is not None

    @functools.cached_property
    def _checked(self) -> Any:
        return checked(self.function)

    def compiled(self) -> CompiledObjective | None:
        """The function as machine code can call it, if it is compiled and is all there is to do."""
        if self.reports_failures or self.workers != 1:
            return None
        found = None
        if isinstance(self._checked, CheckedFunction):
            found = CompiledObjective(self._checked, self.args, self.vectorized)
        elif not self.args and hasattr(type(self.function), "_compiled"):  # A problem.
            found = self.function._compiled()
        return found if found is not None and found.caller is not None else None

    def call_layer(self, space: Space, form: AnswerForm, clock: Clock, is_recorded: bool) -> Call:
        """The layer that calls the function on points of `space`."""
        is_here = self.workers == 1 and self.timeout is None
        function = self._checked if is_here else self.function
        function = _WithArgs(function, self.args) if self.args else function
        function = space.calling(function, self.vectorized)
        is_plain = not (self.skip or form.n_outputs or is_recorded)
        if self.vectorized:
            return CallTogether(function, self.vectorized, form, self.skip, is_plain)
        timed = TimedCall(function, form, self.skip)
        if is_here:
            return CallEach(timed, clock, is_plain)
        return CallOnWorkers(mapper_for(timed, self.workers, self.timeout), form, clock)

    def in_callers_thread(self, function: Callable[[], Any]) -> Any:
        """Call a function of the user's in the thread that they expect."""
        return function()

    def evaluated(self, space: Space, rows: Floats, form: AnswerForm | None = None) -> Batch:
        """Evaluate rows of the user's variables outside any run."""
        form = form or AnswerForm()
        batch = Batch(rows, rows, form.n_outputs)
        self.call_layer(space, form, Clock(), is_recorded=False).fill(batch)
        return batch
