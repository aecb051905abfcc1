"""A scheduler as Python source. Settings that have their default value are left out."""

import builtins
import dataclasses
import enum
import functools
import keyword
import math
import re
import sys
from collections.abc import Iterable
from pathlib import PurePath
from typing import Any, NamedTuple

import attrs
import numpy as np

from swarmkit._identity.built_ins import public_name
from swarmkit._identity.describe import describe
from swarmkit._support.checks import as_tuple
from swarmkit.schedules import ByProblem, Linear

_WIDTH = 88


class _Brackets(NamedTuple):
    """A call or a container. Each item has the text that goes before it, such as ``size=``."""

    opening: str
    items: list[tuple[str, "_Code"]]
    closing: str


_Code = str | _Brackets


def _flat(code: _Code) -> str:
    if isinstance(code, str):
        return code
    return code.opening + ", ".join(key + _flat(item) for key, item in code.items) + code.closing


def _lines(start: str, code: _Code, end: str = "", indent: str = "") -> list[str]:
    """Code on one line if it fits, and otherwise with a line for each item."""
    line = indent + start + _flat(code) + end
    if isinstance(code, str) or len(line) <= _WIDTH:
        return [line]
    inner = [text for key, item in code.items for text in _lines(key, item, ",", indent + "    ")]
    return [indent + start + code.opening, *inner, indent + code.closing.lstrip(",") + end]


def _arguments(record: Any) -> dict[str, Any]:
    """The arguments that make an attrs object or a dataclass again."""
    fields: Any = attrs.fields(type(record)) if attrs.has(type(record)) else None
    return {
        getattr(field, "alias", field.name): value
        for field in (dataclasses.fields(record) if fields is None else fields)
        if field.init and not _are_equal(value := getattr(record, field.name), field.default)
    }


def _are_equal(value: Any, other: Any) -> bool:
    return type(value) is type(other) and describe(value) == describe(other)


class _Writer:
    def __init__(self, named: tuple[type, ...]) -> None:
        self.imports = {"import swarmkit as sk"}
        self.to_define: list[str] = []
        self.statements: list[str] = []
        self._named = named
        #: What each name in the source stands for: a class, a function, or a part's code.
        self._names: dict[str, Any] = dict.fromkeys(["np", "scheduler", "sk"])

    def _claim(self, wanted: str, meaning: Any) -> tuple[str, bool]:
        """Return a name that stands for nothing else, and whether it is new."""
        name, count = wanted, 1
        while self._names.get(name, meaning) != meaning or hasattr(builtins, name):
            count += 1
            name = f"{wanted}_{count}"
        is_new = name not in self._names
        self._names[name] = meaning
        return name, is_new

    def _definition(self, definition: Any, where: str) -> str:
        """The name of a class or a function, which is imported if it can be."""
        module = getattr(definition, "__module__", None) or "numpy"  # A ufunc may have none.
        path = getattr(definition, "__qualname__", definition.__name__)
        public = public_name(definition) or ""
        home, _, last = public.rpartition(".")
        if getattr(sys.modules.get(home), last, None) is definition:
            return "sk" + public.removeprefix("swarmkit")
        if definition.__name__ == "<lambda>":
            raise ValueError(f"{where} is a lambda, which source cannot name. Define it with def.")
        first, *rest = path.split(".")
        outer = getattr(sys.modules.get(module), first, None)
        if functools.reduce(lambda owner, n: getattr(owner, n, None), rest, outer) is definition:
            name, _ = self._claim(first, outer)
            alias = "" if name == first else f" as {name}"
            self.imports.add(f"from {module} import {first}{alias}")
            return ".".join([name, *rest])
        name, is_new = self._claim(definition.__name__, definition)
        if is_new:
            self.to_define.append(name)
        return name

    def _items(self, values: Iterable[Any], where: str) -> list[tuple[str, _Code]]:
        return [("", self.code(value, where)) for value in values]

    def _record(self, record: Any, where: str) -> _Code:
        kind, arguments = type(record), _arguments(record)
        try:
            is_whole = _are_equal(kind(**arguments), record)
        except TypeError:
            is_whole = False
        if not is_whole:
            raise ValueError(f"{where} is a {kind.__name__} that its fields alone do not rebuild.")
        fields = attrs.fields(kind) if attrs.has(kind) else ()
        items, takes_lists = [], {field.alias for field in fields if field.converter is as_tuple}
        for name, value in arguments.items():
            code = self.code(value, f"{kind.__name__}.{name}")
            if name in takes_lists and isinstance(code, _Brackets):
                code = _Brackets("[", code.items, "]")
            items.append(("" if kind in (Linear, ByProblem) else f"{name}=", code))
        return _Brackets(self._definition(kind, where) + "(", items, ")")

    def _variable(self, part: Any, code: _Code) -> str:
        """Assign a part to a variable, once however often it occurs."""
        label = getattr(part, "label", type(part).__name__)
        words = re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower())
        wanted = "_".join(words)
        is_usable = wanted.isidentifier() and not keyword.iskeyword(wanted)
        name, is_new = self._claim(wanted if is_usable else f"rule_{wanted}", _flat(code))
        if is_new:
            self.statements += _lines(f"{name} = ", code)
        return name

    def code(self, value: Any, where: str) -> _Code:
        """An expression for a value. `where` names the value in an error."""
        value = value.item() if isinstance(value, np.generic) else value
        kind = type(value)
        if kind is float and not math.isfinite(value):
            return f'float("{value}")'
        if kind is str and value.isprintable() and not {'"', "\\"} & set(value):
            return f'"{value}"'
        if value is None or kind in (bool, int, float, complex, str, bytes, range):
            return repr(value)
        if kind is tuple:
            return _Brackets("(", self._items(value, where), ",)" if len(value) == 1 else ")")
        if kind is list:
            return _Brackets("[", self._items(value, where), "]")
        if kind in (set, frozenset):
            items = self._items(sorted(value, key=repr), where)
            return _Brackets(f"{kind.__name__}([", items, "])")
        if kind is dict:
            keys = [_flat(self.code(key, where)) + ": " for key in value]
            codes = [self.code(item, where) for item in value.values()]
            return _Brackets("{", list(zip(keys, codes, strict=True)), "}")
        if kind is np.ndarray:
            self.imports.add("import numpy as np")
            items = [*self._items([value.tolist()], where), ("dtype=", f'"{value.dtype}"')]
            return _Brackets("np.array(", items, ")")
        if isinstance(value, enum.Enum):
            return f"{self._definition(kind, where)}.{value.name}"
        if isinstance(value, PurePath) or (isinstance(value, tuple) and hasattr(value, "_fields")):
            items = self._items(value if isinstance(value, tuple) else [str(value)], where)
            return _Brackets(self._definition(kind, where) + "(", items, ")")
        if kind is functools.partial:
            items = self._items([value.func, *value.args], where)
            items += [(f"{key}=", self.code(item, where)) for key, item in value.keywords.items()]
            return _Brackets(self._definition(kind, where) + "(", items, ")")
        if not isinstance(value, type) and (attrs.has(kind) or dataclasses.is_dataclass(kind)):
            code = self._record(value, where)
            return self._variable(value, code) if isinstance(value, self._named) else code
        if callable(value) and hasattr(value, "__name__"):
            return self._definition(value, where)
        raise ValueError(
            f"{where} is a {kind.__name__}, which cannot be written as source. Make it an attrs "
            "class or a dataclass."
        )


def source(scheduler: Any, named: tuple[type, ...]) -> str:
    """Source that builds a scheduler. Its parts of the `named` classes each get a variable."""
    writer = _Writer(named)
    last = _lines("scheduler = ", writer.code(scheduler, "The scheduler"))
    head = sorted(writer.imports, key=lambda line: (line.startswith("from"), line))
    if names := ", ".join(writer.to_define):
        head.append(f"# Define these first, as they cannot be imported: {names}")
    return "\n".join([*head, "", *writer.statements, *last, ""])
