import dataclasses
import errno
import json
import shutil
import signal
import subprocess
import sys
import zipfile
from collections import deque
from pathlib import Path

import attrs
import numpy as np
import pytest
import scipy.sparse

import swarmkit as sk

BOX = [(-5, 5)] * 3
pytestmark = pytest.mark.filterwarnings("ignore:.*the code or data of the objective")


class PowerCutError(Exception):
    pass


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.ckpt"


def after_whole_batches(checkpoint):
    if not len(checkpoint._run.budget.open_batch.waiting()):
        checkpoint._save(ended=False)


@pytest.fixture
def save_every_batch(monkeypatch):
    monkeypatch.setattr(
        "swarmkit._checkpoint.checkpoint.Checkpoint.save_if_due", after_whole_batches
    )
    monkeypatch.setattr("os.fsync", lambda descriptor: None)


def in_instalments(objective, path, length, **settings):
    """Resume again and again, each attempt dying after `length` evaluations."""
    for attempt in range(100):
        fuse = iter(range(length))

        def fragile(x, fuse=fuse):
            if next(fuse, None) is None:
                raise PowerCutError
            return objective(x)

        try:
            return sk.minimize(fragile, BOX, checkpoint=path, **settings), attempt
        except PowerCutError:
            pass
    pytest.fail("The run makes no progress from one attempt to the next.")


@pytest.mark.usefixtures("save_every_batch")
@pytest.mark.parametrize("constraints", [(), {"type": "eq", "fun": lambda x: x[0] + x[1]}])
def test_resuming_is_exact(preset, constraints, path, bowl, assert_same):
    settings = {"scheduler": preset(8), "max_evals": 180, "rng": 1, "constraints": constraints}
    result, attempts = in_instalments(bowl, path, 27, **settings)
    assert attempts >= 6
    assert_same(result, sk.minimize(bowl, BOX, **settings))
    assert [file.name for file in path.parent.iterdir()] == [path.name]


def test_no_evaluation_of_an_unfinished_batch_is_lost(path, bowl, record, assert_same):
    objective = record(bowl)
    settings = {"scheduler": sk.presets.pso(50), "max_evals": 120, "rng": 1}
    assert_same(
        in_instalments(objective, path, 7, **settings)[0], sk.minimize(bowl, BOX, **settings)
    )
    assert len(objective.seen) == 120


@pytest.mark.parametrize("changed", ["args", "constraints"])
def test_nested_data_tells_problems_apart(changed, path):
    def solve(**values):
        limit = {"type": "ineq", "fun": lambda x, c: x[0] - c, "args": values["constraints"]}
        args = ({"centre": [values["args"]]},)
        sk.minimize(lambda x, p: x @ x, BOX, args, constraints=limit, max_evals=50, checkpoint=path)

    solve(args=1, constraints=1)
    with pytest.raises(ValueError, match="another run"):
        solve(**{"args": 1, "constraints": 1, changed: 3})


def test_every_variable_fixed(path, bowl):
    for _ in range(2):
        assert sk.minimize(bowl, [(3, 3)], checkpoint=path).fun == 4


@dataclasses.dataclass
class Memory:
    drift: np.ndarray
    recent: deque
    by_step: dict


@attrs.frozen(kw_only=True)
class Remembering(sk.VelocityRule):
    def start(self, move):
        return Memory(move.rng.normal(size=(move.swarm.size, 3)), deque([0.0], 3), {})

    def velocity(self, move):
        state = move.state
        state.recent.append(np.float32(move.rng.random()))
        state.by_step[move.swarm.generation % 4, "key"] = {1, 2}
        state.drift *= 0.9
        pull = move.leader_position - move.position
        return state.drift[move.particles] + pull * sum(state.recent) / len(state.by_step)


@attrs.frozen(kw_only=True)
class WiredOnce(sk.Topology):
    static = True

    def informants(self, neighbourhood):
        return neighbourhood.rng.choice(neighbourhood.group, (len(neighbourhood.particles), 2))


@pytest.mark.usefixtures("save_every_batch")
def test_users_components_resizing_and_restarts_resume(path, bowl, assert_same):
    rules = [Remembering(), sk.rules.Inertia(topology=sk.topologies.Random())]
    group = sk.Group(rules=rules, topology=WiredOnce(), selector=sk.selectors.SuccessCount())
    scheduler = sk.Scheduler(
        stages=sk.Stage(groups=group),
        size=sk.Steps([8, 12, 5], at=[0.3, 0.6]),
        start="sobol",
        restart=sk.Stagnation(4),
    )
    settings = {"scheduler": scheduler, "max_evals": 500, "rng": 1}
    assert_same(in_instalments(bowl, path, 31, **settings)[0], sk.minimize(bowl, BOX, **settings))


def test_a_state_that_cannot_be_saved_is_refused_up_front(path, record):
    @attrs.frozen(kw_only=True)
    class Opaque(Remembering):
        def start(self, move):
            return {"handle": object()}

    first = sk.Stage(groups=sk.Group(rules=sk.rules.Inertia()), until=0.5)
    scheduler = sk.Scheduler(stages=[first, sk.Stage(groups=sk.Group(rules=Opaque()))])
    objective = record(np.sum)
    with pytest.raises(TypeError, match=r"Opaque's state\['handle'\]"):
        sk.minimize(objective, BOX, scheduler=scheduler, checkpoint=path)
    assert not objective.seen
    assert not path.exists()


def test_a_run_without_a_seed_resumes_its_own_course(path, bowl, assert_same):
    sk.minimize(bowl, BOX, max_evals=500, checkpoint=path, callback=lambda x: True)
    copy = shutil.copy(path, path.with_name("copy"))
    first, second = (sk.minimize(bowl, BOX, max_evals=500, checkpoint=p) for p in (path, copy))
    assert first.nfev == 500
    assert_same(first, second)


def test_a_finished_run_costs_nothing_again(path, bowl, record, assert_same):
    first = sk.minimize(bowl, BOX, max_evals=400, rng=0, checkpoint=path)
    objective = record(bowl)
    assert_same(sk.minimize(objective, BOX, max_evals=400, rng=0, checkpoint=path), first)
    assert not objective.seen


def test_kill_9_in_the_middle_of_a_write(path, bowl, record, assert_same):
    script = f"""
import itertools, os, signal
import swarmkit as sk
sk._checkpoint.checkpoint.INTERVAL = 0.0
writes = itertools.count()
def die_half_way(descriptor):
    if next(writes) == 200:
        os.ftruncate(descriptor, 1000)
        os.kill(os.getpid(), signal.SIGKILL)
os.fsync = die_half_way
sk.minimize(lambda x: ((x - 1.0) ** 2).sum(), {BOX}, max_evals=600, rng=0, checkpoint={str(path)!r})
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    objective = record(bowl)
    result = sk.minimize(objective, BOX, max_evals=600, rng=0, checkpoint=path)
    assert 0 < len(objective.seen) < 500
    assert_same(result, sk.minimize(bowl, BOX, max_evals=600, rng=0))


def rewrite_header(path, **changes):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["header.json"] = json.dumps(json.loads(members["header.json"]) | changes)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def stop_after(count, objective, path, **settings):
    """Leave a checkpoint in the middle of a batch. Return the interrupted result."""
    fuse = iter(range(count))

    def fragile(x):
        if next(fuse, None) is None:
            raise KeyboardInterrupt
        return objective(x)

    with pytest.raises(KeyboardInterrupt) as caught:
        sk.minimize(fragile, BOX, checkpoint=path, **settings)
    return caught.value.result


def assert_carries_on(first, objective, path, reason, **settings):
    """Resume with values that are all worse: the count, the best and the history must remain."""
    calls = []
    with pytest.warns(RuntimeWarning, match=f"{reason}.*carries on.* {first.nfev} evaluations"):
        result = sk.minimize(lambda x: calls.append(x) or 1e9, BOX, checkpoint=path, **settings)
    assert result.nfev == first.nfev + len(calls) == settings["max_evals"]
    assert (result.fun, result.x.tolist()) == (first.fun, first.x.tolist())
    assert result.fun == objective(result.x)
    assert np.abs(calls).max() <= 5
    history = result.history
    assert set(first.history.nfev) <= set(history.nfev)
    assert (np.diff(history.nfev) > 0).all()
    np.testing.assert_allclose(history.probabilities.sum(axis=1), 1)
    return result


@pytest.mark.parametrize(("count", "is_limited"), [(3, True), (133, False), (387, True)])
def test_another_scheduler_carries_on(preset, count, is_limited, path, bowl):
    constraints = {"type": "ineq", "fun": lambda x: 4.5 - x[0]} if is_limited else ()
    settings = {"max_evals": 400, "rng": 1, "constraints": constraints}
    first = stop_after(count, bowl, path, scheduler=sk.presets.mspso(17), **settings)
    assert_carries_on(first, bowl, path, "scheduler has changed", scheduler=preset(), **settings)


def test_a_changed_default_carries_on_with_the_stored_swarm(path, bowl, monkeypatch, lab):
    settings = {"max_evals": 400, "rng": 1}
    monkeypatch.setattr(sk.presets, "auto", lambda: sk.presets.pso(10))
    first = stop_after(100, bowl, path, **settings)
    rule, seen = lab.watcher()
    monkeypatch.setattr(sk.presets, "auto", lambda: lab.scheduler(rule, size=10))
    result = assert_carries_on(first, bowl, path, "scheduler has changed", **settings)
    np.testing.assert_array_equal(seen[0].best_position, first.population)
    assert (seen[0].nfev, seen[0].generation) == (100, first.nit)
    assert result.history.rules == ("Scripted", "PSO")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"batches": [[1, 3]]}, "another course"),
        ({"layout": 0}, "no snapshot that this release can restore"),
        ({"snapshot": {}}, "cannot be restored"),
    ],
)
def test_an_exact_form_that_does_not_fit_carries_on(changes, reason, path, bowl):
    first = stop_after(133, bowl, path, max_evals=400, rng=0)
    rewrite_header(path, **changes)
    assert_carries_on(first, bowl, path, reason, max_evals=400, rng=0)


@pytest.mark.filterwarnings("ignore:.*carries on")
@pytest.mark.usefixtures("save_every_batch")
def test_a_run_that_has_carried_on_resumes_exactly(path, bowl, assert_same):
    stop_after(50, bowl, path, scheduler=sk.presets.pso(8), max_evals=300, rng=0)
    copy = shutil.copy(path, path.with_name("copy"))
    settings = {"scheduler": sk.presets.mspso(8), "max_evals": 300, "rng": 0}
    whole = sk.minimize(bowl, BOX, checkpoint=copy, **settings)
    assert_same(in_instalments(bowl, path, 27, **settings)[0], whole)


def test_a_finished_run_needs_only_its_standing(path, bowl, assert_same):
    first = sk.minimize(bowl, BOX, max_evals=300, rng=0, checkpoint=path)
    rewrite_header(path, batches=[[1, 3]], snapshot={}, layout=99)
    content = path.read_bytes()
    result = sk.minimize(pytest.fail, BOX, max_evals=300, rng=0, checkpoint=path)
    assert_same(result, first)
    np.testing.assert_array_equal(result.population, first.population)
    assert path.read_bytes() == content


def test_a_finished_run_outlasts_its_default(path, bowl, assert_same, monkeypatch):
    first = sk.minimize(bowl, BOX, max_evals=300, rng=0, checkpoint=path)
    monkeypatch.setattr(sk.presets, "auto", sk.presets.pso)
    with pytest.warns(RuntimeWarning, match="holds the answer of a run under another scheduler"):
        assert_same(sk.minimize(pytest.fail, BOX, max_evals=300, rng=0, checkpoint=path), first)


def test_a_reached_target_can_be_lowered(path, bowl, assert_same):
    settings = {"max_evals": 2000, "rng": 0}
    first = sk.minimize(bowl, BOX, target=0.1, checkpoint=path, **settings)
    assert_same(sk.minimize(pytest.fail, BOX, target=0.1, checkpoint=path, **settings), first)
    resumed = sk.minimize(bowl, BOX, target=1e-3, checkpoint=path, **settings)
    assert resumed.fun == sk.minimize(bowl, BOX, target=1e-3, **settings).fun


def test_a_run_that_stops_before_it_has_caught_up_loses_nothing(path, bowl):
    first = stop_after(133, bowl, path, max_evals=400, rng=0)
    result = sk.minimize(pytest.fail, BOX, max_evals=400, rng=0, checkpoint=path, target=1e9)
    assert (result.nfev, result.fun) == (133, first.fun)


@pytest.mark.parametrize("told", [0, 3])
def test_points_that_are_out_stay_due_under_another_scheduler(told, path, bowl):
    def open_run(scheduler):
        return sk.AskTell(BOX, scheduler=scheduler, max_evals=100, checkpoint=path)

    run = open_run(sk.presets.pso(8))
    for _ in range(told):
        run.tell(bowl(run.ask()))
    out = run.ask()
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="carries on"):
            run = open_run(sk.presets.lshade(12))
        np.testing.assert_array_equal(run.ask(), out)
    while not run.done:
        run.tell(bowl(run.ask()))
    assert (run.result.nfev, run.result.fun) == (100, bowl(run.result.x))


@dataclasses.dataclass
class Data:
    centre: object


class Plain:
    def __init__(self, centre):
        self.centre = centre


@pytest.mark.parametrize(
    "make",
    [
        Data,
        Plain,
        lambda c: {c},
        lambda c: Path(f"data{c}"),
        lambda c: scipy.sparse.eye_array(3) * c,
        lambda c: np.ma.array([1, 1], mask=[0, c - 1]),
        lambda c: pytest.importorskip("pandas").DataFrame({"a": [1, c]}),
        lambda c: lambda t: c * t,
    ],
)
@pytest.mark.parametrize("owner", ["objective", "constraint"])
def test_args_of_any_type_are_compared_by_content(make, owner, path):
    def solve(centre):
        args = {"objective": (0,), "constraint": (0,), owner: (make(centre),)}
        limit = {"type": "ineq", "fun": lambda x, c: x[0], "args": args["constraint"]}
        settings = {"constraints": limit, "max_evals": 50, "checkpoint": path}
        return sk.minimize(lambda x, data: x @ x, BOX, args["objective"], **settings).fun

    assert solve(1) == solve(1)
    with pytest.raises(
        ValueError, match=r"another run: it differs in the args.* in 50 evaluations"
    ):
        solve(2)


def test_a_file_in_args_is_compared_unless_the_run_writes_it(path, tmp_path):
    def objective(x, data, log, calls):
        calls.append(log.write_text(str(x)))
        return x @ x + float(data.read_text())

    data, log, calls = tmp_path / "data", tmp_path / "log", []
    data.write_text("1")
    for used in (calls, calls, []):
        sk.minimize(objective, BOX, (data, log, used), max_evals=50, checkpoint=path)
    assert len(calls) == 50
    data.write_text("2")
    with pytest.raises(ValueError, match=r"differs in the file \S*data\."):
        sk.minimize(objective, BOX, (data, log, []), max_evals=50, checkpoint=path)


def test_what_may_be_another_problem_is_warned_of(path, recwarn):
    def solve(centre, *args):
        sk.minimize(lambda x, *_: abs(x[0] - centre), BOX, args, max_evals=50, checkpoint=path)

    solve(1)
    solve(1)
    assert not recwarn
    with pytest.warns(RuntimeWarning, match="code or data of the objective .* has changed"):
        solve(2)
    path.unlink()
    solve(1, (n for n in [1]))
    with pytest.warns(RuntimeWarning, match="generator, which cannot be compared"):
        solve(1, (n for n in [2]))


def test_a_random_generator_in_args_need_not_be_in_the_same_state(path):
    def solve():
        noise = np.random.default_rng()
        return sk.minimize(lambda x, rng: rng.random(), BOX, (noise,), max_evals=9, checkpoint=path)

    first = solve()
    with pytest.warns(RuntimeWarning, match="code or data"):
        assert solve().fun == first.fun


def test_a_failed_write_never_costs_the_result(path, bowl, monkeypatch):
    def no_room(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_the_disk(x):
        monkeypatch.setattr("os.fsync", no_room)

    monkeypatch.setattr("swarmkit._checkpoint.checkpoint.INTERVAL", 0.0)
    settings = {"max_evals": 300, "rng": 0}
    with pytest.warns(RuntimeWarning, match="could not be written") as said:
        result = sk.minimize(bowl, BOX, checkpoint=path, callback=fill_the_disk, **settings)
    assert (len(said), result.success, result.fun) == (
        1,
        True,
        sk.minimize(bowl, BOX, **settings).fun,
    )
    assert "No space left" in result.message
    with pytest.raises(OSError, match="No space left"):
        sk.minimize(pytest.fail, BOX, checkpoint=path.with_name("new"))
    assert list(path.parent.iterdir()) == [path]
    monkeypatch.undo()
    assert sk.minimize(bowl, BOX, checkpoint=path, **settings).fun == result.fun


@pytest.mark.filterwarnings("ignore:.*from here on")
def test_a_state_that_becomes_unstorable_costs_only_the_exact_course(path, bowl, lab, monkeypatch):
    def script(move):
        move.state = object()
        return move.rng.normal(size=move.position.shape)

    monkeypatch.setattr("swarmkit._checkpoint.checkpoint.INTERVAL", 0.0)
    settings = {"scheduler": lab.scheduler(lab.Scripted(script=script)), "max_evals": 99, "rng": 0}
    with pytest.warns(RuntimeWarning, match="Scripted's state is a object"):
        first = stop_after(50, bowl, path, **settings)
    assert_carries_on(first, bowl, path, "no snapshot", **settings)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[data.rindex(b"NUMPY") + 200] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("spoil", "changes", "text"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-99]), {}, "damaged"),
        (lambda path: path.write_text("my thesis"), {}, "not a swarmkit checkpoint"),
        (lambda path: path.write_text(""), {}, "damaged"),
        (flip_a_bit, {}, "checksum"),
        (lambda path: rewrite_header(path, version=99), {}, "upgrade swarmkit"),
        (lambda path: rewrite_header(path, standing={}), {}, "damaged"),
        (None, {"rng": 1}, "differs in rng"),
        (None, {"max_evals": 30}, "max_evals"),
        (None, {"bounds": [(-5, 6)] * 3}, "bounds"),
        (None, {"scheduler": sk.presets.pso()}, "scheduler"),
        (None, {"args": (2,)}, "objective"),
        (None, {"constraints": {"type": "eq", "fun": sum}}, "constraints"),
    ],
)
def test_a_wrong_file_is_refused_and_kept(spoil, changes, text, path):
    calls = []
    settings = {"bounds": BOX, "args": (1,), "max_evals": 300, "rng": 0, "checkpoint": path}
    sk.minimize(lambda x, a: x @ x + a, **settings)
    if spoil:
        spoil(path)
    content = path.read_bytes()
    with pytest.raises(ValueError, match=text) as caught:
        sk.minimize(lambda x, a: calls.append(x), **settings | changes)
    assert "delete" not in str(caught.value)
    assert path.read_bytes() == content
    assert not calls


def test_a_missing_folder(tmp_path):
    with pytest.raises(FileNotFoundError, match="folder"):
        sk.minimize(np.sum, BOX, checkpoint=tmp_path / "nowhere" / "run")
