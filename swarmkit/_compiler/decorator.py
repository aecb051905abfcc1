"""The decorator by which a component asks for a method or a function to be compiled."""

import functools
import types
from collections.abc import Callable
from typing import Any, overload

from swarmkit._compiler import policy
from swarmkit._compiler.bound_methods import as_indices, bound_for, call_from_python
from swarmkit._compiler.checked import call_machine_code, dispatcher_of
from swarmkit._compiler.functions import Source, compiled_form
from swarmkit._compiler.kernel import Function, Kernel
from swarmkit._compiler.settled import Settled
from swarmkit._identity.built_ins import is_ours

_WITH_CONTEXT = "prepare", "learn", "probabilities", "informants"
_PYTHON_ONLY = (
    "start",
    "resize",
    "velocity",
    "check_rules",
    "points",
    "velocities",
    "begin_generation",
)
#: The built-in functions, which run as Python until it pays to compile them.
_kernels: dict[Source, Kernel] = {}


@overload
def compiled(function: Function, /) -> Function: ...
@overload
def compiled(*, reorder: bool = False, checked: bool = True) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, /, *, reorder: bool = False, checked: bool = True) -> Any:
    """Compile a component's method, or a function of arrays and numbers, to machine code.

    The run calls these methods without going through Python: a rule's ``prepare`` and ``learn``,
    a selector's ``probabilities`` and ``learn``, a topology's ``informants``, and a boundary's
    ``repair``. They are written like :meth:`ParticleRule.step`, which needs no decorator. The
    same holds for a :ref:`compiled objective <compiled-objective>`, and then for a local search's
    ``refine``.

    Parameters
    ----------
    reorder
        Whether sums may be added up in another order. Long sums then run several times as fast,
        and their rounding depends on the processor and differs from Python's.
    checked
        Whether an index out of range raises an error. If False, it can crash Python or give a
        wrong answer, so use that only on tested code.

    Examples
    --------
    >>> class Wins(sk.Selector):
    ...     def start(self, choice):
    ...         return np.ones(choice.n_rules)
    ...
    ...     @sk.compiled
    ...     def probabilities(self, choice):
    ...         return choice.state / choice.state.sum()
    ...
    ...     @sk.compiled
    ...     def learn(self, choice):
    ...         for rule, improved in zip(choice.drawn, choice.improved):
    ...             choice.state[rule] += improved
    >>> sk.testing.check_component(Wins())
    """
    if function is None:
        return functools.partial(compiled, reorder=reorder, checked=checked)
    if not isinstance(function, types.FunctionType):
        raise TypeError(f"compiled takes a plain function or method; received {function!r}.")
    source = Source(function, bool(reorder), bool(checked))
    is_method = function.__code__.co_varnames[:1] == ("self",)
    if is_method and function.__name__ in _PYTHON_ONLY:
        raise TypeError(
            f"{function.__qualname__} always runs in Python. Put its loops in a function of arrays "
            "and numbers, and compile that."
        )

    @functools.wraps(function)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        return (_call_method if is_method else _call_function)(source, *arguments, **keywords)

    return wrapper


def _call_method(source: Source, component: Any, /, *arguments: Any, **keywords: Any) -> Any:
    name = source.function.__name__
    if name not in _WITH_CONTEXT or type(component) is Settled:
        return source.function(component, *arguments, **keywords)
    (context,) = *arguments, *keywords.values()
    bound = bound_for(component, name, context, source)
    table = call_from_python(bound, context, as_indices(context.particles))
    if table is None or len(table) != 1:
        return table
    return table if name == "informants" and len(context.particles) == 1 else table[0]


def _call_function(source: Source, /, *arguments: Any, **keywords: Any) -> Any:
    if not (keywords or source.function in policy.this_thread.stand_ins):
        if (kernel := _kernels.get(source)) is None and is_ours(source.function.__module__):
            kernel = _kernel(source)
        if kernel is not None:
            return kernel(*arguments)
    if not policy.is_disabled():
        form = compiled_form(source)
        if (dispatcher := dispatcher_of(form)) is not None:
            return call_machine_code(dispatcher, *arguments, **keywords)
    return policy.run_in_python((), functools.partial(source.function, *arguments, **keywords))


def _kernel(source: Source) -> Kernel | None:
    """The kernel for a built-in function, unless Python would round otherwise."""
    if (form := compiled_form(source)).has_two_forms:
        _kernels[source] = Kernel(source.function, lambda machine: machine.callable_form(form))
    return _kernels.get(source)
