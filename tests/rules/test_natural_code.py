"""Rules do what their code says."""

import dataclasses
import math

import attrs
import numba
import numpy as np
import pytest

import swarmkit as sk


def first_row(lab, rule, **given):
    return rule.velocity(lab.move(rule, lab.swarm(2, 3, **given)))[0].tolist()


class Plain(sk.rules.Inertia):
    inertia = 0.4


class Annotated(sk.rules.Inertia):
    inertia: float = 0.4


@attrs.frozen(kw_only=True)
class Decorated(sk.rules.Inertia):
    inertia = 0.4
    more: int = 1


@attrs.frozen(kw_only=True)
class Inherits(Plain):
    more: int = 1


@pytest.mark.parametrize("kind", [Plain, Annotated, Decorated, Inherits])
def test_a_value_in_a_subclass_is_the_settings_default(kind):
    assert (kind().inertia, kind(inertia=0.5).inertia, kind().social) == (0.4, 0.5, 2)
    assert sk.rules.Inertia().inertia == sk.Linear(0.9, 0.2)


def test_such_a_value_is_checked_and_can_be_replaced_again():
    class Negative(sk.boundaries.FreeFlight):
        patience = -1

    @attrs.frozen(kw_only=True)
    class Again(Plain):
        inertia: float = 0.6

    assert Again().inertia == 0.6
    with pytest.raises(ValueError, match="patience"):
        Negative()


@attrs.frozen(kw_only=True)
class Natural(sk.rules.Inertia):
    shape: object = math.tanh
    limit: float | None = None
    fade: float = 1.0

    @property
    def is_off(self):
        return self.fade == 0

    @staticmethod
    def half(x):
        return x / 2

    def step(self, swarm, i, out):
        sk.rules.Inertia.step(self, swarm, i, out)
        out[0] = self.shape(self.half(1.0)) + swarm.batch_size + swarm.noisy + swarm.group[i]
        out[1] = 7.0 if self.limit is None else 2 * self.limit
        out[2] += self.is_off + (swarm.overall_best_value > 0)


@pytest.mark.filterwarnings("error")
def test_natural_code_is_compiled(lab):
    parent = first_row(lab, sk.rules.Inertia(), progress=0.75)[2]
    assert first_row(lab, Natural(), progress=0.75) == [math.tanh(0.5) + 1, 7, parent + 1]
    other = Natural(shape=lambda x: 4 * x, limit=1, fade=sk.Steps([1, 0], at=0.5))
    assert first_row(lab, other, progress=0.75) == [3, 2, parent + 2]


class Rows(sk.ParticleRule):
    def step(self, swarm, i, out):
        out[:] = swarm.random(swarm.dim) + swarm.normal(swarm.dim)


@pytest.mark.filterwarnings("error")
def test_a_row_of_random_numbers_is_so_many_single_ones(lab):
    swarm = lab.swarm(2, 3)
    uniform = [swarm.random() for _ in range(3)]
    assert first_row(lab, Rows()) == [u + swarm.normal() for u in uniform]


class Centre(sk.ParticleRule):
    def step(self, swarm, i, out):
        out[:] = swarm.position.mean(axis=0)


class Keyed(sk.ParticleRule):
    def start(self, move):
        return {"pull": 1.0}

    def step(self, swarm, i, out):
        out[:] = self.state["pull"] * swarm.mean_position


class Extends(Centre):
    def step(self, swarm, i, out):
        super().step(swarm, i, out)


@pytest.mark.parametrize(
    ("kind", "advice"), [(Centre, "mean_position"), (Keyed, "dataclass"), (Extends, "its name")]
)
def test_other_sound_code_runs_as_python_and_is_told_what_to_write(lab, kind, advice):
    with pytest.warns(RuntimeWarning, match=f"runs as Python, slowly.* at line .*{advice}"):
        found = lab.run(lab.scheduler(kind(), sk.rules.Inertia())).points
    same = lab.Scripted(script=lambda move: 0 * move.position + move.swarm.mean_position)
    np.testing.assert_allclose(found, lab.run(lab.scheduler(same, sk.rules.Inertia())).points)


@numba.njit
def noise():
    return np.random.rand()  # noqa: NPY002


class Unseeded(sk.ParticleRule):
    def step(self, swarm, i, out):
        out[0] = noise()


class Unset(sk.ParticleRule):
    def step(self, swarm, i, out):
        if swarm.progress < 0.5:
            w = 0.4
        out[0] = w


class InPlace(sk.ParticleRule):
    def step(self, swarm, i, out):
        x = swarm.position[i]
        x += swarm.velocity[i]


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (Unseeded, r"np.random.rand\(\).*no seed governs"),
        (Unset, r"UnboundLocalError at .*`out\[0\] = w`"),
        (InPlace, r"`x \+= .*read-only"),
    ],
)
def test_unsound_code_is_refused_before_any_evaluation(lab, kind, words):
    with pytest.raises(sk.ComponentError, match=words):
        lab.run(lab.scheduler(kind()), pytest.fail)


WEIGHT, WEIGHTS = 1.0, np.ones(1)


@dataclasses.dataclass
class Seen:
    weight: float = 0.0


@pytest.mark.parametrize("name", ["WEIGHT", "WEIGHTS"])
def test_a_global_that_changes_in_mid_run_is_seen(lab, monkeypatch, name):
    monkeypatch.setitem(globals(), "WEIGHT", 1.0)
    monkeypatch.setitem(globals(), "WEIGHTS", np.ones(1))
    seen = []

    class Decays(sk.ParticleRule):
        def start(self, move):
            return Seen()

        def step(self, swarm, i, out):
            self.state.weight = WEIGHT * WEIGHTS[0]

        def learn(self, move):
            seen.append(move.state.weight)
            globals()[name] *= 0.5

    with pytest.warns(RuntimeWarning, match=f"since {name} has changed"):
        lab.run(lab.scheduler(Decays()), max_evals=40)
    assert seen == [1, 0.5, 0.25, 0.125]


def test_a_shrinking_swarm_pays_for_a_start_once_and_keeps_its_rows(lab):
    class Opposed(sk.VelocityRule):
        def start(self, move):
            move.replace(0, move.evaluate(move.swarm.best_position[0]))
            return {
                "own": move.swarm.position.copy(),
                "values": move.measure(move.swarm.position)[1],
            }

        def velocity(self, move):
            np.testing.assert_array_equal(move.state["own"], move.position)
            np.testing.assert_array_equal(move.state["values"], move.swarm.best_value)
            return np.zeros_like(move.position)

    run = lab.run(lab.scheduler(Opposed(), size=sk.Linear(12, 3)))
    assert [len(batch) for batch in run.batches[:3]] == [12, 1, 12]
    assert len(run.batches) == 3 + run.nit


class Rounds(sk.ParticleRule):
    def step(self, swarm, i, out):
        out[:] = swarm.velocity[i] / 2 + 1
        swarm.jump(i, np.floor(swarm.position[i]) + 3)


@pytest.mark.parametrize("is_numpy", [False, True])
def test_a_particle_can_jump_and_keep_another_velocity(lab, is_numpy):
    def script(move):
        move.jump(np.floor(move.position) + 3)
        return move.velocity / 2 + 1

    rule, seen = lab.Scripted(script=script) if is_numpy else Rounds(), []
    run = lab.run(
        lab.scheduler(rule, size=1, boundary=sk.boundaries.Clamp(velocity=1)),
        bounds=[(0, 10)],
        max_evals=5,
        x0=[0.5],
        callback=lambda intermediate_result: seen.append(intermediate_result.swarm.velocity.item()),
    )
    assert run.points.ravel().tolist() == [0.5, 3, 6, 9, 10]
    assert seen[1:] == pytest.approx([v / 2 + 1 for v in seen[:-1]])


def test_a_jump_to_no_point_is_refused(lab):
    with pytest.raises(sk.ComponentError, match="expected finite numbers of shape"):
        lab.run(lab.scheduler(lab.Scripted(script=lambda move: move.jump(move.position * np.nan))))


def test_a_rule_is_told_of_each_generation_once_and_knows_the_groups(lab):
    told = []

    class Counts(sk.rules.Inertia):
        def begin_generation(self, move):
            told.append((move.swarm.generation, move.particles.tolist(), move.swarm.group.tolist()))

    groups = [sk.Group(rules=sk.rules.Inertia(), share=0.25), sk.Group(rules=Counts())]
    scheduler = sk.Scheduler(
        stages=sk.Stage(groups=groups), size=4, updating="immediate", boundary=sk.boundaries.Clamp()
    )
    lab.run(scheduler, max_evals=12)
    assert told == [(generation, [1, 2, 3], [0, 1, 1, 1]) for generation in (0, 1)]


def test_the_check_finds_where_the_two_forms_differ():
    class Halves(sk.ParticleRule):
        def step(self, swarm, i, out):
            out[0] = 2 ** -(1 + swarm.generation)

    with pytest.raises(AssertionError, match="check of both forms"):
        sk.testing.check_component(Halves())
