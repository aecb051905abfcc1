"""Files that earlier formats wrote keep opening. Never write the ones in stored/ again."""

import contextlib
import gzip
import pickle
import shutil
import sys
import warnings
import zlib
from pathlib import Path
from types import SimpleNamespace

import attrs
import numpy as np
import pytest

import swarmkit as sk

STORED = Path(__file__).parent / "stored"
#: The budget, and the evaluations made and the best value when each checkpoint was written.
#: auto's is in the middle of a descent.
CHECKPOINTS = {"mspso": (400, 216, 0.01517776132882031), "auto": (1000, 284, 8.869452565387568e-05)}
#: The first and the last size of auto's swarm in them, by their number of variables.
AUTO_SIZES = {2: (12, 6), 3: (15, 10)}


# A machine that rounds differently than the one that wrote a checkpoint cannot resume it exactly.
pytestmark = pytest.mark.filterwarnings("ignore:.*take it on another course")


def objective(x):
    return float(np.sum((x - 1) ** 2 + 1 - np.cos(3 * (x - 1))))


def as_released(name):
    """A preset as it was when the files of format 1 were written; auto, for their problems."""
    preset = getattr(sk.presets, name)()
    if name != "auto":
        return preset
    group, searches = preset.stages[0].groups[0], sk.local_search
    rules = [attrs.evolve(r, elite=sk.Linear(0.4, 0.1), rank_pressure=0.5) for r in group.rules]
    group = attrs.evolve(group, rules=rules, selector=attrs.evolve(group.selector, power=2.0))
    cmaes = searches.CMAES(spread=0.01, reserve=150, step=8)
    stages = [
        sk.Stage(groups=group, local_search=cmaes, until=0.9),
        sk.Stage(groups=group, local_search=searches.SciPy()),
    ]
    size = sk.ByProblem(lambda dim, max_evals: sk.Power(*AUTO_SIZES[dim], exponent=2))
    as_then = {"size": size, "restart": sk.Collapse(), "start": "uniform"}
    return attrs.evolve(preset, stages=stages, opening=None, repeats=True, **as_then)


def checkpointed(name, path, objective):
    settings = {"scheduler": as_released(name), "max_evals": CHECKPOINTS[name][0]}
    return sk.minimize(objective, [(-5, 5)] * 2, rng=1, checkpoint=path, **settings)


def study(path):
    arms = {"MSPSO": sk.presets.mspso()}
    problems = [sk.problems.hydrothermal(1)]
    return sk.study.Study(arms=arms, problems=problems, seeds=[0], max_evals=200, path=path)


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_checkpoint_format_1(name, tmp_path):
    budget, spent, best = CHECKPOINTS[name]
    path = shutil.copy(STORED / f"{name}-format-1.ckpt", tmp_path)
    calls = []
    result = checkpointed(name, path, lambda x: calls.append(x) or 1e9)
    assert len(calls) == budget - spent
    assert (result.nfev, result.fun) == (budget, best)
    assert result.history.nfev[0] <= 20


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("halt", [0, 3, 40])
def test_format_1_goes_on_with_its_state_and_then_in_todays_format(halt, tmp_path):
    def run(name, halt=None):
        calls = []

        def counted(x):
            if len(calls) == halt:
                raise KeyError
            calls.append(x)
            return objective(x)

        settings = {
            "scheduler": sk.presets.epso(),
            "max_evals": 2000,
            "checkpoint": tmp_path / name,
        }
        with contextlib.suppress(KeyError), warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", ".*(code or data" + "|no snapshot" * (name == "cut") + ")"
            )
            sk.minimize(counted, [(-5, 5)] * 3, rng=1, **settings)
        return calls

    for name in ("whole", "cut"):
        shutil.copy(STORED / "epso-format-1.ckpt", tmp_path / name)
    whole, pieces = run("whole"), run("cut", halt) + run("cut")
    assert len(whole) == len(pieces) == 2000 - 704
    if halt == 40:
        np.testing.assert_array_equal(pieces, whole)


def test_a_result_that_release_0_1_pickled_names_a_module_that_is_still_found():
    assert pickle.loads(b"cswarmkit._run.history\nHistory\n.") is sk.History


def test_objects_that_release_0_2_pickled_still_load():
    found = pickle.loads((STORED / "objects-0.2.pickle").read_bytes())
    assert found["results"].errors[0, 0, 0] == found["run"].fun - 100 == 16948223.12428563
    assert found["results"].statistics.mean.tolist() == found["statistics"].mean.tolist()
    assert "68% of pairs of runs" in " ".join(str(found["tuning"]).split())
    assert str(found["failure"]) == "a on p, seed 0: e"
    assert found["presets"][1:] == [sk.presets.slpso(), sk.presets.cso(), sk.presets.lshade()]


def test_source_that_release_0_2_wrote_still_imports():
    from swarmkit.presets.single import hundred_and_a_tenth

    assert sk.presets.slpso().size == sk.ByProblem(hundred_and_a_tenth)


def test_study_format_1(tmp_path):
    path = shutil.copy(STORED / "study-format-1.sqlite", tmp_path)
    loaded = sk.study.load(path)
    assert loaded.arms == ("MSPSO", "auto")
    for arm in loaded.arms:
        run = loaded.runs(arm, "hydrothermal-1")[0]
        assert sk.problems.hydrothermal(1)(run.x) == pytest.approx(run.fun)
        assert run.best[-1] == run.fun
    # A preset that has not changed is still recognised as the same arm.
    assert study(path).results().statistics.runs.sum() == 1


def test_runs_of_an_earlier_default_are_kept_apart_from_todays(tmp_path):
    path = shutil.copy(STORED / "study-format-1.sqlite", tmp_path)
    earlier = sk.study.load(path).errors
    with pytest.warns(RuntimeWarning, match="Arm 'auto'"):
        todays = attrs.evolve(study(path), arms={"auto": sk.presets.auto()}).run(jobs=1).errors
    assert todays[0, 0, 0] != earlier[0, 1, 0]
    np.testing.assert_array_equal(sk.study.history(path)[0].errors, earlier)


#: Runs on `objective`, whose files have no snapshot but that of the very start: the preset, and the
#: evaluations and the best value when each was written.
FROM_THE_START = {
    "default": ("auto", 732, 1.1277468114911926e-07),
    "epso": ("epso", 704, 1.6318905816103957e-05),
    "finished": ("auto", 2000, 0.0),
}


@pytest.mark.parametrize("name", FROM_THE_START)
@pytest.mark.parametrize("other", [None, sk.presets.fips(9), sk.presets.auto()])
def test_checkpoint_format_1_under_any_scheduler(name, other, tmp_path, recwarn):
    preset, spent, best = FROM_THE_START[name]
    path = shutil.copy(STORED / f"{name}-format-1.ckpt", tmp_path)
    settings = {"scheduler": other or as_released(preset), "max_evals": 2000, "rng": 1}
    calls = []
    result = sk.minimize(
        lambda x: calls.append(x) or 1e9, [(-5, 5)] * 3, checkpoint=path, **settings
    )
    assert (result.nfev, len(calls), result.fun) == (2000, 2000 - spent, best)
    assert objective(result.x) == pytest.approx(best, abs=1e-14)
    assert any("scheduler" in str(warning.message) for warning in recwarn) == bool(other)


def test_values_of_format_1_are_not_given_to_other_points(tmp_path, monkeypatch):
    """Where rounding has moved the points too far, they are evaluated again."""
    path = shutil.copy(STORED / "finished-format-1.ckpt", tmp_path)
    first = []

    def crc32(data):  # Only the first swarm passes.
        first[:] = first or [data]
        return zlib.crc32(data) + (data != first[0])

    fake = SimpleNamespace(crc32=crc32)
    monkeypatch.setattr("swarmkit._checkpoint.format_1.examination.zlib", fake)
    monkeypatch.setattr("swarmkit._checkpoint.format_1.examination._MOST_DRIFT", 0.0)
    with pytest.warns(RuntimeWarning, match="evaluations cannot be found again"):
        result = sk.minimize(objective, [(-5, 5)] * 3, max_evals=2000, rng=1, checkpoint=path)
    assert (result.nfev, result.fun) == (2000, objective(result.x))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_every_preset_of_format_1_is_recognised_and_migrated(tmp_path):
    path = Path(shutil.copy(STORED / "presets-format-1.sqlite", tmp_path))
    content, loaded = path.read_bytes(), sk.study.load(path)
    assert loaded.errors.shape == (2, 12, 2)
    assert loaded.errors[:, 2, 0].tolist() == [63.94163195933845, 0.0002510498576426823]
    problems = [sk.problems.cec2014(9, dim=10)]
    if sys.version_info[:2] == (3, 11):  # Other versions compile a function differently.
        problems.append(sk.problems.Problem(objective, [(-5, 5)] * 3, name="mine", optimum=0))
    assert loaded.arms[0] == "auto"  # It has changed since.
    arms = {name: as_released(name) for name in loaded.arms[1:]}
    same = sk.study.Study(arms=arms, problems=problems, seeds=[1, 2], max_evals=500, path=path)
    expected = loaded.errors[: len(problems), 1:].tolist()
    assert same.results().errors.tolist() == expected
    assert path.read_bytes() == content
    for _ in range(2):
        assert same.run(jobs=1).errors.tolist() == expected
    assert sk.study.load(path).to_csv(runs=True) == loaded.to_csv(runs=True)


#: The budget, and the evaluations and the best value when each file was written.
FORMAT_2 = {
    "unfinished": (400, 133, 0.09840816950127851),
    "finished": (300, 300, 4.0967229608668276e-14),
}


@pytest.mark.filterwarnings("ignore:.*(carries on|another scheduler|code or data)")
@pytest.mark.parametrize("name", FORMAT_2)
def test_checkpoint_format_2(name, tmp_path):
    budget, spent, best = FORMAT_2[name]
    path, calls = shutil.copy(STORED / f"{name}-format-2.ckpt", tmp_path), []
    settings = {"args": ({"floor": 0},), "max_evals": budget, "rng": 1, "checkpoint": path}
    result = sk.minimize(lambda x, data: calls.append(x) or 1e9, [(-5, 5)] * 3, **settings)
    assert (result.nfev, len(calls), result.fun) == (budget, budget - spent, best)
    assert objective(result.x) == pytest.approx(best)
    assert result.history.nfev[0] <= 20


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_study_format_2(tmp_path):
    path = shutil.copy(STORED / "study-format-2.sqlite", tmp_path)
    loaded = sk.study.load(path)
    arms = {"MSPSO": sk.presets.mspso(), "mine": lambda *_: pytest.fail("It is run again.")}
    problems = [sk.problems.Problem(objective, [(-5, 5)] * 3, name="mine", version=1)]
    same = sk.study.Study(
        arms=arms, versions={"mine": "a"}, problems=problems, seeds=[0], max_evals=99, path=path
    )
    assert (
        same.run(jobs=1).errors.tolist()
        == loaded.errors.tolist()
        == [[[0.482828892115698], [8.969977489801336]]]
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["default", "finished"])
def test_format_1_goes_on_under_a_larger_budget(name, tmp_path):
    _, spent, best = FROM_THE_START[name]
    path, calls = shutil.copy(STORED / f"{name}-format-1.ckpt", tmp_path), []
    settings = {"max_evals": 2500, "rng": 1, "checkpoint": path}
    result = sk.minimize(lambda x: calls.append(x) or 1e9, [(-5, 5)] * 3, **settings)
    assert (result.nfev, len(calls), result.fun) == (2500, 2500 - spent, best)


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:.*code or data")
def test_checkpoint_format_3(tmp_path):
    """Its last batch had the answers of its last four points only."""
    path, calls = shutil.copy(STORED / "unfinished-format-3.ckpt", tmp_path), []

    def simulation(x):
        calls.append(x)
        return np.nan if x[0] < -3 else (float(x @ x), [x.sum()])

    settings = {"scheduler": sk.presets.pso(10), "constraints": sk.Outputs(low=[1]), "rng": 1}
    settings |= {"bounds": [(-5, 5)] * 3, "max_evals": 100, "on_error": "skip", "record": True}
    result = sk.minimize(simulation, checkpoint=path, **settings)
    assert len(calls) == 100 - 34
    whole = sk.minimize(simulation, **settings)
    assert (result.fun, result.failures) == (pytest.approx(whole.fun), whole.failures)
    np.testing.assert_allclose(result.record["fun"], whole.record["fun"])


def test_study_format_4(tmp_path):
    loaded = sk.study.load(shutil.copy(STORED / "fronts-format-4.sqlite", tmp_path))
    problem, front = sk.problems.zdt(1, dim=2), loaded.fronts("smpso", "zdt1-d2")[0]
    np.testing.assert_allclose(problem(front.x), front.fun)
    assert problem.hypervolume(front.fun) == pytest.approx(-loaded.errors.item())


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:.*code or data")
def test_checkpoint_format_3_of_a_front(tmp_path):
    path, calls = shutil.copy(STORED / "front-format-3.ckpt", tmp_path), []
    settings = {
        "bounds": [(-5, 5)] * 3,
        "scheduler": sk.presets.smpso(10),
        "max_evals": 100,
        "rng": 1,
    }

    def simulation(x):
        calls.append(x)
        return x @ x, x.sum()

    front = sk.pareto(simulation, checkpoint=path, **settings)
    assert len(calls) == 100 - 44
    np.testing.assert_allclose(front.fun, sk.pareto(simulation, **settings).fun)


def test_study_format_3(tmp_path):
    loaded = sk.study.load(shutil.copy(STORED / "study-format-3.sqlite", tmp_path))
    run = loaded.runs("pso", "mine")[0]
    assert objective(run.x) == pytest.approx(run.fun)
    assert loaded.ert([1e12, 10])["ert"].tolist() == [1, 8]
    assert set(loaded.metric("size")["pso"]) == {8}
    assert "Scheduler: size 8" in loaded.to_html()


def tune_again(release, folder, **changes):
    """Repeat the call that made a stored tuning."""
    path = folder / "tuning.sqlite"
    path.write_bytes(gzip.decompress((STORED / f"tuning-{release}.sqlite.gz").read_bytes()))
    problems = [sk.problems.cec2014(k, dim=10) for k in (1, 4, 9)]
    space = {"size": sk.Integer(5, 20), "inertia": (0.1, 0.9)}
    settings = {"space": space, "max_evals": 40, "runs": 300, "path": path, "jobs": 1} | changes
    return sk.study.tune(sk.presets.pso(size=20), problems, **settings)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("release", "size", "inertia", "candidates"), [("0.2", 6, 0.51, 24), ("0.3", 11, 0.423, 50)]
)
def test_a_stored_tuning_gives_its_winner_again(release, size, inertia, candidates, tmp_path):
    tuning = tune_again(release, tmp_path)
    assert (tuning.winner.size, len(tuning.candidates())) == (size, candidates)
    assert tuning.winner.stages[0].groups[0].rules[0].inertia == inertia
    assert len(sk.study.history(tmp_path / "tuning.sqlite")) == 1


def test_another_winner_than_release_0_2_found_is_announced_and_the_old_one_kept(tmp_path):
    with pytest.warns(RuntimeWarning, match="found another winner"):
        tune_again("0.2", tmp_path, space={"inertia": sk.Categorical([0.3, 0.4])}, runs=80)
    earlier, _ = sk.study.history(tmp_path / "tuning.sqlite")
    assert earlier.settings("winner")["fields"]["size"] == 6
