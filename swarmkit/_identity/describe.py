"""Describe any object as JSON data that is the same in every process.

A built-in is described by its stored name and its settings, and installed code by its name. A
user's code is described by its instructions and by the present value of all that it refers to.
Stored runs are found by these descriptions, so their form must stay.
"""

import contextlib
import copyreg
import ctypes
import dataclasses
import enum
import functools
import hashlib
import importlib
import importlib.util
import io
import itertools
import json
import math
import os
import random
import re
import sys
import threading
import types
import weakref
from collections.abc import Mapping
from typing import Any, Literal

import attrs
import numpy as np

from swarmkit._identity import code as source
from swarmkit._identity.built_ins import is_ours, stored_name
from swarmkit._identity.content import content
from swarmkit._identity.origin import is_users, is_users_namespace

Detail = Literal["whole", "loaded", "data", "names"]
"""How far a description looks into a user's own things.

whole: everything. The user's modules that are imported inside functions are imported to see them.
loaded: the same without those modules, and without what belongs to one process alone.
data: as "loaded", but classes and random generators go by their names.
names: classes, functions and other objects go by their names; fields and plain data count.
"""

#: The keys of what format 1 did not record: the order of a dict, and other particulars.
ORDER, MORE = "(order)", "(more)"

_LONGEST_LIST = 2000  # Longer collections, and larger arrays, are kept as a digest.
_LARGEST_ARRAY = 64
_MOST_CYCLES = 20_000  # A dense graph of objects has too many paths to follow.
_WRITTEN_IN_C = 1 << 8  # The flag of an immutable type.
_EMPTY: tuple[object, ...] = (None, [], {}, {"dict": {}})
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_PLAIN_WRAPPERS = ("functools", "numba", "numpy")
#: Objects of the whole process, whose state is no part of what refers to them.
_SHARED = {
    "os.environ": os.environ,
    "random": vars(random)["_inst"],
    "numpy.random": vars(np.random.mtrand)["_rand"],
}


@attrs.define
class Dependencies:
    """An object's description, and what was met on the way."""

    description: Any = None
    #: What could not be looked into, in words.
    unreadable: list[str] = attrs.Factory(list)
    #: Its strings and paths, any of which may name a file or an environment variable.
    strings: list[str] = attrs.Factory(list)
    #: The names that the user's code mentions.
    mentioned: set[str] = attrs.Factory(set)
    #: The modules of swarmkit, Python and installed packages that it uses.
    libraries: set[str] = attrs.Factory(set)
    #: The user's modules that it uses, and those that its functions import when they are called.
    own: set[str] = attrs.Factory(set)
    imported_late: set[str] = attrs.Factory(set)

    def note_module(self, module: str) -> None:
        """Note where code comes from, if that is a library or a user's compiled file."""
        file = getattr(sys.modules.get(module), "__file__", None)
        if not is_users(module):
            self.libraries.add(module)
        elif isinstance(file, str) and not file.endswith(".py"):
            self.strings.append(file)


def survey(obj: object, detail: Detail = "whole") -> Dependencies:
    """Describe `obj`, and note what it depends on."""
    walk = _Walk(detail)
    try:
        walk.found.description = walk.value(obj)
    except Exception as error:  # Too deep, too tangled, or an attribute raises.
        walk.found.description = {"unreadable": type(obj).__name__}
        walk.found.unreadable.append(f"a part that raises {type(error).__name__} when it is read")
    if walk.found.mentioned & {"import_module", "__import__", "modules"}:
        for name in sorted(filter(is_users, sys.modules.keys() & walk.found.strings)):
            walk.found.imported_late.update(_with_parents(name))
            walk.found.unreadable.append(f"an import of {name} through a string")
    return walk.found


def describe(obj: object, detail: Detail = "whole") -> Any:
    """Return JSON data that changes with `obj`'s settings, data and code.

    >>> describe({"rate": 0.5, "shape": math.cos, "sizes": (20, 40)})
    {'dict': {'rate': 0.5, 'shape': {'name': 'math.cos'}, 'sizes': [20, 40]}}
    """
    return survey(obj, detail).description


def fingerprint(description: object) -> str:
    """Return the SHA-256 digest of a description."""
    return hashlib.sha256(_text(description).encode()).hexdigest()


def digest(obj: object) -> str:
    """Return a digest of `obj` that is the same in any process that has the same object."""
    return fingerprint(describe(obj, "loaded"))


def _text(description: object) -> str:
    return json.dumps(description, sort_keys=True, allow_nan=False)


def _filled(parts: dict[str, Any]) -> dict[str, Any]:
    return {name: part for name, part in parts.items() if part not in _EMPTY}


def _shorten(items: list[Any]) -> Any:
    if len(items) <= _LONGEST_LIST:
        return items
    return {"length": len(items), "digest": fingerprint(items)}


class _Walk:
    """One traversal: it remembers what it is inside, and which code it has already described."""

    def __init__(self, detail: Detail) -> None:
        self.detail = detail
        self.found = Dependencies()
        self.inside: list[int] = []
        self.described: list[object] = []
        self.cycles = 0
        #: How many objects were met that cannot leave this process.
        self.handles = 0

    def value(self, obj: Any) -> Any:
        if isinstance(obj, np.generic) and not isinstance(obj.item(), np.generic):
            obj = obj.item()
        if type(obj) is str:
            self.found.strings.append(obj)
        if obj is None or type(obj) in (bool, int, str):
            return obj
        if type(obj) is float:
            return obj if math.isfinite(obj) else {"float": repr(obj)}
        if id(obj) in self.inside:
            self.cycles += 1
            if self.cycles > _MOST_CYCLES:
                raise RecursionError
            return {"cycle": len(self.inside) - self.inside.index(id(obj))}
        self.inside.append(id(obj))
        try:
            return self.compound(obj)
        finally:
            self.inside.pop()

    def compound(self, obj: Any) -> Any:
        kind = type(obj)
        if kind in (list, tuple):
            known = len(self.found.strings)
            items = [self.value(item) for item in obj]
            if len(items) > _LONGEST_LIST:  # Too many to look for on the disk.
                del self.found.strings[known:]
            return _shorten(items)
        if kind in (set, frozenset):
            return {"set": _shorten(sorted(map(self.apart, obj), key=_text))}
        if kind in (dict, types.MappingProxyType):
            return {"dict": self.mapping(obj), **self.order(obj)}
        if kind in (bytes, bytearray, memoryview):
            return {"bytes": hashlib.sha256(bytes(obj)).hexdigest()}
        if kind in (np.ndarray, np.memmap):
            return self.array(obj)
        if isinstance(obj, os.PathLike):
            return {"path": self.value(os.fsdecode(obj))}
        if isinstance(obj, types.ModuleType):
            return self.module(obj)
        if isinstance(obj, type):
            return self.class_(obj)
        if isinstance(obj, types.FunctionType):
            return self.function(obj)
        if isinstance(obj, types.CodeType):
            return fingerprint(source.listing(obj, self.value))
        if isinstance(obj, types.MethodType):
            return {"method": self.value(obj.__func__), "of": self.value(obj.__self__)}
        if isinstance(obj, types.BuiltinFunctionType):
            if obj.__self__ is None or isinstance(obj.__self__, types.ModuleType) or obj.__module__:
                return {"name": self.library_name(obj.__module__, obj)}
            return {"method": obj.__name__, "of": self.value(obj.__self__)}
        if kind is functools.partial:
            parts = self.value(obj.func), self.value(obj.args), self.mapping(obj.keywords)
            return {"partial": list(parts)}
        if self.detail != "whole" and (table := content(obj)):
            return {table[0]: self.value(table[1])}
        return {"type": self.value(kind), **self.instance(obj)}

    def apart(self, obj: object) -> Any:
        """Describe one member of a set on its own, so that their order has no effect."""
        known = len(self.described)
        description = self.value(obj)
        del self.described[known:]
        return description

    def mapping(self, items: Mapping[Any, Any]) -> Any:
        if all(type(key) is str for key in items) and len(items) <= _LONGEST_LIST:
            return {key: self.value(items[key]) for key in sorted(items)}
        keys = sorted(((self.apart(key), key) for key in items), key=lambda pair: _text(pair[0]))
        return _shorten([[text, self.value(items[key])] for text, key in keys])

    def order(self, items: Mapping[Any, Any]) -> dict[str, Any]:
        """The order of a dict's keys, unless it is the sorted one. It counts for a study alone."""
        if self.detail != "whole":
            return {}
        keys = [_text(self.apart(key)) for key in items]
        return {} if keys == sorted(keys) else {ORDER: fingerprint(keys)}

    def array(self, array: Any) -> Any:
        if array.size <= _LARGEST_ARRAY and array.dtype.kind in "biuf" and array.itemsize <= 8:
            values = self.value(array.tolist())
        elif array.dtype.hasobject:
            values = fingerprint(self.value(array.tolist()))
        else:
            values = hashlib.sha256(array.tobytes()).hexdigest()
        return {"array": values, "dtype": str(array.dtype), "shape": list(array.shape)}

    def library_name(self, module: object, definition: Any, name: str | None = None) -> str:
        """Qualify a name by its public packages only, so that moving it is harmless."""
        if is_ours(module):
            if not isinstance(definition, type):
                self.found.libraries.add("swarmkit")
                self.found.mentioned.add(definition.__name__)
            return stored_name(definition)
        self.found.note_module(str(module))
        package, *rest = str(module).split(".")
        public = itertools.takewhile(lambda part: not part.startswith("_"), rest)
        return ".".join([package, *public, name or definition.__qualname__])

    def instance(self, obj: Any) -> dict[str, Any]:
        kind = type(obj)
        if isinstance(obj, enum.Enum):
            return {"member": obj.name, "value": self.value(obj.value)}
        if attrs.has(kind) or dataclasses.is_dataclass(kind):
            return {"fields": self.fields(obj)}
        if self.detail == "names" and is_users(kind.__module__):
            return {}
        if self.detail == "data" and isinstance(obj, _GENERATORS):
            return {}
        for name, shared in _SHARED.items():
            if obj is shared:
                self.found.mentioned.add(name.rpartition(".")[2])
                return {"name": name}
        if isinstance(obj, io.IOBase) and not isinstance(obj, io.StringIO | io.BytesIO):
            self.handles += 1
            path = getattr(obj, "name", None)
            return {MORE: self.value(path)} if isinstance(path, str) and path[:1] != "<" else {}
        if isinstance(obj, ctypes.CDLL):
            return {"library": self.value(obj._name)}
        if isinstance(obj, weakref.ref):
            return {"refers to": self.value(obj())}
        if kind.__module__.startswith(_PLAIN_WRAPPERS) and hasattr(obj, "__wrapped__"):
            return {"wraps": self.value(obj.__wrapped__)}
        handles = self.handles
        parts = self.pickled(obj)
        is_handle = self.handles > handles and not is_users(kind.__module__)
        # A library's handle, such as a connection, is another one in every process.
        return {} if is_handle and self.detail != "whole" and not callable(obj) else parts

    def fields(self, obj: Any) -> Any:
        kind = type(obj)
        fields = attrs.fields(kind) if attrs.has(kind) else dataclasses.fields(obj)
        built_in = is_ours(kind.__module__)
        settings_only = built_in or self.detail == "names"
        values = {} if settings_only else dict(getattr(obj, "__dict__", {}))
        for field in fields:
            if field.init or not settings_only:
                values[field.name] = getattr(obj, field.name, None)
        return {  # A built-in's own strings name no file.
            name: value if built_in and type(value) is str else self.value(value)
            for name, value in sorted(values.items())
        }

    def pickled(self, obj: Any) -> dict[str, Any]:
        """Describe what pickle would keep of an object."""
        kind = type(obj)
        try:
            reduced = obj.__reduce_ex__(4)
        except Exception:
            self.handles += 1
            if not isinstance(obj, _LOCKS) and self.detail != "names":
                self.found.unreadable.append(f"an object of type {kind.__name__}")
            text = re.sub(r"\b0x[0-9a-fA-F]{6,}", "", repr(obj)) if self.detail == "whole" else ""
            return {"text": text, "state": self.mapping(getattr(obj, "__dict__", {}))}
        if isinstance(reduced, str):
            self.found.note_module(str(getattr(obj, "__module__", kind.__module__)))
            return {"name": reduced}
        padded: list[Any] = [*reduced, None, None, None]
        maker, arguments, state, items, pairs = padded[:5]
        if type(state) is tuple and len(state) == 2 and hasattr(kind, "__slots__"):
            with contextlib.suppress(TypeError):
                state = {**(state[0] or {}), **state[1]}
        pairs = dict(pairs or ())
        parts = {
            "arguments": self.value([part for part in arguments if part is not kind]),
            "state": {"dict": self.mapping(state)} if type(state) is dict else self.value(state),
            "items": self.value(list(items or ())),
            "pairs": self.mapping(pairs),
        }
        if maker is not kind and getattr(maker, "__module__", None) != copyreg.__name__:
            parts[MORE] = self.apart(maker) if self.detail == "whole" else None
        return _filled(parts) | self.order(pairs)

    def earlier(self, definition: object) -> dict[str, int] | None:
        """Refer back to a definition if it has been described, else note that it now is."""
        for index, known in enumerate(self.described):
            if known is definition:
                return {"same as": index}
        self.described.append(definition)
        return None

    def module(self, module: types.ModuleType) -> Any:
        if not is_users(module):
            self.found.libraries.add(module.__name__)
            return {"module": module.__name__}
        self.found.own.add(module.__name__)
        self.found.note_module(module.__name__)
        named = {"module": module.__name__.rpartition(".")[2]}
        if self.detail == "names":
            return named
        if reference := self.earlier(module):
            return reference
        members = self.mapping({k: v for k, v in vars(module).items() if k[:2] != "__"})
        if isinstance(members, dict):
            members = {name: fingerprint(member) for name, member in members.items()}
        return named | {"members": members}

    def class_(self, cls: type) -> Any:
        if cls.__flags__ & _WRITTEN_IN_C or not is_users(cls.__module__):
            return self.library_name(cls.__module__, cls)
        self.found.own.add(cls.__module__)
        if reference := self.earlier(cls):
            return reference
        named = {"class": cls.__name__, "bases": self.value(cls.__bases__)}
        if self.detail in ("data", "names"):
            return named
        members = self.mapping(source.class_members(cls))
        operators = {name: self.apart(each) for name, each in source.class_operators(cls).items()}
        return named | {"members": members} | _filled({MORE: operators})

    def function(self, function: types.FunctionType) -> Any:
        code, namespace = function.__code__, function.__globals__
        home = sys.modules.get(function.__module__)
        if getattr(home, function.__qualname__, None) is function and not is_users(home):
            return {"name": self.library_name(function.__module__, function)}
        if is_ours(namespace.get("__name__")) and hasattr(function, "__wrapped__"):
            return {"compiled": self.value(function.__wrapped__)}
        captured = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # The variable has no value yet.
                captured[name] = cell.cell_contents
        if not is_users_namespace(namespace):
            named = {
                "name": self.library_name(namespace.get("__name__"), function, code.co_qualname)
            }
            defaults = function.__defaults__ if "<" in code.co_qualname else None
            return named | _filled({"closure": self.mapping(captured), MORE: self.apart(defaults)})
        if self.detail == "names":
            return {"function": code.co_name}
        if reference := self.earlier(function):
            return reference
        used = {chain[0] for chain in source.outer_names(code)} - {*code.co_freevars}
        self.note(function, used)
        shared = {name: namespace[name] for name in used & set(namespace) if name[:2] != "__"}
        parts = {
            "code": self.value(code),
            "defaults": self.value(function.__defaults__ or ()),
            "keywords": self.mapping(function.__kwdefaults__ or {}),
            "closure": self.mapping(captured),
            "globals": self.mapping(shared),
            "imports": self.mapping(self.imported(code, namespace.get("__package__"))),
            "attributes": self.mapping({k: v for k, v in vars(function).items() if k[:2] != "__"}),
        }
        return {"function": code.co_name, **_filled(parts)}

    def note(self, function: types.FunctionType, used: set[str]) -> None:
        """Note where a user's function comes from, and what it may reach by other ways."""
        namespace, found = function.__globals__, self.found
        found.own.add(str(namespace.get("__name__")))
        found.mentioned |= source.names(function.__code__)
        if "__file__" in used and isinstance(namespace.get("__file__"), str):
            found.strings.append(os.path.dirname(namespace["__file__"]))
        for name in sorted({"eval", "exec", "globals"} & used - set(namespace)):
            found.unreadable.append(f"a call of {name}() in {function.__name__}")

    def imported(self, code: types.CodeType, package: str | None) -> dict[str, types.ModuleType]:
        """The user's own modules that are imported inside a function's body."""
        modules = {}
        for relative, members in source.imports(code):
            with contextlib.suppress(ImportError, ValueError):
                name = importlib.util.resolve_name(relative, package)
                if not is_users(name):
                    self.found.libraries.add(name)
                    continue
                for each in [*_with_parents(name), *(f"{name}.{member}" for member in members)]:
                    self.found.imported_late.add(each)
                    if self.detail == "whole" and not _is_plain_member(each):
                        modules[each] = importlib.import_module(each)
        return modules


def _with_parents(module: str) -> list[str]:
    return list(itertools.accumulate(module.split("."), lambda parent, name: f"{parent}.{name}"))


def _is_plain_member(name: str) -> bool:
    """Whether a dotted name is that of a module's attribute which is not itself a module."""
    parent, _, member = name.rpartition(".")
    return name not in sys.modules and hasattr(sys.modules.get(parent), member)
