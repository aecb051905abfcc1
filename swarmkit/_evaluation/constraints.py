"""The constraints layer. It turns SciPy's forms of constraint into each point's slacks."""

import functools
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import attrs
import numpy as np

from swarmkit._evaluation.answers import Vectorized
from swarmkit._evaluation.batch import Assessment, Batch, Layer
from swarmkit._evaluation.objective import Objective, parse_args
from swarmkit._evaluation.space import Space
from swarmkit._identity.describe import digest
from swarmkit._support.checks import real_array, unmasked
from swarmkit._support.warn import warn
from swarmkit.typing import Bools, Floats
from swarmkit.variables import Outputs

#: Over the box, an equality's values should reach this many tolerances from its limit.
_LEAST_RANGE = 100
#: The least violation of a point at which the objective could not give its outputs.
_UNKNOWN = 1e150


@attrs.define(eq=False)
class _Constraint:
    """``low <= function(x) <= high``, where a matrix stands for a linear function.

    Without a function, it limits the objective's outputs.
    """

    name: str
    function: Callable[..., Any] | Floats | None
    args: tuple[Any, ...]
    low: Floats
    high: Floats
    keep_feasible: Bools
    #: The number of values per point, once known.
    count: int | None

    def limits(self) -> list["_Side"]:
        """Its finite lower limits, and its finite upper ones."""
        low, high, keep, _ = np.broadcast_arrays(
            self.low, self.high, self.keep_feasible, np.empty(self.count or 1)
        )
        sides = (1.0, low, np.isfinite(low)), (-1.0, high, np.isfinite(high))
        return [
            _Side(self, sign, at, limit[at], (low == high)[at], keep[at].astype(bool))
            for sign, limit, at in sides
        ]

    def values(self, points: Floats, vectorized: Vectorized, space: Space) -> Floats:
        assert self.function is not None
        if not callable(self.function):
            return points @ self.function.T
        size, function = len(points), space.calling(self.function, vectorized)
        if vectorized:
            given = points.copy() if vectorized == "rows" else points.copy().T
            answer = unmasked(function(given, *self.args))
        else:
            answer = [np.array(unmasked(function(x, *self.args)), ndmin=1) for x in points.copy()]
        values = real_array(answer)
        if values is None:
            raise ValueError(
                f"{self.name} must return real numbers, as many for every point; received "
                f"{answer!r:.200}."
            )
        is_bool = np.asarray(answer).dtype == bool
        if is_bool and (self.low <= 0).all() and (self.high >= 1).all():
            raise ValueError(
                f"{self.name} returned a bool, and its limits allow both False and True. Return a "
                "number that says by how much it is met, such as x[0] - 3 for x[0] >= 3."
            )
        received = values.shape if vectorized else values.shape[1:]
        if values.ndim < 2:
            values = values.reshape(-1, 1)
        elif vectorized is True:
            values = values.T
        if values.ndim != 2 or values.shape != (size, self.count or values.shape[1]):
            m = self.count or "m"
            expected = {False: f"({m},)", True: f"({m}, {size})", "rows": f"({size}, {m})"}[
                vectorized
            ]
            raise ValueError(
                f"{self.name} must return shape {expected} with vectorized={vectorized!r}; "
                f"received shape {received}."
            )
        self.count = values.shape[1]
        return values


@attrs.frozen(eq=False)
class _Side:
    """The lower (`sign` 1) or upper limits of a constraint. Each has a column in a slack."""

    constraint: _Constraint
    sign: float
    #: Which of the constraint's values have such a limit.
    is_limited: Bools
    limit: Floats
    is_equality: Bools
    keep_feasible: Bools


def _parse_one(name: str, given: Any, space: Space) -> _Constraint:
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
    from scipy.sparse import issparse

    args: Any = ()
    dim, function = len(space.pairs), None
    if isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        if kind not in ("eq", "ineq") or set(given) - {"type", "fun", "jac", "args"}:
            raise ValueError(
                f"{name} must have 'type' ('eq' or 'ineq') and 'fun', and may have 'args' and "
                f"'jac'; received {given!r}."
            )
        args = parse_args(given.get("fun"), given.get("args", ()))
        given = NonlinearConstraint(given.get("fun"), 0.0, 0.0 if kind == "eq" else np.inf)
    if isinstance(given, Outputs):
        count = max(len(given.low), len(given.high))
        given = SimpleNamespace(lb=given.low, ub=given.high, keep_feasible=False)
    elif isinstance(given, NonlinearConstraint):
        function, count = given.fun, None
        if not callable(function):
            raise TypeError(f"The function of {name} must be callable; received {function!r}.")
    elif isinstance(given, LinearConstraint | Bounds):
        matrix: Any = np.eye(dim) if isinstance(given, Bounds) else given.A
        function = np.array(matrix.toarray() if issparse(matrix) else matrix, dtype=float)
        if function.shape[1] != dim or not np.isfinite(function).all():
            raise ValueError(
                f"The matrix of {name} must be finite, with {dim} columns; received shape "
                f"{function.shape}."
            )
        weighed = [space.names[i] for i in space.choices if function[:, i].any()]
        if weighed:
            raise ValueError(f"{name} cannot weigh {weighed[0]!r}, which is categorical.")
        count = len(function)
    else:
        raise TypeError(
            f"{name} must be a LinearConstraint, NonlinearConstraint, Bounds, Outputs or dict; "
            f"received {given!r}."
        )
    try:
        low, high, keep = np.broadcast_arrays(given.lb, given.ub, given.keep_feasible)
        low, high = low.astype(float), high.astype(float)
        valid = low.ndim <= 1 and low.size in (1, count or low.size)
        valid = valid and bool(((low <= high) & (low < np.inf) & (high > -np.inf)).all())
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise ValueError(
            f"The limits of {name} must be one lb <= ub for each of its values; received "
            f"lb={given.lb!r}, ub={given.ub!r}."
        )
    return _Constraint(name, function, args, low, high, keep, low.size if low.size > 1 else count)


class Constraints:
    """All of a problem's constraints. A slack has the columns of the functions, then of Outputs."""

    def __init__(self, given: Any, space: Space, tolerance: float, objective: Objective) -> None:
        if isinstance(given, set | frozenset):  # In one order, so that one seed gives one result.
            given = sorted(given, key=digest)
        several = given if isinstance(given, list | tuple) else [] if given is None else [given]
        self.parts = [_parse_one(f"constraints[{i}]", one, space) for i, one in enumerate(several)]
        self.tolerance, self._space, self._objective = tolerance, space, objective
        self._functions = [part for part in self.parts if part.function is not None]
        self._outputs = [part for part in self.parts if part.function is None]
        if len(self._outputs) > 1:
            raise ValueError("constraints may hold one Outputs, with the limits of all outputs.")
        #: How many outputs the objective returns beside its value.
        self.n_outputs = sum(part.count or 0 for part in self._outputs)
        #: Whether any point can be infeasible.
        self.has_limits = any(np.isfinite([part.low, part.high]).any() for part in self.parts)
        self.has_equality = any((part.low == part.high).any() for part in self.parts)

    @functools.cached_property
    def _limits(self) -> list[_Side]:
        """In the order of a slack's columns. They are known once the functions have been called."""
        return [each for part in (*self._functions, *self._outputs) for each in part.limits()]

    @property
    def _is_equality(self) -> Bools:
        return np.concatenate([limits.is_equality for limits in self._limits])

    def screen(self, points: Floats) -> Assessment:
        """Evaluate the constraints that are functions of the user's points."""

        def evaluate() -> dict[_Constraint, Floats]:
            vectorized = self._objective.vectorized
            return {part: part.values(points, vectorized, self._space) for part in self._functions}

        return self._assess(len(points), self._objective.in_callers_thread(evaluate))

    def assess(self, screening: Assessment, outputs: Floats | None) -> Assessment:
        """The assessment from `screen`, with that of the objective's outputs added."""
        if outputs is None or not self._outputs:
            return screening
        outputs = outputs[:, : self.n_outputs]
        more, allowed = self._assess(len(outputs), {self._outputs[0]: outputs}), screening.allowed
        violation = screening.violation + more.violation
        if more.slack.size:
            # A point whose outputs are unknown ranks behind all others, by the limits it broke.
            unknown = _UNKNOWN * (1.0 + np.minimum(screening.violation, _UNKNOWN))
            violation = np.where(allowed, violation, unknown)
        maxcv = np.maximum(screening.maxcv, np.where(allowed, more.maxcv, 0.0))
        return Assessment(np.hstack([screening.slack, more.slack]), violation, maxcv, allowed)

    def _assess(self, size: int, values: dict[_Constraint, Floats]) -> Assessment:
        """Compare values with their limits. A NaN counts as an infinite violation."""
        rooms, equal, keep = [np.empty((size, 0))], [np.empty(0, bool)], [np.empty(0, bool)]
        for limits in self._limits:
            if limits.constraint in values:
                limited = values[limits.constraint][:, limits.is_limited]
                rooms.append(limits.sign * (limited - limits.limit))
                equal.append(limits.is_equality)
                keep.append(limits.keep_feasible)
        room = np.concatenate(rooms, axis=1)
        room[np.isnan(room)] = -np.inf
        slack = room + self.tolerance * np.concatenate(equal)
        return Assessment(
            slack=slack,
            violation=np.maximum(-slack, 0.0).sum(axis=1),
            maxcv=0.0 - room.min(axis=1, initial=0.0),
            allowed=np.asarray((slack[:, np.concatenate(keep)] >= 0).all(axis=1)),
        )

    def maxcv(self, slack: Floats) -> float:
        """The most by which a point with this slack breaks one limit."""
        excess = self.tolerance * self._is_equality - slack if len(slack) else slack
        return float(excess.max(initial=0.0))

    def warn_if_coarse(self, slack: Floats) -> None:
        """Warn if an equality's tolerance is large beside the slacks of points across the box."""
        misses = np.abs(slack - self.tolerance)
        widest = misses.max(axis=0, where=misses < np.inf, initial=0.0)
        is_coarse = self._is_equality & (widest > 0) & (widest < _LEAST_RANGE * self.tolerance)
        if is_coarse.any():
            names = [limits.constraint.name for limits in self._limits for _ in limits.limit]
            name, miss = names[is_coarse.argmax()], widest[is_coarse.argmax()]
            warn(
                f"equality_tol={self.tolerance:g} is too coarse for {name}: points all over the "
                f"box miss it by at most {miss:.3g}, so points far from it count as feasible. Pass "
                f"a smaller one, such as {1e-6 * miss:.0e}, or scale the constraint."
            )


class Constraining:
    """Assesses a batch, and keeps from the objective the points that break keep_feasible."""

    def __init__(self, inner: Layer, constraints: Constraints) -> None:
        self._inner, self._constraints = inner, constraints

    def fill(self, batch: Batch) -> None:
        if batch.screening is None:
            batch.screening = self._constraints.screen(batch.decoded)
        if not batch.screening.allowed.all():
            batch.skip(~batch.screening.allowed)
        self._inner.fill(batch)
        batch.assessment = self._constraints.assess(batch.screening, batch.outputs)
