"""What rules, selectors and searches see and can do when there are several objectives."""

from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np
import pytest

import swarmkit as sk


@attrs.frozen(kw_only=True)
class Scripted(sk.Survival):
    choose: Callable = lambda pool: np.argsort(pool.front, kind="stable")[: pool.swarm.size]
    order: Callable = lambda pool, survivors: pool.front[survivors]
    lead: Callable = lambda pool: None

    def select(self, pool):
        return self.choose(pool)

    def rank(self, pool, survivors):
        return self.order(pool, survivors)

    def leaders(self, pool):
        return self.lead(pool)


def test_a_turn_worked_by_hand(lab, fronts):
    """Particle 0 keeps both its points, 1 neither, 2 its best, and 3 its new one."""
    bests = np.array([[1.0, 6], [8, 8], [6, 1], [4, 4]])
    steps = np.array([[-1.0, 1], [1, 1], [1, 1], [-1, -1]])
    learnt, (rule, seen) = [], lab.watcher(lambda move: steps)

    class Learner(type(rule)):
        def learn(self, move):
            learnt.append((move.improved.tolist(), move.position))

    scheduler = lab.scheduler(
        Learner(script=rule.script),
        size=4,
        start="at_rest",
        survival=sk.survival.Crowding(returns_to_best=True),
    )
    fronts.run(lambda x: x, [(0, 10)] * 2, scheduler=scheduler, x0=bests, max_evals=12)
    assert learnt[0][0] == [True, False, False, True]
    np.testing.assert_array_equal(learnt[0][1], bests + steps)
    after, survivors = seen[1], [[0, 7], [1, 6], [6, 1], [3, 3]]
    for rows in after.best_position, after.best_objectives, after.position:
        assert rows.tolist() == survivors
    assert after.velocity.tolist() == [[-1, 1], [0, 0], [0, 0], [-1, -1]]
    assert after.failures.tolist() == [0, 0, 1, 0]
    # The ends have no crowding. The others' gaps are 3/6 + 4/6, and 5/6 + 5/6.
    assert after.best_value == pytest.approx([0, 0.5 / (1 + 7 / 6), 0, 0.5 / (1 + 10 / 6)])
    np.testing.assert_array_equal(after.value, after.best_value)


@pytest.mark.parametrize(
    "name", sorted(set(sk.presets.__all__) - {"auto", "binary_pso", "sticky_pso"})
)
def test_every_swarm_beats_random_points_and_keeps_true_bests(fronts, name):
    scheduler = getattr(sk.presets, name)(20)
    stages = [attrs.evolve(stage, local_search=None) for stage in scheduler.stages]

    def check(intermediate_result):
        swarm = intermediate_result.swarm
        np.testing.assert_array_equal(swarm.best_objectives, fronts.spheres(swarm.best_position))

    options = {"scheduler": attrs.evolve(scheduler, stages=stages), "callback": check}
    front = fronts.run(bounds=[(-5, 6)] * 5, max_evals=1000, front_size=5, **options)
    drawn = fronts.spheres(np.random.default_rng(0).uniform(-5, 6, (1000, 5)))
    assert front.seen.sum(axis=1).min() < drawn.sum(axis=1).min() / 2


@pytest.mark.parametrize("in_python", [False, True])
def test_rules_follow_the_leaders_of_a_survival(lab, fronts, in_python):
    rule = sk.rules.Following()
    if in_python:
        rule = lab.Scripted(script=lambda move: (move.leader_position - move.position) / 2)
    survival = Scripted(
        choose=lambda pool: np.arange(len(pool.front))[-8:], lead=lambda pool: np.full((8, 3), 2.5)
    )
    scheduler = lab.scheduler(rule, survival=survival, boundary=sk.boundaries.Clamp())
    assert fronts.run(scheduler=scheduler, max_evals=800).points[-8:] == pytest.approx(
        2.5, abs=1e-3
    )


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ({"choose": lambda pool: [0] * 8}, "select returned .* 8 different rows from 0 to 15"),
        ({"choose": lambda pool: range(9, 17)}, "select returned"),
        ({"choose": lambda pool: np.arange(8.0)}, "select returned"),
        ({"order": lambda pool, rows: -pool.crowding(rows)}, "rank returned .* 8 finite numbers"),
        ({"lead": lambda pool: pool.position[0]}, r"leaders returned .* shape \(8, 3\)"),
    ],
)
def test_a_bad_answer_names_the_survival(lab, fronts, faults, words):
    settings = {"survival": Scripted(**faults), "boundary": sk.boundaries.Clamp()}
    with pytest.raises(sk.ComponentError, match=f"(?s)Scripted.{words}"):
        fronts.run(scheduler=lab.scheduler(sk.rules.Inertia(), **settings))


@attrs.frozen(kw_only=True)
class Search(sk.LocalSearch):
    needs_one_objective: ClassVar[bool] = False
    script: Callable

    def refine(self, search):
        self.script(search)


def test_a_trial_that_dominates_is_the_lower_and_brings_its_objectives_to_the_swarm(lab, fronts):
    def script(search):
        trials = [search.best(i) for i in range(8)] + search.evaluate_many(
            search.rng.random((30, 2))
        )
        for one in trials:
            assert one.objectives.tolist() == one.position.tolist()
            assert all(one < t for t in trials if (one.objectives < t.objectives).all())
        (violation,), (value,) = search.measure([[0.0, 0.25]])
        search.replace(2, sk.Trial(violation, value, np.array([0.0, 0.25])))
        search.place(3, search.evaluate([0, 0]))
        search.add(trials[-1])
        with pytest.raises(sk.ComponentError, match="not evaluated"):
            search.replace(0, sk.Trial(0.0, 0.0, np.array([0.5, 0.5])))
        added.append(trials[-1].position.tolist())

    added, (rule, seen) = [], lab.watcher()
    scheduler = lab.scheduler(rule, local_search=Search(script=script))
    fronts.run(lambda x: x, [(0, 1)] * 2, scheduler=scheduler, max_evals=52)
    assert seen[1].best_objectives[[2, 3, 8]].tolist() == [[0, 0.25], [0, 0], added[0]]
    assert seen[1].best_value.argmin() == 3


def test_the_check_finds_a_rule_that_needs_one_objective_unless_it_says_so(lab, fronts):
    class Greedy(sk.VelocityRule):
        def velocity(self, move):
            assert move.swarm.best_objectives.shape[1] == 1
            return move.leader_position - move.position

    class Honest(Greedy):
        needs_one_objective = True

    with pytest.raises(AssertionError, match=r"(?s)check of objectives.*needs_one_objective"):
        sk.testing.check_component(Greedy())
    sk.testing.check_component(Honest())
    with pytest.raises(ValueError, match="Honest needs a single objective"):
        fronts.run(scheduler=lab.scheduler(sk.rules.Mutated(rule=Honest())))


def test_the_check_finds_a_survival_that_keeps_a_view_of_the_swarm():
    class Hoarder(sk.survival.Crowding):
        def start(self, pool):
            return pool.position

    with pytest.raises(AssertionError, match=r"view of swarm\.best_position"):
        sk.testing.check_component(Hoarder())


def test_smpso_reaches_the_hypervolume_of_jmetals():
    import moocore

    problem = sk.problems.zdt(1, shift=False)
    options = {"scheduler": sk.presets.smpso(), "max_evals": 25_000, "vectorized": "rows", "rng": 0}
    assert moocore.hypervolume(sk.pareto(problem, problem.bounds, **options).fun, ref=[1, 1]) > 0.66
