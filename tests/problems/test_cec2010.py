import numpy as np
import pytest
from numpy.testing import assert_allclose

from swarmkit.problems import cec2010
from swarmkit.problems._cec2010_data import Stream

every_function = pytest.mark.parametrize("k", range(1, 21))


def sphere(v):
    return v @ v


def elliptic(v):
    return np.logspace(0, 6, len(v)) @ v**2


def rastrigin(v):
    return np.sum(v**2 - 10 * np.cos(2 * np.pi * v) + 10)


def ackley(v):
    cone = 20 - 20 * np.exp(-0.2 * np.sqrt(np.mean(v**2)))
    return cone - np.exp(np.mean(np.cos(2 * np.pi * v))) + np.e


def schwefel(v):
    return sphere(np.cumsum(v))


def rosenbrock(v):
    return np.sum(100 * (v[:-1] ** 2 - v[1:]) ** 2 + (v[:-1] - 1) ** 2)


FIVE = [elliptic, rastrigin, ackley, schwefel, rosenbrock]
BASES = FIVE[:3] + FIVE * 3 + FIVE[3:]
GROUPS = [0] * 3 + [1] * 5 + [10] * 5 + [20] * 5 + [0] * 2


def reference(k):
    """Function k in plain NumPy, with half the width of its box and the position of its optimum."""
    base, groups = BASES[k - 1], GROUPS[k - 1]
    reach = {rastrigin: 5, ackley: 32}.get(base, 100)
    stream = Stream(k)
    shift = stream.shift(-reach, 99 if base is rosenbrock else reach)
    order = stream.permutation() if groups else np.arange(1000)
    matrix, rest = (stream.matrix(), base) if base in FIVE[:3] else (np.eye(50), sphere)

    def function(x):
        y = (x - shift)[order]
        if not groups:
            return base(y)
        total = sum(base(y[50 * j : 50 * j + 50] @ matrix) for j in range(groups))
        return (1e6 if groups == 1 else 1) * total + (rest(y[50 * groups :]) if groups < 20 else 0)

    best = shift.copy()
    best[order[: 50 * groups or 1000]] += base is rosenbrock
    return function, reach, best


@every_function
def test_equals_the_official_values(k, official):
    data = official("cec2010")
    assert_allclose(cec2010(k)(data["points"][data["rows"][k - 1]]), data["y"][k - 1], rtol=1e-9)


@every_function
def test_equals_plain_numpy_and_is_zero_at_its_optimum(k):
    function, reach, best = reference(k)
    problem = cec2010(k)
    points = best + np.random.default_rng(k).normal(0, [[3], [1], [0.1], [1e-3]], (4, 1000)) * reach
    assert_allclose(problem(points), [function(x) for x in points], rtol=1e-10)
    assert problem.bounds == ((-reach, reach),) * 1000
    assert np.abs(best).max() <= reach
    assert problem(best) == pytest.approx(problem.optimum, abs=1e-15)


@pytest.mark.parametrize(
    ("seed", "high", "ends", "order", "corner"),
    [
        (1, 100, (-36.884289394497, -64.702854933103), None, None),
        (
            4,
            100,
            (75.278278462451, -60.453673387306),
            (870, 624, 145, 831),
            (-0.062325177236, 0.102411927368),
        ),
        (8, 99, (56.815328640677, 42.615246235569), (197, 971, 696, 253), None),
        (20, 99, (-10.915744911387, 55.271013024332), None, None),
    ],
)
def test_the_seeds_give_the_numbers_of_the_official_files(seed, high, ends, order, corner):
    stream = Stream(seed)
    assert_allclose(stream.shift(-100, high)[[0, -1]], ends, rtol=0, atol=1e-11)
    if order:
        assert tuple(stream.permutation()[:4]) == order
    if corner:
        matrix = stream.matrix()
        assert_allclose(matrix[0, :2], corner, rtol=0, atol=1e-11)
        assert_allclose(matrix @ matrix.T, np.eye(50), atol=1e-11)


def test_refuses_a_function_that_the_suite_does_not_have():
    with pytest.raises(ValueError, match="k must be an integer from 1 to 20; received 21"):
        cec2010(21)
