"""Turns components' state into plain data, and back."""

import dataclasses
from collections import deque
from collections.abc import Collection
from typing import Any

import attrs
import numpy as np

from swarmkit._identity.built_ins import is_ours
from swarmkit._support.records import fields_of, walk

_COLLECTIONS: dict[str, Any] = {"list": list, "tuple": tuple, "set": set}
_CONTAINERS = (dict, list, tuple, deque)
#: The present names of the fields of built-in states, by their former class and name.
_RENAMED = {("_State", "course"): "lbfgs_state", ("_State", "relief"): "value_spread"}
_FORMER_TRIAL = {"violation", "value", "position", "slack"}


def encode(value: Any, arrays: list[Any], path: str) -> Any:
    """Turn state into JSON data, moving copies of its arrays to `arrays`. `path` names it."""
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        arrays.append(np.array(value))
        return {"array" if isinstance(value, np.ndarray) else "scalar": len(arrays) - 1}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in (list, tuple, set, deque):
        items = [encode(item, arrays, f"{path}[{i}]") for i, item in enumerate(value)]
        return {type(value).__name__: [value.maxlen, items] if type(value) is deque else items}
    if type(value) is dict:
        return {
            "dict": [
                [encode(key, arrays, path), encode(item, arrays, f"{path}[{key!r}]")]
                for key, item in value.items()
            ]
        }
    if (fields := fields_of(value)) is not None:
        items_by_name = {k: encode(item, arrays, f"{path}.{k}") for k, item in fields.items()}
        return {"record": [type(value).__qualname__, items_by_name]}
    raise TypeError(
        f"{path} is a {type(value).__name__}, which a checkpoint cannot hold. Build the state from "
        "arrays, numbers, strings, lists, tuples, dicts, deques, attrs classes and dataclasses."
    )


def record_types(value: Any) -> set[type]:
    """The classes of all records in a state."""
    parts = walk(value, enters=lambda part: _is_record(part) or type(part) in _CONTAINERS)
    return {type(part) for _, part in parts if _is_record(part)}


def _is_record(value: Any) -> bool:
    return fields_of(value) is not None


def _declared(record_type: Any) -> set[str] | None:
    """The names of a record class's fields, or None if it takes any."""
    if attrs.has(record_type):
        return set(attrs.fields_dict(record_type))
    if dataclasses.is_dataclass(record_type):
        return {field.name for field in dataclasses.fields(record_type)}
    return set(record_type._fields) if issubclass(record_type, tuple) else None


def _record_type(name: str, fields: set[str], types: Collection[type]) -> type:
    """The class of a stored record. A built-in one may have been renamed since."""
    named = [kind for kind in types if kind.__qualname__ == name]
    ours = [kind for kind in types if is_ours(kind.__module__)]
    fitting = [kind for kind in named or ours if _declared(kind) in (fields, None)]
    if len(fitting) == 1:
        return fitting[0]
    if fitting:
        raise TypeError(f"Two classes of a component's state are named {name}, with equal fields.")
    raise TypeError(
        f"A component's state holds a {name}, but the state from its start() holds none like it, "
        "so a checkpoint cannot restore it. Make one in start(), or use a dict."
    )


def decode(data: Any, arrays: list[Any], types: Collection[type] = ()) -> Any:
    """Undo `encode`. A record's class comes from `types`: the data never chooses code to run."""
    if not isinstance(data, dict):
        return data
    ((kind, content),) = data.items()
    if kind in ("array", "scalar"):
        return arrays[content].copy() if kind == "array" else arrays[content][()]
    if kind in _COLLECTIONS:
        return _COLLECTIONS[kind](decode(item, arrays, types) for item in content)
    if kind == "deque":
        return deque((decode(item, arrays, types) for item in content[1]), content[0])
    if kind == "dict":
        return {decode(key, arrays, types): decode(item, arrays, types) for key, item in content}
    class_name, fields = content
    if all(kind.__qualname__ != class_name for kind in types):
        fields = {_RENAMED.get((class_name, name), name): item for name, item in fields.items()}
    if set(fields) == _FORMER_TRIAL and class_name == "Trial":
        fields = fields | {"objectives": None}
    record_type: Any = _record_type(class_name, set(fields), types)
    values = {name: decode(item, arrays, types) for name, item in fields.items()}
    if issubclass(record_type, tuple):
        return record_type._make(values[name] for name in record_type._fields)
    record = record_type.__new__(record_type)
    for name, value in values.items():
        object.__setattr__(record, name, value)
    return record
