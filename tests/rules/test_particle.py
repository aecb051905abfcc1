"""Rules that are written for one particle, and compiled."""

import dataclasses
import linecache
import types
from typing import ClassVar

import attrs
import numpy as np
import pytest
from scipy import stats

import swarmkit as sk
from swarmkit._compiler import policy

#: DimensionalLearning evaluates points, so its equation is tested in a run, in machine code.
BUILT_IN = [getattr(sk.rules, name) for name in sk.rules.__all__ if name != "DimensionalLearning"]
BUILT_IN = [rule for rule in BUILT_IN if issubclass(rule, sk.ParticleRule)]


@attrs.frozen(kw_only=True)
class Canonical(sk.ParticleRule):
    inertia: float = 0.7
    pull: float = 1.5

    def step(self, swarm, i, out):
        x, v, p = swarm.position[i], swarm.velocity[i], swarm.best_position[i]
        g = swarm.best_position[swarm.leader(i)]
        for d in range(swarm.dim):
            own, social = swarm.random() * (p[d] - x[d]), swarm.random() * (g[d] - x[d])
            out[d] = self.inertia * v[d] + self.pull * (own + social)


@attrs.frozen(kw_only=True)
class CanonicalInNumPy(sk.VelocityRule):
    inertia: float = 0.7
    pull: float = 1.5

    def velocity(self, move):
        x = move.position
        r = move.rng.random((*x.shape, 2))
        pulls = r[..., 0] * (move.best_position - x) + r[..., 1] * (move.leader_position - x)
        return move.now(self.inertia) * move.velocity + move.now(self.pull) * pulls


class Drawn(sk.Topology):
    """Other informants each time, and of different numbers."""

    def informants(self, neighbourhood):
        swarm = neighbourhood.swarm
        return [
            [(i + swarm.generation) % swarm.size, *range(i % 3)] for i in neighbourhood.particles
        ]


@pytest.mark.parametrize("updating", ["deferred", "immediate"])
@pytest.mark.parametrize(
    "topology",
    [sk.topologies.Global(), sk.topologies.Ring(), sk.topologies.Nearest(), Drawn()],
    ids=lambda topology: type(topology).__name__,
)
@pytest.mark.parametrize("inertia", [1, sk.Linear(0.9, 0.2), sk.Steps([0.9, 0.3], at=0.5), np.cos])
def test_a_step_gives_the_run_that_its_numpy_form_does(lab, inertia, topology, updating):
    def run(kind):
        rules = kind(inertia=inertia), kind(pull=1)
        groups = [sk.Group(rules=rules[0], topology=topology)] * 2
        stages = [
            sk.Stage(groups=groups, until=0.5),
            sk.Stage(groups=sk.Group(rules=rules, topology=topology)),
        ]
        return lab.run(sk.Scheduler(stages=stages, size=sk.Linear(12, 5), updating=updating))

    np.testing.assert_array_equal(run(Canonical).points, run(CanonicalInNumPy).points)


@pytest.mark.parametrize("kind", BUILT_IN)
@pytest.mark.parametrize("seed", range(3))
def test_a_built_in_step_does_in_machine_code_what_it_does_in_python(lab, kind, seed):
    """The tests of the equations choose their random numbers, for which steps run in Python."""
    rule, informants = kind(), {i: [*range(i, 9), 0] for i in range(1, 9)}
    swarm = lab.swarm(9, 5, seed=seed, value=np.arange(9) % 4, best_value=np.arange(9) % 5)
    compiled, plain = (
        policy.setting(is_forced=True)(way)(
            rule,
            lab.move(rule, swarm, [1, 2, 5, 8], informants),
            np.random.Generator(np.random.SFC64(1)),
        )
        for way in (lab.velocity, lab.plain_steps)
    )
    assert plain.any()
    np.testing.assert_allclose(compiled, plain, rtol=1e-9, atol=1e-12)


class Looks(sk.ParticleRule):
    def step(self, swarm, i, out):
        ranked = swarm.ranked_informants(i)
        out[:4] = swarm.leader(i), len(swarm.informants(i)), ranked[1], ranked[-1]
        out[4], out[5], out[6] = swarm.ranking[0], swarm.mean_position[0], swarm.mean_velocity[1]
        out[7], out[8], out[9], out[10] = swarm.progress, swarm.nfev, swarm.width[2], swarm.value[i]


def test_what_a_step_sees(lab):
    swarm = lab.swarm(5, 11, best_value=[3, 1, 1, np.inf, 0])
    found = Looks().velocity(lab.move(Looks(), swarm, [0, 3], {0: [3, 2, 1, 0], 3: [3, 0]}))
    assert found[:, :5].tolist() == [[1, 4, 2, 3, 4], [0, 2, 3, 3, 4]]
    shared = [swarm.position[:, 0].mean(), swarm.velocity[:, 1].mean(), 0.25, 250, 16]
    np.testing.assert_allclose(found[:, 5:], [[*shared, swarm.value[i]] for i in (0, 3)])


class Ranks(sk.ParticleRule):
    def step(self, swarm, i, out):
        out[:] = swarm.ranked_informants(i)


@pytest.mark.parametrize("size", [1, 2, 10, 41, 400])
def test_informants_are_ranked_by_value_and_then_index(lab, size):
    swarm = lab.swarm(size, size, best_value=np.random.default_rng(size).integers(9, size=size))
    assert Ranks().velocity(lab.move(Ranks(), swarm, [0])).tolist() == [swarm.ranking.tolist()]


class Normal(sk.ParticleRule):
    def step(self, swarm, i, out):
        for d in range(swarm.dim):
            out[d] = swarm.normal()


def test_normal_numbers(lab):
    numbers = Normal().velocity(lab.move(Normal(), lab.swarm(100, 100))).ravel()
    assert stats.kstest(numbers, "norm").pvalue > 1e-4


SCALE = 2.0
helpers = types.ModuleType("helpers")
exec("OFFSET = 100.0\ndef cube(x): return x**3", vars(helpers))


def scaled(x):
    return SCALE * x


@attrs.frozen(kw_only=True)
class Varied(sk.ParticleRule):
    count: int = 2
    on: bool = True
    mode: str = "up"
    weights: tuple = (0.5, 0.25)
    unused: object = attrs.field(factory=object)
    constant: ClassVar[float] = 7.0

    @property
    def twice(self):
        return 2 * self.count

    def plus(self, x, more=1):
        return x + self.count + more

    def step(self, swarm, i, out):
        out[self.count] = self.weights[1] if self.on else -1.0
        out[0] = self.twice if self.mode == "up" else self.constant
        out[1] = self.plus(scaled(3)) + helpers.cube(2) + helpers.OFFSET


def test_settings_methods_and_helpers(lab, monkeypatch):
    def first_row(rule):
        return rule.velocity(lab.move(rule, lab.swarm(2, 4)))[0].tolist()

    assert first_row(Varied()) == [4, 117, 0.25, 0]
    assert first_row(Varied(count=3, on=False, mode="down")) == [7, 118, 0, -1]
    # Machine code holds the values of globals, so it must be made again when they change.
    monkeypatch.setitem(globals(), "SCALE", 3.0)
    assert first_row(Varied())[1] == 120
    monkeypatch.setattr(helpers, "OFFSET", 0.0)
    assert first_row(Varied())[1] == 20


@dataclasses.dataclass
class Tally:
    lengths: np.ndarray
    steps: int = 0
    gains: float = 0.0
    log: list = dataclasses.field(default_factory=list)


class Adaptive(sk.ParticleRule):
    from_best = True

    def start(self, move):
        return Tally(np.full(move.swarm.size, 0.5))

    def step(self, swarm, i, out):
        self.state.steps += 1
        for d in range(swarm.dim):
            out[d] = (
                self.state.lengths[i] * swarm.normal() / (1 + self.state.gains / self.state.steps)
            )

    def learn(self, move):
        move.state.lengths[move.particles] *= np.where(move.improved, 1.5, 0.9)
        move.state.gains += move.improved.sum()


class LearnsCompiled(Adaptive):
    learn = sk.compiled(Adaptive.learn)


class ReplacesItsState(Adaptive):
    def learn(self, move):
        super().learn(move)
        state = move.state
        lengths = state.lengths.repeat(2)[::2]  # Not contiguous, so the step is compiled again.
        move.state = Tally(lengths, state.steps, state.gains)


class Extends(LearnsCompiled):
    def velocity(self, move):
        before = move.state.steps
        velocities = super().velocity(move)
        assert move.state.steps == before + len(velocities)
        return velocities


@pytest.mark.parametrize("kind", [LearnsCompiled, ReplacesItsState, Extends])
def test_state_is_one_and_the_same_in_python_and_in_machine_code(lab, kind):
    def run(rule):
        group = sk.Group(rules=rule)
        stages = [sk.Stage(groups=group, until=0.5), sk.Stage(groups=group)]
        return lab.run(sk.Scheduler(stages=stages, size=sk.Linear(9, 4)), max_evals=600)

    plain = run(Adaptive())
    assert plain.fun < 1e-3
    np.testing.assert_array_equal(run(kind()).points, plain.points)
    sk.testing.check_component(kind())


class Counts(sk.ParticleRule):
    def start(self, move):
        return 0

    @sk.compiled
    def prepare(self, move):
        move.state += 10 * len(move.particles)

    def step(self, swarm, i, out):
        self.state += 1
        out[0] = self.state


class CountsInPython(Counts):
    def prepare(self, move):
        super().prepare(move)


@pytest.mark.parametrize("kind", [Counts, CountsInPython])
def test_prepare_comes_once_before_the_steps(lab, kind):
    scheduler = lab.scheduler(kind(), size=2, speed_limit=None)
    run = lab.run(scheduler, bounds=[(0, 999)], max_evals=6, x0=[[0], [0]])
    assert run.points.ravel().tolist() == [0, 0, 21, 22, 21 + 43, 22 + 44]


def test_a_subclass_may_have_settings_with_the_names_of_new_methods(lab):
    @attrs.frozen(kw_only=True)
    class Old(sk.rules.Inertia):
        step: float = 0.1
        prepare: bool = False

    same = lab.run(lab.scheduler(Old())).points == lab.run(lab.scheduler(sk.rules.Inertia())).points
    assert same.all()


def test_a_property_may_give_a_schedule_or_use_one(lab):
    @attrs.frozen(kw_only=True)
    class Derived(Canonical):
        half: float = sk.Linear(1, 0.5)

        @property
        def pull_twice(self):
            return 2 * self.half

        @property
        def falling(self):
            return sk.Linear(self.inertia, 0)

        def step(self, swarm, i, out):
            out[0], out[1] = self.pull_twice, self.falling

    found = Derived().velocity(lab.move(Derived(), lab.swarm(progress=0.5)))
    assert found[0].tolist() == [1.5, 0.35, 0]


@pytest.mark.parametrize("name", ["Inertia", "FitnessDistanceRatio", "SocialLearning"])
def test_a_rule_without_state_takes_any_from_its_wrapper(lab, name):
    class Wrapper(sk.VelocityRule):
        def start(self, move):
            return {"own": "state"}

        def velocity(self, move):
            return getattr(sk.rules, name)().velocity(move)

    direct = lab.run(lab.scheduler(getattr(sk.rules, name)()))
    np.testing.assert_array_equal(lab.run(lab.scheduler(Wrapper())).points, direct.points)


NOTEBOOK = """
import swarmkit as sk, numpy as np, random
from numpy.random import normal
from typing import NamedTuple
class Fixed(NamedTuple):
    count: int
def pick(row, k):
    return row[k]
class Mine(sk.ParticleRule):
    def start(self, move):
        return {state}
    def step(self, swarm, i, out):
        {line}
        out[0] += 1
"""


def from_a_cell(line, state="0"):
    """A rule that has no file, but whose lines can be looked up, as in a notebook."""
    source, name, namespace = (
        NOTEBOOK.format(line=line, state=state),
        f"<cell {line}>",
        {"__name__": "__main__"},
    )
    linecache.cache[name] = len(source), None, source.splitlines(keepends=True), name
    exec(compile(source, name, "exec"), namespace)
    return namespace["Mine"]()


@pytest.mark.parametrize(
    ("line", "state", "words"),
    [
        ("out[:] = swarm.positions[i]", "0", "swarm.positions is not available"),
        ("out[0] = self.missing", "0", "self.missing is not available"),
        ("out[0] = self.state['b']", "{'a': 1}", "self.state is not available.*dataclass"),
        ("out[0] = undefined", "0", "undefined"),
        ("import nothing", "0", "IMPORT_NAME"),
        ("swarm.size = 0", "0", "size cannot be assigned"),
        ("self.state.count = 0", "Fixed(1)", "count cannot be assigned"),
        ("self.state += 0.5", "0", "began as int64 and cannot hold float64"),
        ("out = 2 * out", "0", r"Write out\[:\]"),
        ("out[0] = np.random.random()", "0", "no seed governs this"),
        ("out[0] = normal()", "0", "no seed governs this"),
        ("out[0] = random.random()", "0", "no seed governs this"),
    ],
)
def test_a_step_that_cannot_be_compiled_is_refused_before_any_evaluation(lab, line, state, words):
    late = [sk.Stage(groups=sk.Group(rules=sk.rules.Inertia()), until=0.9)]
    late.append(sk.Stage(groups=sk.Group(rules=from_a_cell(line, state))))
    with pytest.raises(sk.ComponentError, match=words) as caught:
        lab.run(sk.Scheduler(stages=late), pytest.fail)
    assert str(caught.value).startswith("Mine.step could not be compiled at line 13 of <cell")
    assert f"`{line}`" in str(caught.value)


def test_a_schedule_that_fails_in_mid_run_is_named_before_any_evaluation(lab):
    rule = Canonical(pull=lambda t: np.nan if 0.5 < t < 0.6 else 1.0)
    with pytest.raises(sk.ComponentError, match=r"Canonical\.pull returned nan at progress 0\.51"):
        lab.run(lab.scheduler(rule), pytest.fail)


def test_a_step_that_returns_its_velocity_is_refused(lab):
    with pytest.raises(sk.ComponentError, match=r"Mine\.step .* work in place and return None"):
        lab.run(lab.scheduler(from_a_cell("return 2 * out")), pytest.fail)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("out[swarm.dim] = 0", "IndexError at line 13"),
        ("out[0] = swarm.position[i + 1, 0]", "IndexError at line 13"),
        ("out[0] = swarm.best_value[-9]", "IndexError at line 13"),
        ("out[0] = self.state[swarm.generation]", "IndexError at line 13"),
        ("out[0] = pick(out, 3)", r"IndexError at line 8 .*`return row\[k\]`"),
        ("out[0] = swarm.leader(0)", "IndexError at line 13 .*only the informants of the particle"),
        ("out[:] = swarm.best_value", "ValueError at line 13"),
        ("assert i < 5, 'too far'", "AssertionError at line 13 .*too far"),
    ],
)
def test_a_step_that_fails_is_named_with_its_line(lab, line, words):
    rules = sk.rules.Inertia(), from_a_cell(line, "np.zeros(3)")
    with pytest.raises(sk.ComponentError, match=rf"^Mine\.step raised {words}"):
        lab.run(lab.scheduler(*rules))


def test_a_step_that_is_not_finite_is_named(lab):
    with pytest.raises(sk.ComponentError, match=r"Mine\.step wrote nan for particle 0"):
        lab.run(lab.scheduler(from_a_cell("out[1] = 0.0 / out[1]")))


def test_a_rule_from_a_notebook_runs_in_workers(lab, tmp_path):
    rule = from_a_cell("out[:] = pick(swarm.best_position, swarm.leader(i)) - swarm.position[i]")
    arms = {"cell": lab.scheduler(rule), "learner": lab.scheduler(LearnsCompiled())}
    problems = [sk.problems.Problem(lambda x: x @ x, [(-5, 5)] * 3, name="bowl", optimum=0)]
    here, there = (
        sk.study.Study(
            arms=arms, problems=problems, seeds=[0, 1], max_evals=80, path=tmp_path / str(jobs)
        )
        .run(jobs=jobs)
        .errors
        for jobs in (1, 2)
    )
    assert np.isfinite(here).all()
    np.testing.assert_array_equal(here, there)
