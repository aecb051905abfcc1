"""An objective with its box, its name and its best value."""

import functools
import math
from collections.abc import Callable
from numbers import Real
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from swarmkit._compiler.checked import checked
from swarmkit._compiler.objective import CompiledObjective
from swarmkit._evaluation.answers import Vectorized
from swarmkit._evaluation.objective import Objective, parse_on_error, parse_vectorized
from swarmkit._evaluation.space import KINDS, Space
from swarmkit._evaluation.tables import read_points
from swarmkit._support.checks import check_version
from swarmkit.problems._inputs import as_reals, as_rows
from swarmkit.typing import Floats


def _as_bounds(bounds: Any) -> Any:
    """A tuple of pairs and kinds of variable, or a dict of them."""
    given: Any = list(bounds) if isinstance(bounds, zip | map) else bounds
    space = Space.parse(given)
    pairs = [(low, high) for low, high in space.pairs.tolist()]
    shared = {pair: pair for pair in pairs}  # Equal pairs are then pickled once.
    if space.is_plain:
        return tuple(shared[pair] for pair in pairs)
    items = zip(given.values() if space.names else given, pairs, strict=True)
    kinds = tuple(kind if isinstance(kind, KINDS) else pair for kind, pair in items)
    return dict(zip(space.names, kinds, strict=True)) if space.names else kinds


def _show_bounds(pairs: Any) -> str:
    if isinstance(pairs, dict):
        return repr(pairs)
    dim = len(pairs)
    for period in range(1, dim):
        if dim % period == 0 and pairs[period:] == pairs[:-period]:
            return f"{pairs[:period]} * {dim // period}"
    return repr(pairs)


def _as_optimum(optimum: float | None) -> float | None:
    if optimum is None:
        return None
    if not isinstance(optimum, Real):
        raise TypeError(
            f"Problem: optimum must be the lowest value, or None; received {optimum!r}."
        )
    if not math.isfinite(optimum):
        raise ValueError(f"Problem: optimum must be finite, or None; received {optimum!r}.")
    return float(optimum)


@attrs.frozen
class Problem:
    """An objective to minimise over a box. Call it with one point per row.

    Parameters
    ----------
    function
        The objective.
    bounds
        The variables, in any form that :func:`~swarmkit.minimize` takes.
    name
        What a study calls the problem.
    optimum
        The lowest value of `function` in the box, if it is known.
    vectorized
        How `function` takes points: one at a time (``False``), one per column as in SciPy
        (``True``), or one per row (``"rows"``). The problem itself always takes rows.
    version
        Any text or whole number. If it is given, a study does not look into `function`, and reuses
        the runs that were stored under this name and version. Change it when `function` changes.
    noisy
        Whether one point can give different values. A study then runs its schedulers with
        ``noisy=True``, and scores every arm by the mean of 30 further evaluations of its answer.
        It does not evaluate stored points again to see that the problem is unchanged.
    on_error
        With ``"skip"``, a point at which `function` raises an exception has the value NaN.

    Examples
    --------
    >>> problem = Problem(lambda x: x @ x, [(-5, 5)] * 2, name="sphere", optimum=0)
    >>> problem([[1, 2], [3, 4]])
    array([ 5., 25.])
    >>> problem([1, 2])
    5.0
    """

    function: Callable[[Any], Any]
    bounds: Any = attrs.field(converter=_as_bounds, repr=_show_bounds, hash=False)
    name: str = attrs.field(kw_only=True)
    optimum: float | None = attrs.field(default=None, kw_only=True, converter=_as_optimum)
    vectorized: Vectorized = attrs.field(default=False, kw_only=True, converter=parse_vectorized)
    version: str | int | None = attrs.field(default=None, kw_only=True)
    noisy: bool = attrs.field(default=False, kw_only=True)
    on_error: Literal["raise", "skip"] = attrs.field(default="raise", kw_only=True)

    def __attrs_post_init__(self) -> None:
        parse_on_error(self.on_error)
        if self.version is not None:
            check_version("Problem: version", self.version)
        if not isinstance(self.noisy, bool | np.bool_):
            raise TypeError(f"Problem: noisy must be True or False; received {self.noisy!r}.")
        if not callable(self.function):
            raise TypeError(f"Problem: function must be callable; received {self.function!r}.")
        if not isinstance(self.name, str):
            raise TypeError(f"Problem: name must be a string; received {self.name!r}.")
        if not self.name.strip():
            raise ValueError(f"Problem: name must not be blank; received {self.name!r}.")

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self.bounds)

    @functools.cached_property
    def _variables(self) -> Space:
        return Space.parse(self.bounds)

    @functools.cached_property
    def _space(self) -> Space | None:
        """The variables, unless rows go straight to the function."""
        return None if self._variables.is_plain and self.on_error == "raise" else self._variables

    def point(self, row: ArrayLike) -> Any:
        """A row of numbers, such as a run's ``x``, as `function` gets it: a dict if named."""
        rows = as_rows(row, self.dim, self.name)
        return rows[0] if self._space is None else self._space.point(self._space.rounded(rows)[0])

    def _compiled(self) -> CompiledObjective | None:
        """The problem as machine code can call it, if its function is compiled."""
        is_plain = self._space is None and type(self).__call__ is Problem.__call__
        return Objective(self.function, self.vectorized).compiled() if is_plain else None

    def _rows(self, points: Any) -> tuple[Floats, bool]:
        """The points that the function is to get, and whether they were given as a single one."""
        space = self._space
        if isinstance(points, dict) and space is not None:
            is_one = not any(isinstance(value, np.ndarray) for value in points.values())
            rows = read_points(space, points, f"{self.name}: the point")
        else:
            is_one, rows = np.ndim(points) == 1, as_rows(points, self.dim, self.name)
        return rows if space is None else space.rounded(rows), is_one

    def _call_with_kinds(self, space: Space, points: Any) -> Any:
        rows, is_one = self._rows(points)
        objective = Objective(self.function, self.vectorized, skip=parse_on_error(self.on_error))
        values = objective.evaluated(space, rows).values
        return float(values[0]) if is_one else values

    def __call__(self, points: Any) -> Any:
        """Return an array with the value of each row of `points`, or a float for one 1-D point.

        Named variables may also be given as a dict, of one value or one array for each.
        """
        if self._space is not None:
            return self._call_with_kinds(self._space, points)
        rows = as_rows(points, len(self.bounds), self.name)
        function = checked(self.function)
        if self.vectorized == "rows":
            returned = function(rows)
        elif self.vectorized:
            returned = function(rows.T)
        else:
            returned = [function(row) for row in rows]
        values = as_reals(returned, self.name, "the function's values")
        count = len(rows)
        if values.shape != (count,):
            if values.size != count or values.squeeze().ndim > 1:
                raise ValueError(
                    f"{self.name}: the function's values have shape {values.shape}; expected "
                    f"({count},), one per point. Is vectorized={self.vectorized!r} right? For "
                    "several objectives, use ParetoProblem."
                )
            values = values.reshape(count)
        return float(values[0]) if count == 1 and np.ndim(points) == 1 else values
