"""The functions that courses on particle swarms use."""

import functools

import attrs
import numpy as np

from swarmkit._compiler.kernel import kernel
from swarmkit._compiler.objective import CompiledObjective
from swarmkit._identity.built_ins import stored_as
from swarmkit._support.checks import check_instance
from swarmkit.problems import _bases
from swarmkit.problems._inputs import as_rows, golden_offsets, one_of
from swarmkit.problems._problem import Problem
from swarmkit.typing import Floats

#: For each function: the half width of its box, and each variable's optimum as published.
_FACTS = {
    "sphere": (100.0, 0.0),
    "rosenbrock": (30.0, 1.0),
    "rastrigin": (5.12, 0.0),
    "ackley": (32.0, 0.0),
    "griewank": (600.0, 0.0),
    "schwefel": (500.0, 420.9687462275036),
}
_SPHERE, _ROSENBROCK, _RASTRIGIN, _ACKLEY, _GRIEWANK, _SCHWEFEL = range(len(_FACTS))


@kernel
def _evaluate(rows: Floats, function: int, optimum: Floats) -> Floats:
    z, values = np.empty((len(optimum), len(rows))), np.zeros(len(rows))
    for p in range(len(rows)):
        for d in range(len(optimum)):
            z[d, p] = rows[p, d] - optimum[d]
    if function == _SPHERE:
        _bases.sphere(z, values)
    elif function == _ROSENBROCK:
        _bases.rosenbrock(z, 1.0, values)
    elif function == _RASTRIGIN:
        _bases.rastrigin(z, values)
    elif function == _ACKLEY:
        _bases.ackley(z, values)
    elif function == _GRIEWANK:
        _bases.griewank(z, values)
    elif function == _SCHWEFEL:
        _bases.schwefel(z, values)
    return values


@functools.lru_cache(maxsize=64)
def _arguments(name: str, dim: int, shift: bool) -> tuple[int, Floats]:
    half, published = _FACTS[name]
    optimum = half * (2 * golden_offsets(dim) - 1) if shift else np.full(dim, published)
    return list(_FACTS).index(name), optimum


@stored_as("swarmkit.problems.classic.function")
@attrs.frozen
class Classic:
    """One of the functions, at one size."""

    name: str
    dim: int
    shift: bool

    def __call__(self, points: Floats) -> Floats:
        rows = as_rows(points, self.dim, self.name)
        return _evaluate(rows, *_arguments(self.name, self.dim, self.shift))

    def _compiled(self) -> CompiledObjective:
        return CompiledObjective(_evaluate, _arguments(self.name, self.dim, self.shift), "rows")


def classic(name: str, dim: int, *, shift: bool = True) -> Problem:
    """A textbook function, compiled. Its lowest value is 0.

    Parameters
    ----------
    name
        ``"sphere"`` (on a box of ±100), ``"rosenbrock"`` (±30), ``"rastrigin"`` (±5.12),
        ``"ackley"`` (±32), ``"griewank"`` (±600) or ``"schwefel"`` (±500).
    dim
        The number of variables; two at least for Rosenbrock's function.
    shift
        Whether to move the optimum to another place in each variable. As published, it lies at or
        near the box's centre, or for Schwefel's function on its diagonal, which flatters many
        optimisers. Beyond its published box, Schwefel's function is folded back as in CEC 2014.

    Examples
    --------
    >>> problem = classic("rastrigin", dim=2, shift=False)
    >>> problem.name, problem([1, 0])
    ('rastrigin-unshifted-d2', 1.0)
    """
    if not (isinstance(name, str) and name.lower() in _FACTS):
        raise ValueError(f"classic: name must be one of {', '.join(_FACTS)}; received {name!r}.")
    name = name.lower()
    dim = one_of(dim, range(2 if name == "rosenbrock" else 1, 100_001), "classic: dim")
    check_instance("classic: shift", shift, bool)
    half = _FACTS[name][0]
    return Problem(
        Classic(name, dim, shift),
        [(-half, half)] * dim,
        name=f"{name}{'' if shift else '-unshifted'}-d{dim}",
        optimum=0.0,
        vectorized="rows",
    )
