import math

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import swarmkit as sk

BOX = [(-5, 5)] * 2


def test_feasible_beats_infeasible(preset, bowl, record):
    constraint = record(np.sum)
    result = sk.minimize(
        bowl,
        BOX,
        constraints=NonlinearConstraint(constraint, -np.inf, 0),
        scheduler=preset(20),
        max_evals=4000,
        rng=0,
    )
    assert (result.success, result.maxcv) == (True, 0)
    assert result.x.sum() <= 0
    np.testing.assert_array_equal(result.population_energies, bowl(result.population))
    assert result.fun == pytest.approx(2, abs=0.02)
    assert (np.abs(constraint.points) <= 5).all()


def test_an_equality_holds_within_its_tolerance(preset, bowl):
    circle = {"type": "eq", "fun": lambda x, radius: math.hypot(*x) - radius, "args": (3,)}
    result = sk.minimize(
        bowl,
        BOX,
        constraints=circle,
        equality_tol=1e-3,
        scheduler=preset(20),
        max_evals=8000,
        rng=0,
    )
    assert result.maxcv == abs(math.hypot(*result.x) - 3)
    assert result.success == (result.maxcv <= 1e-3)
    if preset is not sk.presets.lips:  # Its niches come to rest before the band has narrowed.
        assert result.success
        assert result.fun == pytest.approx((3 - math.sqrt(2)) ** 2, abs=0.05)


def test_a_swarm_stuck_at_an_infeasible_point_looks_elsewhere(bowl):
    def room(x):  # Least violated at (-4, -4), a decoy; met only in a patch around (4, 4).
        return 1.0 if np.abs(x - 4).max() < 0.5 else -1.0 - np.round(np.abs(x + 4).sum())

    result = sk.minimize(
        bowl,
        BOX,
        x0=np.full((10, 2), -4),
        constraints={"type": "ineq", "fun": room},
        scheduler=sk.presets.lshade(lambda progress: 10),
        max_evals=15_000,
        rng=0,
    )
    assert result.success


def test_a_run_that_stays_infeasible_reports_the_least_violation(preset, bowl):
    impossible = LinearConstraint([1, 1], lb=13)
    result = sk.minimize(
        bowl, BOX, constraints=impossible, target=1e9, scheduler=preset(20), max_evals=3000, rng=0
    )
    assert (result.success, result.nfev) == (False, 3000)
    assert result.maxcv == pytest.approx(3, abs=0.01)
    assert "No feasible point" in result.message
    assert np.isinf(result.history.best).all()


@pytest.mark.parametrize(
    ("constraint", "vectorized"),
    [
        (LinearConstraint([[1, 0], [0, 1]], [2, -np.inf], [np.inf, 0]), False),
        (LinearConstraint(sparse.eye_array(2), [2, -np.inf], [np.inf, 0]), "rows"),
        (Bounds([2, -np.inf], [np.inf, 0]), True),
        ([{"type": "ineq", "fun": lambda x: x[0] - 2}, Bounds(-np.inf, [np.inf, 0])], False),
        ({"type": "ineq", "fun": lambda x: [x[0] - 2, -x[1]]}, False),
        ({"type": "ineq", "fun": lambda x: [x[0] - 2, -x[1]]}, True),
        (NonlinearConstraint(lambda x: x, [2, -np.inf], [np.inf, 0]), "rows"),
    ],
)
def test_every_form(constraint, vectorized, bowl):
    objective = (lambda x: bowl(x.T)) if vectorized is True else bowl
    result = sk.minimize(
        objective, BOX, constraints=constraint, vectorized=vectorized, max_evals=2000, rng=0
    )
    np.testing.assert_allclose(result.x, [2, 0], atol=1e-6)


def test_keep_feasible_shields_the_objective(preset):
    shield = LinearConstraint([1, -1], lb=1, keep_feasible=True)
    result = sk.minimize(
        lambda x: math.sqrt(x[0] - x[1] - 1) + x @ x,
        BOX,
        constraints=shield,
        scheduler=preset(20),
        max_evals=2000,
        rng=0,
    )
    assert (result.success, result.nfev) == (True, 2000)


def test_a_constraint_that_is_nan_or_changes_its_argument(preset, bowl):
    def constraint(x):
        value = np.nan if x[0] < 2 else 1.0
        x[:] = 0
        return value

    constraints = [{"type": "ineq", "fun": constraint}] * 2
    result = sk.minimize(
        bowl, BOX, constraints=constraints, scheduler=preset(20), max_evals=3000, rng=0
    )
    assert result.x[0] >= 2
    assert result.fun == bowl(result.x) < 1.1


def test_the_default_solves_several_equalities():
    """The least norm on two planes has a closed form."""
    rng = np.random.default_rng(0)
    matrix, sums = rng.normal(size=(2, 8)), np.array([3.0, -2.0])
    result = sk.minimize(
        lambda x: x @ x,
        [(-5, 5)] * 8,
        constraints=LinearConstraint(matrix, sums, sums),
        max_evals=8000,
        rng=0,
    )
    assert result.success
    np.testing.assert_allclose(result.x, np.linalg.pinv(matrix) @ sums, atol=1e-3)


def test_a_generation_in_which_every_particle_is_outside(lab):
    leaving = lab.Scripted(script=lambda move: np.full_like(move.position, 99.0))
    scheduler = lab.scheduler(leaving, speed_limit=None)
    limit = {"type": "ineq", "fun": lambda points: points[:, 0]}
    assert lab.run(scheduler, constraints=limit, max_evals=30).nfev == 30
