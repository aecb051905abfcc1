"""The rounding of releases 0.1 and 0.2, which is needed to find their checkpoints' points again.

They let the compiler add up some sums in any order. Today the order is fixed, since Python must get
the same numbers. The function here is as it was then, and must not be changed.
"""

from typing import Any

from swarmkit._compiler.functions import Source, as_source
from swarmkit.numerics import cma_update
from swarmkit.rules import eigen
from swarmkit.typing import Floats, Ints

#: Marks a snapshot that was taken while such a file was being replayed.
MARK = "former rounding"


def _project(total: Floats, vector: Floats, axes: Floats, chosen: Ints) -> None:
    if len(chosen) and (chosen[-1] >= len(axes) or len(vector) > axes.shape[1]):
        raise IndexError("the axes do not fit")
    # Two axes in each pass halve the traffic to memory. An odd one's partner counts for 0.
    for k in range(0, len(chosen), 2):
        a, b = chosen[k], chosen[min(k + 1, len(chosen) - 1)]
        along_a = along_b = 0.0
        for d in range(len(vector)):
            along_a += axes[a, d] * vector[d]
            along_b += axes[b, d] * vector[d]
        along_b = 0.0 if a == b else along_b
        for d in range(len(vector)):
            total[d] += along_a * axes[a, d] + along_b * axes[b, d]


_UNCHANGED = (
    cma_update.sample,
    cma_update.adapt,
    cma_update._add_rows,
    eigen.EigenDifferential._cross,
)
_FORMER: dict[Any, Any] = {eigen._project: _project}
_FORMER |= {function: as_source(function).function for function in _UNCHANGED}
#: For each function of today, what to compile in its place.
STAND_INS = {
    as_source(function).function: Source(former, reorder=True, checked=as_source(function).checked)
    for function, former in _FORMER.items()
}


def is_needed(header: dict[str, Any]) -> bool:
    """Whether a file has batches that were made with that rounding."""
    is_former = header["version"] <= 2 or MARK in (header["snapshot"] or ())
    return bool(is_former and header["batches"])
