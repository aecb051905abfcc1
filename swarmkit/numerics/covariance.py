"""A block-diagonal covariance that is gathered from a swarm over time."""

import numpy as np

from swarmkit.swarm import Swarm
from swarmkit.typing import Floats


def block_sizes(dim: int, block: int) -> list[int]:
    """The sizes of the consecutive blocks of at most `block` variables."""
    return [min(block, dim - first) for first in range(0, dim, block)]


def better_bests(swarm: Swarm, share: float) -> Floats:
    """The bests of a share of the swarm, best first and two at least, in units of the box."""
    better = swarm.ranking[: max(2, round(share * swarm.size))]
    return np.asarray(swarm.best_position.take(better, 0) / swarm.width)


def gather_covariance(blocks: list[Floats], points: Floats, persistence: float) -> list[float]:
    """Fade each diagonal block of a covariance, and add that of `points`, with a trace of 1.

    Return the points' total variance in each block.
    """
    centred, variances, first = points - np.add.reduce(points) / len(points), [], 0
    for covariance in blocks:
        part = centred[:, first : first + len(covariance)]
        scatter = part.T @ part
        trace = float(scatter.trace())
        if trace > 1e-300:  # Points that coincide tell nothing.
            covariance *= persistence
            covariance += scatter / trace
        variances.append(trace / len(points))
        first += len(covariance)
    return variances
