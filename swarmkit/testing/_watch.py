"""A stand-in that passes each call on to a component, and sees what else the call changed."""

import random
import sys
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmkit._engine.held import steps_from_best, topology_of
from swarmkit._support.records import members_of, walk
from swarmkit.component import Component, Context
from swarmkit.local_search.base import LocalSearch
from swarmkit.rules.base import VelocityRule
from swarmkit.rules.composite import CompositeRule
from swarmkit.selectors.base import Selector
from swarmkit.survival.base import Survival
from swarmkit.swarm import Swarm
from swarmkit.topologies.base import Topology
from swarmkit.trials import SearchContext

#: The methods of each kind that take a context, besides `start` and `resize`.
METHODS: dict[type[Component], tuple[str, ...]] = {
    CompositeRule: ("velocity", "learn", "begin_generation"),
    VelocityRule: ("velocity", "learn", "begin_generation"),
    Selector: ("probabilities", "learn"),
    Topology: ("informants",),
    LocalSearch: ("refine",),
    Survival: ("select", "rank", "leaders", "learn"),
}
#: What the run reads from a component as it is.
_PASSED_ON = (
    "min_size",
    "held_rules",
    "static",
    "per_generation",
    "check_rules",
    "needs_one_objective",
)
_SWARM_FIELDS = [name for name in Swarm.__annotations__ if not name.startswith("_")]
#: What `replace` changes at once.
_REPLACEABLE = ("best_position", "best_value", "best_objectives", "value")
_BOX_FIELDS = ("lower", "upper", "width", "speed_limit", "integral", "categorical")

COPY_FIRST = (
    "Treat the swarm and the context as read-only, but for context.state. Work on a .copy(); a "
    "rule or local search changes the swarm with replace, place, add and remove."
)


class Breach(Exception):
    """A broken part of the contract: the check's name, what happened, and how to mend it."""


def _content(value: Any) -> object:
    return (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


def _inputs(context: Context) -> dict[str, object]:
    found = {f"swarm.{name}": getattr(context.swarm, name, None) for name in _SWARM_FIELDS}
    found |= {f"context.{name}": value for name, value in vars(context).items() if name[0] != "_"}
    del found["context.state"]
    return {name: _content(value) for name, value in found.items()}


def settings(component: object) -> dict[str, object]:
    """The contents of a component's attributes, in a form that shows any change."""
    with np.printoptions(threshold=sys.maxsize):
        return {
            f"self{name}": _content(value) if isinstance(value, np.ndarray) else repr(value)
            for name, value in members_of(component).items()
        }


def global_random_state() -> tuple[Any, Any]:
    """The states of NumPy's and Python's global generators."""
    return np.random.get_state(), random.getstate()  # noqa: NPY002


def restore_global_random_state(state: tuple[Any, Any]) -> bool:
    """Put both global generators back, and say whether that changed them."""
    now = global_random_state()
    changed = now[1] != state[1] or list(map(_content, now[0])) != list(map(_content, state[0]))
    np.random.set_state(state[0])  # noqa: NPY002
    random.setstate(state[1])
    return changed


def _check_no_live_view(state: Any, swarm: Swarm) -> None:
    for path, array in walk(state, "state"):
        for name in _SWARM_FIELDS if isinstance(array, np.ndarray) else ():
            live = getattr(swarm, name)
            is_live = isinstance(live, np.ndarray) and name not in _BOX_FIELDS
            if is_live and np.may_share_memory(array, live):
                raise Breach(
                    "checkpointing",
                    f"{path} is a view of swarm.{name}, which the run updates in place, while a "
                    "resumed run would hold a copy",
                    "Keep a .copy() of it.",
                )


def _watch(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
    def call(_: Component, context: Context, *more: Any) -> Any:
        before, swarm = _inputs(context), context.swarm
        bests = {f"swarm.{field}": getattr(swarm, field) for field in _REPLACEABLE}
        answer = method(context, *more)
        has_replaced = isinstance(context, SearchContext) and context._run.has_changes
        after = _inputs(context) if context.swarm is swarm else {"context.swarm": None}
        for field, content in after.items():
            replaceable = has_replaced and bests.get(field, ...) is getattr(swarm, field[6:], None)
            if not replaceable and (field not in before or content != before[field]):
                raise Breach("untouched inputs", f"{name} changed {field}", COPY_FIRST)
        _check_no_live_view(answer if name in ("start", "resize") else context.state, swarm)
        return answer

    return call


def watched(component: Component) -> Component:
    """A component of the same kind and class name that checks each call of `component`."""
    kind = next(kind for kind in METHODS if isinstance(component, kind))
    names = ("start", "resize", *METHODS[kind])
    body: dict[str, Any] = {name: _watch(name, getattr(component, name)) for name in names}
    body |= {name: getattr(component, name) for name in _PASSED_ON if hasattr(kind, name)}
    if isinstance(component, CompositeRule) and type(component).axes is not CompositeRule.axes:
        body["axes"] = staticmethod(component.axes)
    fields = {field.name: getattr(component, field.name) for field in attrs.fields(kind)}
    if isinstance(component, VelocityRule):
        body["from_best"], fields["topology"] = steps_from_best(component), topology_of(component)
    stand_in: Component = type(type(component).__name__, (kind,), body)(**fields)
    return stand_in
