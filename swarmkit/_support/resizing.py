"""Carries a component's state over to a swarm of another size."""

from typing import Any

import numpy as np

from swarmkit._support.records import attributes_of, members_of, walk
from swarmkit.typing import Ints


def _has_rows(value: Any) -> bool:
    return isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim > 0)


def per_particle(old: Any, fresh: Any, size: int) -> dict[str, bool]:
    """The paths to the parts of a state that have a row for each particle.

    They show in `fresh`, a state started at the new `size`. Each comes with whether its rows keep
    their shape, as those of a table of all pairs do not.
    """
    before, found = dict(walk(old)), dict[str, bool]()
    for path, part in walk(fresh):
        other: Any = before.get(path)
        if _has_rows(part) and len(part) == size and not (_has_rows(other) and len(other) == size):
            is_table = isinstance(part, np.ndarray) and isinstance(other, np.ndarray)
            found[path] = not is_table or part.shape[1:] == np.shape(other)[1:]
    return found


def carry_over(old: Any, fresh: Any, kept: Ints, paths: dict[str, bool], path: str = "") -> Any:
    """Let the parts of `old` at these `paths` follow their particles.

    New particles get their rows from `fresh`. If there are none, it may be None.
    """
    if path in paths:
        if not (_has_rows(old) and len(old) > kept.max()):
            return old
        if isinstance(old, list):
            return [old[index] for index in kept] + list(
                [] if fresh is None else fresh[len(kept) :]
            )
        if fresh is None:
            return old[kept]
        return np.concatenate([old[kept], fresh[len(kept) :]]) if paths[path] else fresh
    if not any(other.startswith(path) for other in paths):
        return old
    others = members_of(fresh)
    new = [
        carry_over(member, others.get(step), kept, paths, path + step)
        for step, member in members_of(old).items()
    ]
    if isinstance(old, list | tuple):
        return getattr(old, "_make", type(old))(new)
    if isinstance(old, dict):
        old.update(zip(list(old), new, strict=True))
        return old
    for name, value in zip(attributes_of(old), new, strict=False):
        object.__setattr__(old, name, value)
    return old
