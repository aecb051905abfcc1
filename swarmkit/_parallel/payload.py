"""The objects that workers compute with, packed so that a worker gets the same or fails."""

import contextlib
import importlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from swarmkit._identity.describe import Dependencies, digest, fingerprint, survey
from swarmkit._identity.origin import is_users
from swarmkit._parallel import by_value
from swarmkit._parallel.errors import Raised

_INTERPRETER = uuid.uuid4().hex
#: Packages whose globals are no user's settings.
_FOUNDATIONS = {"attr", "attrs", "numba", "numpy", "scipy", "swarmkit", *sys.stdlib_module_names}


def this_process() -> tuple[str, int]:
    """What tells this process from any other, on any machine."""
    return _INTERPRETER, os.getpid()


class Job(NamedTuple):
    """A call of `work` with some of a payload's items, by their places, and then `arguments`."""

    work: Callable[..., Any]
    items: tuple[int, ...]
    arguments: tuple[Any, ...]


#: Takes results as soon as they are known, each with its job's place.
Deliver = Callable[[list[tuple[int, Any]]], None]


class _Packed(NamedTuple):
    #: The forms to try in turn: a pickle, and the digest that its content must have, if any.
    forms: list[tuple[bytes, str | None]]
    #: Opens the message if none of them will do, and says why there is no other.
    label: str
    obstacle: str


def _with_late_imports(item: object) -> tuple[tuple[object, dict[str, Any]], Dependencies]:
    """Pair an item with the user's modules that its functions import when they are called."""
    modules: dict[str, Any] = {}
    while True:
        found = survey((item, modules), "loaded")
        late = {n: sys.modules[n] for n in found.imported_late if is_users(sys.modules.get(n))}
        if late.keys() <= modules.keys():
            return (item, modules), found
        modules |= late


def _is_plain(value: object) -> bool:
    if type(value) is dict:
        return _is_plain(list(value.items()))
    if isinstance(value, list | tuple):
        return type(value) in (list, tuple) and all(map(_is_plain, value))
    if isinstance(value, np.ndarray | np.generic):
        return not value.dtype.hasobject
    return value is None or type(value) in (bool, int, float, complex, str)


def _library_settings(found: Dependencies) -> Iterator[tuple[str, dict[str, Any]]]:
    """The public numbers, strings and arrays of the installed modules that are used directly."""
    for library in found.libraries:
        if library.partition(".")[0] not in _FOUNDATIONS:
            for name in {library, *(f"{library}.{n}" for n in found.mentioned)} & set(sys.modules):
                members = getattr(sys.modules[name], "__dict__", {}).items()
                yield name, {k: v for k, v in members if k[:1] != "_" and _is_plain(v)}


class WorkerPayload:
    """Objects by their places, each unpacked when a job first needs it.

    A worker imports the user's modules, and checks that they are then as they are here. If they
    are not, because they were set up at run time, edited or are missing, it takes copies.

    `items` has each object under the words that name it in an error, and `advice` ends one.
    """

    def __init__(self, items: Mapping[str, object], advice: str) -> None:
        self._advice = advice
        self._home = this_process()
        self._settings: dict[str, dict[str, Any]] = {}
        self._packed = [self._pack(label, item) for label, item in items.items()]
        self._unpacked: dict[int, tuple[Any, dict[str, Any]]] = {}

    def _pack(self, label: str, item: object) -> _Packed:
        whole, found = _with_late_imports(item)
        self._settings.update(_library_settings(found))
        forms: list[tuple[bytes, str | None]] = []
        obstacle = ""
        was_read = isinstance(found.description, list)
        uses_modules = bool(found.own - {"__main__"}) or not was_read
        if not any(map(by_value.is_being_imported, found.own)):
            try:
                expected = fingerprint(found.description) if uses_modules else None
                forms.append((cloudpickle.dumps(whole), expected))
            except Exception as error:
                obstacle = str(error)
        if uses_modules:
            try:
                copy = by_value.dumps(whole, found.own)
                # An import that cannot be checked is the last resort.
                forms.insert(len(forms) if was_read else 0, (copy, None))
            except Exception as error:
                obstacle = str(error)
        if not forms:
            raise TypeError(
                f"{label} cannot be sent to worker processes: {obstacle}. {self._advice}"
            )
        return _Packed(forms, label, obstacle)

    def _unpack(self, packed: _Packed) -> Any:
        faults, cause = [], None
        for pickled, expected in packed.forms:
            try:
                whole = pickle.loads(pickled)
            except (Exception, SystemExit) as error:
                faults.append(f"{type(error).__name__}: {error}")
                cause = error
                continue
            if expected is None or digest(whole) == expected:
                return whole
            faults.append("its modules were changed after they were imported")
        if packed.obstacle:
            faults.append(f"a copy cannot be made ({packed.obstacle})")
        raise RuntimeError(
            f"{packed.label} cannot be rebuilt in a worker process: {'; '.join(faults)}. "
            f"{self._advice}"
        ) from cause

    def _item(self, place: int) -> Any:
        if place not in self._unpacked:
            self._unpacked[place] = self._unpack(self._packed[place])
        item, late_imports = self._unpacked[place]
        if this_process() != self._home:
            sys.modules.update(late_imports)
        return item

    def set_up_libraries(self) -> None:
        """Give installed modules the caller's settings. For a worker that serves nobody else."""
        for name, settings in self._settings.items():
            with contextlib.suppress(ImportError):
                namespace = vars(importlib.import_module(name))
                for key, value in settings.items():
                    if digest(namespace.get(key, ...)) != digest(value):
                        namespace[key] = value

    def perform(self, job: Job) -> Any:
        """Return a job's result, or what it raised as :class:`Raised`."""
        try:
            return job.work(*map(self._item, job.items), *job.arguments)
        except BaseException as error:
            return Raised(error)
