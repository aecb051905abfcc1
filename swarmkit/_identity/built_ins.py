"""The names and revisions under which swarmkit's own classes and functions are stored."""

import functools
import importlib
import re
import sys
from collections.abc import Callable
from typing import Any, TypeVar

Definition = TypeVar("Definition")

#: The built-ins whose algorithm has changed, by name, as in ``"swarmkit.rules.Inertia": 2``. Any
#: other is at revision 1. That of "swarmkit.Scheduler" stands for the run loop.
REVISIONS: dict[str, int] = {
    "swarmkit.local_search.Descent": 2,
    "swarmkit.local_search.Portfolio": 2,
    "swarmkit.local_search.Surrogate": 2,
    "swarmkit.presets.auto.opening": 2,
    "swarmkit.presets.auto.size": 2,
    "swarmkit.presets.auto.until": 2,
}

_PUBLIC_MODULES = (
    *("swarmkit", "swarmkit.boundaries", "swarmkit.local_search", "swarmkit.presets"),
    *("swarmkit.problems", "swarmkit.rules", "swarmkit.selectors", "swarmkit.study"),
    *("swarmkit.settings", "swarmkit.survival", "swarmkit.testing", "swarmkit.topologies"),
)
_private: dict[str, Any] = {}


def stored_as(name: str) -> Callable[[Definition], Definition]:
    """Give a private class or function a lasting name, so that it may be renamed or moved."""

    def register(definition: Definition) -> Definition:
        _private[name] = definition
        return definition

    return register


def is_ours(module: object) -> bool:
    """Whether a module's name is swarmkit or lies below it."""
    return str(module).partition(".")[0] == "swarmkit"


@functools.cache
def public_name(definition: Any) -> str | None:
    """The name by which users, or else stored files, know one of our classes or functions."""
    for home in _PUBLIC_MODULES:
        namespace = getattr(sys.modules.get(home), "__dict__", {})
        for name in namespace.get("__all__", ()):
            if namespace.get(name) is definition:
                return f"{home}.{name}"
    return next((name for name, known in _private.items() if known is definition), None)


def stored_name(definition: Any) -> str:
    """The public name, with the revision if that is not the first."""
    name = public_name(definition) or f"swarmkit.{definition.__qualname__}"
    return f"{name} (revision {REVISIONS[name]})" if name in REVISIONS else name


def definition_of(name: str) -> Any:
    """The built-in that has this stored name, at any revision, or None."""
    found = re.fullmatch(r"(swarmkit[.\w]+)( \(revision \d+\))?", name)
    if not found:
        return None
    home, _, last = found[1].rpartition(".")
    if home in _PUBLIC_MODULES and last in (module := importlib.import_module(home)).__all__:
        return getattr(module, last)
    return _private.get(found[1])
