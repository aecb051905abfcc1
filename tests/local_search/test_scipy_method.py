"""The swarm here is one particle that stands still, so all progress is the local search's."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from swarmkit.local_search import SciPy

CONSTRAINED = ["COBYLA", "COBYQA", "SLSQP", "trust-constr"]
BOUNDED = [None, "Nelder-Mead", "Powell", "L-BFGS-B", "TNC", *CONSTRAINED]
METHODS = [
    *BOUNDED,
    "CG",
    "BFGS",
    "Newton-CG",
    "dogleg",
    "trust-ncg",
    "trust-exact",
    "trust-krylov",
]
each_method = pytest.mark.parametrize("method", METHODS)


def bowl(x):
    return (x[0] - 1) ** 2 + 3 * (x[1] + 2) ** 2 + (x[0] - 1) * (x[1] + 2)


def polish(lab, search, function=bowl, bounds=((-5, 5),) * 2, x0=(3, 1), **arguments):
    """The result, with the swarm before each generation in `seen`."""
    still, seen = lab.watcher()
    scheduler = lab.scheduler(still, local_search=search, size=1)
    arguments = {"max_evals": 150} | arguments
    run = lab.run(scheduler, function, bounds, x0=x0, **arguments)
    assert len(run.points) == run.nfev == arguments["max_evals"]
    assert ((np.array(bounds)[:, 0] <= run.points) & (run.points <= np.array(bounds)[:, 1])).all()
    run.seen = seen
    return run


@each_method
def test_it_finds_the_bottom_of_a_bowl(lab, method):
    assert polish(lab, SciPy(method=method)).x == pytest.approx([1, -2], abs=0.02)


@each_method
def test_an_optimum_outside_the_box(lab, method):
    run = polish(lab, SciPy(method=method), bounds=[(2, 5), (-1, 5)], max_evals=100)
    assert run.fun < (5.1 if method in BOUNDED else bowl([3, 1]))


@each_method
@pytest.mark.parametrize("max_evals", [3, 4, 9])
def test_the_runs_budget_may_end_anywhere(lab, method, max_evals):
    assert polish(lab, SciPy(method=method), max_evals=max_evals).fun <= bowl([3, 1])


@each_method
def test_max_evals_limits_each_call_and_a_call_cut_short_is_taken_up_again(lab, method):
    run = polish(lab, SciPy(method=method, max_evals=20), max_evals=60)
    spent = np.diff([swarm.nfev for swarm in run.seen]) - 1
    assert 0 < spent[0] <= 20
    assert spent.max() <= 20
    assert run.seen[1].best_value[0] == bowl(run.seen[1].best_position[0]) < bowl([3, 1])


@each_method
def test_constraints_are_kept(lab, method):
    # On the line x1 = -1, the bowl is lowest at x0 = 0.5, with the value 2.75.
    above = LinearConstraint([[0, 1]], -1, np.inf)
    run = polish(lab, SciPy(method=method), constraints=above, max_evals=120)
    assert run.x[1] >= -1
    assert run.fun < (2.8 if method in [None, *CONSTRAINED] else bowl([3, 1]))


def test_an_infeasible_start_is_led_to_an_equality(lab):
    circle = NonlinearConstraint(lambda x: (x**2).sum(axis=-1), 2, 2)
    run = polish(lab, SciPy(), lambda x: x[0] + x[1], x0=(0.5, -3), constraints=circle)
    assert run.success
    assert run.x == pytest.approx([-1, -1], abs=1e-3)


@each_method
def test_integer_variables_stay_as_they_are(lab, method):
    run = polish(lab, SciPy(method=method), integrality=[False, True], max_evals=80)
    assert (run.points[:, 1] == 1).all()
    assert run.x[0] == pytest.approx(-0.5, abs=0.05)


@each_method
def test_failed_evaluations_are_avoided(lab, method):
    run = polish(lab, SciPy(method=method), lambda x: bowl(x) if x[1] > 0 else np.nan, max_evals=60)
    assert run.fun < bowl([3, 1])


@each_method
def test_a_plateau_spends_the_budget_and_stays_in_the_box(lab, method):
    assert polish(lab, SciPy(method=method), lambda x: 0.0, max_evals=30).fun == 0


def test_nothing_is_spent_if_every_variable_is_an_integer(lab):
    run = polish(lab, SciPy(), integrality=True, max_evals=6)
    assert [swarm.nfev for swarm in run.seen] == [1, 2, 3, 4, 5]


def test_too_few_evaluations_for_a_gradient_help_or_are_refused(lab):
    try:
        outcome = polish(lab, SciPy(max_evals=2)).fun < bowl([3, 1])
    except ValueError as error:
        outcome = "SciPy.max_evals" in str(error)
    assert outcome


def test_l_bfgs_b_gets_a_value_and_its_gradient_from_one_batch(lab):
    batches = polish(lab, SciPy(), max_evals=14).batches
    assert [len(batch) for batch in batches[2:5]] == [3, 3, 3]


def test_it_rests_once_it_has_converged(lab):
    run = polish(lab, SciPy(), max_evals=400)
    assert set(np.diff([swarm.nfev for swarm in run.seen[1:]])) == {1}


def test_a_call_that_was_cut_short_while_improving_is_followed_by_another(lab):
    run = polish(lab, SciPy(method="Nelder-Mead", max_evals=15), max_evals=50)
    assert run.seen[2].best_value < run.seen[1].best_value < run.seen[0].best_value


@pytest.mark.parametrize(("unit", "scale"), [(1e-9, 1e-30), (1e9, 1e30)])
def test_the_problems_units_do_not_matter(lab, unit, scale):
    bounds, x0 = [(-5 * unit, 5 * unit), (-5, 5)], (3 * unit, 1)
    run = polish(lab, SciPy(), lambda x: scale * bowl(x / [unit, 1]), bounds, x0)
    assert run.x / [unit, 1] == pytest.approx([1, -2], abs=1e-4)


@each_method
@pytest.mark.parametrize("error", [ValueError, ZeroDivisionError])
def test_the_objectives_exceptions_pass_through(lab, method, error):
    calls = []

    def breaks(x):
        calls.append(x)
        if len(calls) == 8:
            raise error("mine")
        return bowl(x)

    with pytest.raises(error, match="mine"):
        polish(lab, SciPy(method=method), breaks)


@pytest.mark.parametrize(
    ("setting", "value"), [("method", "newton"), ("max_evals", 0), ("tolerance", 0)]
)
def test_bad_settings(setting, value):
    with pytest.raises(ValueError, match=rf"SciPy\.{setting} must be .*received {value!r}"):
        SciPy(**{setting: value})


def test_cobyqa_with_constraints_pays_for_few_points_twice(lab):
    scheduler = lab.scheduler(lab.watcher()[0], local_search=SciPy(method="COBYQA"), size=1)
    ball = NonlinearConstraint(lambda rows: (rows**2).sum(axis=1), 0, 1)
    points = lab.run(scheduler, constraints=ball, max_evals=50).points
    assert len(np.unique(points, axis=0)) >= 45
