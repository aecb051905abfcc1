"""Which of the winner's changes account for its gain.

Mixtures of the start and the winner are run, each with some of the changes. A change's effect is
how much better the mixtures that have it rank than those that lack it. So every run tells about
every change.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from swarmkit.study._tuning.candidate_runner import CandidateRunner, Instance
from swarmkit.study._tuning.choices import Choices, merged
from swarmkit.study._tuning.encoding import Values
from swarmkit.typing import Bools, Floats

_LEAST_INSTANCES, _MOST_INSTANCES = 4, 300
_LEAST_RUNS_PER_CHANGE = 4
#: An instance has only some of the mixtures, so that the runs stretch over many problems.
_MIXTURES_PER_INSTANCE = 16
#: The standard errors by which the summed effects must be above 0.
_CLEAR = 2.0
_ALPHA = 0.05


class Contribution(NamedTuple):
    """A change's share of the gain, with its interval. NaN if that is not known."""

    share: float = math.nan
    low: float = math.nan
    high: float = math.nan


def mixtures(changes: int) -> Bools:
    """A row for each mixture, saying which changes it has. It is a folded Hadamard design.

    Each change is in half of the rows, and its effect is not confused with another's, nor with the
    joint effect of two others.
    """
    half = scipy.linalg.hadamard(2 ** math.ceil(math.log2(changes)))[:, :changes] > 0
    return np.vstack([half, ~half])


def shares(designs: Bools, ranks: Floats) -> list[Contribution]:
    """Each change's contribution, by least squares.

    `ranks` has a row for each instance. `designs` says which changes each of those runs had, with
    the shape (instances, mixtures, changes).
    """
    instances, _, changes = designs.shape
    x = designs - designs.mean(axis=1, keepdims=True)
    gains = ranks.mean(axis=1, keepdims=True) - ranks
    inverse = np.linalg.pinv(np.einsum("hmc,hmd->cd", x, x))
    mean = inverse @ np.einsum("hmc,hm->c", x, gains)
    # Effects differ between problems, so the variance is that of each instance's pull on it.
    pulls = np.einsum("hmc,hm->hc", x, gains - x @ mean) @ inverse
    # Shares of a total that is mostly noise would mean nothing.
    total, error = mean.sum(), math.sqrt(instances) * pulls.sum(axis=1).std(ddof=1)
    if not total > _CLEAR * error + 1e-9:
        return [Contribution()] * changes
    # With few instances a variance is itself uncertain, so none is taken to be below their average.
    variance = instances * pulls.var(axis=0, ddof=1)
    quantile = scipy.stats.t.ppf(1 - _ALPHA / 2 / changes, instances - 1)
    reach = quantile * np.sqrt(np.maximum(variance, variance.mean()))
    figures = np.round(np.transpose([mean, mean - reach, mean + reach]) / total, 9) + 0.0
    return [Contribution(*row) for row in figures.tolist()]


def contribution(
    choices: Choices,
    changes: list[Values],
    runner: CandidateRunner,
    problems: Sequence[int],
    first_seed: int,
    runs: int,
    rng: np.random.Generator,
) -> list[Contribution]:
    """The contribution of each change, from at most `runs` runs on these problems."""
    if len(changes) == 1:
        return [Contribution(1.0, 1.0, 1.0)]
    design = mixtures(len(changes))
    built = [choices.try_to_build(merged(itertools.compress(changes, row))) for row in design]
    design = design[[scheduler is not None for scheduler in built]]
    size = min(len(design), _MIXTURES_PER_INSTANCE)
    count = min(runs // size, _MOST_INSTANCES)
    if count < _LEAST_INSTANCES or count * size < _LEAST_RUNS_PER_CHANGE * len(changes):
        return [Contribution()] * len(changes)
    runner.enter([scheduler for scheduler in built if scheduler is not None])
    order = itertools.cycle(rng.permutation(problems).tolist())
    instances = map(Instance, order, range(first_seed, first_seed + count))
    fields = [rng.choice(len(design), size, replace=False).tolist() for _ in range(count)]
    ranks = [
        runner.places(who, [instance])[0][0]
        for who, instance in zip(fields, instances, strict=True)
    ]
    return shares(design[fields], np.array(ranks))
