"""The BBOB suite, computed by the ioh package."""

import functools
from typing import Any

import attrs
import numpy as np

from swarmkit._identity.built_ins import stored_as
from swarmkit._support.extras import require
from swarmkit.problems._inputs import as_rows, one_of
from swarmkit.problems._problem import Problem
from swarmkit.typing import Floats


@functools.lru_cache(maxsize=256)
def _made(k: int, dim: int, instance: int) -> Any:
    ioh = require("ioh", "study", "The BBOB suite")
    return ioh.get_problem(k, instance, dim, ioh.ProblemClass.BBOB)


@stored_as("swarmkit.problems.bbob.function")
@attrs.frozen
class Bbob:
    """An instance of a function. It is stored and sent to workers as its three numbers."""

    k: int
    dim: int
    instance: int

    def __call__(self, points: Floats) -> Floats:
        rows = as_rows(points, self.dim, "bbob").tolist()
        return np.array(_made(self.k, self.dim, self.instance)(rows) if rows else [], float)


def bbob(k: int, dim: int, instance: int = 1) -> Problem:
    """Function `k` of the noiseless BBOB suite, on the box :math:`[-5, 5]^{dim}`.

    It needs the ``study`` extra.

    Parameters
    ----------
    k
        1 to 5 are separable, 6 to 14 unimodal, and 15 to 24 multimodal.
    dim
        The number of variables, from 2 to 1000.
    instance
        Each instance has another shift, rotation and lowest value.

    Examples
    --------
    >>> problem = bbob(1, dim=5)
    >>> problem.name, problem.optimum
    ('bbob-f1-i1-d5', 79.48)
    """
    k, dim = one_of(k, range(1, 25), "bbob: k"), one_of(dim, range(2, 1001), "bbob: dim")
    instance = one_of(instance, range(1, 100_001), "bbob: instance")
    return Problem(
        Bbob(k, dim, instance),
        [(-5, 5)] * dim,
        name=f"bbob-f{k}-i{instance}-d{dim}",
        optimum=_made(k, dim, instance).optimum.y,
        vectorized="rows",
    )
