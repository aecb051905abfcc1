import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from swarmkit.numerics import kriging


def test_it_agrees_with_scikit_learn_given_categories_as_corners_of_a_simplex():
    rng, settings = np.random.default_rng(0), np.array([0.3, -0.5, 0.2, 0.4])
    points = np.column_stack([rng.random((20, 2)), rng.integers(4, size=20)])
    heights = rng.normal(size=12)
    model = kriging.fit(points[:12], heights, np.array([False, False, True]), settings)

    corners = np.eye(4)[points[:, 2].astype(int)] * 0.5 / np.sqrt(2)
    spread = np.column_stack([points[:, :2], corners])
    kernel = Matern(0.25 * np.sqrt(3) * np.exp(settings[[0, 1, 2, 2, 2, 2]]), nu=2.5)
    theirs = GaussianProcessRegressor(kernel, alpha=0.01 * np.exp(0.8) + 1e-8, optimizer=None)
    mean, deviation = theirs.fit(spread[:12], heights).predict(spread[12:], return_std=True)
    variance = heights @ theirs.alpha_ / 12 + 1e-3
    np.testing.assert_allclose(model.predict(points[12:]), [mean, np.sqrt(variance) * deviation])
    misfit = 6 * np.log(variance) + np.log(theirs.L_.diagonal()).sum() + settings @ settings / 2
    assert model.misfit == pytest.approx(misfit)
