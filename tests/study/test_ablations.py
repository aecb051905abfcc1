"""The standard arms, and what is concluded from them."""

import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit.problems import Problem


def test_mspsos_arms():
    mspso = sk.presets.mspso()
    arms = sk.study.ablations(mspso, "MSPSO")
    assert list(arms) == [
        *("MSPSO", "success count", "uniform", "no Simplex", "one stage", "no group 1"),
        *("no group 2", "Simplex throughout", "global topology", *sk.study.leave_each_out(mspso)),
        *("no LIPS.topology", *sk.study.keep_each_alone(mspso)),
    ]
    assert arms["MSPSO"] is mspso
    assert [len(group.rules) for group in arms["no group 1"].stages[0].groups] == [5]
    assert all(stage.local_search for stage in arms["Simplex throughout"].stages)


@pytest.mark.parametrize("name", sk.presets.__all__)
def test_every_arm_of_every_preset_is_different_and_runs(name):
    arms = sk.study.ablations(getattr(sk.presets, name)())
    assert len(set(map(repr, arms.values()))) == len(arms)
    for arm in arms.values():
        solve, function = (sk.pareto, lambda x: x[:2]) if arm.survival else (sk.minimize, sum)
        assert solve(function, [(-5, 5)] * 3, scheduler=arm, max_evals=90, rng=0).nfev == 90


def test_the_members_of_a_portfolio_are_left_out_one_by_one():
    wanted = {
        "no Descent",
        "no Surrogate",
        "no CMAES",
        "no HillClimber",
        "no restarts",
        "no opening",
    }
    assert wanted <= sk.study.ablations(sk.presets.auto()).keys()


@attrs.frozen(kw_only=True)
class Switched(sk.VelocityRule):
    elitist: bool = True
    lazy: bool = False
    gap: int = 5

    def velocity(self, move):
        return (move.leader_position if self.elitist else move.best_position) - move.position


def test_a_users_switches_integers_and_topology_get_arms_and_choices(bowl):
    rule = Switched(topology=sk.topologies.Ring())
    scheduler = sk.Scheduler(stages=sk.Stage(groups=sk.Group(rules=rule)), size=10)
    arms = sk.study.ablations(scheduler)
    assert {name: arm.stages[0].groups[0].rules[0] for name, arm in arms.items()} == {
        "full": rule,
        "no Ring.include_self": attrs.evolve(rule, topology=sk.topologies.Ring(include_self=False)),
        "no Switched.topology": attrs.evolve(rule, topology=None),
        "no Switched.elitist": attrs.evolve(rule, elitist=False),
        "with Switched.lazy": attrs.evolve(rule, lazy=True),
        "Switched.gap=2": attrs.evolve(rule, gap=2),
        "Switched.gap=10": attrs.evolve(rule, gap=10),
    }
    space = sk.study.default_space(scheduler, [bowl()], 100)
    assert space["Switched.gap"] == sk.Integer(2, 10)
    assert space["Switched.lazy"] == sk.Categorical([False, True])
    assert "Switched.topology" in space


def test_each_rule_alone_keeps_the_stages_and_groups():
    mspso = sk.presets.mspso()
    for name, arm in sk.study.keep_each_alone(mspso).items():
        groups = [group for stage in arm.stages for group in stage.groups]
        assert [[f"only {rule.label}" for rule in group.rules] for group in groups] == [[name]] * 3
        assert arm.stages[-1].local_search == mspso.stages[-1].local_search
    with pytest.raises(ValueError, match="needs rules with different labels"):
        sk.study.keep_each_alone(sk.presets.pso())


def conclude(study, seeds):
    def shifted(by):
        def optimiser(fun, bounds, max_evals, seed):
            luck = np.random.default_rng([seed, int(bounds[0][1])]).uniform(-1, 1)
            fun([5 + by + luck])

        return optimiser

    shifts = {"full": 0, "no engine": 3, "no brake": -3, "no paint": 1e-3, "other": 3}
    problems = [Problem(sum, [(0, 10 + k)], name=f"p{k}", optimum=0) for k in range(6)]
    arms = {name: shifted(by) for name, by in shifts.items()}
    return study(arms=arms, problems=problems, seeds=range(seeds)).run(jobs=1).conclusions()


def test_conclusions_say_what_helps_what_harms_and_what_makes_no_difference(study):
    found = conclude(study, 30)
    # On unrelated problems, about 2.5 standard errors of sqrt(61 / (12 * 900) / 6) are 8%.
    assert found[0] == (
        "Having engine helps. Against “no engine”, full wins 100% of pairs of runs (92% to 100%). "
        "full is significantly better on 6 of 6 problems, and worse on 0."
    )
    assert found[1].startswith("Having brake does harm.")
    assert found[2].startswith("“other” is worse than full")
    assert found[3].startswith("Having paint makes little or no difference.")


def test_too_few_runs_conclude_nothing(study):
    overall, single = conclude(study, 1)
    assert overall.startswith("These runs are too few")
    assert overall.count("“") == 4
    assert single == "The runs are too few to test any single problem."
