import dataclasses
import itertools
from collections.abc import Callable
from copy import deepcopy
from types import SimpleNamespace
from typing import ClassVar, NamedTuple

import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit import Group, Scheduler, Stage
from swarmkit.boundaries import Clamp

GROUP = Group(rules=sk.rules.Inertia())
LAST = Stage(groups=GROUP)


def exported(module):
    """One of each component of a module, for groups of three rules."""
    searches = sk.local_search.Descent(), sk.local_search.Simplex()
    needed = {"Fixed": {"weights": [1, 2, 3]}, "Portfolio": {"searches": searches}}
    return [getattr(module, name)(**needed.get(name, {})) for name in module.__all__]


def class_name(component):
    return type(component).__name__


@attrs.frozen(kw_only=True)
class Answering(sk.Selector):
    answer: Callable

    def probabilities(self, choice):
        return self.answer(choice)


class TestGeneration:
    def test_steps_are_limited_per_variable_and_added(self, lab):
        rule, seen = lab.watcher(lambda move: [[30, -30, 0.5]])
        scheduler = lab.scheduler(rule, size=1, speed_limit=0.25)
        lab.run(scheduler, bounds=[(-4, 4), (-40, 40), (-4, 4)], max_evals=3, x0=[1, 1, 1])
        assert seen[1].velocity.tolist() == [[2, -20, 0.5]]
        assert seen[1].position.tolist() == [[3, -19, 1.5]]

    @pytest.mark.filterwarnings("ignore:The objective returned -inf")
    def test_a_best_follows_gains_and_ties_but_not_losses_or_failures(self, lab):
        values = iter([5, 6, np.nan, 4, 4, -np.inf, 0])
        rule, seen = lab.watcher(lambda move: [[1]])
        lab.run(lab.scheduler(rule, size=1), lambda x: next(values), [(0, 9)], 7, x0=[0])
        assert [swarm.best_position.item() for swarm in seen] == [0, 0, 0, 3, 4, 4]
        assert [swarm.value.item() for swarm in seen] == [5, 6, np.inf, 4, 4, np.inf]
        assert [swarm.previous_best_value.item() for swarm in seen] == [5, 5, 5, 5, 4, 4]
        assert [swarm.failures.item() for swarm in seen] == [0, 1, 2, 0, 1, 2]
        assert seen[3].previous_best_position.item() == 0

    def test_each_particle_moves_by_its_own_rule_from_that_rules_origin(self, lab):
        class FromBest(lab.Scripted):
            from_best: ClassVar[bool] = True

        rules = lab.Scripted(script=lambda move: [[1]]), FromBest(script=lambda move: [[0.25]])
        turns = Answering(answer=lambda choice: np.roll(np.eye(2), choice.swarm.generation, 0))
        run = lab.run(
            lab.scheduler(*rules, selector=turns, size=2), sum, [(0, 9)], 8, x0=[[0], [5]]
        )
        assert run.points.reshape(4, 2).T.tolist() == [[0, 1, 0.25, 1.25], [5, 5.25, 6.25, 5.25]]

    def test_rules_are_drawn_with_the_selectors_probabilities(self, lab):
        rules, seen = zip(*(lab.watcher() for _ in range(4)), strict=True)
        selector = sk.selectors.Fixed(weights=[0.7, 0, 0.3, 0])
        lab.run(lab.scheduler(*rules, selector=selector, size=100), max_evals=4100)
        shares = [sum(len(swarm.particles) for swarm in calls) / 4000 for calls in seen]
        assert shares == pytest.approx([0.7, 0, 0.3, 0], abs=0.03)
        assert not seen[1] + seen[3]
        assert len({tuple(swarm.particles) for swarm in seen[0]}) == 40

    def test_learners_hear_how_their_own_particles_fared(self, lab):
        heard = []

        @attrs.frozen(kw_only=True)
        class Shift(sk.VelocityRule):
            by: float

            def velocity(self, move):
                return np.full_like(move.position, self.by)

            def learn(self, move):
                heard.append(move.improved.tolist() == [self.by < 0] * len(move.particles))

        class Listener(sk.selectors.Uniform):
            def learn(self, choice):
                heard.append(np.allclose(choice.after - choice.before, 2 * choice.drawn - 1))

        mixed = Group(rules=[Shift(by=-1), Shift(by=1)], selector=Listener())
        scheduler = Scheduler(stages=Stage(groups=[GROUP, mixed]), size=20, boundary=Clamp())
        lab.run(scheduler, sum, [(-99, 99)], 40, x0=np.arange(20)[:, np.newaxis])
        assert heard == [True] * 3


class TestStages:
    def switches(self, lab, *untils, function=None):
        """Where the stages began, after checking that each one's rule ran only in its time."""
        rules, seen = zip(*(lab.watcher() for _ in range(len(untils) + 1)), strict=True)
        stages = [
            Stage(groups=Group(rules=rule), until=until)
            for rule, until in zip(rules, [*untils, None], strict=True)
        ]
        switches = lab.run(Scheduler(stages=stages, size=10), function).history.switches
        edges = [10, *switches] + [200] * (len(stages) - len(switches))
        for calls, (begin, end) in zip(seen, itertools.pairwise(edges), strict=True):
            assert [swarm.nfev for swarm in calls] == list(range(begin, end, 10))
        return switches

    @pytest.mark.parametrize(
        ("untils", "expected"),
        [
            ([0.5], (100,)),
            ([0.26, 0.9], (60, 180)),
            ([0.51, 0.52], (110, 110)),
            ([0], (10,)),
            ([sk.Stagnation(3), sk.Stagnation(2)], (40, 60)),
            ([lambda swarm: swarm.generation == 4, 0.1], (50, 50)),
            ([lambda swarm: swarm.best_value.min() < 0], ()),
            ([sk.Collapse()], ()),
            ([sk.ByProblem(lambda dim, max_evals: 30 * dim / max_evals)], (90,)),
            ([sk.ByProblem(lambda dim, max_evals: sk.Stagnation(dim))], (40,)),
        ],
    )
    def test_each_kind_of_until(self, lab, untils, expected):
        assert self.switches(lab, *untils) == expected

    def test_until_collapse(self, lab):
        values = itertools.chain(range(1, 31), itertools.repeat(0))
        assert self.switches(lab, sk.Collapse(), function=lambda x: next(values)) == (40,)

    @pytest.mark.parametrize(
        ("shares", "size", "counts"),
        [
            ([0.38, None], 20, [8, 12]),
            ([0.38, None], 40, [15, 25]),
            ([None, 0.5, None], 12, [3, 6, 3]),
            ([0.1, 0.2, 0.7], 10, [1, 2, 7]),
            ([0.001, 0.998, 0.001], 5, [1, 3, 1]),
            ([0.98, None, None], 3, [1, 1, 1]),
        ],
    )
    def test_groups_take_consecutive_shares(self, lab, shares, size, counts):
        rules, seen = zip(*(lab.watcher() for _ in shares), strict=True)
        groups = [Group(rules=r, share=share) for r, share in zip(rules, shares, strict=True)]
        lab.run(Scheduler(stages=Stage(groups=groups), size=size))
        assert [len(calls[0].particles) for calls in seen] == counts
        assert [i for calls in seen for i in calls[0].particles] == list(range(size))

    def test_a_rules_topology_overrides_its_groups(self, lab):
        widths = set()

        def noting(name, topology):
            def script(move):
                widths.add((name, move.informants.shape[1]))
                return move.velocity

            return lab.Scripted(script=script, topology=topology)

        rules = noting("own", sk.topologies.Nearest(count=2)), noting("group's", None)
        lab.run(lab.scheduler(*rules, topology=sk.topologies.Ring()))
        assert widths == {("own", 2), ("group's", 3)}


@attrs.frozen(kw_only=True)
class Counting:
    """Notes how many calls its state has seen."""

    log: list = attrs.field(eq=False)

    def start(self, context):
        return 0

    def count(self, context):
        context.state += 1
        self.log.append(context.state)


def counting(kind, log):
    """A component of one kind that counts its calls. Those of one class are equal."""
    return COUNTERS[kind](counter=Counting(log=log))


def _counter(kind, method, answer):
    def call(self, context):
        self.counter.count(context)
        return answer(context)

    body = {method: call, "start": lambda self, context: self.counter.start(context)}
    return attrs.make_class(
        f"Counting{kind.__name__}", ["counter"], (kind,), body, frozen=True, kw_only=True
    )


COUNTERS = {
    sk.VelocityRule: _counter(sk.VelocityRule, "velocity", lambda move: 0 * move.velocity),
    sk.Selector: _counter(sk.Selector, "probabilities", lambda choice: [1, 0]),
    sk.LocalSearch: _counter(sk.LocalSearch, "refine", lambda search: None),
}


def stage_with(component, other_rule="other", until=None):
    rule = component if isinstance(component, sk.VelocityRule) else sk.rules.Inertia()
    selector = sk.selectors.Fixed(weights=[1, 0])
    group = Group(
        rules=[rule, sk.rules.Inertia(name=other_rule)],
        selector=component if isinstance(component, sk.Selector) else selector,
    )
    search = component if isinstance(component, sk.LocalSearch) else None
    return Stage(groups=group, local_search=search, until=until)


class TestState:
    def run(self, lab, stages, **settings):
        return lab.run(
            Scheduler(stages=stages, size=10, boundary=Clamp(), **settings), max_evals=60
        )

    @pytest.mark.parametrize("kind", COUNTERS)
    def test_an_equal_component_of_the_next_stage_keeps_it(self, lab, kind):
        log = []
        self.run(lab, [stage_with(counting(kind, log), until=0.5), stage_with(counting(kind, log))])
        assert log[:4] == [1, 2, 3, 4]

    @pytest.mark.parametrize(("kind", "third"), [(sk.Selector, 1), (sk.VelocityRule, 3)])
    def test_only_a_selector_forgets_when_the_other_rules_change(self, lab, kind, third):
        log = []
        component = counting(kind, log)
        self.run(lab, [stage_with(component, until=0.5), stage_with(component, "changed")])
        assert log[:3] == [1, 2, third]

    def test_a_rule_with_other_settings_starts_afresh(self, lab):
        log = []
        rule = counting(sk.VelocityRule, log)
        self.run(lab, [stage_with(rule, until=0.5), stage_with(attrs.evolve(rule, name="new"))])
        assert log == [1, 2, 1, 2, 3]

    def test_two_groups_with_one_rule_do_not_share_it(self, lab):
        log = []
        group = Group(rules=counting(sk.VelocityRule, log))
        self.run(lab, [Stage(groups=group, until=0.5), Stage(groups=[group, group])])
        assert log == [1, 2, 3, 1, 4, 2, 5, 3]

    @pytest.mark.parametrize("kind", COUNTERS)
    def test_a_restart_forgets_it(self, lab, kind):
        log = []
        self.run(lab, stage_with(counting(kind, log)), restart=lambda swarm: swarm.nfev == 30)
        assert log[:3] == [1, 2, 1]


class Pair(NamedTuple):
    array: np.ndarray
    count: int = 0


@dataclasses.dataclass
class Record:
    array: np.ndarray


class Plain:
    def __init__(self, array):
        self.array = array


HOLDERS = {
    "array": (lambda array: array, lambda state: state),
    "list of rows": (list, np.array),
    "dict": (lambda array: {"a": array, "n": 0}, lambda state: state["a"]),
    "tuple": (lambda array: (0, array), lambda state: state[1]),
    "list": (lambda array: [0, array], lambda state: state[1]),
    "named tuple": (Pair, lambda state: state.array),
    "dataclass": (Record, lambda state: state.array),
    "plain object": (Plain, lambda state: state.array),
    "nested": (lambda array: SimpleNamespace(a={1: Record(array)}), lambda s: s.a[1].array),
}


class TestChangingSize:
    def test_a_shrinking_swarm_drops_its_worst(self, lab):
        rule, seen = lab.watcher()
        lab.run(lab.scheduler(rule, size=sk.Linear(20, 4)))
        assert [s.size for s in seen] == [int(20 - 16 * s.nfev / 200 + 0.5) for s in seen]
        for before, after in itertools.pairwise(seen):
            assert sorted(after.best_value) == sorted(before.best_value)[: after.size]

    def test_a_growing_swarm_gains_evaluated_particles(self, lab):
        rule, seen = lab.watcher()
        run = lab.run(lab.scheduler(rule, size=sk.Steps([4, 7], at=0.4)), sum, max_evals=29)
        assert [len(batch) for batch in run.batches] == [4, 4, 4, 3, 7, 7]
        np.testing.assert_array_equal(seen[-1].position, np.vstack(run.batches[2:4]))
        np.testing.assert_allclose(seen[-1].best_value, seen[-1].position.sum(axis=1))

    @pytest.mark.parametrize("holder", HOLDERS)
    def test_a_users_rows_follow_their_particles(self, lab, holder):
        pack, unpack = HOLDERS[holder]
        sizes = set()

        class Home(sk.VelocityRule):
            def start(self, context):
                return pack(context.swarm.position.copy())

            def velocity(self, move):
                sizes.add(move.swarm.size)
                np.testing.assert_array_equal(unpack(move.state), move.swarm.position)
                return 0 * move.velocity

        lab.run(lab.scheduler(Home(), size=sk.Steps([9, 5, 3, 11], at=[0.2, 0.4, 0.6])))
        assert sizes == {9, 5, 3, 11}

    def test_other_state_stays_even_if_its_length_is_that_of_the_swarm(self, lab):
        totals = []

        class PerVariable(sk.VelocityRule):
            def start(self, context):
                return np.zeros(context.swarm.dim)

            def velocity(self, move):
                move.state += 1
                totals.append(move.state.tolist())
                return 0 * move.velocity

        lab.run(lab.scheduler(PerVariable(), size=sk.Linear(5, 1)), max_evals=50)
        assert totals == [[count + 1] * 3 for count in range(len(totals))]

    def test_groups_and_static_links_are_laid_out_again(self, lab):
        layouts = {}

        def note(move):
            layouts[move.swarm.size] = np.sort(move.informants).tolist()
            return 0 * move.velocity

        watched = Group(rules=lab.Scripted(script=note), topology=sk.topologies.OwnGroup())
        lab.run(Scheduler(stages=Stage(groups=[GROUP, watched]), size=sk.Steps([6, 4], at=0.5)))
        assert layouts == {6: [[3, 4, 5]] * 3, 4: [[2, 3]] * 2}


def test_a_restart_renews_the_swarm_but_keeps_the_stage_and_the_best(lab):
    rule, seen = lab.watcher()
    stages = [Stage(groups=GROUP, until=0), Stage(groups=Group(rules=rule))]
    values = itertools.count()
    scheduler = Scheduler(stages=stages, size=5, restart=sk.Stagnation(2))
    run = lab.run(scheduler, lambda x: next(values), max_evals=45)
    assert [swarm.nfev for swarm in seen] == [5, 10, 20, 25, 35, 40]
    assert seen[2].best_value.tolist() == [15, 16, 17, 18, 19]
    assert (seen[2].position != seen[1].position).all()
    assert (seen[2].stagnation, seen[2].progress) == (0, 20 / 45)
    assert (run.fun, run.x.tolist()) == (0, run.points[0].tolist())


@pytest.mark.parametrize(
    ("size", "sizes"),
    [(3, [3, 6, 12, 24]), (sk.Steps([4, 2], at=0.2), [4, 8, 8, 16, 32])],
)
def test_a_swarm_grows_at_each_restart(lab, size, sizes):
    rule, seen = lab.watcher()
    scheduler = lab.scheduler(rule, size=size, restart=sk.Stagnation(1), growth=2)
    assert lab.run(scheduler, lambda x: 1, max_evals=110).nfev == 110
    assert [(swarm.restarts, swarm.size) for swarm in seen] == list(enumerate(sizes))


class TestImmediateUpdating:
    def test_each_particle_sees_the_bests_of_those_before_it(self, lab):
        def run(updating):
            rule = lab.Scripted(script=lambda move: move.leader_position - 1 - move.position)
            scheduler = lab.scheduler(rule, size=3, speed_limit=None, updating=updating)
            run = lab.run(scheduler, sum, [(0, 99)], 8, x0=[[50], [60], [70]])
            return [batch.ravel().tolist() for batch in run.batches[1:]]

        assert run("deferred") == [[49, 49, 49], [48, 48]]
        assert run("immediate") == [[49], [48], [47], [46], [45]]

    def test_a_rule_learns_after_each_particle_and_a_selector_after_all(self, lab):
        calls = []

        class Noting(sk.rules.Inertia):
            def learn(self, move):
                calls.append(move.particles.tolist())

        class Listener(sk.selectors.Uniform):
            def learn(self, choice):
                calls.append(np.isfinite(choice.after).sum())

        settings = {"selector": Listener(), "boundary": Clamp(), "updating": "immediate"}
        lab.run(lab.scheduler(Noting(), Noting(social=1), size=3, **settings), max_evals=10)
        assert [call for call in calls if not isinstance(call, list)] == [3, 3]
        assert [call for call in calls if isinstance(call, list)] == [[0], [1], [2]] * 2 + [[0]]


def test_a_callback_keeps_copies_of_the_swarm_and_the_rules_drawn(lab):
    up, down = (
        lab.Scripted(script=lambda m, s=s: s + 0 * m.position, name=f"{s:+}") for s in (1, -1)
    )
    stage = Stage(groups=[Group(rules=down), Group(rules=[up, down])])
    seen = []
    run = lab.run(
        Scheduler(stages=stage, size=10),
        bounds=[(-99, 99)],
        x0=np.zeros((10, 1)),
        callback=lambda intermediate_result: seen.append(intermediate_result.swarm),
    )
    assert seen[0].rule_names == run.history.rules == ("-1", "+1")
    for swarm, batch in zip(seen, run.batches[1:], strict=True):
        np.testing.assert_array_equal(swarm.position, batch)
        assert swarm.velocity.ravel().tolist() == [int(swarm.rule_names[k]) for k in swarm.rule]
    assert {swarm.rule[-1] for swarm in seen} == {0, 1}


def test_a_condition_can_keep_deep_copies_of_the_swarm(lab):
    kept = []
    scheduler = lab.scheduler(
        *GROUP.rules, restart=lambda swarm: bool(kept.append(deepcopy(swarm)))
    )
    run = lab.run(scheduler)
    np.testing.assert_array_equal(kept[0].position, run.batches[0])


def test_the_outline_shows_a_users_start_growth_and_updating():
    class Mine(sk.Start):
        pass

    scheduler = Scheduler(stages=LAST, start=Mine(), growth=2, updating="immediate")
    assert "start Mine(), growth 2, immediate updating\n" in str(scheduler)


def test_the_outline():
    def crowded(swarm):
        return False

    mixed = Group(
        rules=[
            sk.rules.Inertia(name="PSO", social=sk.Linear(0.5, 2.5)),
            sk.rules.FullyInformed(topology=sk.topologies.Nearest(count=4)),
        ],
        selector=sk.selectors.RateOfChange(period=5),
    )
    ring = attrs.evolve(GROUP, share=0.25, topology=sk.topologies.Ring())
    stages = [
        Stage(groups=[ring, mixed], until=0.9),
        Stage(groups=GROUP, until=crowded),
        Stage(groups=GROUP, local_search=sk.local_search.SciPy(method="Powell")),
    ]
    scheduler = Scheduler(stages=stages, size=sk.Linear(30, 4), restart=sk.Stagnation(9))
    assert str(scheduler).splitlines() == [
        "Scheduler: size Linear(30, 4), boundary FreeFlight(), speed limit 0.5, start uniform, "
        "restart on Stagnation(generations=9)",
        "  Stage 1, until 90% of the budget",
        "    Group 1 (25% of the swarm): topology Ring()",
        "      Inertia()",
        "    Group 2: topology Global(), selector RateOfChange(period=5)",
        "      PSO: Inertia(social=Linear(0.5, 2.5))",
        "      FullyInformed(topology=Nearest(count=4))",
        "  Stage 2, until crowded",
        "    Group 1: topology Global()",
        "      Inertia()",
        "  Stage 3, to the end",
        "    Group 1: topology Global()",
        "      Inertia()",
        "    Local search: SciPy(method='Powell')",
    ]


def test_the_outline_of_a_users_rule_with_a_setting_called_function():
    @attrs.frozen(kw_only=True)
    class Mapped(sk.VelocityRule):
        function: Callable

        def velocity(self, move):
            return self.function(move.velocity)

    scheduler = Scheduler(stages=Stage(groups=Group(rules=Mapped(function=abs))))
    assert str(scheduler).splitlines()[-1] == "      Mapped(function=abs)"


def until(*marks):
    return Scheduler(stages=[Stage(groups=GROUP, until=mark) for mark in marks])


def shared(*shares):
    return Stage(groups=[attrs.evolve(GROUP, share=share) for share in shares])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Group(rules=[]), r"Group\.rules needs one item"),
        (lambda: Group(rules=sk.rules.Inertia), r"VelocityRule.*Call it to make one: Inertia\(\)"),
        (lambda: Group(rules="pso"), "VelocityRule; received 'pso'"),
        (lambda: attrs.evolve(GROUP, selector=sk.topologies.Ring()), "Selector; received Ring"),
        (lambda: attrs.evolve(GROUP, topology=None), "Topology; received None"),
        (lambda: attrs.evolve(GROUP, share=8), r"Group\.share .* to 1; received 8"),
        (lambda: shared(0.5, 0.4), r"sum to 1.*received \[0\.5, 0\.4\]"),
        (lambda: shared(1, None), "leave room"),
        (lambda: Stage(groups=sk.rules.Inertia()), r"Stage\.groups must be a Group"),
        (lambda: Stage(groups=GROUP, local_search="simplex"), "must be a LocalSearch"),
        (lambda: until(5000, None), "share of the budget.* 0 to 1; received 5000"),
        (lambda: until(True, None), "received True"),
        (lambda: until(sk.Stagnation, None), r"such as sk\.Stagnation\(20\)"),
        (lambda: until(lambda: True, None), r"Stage\.until must be a function of the swarm"),
        (lambda: until(sk.Linear(0, 1), None), r"Stage\.until must be a function of the swarm"),
        (lambda: until(0.5), r"last .* takes no `until`; received 0\.5"),
        (lambda: until(None, None), "Stage 1 needs an `until`"),
        (lambda: until(0.6, 0.3, None), r"Stage 2 would never run.* above 0\.6; received 0\.3"),
        (lambda: Scheduler(stages=GROUP), r"Scheduler\.stages must be a Stage"),
        (lambda: Scheduler(stages=LAST, size=0), "at least 1; received 0"),
        (lambda: Scheduler(stages=LAST, size=2.5), r"integer.*received 2\.5"),
        (lambda: Scheduler(stages=LAST, size=sk.Linear(9, 0)), "size at progress 1 must"),
        (lambda: Scheduler(stages=LAST, size=lambda dim, max_evals: 9), r"Scheduler\.size"),
        (lambda: Scheduler(stages=shared(None, None), size=1), "at least 2 for the groups"),
        (lambda: Scheduler(stages=LAST, boundary="clamp"), "Boundary; received 'clamp'"),
        (lambda: Scheduler(stages=LAST, speed_limit=0), r"speed_limit .*received 0"),
        (lambda: Scheduler(stages=LAST, start="halton"), "uniform, sobol.*received 'halton'"),
        (lambda: Scheduler(stages=LAST, start=sk.Start), r"Call it to make one: Start\(\)"),
        (lambda: Scheduler(stages=LAST, growth=0.5), r"growth .* from 1 to 100; received 0\.5"),
        (lambda: Scheduler(stages=LAST, updating="async"), "'immediate'; received 'async'"),
        (lambda: Scheduler(stages=LAST, restart=True), "restart must be a function"),
    ],
)
def test_a_bad_setting_fails_when_it_is_made(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


@pytest.mark.parametrize(
    "size", [sk.ByProblem(lambda dim, max_evals: 2), sk.Steps([9, 2, 9], at=[0.1, 0.2])]
)
def test_a_size_that_turns_out_too_small_fails_before_any_evaluation(lab, size):
    scheduler = lab.scheduler(*GROUP.rules, local_search=sk.local_search.Simplex(), size=size)
    with pytest.raises(ValueError, match="at least 3 for Simplex; received 2"):
        lab.run(scheduler, lambda x: pytest.fail("evaluated"))


class TestBadOutput:
    @pytest.mark.parametrize(
        ("script", "fault"),
        [
            (lambda move: move.velocity[:, 0], r"shape \(4,\); expected \(4, 3\)"),
            (lambda move: move.velocity[0], r"shape \(3,\); expected \(4, 3\)"),
            (lambda move: move.swarm.velocity, r"shape \(8, 3\); expected \(4, 3\)"),
            (lambda move: None, "None; expected"),
            (lambda move: move.velocity * 1j, "real numbers"),
            (lambda move: move.velocity * np.nan, "nan for particle 4"),
            (lambda move: move.velocity + np.inf, "inf for particle 4"),
        ],
    )
    def test_of_a_rule(self, lab, script, fault):
        rules = [sk.rules.Inertia(), lab.Scripted(script=script)]
        second = Group(rules=rules, selector=sk.selectors.Fixed(weights=[0, 1]))
        with pytest.raises(sk.ComponentError, match=rf"(?s)Scripted\.velocity returned .*{fault}"):
            lab.run(Scheduler(stages=Stage(groups=[GROUP, second]), size=8))

    @pytest.mark.parametrize(
        ("answer", "fault"),
        [
            (None, "None; expected"),
            ([1], r"shape \(1,\); expected \(2,\) or \(8, 2\)"),
            ([0.5, 0.6], r"\[0\.5, 0\.6\]; expected .* sum to 1"),
            ([1.5, -0.5], "at least 0"),
            ([np.nan, 1], "nan"),
            ([[1, 0]] * 7 + [[1, 1]], r"\[1\.0, 1\.0\]"),
        ],
    )
    def test_of_a_selector(self, lab, answer, fault):
        selector = Answering(answer=lambda choice: answer)
        with pytest.raises(
            sk.ComponentError, match=rf"Answering\.probabilities returned .*{fault}"
        ):
            lab.run(lab.scheduler(*GROUP.rules * 2, selector=selector))

    def test_of_a_condition(self, lab):
        def converged(swarm):
            return swarm.best_value < 1

        with pytest.raises(sk.ComponentError, match=r"(?s)converged returned .*expected a bool"):
            lab.run(until(converged, None))


@attrs.frozen(kw_only=True)
class TowardsLeader(sk.VelocityRule):
    pull: float = 1.5

    def velocity(self, move):
        r = move.rng.random(move.position.shape)
        return 0.5 * move.velocity + self.pull * r * (move.leader_position - move.position)


class BetterOnes(sk.Topology):
    def informants(self, neighbourhood):
        values = neighbourhood.swarm.best_value
        return values <= values[neighbourhood.particles, np.newaxis]


class Wins(sk.Selector):
    def start(self, context):
        return np.ones(context.n_rules)

    def probabilities(self, choice):
        return choice.state / choice.state.sum()

    def learn(self, choice):
        np.add.at(choice.state, choice.drawn, choice.improved)


class Centroid(sk.LocalSearch):
    def refine(self, search):
        trial = search.evaluate(search.swarm.best_position.mean(axis=0))
        worst = search.swarm.ranking[-1]
        if trial < search.best(worst):
            search.replace(worst, trial)


def assert_sound(lab, scheduler):
    """One seed gives one run, which spends its budget inside the box and improves on its start."""
    first, again, other = (lab.run(scheduler, max_evals=301, rng=rng) for rng in (1, 1, 2))
    np.testing.assert_array_equal(first.points, again.points)
    assert not np.array_equal(first.points, other.points)
    assert first.points.shape == (301, 3)
    assert np.abs(first.points).max() <= 5
    assert first.fun < first.history.best[0]


class TestMixing:
    @pytest.mark.parametrize("rule", [*exported(sk.rules), TowardsLeader()], ids=class_name)
    @pytest.mark.parametrize("topology", [*exported(sk.topologies), BetterOnes()], ids=class_name)
    def test_every_rule_over_every_topology(self, lab, rule, topology):
        groups = [Group(rules=rule, topology=topology, share=share) for share in (0.1, None)]
        assert_sound(lab, Scheduler(stages=Stage(groups=groups), size=sk.Linear(14, 4)))

    @pytest.mark.parametrize("selector", [*exported(sk.selectors), Wins()], ids=class_name)
    @pytest.mark.parametrize("search", [*exported(sk.local_search), Centroid()], ids=class_name)
    def test_every_selector_with_every_local_search(self, lab, selector, search):
        rules = TowardsLeader(), sk.rules.Differential(), sk.rules.ComprehensiveLearning()
        parts = {"selector": selector, "topology": BetterOnes(), "local_search": search}
        assert_sound(lab, lab.scheduler(*rules, **parts))

    def test_a_users_four_components_solve_a_problem_together(self, lab):
        rules = TowardsLeader(), TowardsLeader(pull=2.5), sk.rules.Inertia()
        parts = {"selector": Wins(), "topology": BetterOnes(), "local_search": Centroid()}
        run = lab.run(lab.scheduler(*rules, size=15, **parts), max_evals=3000)
        assert run.x == pytest.approx([1, 1, 1], abs=1e-4)
        assert run.history.rules == ("TowardsLeader", "TowardsLeader 2", "Inertia")
