"""Tuning from start to end, with real runs."""

import runpy
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import attrs
import numpy as np
import pytest

import swarmkit as sk


@attrs.frozen(kw_only=True)
class Homing(sk.VelocityRule):
    pull: float = 0.0
    unused: float = 1.0
    breaks: bool = False

    def velocity(self, move):
        if self.breaks:
            raise ZeroDivisionError("broken")
        r = move.rng.random(move.position.shape)
        return 0.5 * move.velocity + self.pull * r * (move.leader_position - move.position)


def swarm(**settings):
    group = sk.Group(rules=Homing(**settings))
    return sk.Scheduler(stages=sk.Stage(groups=group), size=10, boundary=sk.boundaries.Clamp())


def bowl(k, scale=1.0):
    def function(rows):
        return scale * np.sum((rows - k / 10) ** 2, axis=1)

    return sk.problems.Problem(function, [(-5, 5)] * 2, name=f"bowl {k}", vectorized="rows")


@pytest.fixture
def tune(tmp_path):
    def run(start=None, problems=None, **settings):
        defaults = {"space": {"pull": (0, 2), "unused": (0, 2)}, "runs": 240, "max_evals": 100}
        defaults |= {"path": tmp_path / "tune.sqlite", "jobs": 1}
        problems = problems or [bowl(k) for k in range(3)]
        return sk.study.tune(start or swarm(), problems, **defaults | settings)

    return run


def stored(path):
    name = "json_extract(json, '$.fields.name')"
    query = f"SELECT {name}, seed FROM runs JOIN settings ON settings.id = problem"
    with closing(sqlite3.connect(path)) as db:
        return db.execute(query).fetchall()


def test_a_gain_is_shown_on_unseen_runs_and_credited_to_the_setting_that_made_it(tune, tmp_path):
    tuning = tune()
    assert tuning.has_gain
    assert tuning.carries_over
    assert tuning.best is tuning.winner
    assert tuning.best.stages[0].groups[0].rules[0].pull > 0.5
    changes = tuning.changes()
    assert changes[["choice", "before"]].values.tolist() == [["pull", 0.0], ["unused", 1.0]]
    assert changes.share.tolist() == [1, 0]
    assert str(tuning).startswith("The winner is better than the starting scheduler.")
    assert "1 problem that the search never saw" in " ".join(str(tuning).split())
    assert "pull: 0.0 -> " in str(tuning)

    runs = stored(tmp_path / "tune.sqlite")
    assert len(runs) == tuning.runs <= 240
    tested = {seed for name, seed in runs if name == "bowl 1"}
    own = [seed for name, seed in runs if name != "bowl 1"]
    judging = [seed for seed in own if 10**6 <= seed < 10**6 + 12]
    assert "12 new seeds on 2 problems that the search used" in " ".join(str(tuning).split())
    assert len(judging) == 2 * len({*judging}) == 24  # Only the winner and the start have them.
    assert tested.isdisjoint(own)
    loaded = sk.study.load(tmp_path / "tune.sqlite")
    assert (loaded.arms, loaded.problems) == (("winner", "start"), ("bowl 1",))
    assert (loaded.errors == tuning.results.errors).all()
    assert loaded.wins().low.item() > 0.5


def test_one_seed_gives_one_result_on_workers_after_a_stop_and_at_any_scale(
    tune, tmp_path, monkeypatch
):
    def outcome(tuning):
        return tuning.winner, str(tuning), tuning.candidates().to_csv()

    expected = outcome(tune(path=tmp_path / "here.sqlite"))
    assert outcome(tune(path=tmp_path / "workers.sqlite", jobs=2)) == expected
    assert outcome(tune(path=tmp_path / "seed.sqlite", rng=1)) != expected
    scaled = [bowl(k, 2.0 ** (40 * k)) for k in range(3)]
    assert outcome(tune(problems=scaled, path=tmp_path / "scaled.sqlite")) == expected

    runner, made = sys.modules["swarmkit.study._runs.runner"], []

    def attempt(*arguments, attempt=runner.attempt):
        made.append(1)
        if len(made) == 100:
            raise KeyboardInterrupt
        return attempt(*arguments)

    monkeypatch.setattr(runner, "attempt", attempt)
    with pytest.raises(KeyboardInterrupt):
        tune()
    resumed = tune()
    assert outcome(resumed) == expected
    assert len(made) == resumed.runs + 1


@pytest.mark.parametrize("method", ["race", "random"])
@pytest.mark.parametrize("space", [{"unused": (0, 2)}, {"size": sk.Categorical([10])}])
def test_choices_that_change_nothing_give_no_gain(tune, space, method):
    tuning = tune(start := swarm(pull=1.5), space=space, method=method, runs=100)
    assert not tuning.has_gain
    assert tuning.best is start
    assert tuning.changes().empty
    assert str(tuning) == "No gain: the search found nothing better than the starting scheduler."


def test_a_cluster_gives_the_same_result(tune, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(processes=False, n_workers=1, threads_per_worker=1, **local) as client:
        far = tune(runs=80, jobs=None, cluster=client, path=tmp_path / "far.sqlite")
    assert far.candidates().equals(tune(runs=80).candidates())


def test_best_follows_the_own_problems_even_if_the_gain_does_not_carry_over(tune):
    def trap(rows):  # The more a swarm gathers, the less likely it is to meet the lowest step.
        return np.floor(rows[:, 0] * 1e3) * 7919 % 1009

    traps = [sk.problems.Problem(trap, [(0, 1)], name="trap", vectorized="rows")]
    tuning = tune(space={"pull": (0, 2)}, test_problems=traps, runs=120)
    assert tuning.best is tuning.winner is not tuning.start
    assert not tuning.carries_over
    first, second, *_ = str(tuning).split("\n\n")
    assert first.startswith("The winner is better than the starting scheduler.")
    assert second.startswith("On other problems, ")


@pytest.mark.parametrize("settings", [{}, {"test_problems": [bowl(0)]}])
def test_one_problem_is_enough_and_says_nothing_of_others(tune, settings):
    tuning = tune(problems=[bowl(0)], runs=80, **settings)
    assert tuning.best is tuning.winner is not tuning.start
    assert tuning.carries_over is None
    assert "No other problems were tried" in str(tuning)


@attrs.frozen(kw_only=True)
class Wasteful(Homing):
    waste: int = 0

    def velocity(self, move):
        move.rng.random(self.waste)
        return super().velocity(move)


def test_a_choice_that_only_shifts_the_random_numbers_is_no_gain_on_similar_problems(tune):
    start = sk.study.replace(swarm(), Homing, Wasteful(pull=1.5))
    settings = {
        "space": {"waste": sk.Integer(0, 50)},
        "runs": 120,
        "max_evals": 30,
        "method": "random",
    }
    tunings = [tune(start, [bowl(k / 10) for k in range(15)], rng=n, **settings) for n in range(12)]
    assert sum(tuning.winner != start for tuning in tunings) >= 6
    assert sum(tuning.has_gain or bool(tuning.carries_over) for tuning in tunings) <= 1


def test_candidates_that_fail_are_dropped_and_a_start_that_fails_is_an_error(tune):
    space = {"pull": (0, 2), "breaks": sk.Categorical([False, True])}
    with pytest.warns(RuntimeWarning, match="candidates were dropped.*ZeroDivisionError: broken"):
        tuning = tune(space=space)
    assert tuning.changes().choice.tolist() == ["pull"]
    with pytest.raises(RuntimeError, match=r"(?s)starting scheduler failed on bowl.*broken"):
        tune(swarm(breaks=True))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"start": sk.presets.pso}, r"Call it to make one: pso\(\)"),
        ({"runs": 50}, "runs must be at least 72"),
        ({"rng": None}, "rng must be an integer"),
        ({"method": "grid"}, "'race' or 'random'"),
        ({"max_evals": 0}, "max_evals must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"space": {"pul": (0, 1)}}, "Perhaps you mean 'pull'"),
        ({"test_problems": []}, "at least one Problem"),
        ({"test_problems": [bowl(0, scale=2)]}, "2 problems of 2 variables are named 'bowl 0'"),
    ],
)
def test_bad_arguments_cost_nothing(tune, tmp_path, settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tune(**settings)
    assert not list(tmp_path.iterdir())


def test_the_recipe_saves_source_that_builds_a_scheduler(tmp_path, monkeypatch, capsys):
    recipe = Path(__file__).parents[3] / "recipes/tune.py"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["tune.py", "--runs=120", "--max-evals=60", "--jobs=1"])
    runpy.run_path(str(recipe), run_name="__main__")
    folder = tmp_path / "results/tune/race-120x60-seed1"
    assert isinstance(runpy.run_path(str(folder / "tuned.py"))["scheduler"], sk.Scheduler)
    assert len(sk.study.load(folder / "study.sqlite").problems) == 29
    assert "120/120 runs" in capsys.readouterr().err
    monkeypatch.syspath_prepend(recipe.parent)
    monkeypatch.setattr(sys, "argv", ["summarise.py", "--save=."])
    runpy.run_path(str(recipe.with_name("summarise.py")), run_name="__main__")
    share = sk.study.load(folder / "study.sqlite").wins().share.item()
    assert f'"120 runs of 60, race, seed 1",{share:.0%} (' in Path("tuning.csv").read_text("utf-8")
