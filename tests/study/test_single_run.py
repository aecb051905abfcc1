import contextlib
import copy
import math
import pickle
import random

import numpy as np
import pytest

import swarmkit as sk
from swarmkit.problems import Problem
from swarmkit.study._runs import single_run


def attempt(arm, problem, *arguments):
    outcome = single_run.attempt(arm, problem, {}, *arguments)
    return outcome if isinstance(outcome, str) else outcome.run


@pytest.fixture
def seen():
    return []


@pytest.fixture
def watched(seen):
    def function(x):
        seen.append(x.copy())
        value = float(x @ x)
        x[:] = 99  # An objective may spoil its argument.
        return value

    return Problem(function, [(-5, 5)] * 2, name="watched")


@pytest.mark.parametrize("max_evals", [1, 6, 7, 8, 1234])
def test_budget_is_exact_and_the_trace_is_the_running_best(search, watched, seen, max_evals):
    run = attempt(search(), watched, max_evals, 0)
    values = [x @ x for x in seen]
    assert run.nfev == len(seen) == max_evals
    assert run.fun == min(values) == run.x @ run.x
    marks = [math.ceil(max_evals * k * k / 10_000) for k in range(1, 101)]
    assert run.best.tolist() == [min(values[:mark]) for mark in marks]


def wraps(fun, bounds, max_evals, seed):
    try:
        while True:
            fun([1, 2])
    except BaseException as error:
        raise RuntimeError(str(error)) from None


def swallows(fun, bounds, max_evals, seed):
    for _ in range(2 * max_evals):
        with contextlib.suppress(BaseException):
            fun([1, 2])


def retries(fun, bounds, max_evals, seed):
    while True:
        with contextlib.suppress(Exception):
            copy.deepcopy(fun)([1, 2])


def pygmo_pso(fun, bounds, max_evals, seed):
    pygmo = pytest.importorskip("pygmo")

    class Wrapped:
        def __init__(self):
            self.fun = fun

        def fitness(self, x):
            return [self.fun(x)]

        def get_bounds(self):
            return tuple(np.transpose(bounds))

    pygmo.algorithm(pygmo.pso(gen=max_evals)).evolve(pygmo.population(Wrapped(), 8))


@pytest.mark.parametrize("optimiser", [wraps, swallows, retries, pygmo_pso])
def test_no_optimiser_gets_past_the_budget(optimiser, watched, seen):
    assert attempt(optimiser, watched, 30, 0).nfev == len(seen) == 30


@pytest.mark.parametrize("optimiser", [wraps, swallows, retries, pygmo_pso])
def test_no_optimiser_hides_the_objectives_error(optimiser):
    problem = Problem(lambda x: 1 / 0, [(-5, 5)] * 2, name="broken")
    assert "ZeroDivisionError" in attempt(optimiser, problem, 30, 0).splitlines()[-1]


def test_a_swallowed_interrupt_still_interrupts():
    def function(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        attempt(swallows, Problem(function, [(0, 5)] * 2, name="p"), 5, 0)


def test_points_outside_cost_budget_and_never_score():
    answers = []

    def optimiser(fun, bounds, max_evals, seed):
        answers.extend([*fun([[-1], [0.5], [np.nan], [1]]), fun([-2]), *fun(np.empty((0, 1)))])

    run = attempt(optimiser, Problem(lambda x: x[0], [(0, 1)], name="slope"), 10, 0)
    assert answers == [np.inf, 0.5, np.inf, 1, np.inf]
    assert (run.fun, run.nfev, run.outside) == (0.5, 5, 3)


def test_only_finite_values_are_best():
    values = [np.nan, -np.inf, 3.0, np.inf]
    problem = Problem(lambda x: values[int(x[0])], [(0, 3)], name="odd")
    run = attempt(lambda fun, *_: fun([[0], [1], [2], [3]]), problem, 4, 0)
    assert (run.fun, run.x.tolist()) == (3, [2])


@pytest.mark.parametrize(
    ("optimiser", "message"),
    [
        (lambda fun, *_: None, "without calling fun"),
        (lambda fun, *_: fun(np.zeros((2, 5))), "shape (2, 5); expected (2,)"),
        (lambda fun, *_: pickle.dumps(fun), "uncounted"),
        (lambda fun, *_: (fun([0, 0]), {}["key"]), "KeyError"),
    ],
)
def test_misuse_fails_the_run(optimiser, message, bowl):
    assert message in attempt(optimiser, bowl(), 10, 0)


def test_global_generators_are_seeded_and_restored(bowl):
    def optimiser(fun, *_):
        fun([np.random.rand(), random.random()])  # noqa: NPY002

    def states():
        return pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002

    before = states()
    first, again, other = (attempt(optimiser, bowl(), 1, seed).x for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).all()
    assert states() == before


def test_a_scheduler_gives_what_minimize_gives(bowl):
    problem, scheduler = bowl(), sk.presets.mspso()
    run = attempt(scheduler, problem, 2000, 3)
    result = sk.minimize(
        problem, problem.bounds, scheduler=scheduler, max_evals=2000, rng=3, vectorized="rows"
    )
    assert (run.fun, run.nfev, run.outside) == (result.fun, 2000, 0)
    assert (run.rules, run.switches) == (result.history.rules, result.history.switches)
    np.testing.assert_allclose(run.probabilities.sum(axis=1), 1)
    np.testing.assert_array_equal(run.probabilities[-1], result.history.probabilities[-1])
