import numpy as np
import pytest
from scipy.optimize import rosen

import swarmkit as sk


def ackley(x):
    slope, ripple = np.exp(-0.2 * np.sqrt(np.mean(x**2))), np.exp(np.mean(np.cos(2 * np.pi * x)))
    return 20 + np.e - 20 * slope - ripple


TEXTBOOK = {
    "sphere": lambda x: x @ x,
    "rosenbrock": rosen,
    "rastrigin": lambda x: np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10),
    "ackley": ackley,
    "griewank": lambda x: 1 + x @ x / 4000 - np.prod(np.cos(x / np.sqrt(np.arange(len(x)) + 1))),
    "schwefel": lambda x: np.sum(418.9828872724338 - x * np.sin(np.sqrt(abs(x)))),
}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_it_is_the_textbooks_function_and_its_optimum_is_moved_by_default(name):
    plain, moved = sk.problems.classic(name, 5, shift=False), sk.problems.classic(name, dim=5)
    half = plain.bounds[0][1]
    points = np.random.default_rng(0).uniform(-half, half, (200, 5))
    assert plain(points) == pytest.approx(list(map(TEXTBOOK[name], points)), rel=1e-10)
    optimum = half * np.array([-0.28, 0.58524758, 0.05049517, -0.48425725, 0.38099034])
    assert moved(optimum) == pytest.approx(moved.optimum, abs=1e-6)
    assert min(moved(np.zeros(5)), moved(points).min()) > 1


def test_a_swarm_solves_one():
    problem = sk.problems.classic("Sphere", 4)
    options = {"scheduler": sk.presets.pso(), "max_evals": 5000, "vectorized": "rows", "rng": 0}
    assert sk.minimize(problem, problem.bounds, **options).fun < 1e-6


@pytest.mark.parametrize(
    ("name", "dim", "words"), [("bowl", 2, "one of"), ("rosenbrock", 1, "2 to")]
)
def test_bad_input(name, dim, words):
    with pytest.raises(ValueError, match=words):
        sk.problems.classic(name, dim)
