"""Candidates as rows of numbers, which is how the search draws and averages them."""

import itertools
import math
from numbers import Real
from typing import Any

import numpy as np

from swarmkit._evaluation.decoding import Box
from swarmkit._identity.describe import digest
from swarmkit.typing import Floats, Ints

#: A value for some of the choices. The others stay as they are in the starting scheduler.
Values = dict[str, Any]


def _rounded(value: float, low: float, high: float, is_log: bool) -> float:
    """A value to about a hundredth of its range, so that the winner's source is easy to read."""
    scale = min(value, high - low) if is_log else high - low
    return min(max(round(value, 2 - math.floor(math.log10(scale))), low), high) if scale else value


class Encoding:
    """Turns rows into values of some variables, and back.

    A row has a number from 0 to 1 for each variable that has several values. NaN leaves it unset.
    """

    def __init__(self, variables: dict[str, Any]) -> None:
        try:
            self._box = Box.parse(variables, None, None)
        except ValueError as error:
            raise ValueError(str(error).replace("bounds", "space", 1)) from None
        self._low, self._high = self._box.searched
        self._free = list(itertools.compress(variables, self._box.free))
        #: For each column of a row, how many categories it has. A number has 0.
        self.categories: Ints = np.array(
            [len(getattr(variables[name], "choices", ())) for name in self._free], int
        )

    def extremes(self, name: str) -> list[Any]:
        """Each category of a variable, or both ends of its range."""
        space = self._box.space
        ends = [space.point(row)[name] for row in (self._box.low, self._box.high)]
        return list(space.choices.get(space.names.index(name), ends))

    def values(self, row: Floats) -> Values:
        """The values that a row stands for."""
        box = self._box
        searched = self._low + np.nan_to_num(row).clip(0, 1) * (self._high - self._low)
        values: Values = box.space.point(box.decode(searched[np.newaxis])[0])
        for i in np.flatnonzero(~box.space.integral).tolist():
            name = box.space.names[i]
            limits = box.low.item(i), box.high.item(i), box.space.logarithmic.item(i)
            values[name] = _rounded(values[name], *limits)
        unchanged = set(itertools.compress(self._free, np.isnan(row)))
        return {name: value for name, value in values.items() if name not in unchanged}

    def row(self, values: Values) -> Floats:
        """The row for a value of each variable, with NaN for any that is not in its range."""
        box, space = self._box, self._box.space
        known: Values = {}
        for i, name in enumerate(space.names):
            value = values[name]
            if i in space.choices:
                known.update((name, c) for c in space.choices[i] if digest(c) == digest(value))
            elif isinstance(value, Real) and box.low[i] <= value <= box.high[i]:
                known[name] = value
        (searched,) = box.encode_x0(space.point(box.low) | known)
        row = (searched - self._low) / (self._high - self._low)
        return np.where([name in known for name in self._free], row, np.nan)
