"""What holds of every benchmark problem."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swarmkit._compiler import policy
from swarmkit.problems import _cec2010, _cec_kernel, cec2010, cec2014, cec2017, hydrothermal
from swarmkit.problems import _hydrothermal_model as model

PROBLEMS = [
    *(cec2014(k, dim=dim) for k in range(1, 31) for dim in (10, 30)),
    *(cec2017(k, 10) for k in range(1, 31)),
    *(cec2010(k) for k in range(1, 21)),
    *(hydrothermal(i) for i in (1, 2, 3)),
]
every_problem = pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem.name)


def sample(problem, count):
    low, high = np.transpose(problem.bounds)
    return np.random.default_rng(0).uniform(low, high, (count, problem.dim))


@every_problem
def test_a_value_does_not_depend_on_its_batch(problem):
    points = sample(problem, 131)
    alone = np.array([problem(point) for point in points])
    for count in (0, 1, 2, 3, 4, 7, 16, 21, 40, 41, 64, 65, 130):
        assert_array_equal(problem(points[1 : 1 + count]), alone[1 : 1 + count], strict=True)


@every_problem
def test_nan_gives_nan_and_leaves_other_points_alone(problem):
    points = sample(problem, 9)
    expected = problem(points)
    for row, variable in ((0, 0), (4, 5), (8, -1)):
        points[row, variable] = expected[row] = np.nan
    assert_array_equal(problem(points), expected)


@every_problem
def test_infinite_points_get_no_finite_value(problem):
    assert not np.isfinite(problem(np.outer([np.inf, -np.inf], np.ones(problem.dim)))).any()


@every_problem
def test_pickles_without_its_data(problem):
    pickled = pickle.dumps(problem)
    assert len(pickled) < 400 + 2 * problem.dim
    assert pickle.loads(pickled) == problem


def test_names_are_distinct():
    assert len({problem.name for problem in PROBLEMS}) == len(PROBLEMS)


@pytest.mark.parametrize(
    ("problem", "compiled"),
    [
        (cec2014(30, dim=10), _cec_kernel.evaluate),
        (cec2010(9), _cec2010._add_part),
        (hydrothermal(2), model.evaluate),
    ],
)
def test_any_layout_gives_the_same_values_from_one_compiled_kernel(problem, compiled):
    points = sample(problem, 6).round()
    with policy.setting(is_forced=True):
        expected = problem(points.copy())
    read_only = points.copy()
    read_only.flags.writeable = False
    unaligned = np.frombuffer(bytearray(1) + points.tobytes(), offset=1).reshape(points.shape)
    retyped = [points.astype(dtype) for dtype in (np.float32, np.int16, ">f8", object)]
    strided = [np.asfortranarray(points), points.repeat(2, axis=1)[:, ::2]]
    for variant in (points, points.tolist(), read_only, unaligned, *retyped, *strided):
        assert_array_equal(problem(variant), expected)
    assert_array_equal(points, read_only)
    assert len(compiled._call.signatures) == 1


@pytest.mark.parametrize("problem", [cec2014(1, dim=10), cec2010(1), hydrothermal(1)])
def test_the_bare_function_checks_shapes_too(problem):
    with pytest.raises(ValueError, match=rf"shape \(n, {problem.dim}\)"):
        problem.function(np.zeros((2, 3)))
