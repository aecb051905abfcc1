"""Rules inside other rules."""

import attrs
import numpy as np
import pytest

import swarmkit as sk


@attrs.frozen(kw_only=True)
class Holder(sk.CompositeRule):
    inner: sk.VelocityRule

    def velocity(self, move):
        return move.velocity_of(self.inner)


@attrs.frozen(kw_only=True)
class Blend(sk.CompositeRule):
    rules: tuple

    def velocity(self, move):
        return np.mean([move.velocity_of(rule) for rule in self.rules], axis=0)


@attrs.frozen(kw_only=True)
class ByHand(sk.VelocityRule):
    inner: sk.VelocityRule
    other: sk.VelocityRule | None = None

    def start(self, move):
        return self.inner.start(move)

    def velocity(self, move):
        return self.inner.velocity(move)

    def learn(self, move):
        self.inner.learn(move)

    def resize(self, move, kept):
        return self.inner.resize(move, kept)


RING = sk.rules.Inertia(topology=sk.topologies.Ring())
RULES = [getattr(sk.rules, name)() for name in sk.rules.__all__]
RULES += [RING, sk.rules.FullyInformed(topology=sk.topologies.Nearest())]


@pytest.mark.parametrize("updating", ["deferred", "immediate"])
@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.label)
def test_a_held_rule_does_all_that_it_does_alone(lab, rule, updating):
    alone, held, twice = (
        lab.run(lab.scheduler(each, size=sk.Linear(9, 5), updating=updating)).points
        for each in (rule, Holder(inner=rule), Holder(inner=Holder(inner=rule)))
    )
    np.testing.assert_array_equal(held, alone)
    np.testing.assert_array_equal(twice, alone)


def test_several_rules_keep_their_own_topologies_and_origins(lab):
    def towards(move):
        return move.leader_position - move.position

    class ToOwnBest(sk.VelocityRule):
        from_best = True

        def velocity(self, move):
            return np.zeros_like(move.position)

    class Checks(Blend):
        def velocity(self, move):
            first, last, own = (move.position + move.velocity_of(rule) for rule in self.rules)
            best = move.swarm.best_position
            np.testing.assert_allclose([first[1], last[1], own[1]], best[[0, 7, 1]])
            calls.append(1)
            return move.rng.normal(size=first.shape)

    calls, lists = [], [{i: [k] for i in range(8)} for k in (0, 7)]
    rules = [lab.Scripted(script=towards, topology=lab.Listed(lists=each)) for each in lists]
    lab.run(lab.scheduler(Checks(rules=(*rules, ToOwnBest()))))
    assert calls


def test_a_held_rule_learns_from_the_particles_that_it_has_moved(lab):
    learnt = []

    class Notes(sk.VelocityRule):
        def velocity(self, move):
            return -move.position

        def learn(self, move):
            learnt.append(move.particles.tolist())

    class Some(Holder):
        def velocity(self, move):
            steps, is_odd = np.zeros_like(move.position), move.particles % 2 == 1
            if move.swarm.generation:
                steps[is_odd] = move.velocity_of(self.inner, is_odd)
            return steps

    lab.run(lab.scheduler(Some(inner=Notes()), size=4), max_evals=16)
    assert learnt == [[1, 3], [1, 3]]


def test_a_composite_rule_passes_the_checks():
    rules = RING, sk.rules.Differential(), sk.rules.ComprehensiveLearning(), sk.rules.Competitive()
    assert sk.testing.check_component(Blend(rules=rules)) is None


def test_what_a_held_rule_needs_is_checked_before_any_evaluation(lab):
    class Wrong(sk.ParticleRule):
        def step(self, swarm, i, out):
            out[0] = swarm.positions[i]

    with pytest.raises(sk.ComponentError, match="positions is not available"):
        lab.run(lab.scheduler(Holder(inner=Wrong())), pytest.fail)
    with pytest.raises(ValueError, match="at least 2 for Competitive"):
        lab.scheduler(Holder(inner=sk.rules.Competitive()), size=1)


def test_only_a_held_rule_can_be_asked(lab):
    with pytest.raises(sk.ComponentError, match="one of the settings of a CompositeRule"):
        lab.run(lab.scheduler(lab.Scripted(script=lambda move: move.velocity_of(RING))))


def test_a_rule_that_is_held_by_hand_keeps_its_topology_and_origin(lab):
    def points(rule):
        return lab.run(lab.scheduler(rule)).points

    np.testing.assert_array_equal(points(ByHand(inner=RING)), points(RING))
    with pytest.warns(RuntimeWarning, match="steps from the particle's best, so it does too"):
        held = points(ByHand(inner=sk.rules.Differential()))
    np.testing.assert_array_equal(held, points(sk.rules.Differential()))
    with pytest.raises(sk.ComponentError, match="different topologies"):
        lab.run(lab.scheduler(ByHand(inner=RING, other=sk.rules.Inertia())), pytest.fail)
