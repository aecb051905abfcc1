"""A block-diagonal covariance that is gathered from a swarm over time."""

import numpy as np

from swarmkit.typing import Floats


def block_sizes(dim: int, block: int) -> list[int]:
    """The sizes of the consecutive blocks of at most `block` variables."""
    return [min(block, dim - first) for first in range(0, dim, block)]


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
