"""Gives numba a plain function in which compiled helpers stand for the plain ones."""

import types
from typing import Any

from swarmkit._compiler.functions import Compiled
from swarmkit._compiler.machine import dispatchers

_inlined: dict[Compiled, Any] = {}


def _options(form: Compiled) -> dict[str, Any]:
    source = form.source
    options = {"fastmath": {"reassoc", "contract"} if source.reorder else False}
    options |= {k: set(v) if isinstance(v, frozenset) else v for k, v in source.jit_options}
    return options | {"boundscheck": source.checked, "tracks_lines": not form.is_built_in}


def inlined_form(form: Compiled) -> Any:
    """The dispatcher through which compiled code calls a function."""
    if form not in _inlined:
        _inlined[form] = dispatchers.inlined(form.copy, **_options(form))
        _link(form)
    return _inlined[form]


def callable_form(form: Compiled) -> Any:
    """A new dispatcher through which Python can call a function."""
    inlined_form(form)
    return dispatchers.jit(form.copy, cached=form.has_two_forms, **_options(form))


def _link(form: Compiled) -> None:
    copy, roots = form.copy, {chain[0] for chain in form.helpers}
    cells = dict(zip(copy.__code__.co_freevars, copy.__closure__ or (), strict=True))
    replaced: dict[str, Any] = {}
    for chain, value, _ in form.references:
        if chain[0] in roots:
            namespace = replaced
            for name in chain[:-1]:
                namespace = vars(namespace.setdefault(name, types.ModuleType(name)))
            is_helper = chain in form.helpers
            namespace[chain[-1]] = inlined_form(form.helpers[chain]) if is_helper else value
    for name, value in replaced.items():
        if name in cells:
            cells[name].cell_contents = value
        else:
            copy.__globals__[name] = value
