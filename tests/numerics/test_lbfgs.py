from types import SimpleNamespace

import numpy as np
import pytest

import swarmkit as sk
from swarmkit.numerics import lbfgs


class Plain:
    """Stands in for a search on a function in a box."""

    def __init__(self, function, lower, upper):
        lower, upper = np.array(lower, float), np.array(upper, float)
        self.function, self.seen = function, []
        self.swarm = SimpleNamespace(
            lower=lower, upper=upper, width=upper - lower, dim=len(lower), integral=lower > upper
        )
        self.swarm.batch_size = 1

    def evaluate(self, point):
        point = np.array(point, float)
        assert (point == point.clip(self.swarm.lower, self.swarm.upper)).all()
        self.seen.append(point)
        return sk.Trial(0.0, self.function(point), point)

    def measure(self, points):
        return None, np.array([self.evaluate(point).value for point in points])


def test_the_two_loops_equal_the_bfgs_update_written_out():
    rng = np.random.default_rng(0)
    moves, scale, vector = rng.normal(size=(3, 4)), rng.uniform(1, 2, 4), rng.normal(size=4)
    changes = moves * [0.1, 0.2, 0.3, 0.05]
    changes[1] *= -1  # It bends down, so it is left out.
    pairs = [(moves[k], changes[k]) for k in (0, 2)]
    inverse = np.diag(scale) * max(s @ y / (y @ (scale * y)) for s, y in pairs)
    for s, y in pairs:
        v = np.eye(4) - np.outer(y, s) / (s @ y)
        inverse = v.T @ inverse @ v + np.outer(s, s) / (s @ y)
    expected = inverse @ vector
    lbfgs.apply_inverse_hessian(vector, moves, changes, scale, np.empty((2, 3)))
    np.testing.assert_allclose(vector, expected)


@pytest.mark.parametrize("x", [(1.0, 2.0), (-4.0, 4.0)], ids=["inside", "in a corner"])
@pytest.mark.parametrize("limit", [1, 2**22])
def test_slopes_and_curvature_of_a_quadratic(x, limit, monkeypatch):
    monkeypatch.setattr(lbfgs, "BATCH_LIMIT", limit)
    search = Plain(lambda x: 3 * x[0] ** 2 + x[0] * x[1] - x[1] ** 2, [-4, -4], [4, 4])
    course = lbfgs.begin(search, search.evaluate(x))
    assert course.gradient == pytest.approx([6 * x[0] + x[1], x[0] - 2 * x[1]], rel=1e-8)
    assert course.curvature == pytest.approx([6, 2], rel=1e-5)
    assert len(search.seen) == 5


def test_a_failure_on_one_side_leaves_the_slope_of_the_other():
    search = Plain(lambda x: 3 * x[0] if x[0] <= 1 else np.inf, [-4], [4])
    assert lbfgs.begin(search, search.evaluate([1])).gradient == pytest.approx([3])


def test_the_first_step_is_newtons_along_each_variable_and_a_bound_holds_its_own():
    search = Plain(lambda x: 1e6 * (x[0] - 1) ** 2 + (x[1] + 1) ** 2 + x[2], [-4] * 3, [4] * 3)
    course = lbfgs.begin(search, search.evaluate([1.001, 1, -4]))
    promised = lbfgs.iterate(search, course)
    assert course.at.position == pytest.approx([1, -1, -4], abs=1e-5)
    assert promised == pytest.approx(2000 * 0.001 + 4 * 2, rel=1e-4)


@pytest.mark.parametrize(
    ("minimum", "tried"), [(1.1, [1]), (3, [1, 3]), (20, [1, 8, 20]), (0.01, [1, 0.05, 0.01])]
)
def test_the_line_search_follows_parabolas_within_limits(minimum, tried):
    search = Plain(lambda x: (x[0] - minimum) ** 2, [-50], [50])
    best = min(lbfgs.line_search(search, search.evaluate([0]), np.ones(1), -2.0 * minimum))
    assert np.concatenate(search.seen[1:]) == pytest.approx(tried)
    assert best.position == pytest.approx(tried[-1:])
