"""Pickles that carry a user's own modules as they are now, for workers that would import others."""

import contextlib
import functools
import importlib
import io
import sys
import types
from collections.abc import Iterable, Iterator
from typing import Any

import cloudpickle

from swarmkit._identity.describe import digest
from swarmkit._identity.origin import is_users

_CACHED_FUNCTION = type(functools.cache(print))
_IMPORT_MACHINERY = ("__builtins__", "__loader__", "__spec__")


def is_being_imported(name: str) -> bool:
    """Whether a module's own body is running. A worker that imported it would run that again."""
    return bool(getattr(getattr(sys.modules.get(name), "__spec__", None), "_initializing", False))


class _Reduced:
    """Unpickles as the result of a call."""

    def __init__(self, *reduced: Any) -> None:
        self.reduced = reduced

    def __reduce__(self) -> tuple[Any, ...]:
        return self.reduced


def _same(module: types.ModuleType) -> types.ModuleType:
    return module


def _cached(function: Any, settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(function)


def _borrow(module: str, name: str, expected: str) -> Any:
    value = getattr(importlib.import_module(module), name, None)
    if digest(value) != expected:
        raise RuntimeError(f"{module}.{name} cannot be pickled, and a fresh import gives another")
    return value


class _ValuePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """`borrowed` has the globals that a worker must take from its own import, by their ids."""

    def __init__(
        self, file: io.BytesIO, modules: list[types.ModuleType], borrowed: dict[int, Any]
    ) -> None:
        super().__init__(file)
        self.borrowed = borrowed
        self.copies = {}
        for module in modules:
            known = {k: v for k, v in vars(module).items() if k in ("__file__", "__package__")}
            copy = self.copies[id(module)] = _Reduced(types.ModuleType, (module.__name__,), known)
            # A module and its functions share one namespace in the worker, as they do here.
            self.globals_ref[id(vars(module))] = _Reduced(vars, (copy,))

    def reducer_override(self, obj: Any) -> Any:
        if id(obj) in self.borrowed:
            return _borrow, self.borrowed[id(obj)]
        if id(obj) in self.copies:
            members = {k: v for k, v in vars(obj).items() if k not in _IMPORT_MACHINERY}
            return _same, (self.copies[id(obj)],), members
        if type(obj) is _CACHED_FUNCTION and is_users(obj.__module__):
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        return super().reducer_override(obj)


@contextlib.contextmanager
def _users_modules() -> Iterator[list[types.ModuleType]]:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if is_users(module) and vars(module).get("__name__") == name
    ]
    added = [module for module in modules if module.__name__ not in registered]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield modules
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def _importable_data(names: Iterable[str]) -> Iterator[tuple[str, str, Any]]:
    for module in names:
        if module in sys.modules and module != "__main__" and not is_being_imported(module):
            for name, value in list(vars(sys.modules[module]).items()):
                is_code = isinstance(value, type | types.FunctionType | types.ModuleType)
                if not is_code and name[:2] != "__":
                    yield module, name, value


def dumps(item: object, used_modules: Iterable[str]) -> bytes:
    """Pickle `item` with the user's code and globals that it uses.

    A global that cannot be pickled, such as a lock or a library's handle, is imported by the
    worker, which checks that it gets the same.
    """
    with _users_modules() as modules:

        def attempt(value: object, borrowed: dict[int, Any]) -> bytes:
            file = io.BytesIO()
            _ValuePickler(file, modules, borrowed).dump(value)
            return file.getvalue()

        with contextlib.suppress(Exception):
            return attempt(item, {})
        borrowed: dict[int, Any] = {}
        for module, name, value in _importable_data(sorted(used_modules)):
            try:
                attempt(value, borrowed)
            except Exception:
                borrowed[id(value)] = module, name, digest(value)
        return attempt(item, borrowed)
