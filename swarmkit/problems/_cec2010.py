"""The CEC 2010 large-scale suite."""

import functools
from enum import IntEnum
from typing import NamedTuple

import attrs
import numpy as np

from swarmkit._compiler.kernel import kernel
from swarmkit._identity.built_ins import stored_as
from swarmkit.problems import _bases
from swarmkit.problems._cec2010_data import DIM, GROUP, Stream
from swarmkit.problems._columns import padded, rotate
from swarmkit.problems._inputs import as_rows, one_of
from swarmkit.problems._problem import Problem
from swarmkit.typing import Floats, Ints

_COLUMNS = 40  # Groups worked on at once, so that they stay in the processor's cache.


class _Base2010(IntEnum):
    ELLIPTIC = 0
    RASTRIGIN = 1
    ACKLEY = 2
    DOUBLE_SUM = 3
    ROSENBROCK = 4
    SPHERE = 5


# Each base with half the width of its box, and its functions with 0, 1, 10 and 20 groups.
_FAMILIES = {
    _Base2010.ELLIPTIC: (100, (1, 4, 9, 14)),
    _Base2010.RASTRIGIN: (5, (2, 5, 10, 15)),
    _Base2010.ACKLEY: (32, (3, 6, 11, 16)),
    _Base2010.DOUBLE_SUM: (100, (19, 7, 12, 17)),
    _Base2010.ROSENBROCK: (100, (20, 8, 13, 18)),
}
_FUNCTIONS = {
    k: (base, reach, groups)
    for base, (reach, numbers) in _FAMILIES.items()
    for k, groups in zip(numbers, (0, 1, 10, 20), strict=True)
}


class _GroupSum(NamedTuple):
    """A weighted sum of one base over groups of variables that are equal in size."""

    base: int
    weight: float
    variables: Ints  # (groups, size)
    shift: Floats  # (groups, size)
    matrix: Floats  # (size, size), or empty if the groups are not rotated.


@functools.cache
def _parts(k: int) -> tuple[_GroupSum, ...]:
    base, reach, groups = _FUNCTIONS[k]
    stream = Stream(k)
    # Rosenbrock's minimum lies 1 above the shift, and has to stay in the box.
    shift = stream.shift(-reach, reach - 1 if base == _Base2010.ROSENBROCK else reach)
    order = stream.permutation() if groups else np.arange(DIM, dtype=np.int64)
    grouped, rest = order[: groups * GROUP].reshape(groups, GROUP), order[None, groups * GROUP :]
    separable = base not in (_Base2010.DOUBLE_SUM, _Base2010.ROSENBROCK)
    unrotated = np.empty((0, 0))
    parts = []
    if groups:
        matrix = stream.matrix().T.copy() if separable else unrotated
        parts.append(
            _GroupSum(int(base), 1e6 if groups == 1 else 1.0, grouped, shift[grouped], matrix)
        )
    if rest.size:
        rest_base = base if separable or not groups else _Base2010.SPHERE
        parts.append(_GroupSum(int(rest_base), 1.0, rest, shift[rest], unrotated))
    return tuple(parts)


@kernel
def _add_part(
    rows: Floats,
    result: Floats,
    base: int,
    weight: float,
    variables: Ints,
    shift: Floats,
    matrix: Floats,
) -> None:
    groups, size = variables.shape
    block = _COLUMNS // groups
    for first in range(0, len(rows), block):
        count = min(block, len(rows) - first)
        width = padded(count * groups)
        z, values = np.zeros((size, width)), np.zeros(width)
        for g in range(groups):
            for i in range(size):
                variable, centre = variables[g, i], shift[g, i]
                for p in range(count):
                    z[i, g * count + p] = rows[first + p, variable] - centre
        if len(matrix):
            z = rotate(matrix, z)
        if base == _Base2010.ELLIPTIC:
            _bases.elliptic(z, values)
        elif base == _Base2010.RASTRIGIN:
            _bases.rastrigin(z, values)
        elif base == _Base2010.ACKLEY:
            _bases.ackley(z, values)
        elif base == _Base2010.DOUBLE_SUM:
            _bases.double_sum(z, values)
        elif base == _Base2010.ROSENBROCK:
            _bases.rosenbrock(z, 0.0, values)
        else:
            _bases.sphere(z, values)
        for g in range(groups):
            for p in range(count):
                result[first + p] += weight * values[g * count + p]


@stored_as("swarmkit.problems.cec2010.function")
@attrs.frozen
class Cec2010:
    """Function `k` of the suite. Each process computes its data once, on first use."""

    k: int

    def __call__(self, points: Floats) -> Floats:
        rows = as_rows(points, DIM, "cec2010")
        result = np.zeros(len(rows))
        for part in _parts(self.k):
            _add_part(rows, result, *part)
        return result


def cec2010(k: int) -> Problem:
    """Function `k` of the CEC 2010 large-scale suite: 1000 variables, and minimum 0.

    Parameters
    ----------
    k
        1 to 3 are separable. 4 to 8 have one group of 50 coupled variables, 9 to 13 have ten
        and 14 to 18 twenty. In 19 and 20 all variables are coupled.

    Notes
    -----
    The bases are the elliptic (1, 4, 9, 14), Rastrigin (2, 5, 10, 15), Ackley (3, 6, 11, 16),
    Schwefel 1.2 (7, 12, 17, 19) and Rosenbrock (8, 13, 18, 20) functions. Rastrigin's box is ±5,
    Ackley's ±32 and the others' ±100. A single group has the weight 1e6. With the first three bases
    the groups are rotated, and the remaining variables go through the same base. With the last two
    nothing is rotated, and the remaining variables form a sphere.

    The protocol is 25 runs, recorded at 120,000, 600,000 and 3,000,000 evaluations. The data is the
    CEC 2010 organisers', recomputed from the seeds that their code names. Values agree with their
    Matlab code of November 2009 to a relative 1e-9; next to an optimum, where rounding dominates,
    to 1e-7, relative or absolute.

    Examples
    --------
    >>> problem = cec2010(5)
    >>> problem.name, problem.dim, problem.bounds[0]
    ('cec2010-f5', 1000, (-5.0, 5.0))
    """
    k = one_of(k, range(1, 21), "cec2010: k")
    _, reach, _ = _FUNCTIONS[k]
    bounds = [(-reach, reach)] * DIM
    return Problem(Cec2010(k), bounds, name=f"cec2010-f{k}", optimum=0, vectorized="rows")
