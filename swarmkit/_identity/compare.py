"""Compares two descriptions of a scheduler or problem, even from different releases."""

import functools
import re
from collections.abc import Iterator
from typing import Any

import attrs

from swarmkit._identity.built_ins import definition_of
from swarmkit._identity.describe import MORE, ORDER, describe, fingerprint

#: Format 1 named built-ins by their modules, and private functions by their own names.
_EXPORTED_AT_THE_TOP = re.compile(
    r"swarmkit\.\w+\.(ByProblem|Choice|Collapse|ComponentError|Group|History|Linear|LocalSearch"
    r"|Move|Neighbourhood|Power|Scheduler|Search|Selector|Stage|Stagnation|Steps|Swarm|Topology"
    r"|Trial|VelocityRule)"
)
_FORMER_NAMES = {
    "swarmkit.presets.eighteen_per_variable": "swarmkit.presets.lshade.size",
    "swarmkit.presets.free_flight_up_to_50": "swarmkit.presets.mspso.boundary",
    "swarmkit.presets.from_20_to_40": "swarmkit.presets.pso.size",
    "swarmkit.presets.hundred_and_a_tenth": "swarmkit.presets.slpso.size",
    "swarmkit.presets.size_for_budget": "swarmkit.presets.auto.size",
    "swarmkit.presets.time_to_polish": "swarmkit.presets.auto.until",
    "swarmkit.problems.Cec2010": "swarmkit.problems.cec2010.function",
    "swarmkit.problems.Cec2014": "swarmkit.problems.cec2014.function",
    "swarmkit.problems.Hydrothermal": "swarmkit.problems.hydrothermal.function",
}


def present_name(name: str) -> str:
    """The name that a built-in has now, given the one that it had in format 1."""
    found = _EXPORTED_AT_THE_TOP.fullmatch(name)
    return f"swarmkit.{found[1]}" if found else _FORMER_NAMES.get(name, name)


@functools.cache
def _own_defaults(name: str) -> dict[str, Any]:
    cls = definition_of(present_name(name))
    if not (isinstance(cls, type) and attrs.has(cls)):
        return {}
    defaults = {}
    for field in attrs.fields(cls):
        default: Any = field.default
        if hasattr(default, "factory"):
            default = attrs.NOTHING if default.takes_self else default.factory()
        if default is not attrs.NOTHING:
            converter: Any = field.converter
            defaults[field.name] = without_defaults(
                describe(converter(default) if converter else default)
            )
    return defaults


def _defaults(cls: Any) -> dict[str, Any]:
    """The defaults of a described class's built-in fields, inherited ones included."""
    if isinstance(cls, str):
        return _own_defaults(cls)
    bases = cls.get("bases") if isinstance(cls, dict) and "class" in cls else None
    inherited = map(_defaults, reversed(bases) if isinstance(bases, list) else ())
    return {name: default for defaults in inherited for name, default in defaults.items()}


def _dicts(description: Any) -> Iterator[dict[str, Any]]:
    if isinstance(description, dict):
        yield description
        description = [description[key] for key in sorted(description)]
    for part in description if isinstance(description, list) else ():
        if isinstance(part, dict | list):
            yield from _dicts(part)


def without_defaults(description: Any, format_1: bool = False) -> Any:
    """A description without the built-in settings that are at their defaults.

    So a field that a later release adds changes nothing. With `format_1`, it is also without what
    that format did not record.
    """
    # A user's class is described once, and later only referred to.
    inherited = {k: v for part in _dicts(description) for k, v in _defaults(part).items()}

    def reduce(part: Any) -> Any:
        if isinstance(part, list):
            return [reduce(item) for item in part]
        if not isinstance(part, dict):
            return present_name(part) if isinstance(part, str) else part
        kept = {k: reduce(v) for k, v in part.items() if not (format_1 and k in (ORDER, MORE))}
        if "type" in part and isinstance(fields := kept.get("fields"), dict):
            cls = part["type"]
            is_reference = isinstance(cls, dict) and "class" not in cls
            defaults = inherited if is_reference else _defaults(cls)
            kept["fields"] = {k: v for k, v in fields.items() if defaults.get(k, ...) != v}
        elif "class" in part and isinstance(members := kept.get("members"), dict):
            defaults = _defaults(part)
            kept["members"] = {
                k: v for k, v in members.items() if not (k in defaults and isinstance(v, list))
            }
        return kept

    return reduce(description)


def identity(description: Any, format_1: bool = False) -> str:
    """A digest that two descriptions share if they stand for the same thing."""
    return fingerprint(without_defaults(description, format_1))


def _first_difference(old: Any, new: Any, route: list[str]) -> tuple[list[str], Any, Any]:
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, (a, b) in enumerate(zip(old, new, strict=True)):
            if fingerprint(a) != fingerprint(b):
                return _first_difference(a, b, [*route, f"[{index}]"])
    if isinstance(old, dict) and isinstance(new, dict):
        for key in sorted(old.keys() | new.keys(), key=lambda key: (key != "type", key)):
            if fingerprint([key in old, old.get(key)]) != fingerprint([key in new, new.get(key)]):
                step = [] if key in ("fields", "dict", "members") else [f".{key}"]
                return _first_difference(old.get(key, ...), new.get(key, ...), route + step)
    return route, old, new


def difference(old: Any, new: Any) -> str:
    """Say where two descriptions first differ, as in ``size was 20 and is 30``."""
    route, before, after = _first_difference(without_defaults(old), without_defaults(new), [])
    place = "".join(route).lstrip(".") or "it"
    is_short = all(isinstance(x, int | float | str) and len(str(x)) < 60 for x in (before, after))
    return f"{place} was {before!r} and is {after!r}" if is_short else f"{place} has changed"
