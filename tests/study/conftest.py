import numpy as np
import pytest

from swarmkit.problems import Problem
from swarmkit.study import Study


@pytest.fixture(scope="session")
def search():
    """Make an outside optimiser: random search within `reach` of the box's centre."""

    def make(reach=1.0):
        def optimiser(fun, bounds, max_evals, seed):
            rng = np.random.default_rng(seed)
            while True:
                fun(reach * rng.uniform(*np.transpose(bounds), (7, len(bounds))))

        return optimiser

    return make


@pytest.fixture(scope="session")
def bowl():
    def make(dim=2, name="bowl", optimum=1.0):
        def function(rows):
            return 1 + np.sum(rows**2, axis=1)

        return Problem(function, [(-5, 5)] * dim, name=name, optimum=optimum, vectorized="rows")

    return make


@pytest.fixture
def study(tmp_path, search, bowl):
    """Make a small study; keywords override its settings."""

    def make(**settings):
        defaults = {"arms": {"wide": search()}, "problems": [bowl()], "seeds": range(3)}
        return Study(**defaults | {"max_evals": 50, "path": tmp_path / "study.sqlite"} | settings)

    return make


class Log(list):
    """A list that is no part of what identifies its owner."""

    def __reduce_ex__(self, protocol):
        return Log, ()


@pytest.fixture
def made():
    return Log()


@pytest.fixture
def arm(made):
    """Make an optimiser that evaluates one point and notes each of its runs."""

    def make(at=1.0):
        def optimiser(fun, bounds, max_evals, seed):
            made.append((seed, at, len(bounds), max_evals))
            fun([at] * len(bounds))

        return optimiser

    return make
