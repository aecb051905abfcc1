"""The current values of many coefficients, worked out in one call."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from swarmkit._kernel import Floats, bare_kernel
from swarmkit.schedules import Coefficient, Linear, Steps, between, value_at


class Timetable:
    """`update` keeps `values`, one array for each sequence of coefficients, current.

    They are settings of `owner`, through which an error names them.
    """

    def __init__(self, sequences: Iterable[Sequence[Coefficient]], owner: object) -> None:
        self._owner = owner
        #: Each is (place, the progress from which it applies, value at 0, value at 1).
        lines: list[tuple[int, float, float, float]] = []
        self._functions: list[tuple[int, Callable[[float], float]]] = []
        spans, place = [], 0
        for sequence in sequences:
            spans.append(slice(place, place + len(sequence)))
            for setting in sequence:
                if type(setting) is Linear:
                    lines.append((place, 0.0, setting.start, setting.end))
                elif type(setting) is Steps:
                    steps = zip((0.0, *setting.at), setting.values, strict=True)
                    lines += [(place, mark, value, value) for mark, value in steps]
                elif callable(setting):
                    self._functions.append((place, setting))
                else:
                    lines.append((place, 0.0, setting, setting))
                place += 1
        self._lines = np.array(lines, dtype=float).reshape(-1, 4)
        self._all = np.empty(place)
        self.values = [self._all[span] for span in spans]

    def update(self, progress: float) -> None:
        """Work out every coefficient at `progress`."""
        _follow(self._all, self._lines, progress)
        for place, function in self._functions:
            self._all[place] = value_at(function, progress, self._owner)


@bare_kernel
def _follow(out: Floats, lines: Floats, progress: float) -> None:
    for k in range(len(lines)):
        if lines[k, 1] <= progress:
            out[int(lines[k, 0])] = between(lines[k, 2], lines[k, 3], progress)
