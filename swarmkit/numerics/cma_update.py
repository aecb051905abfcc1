"""The normal distribution that an evolution strategy samples and adapts.

Its points are ``mean + A z`` for standard normal ``z``, in shares of the box's width. `axes` has a
row for each column of the block-diagonal A, holding its entries within its block.
"""

import functools
import math
from typing import Any

import numpy as np

from swarmkit.component import compiled
from swarmkit.typing import Floats, Ints

#: Column 0. A plain 0 would have `_add_rows` compiled once more, for that one value.
_FIRST: Any = np.int64(0)


@functools.lru_cache(maxsize=16)
def constants(dim: int, block: int, samples: int) -> tuple[Floats, Floats]:
    """The weights and rates for :func:`adapt`. The shape learns twice as fast as Hansen's does."""
    raw = math.log((samples + 1) / 2) - np.log(np.arange(1, samples + 1))
    good, bad = np.maximum(raw, 0.0), np.maximum(-raw, 0.0)
    good, bad = good / good.sum(), bad / bad.sum()
    mass = 1.0 / float(good @ good)
    rank_one = 4.0 / ((dim + 1.3) * (block + 1.3) + mass)
    rank_mu = min(4.0 * (mass - 1.75 + 1.0 / mass) / ((dim + 2) * (block + 2) + mass), 1 - rank_one)
    # The second limit keeps the worse half from flattening the distribution altogether.
    against = min(rank_mu, (1.0 - rank_one - rank_mu) / dim)
    step_fade = (mass + 2) / (dim + mass + 5)
    shape_fade = (4 + mass / dim) / (dim + 4 + 2 * mass / dim)
    damping = 1 + step_fade + 2 * max(math.sqrt((mass - 1) / (dim + 1)) - 1, 0.0)
    weights = np.array([good, rank_mu * good - against * bad])
    return weights, np.array([step_fade, shape_fade, damping, rank_one, mass])


@compiled(checked=False)
def sample(
    points: Floats,
    steps: Floats,
    normal: Floats,
    mean: Floats,
    axes: Floats,
    lower: Floats,
    upper: Floats,
) -> float:
    """Fill `steps` with A z, and `points` with where they lead. Return the longest component."""
    dim, block = axes.shape
    longest = 0.0
    for row in range(len(steps)):
        for first in range(0, dim, block):
            count = min(block, dim - first)
            step = steps[row, first : first + count]
            for d in range(count):
                step[d] = 0.0
            _add_rows(step, normal[row, first : first + count], axes[first:], _FIRST)
        for d in range(dim):
            free = mean[d] + steps[row, d]
            mirrored = abs(free - 2.0 * np.rint(free / 2.0))
            points[row, d] = min(lower[d] + mirrored * (upper[d] - lower[d]), upper[d])
            longest = max(longest, abs(steps[row, d]))
    return longest


@compiled(checked=False)
def adapt(
    mean: Floats,
    axes: Floats,
    paths: Floats,
    normal: Floats,
    steps: Floats,
    order: Ints,
    weights: Floats,
    rates: Floats,
) -> None:
    """Learn from the rows of z and A z, of which `order` lists the best first.

    `paths` are two fading sums of the chosen z: one sets the step size, one stretches the shape.
    """
    dim, block = axes.shape
    step_fade, shape_fade, damping, rank_one, mass = rates
    for_mean, for_shape = np.empty(len(order)), np.empty(len(order))
    keep = 1.0 - rank_one / 2.0
    for rank in range(len(order)):
        row, weight, length = order[rank], weights[1, rank] / 2.0, 0.0
        for d in range(dim):
            length += normal[row, d] * normal[row, d]
        for_mean[row] = weights[0, rank]
        for_shape[row] = weight if weight >= 0.0 else weight * dim / length
        keep -= weight
    _add_rows(mean, for_mean, steps, _FIRST)
    for path in range(2):
        fade = shape_fade if path else step_fade
        for d in range(dim):
            paths[path, d] *= 1.0 - fade
        for row in range(len(order)):
            pull = np.sqrt(fade * (2.0 - fade) * mass) * for_mean[row]
            for d in range(dim):
                paths[path, d] += pull * normal[row, d]
    length = 0.0
    for d in range(dim):
        length += paths[0, d] * paths[0, d]
    growth = math.exp(min(step_fade / damping * (np.sqrt(length / (dim - 0.5)) - 1.0), 1.0))
    trend, shares = np.empty(block), np.empty(len(order))
    for first in range(0, dim, block):
        count = min(block, dim - first)
        for d in range(count):
            trend[d] = 0.0
        _add_rows(trend[:count], paths[1, first : first + count], axes[first:], _FIRST)
        for column in range(first, first + count):
            axis, along = axes[column, :count], rank_one / 2.0 * paths[1, column]
            for d in range(count):
                axis[d] = growth * (keep * axis[d] + along * trend[d])
            for row in range(len(order)):
                shares[row] = growth * for_shape[row] * normal[row, column]
            _add_rows(axis, shares, steps, first)


@compiled(checked=False)
def _add_rows(total: Floats, shares: Floats, rows: Floats, first: int) -> None:
    """Add a share of each of the leading `rows`, from the column `first` on, to `total`."""
    whole = len(shares) // 4 * 4
    # Four rows a pass quarter the traffic to memory.
    for k in range(0, whole, 4):
        a, b, c, e = rows[k, first:], rows[k + 1, first:], rows[k + 2, first:], rows[k + 3, first:]
        p, q, r, s = shares[k], shares[k + 1], shares[k + 2], shares[k + 3]
        for d in range(len(total)):
            total[d] += p * a[d] + q * b[d] + r * c[d] + s * e[d]
    for k in range(whole, len(shares)):
        a, p = rows[k, first:], shares[k]
        for d in range(len(total)):
            total[d] += p * a[d]
