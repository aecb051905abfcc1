"""One component during a run, whether its methods are in Python, compiled, or some of each."""

import weakref
from collections.abc import Callable
from typing import Any

from swarmkit._compiler.bound_methods import BoundMethod
from swarmkit._compiler.programs import is_compiled
from swarmkit._compiler.values import SharedState
from swarmkit.component import Context


class ComponentRun:
    """A component with its context. A later stage's part with an equal `key` inherits its state."""

    def __init__(self, component: Any, context: Context, key: object = None) -> None:
        self.component, self.context, self.key = component, context, key
        context._owner = component
        #: The methods that kernels call, each with the record of the kernel data that points to it.
        self.bound_methods: list[tuple[BoundMethod, Any]] = []
        self._shared, self._shares_state = SharedState(), False
        #: While this is set, the state's numbers may be more recent in the machine code's block.
        self._is_linked = False
        self.has_started = False
        #: Called after the methods have been linked anew, which may change their form.
        self.on_link: weakref.WeakMethod[Any] | None = None

    def bind(self, name: str, record: Any) -> BoundMethod:
        """Let the kernels call a compiled method through a record."""
        bound = BoundMethod(self.component, name, self.context, self._shared)
        bound.on_new_layout = weakref.WeakMethod(self.link)
        self.bound_methods.append((bound, record))
        self._shares_state |= bound.uses_state
        return bound

    def bind_if_compiled(self, name: str, record: Any) -> bool:
        """The same if the method is marked as compiled. Return whether it is."""
        if is_marked := is_compiled(self.component, name):
            self.bind(name, record)
        return is_marked

    def link(self) -> None:
        """Give the bound methods the state and the context, and the kernels their addresses."""
        if self._shares_state:
            self._shared.push(self.state)
        for bound, record in self.bound_methods:
            bound.join(self.context)
            bound.follow_schedules(self.context.swarm.progress)
            record[bound.name], record[f"{bound.name}_block"] = bound.address, bound.block.address
        self._is_linked = self._shares_state
        if listener := self.on_link and self.on_link():
            listener()

    @property
    def state(self) -> Any:
        """The component's state as it is now."""
        if self._is_linked:
            self._shared.pull(self.context)
        return self.context.state

    @state.setter
    def state(self, state: Any) -> None:
        self.context.state, self._is_linked, self.has_started = state, False, True

    def in_python(self, method: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """Wrap a Python method so that it and the part's compiled methods see the same state."""
        if not self._shares_state:
            return method
        shared = self._shared

        def call(context: Context) -> Any:
            shared.pull(context)
            answer = method(context)
            if shared.push(context.state):
                self.link()
            return answer

        return call
