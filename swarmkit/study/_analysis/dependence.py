"""How much a seed's luck is shared among the problems.

Every problem is run with the same seeds, so on similar problems one seed is lucky or unlucky on all
of them. Such problems are fewer pieces of evidence than their number.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from swarmkit.typing import Floats


class DesignEffect(NamedTuple):
    """How many times the variance of a mean over the problems exceeds that of independent ones.

    It is 1 for unrelated problems, and their number for copies of one.
    """

    factor: float
    #: The degrees of freedom of that estimate.
    freedom: float


def tied(values: Floats, tolerance: float) -> Floats:
    """Make values equal where they follow one another more closely than `tolerance`."""
    if not tolerance:
        return values
    levels, index = np.unique(values, return_inverse=True)
    with np.errstate(invalid="ignore"):
        apart = np.concatenate([[True], ~(np.diff(levels) < tolerance)])
    levelled: Floats = levels[apart][np.cumsum(apart) - 1][index]
    return levelled


def _ranks(values: Floats) -> Floats:
    """Ties share their average rank. SciPy's rankdata is many times slower for a few values."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values) + ordered.searchsorted(values, "right") + 1) / 2


def design_effect(errors: Floats, tolerances: Floats) -> DesignEffect | None:
    """That of one arm, from its errors by problem and seed. None if its runs are too few to tell.

    The seeds are ranked within each problem, so neither scale nor the arm's quality has any part.
    """
    luck, is_run = np.zeros(errors.shape), ~np.isnan(errors)
    counts = is_run.sum(axis=1)
    if not counts.any() or (counts == 1).any():
        return None
    for row in np.flatnonzero(counts):
        ranks = _ranks(tied(errors[row, is_run[row]], tolerances[row]))
        ranks -= ranks.mean()
        luck[row, is_run[row]] = ranks / (np.linalg.norm(ranks) or 1.0)
    factor = float(np.sum(luck.sum(axis=0) ** 2) / np.count_nonzero(counts))
    return DesignEffect(factor, float(counts[counts > 0].min() - 1) if luck.any() else 0.0)


def pooled(effects: Iterable[DesignEffect | None]) -> DesignEffect | None:
    """One estimate from those of several arms. Arms whose runs never differ tell nothing."""
    known = [effect for effect in effects if effect is not None]
    freedom = sum(effect.freedom for effect in known)
    if not freedom:
        return DesignEffect(1.0, math.inf) if known else None
    factor = sum(effect.factor * effect.freedom for effect in known) / freedom
    return DesignEffect(max(factor, 1.0), freedom)
