"""The decoding layer, and its map between the user's variables and those that are searched."""

import functools
import math
from typing import Any

import attrs
import numpy as np

from swarmkit._evaluation.batch import Batch, Layer
from swarmkit._evaluation.space import Space
from swarmkit._evaluation.tables import read_points
from swarmkit._support.checks import real_array
from swarmkit.typing import Bools, Floats


def _parse_integrality(integrality: Any, dim: int) -> Bools:
    if integrality is None:
        return np.zeros(dim, bool)
    flags = real_array(integrality)
    if flags is None or flags.shape not in ((), (dim,)) or not np.isin(flags, (0, 1)).all():
        raise ValueError(
            f"integrality must be one bool for each of the {dim} variables, or a single bool; "
            f"received {integrality!r:.200}."
        )
    return np.broadcast_to(flags != 0, dim).copy()


@attrs.frozen(eq=False)
class Box:
    """The user's bounds; those of integer variables are narrowed to integers."""

    space: Space
    low: Floats
    high: Floats
    #: The variables that are not fixed. Only these are searched.
    free: Bools
    #: Whether searched points are the user's points as they are.
    is_plain: bool
    #: For each free variable on a log scale, by index: the numbers whose logarithms were taken, so
    #: that a bound or a start comes back exactly.
    _exact: dict[int, dict[float, float]]

    @classmethod
    def parse(cls, bounds: Any, integrality: Any, x0: Any) -> "Box":
        """Check the user's arguments."""
        space, starts = Space.parse(bounds), real_array(x0) if hasattr(bounds, "lb") else None
        if len(space.pairs) == 1 and starts is not None and starts.size:
            # As SciPy reads Bounds(0, 1).
            space = Space.parse(space.pairs.repeat(np.atleast_1d(starts).shape[-1], 0))
        given, integral = space.pairs, space.integral
        if integrality is not None:
            integral = integral | _parse_integrality(integrality, len(given))
            space = attrs.evolve(space, integral=integral)
        low = np.where(integral, np.ceil(given[:, 0]), given[:, 0])
        high = np.where(integral, np.floor(given[:, 1]), given[:, 1])
        if (low > high).any():
            index = (low > high).argmax()
            raise ValueError(
                f"bounds[{index}] must hold an integer, since its variable is integral; received "
                f"{tuple(given[index].tolist())}."
            )
        free, logs = low < high, {}
        for i in np.flatnonzero(space.logarithmic & free).tolist():
            logs[i] = {math.log(limit): limit for limit in (low.item(i), high.item(i))}
            free[i] = len(logs[i]) == 2
        plain = bool(free.all() and not integral.any() and not logs)
        return cls(space, low, high, free, plain, {i: logs[i] for i in logs if free[i]})

    @functools.cached_property
    def dim(self) -> int:
        """The number of variables that are searched."""
        return int(self.free.sum())

    @property
    def integral(self) -> Bools:
        """Which of the searched variables are rounded to whole numbers."""
        return (self.space.integral & ~self.space.logarithmic)[self.free]

    @property
    def categorical(self) -> Bools:
        """Which of the searched variables are categories."""
        return np.isin(np.flatnonzero(self.free), list(self.space.choices))

    @property
    def count(self) -> float:
        """How many points there are: infinitely many if any free variable is real."""
        if not self.space.integral[self.free].all():
            return math.inf
        return math.prod((self.high - self.low + 1)[self.free].tolist())

    @functools.cached_property
    def searched(self) -> Floats:
        """The swarm's bounds. Every integer, the end ones too, gets an interval of length 1."""
        margin = 0.5 * self.space.integral
        return self._encode(np.array([self.low - margin, self.high + margin]))

    def decode(self, points: Floats) -> Floats:
        """The user's rows for searched points, as a new array."""
        if self.is_plain:
            return points.copy()
        full = np.tile(self.low, (len(points), 1))
        full[:, self.free] = points
        for i, exact in self._exact.items():
            # Not NumPy's exp, whose last digit may depend on how an array is laid out.
            full[:, i] = [exact.get(u) or math.exp(u) for u in full[:, i].tolist()]
        rounded = np.where(self.space.integral, np.rint(full) + 0.0, full)  # No -0.0.
        return np.asarray(np.clip(rounded, self.low, self.high))

    def rounded(self, points: Floats) -> Floats:
        """Searched points inside the box, with every integer and category at a whole number."""
        whole, logs = self.space.integral[self.free], self.space.logarithmic[self.free]
        if not whole.any():
            return points
        numbers = points.copy()
        numbers[:, whole & logs] = np.exp(points[:, whole & logs])
        numbers = np.rint(numbers).clip(self.low[self.free], self.high[self.free]) + 0.0
        numbers[:, whole & logs] = np.log(numbers[:, whole & logs])
        return np.where(whole, numbers, points)

    def _encode(self, rows: Floats) -> Floats:
        for i, exact in self._exact.items():
            numbers = rows[:, i].tolist()
            rows[:, i] = list(map(math.log, numbers))
            exact.update(zip(rows[:, i].tolist(), numbers, strict=True))
        return np.ascontiguousarray(rows[:, self.free])

    def encode_x0(self, x0: Any, has_values: bool = False) -> Floats:
        """The searched points for the user's starts. Those that have values must not be rounded."""
        space = self.space
        points = read_points(space, x0, "x0")
        is_inside = (points >= space.pairs[:, 0]) & (points <= space.pairs[:, 1])
        is_whole = ~space.integral | (points == np.rint(points))
        is_right = is_inside & is_whole if has_values else is_inside
        if not is_right.all():
            row, index = np.argwhere(~is_right)[0].tolist()
            expected = f"lie within its bounds {tuple(space.pairs[index].tolist())}"
            if is_inside[row, index]:
                expected = "be a whole number, or y0 would hold the value of another point"
            raise ValueError(
                f"Variable {space.names[index] if space.names else index!r} of x0 must {expected}; "
                f"received {points[row, index]}."
            )
        return self._encode(np.clip(points, self.low, self.high))


class Decoding:
    """Adds to a batch its points as rows of the user's variables."""

    def __init__(self, inner: Layer, box: Box) -> None:
        self._inner, self._box = inner, box

    def fill(self, batch: Batch) -> None:
        batch.decoded = self._box.decode(batch.points)
        self._inner.fill(batch)
