"""Lets ``inertia = 0.4`` in a subclass be a new default for an inherited setting.

attrs takes only annotated attributes of decorated classes for settings, and would ignore it.
"""

import functools
import inspect
import weakref
from typing import Any

import attrs

#: The attribute that has the values which were noted when a class was defined.
_NOTED = "__new_defaults__"
_seen: weakref.WeakSet[type] = weakref.WeakSet()


def _plain_settings(cls: type) -> dict[str, Any]:
    """The values in a class's own body that have the names of its bases' settings."""
    names = {f.name for base in cls.__mro__[1:] for f in vars(base).get("__attrs_attrs__", ())}
    own = {name: value for name, value in vars(cls).items() if name in names}
    return {name: value for name, value in own.items() if not inspect.isdatadescriptor(value)}


def _note_defaults(cls: type) -> None:
    """Keep a new class's values, since a decorator of attrs drops those with no annotation."""
    annotated = inspect.get_annotations(cls)
    noted = {name: value for name, value in _plain_settings(cls).items() if name not in annotated}
    if noted and "__attrs_attrs__" not in vars(cls):
        setattr(cls, _NOTED, noted)


def _is_method(value: Any) -> bool:
    """Whether a function takes self. One that does not is a schedule."""
    return inspect.isfunction(value) and value.__code__.co_varnames[:1] == ("self",)


def _new_defaults(cls: type) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for base in cls.__mro__[::-1]:
        is_decorated = "__attrs_attrs__" in vars(base)
        found |= vars(base).get(_NOTED, {}) if is_decorated else _plain_settings(base)
        for field in attrs.fields(base) if is_decorated else ():
            if not field.inherited:
                found.pop(field.name, None)
    return {name: value for name, value in found.items() if not _is_method(value)}


def _apply_defaults(cls: Any) -> None:
    """Before a class's first instance, have its __init__ use any new defaults."""
    if cls in _seen:
        return
    _seen.add(cls)
    if defaults := _new_defaults(cls):
        init = cls.__init__
        taken = inspect.signature(init).parameters.values()
        keywords = {each.name for each in taken if each.kind is each.KEYWORD_ONLY}
        defaults = {name: value for name, value in defaults.items() if name in keywords}

        @functools.wraps(init)
        def with_defaults(self: Any, *arguments: Any, **settings: Any) -> None:
            init(self, *arguments, **defaults | settings)

        cls.__init__ = with_defaults


class WithNewDefaults:
    """A base under which a plain value in a subclass's body replaces a setting's default."""

    __slots__ = ()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        _note_defaults(cls)

    def __new__(cls, *arguments: Any, **settings: Any) -> Any:
        _apply_defaults(cls)
        return super().__new__(cls)
