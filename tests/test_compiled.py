"""Selectors, topologies and plain functions that a user has marked as compiled."""

import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit._identity.describe import describe


class Wins(sk.Selector):
    def start(self, choice):
        return np.ones(choice.n_rules)

    def probabilities(self, choice):
        return choice.state / choice.state.sum()

    def learn(self, choice):
        for row, rule in enumerate(choice.drawn):
            choice.state[rule] += int(choice.improved[row]) + (
                choice.after[row] > 2 * choice.before[row]
            )


class Alternate(sk.Selector):
    def probabilities(self, choice):
        odds = np.zeros((len(choice.particles), choice.n_rules))
        for row, i in enumerate(choice.particles):
            odds[row, (i + choice.swarm.generation) % choice.n_rules] = 1
        return odds


@attrs.frozen(kw_only=True)
class Rotating(sk.Topology):
    stride: int = 2

    def start(self, neighbourhood):
        return 0

    def informants(self, neighbourhood):
        neighbourhood.state += 1
        links = np.empty((len(neighbourhood.particles), 2), np.int32)
        links[:, 0] = neighbourhood.group[0]
        links[:, 1] = (neighbourhood.particles + self.stride * neighbourhood.state) % len(
            neighbourhood.group
        )
        return links


class Elite(sk.Topology):
    def informants(self, neighbourhood):
        return neighbourhood.swarm.ranking[1:3]


def compiling(kind, *names):
    return type(kind.__name__, (kind,), {name: sk.compiled(getattr(kind, name)) for name in names})


class Follows(sk.VelocityRule):
    def velocity(self, move):
        return move.leader_position - move.position


@pytest.mark.parametrize("other", [sk.rules.FullyInformed(), Follows()], ids=["step", "NumPy"])
@pytest.mark.parametrize(
    ("setting", "kind", "names"),
    [
        ("selector", Wins, ["probabilities"]),
        ("selector", Wins, ["learn"]),
        ("selector", Wins, ["probabilities", "learn"]),
        ("selector", Alternate, ["probabilities"]),
        ("topology", Rotating, ["informants"]),
        ("topology", Elite, ["informants"]),
    ],
)
def test_compiling_a_method_changes_no_run(lab, setting, kind, names, other):
    plain, compiled = (
        lab.run(lab.scheduler(sk.rules.Inertia(), other, size=sk.Linear(9, 4), **{setting: cls()}))
        for cls in (kind, compiling(kind, *names))
    )
    np.testing.assert_array_equal(compiled.points, plain.points)
    np.testing.assert_allclose(compiled.history.probabilities, plain.history.probabilities)


@pytest.mark.parametrize(("kind", "name"), [(Wins, "learn"), (Rotating, "informants")])
def test_a_compiled_method_passes_the_checks(kind, name):
    assert sk.testing.check_component(compiling(kind, name)()) is None


@attrs.frozen(kw_only=True)
class GivenOdds(sk.Selector):
    answer: np.ndarray

    @sk.compiled
    def probabilities(self, choice):
        return self.answer


@attrs.frozen(kw_only=True)
class GivenLinks(sk.Topology):
    answer: np.ndarray

    @sk.compiled
    def informants(self, neighbourhood):
        return self.answer


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"selector": GivenOdds(answer=[1.0])}, r"probabilities returned shape \(1,\)"),
        ({"selector": GivenOdds(answer=np.ones((3, 2)))}, r"returned shape \(3, 2\)"),
        ({"selector": GivenOdds(answer=[0.5, 0.6])}, r"returned \[0.5, 0.6\]"),
        ({"selector": GivenOdds(answer=0.5)}, "returns float64; expected a 1-D or 2-D array"),
        ({"topology": GivenLinks(answer=[0, 8])}, "GivenLinks.informants .* from 0 to 7"),
        ({"topology": GivenLinks(answer=[-1])}, "GivenLinks.informants .* from 0 to 7"),
        ({"topology": GivenLinks(answer=np.zeros((9, 1), int))}, "one per particle"),
        ({"topology": GivenLinks(answer=np.zeros(0, int))}, "of 1 to 8 indices"),
        ({"topology": GivenLinks(answer=[0.5])}, "array of integers"),
        ({"topology": GivenLinks(answer=[True])}, "array of integers"),
    ],
)
def test_a_bad_answer_is_named(lab, parts, words):
    with pytest.raises(sk.ComponentError, match=words):
        lab.run(lab.scheduler(sk.rules.Inertia(), sk.rules.Inertia(social=1), **parts))


def test_a_method_that_fails_is_named_with_its_line(lab):
    class Overruns(Wins):
        @sk.compiled
        def learn(self, choice):
            choice.state[choice.n_rules] = 1

    with pytest.raises(
        sk.ComponentError, match=r"Overruns\.learn raised IndexError .*n_rules\] = 1`"
    ):
        lab.run(lab.scheduler(*[sk.rules.Inertia()] * 2, selector=Overruns()))


FACTOR = 2


@sk.compiled
def weighted(values, index):
    return FACTOR * values[index]


def test_a_plain_function(monkeypatch):
    assert weighted(np.arange(3.0), index=2) == 4
    monkeypatch.setitem(globals(), "FACTOR", 3)
    assert weighted(np.arange(3.0), 2) == 6
    with pytest.raises(IndexError) as caught:
        weighted(np.arange(3.0), 3)
    assert "`return FACTOR * values[index]`" in caught.value.__notes__[0]
    with pytest.raises(sk.ComponentError, match="weighted could not be compiled at line"):
        weighted(1.0, 0)


def test_only_functions_that_can_be_compiled_are_taken():
    with pytest.raises(TypeError, match="plain function or method"):
        sk.compiled(Wins)
    with pytest.raises(TypeError, match=r"Follows\.velocity always runs in Python"):
        sk.compiled(Follows.velocity)


def test_stored_runs_know_a_compiled_method_by_its_code():
    def selector(source):
        namespace = {"__name__": "__main__"}
        exec(f"def learn(self, choice): {source}", namespace)
        members = {"learn": sk.compiled(namespace["learn"]), "__module__": "__main__"}
        return type("Mine", (Wins,), members)()

    first, again, other = (describe(selector(f"choice.state[0] += {n}")) for n in (1, 1, 2))
    assert first == again != other
