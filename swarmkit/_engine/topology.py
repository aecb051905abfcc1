"""A topology's answer, checked and put in the one form that kernels read.

Links are an integer array with one row per particle, or a single row that all share. Short rows
end in -1.
"""

from typing import Any

import numpy as np

from swarmkit._compiler.kernel import kernel
from swarmkit._engine.component import ComponentRun
from swarmkit._support.checks import ComponentError
from swarmkit.topologies.base import Neighbourhood, Topology
from swarmkit.typing import Bools, Ints


class TopologyRun:
    """A topology at work in one group."""

    def __init__(
        self, topology: Topology, neighbourhood: Neighbourhood, is_immediate: bool = False
    ) -> None:
        self.topology = topology
        self.neighbourhood = neighbourhood
        self.part = ComponentRun(topology, neighbourhood)
        #: Whether the links are kept for one generation only.
        self._is_renewed = is_immediate and topology.per_generation and not topology.static
        self.is_kept = topology.static or self._is_renewed
        #: The kept links for the whole group, once they have been asked for.
        self.table: Ints | None = None

    def whole_table(self) -> Ints:
        """The kept links for the whole group."""
        if self.table is None:
            self.table = self._ask(self.neighbourhood.group)
        return self.table

    def end_generation(self) -> None:
        """Forget the links, if they hold for one generation only."""
        if self._is_renewed:
            self.table = None

    def links(self, particles: Ints) -> Ints:
        """The links of `particles`."""
        if not self.is_kept:
            return self._ask(particles)
        table = self.whole_table()
        if len(table) == 1 or len(table) == len(particles):
            return table
        rows: Ints = table.take(particles - self.neighbourhood.group[0], 0)
        return rows

    def _ask(self, particles: Ints) -> Ints:
        self.neighbourhood.particles = particles
        answer: Any = self.topology.informants(self.neighbourhood)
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
        # Read as unsigned, a negative index is huge, so one comparison checks both ends.
        if indices.view(np.uint64).max() >= size:
            span = f"{indices.min()} to {indices.max()}"
            raise self._error(f"indices from {span}; expected 0 to {size - 1}")
        return indices

    def _error(self, fault: str) -> ComponentError:
        return ComponentError(f"{type(self.topology).__name__}.informants returned {fault}.")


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
