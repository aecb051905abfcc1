import itertools
import operator
from collections.abc import Callable

import attrs
import numpy as np
import pytest

import swarmkit as sk


@attrs.frozen(kw_only=True)
class Probe(sk.LocalSearch):
    script: Callable

    def refine(self, search):
        if search.swarm.generation == 0:
            self.script(search)


def run(lab, script):
    still, seen = lab.watcher()
    scheduler = lab.scheduler(still, local_search=Probe(script=script), size=2)
    return lab.run(scheduler, sum, [(0, 9)] * 2, 12, x0=[[1, 2], [3, 4]]), seen


def test_trials_are_clipped_charged_and_kept_only_on_request(lab):
    def script(search):
        assert (search.remaining, search.best(1).value, search.overall_best.value) == (8, 7, 3)
        lowest = search.evaluate([-np.inf, 1])
        assert (lowest.position.tolist(), lowest.value) == ([0, 1], 1)
        high, low = search.evaluate_many([[20, 5], [2, 2]])
        assert lowest < low < high
        assert (search.remaining, search.overall_best.value) == (5, 1)
        search.replace(1, high)

    result, seen = run(lab, script)
    assert seen[1].best_position.tolist() == [[1, 2], [9, 5]]
    assert seen[1].best_value.tolist() == [3, 14]
    assert (result.x.tolist(), result.fun) == ([0, 1], 1)


def test_trials_order_by_violation_and_then_value_wherever_they_are():
    keys = [(0.0, 1.0), (0.0, 2.0), (0.5, -9.0), (np.inf, np.inf)]
    comparisons = operator.lt, operator.le, operator.eq, operator.ge, operator.gt
    for a, b, compare in itertools.product(keys, keys, comparisons):
        assert compare(sk.Trial(*a, np.zeros(2)), sk.Trial(*b, np.ones(2))) == compare(a, b)
    with pytest.raises(TypeError):
        min(sk.Trial(0.0, 1.0, np.zeros(2)), 2.0)


def test_a_search_that_never_ends_is_ended_by_the_budget(lab):
    def script(search):
        while True:
            search.evaluate_many(np.ones((3, 2)))

    result, _ = run(lab, script)
    assert [len(batch) for batch in result.batches] == [2, 2, 3, 3, 2]


@pytest.mark.parametrize(
    ("script", "fault"),
    [
        (lambda s: s.evaluate([1, 2, 3]), r"evaluate shape \(3,\); expected shape \(2,\)"),
        (lambda s: s.evaluate_many([1, 2]), r"expected shape \(n, 2\)"),
        (lambda s: s.evaluate([1, np.nan]), "NaN"),
        (lambda s: s.replace(0, np.zeros(2)), "expected a Trial"),
        (lambda s: s.replace(2, s.best(0)), "particle 2; expected 0 to 1"),
    ],
)
def test_misuse_names_the_local_search(lab, script, fault):
    with pytest.raises(sk.ComponentError, match=rf"Probe\.refine .*{fault}"):
        run(lab, script)


@pytest.mark.parametrize(
    ("value", "position", "fault"),
    [
        (1e9, [500.0] * 3, "outside the box"),
        (1e9, [np.nan] * 3, "outside the box"),
        (1e9, [0.0], "its position is"),
        (-1.0, [0.0] * 3, "no point has been as good"),
        (np.nan, [0.0] * 3, "no point has been as good"),
    ],
)
def test_a_made_up_trial_is_refused(lab, value, position, fault):
    forger = Probe(
        script=lambda search: search.replace(0, sk.Trial(0.0, value, np.array(position)))
    )
    with pytest.raises(sk.ComponentError, match=f"Probe.refine .* not evaluated.*{fault}"):
        lab.run(lab.scheduler(sk.rules.Inertia(), local_search=forger))
