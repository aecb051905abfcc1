import json
from pathlib import Path

import numpy as np
import pytest

from swarmkit.problems import _cec_tables, bbob, cec2017
from swarmkit.problems._cec2017 import tables

#: What the competition's C++ code gives for each function, at a far point and near its centre.
OFFICIAL = json.loads((Path(__file__).parent / "cec2017_values.json").read_text("utf-8"))


@pytest.mark.parametrize("dim", [10, 30, 50, 100])
def test_equals_the_official_code(dim):
    steps = np.arange(dim)
    for k, expected in enumerate(OFFICIAL[str(dim)], 1):
        points = [90 * np.sin(1.7 * steps + k), tables(k, dim).centres[0] + np.cos(steps)]
        assert cec2017(k, dim)(points) == pytest.approx(expected, rel=1e-10), k


@pytest.mark.parametrize("k", range(1, 31))
def test_the_optimum_is_reached(k):
    problem, (centres, matrices, *_) = cec2017(k, 10), tables(k, 10)
    aside = np.linalg.solve(matrices[0], np.ones(10)) if k == 9 else 0
    assert np.abs(centres[0] + aside).max() < 100
    assert problem(centres[0] + aside) == pytest.approx(problem.optimum, abs=1e-9)


def test_other_data_is_refused(monkeypatch):
    monkeypatch.setitem(_cec_tables._DIGESTS, (2017, 10), "0")
    with pytest.raises(ImportError, match="not as expected"):
        _cec_tables.official_data.__wrapped__(2017, 10)


def test_bbob_is_iohs():
    import ioh

    theirs, points = ioh.get_problem(8, 3, 4), np.random.default_rng(0).uniform(-5, 5, (4, 4))
    problem = bbob(8, 4, instance=3)
    assert problem(points).tolist() == [theirs(x) for x in points]
    assert problem(theirs.optimum.x) == pytest.approx(problem.optimum)
    assert problem(points[:0]).shape == (0,)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cec2017(31, 10), "k must be an integer from 1 to 30"),
        (lambda: cec2017(1, 20), "among 10, 30, 50, 100"),
        (lambda: bbob(1, 1), "dim must be an integer from 2"),
        (lambda: bbob(1, 2, 0), "instance must be"),
    ],
)
def test_bad_numbers_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
