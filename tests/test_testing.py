import dataclasses
import random
from collections import deque
from contextlib import suppress
from typing import ClassVar

import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit.testing import check_component

EXPORTED = [
    getattr(module, name)
    for module in (
        sk.rules,
        sk.selectors,
        sk.topologies,
        sk.local_search,
        sk.survival,
        sk.boundaries,
    )
    for name in module.__all__
]
#: Each broken class, with the check that it fails and a part of the message.
BROKEN = []


def fails(check, words):
    def register(kind):
        BROKEN.append(pytest.param(kind, check, words, id=kind.__name__))
        return kind

    return register


def pull(move, r=None):
    r = move.rng.random(move.position.shape) if r is None else r
    return 0.7 * move.velocity + 1.5 * r * (move.leader_position - move.position)


class Rule(sk.VelocityRule):
    def velocity(self, move):
        return pull(move)


@fails("shapes", r"returned shape \(5,\); expected \(12, 5\)")
class OneRow(Rule):
    def velocity(self, move):
        return pull(move)[0]


@fails("shapes", "one variable")
class Squeezes(Rule):
    def velocity(self, move):
        return pull(move).squeeze()


@fails("shapes", "context.particles only")
class MovesEveryone(Rule):
    def velocity(self, move):
        return move.swarm.velocity


@fails("shapes", "swarm.size rows")
class RowsForTheGroup(Rule):
    def start(self, context):
        return np.ones((len(context.particles), 1))

    def velocity(self, move):
        return move.state[move.particles] * pull(move)


@fails("shapes", r"expected 0 to 11")
class OffByOne(sk.Topology):
    def informants(self, neighbourhood):
        return neighbourhood.particles[:, np.newaxis] + [0, 1]


@fails("shapes", r"returned shape \(3,\); expected \(2,\)")
class AlwaysThree(sk.Selector):
    def probabilities(self, choice):
        return [0.5, 0.25, 0.25]


@fails("shapes", "refuses every number of rules")
class RefusesAll(AlwaysThree):
    def check_rules(self, n_rules):
        raise ValueError


@fails("untouched inputs", r"\.copy\(\)")
class Sorts(Rule):
    def learn(self, move):
        move.swarm.best_value.sort()


@fails("untouched inputs", "velocity changed swarm.best_value")
class Rebinds(Rule):
    def velocity(self, move):
        move.swarm.best_value = np.sort(move.swarm.best_value)
        return pull(move)


@fails("untouched inputs", "learn changed context.calls")
class KeepsOnTheContext(sk.selectors.Uniform):
    def learn(self, choice):
        choice.calls = getattr(choice, "calls", 0) + 1


@fails("repeatability", "np.random or random.*context.rng")
class UsesNumPysGenerator(Rule):
    def velocity(self, move):
        return pull(move, np.random.random())  # noqa: NPY002


@fails("repeatability", "np.random or random")
class UsesPythonsGenerator(sk.Topology):
    def informants(self, neighbourhood):
        return [random.randrange(neighbourhood.swarm.size)]


@fails("repeatability", "two different runs")
class UsesAFreshGenerator(Rule):
    def velocity(self, move):
        return pull(move, np.random.default_rng().random())


@fails("repeatability", "frozen.*context.state")
class AssignsToItself(Rule):
    def learn(self, move):
        self.latest = move.after


@fails("repeatability", r"changed self\.weights")
@attrs.frozen(kw_only=True)
class SharesASetting(sk.Selector):
    weights: np.ndarray = attrs.field(factory=lambda: np.ones(3))

    def start(self, context):
        return self.weights

    def probabilities(self, choice):
        choice.state[0] += 1
        return choice.state / choice.state.sum()


@fails("repeatability", "two different runs.*its class")
class CountsOnItsClass(Rule):
    calls: ClassVar[list] = []

    def velocity(self, move):
        self.calls.append(1)
        return pull(move, 1 / len(self.calls))


@fails("NaN values", "mostly NaN.*isfinite")
class WeighsByValue(Rule):
    def velocity(self, move):
        values = move.swarm.best_value
        return pull(move, ((values - values.min()) / (np.ptp(values) + 1))[move.particles, None])


@fails("NaN values", "unevaluated")
class SumsGains(sk.Selector):
    def start(self, context):
        return np.ones(context.n_rules)

    def probabilities(self, choice):
        return choice.state / choice.state.sum()

    def learn(self, choice):
        gains = np.clip(np.tanh(choice.before) - np.tanh(choice.after), 0, 1)
        np.add.at(choice.state, choice.drawn, gains)


@fails("equal values", "0 everywhere")
class DividesByTheBest(Rule):
    def velocity(self, move):
        best = move.swarm.best_value.min()
        return pull(move, best / best)


@fails("tiny swarms", "swarm of 3.*min_size")
class PicksFour(Rule):
    def velocity(self, move):
        return pull(move, 1 / (1 + move.rng.choice(move.swarm.size, 4, replace=False)[0]))


@fails("tiny swarms", "group of one")
class OthersInTheGroup(sk.Topology):
    min_size: ClassVar[int] = 2

    def informants(self, neighbourhood):
        return [np.setdiff1d(neighbourhood.group, i) for i in neighbourhood.particles]


@fails("budget", "max_evals=13")
class DividesTheBudget(Rule):
    def velocity(self, move):
        return pull(move, move.swarm.generation % (move.swarm.max_evals // 20) / 20)


@fails("budget", "not evaluated")
class GuessesAValue(sk.LocalSearch):
    def refine(self, search):
        best = search.best(0)
        search.replace(0, attrs.evolve(best, value=best.value - 1))


@fails("budget", "not evaluated")
class MovesATrial(sk.LocalSearch):
    def refine(self, search):
        best = search.best(0)
        search.replace(0, attrs.evolve(best, position=best.position / 2))


@fails("budget", "swallows.*BaseException")
class SwallowsTheEnd(sk.LocalSearch):
    def refine(self, search):
        with suppress(BaseException):
            search.evaluate(search.swarm.lower)


@fails("changing size", "resize")
class KeepsAnIndex(Rule):
    def start(self, context):
        return context.swarm.size - 1

    def velocity(self, move):
        return move.swarm.best_position[move.state] - move.position


@fails("changing size", r"in start\(\)")
class StartsLazily(Rule):
    def velocity(self, move):
        if move.state is None:
            move.state = np.ones((move.swarm.size, 1))
        return move.state[move.particles] * pull(move)


@fails("restarts", "called again")
class ExpectsGenerationZero(Rule):
    def velocity(self, move):
        return pull(move)

    def learn(self, move):
        if move.swarm.generation < 8:
            move.state = 0
        move.state += 1


@fails("checkpointing", r"state\['rng'\] is a Generator")
class KeepsAGenerator(Rule):
    def start(self, context):
        return {"rng": np.random.default_rng(0)}


@dataclasses.dataclass
class Memory:
    values: np.ndarray


@fails("checkpointing", r"holds a Memory.*Make one in start")
class MakesARecordLate(Rule):
    def learn(self, move):
        move.state = Memory(move.after)


@fails("checkpointing", r"state\[0\]\.values is a view of swarm\.best_position.*copy")
class KeepsAView(Rule):
    def start(self, context):
        return [Memory(context.swarm.best_position[0])]


@fails("checkpointing", "another course.*views of one another")
class AliasesItsState(Rule):
    def start(self, context):
        count = np.ones(1)
        return count, count

    def velocity(self, move):
        move.state[0][:] += 1
        return pull(move, 1 / move.state[1])


@fails("checkpointing", "another course.*not on the component")
class ResetsItsClass(Rule):
    calls: ClassVar[list] = []

    def start(self, context):
        self.calls.clear()

    velocity = CountsOnItsClass.velocity


class Mailbox:
    letter = None


@fails("leaks", "mailbox.*has changed")
@attrs.frozen(kw_only=True)
class PostsToAnother(Rule):
    mailbox: Mailbox = attrs.field(factory=Mailbox)

    def learn(self, move):
        self.mailbox.letter = move.swarm.best_value.min()


FIRST_SEEN = {}


@fails("leaks", "FIRST_SEEN")
class RemembersTheFirstRun(Rule):
    def velocity(self, move):
        return pull(move, FIRST_SEEN.setdefault("size", move.swarm.size) / 24)


@fails("one by one", "once for each particle")
class CountsGenerationsByCalls(Rule):
    def start(self, context):
        return context.swarm.generation

    def learn(self, move):
        move.state += 1
        assert move.state <= move.swarm.generation + 2


@fails("budget", "swallows")
class RuleSwallowsTheEnd(Rule):
    learn = SwallowsTheEnd.refine


@fails("budget", "not evaluated")
class PlacesAGuess(Rule):
    def learn(self, move):
        best = move.best(move.swarm.ranking[0])
        move.add(attrs.evolve(best, position=best.position / 2))


@fails("repeatability", "np.random or random")
class RedrawsGlobally(sk.Boundary):
    def repair(self, swarm, i, x, v):
        x[:] = np.random.uniform(swarm.lower, swarm.upper)  # noqa: NPY002


@fails("shapes", "one variable")
class StartsInFive(sk.Start):
    def points(self, swarm, count):
        return swarm.rng.random((count, 5))


@fails("shapes", "one variable.*IndexError at line")
class StepsInTwo(sk.ParticleRule):
    def step(self, swarm, i, out):
        out[1] = swarm.normal()


@pytest.mark.parametrize(("kind", "check", "words"), BROKEN)
def test_a_broken_component_is_told_how_to_mend(kind, check, words):
    opening = f"^{kind.__name__} fails the check of {check}, "
    with pytest.raises(AssertionError, match=f"(?s){opening}.*{words}") as caught:
        check_component(kind())
    assert "\nHow to mend it: " in str(caught.value)


@pytest.mark.parametrize("kind", EXPORTED)
def test_every_exported_component_passes(kind):
    searches = sk.local_search.Descent(), sk.local_search.Surrogate(), sk.local_search.Simplex()
    needed = {"Fixed": {"weights": [1, 2, 3, 4, 5]}, "Portfolio": {"searches": searches}}
    assert check_component(kind(**needed.get(kind.__name__, {}))) is None


class DeclaresItsNeed(PicksFour):
    min_size: ClassVar[int] = 15


@attrs.frozen(kw_only=True)
class Remembers(Rule):
    from_best: ClassVar[bool] = True
    weights: np.ndarray = attrs.field(factory=lambda: np.array([0.5, np.nan]))

    def start(self, context):
        swarm = context.swarm
        return {"home": swarm.position.copy(), "width": swarm.width, "gains": deque(maxlen=3)}

    def velocity(self, move):
        home = move.state["home"][move.particles]
        return pull(move, self.weights[0]) + 0.01 * sum(move.state["gains"]) * (
            home - move.position
        )

    def learn(self, move):
        move.state["gains"].append(move.improved.mean())


class Jitters(sk.LocalSearch):
    def refine(self, search):
        leader = search.swarm.ranking[0]
        best = search.best(leader)
        with suppress(Exception):
            trials = search.evaluate_many(best.position + search.rng.normal(size=(3, 1)))
            search.replace(leader, min(best, *trials))


@pytest.mark.parametrize(
    "component",
    [DeclaresItsNeed(), Remembers(), Jitters(), Rule(topology=sk.topologies.Nearest())],
    ids=lambda component: type(component).__name__,
)
def test_a_sound_component_passes(component):
    assert check_component(component) is None


def test_the_cause_leads_to_the_users_line():
    with pytest.raises(AssertionError) as caught:
        check_component(Sorts())
    cause = pytest.ExceptionInfo.from_exception(caught.value.__cause__)
    assert cause.traceback[-1].name == "learn"


def test_it_leaves_no_trace(tmp_path, monkeypatch, capfd):
    def global_states():
        return repr(np.random.get_state()[1:3]), random.getstate()  # noqa: NPY002

    monkeypatch.chdir(tmp_path)
    before = global_states()
    check_component(Remembers())
    for careless in (UsesNumPysGenerator(), UsesPythonsGenerator()):
        with pytest.raises(AssertionError):
            check_component(careless)
    assert global_states() == before
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("wrong", [sk.rules.Inertia, sk.presets.pso(), None])
def test_only_a_component_is_taken(wrong):
    with pytest.raises(TypeError, match="must be an instance of one of VelocityRule, Selector"):
        check_component(wrong)
