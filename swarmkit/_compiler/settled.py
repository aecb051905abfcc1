"""A component as its compiled methods see it, in Python."""

import inspect
import types
from typing import Any

from swarmkit._compiler.functions import as_source
from swarmkit.schedules import value_at


class Settled:
    """Stands for a component. Each schedule is its current value, and `state` is the context's."""

    def __init__(
        self, component: Any, context: Any, progress: float, known: dict[str, Any]
    ) -> None:
        """`known` has attributes that need not be looked up."""
        vars(self).update(known, _component=component, _context=context, _progress=progress)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """That of the component, so that isinstance and super() work."""
        return type(self._component)

    @property
    def state(self) -> Any:
        return self._context.state

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "state":
            raise AttributeError(f"self.{name} cannot be assigned to; keep it in self.state")
        self._context.state = value

    def __getattr__(self, name: str) -> Any:
        member = inspect.getattr_static(self._component, name, None)
        is_own = name in getattr(self._component, "__dict__", ())
        if isinstance(member, types.FunctionType) and not is_own:
            vars(self)[name] = method = types.MethodType(as_source(member).function, self)
            return method
        is_property = isinstance(member, property)
        value = member.__get__(self) if is_property else getattr(self._component, name)
        if not callable(value) or isinstance(member, staticmethod | classmethod):
            return value
        vars(self)["_has_read_schedule"] = True
        return value_at(value, self._progress, self._component)


def follows_a_schedule(component: Any, name: str) -> bool:
    """Whether a property is worked out from the current value of a schedule."""
    settled = Settled(component, None, 0.0, {"_has_read_schedule": False})
    try:
        getattr(type(component), name).fget(settled)
    except Exception:  # It wants the schedule itself, or the state.
        return False
    return bool(settled._has_read_schedule)
