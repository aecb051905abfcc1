"""When stored runs are reused, and what is said when they are not."""

import importlib
import os
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit._identity import built_ins, inputs
from swarmkit.problems import Problem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def again(reason):
    return pytest.warns(RuntimeWarning, match=f"(?s)not reused.*{reason}")


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("plant", None)


@pytest.fixture
def score(study, arm):
    """The stored value of a function at 1."""

    def run(function, jobs=1, **declared):
        problem = Problem(function, [(-5, 5)], name="p", **declared)
        return study(arms={"a": arm()}, problems=[problem], seeds=[0]).run(jobs=jobs).errors.item()

    return run


@pytest.fixture
def reach(study):
    """The stored error of an optimiser that evaluates one point of the bowl."""

    def run(optimiser, **settings):
        return study(arms={"a": optimiser}, seeds=[0], **settings).run(jobs=1).errors.item()

    return run


@pytest.fixture
def hidden(monkeypatch):
    """Sets a number in a place that no description reaches: ``np.hidden``."""
    return lambda value: monkeypatch.setattr(np, "hidden", value, raising=False)


def test_arms_that_differ_in_a_setting_that_they_update_have_their_own_runs(study):
    class Walk:
        def __init__(self, step):
            self.step = step

        def __call__(self, fun, bounds, max_evals, seed):
            fun([self.step, 0])
            self.step *= 0.5

    same = study(arms={"long": Walk(2), "short": Walk(1)}, seeds=[0])
    assert [same.run(jobs=1).errors.ravel().tolist() for _ in range(2)] == [[4, 1]] * 2


@pytest.mark.parametrize("way", ["name", "path", "folder", "command"])
def test_a_changed_file_is_noticed(reach, made, tmp_path, way):
    (tmp_path / "data").mkdir()
    file, folder = tmp_path / "data" / "at.txt", tmp_path / "data"
    read = {
        "name": lambda: Path("data/at.txt").read_text(),
        "path": lambda: file.read_text(),
        "folder": lambda: (folder / "at.txt").read_text(),
        "command": lambda: Path("cat data/at.txt"[4:]).read_text(),
    }[way]

    def optimiser(fun, bounds, max_evals, seed):
        made.append(seed)
        fun([float(read()), 0])

    file.write_text("1")
    assert reach(optimiser) == 1
    file.write_text("2")
    with again(r"Arm 'a': the file \S*at.txt has changed"):
        assert reach(optimiser) == 4
    file.write_text("1")
    assert (reach(optimiser), len(made)) == (1, 2)


def test_a_file_that_the_runs_write_is_no_input(score, made):
    def logged(x):
        with open("log.txt", "a") as log:
            print(x, file=log)
        return x[0]

    score(logged)
    score(logged)
    os.remove("log.txt")
    assert (score(logged), len(made)) == (1, 1)


def test_a_changed_environment_variable_is_noticed(reach, monkeypatch):
    def optimiser(fun, bounds, max_evals, seed):
        fun([float(os.environ.get("SWARMKIT_TEST_AT", 1)), 0])

    assert reach(optimiser) == 1
    monkeypatch.setenv("SWARMKIT_TEST_AT", "2")
    with again("the environment variable SWARMKIT_TEST_AT has changed"):
        assert reach(optimiser) == 4


def test_a_changed_module_is_noticed_however_it_is_read(reach):
    Path("plant.py").write_text("AT = 1")
    importlib.invalidate_caches()
    plant = importlib.import_module("plant")

    def optimiser(fun, bounds, max_evals, seed):
        fun([vars(plant)["AT"], 0])

    assert reach(optimiser) == 1
    plant.AT = 2
    with again("plant.AT has changed"):
        assert reach(optimiser) == 4


def test_an_upgraded_package_is_noticed(reach, monkeypatch):
    def optimiser(fun, bounds, max_evals, seed):
        import scipy.special

        fun([scipy.special.gamma(1), 0])

    reach(optimiser)
    monkeypatch.setattr(inputs, "_package_digest", lambda package: "newer")
    with again("the package scipy has changed"):
        reach(optimiser)


def test_a_change_that_only_the_values_show(score, hidden, made):
    def function(x):
        return x[0] + np.hidden

    hidden(0.0)
    assert score(function) == 1
    hidden(1e-9)
    with again("Problem 'p': a stored point had the value 1.0 and now has 1.000000001"):
        assert score(function) == 1 + 1e-9
    hidden(1e-15)
    assert (score(function), len(made)) == (1, 2)


def test_a_change_that_leaves_the_best_point_alone(study, hidden):
    def descend(fun, bounds, max_evals, seed):
        fun([3])
        fun([0])

    problem = Problem(lambda x: np.hidden * x[0], [(0, 5)], name="p")
    hidden(1)
    study(arms={"a": descend}, problems=[problem]).run(jobs=1)
    hidden(2)
    with again("had the value 3.0 and now has 6.0"):
        results = study(arms={"a": descend}, problems=[problem]).run(jobs=1)
    assert results.runs("a", "p")[0].best[0] == 6


def test_a_problem_that_fails_for_a_while_gets_its_runs_back(score, hidden, made):
    def function(x):
        return x[0] / np.hidden if np.hidden else 1 // 0

    hidden(1)
    score(function)
    hidden(0)
    with again(r"fails at a stored point \(ZeroDiv"), pytest.warns(RuntimeWarning, match="1 of 1"):
        assert np.isnan(score(function))
    hidden(1)
    assert (score(function), len(made)) == (1, 2)


def test_values_are_checked_where_the_runs_are_made(score):
    def function(x, parent=os.getpid()):  # noqa: B008
        return x[0] + (os.getpid() == parent)

    assert [score(function, jobs=2) for _ in range(2)] == [1, 1]


def test_a_noisy_problem_is_not_evaluated_again(score, made):
    def function(x):
        made.append("evaluated")
        return np.random.default_rng().normal()

    first = score(function)
    with again("pass noisy=True"):
        assert score(function) != first
    with again("noisy has changed"):
        first = score(function, noisy=True)
    made.clear()
    assert (score(function, noisy=True), made) == (first, [])


def test_built_in_problems_pass_their_check(study):
    problems = [sk.problems.cec2014(k, dim=10) for k in range(1, 31)]
    problems += [sk.problems.cec2010(4), sk.problems.hydrothermal(1)]
    settings = {"arms": {"a": sk.presets.pso()}, "problems": problems, "max_evals": 100}
    for _ in range(2):
        study(**settings).run(jobs=1)
    assert len(sk.study.history(study().path)) == 1


def test_what_cannot_be_compared_is_not_reused_without_a_version(study, reach, made):
    def walker(*places):
        stream = (place for place in places)
        return lambda fun, *_: made.append(1) or fun([next(stream), 0])

    both = study(arms={"a": walker(1), "b": walker(2)}, seeds=[0])
    assert [both.run(jobs=1).errors.ravel().tolist() for _ in range(2)] == [[1, 4]] * 2
    with again("it has an object of type generator, which cannot be compared; give it a version"):
        assert reach(walker(3)) == 9
    with again("Arm 'a'"):
        assert reach(walker(4), versions={"a": 1}) == 16
    assert (reach(walker(4), versions={"a": "1"}), len(made)) == (16, 4)


def test_a_version_stands_for_the_code_but_not_for_the_values(score, made):
    assert score(lambda x: 2 * x[0], version=1) == 2
    assert (score(lambda y: y[0] + y[0], version=1), len(made)) == (2, 1)
    with again("version was '1' and is '2'"):
        score(lambda x: 2 * x[0], version=2)
    with again("had the value 2.0"):
        assert score(lambda x: 3 * x[0], version=2) == 3


def test_an_arm_with_a_version_keeps_its_settings(reach, lab):
    @attrs.frozen(kw_only=True)
    class Homing(sk.VelocityRule):
        pull: float

        def velocity(self, move):
            return self.pull * (move.leader_position - move.position)

    reach(lab.scheduler(Homing(pull=1)), versions={"a": 1})
    with again("pull was 1 and is 2"):
        reach(lab.scheduler(Homing(pull=2)), versions={"a": 1})


def with_a_preset(fun, bounds, max_evals, seed):
    sk.minimize(fun, bounds, scheduler=sk.presets.pso(), max_evals=max_evals, rng=seed)


class Subclass(sk.rules.Inertia):
    pass


@pytest.mark.parametrize("use", ["directly", "as a base", "in a function"])
def test_runs_of_an_older_revision_are_not_passed_off(study, reach, lab, monkeypatch, use):
    arms = {"directly": sk.presets.pso(), "as a base": lab.scheduler(Subclass())}
    optimiser = arms.get(use, with_a_preset)
    reach(optimiser)
    monkeypatch.setitem(built_ins.REVISIONS, "swarmkit.rules.SocialLearning", 2)
    reach(optimiser)
    monkeypatch.setitem(built_ins.REVISIONS, "swarmkit.rules.Inertia", 2)
    assert not study(arms={"a": optimiser}).results().statistics.runs.any()
    with again("(revision 2|the preset pso)"):
        reach(optimiser)
