"""The opening, and what keeps working while a local search has a long turn."""

from collections.abc import Callable

import attrs
import numpy as np
import pytest

import swarmkit as sk


@attrs.frozen(kw_only=True)
class Scripted(sk.LocalSearch):
    script: Callable

    def refine(self, search):
        self.script(search)


def endless(search):
    while True:
        search.evaluate(search.rng.random(3))


def run(lab, script, *, opening=None, **arguments):
    rule, search = lab.watcher()[0], Scripted(script=script)
    return lab.run(lab.scheduler(rule, local_search=search, opening=opening), **arguments)


def sizes(result):
    return [len(batch) for batch in result.batches]


def two_points(search):
    search.evaluate_many(np.zeros((2, 3)))


@pytest.mark.parametrize(
    ("opening", "given", "expected"),
    [
        (None, 0, [8, 8, 2]),
        (3, 0, [3, 2, 5, 8, 2]),
        (sk.ByProblem(lambda dim, max_evals: dim + 1), 0, [4, 2, 4, 8, 2]),
        (3, 5, [5, 2, 3, 8, 2]),
        (50, 0, [8, 2, 8, 2]),
    ],
)
def test_the_opening_comes_before_the_rest_of_the_first_swarm(lab, opening, given, expected):
    x0 = np.ones((given, 3)) if given else None
    result = run(lab, two_points, opening=opening, x0=x0, max_evals=sum(expected))
    assert sizes(result) == expected


def test_a_restart_has_no_opening(lab):
    scheduler = lab.scheduler(
        sk.rules.Inertia(),
        local_search=Scripted(script=two_points),
        opening=3,
        restart=lambda swarm: True,
    )
    assert sizes(lab.run(scheduler, max_evals=26)) == [3, 2, 5, 8, 8]


@pytest.mark.parametrize("opening", [0, 2.5, "few"])
def test_a_bad_opening_is_named(lab, opening):
    with pytest.raises((TypeError, ValueError), match=r"Scheduler\.opening"):
        lab.scheduler(sk.rules.Inertia(), opening=opening)


def test_callback_and_history_go_on_after_each_swarms_worth_of_evaluations(lab):
    calls = []

    def note(intermediate_result):
        calls.append((intermediate_result.nfev, intermediate_result.nit))

    result = run(lab, endless, max_evals=50, callback=note)
    assert calls == [(24, 1), (32, 2), (40, 3), (48, 4)]
    assert result.history.nfev.tolist() == [8, 24, 32, 40, 48, 50]


@pytest.mark.parametrize("opening", [None, 8])
def test_a_callback_stops_a_search(lab, opening):
    result = run(lab, endless, opening=opening, callback=lambda x, convergence: convergence > 0.3)
    assert (result.nfev, result.success) == (64, False)


def test_max_stall_stops_a_search(lab):
    result = run(lab, endless, function=lambda x: 1.0, max_stall=3)
    assert (result.nfev, result.nit) == (40, 3)


def test_max_stall_does_not_end_the_default_before_its_swarm_has_had_a_chance():
    def funnel(x):  # Flat but for a small basin, which takes many evaluations to find.
        return min(float(np.sum((x - 3) ** 2)), 4.0)

    results = [sk.minimize(funnel, [(-5, 5)] * 2, max_stall=5, rng=seed) for seed in range(5)]
    assert all(result.fun < 1e-8 and result.nfev < 20_000 for result in results)


@pytest.mark.parametrize(("keeps", "counts"), [(False, [1, 2, 1, 2]), (True, [1, 2, 3, 4])])
def test_a_search_may_keep_its_state_through_a_restart(lab, keeps, counts):
    seen = []

    class Counting(sk.LocalSearch):
        def start(self, context):
            return 0

        def restart(self, context):
            return context.state if keeps else super().restart(context)

        def refine(self, search):
            search.state += 1
            seen.append(search.state)

    settings = {"local_search": Counting(), "restart": lambda swarm: swarm.generation == 2}
    lab.run(lab.scheduler(sk.rules.Inertia(), **settings), max_evals=50)
    assert seen == counts
