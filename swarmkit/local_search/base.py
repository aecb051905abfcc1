"""The abstract local search."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import attrs

from swarmkit.component import Component
from swarmkit.trials import SearchContext
from swarmkit.trials import Trial as Trial


class Search(SearchContext):
    """What a :class:`LocalSearch` is given. `particles` is the whole swarm."""

    def _caller(self) -> str:
        return f"{type(self._owner).__name__}.refine gave search"


def keep_state(component: Component, context: Search, kept: object = None) -> Any:
    """Serves as `resize` or `restart` for a search whose state does not depend on the swarm."""
    return context.state


@attrs.frozen(kw_only=True)
class LocalSearch(Component, ABC):
    """Refines the bests after each generation of its stage, spending evaluations."""

    needs_one_objective: ClassVar[bool] = True
    """Set it to False if the search also suits several objectives: if it only compares trials, or
    reads their ``objectives``."""

    @abstractmethod
    def refine(self, search: Search) -> None:
        """Try points with ``search.evaluate``, and keep good ones with ``search.replace``.

        Every point evaluated counts towards the run's result, kept or not.
        """

    def restart(self, context: Search) -> Any:
        """Return the state for a swarm that has started afresh. By default, a new one.

        To carry on as before, return ``context.state``.
        """
        return self.start(context)
