"""The user's variables: their bounds and kinds, and their points as rows of numbers.

In a row, a category is its place among the sorted choices.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np

from swarmkit._identity.describe import digest
from swarmkit._support.checks import real_array
from swarmkit.typing import Bools, Floats
from swarmkit.variables import Categorical, Integer, Log

#: Larger bounds would let velocities and sums of positions overflow.
_BOUND_LIMIT = 1e300
KINDS = (Log, Integer, Categorical)
_FINITE = (
    "A search needs a finite box: give the widest range that makes sense. For a positive variable "
    "of unknown size, use a log scale, as in sk.Log(1e-9, 1e9)."
)


def _check_pairs(bounds: Any, keys: list[Any] | None = None) -> Floats:
    pairs = real_array(bounds)
    if pairs is None or pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        received = f"{bounds!r:.200}" if pairs is None else f"shape {pairs.shape}"
        advice = f" {_FINITE}" if "None" in received else ""
        raise ValueError(
            "bounds must be a finite (min, max) pair for each variable, shape (n, 2), a dict of "
            f"named variables, or a scipy.optimize.Bounds; received {received}.{advice}"
        )
    is_finite = (np.abs(pairs) <= _BOUND_LIMIT).all(axis=1)
    for is_right, expected, advice in [
        (is_finite, f"finite, within ±{_BOUND_LIMIT:g}", f" {_FINITE}"),
        (pairs[:, 0] <= pairs[:, 1], "(min, max) with min <= max", ""),
    ]:
        if not is_right.all():
            index = int(is_right.argmin())
            key, received = keys[index] if keys else index, str(tuple(pairs[index].tolist()))
            raise ValueError(f"bounds[{key!r}] must be {expected}; received {received}.{advice}")
    return pairs


def _pair(key: str | int, variable: Any) -> Any:
    if isinstance(variable, Categorical):
        if isinstance(key, int):
            raise TypeError(
                f"bounds[{key}] is a Categorical, which an array of numbers cannot hold. Give the "
                "variables names, as a dict: the objective then gets a dict too."
            )
        return 0, len(variable.choices) - 1
    if isinstance(variable, Log | Integer):
        return variable.low, variable.high
    if (pair := real_array(variable)) is None or pair.shape != (2,):
        is_open = isinstance(variable, tuple) and len(variable) == 2 and None in variable
        advice = f" {_FINITE}" if is_open else ""
        raise ValueError(
            f"bounds[{key!r}] must be a (min, max) pair, or an sk.Log, sk.Integer or "
            f"sk.Categorical; received {variable!r:.200}.{advice}"
        )
    return pair


def label_of(choice: Any) -> str:
    """A choice's repr, without any address in memory."""
    return re.sub(r" at 0x\w+", "", repr(choice))


def _in_order(choices: tuple[Any, ...]) -> list[tuple[str, Any]]:
    """The choices, each with a label, in an order that does not depend on how they were listed."""
    labels = list(map(label_of, choices))
    counts = Counter(labels)
    entries = [
        (label if counts[label] == 1 else f"{label} {digest(choice)}", choice)
        for label, choice in zip(labels, choices, strict=True)
    ]

    def key(entry: tuple[str, Any]) -> tuple[Any, str]:
        label, choice = entry
        return choice if isinstance(choice, Real) and choice == choice else math.inf, label

    return sorted(entries, key=key)


def _as_array(choices: tuple[Any, ...]) -> "np.ndarray[Any, Any]":
    """Choices in NumPy's own dtype for them, if it has one that keeps them as they are."""
    kinds = set(map(type, choices))
    if kinds in ({bool}, {int}, {float}, {complex}, {str}, {int, float}):
        array = np.array(choices)
        if kinds == {float} or (
            array.tolist() == list(choices) and len(set(choices)) == len(array)
        ):
            return array
    return np.fromiter(choices, object)


@attrs.frozen(eq=False)
class Space:
    """A (min, max) row and the kind of each variable, and their names if they have any."""

    pairs: Floats
    integral: Bools
    logarithmic: Bools
    names: tuple[str, ...] = ()
    #: For each categorical variable's index: its sorted choices, and a label for each.
    choices: dict[int, tuple[Any, ...]] = attrs.field(factory=dict)
    labels: dict[int, tuple[str, ...]] = attrs.field(factory=dict)

    @classmethod
    def parse(cls, bounds: Any) -> "Space":
        """Check a list or a dict of variables, or a scipy.optimize.Bounds."""
        if isinstance(bounds, Space):
            return bounds
        if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
            bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        elif isinstance(bounds, zip | map):
            bounds = list(bounds)
        if isinstance(bounds, Mapping):
            if not all(isinstance(name, str) for name in bounds):
                raise TypeError(
                    f"The names in bounds must be text; received {list(bounds)!r:.200}."
                )
            return cls._of_kinds(dict(bounds), tuple(bounds))
        if isinstance(bounds, list | tuple) and any(isinstance(item, KINDS) for item in bounds):
            return cls._of_kinds(dict(enumerate(bounds)), ())
        pairs = _check_pairs(bounds)
        return cls(pairs, np.zeros(len(pairs), bool), np.zeros(len(pairs), bool))

    @classmethod
    def _of_kinds(cls, variables: dict[Any, Any], names: tuple[str, ...]) -> "Space":
        kinds = list(variables.values())
        pairs = _check_pairs([_pair(*entry) for entry in variables.items()], list(variables))
        ordered = {
            i: _in_order(k.choices) for i, k in enumerate(kinds) if isinstance(k, Categorical)
        }
        return cls(
            pairs,
            np.array([isinstance(kind, Integer | Categorical) for kind in kinds]),
            np.array([isinstance(k, Log) or (isinstance(k, Integer) and k.log) for k in kinds]),
            names,
            {i: tuple(choice for _, choice in entries) for i, entries in ordered.items()},
            {i: tuple(label for label, _ in entries) for i, entries in ordered.items()},
        )

    @property
    def is_plain(self) -> bool:
        """Whether the variables are nothing but (min, max) pairs."""
        return not (self.names or self.integral.any() or self.logarithmic.any())

    def rounded(self, rows: Floats) -> Floats:
        """A copy of some rows, with each integer or category at the nearest one that there is."""
        whole = np.rint(rows).clip(*self.pairs.T) + 0.0  # No -0.0.
        return np.where(self.integral, whole, rows)

    def point(self, row: Floats) -> Any:
        """A row as the user sees it: itself, or a dict if the variables have names."""
        if not self.names:
            return row
        values = row.tolist()
        for i in np.flatnonzero(self.integral).tolist():
            values[i] = self.choices[i][int(values[i])] if i in self.choices else int(values[i])
        return dict(zip(self.names, values, strict=True))

    def points(self, rows: Floats) -> Any:
        """The same for several rows: themselves, or a list of dicts."""
        return list(map(self.point, rows)) if self.names else rows

    def columns(self, rows: Floats) -> dict[str, Any]:
        """An array for each variable. Those without names are called x0, x1 and so on."""
        columns: list[Any] = list(rows.T.copy())
        for i in np.flatnonzero(self.integral).tolist():
            columns[i] = columns[i].astype(np.int64)
            if i in self.choices:
                columns[i] = _as_array(self.choices[i])[columns[i]]
        return dict(zip(self.column_names, columns, strict=True))

    @property
    def column_names(self) -> tuple[str, ...]:
        """The keys of `columns`."""
        return self.names or tuple(f"x{i}" for i in range(len(self.pairs)))

    def calling(self, function: Callable[..., Any], vectorized: Any) -> Callable[..., Any]:
        """`function` of the user's points, as a function of numbers arranged alike."""
        return _WithNames(function, self, vectorized) if self.names else function


class _WithNames:
    """A function of named variables. With many points at once, each name has an array."""

    def __init__(self, function: Callable[..., Any], space: Space, vectorized: Any) -> None:
        self.function, self.space, self.vectorized = function, space, vectorized

    def __call__(self, x: Floats, *args: Any) -> Any:
        if not self.vectorized:
            return self.function(self.space.point(x), *args)
        return self.function(self.space.columns(x.T if self.vectorized is True else x), *args)
