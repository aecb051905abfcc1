import attrs
import numpy as np
import pytest

import swarmkit as sk


def test_linear_meets_both_ends_exactly():
    schedule = sk.Linear(0.9, 0.2)
    assert (schedule(0), schedule(1)) == (0.9, 0.2)
    assert schedule(0.3) == pytest.approx(0.69)


def test_power_meets_both_ends_exactly_and_bends_between():
    schedule = sk.Power(0.9, 0.2, exponent=3)
    assert (schedule(0), schedule(1)) == (0.9, 0.2)
    assert schedule(0.4) == pytest.approx(0.2 + 0.7 * 0.216)


def test_steps_change_at_their_marks():
    schedule = sk.Steps([5, 1, 3], at=[0.25, 0.5])
    assert [schedule(t) for t in (0, 0.249, 0.25, 0.499, 0.5, 1)] == [5, 5, 1, 1, 3, 3]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sk.Linear(0, np.nan), r"Linear\.end must be a finite number; received nan"),
        (lambda: sk.Linear("1", 0), r"Linear\.start .*received '1'"),
        (lambda: sk.Power(1, 0, exponent=0), r"Power\.exponent .*received 0"),
        (lambda: sk.Steps([1, 2], at=[0.2, 0.4]), r"Steps\.at must hold 1 rising"),
        (lambda: sk.Steps([1, 2, 3], at=[0.4, 0.2]), r"rising.*received \(0\.4, 0\.2\)"),
        (lambda: sk.Steps([1, 2], at=50), "from 0 to 1; received 50"),
        (lambda: sk.ByProblem(40), r"function of \(dim, max_evals\); received 40"),
        (lambda: sk.rules.Inertia(social=sk.Linear(1, -1)), r"Inertia\.social at progress 1 "),
        (lambda: sk.rules.Inertia(social=sk.Steps([1, -3, 1], at=[0.1, 0.2])), "received -3"),
        (lambda: sk.rules.Inertia(social=lambda t: None), "received None"),
    ],
)
def test_a_bad_schedule_fails_when_it_is_made(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_a_schedule_follows_the_share_of_the_budget_spent(lab):
    found = []

    def note(move):
        found.append([move.now(c) for c in (sk.Linear(0, 100), np.sqrt, 3, np.float32(0.5))])
        return 0 * move.velocity

    lab.run(lab.scheduler(lab.Scripted(script=note), size=10), max_evals=40)
    np.testing.assert_allclose(found, [[100 * t, t**0.5, 3, 0.5] for t in (0.25, 0.5, 0.75)])


def test_by_problem_counts_only_the_variables_that_are_free(lab):
    rule, seen = lab.watcher()
    scheduler = lab.scheduler(rule, size=sk.ByProblem(lambda dim, budget: dim + budget // 10))
    lab.run(scheduler, bounds=[(0, 1), (2, 2), (0, 1)], max_evals=50)
    assert seen[0].size == 7


@pytest.mark.parametrize(
    "name",
    [name for name in sk.rules.__all__ if issubclass(getattr(sk.rules, name), sk.ParticleRule)],
)
@pytest.mark.parametrize(
    "schedule",
    [1, sk.Linear(1, 0.2), sk.Power(1, 0.2, 2), sk.Steps([1, 0.1, 0.5], at=[0, 0.52]), np.cos],
)
def test_a_run_gives_built_in_rules_the_values_that_now_does(lab, name, schedule):
    built_in, calls = getattr(sk.rules, name), []

    class Subclass(built_in):
        def velocity(self, move):
            calls.append(move)
            return super().velocity(move)

    fields = [field.name for field in attrs.fields(built_in) if field.metadata.get("scheduled")]
    direct, asked = (
        lab.run(lab.scheduler(kind(**dict.fromkeys(fields, schedule))))
        for kind in (built_in, Subclass)
    )
    assert fields
    assert calls
    np.testing.assert_array_equal(direct.population, asked.population)


def test_a_coefficient_may_follow_the_problem(lab):
    def scheduler(social):
        return lab.scheduler(sk.rules.Inertia(social=social))

    by_problem = scheduler(sk.ByProblem(lambda dim, max_evals: sk.Linear(dim / 2, max_evals / 100)))
    np.testing.assert_array_equal(
        lab.run(by_problem).points, lab.run(scheduler(sk.Linear(1.5, 2))).points
    )
    with pytest.raises(ValueError, match=r"Inertia\.social must be .* received -3"):
        lab.run(scheduler(sk.ByProblem(lambda dim, max_evals: -dim)), pytest.fail)
