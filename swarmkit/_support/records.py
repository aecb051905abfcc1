"""Looks inside records and containers, such as settings and state."""

import dataclasses
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from types import SimpleNamespace
from typing import Any

import attrs

#: The field names and tuple indices that lead from a scheduler to something in it.
Address = tuple[str | int, ...]


def fields_of(value: Any) -> dict[str, Any] | None:
    """The fields of an attrs class, dataclass, named tuple or namespace; for all else None."""
    kind = type(value)
    if attrs.has(kind):
        return {field.name: getattr(value, field.name, None) for field in attrs.fields(kind)}
    if dataclasses.is_dataclass(kind):
        return {field.name: getattr(value, field.name, None) for field in dataclasses.fields(kind)}
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return dict(value._asdict())
    return dict(vars(value)) if isinstance(value, SimpleNamespace) else None


def attributes_of(value: Any) -> dict[str, Any]:
    """An object's fields, and any other attributes that were set on it."""
    return {**getattr(value, "__dict__", {}), **(fields_of(value) or {})}


def members_of(value: Any) -> dict[str, Any]:
    """What a container or an object holds, by the text that reaches it, such as ``[0]``."""
    if isinstance(value, dict):
        return {f"[{key!r}]": item for key, item in value.items()}
    if isinstance(value, list | tuple | deque) and fields_of(value) is None:
        return {f"[{index}]": item for index, item in enumerate(value)}
    return {f".{name}": member for name, member in attributes_of(value).items()}


def walk(
    value: Any, path: str = "", enters: Callable[[Any], bool] = lambda part: not callable(part)
) -> Iterator[tuple[str, Any]]:
    """Yield `value` and all inside it, with their paths. It looks once into each that `enters`."""
    seen: set[int] = set()
    waiting = [(path, value)]
    while waiting:
        path, part = waiting.pop()
        yield path, part
        if id(part) not in seen and enters(part):
            seen.add(id(part))
            waiting += [(path + step, member) for step, member in members_of(part).items()][::-1]


def settings_in(part: Any) -> dict[Any, Any]:
    """An attrs object's settings by name, or a tuple's items by index."""
    if type(part) is tuple:
        return dict(enumerate(part))
    fields = getattr(type(part), "__attrs_attrs__", ())
    return {field.alias: getattr(part, field.name) for field in fields if field.init}


def nested(top: Any, address: Address = ()) -> Iterator[tuple[Address, Any]]:
    """Yield `top` and all the settings within it, with their addresses."""
    yield address, top
    for step, part in settings_in(top).items():
        yield from nested(part, (*address, step))


def _with_settings(part: Any, new: dict[Any, Any]) -> Any:
    if type(part) is tuple:
        return tuple((settings_in(part) | new).values())
    return attrs.evolve(part, **new)


def replace_at(top: Any, edits: Mapping[Address, Any]) -> Any:
    """A copy of `top` with a new value at each address. Each part is rebuilt and checked once."""
    if () in edits:
        return edits[()]
    below: dict[Any, dict[Address, Any]] = {}
    for (step, *rest), value in edits.items():
        below.setdefault(step, {})[tuple(rest)] = value
    old = settings_in(top)
    return _with_settings(top, {step: replace_at(old[step], sub) for step, sub in below.items()})


def rewrite(top: Any, matches: Callable[[Any], bool], change: Callable[[Any], Any]) -> Any:
    """Copy nested settings with each matching part changed. Parts that were one object stay one."""
    copies: dict[int, Any] = {}

    def visit(part: Any) -> Any:
        if id(part) not in copies and type(part) is not tuple and matches(part):
            copies[id(part)] = change(part)
        elif id(part) not in copies:
            old = settings_in(part).items()
            new = {step: copy for step, value in old if (copy := visit(value)) is not value}
            copies[id(part)] = _with_settings(part, new) if new else part
        return copies[id(part)]

    return visit(top)


def nested_fields(top: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Yield owner, field and value for an attrs object and all within it; a tuple item by item."""
    owners, seen = [top], {id(top)}
    for owner in owners:
        for field in getattr(owner, "__attrs_attrs__", ()):
            value: Any = getattr(owner, field.name, ())
            for item in value if type(value) in (tuple, list) else (value,):
                yield owner, field, item
                if hasattr(item, "__attrs_attrs__") and not callable(item) and id(item) not in seen:
                    seen.add(id(item))
                    owners.append(item)
