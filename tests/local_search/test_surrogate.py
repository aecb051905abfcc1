import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import swarmkit as sk
from swarmkit.local_search import Portfolio, Surrogate
from swarmkit.numerics import quadratic

pytestmark = pytest.mark.filterwarnings("error")
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
BOX = [(-5, 5)] * 4


def ellipsoid(x):
    return ((x - [1, -2, 3, 0]) @ TURN) ** 2 @ np.logspace(0, 4, 4)


def alone(lab, function, max_evals, search=None, **arguments):
    """A run in which the search spends all but the first five evaluations."""
    portfolio = Portfolio(searches=search or Surrogate(), allowance=1e9, ceiling=1e9)
    scheduler = lab.scheduler(lab.watcher()[0], local_search=portfolio, size=6, opening=5)
    return lab.run(scheduler, function, BOX, max_evals, **arguments)


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_quadratic_takes_few_evaluations(lab, seed):
    assert alone(lab, ellipsoid, 80, rng=seed).fun < 1e-8


@pytest.mark.parametrize(("tau", "count"), [(-0.5, 11), (0.3, 11), (0.5, 7), (0.7, 3), (0.9, 1)])
def test_the_agreement_sets_how_many_samples_are_evaluated(lab, monkeypatch, tau, count):
    fit = quadratic.fit
    monkeypatch.setattr(quadratic, "fit", lambda *data: fit(*data)._replace(agreement=tau))
    run = alone(lab, ellipsoid, 60, Surrogate(samples=11))
    assert [len(batch) for batch in run.batches[:4]] == [5, 11, count, count]


def test_the_first_samples_lie_around_the_best_point(lab):
    run = alone(lab, ellipsoid, 405, Surrogate(step=0.001, samples=400))
    best = min(run.batches[0], key=ellipsoid)
    assert run.batches[1].mean(axis=0) == pytest.approx(best, abs=0.002)
    assert run.batches[1].std(axis=0) == pytest.approx([0.01] * 4, rel=0.15)


def test_where_no_quadratic_fits_it_still_converges(lab):
    assert alone(lab, lambda x: ellipsoid(x) ** 0.25, 2000).fun < 1e-3


def test_the_model_sees_integers_as_they_are_evaluated(lab):
    run = alone(lab, ellipsoid, 100, integrality=[True, True, True, False])
    assert run.fun < 1e-6


def test_the_model_sees_whole_numbers_on_a_log_scale_too(lab, monkeypatch):
    fit, seen = quadratic.fit, []
    monkeypatch.setattr(quadratic, "fit", lambda *data: seen.append(data[0]) or fit(*data))
    portfolio = Portfolio(searches=Surrogate(), allowance=1e9, ceiling=1e9)
    scheduler = lab.scheduler(lab.watcher()[0], local_search=portfolio, size=6, opening=5)
    lab.run(scheduler, lambda x: (x[0] - 2) ** 2, [sk.Integer(1, 3, log=True)], 30)
    assert seen
    assert max(len(np.unique(points.round(9))) for points in seen) <= 3


def test_later_runs_begin_elsewhere(lab):
    def two_wells(x):
        return min(np.sum((x + 2) ** 2) + 1, np.sum((x - 2) ** 2))

    start = -2 - np.arange(5)[:, np.newaxis] * np.full(4, 0.1)
    assert alone(lab, two_wells, 1500, Surrogate(step=0.01), x0=start).fun < 1e-8


@pytest.mark.parametrize(
    "function",
    [lambda x: 0.0, lambda x: np.nan, lambda x: np.nan if x[0] > 1 else ellipsoid(x), sum],
)
def test_flat_failing_and_sloping_ground_is_survived(lab, function):
    assert alone(lab, function, 1500).nfev == 1500


@pytest.mark.parametrize(
    ("search", "constraints"),
    [(Surrogate(max_dim=3), ()), (Surrogate(), LinearConstraint(np.ones(len(BOX)), ub=-99))],
)
def test_it_leaves_alone_what_its_model_does_not_cover(lab, search, constraints):
    run = alone(lab, ellipsoid, 30, search, constraints=constraints)
    assert [len(batch) for batch in run.batches] == [5, 1, 6, 6, 6, 6]


def test_it_keeps_to_feasible_ground(lab):
    run = alone(lab, ellipsoid, 600, constraints=LinearConstraint([1, 0, 0, 0], ub=1.5))
    assert (run.success, run.fun) == (True, pytest.approx(0, abs=1e-8))


@pytest.mark.parametrize("setting", [{"step": 0}, {"samples": 3}, {"max_dim": 0}])
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=f"Surrogate.{next(iter(setting))}"):
        Surrogate(**setting)
