"""The ZDT suite, of two objectives."""

import attrs
import numpy as np

from swarmkit._identity.built_ins import stored_as
from swarmkit._support.checks import check_instance
from swarmkit.problems._inputs import as_rows, golden_offsets, one_of
from swarmkit.problems._pareto_problem import ParetoProblem
from swarmkit.typing import Floats

#: For each function: its usual number of variables, its ideal and its nadir.
_FACTS = {
    1: (30, (0.0, 0.0), (1.0, 1.0)),
    2: (30, (0.0, 0.0), (1.0, 1.0)),
    3: (30, (0.0, -0.7734), (0.8518, 1.0)),
    4: (10, (0.0, 0.0), (1.0, 1.0)),
    6: (10, (0.2808, 0.0), (1.0, 0.9212)),
}


@stored_as("swarmkit.problems.zdt.function")
@attrs.frozen
class Zdt:
    """The first variable sets the place along the front, and the others the distance from it."""

    k: int
    dim: int
    shift: bool

    def __call__(self, points: Floats) -> Floats:
        rows = as_rows(points, self.dim, "zdt")
        f, z = rows[:, 0], rows[:, 1:]
        if self.shift:
            offsets = golden_offsets(self.dim - 1)
            z = z - (10 * offsets - 5) if self.k == 4 else np.abs(z - offsets)
        if self.k == 4:
            g = 1 + (10 + z * z - 10 * np.cos(4 * np.pi * z)).sum(axis=1)
        else:
            g = 1 + 9 * z.mean(axis=1) ** (0.25 if self.k == 6 else 1)
        if self.k == 6:
            f = 1 - np.exp(-4 * f) * np.sin(6 * np.pi * f) ** 6
        h = 1 - (f / g) ** (2 if self.k in (2, 6) else 0.5)
        if self.k == 3:
            h -= f / g * np.sin(10 * np.pi * f)
        return np.column_stack([f, g * h])


def zdt(k: int, dim: int | None = None, *, shift: bool = True) -> ParetoProblem:
    """Function `k` of the suite of Zitzler, Deb and Thiele (2000), which has two objectives.

    Parameters
    ----------
    k
        The front of 1 is convex, that of 2 concave, and that of 3 in pieces. 4 has many local
        fronts, and the points of 6 are spread unevenly. Number 5 has bits, and is left out.
    dim
        The number of variables, from 2 on. By default 30, or 10 for functions 4 and 6.
    shift
        Whether to move the best points inside the box and off its centre. As published, they lie on
        the lower bound or at the centre, where an optimiser that clips its steps gets them free.

    Examples
    --------
    >>> problem = zdt(1, dim=3, shift=False)
    >>> problem.name, problem([0.25, 0, 0])
    ('zdt1-unshifted-d3', array([0.25, 0.5 ]))
    """
    usual, ideal, nadir = _FACTS[k := one_of(k, tuple(_FACTS), "zdt: k")]
    dim = usual if dim is None else one_of(dim, range(2, 100_001), "zdt: dim")
    check_instance("zdt: shift", shift, bool)
    return ParetoProblem(
        Zdt(k, dim, shift),
        [(0, 1)] + [(-5, 5) if k == 4 else (0, 1)] * (dim - 1),
        name=f"zdt{k}{'' if shift else '-unshifted'}-d{dim}",
        vectorized="rows",
        ideal=ideal,
        nadir=nadir,
    )
