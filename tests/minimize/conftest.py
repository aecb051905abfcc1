import numpy as np
import pytest

import swarmkit as sk

#: Presets that have only the rules of mspso or hclpso, and are tried through those.
COVERED = "epso", "fdr_pso", "fips", "hpso_tvac", "clpso", "mclpso"
SINGLE = [name for name in sk.presets.__all__ if getattr(sk.presets, name)().survival is None]


@pytest.fixture(params=[name for name in SINGLE if name not in COVERED])
def preset(request):
    return getattr(sk.presets, request.param)


class Recording:
    """A one-point objective that keeps a copy of every point."""

    def __init__(self, function):
        self.function, self.seen = function, []

    def __call__(self, x):
        self.seen.append(x.copy())
        return self.function(x)

    @property
    def points(self):
        return np.array(self.seen)


@pytest.fixture
def record():
    return Recording


@pytest.fixture
def bowl():
    """A sphere around 1. It takes one point or rows, with the same arithmetic."""
    return lambda x: ((x - 1.0) ** 2).sum(axis=-1)


@pytest.fixture
def assert_same():
    def check(a, b):
        np.testing.assert_array_equal(a.x, b.x)
        for key in ("fun", "nfev", "nit", "success", "message", "maxcv"):
            assert a[key] == b[key], key
        for key in ("nfev", "best", "stage", "probabilities", "switches"):
            np.testing.assert_array_equal(getattr(a.history, key), getattr(b.history, key))

    return check
