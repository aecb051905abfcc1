"""The decorator by which a component asks for a method or a function to be compiled."""

import functools
import types
from collections.abc import Callable
from typing import Any, overload

import numba
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from swarmkit._compiler import faults
from swarmkit._compiler.bound_methods import as_indices, bound_for, call_from_python
from swarmkit._compiler.functions import Compiled, Source, compiled_form
from swarmkit._compiler.kernel import Function, compiling
from swarmkit._compiler.programs import CompileError, check_randomness
from swarmkit._support.checks import ComponentError

_WITH_CONTEXT = "prepare", "learn", "probabilities", "informants"
_PYTHON_ONLY = "start", "resize", "velocity", "refine", "check_rules", "points", "velocities"
#: The functions whose compiled form cannot go out of date.
_built_in_forms: dict[Source, Compiled] = {}


@overload
def compiled(function: Function, /) -> Function: ...
@overload
def compiled(*, reorder: bool = False, checked: bool = True) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, /, *, reorder: bool = False, checked: bool = True) -> Any:
    """Compile a component's method, or a function of arrays and numbers, to machine code.

    The run calls these methods without going through Python: a rule's ``prepare`` and ``learn``,
    a selector's ``probabilities`` and ``learn``, a topology's ``informants``, and a boundary's
    ``repair``. They are written like :meth:`ParticleRule.step`, which needs no decorator.

    Parameters
    ----------
    reorder
        Whether sums may be added up in another order. Long sums then run several times as fast,
        and their rounding depends on the processor.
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
    if name not in _WITH_CONTEXT:
        return source.function(component, *arguments, **keywords)
    (context,) = *arguments, *keywords.values()
    bound = bound_for(component, name, context, source)
    table = call_from_python(bound, context, as_indices(context.particles))
    if table is None or len(table) != 1:
        return table
    return table if name == "informants" and len(context.particles) == 1 else table[0]


def _call_function(source: Source, /, *arguments: Any, **keywords: Any) -> Any:
    if numba.config.DISABLE_JIT:
        return source.function(*arguments, **keywords)
    if (form := _built_in_forms.get(source)) is None:
        form = compiled_form(source)
        if form.is_built_in:
            _built_in_forms[source] = form
    try:
        if form.callable.overloads:
            return form.callable(*arguments, **keywords)
        faults.clear()
        check_randomness(form)
        with compiling():
            return form.callable(*arguments, **keywords)
    except (CompileError, NumbaError, UnsupportedBytecodeError) as error:
        words = error if isinstance(error, CompileError) else faults.refusal(error)
        raise ComponentError(f"{source.function.__name__} could not be compiled{words}.") from error
    except Exception as error:
        if line := faults.failed_line():
            error.add_note(f"It was raised at {line}.")
        raise
