"""A topology's answer, checked and put in the one form that kernels read.

Links are an integer array with one row per particle, or a single row that all share. Short rows
end in -1.
"""

from typing import Any, cast

import numpy as np

from swarmkit._kernel import Bools, Floats, Ints, kernel
from swarmkit.component import ComponentError, is_built_in
from swarmkit.swarm import BEST_VALUE
from swarmkit.topologies.base import Neighbourhood, Topology


class Network:
    """A topology at work in one group."""

    def __init__(self, topology: Topology, neighbourhood: Neighbourhood) -> None:
        self.topology = topology
        self.neighbourhood = neighbourhood
        #: The built-in topologies are tested to give valid links; any other is checked each time.
        self._is_ours = is_built_in(topology)
        #: A static topology's links for the whole group, once they have been asked for.
        self.table: Ints | None = None

    def links(self, particles: Ints) -> Ints:
        """The links of `particles`."""
        table = self.table
        if table is None:
            if not self.topology.static:
                return self._ask(particles)
            table = self.table = self._ask(self.neighbourhood.group)
        if len(table) == 1 or len(table) == len(particles):
            return table
        rows: Ints = table.take(particles - self.neighbourhood.group[0], 0)
        return rows

    def _ask(self, particles: Ints) -> Ints:
        self.neighbourhood.particles = particles
        answer: Any = self.topology.informants(self.neighbourhood)
        if self._is_ours and not self.topology.static and answer.dtype.kind == "i":
            return cast(Ints, answer)
        count, size = len(particles), self.neighbourhood.swarm.size
        try:
            links = np.asarray(answer)
        except ValueError:
            links = self._ragged_to_mask(answer, size)
        if links.dtype.kind == "b":
            if links.shape != (count, size):
                raise self._error(f"a mask of shape {links.shape}; expected {(count, size)}")
            if not links.any(axis=1).all():
                raise self._error("no informant for a particle; it may inform itself")
            return _mask_to_links(np.array(links, order="C"))
        if links.ndim == 1:
            links = links[np.newaxis]
        elif links.ndim != 2 or len(links) != count:
            received = f"shape {links.shape}" if links.ndim else repr(answer)
            raise self._error(f"{received}; expected ({count}, k), one row per particle, or (k,)")
        return self._indices(links, size)

    def _ragged_to_mask(self, rows: Any, size: int) -> Bools:
        mask = np.zeros((len(rows), size), dtype=bool)
        for target, row in zip(mask, rows, strict=True):
            target[self._indices(np.reshape(row, (1, -1)), size)] = True
        return mask

    def _indices(self, links: Any, size: int) -> Ints:
        if not links.size:
            raise self._error("no informant for a particle; it may inform itself")
        if links.dtype.kind not in "iu":
            raise self._error(f"values of type {links.dtype}; expected integer indices")
        indices: Ints = links.astype(np.int64, order="C")
        if not _in_range(indices, size):
            span = f"{indices.min()} to {indices.max()}"
            raise self._error(f"indices from {span}; expected 0 to {size - 1}")
        return indices

    def _error(self, fault: str) -> ComponentError:
        return ComponentError(f"{type(self.topology).__name__}.informants returned {fault}.")


@kernel
def _in_range(links: Ints, size: int) -> bool:
    bad = 0
    for row in range(links.shape[0]):
        for k in range(links.shape[1]):
            bad += (links[row, k] < 0) | (links[row, k] >= size)
    return bad == 0


@kernel
def _mask_to_links(mask: Bools) -> Ints:
    most = 0
    for row in range(len(mask)):
        most = max(most, mask[row].sum())
    links = np.full((len(mask), most), -1, np.int64)
    for row in range(len(mask)):
        count = 0
        for j in range(mask.shape[1]):
            if mask[row, j]:
                links[row, count] = j
                count += 1
    return links


@kernel
def count_informants(links: Ints, row: int) -> int:
    """How many entries of ``links[row]`` are not padding."""
    count: int = links.shape[1]
    while links[row, count - 1] < 0:
        count -= 1
    return count


@kernel
def leader_of(links: Ints, row: int, values: Floats) -> int:
    """The best informant in ``links[row]``; the first one in a tie."""
    leader: int = links[row, 0]
    lowest = values[BEST_VALUE, leader]
    for k in range(1, count_informants(links, row)):
        if values[BEST_VALUE, links[row, k]] < lowest:
            leader = links[row, k]
            lowest = values[BEST_VALUE, leader]
    return leader


@kernel
def ranked_informants(links: Ints, row: int, values: Floats) -> Ints:
    """The informants in ``links[row]``, best first; in their given order in a tie."""
    count = count_informants(links, row)
    keys = np.empty(count)
    for k in range(count):
        keys[k] = values[BEST_VALUE, links[row, k]]
    ranked = np.argsort(keys, kind="mergesort")
    for k in range(count):
        ranked[k] = links[row, ranked[k]]
    return ranked
