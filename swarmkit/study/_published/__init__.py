"""Arms that are read from published tables."""

from math import nan
from typing import NamedTuple

from swarmkit.study._store.plan import Case
from swarmkit.typing import Floats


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


class Imported(NamedTuple):
    """An arm from a file, and the file's problems that are none of the study's."""

    source: str
    cells: dict[Case, Published]
    unmatched: tuple[str, ...]
