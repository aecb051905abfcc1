import numpy as np
import pytest
from scipy.stats import kendalltau

from swarmkit.numerics import quadratic

pytestmark = pytest.mark.filterwarnings("error")


def ridge_fit(points, values, unit):
    """The same model by another road: its features written out, and weighted least squares."""

    def features(z):
        z = z / unit
        products = np.sqrt(0.3) * np.einsum("ni,nj->nij", z, z).reshape(len(z), -1)
        return np.column_stack([np.ones(len(z)), z, products, (z * z).sum(axis=1)])

    rows = features(points)
    slack = np.sqrt(1e-10 * (rows**2).sum(axis=1) + 1e-6 * rows[:, -1] ** 3)
    system = np.vstack([rows / slack[:, np.newaxis], np.eye(rows.shape[1])])
    target = np.concatenate([values / slack, np.zeros(rows.shape[1])])
    return lambda z: features(z) @ np.linalg.lstsq(system, target, rcond=None)[0]


@pytest.mark.parametrize("count", [7, 25])
def test_the_fit_and_its_agreement_equal_least_squares_written_out(count):
    rng = np.random.default_rng(count)
    points, others = rng.normal(size=(count, 3)), rng.normal(size=(5, 3))
    values = np.sin(2 * points).sum(axis=1) + (points**2).sum(axis=1)
    heights = (values - values.min()) / np.ptp(values)
    unit = np.median(np.linalg.norm(points, axis=1))
    model, expected = quadratic.fit(points, values), ridge_fit(points, heights, unit)
    at_origin = expected(np.zeros((1, 3)))
    np.testing.assert_allclose(model.at(others), expected(others) - at_origin, atol=1e-5)
    last = range(max(count - 12, 0), count)
    without = [ridge_fit(np.delete(points, i, 0), np.delete(heights, i), unit) for i in last]
    predicted = [fit(points[[i]])[0] for fit, i in zip(without, last, strict=True)]
    assert model.agreement == pytest.approx(kendalltau(predicted, heights[last])[0])


def test_enough_points_give_a_quadratics_own_minimum():
    points = np.random.default_rng(0).normal(size=(20, 3))
    shape = np.array([[4, 1, 0], [1, 2, -1], [0, -1, 3]])
    offsets = points - [0.5, -0.25, 0.1]
    model = quadratic.fit(points, 1e9 + (offsets @ shape * offsets).sum(axis=1))
    assert model.agreement == 1
    assert model.step_from(np.zeros(3), 10.0) == pytest.approx([0.5, -0.25, 0.1], abs=1e-4)


@pytest.mark.parametrize(("radius", "step"), [(9, [-1, 2]), (1, [-(0.5**0.5), 0.5**0.5])])
def test_a_step_goes_downhill_on_a_saddle_and_keeps_within_the_radius(radius, step):
    saddle = quadratic.Quadratic(np.array([2.0, -8.0]), np.diag([2.0, -4.0]), 1.0)
    assert saddle.step_from(np.zeros(2), radius) == pytest.approx(step)


@pytest.mark.parametrize(
    ("points", "values"),
    [
        (np.eye(2), [1, 2]),
        (np.eye(3), [1, 1, 1]),
        (np.zeros((3, 3)), [1, 2, 3]),
        (np.eye(3), [-1e308, 0, 1e308]),
    ],
)
def test_points_that_tell_nothing_give_a_flat_model(points, values):
    model = quadratic.fit(points, np.array(values, float))
    assert (model.at(points).any(), model.agreement) == (False, -1)
