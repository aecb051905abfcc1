"""Arms that are read from published tables.

A file is read in steps, each in one module. `sheets` makes grids of cells. `layouts` finds the
tables in a grid, and turns them into entries, by what their `columns`, `headings` and `titles` say.
`arms` matches the entries with a study's problems. What could mean two things is refused.
"""

from collections.abc import Mapping
from math import nan
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from swarmkit.study._store.plan import Case
from swarmkit.typing import Floats

#: What a heading, a title or a row says, by name: "arm", "problem", "dim", "mean" and so on.
Facts: TypeAlias = dict[str, Any]


class Stated(NamedTuple):
    """What the user says about a file. The fields are arguments of `Results.with_published`."""

    #: The runs, max_evals and dim of entries that have none.
    defaults: Mapping[str, int]
    columns: Mapping[str, str | None]
    sheet: str | None
    arm: str | None
    values: bool | None
    encoding: str | None


class Published(NamedTuple):
    """What a table says of an arm on a problem: each run's error, or else a summary of them."""

    max_evals: int | None
    #: 0 if it is not stated.
    runs: int
    mean: float = nan
    deviation: float = nan
    #: How far the true mean may lie from the printed one.
    rounding: float = 0.0
    errors: Floats | None = None
    #: How far each true error may lie from the printed one.
    roundings: Floats | None = None

    def as_printed(self, errors: Floats) -> Floats:
        """Other errors, of which each that could be printed as one of these is made equal to it."""
        if self.errors is None or self.roundings is None:
            return errors
        with np.errstate(invalid="ignore"):
            fits = np.abs(errors[:, np.newaxis] - self.errors) < self.roundings
        return np.where(fits.any(axis=1), self.errors[fits.argmax(axis=1)], errors)


class Imported(NamedTuple):
    """An arm from a file, and the file's problems that are none of the study's."""

    source: str
    cells: dict[Case, Published]
    unmatched: tuple[str, ...]
    #: The columns, rows and sheets that were understood and not needed.
    unused: tuple[str, ...] = ()
    states_dim: bool = False
    #: Whether the file has values, from which the optimum was taken off.
    has_values: bool = False
