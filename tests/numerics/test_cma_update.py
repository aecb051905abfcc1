import numpy as np
import pytest
from scipy.linalg import block_diag

from swarmkit.numerics.cma_update import adapt, constants, sample

SHAPES = pytest.mark.parametrize(("dim", "block"), [(1, 1), (3, 3), (9, 9), (7, 3), (11, 5)])


def as_matrix(axes):
    block = axes.shape[1]
    parts = [axes[first : first + block] for first in range(0, len(axes), block)]
    return block_diag(*(part[:, : len(part)].T for part in parts))


def test_the_constants_for_10_variables_and_10_samples():
    """Worked out from Hansen's formulas, which give c1 = 0.015284 and c_mu = 0.023552 there."""
    weights, rates = constants(10, 10, 10)
    good = np.array([0.45627, 0.27075, 0.16223, 0.08523, 0.02551, 0, 0, 0, 0, 0])
    bad = np.array([0, 0, 0, 0, 0, 0.04852, 0.13449, 0.20895, 0.27464, 0.33340])
    np.testing.assert_allclose(weights, [good, 2 * 0.023552 * (good - bad)], atol=1e-5)
    np.testing.assert_allclose(rates, [0.28443, 0.29499, 1.28443, 2 * 0.015284, 3.1673], atol=1e-5)


def test_a_sample_is_mirrored_into_the_box():
    normal = np.array([[1.0, 0.0], [2.0, -1.0], [7.0, 0.0]])
    axes = np.array([[0.4, 0.1], [0.0, 0.5]])
    points, steps = np.empty((3, 2)), np.empty((3, 2))
    lower, upper = np.array([0.0, -10.0]), np.array([10.0, 10.0])
    longest = sample(points, steps, normal, np.array([0.5, 0.2]), axes, lower, upper)
    np.testing.assert_allclose(steps, [[0.4, 0.1], [0.8, -0.3], [2.8, 0.7]])
    # The shares (0.9, 0.3), (1.3, -0.1) and (3.3, 0.9) fold to (0.9, 0.3), (0.7, 0.1), (0.7, 0.9).
    np.testing.assert_allclose(points, [[9, -4], [7, -8], [7, 8]])
    assert longest == pytest.approx(2.8)


@SHAPES
@pytest.mark.parametrize("samples", [4, 7, 30])
def test_a_generation_equals_the_formula_in_matrices(dim, block, samples):
    rng = np.random.default_rng(samples)
    mean, axes, paths = rng.random(dim), rng.normal(size=(dim, block)), rng.normal(size=(2, dim))
    normal, order = rng.normal(size=(samples, dim)), rng.permutation(samples)
    weights, rates = constants(dim, block, samples)
    c_sigma, c_c, damping, c_1, mass = rates
    a, identity, ranked = as_matrix(axes), np.eye(dim), normal[order]

    chosen = weights[0] @ ranked
    p_sigma = (1 - c_sigma) * paths[0] + np.sqrt(c_sigma * (2 - c_sigma) * mass) * chosen
    p_c = (1 - c_c) * paths[1] + np.sqrt(c_c * (2 - c_c) * mass) * chosen
    growth = np.exp(min(c_sigma / damping * (np.linalg.norm(p_sigma) / (dim - 0.5) ** 0.5 - 1), 1))
    change = identity + c_1 / 2 * (np.outer(p_c, p_c) - identity)
    for weight, z in zip(weights[1], ranked, strict=True):
        hat = z if weight >= 0 else z * np.sqrt(dim) / np.linalg.norm(z)
        change += weight / 2 * (np.outer(hat, hat) - identity)
    within_blocks = as_matrix(np.ones((dim, block)))
    expected = mean + a @ chosen, growth * a @ (change * within_blocks), [p_sigma, p_c]

    points, steps = np.empty_like(normal), np.empty_like(normal)
    sample(points, steps, normal, mean, axes, np.zeros(dim), np.ones(dim))
    np.testing.assert_allclose(steps, normal @ a.T, atol=1e-12)
    adapt(mean, axes, paths, normal, steps, order, weights, rates)
    for found, wanted in zip((mean, as_matrix(axes), paths), expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-12)


@SHAPES
@pytest.mark.parametrize("samples", [4, 30, 2000])
def test_bad_samples_all_along_one_axis_do_not_flatten_it(dim, block, samples):
    normal = np.full((samples, dim), 1e-9)
    normal[samples // 2 :, 0] = 50.0
    axes, order = np.eye(block)[np.arange(dim) % block], np.arange(samples)
    paths = np.zeros((2, dim))
    adapt(np.zeros(dim), axes, paths, normal, normal, order, *constants(dim, block, samples))
    assert np.linalg.eigvalsh(as_matrix(axes)).min() > 0.1
