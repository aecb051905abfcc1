import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import swarmkit as sk
from swarmkit.starts import STARTS

LOWER, WIDTH = np.array([-3, 10, 0]), np.array([4, 50, 0.01])
BOUNDS = np.column_stack([LOWER, LOWER + WIDTH])


def begin(lab, start, size, rng=0, x0=None, **settings):
    """The first batch, scaled to the unit box, and the swarm that it gave."""
    rule, seen = lab.watcher()
    scheduler = lab.scheduler(rule, start=start, size=size, **settings)
    run = lab.run(scheduler, sum, BOUNDS, 2 * size + 1, rng=rng, x0=x0)
    return (run.batches[0] - LOWER) / WIDTH, seen[0]


def test_uniform(lab):
    unit, _ = begin(lab, "uniform", 1000)
    assert min(stats.kstest(column, "uniform").pvalue for column in unit.T) > 1e-4
    assert np.abs(np.corrcoef(unit.T) - np.eye(3)).max() < 0.12


@pytest.mark.parametrize(("start", "size"), [("latin_hypercube", 13), ("sobol", 16)])
def test_each_slice_of_each_variable_holds_one_point(lab, start, size):
    unit, _ = begin(lab, start, size)
    assert np.sort(np.floor(unit * size).T).tolist() == [list(range(size))] * 3
    assert len({tuple(column.argsort()) for column in unit.T}) == 3


def test_sobol_points_also_fill_a_grid(lab):
    unit, _ = begin(lab, "sobol", 64)
    assert len({tuple(cell) for cell in np.floor(8 * unit[:, :2])}) == 64


def test_opposition_keeps_the_better_half_of_points_and_mirror_images(lab):
    unit, swarm = begin(lab, "opposition", 9)
    np.testing.assert_allclose(unit[:9] + unit[9:], 1)
    values = (LOWER + unit * WIDTH).sum(axis=1)
    np.testing.assert_allclose(np.sort(swarm.best_value), np.sort(values)[:9])
    np.testing.assert_allclose(swarm.position.sum(axis=1), swarm.best_value)
    assert swarm.nfev == 18


@pytest.mark.parametrize("start", ["uniform", "sobol", "latin_hypercube", "opposition"])
@pytest.mark.parametrize("size", [1, 5])
def test_any_size_follows_the_seed(lab, start, size):
    (first, swarm), (again, _), (other, _) = (begin(lab, start, size, rng) for rng in (1, 1, 2))
    assert swarm.position.shape == (size, 3)
    assert (first == again).all()
    assert (first != other).all()


def test_given_points_come_first_and_the_start_fills_the_rest(lab):
    unit, _ = begin(lab, "latin_hypercube", 6, x0=[LOWER, LOWER])
    assert not unit[:2].any()
    assert np.sort(np.floor(4 * unit[2:]).T).tolist() == [[0, 1, 2, 3]] * 3


@pytest.mark.parametrize(("speed_limit", "share"), [(0.1, 0.1), (None, 0.5)])
def test_velocities_begin_uniform_within_the_speed_limit(lab, speed_limit, share):
    _, swarm = begin(lab, "uniform", 500, speed_limit=speed_limit)
    scaled = (swarm.velocity / (share * WIDTH)).ravel()
    assert np.abs(scaled).max() <= 1
    assert stats.kstest(scaled, stats.uniform(-1, 2).cdf).pvalue > 1e-4


class Diagonal(sk.Start):
    def points(self, swarm, count):
        return swarm.lower + np.linspace(1.5, 0, count + 1)[:, np.newaxis] * swarm.width

    def velocities(self, swarm, points):
        return swarm.upper - points


def test_a_users_points_are_clipped_and_the_best_get_its_velocities(lab):
    unit, swarm = begin(lab, Diagonal(), 4, x0=LOWER + 0.25 * WIDTH)
    np.testing.assert_allclose(unit.T, [[0.25, 1, 1, 0.5, 0]] * 3, atol=1e-12)
    np.testing.assert_allclose((swarm.velocity / WIDTH).T, [[0.75, 0, 0.5, 1]] * 3, atol=1e-12)
    sk.testing.check_component(Diagonal())


@pytest.mark.parametrize(
    ("method", "answer", "words"),
    [
        ("points", None, "None; expected an array"),
        ("points", np.zeros((3, 3)), r"shape \(3, 3\); expected \(4, 3\), or more rows"),
        ("points", np.zeros(4), r"shape \(4,\)"),
        ("points", np.full((4, 3), np.nan), "nan; expected finite"),
        ("velocities", np.zeros((5, 3)), r"shape \(5, 3\); expected \(4, 3\)\."),
        ("velocities", np.full((4, 3), np.inf), "inf; expected finite"),
    ],
)
def test_a_bad_start_is_named_before_any_evaluation(lab, method, answer, words):
    start = type("Bad", (sk.Start,), {method: lambda *_: answer})()
    with pytest.raises(sk.ComponentError, match=rf"Bad\.{method} returned {words}"):
        lab.run(lab.scheduler(sk.rules.Inertia(), start=start, size=4), pytest.fail)


def test_at_rest(lab):
    assert not begin(lab, "at_rest", 5)[1].velocity.any()


def test_aimed_velocities_lead_to_other_uniform_points(lab):
    unit, swarm = begin(lab, "aimed", 1000)
    targets = (swarm.position + swarm.velocity - LOWER) / WIDTH
    assert stats.kstest(targets.ravel(), "uniform").pvalue > 1e-4
    assert abs(np.corrcoef(unit.ravel(), targets.ravel())[0, 1]) < 0.07


def test_a_latin_hypercube_has_the_points_of_scipys(lab):
    """Stored checkpoints count on that."""
    swarm, same = lab.swarm(), lab.swarm()
    unit = qmc.LatinHypercube(3, rng=int(same.rng.integers(2**63))).random(9)
    found = STARTS["latin_hypercube"].points(swarm, 9)
    np.testing.assert_array_equal(found, swarm.lower + unit * swarm.width)
