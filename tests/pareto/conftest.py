import numpy as np
import pytest

import swarmkit as sk


def spheres(x, count=2):
    """The squared distances from the first `count` unit points. It takes one point or rows."""
    x = np.asarray(x, float)
    return ((x[..., np.newaxis, :] - np.eye(count, x.shape[-1])) ** 2).sum(axis=-1)


def dominated(rows, by):
    """Which of `rows` some row of `by` dominates."""
    return np.array([((by <= r).all(axis=1) & (by < r).any(axis=1)).any() for r in rows], bool)


class Fronts:
    spheres, dominated = staticmethod(spheres), staticmethod(dominated)
    bounds = ((-2, 3),) * 3

    def run(self, function=spheres, bounds=bounds, **arguments):
        """The front's `points` and `seen` are all that was evaluated."""
        points, seen = [], []

        def objective(rows):
            points.append(rows.copy())
            seen.append(function(rows))
            return seen[-1]

        arguments = {"rng": 0, "vectorized": "rows", "max_evals": 300} | arguments
        front = sk.pareto(objective, bounds, **arguments)
        front.points, front.seen = np.concatenate(points), np.concatenate(seen)
        return front

    def assert_same(self, one, other):
        for key in "x", "fun", "maxcv", "nfev", "nit", "message":
            np.testing.assert_array_equal(one[key], other[key], key)
        np.testing.assert_array_equal(one.history.best, other.history.best)


@pytest.fixture
def fronts():
    return Fronts()


@pytest.fixture(params=["mixed_front", "smpso", "cmopso"])
def front_preset(request):
    return getattr(sk.presets, request.param)
