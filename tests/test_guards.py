"""What a user's component or schedule hands to compiled code is checked first."""

import attrs
import numpy as np
import pytest

import swarmkit as sk

RULES = [getattr(sk.rules, name) for name in sk.rules.__all__]
RULES = [rule for rule in RULES if issubclass(rule, sk.ParticleRule)]
SCHEDULES = [
    (rule, field.name)
    for rule in RULES
    for field in attrs.fields(rule)
    if field.metadata.get("scheduled")
]


@pytest.mark.parametrize(("rule", "setting"), SCHEDULES)
@pytest.mark.parametrize("bad", [np.nan, np.inf, None])
def test_a_schedule_that_fails_in_mid_run_is_named_before_any_evaluation(lab, rule, setting, bad):
    scheduler = lab.scheduler(rule(**{setting: lambda t: bad if 0.2 < t < 0.3 else 0.5}))
    with pytest.raises(sk.ComponentError, match=rf"{setting} returned {bad} at progress 0\.21"):
        lab.run(scheduler, function=pytest.fail)


def test_a_schedule_that_fails_between_the_marks_is_named(lab):
    rule = sk.rules.Differential(rank_pressure=lambda t: np.nan if 0.02 < t < 0.03 else 1.0)
    with pytest.raises(sk.ComponentError, match="rank_pressure returned nan"):
        lab.run(lab.scheduler(rule), max_evals=1000)


@pytest.mark.parametrize(("rule", "setting"), SCHEDULES)
@pytest.mark.parametrize("wild", [-1e6, 1e6])
def test_a_schedule_far_out_of_range_keeps_the_box(lab, rule, setting, wild):
    scheduler = lab.scheduler(rule(**{setting: lambda t: wild if 0.1 < t < 0.4 else 0.5}))
    assert np.abs(lab.run(scheduler).points).max() <= 5


@attrs.frozen(kw_only=True)
class Wrapper(sk.VelocityRule):
    inner: sk.VelocityRule

    def start(self, move):
        return self.inner.start(move)

    def velocity(self, move):
        return self.inner.velocity(move)

    def learn(self, move):
        self.inner.learn(move)


class Faithful(Wrapper):
    def resize(self, move, kept):
        return self.inner.resize(move, kept)


class Forgetful(Wrapper):
    def resize(self, move, kept):
        return move.state


@pytest.mark.parametrize("rule", RULES)
def test_a_wrapped_rule_runs_through_changes_of_size(lab, rule):
    scheduler = lab.scheduler(Faithful(inner=rule()), size=sk.Steps([8, 20, 5], at=[0.3, 0.6]))
    assert lab.run(scheduler).nfev == 200


@pytest.mark.parametrize(
    "rule", [sk.rules.ComprehensiveLearning, sk.rules.Differential, sk.rules.EigenDifferential]
)
def test_a_state_left_from_another_size_is_refused(lab, rule):
    scheduler = lab.scheduler(Forgetful(inner=rule()), size=sk.Steps([8, 20], at=0.3))
    with pytest.raises(sk.ComponentError, match=f"Forgetful .* {rule.__name__} .* resize"):
        lab.run(scheduler)


def test_exemplars_that_have_left_the_swarm_are_refused(lab):
    rule = Wrapper(inner=sk.rules.ComprehensiveLearning())
    with pytest.raises(sk.ComponentError, match="does not fit the swarm"):
        lab.run(lab.scheduler(rule, size=sk.Steps([40, 4], at=0.5)), bounds=[(-5, 5)] * 20)


@pytest.mark.parametrize("name", ["RateOfChange", "SuccessCount", "ProbabilityMatching"])
def test_a_selector_refuses_rules_that_do_not_exist(lab, name):
    selector = getattr(sk.selectors, name)()
    with pytest.raises(sk.ComponentError, match=name):
        lab.teach(selector, lab.choice(selector, 2), [(7, 1.0, 0.0)])


@pytest.mark.parametrize("rule", [r for r in RULES if r is not sk.rules.DimensionalLearning])
@pytest.mark.parametrize("particles", [[7], [-9], [0.5]])
def test_a_rule_refuses_particles_that_do_not_exist(lab, rule, particles):
    move = lab.move(rule(), lab.swarm(7))
    move.particles = np.array(particles)
    with pytest.raises(sk.ComponentError, match=r"does not fit the swarm of 7|array of indices"):
        rule().velocity(move)
