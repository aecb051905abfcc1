import re

import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit.problems import Problem
from swarmkit.study import load


def test_only_missing_runs_are_made(study, arm, made, bowl):
    study(arms={"a": arm()}, seeds=[0, 1]).run(jobs=1)
    made.clear()
    study(arms={"renamed": arm()}, seeds=[1, 2, 0], tolerance=0.1).run(jobs=1)
    study(arms={"a": arm()}, seeds=[0], max_evals=lambda problem: 3 * problem.dim).run(jobs=1)
    study(arms={"a": arm()}, seeds=[0], problems=[bowl(), bowl(3)]).run(jobs=1)
    assert made == [(2, 1, 2, 50), (0, 1, 2, 6), (0, 1, 3, 50)]


@pytest.mark.filterwarnings("ignore:Some stored runs are not reused")
def test_changed_settings_under_an_old_name_are_run_afresh(study, arm, made):
    for at, error in ((1, 2), (2, 8), (1, 2)):
        results = study(arms={"a": arm(at)}, seeds=[0]).run(jobs=1)
        assert results.errors.tolist() == [[[error]]]
        assert load(study().path).errors.tolist() == [[[error]]]
    assert len(made) == 2


def test_a_setting_changed_between_calls_counts_but_a_cache_does_not(study, arm, made):
    settings, cache = {"height": 1.0}, {}

    def function(x):
        return cache.setdefault(x[0], x[0]) * settings["height"]

    same = study(arms={"a": arm()}, problems=[Problem(function, [(0, 2)], name="p")], seeds=[0])
    assert [same.run(jobs=1).errors.item() for _ in range(2)] == [1, 1]
    assert len(made) == 1
    settings["height"] = 3.0
    with pytest.warns(RuntimeWarning, match="Problem 'p': function.closure"):
        assert same.run(jobs=1).errors.item() == 3


def test_runs_go_seed_by_seed_and_equal_arms_share_them(study, arm, made):
    results = study(arms={"a": arm(1), "b": arm(2), "c": arm(1)}, seeds=[5, 3]).run(jobs=1)
    assert [run[:2] for run in made] == [(5, 1), (5, 2), (3, 1), (3, 2)]
    assert "same settings, and share their runs: a, c." in str(results)


def test_failed_runs_are_named_and_retried(study, tmp_path):
    fixed = tmp_path / "fixed"

    def fragile(fun, bounds, max_evals, seed):
        if seed == 1 and not fixed.exists():
            raise OSError("no licence\nsecond line")
        fun([seed, 0])

    with pytest.warns(RuntimeWarning, match="1 of 3 runs failed.*fragile on bowl, seed 1"):
        results = study(arms={"fragile": fragile}).run(jobs=1)
    np.testing.assert_array_equal(results.errors, [[[0, np.nan, 4]]])
    assert "Failed: fragile on bowl, seed 1: OSError: no licence" in str(load(study().path))
    fixed.touch()
    results = study(arms={"fragile": fragile}).run(jobs=1)
    assert (results.errors.tolist(), results.failures) == ([[[0, 1, 4]]], ())


def test_an_interrupt_keeps_the_finished_runs(study):
    def impatient(fun, bounds, max_evals, seed):
        if seed == 2:
            raise KeyboardInterrupt
        fun([seed, 0])

    interrupted = study(arms={"a": impatient})
    with pytest.raises(KeyboardInterrupt):
        interrupted.run(jobs=1)
    np.testing.assert_array_equal(interrupted.results().errors, [[[0, 1, np.nan]]])
    assert "Not finished: 1 of 3 runs" in str(interrupted.results())


def test_results_write_nothing_and_runs_print_nothing(study, tmp_path, capfd):
    assert np.isnan(study().results().errors).all()
    assert "no runs" in study().results().to_html()
    assert not list(tmp_path.iterdir())
    study().run(jobs=1)
    assert [path.name for path in tmp_path.iterdir()] == ["study.sqlite"]
    assert capfd.readouterr() == ("", "")


def test_progress_counts_stored_runs_and_shows_the_time_left(study, capfd):
    study().run(jobs=1)
    study(seeds=range(5)).run(jobs=1, progress=True)
    assert re.search(r" 5/5 runs, \d\d:\d\d spent, 00:00 left$", capfd.readouterr().err.rstrip())


def test_small_errors_are_zero_only_where_the_optimum_is_known(study, arm, bowl):
    problems = [bowl(), bowl(name="open", optimum=None), bowl(name="wrong", optimum=2)]
    settings = {"arms": {"a": arm(1e-5)}, "problems": problems, "seeds": [0]}
    results = study(**settings).run(jobs=1)
    assert results.errors.ravel().tolist() == [0, 1 + 2e-10, pytest.approx(-1)]
    assert "below the stated optimum: a (1)" in str(results)
    assert study(**settings, tolerance=0).results().errors[0, 0, 0] == pytest.approx(2e-10, 1e-5)


def test_a_users_rule_is_stored_with_its_settings(study):
    @attrs.frozen(kw_only=True)
    class Homing(sk.VelocityRule):
        pull: float

        def velocity(self, move):
            return self.pull * (move.swarm.best_position.mean(axis=0) - move.position)

    arms = sk.study.sweep(
        sk.study.replace(sk.presets.pso(), sk.VelocityRule, Homing(pull=1)), Homing, "pull", [0, 1]
    )
    results = study(arms=arms, max_evals=200).run(jobs=1)
    assert results.statistics.average_rank.tolist() == [2, 1]
    assert "'pull': 0" in str(results.settings("pull=0"))
    assert results.runs("pull=1", "bowl")[2].rules == ("Homing",)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"arms": {}}, "at least one name"),
        ({"arms": {"a\nb": print}}, "one line of text"),
        ({"arms": {"a": 3}}, "Arm 'a' must be a Scheduler"),
        ({"arms": {"a": lambda size=None: 0}}, r"callable\(fun, bounds, max_evals, seed\)"),
        (
            {"arms": {"a": attrs.evolve(sk.presets.mspso(), size=sk.ByProblem(lambda *_: 1))}},
            "Arm 'a' at 2 variables: .*size",
        ),
        ({"problems": []}, "at least one Problem"),
        ({"problems": [abs]}, "must hold Problem"),
        ({"problems": [Problem(abs, [(0, 1)], name="p")] * 2}, "2 problems .* named 'p'"),
        ({"seeds": 30}, r"range\(30\); received 30"),
        ({"seeds": [1, 1]}, "distinct"),
        ({"seeds": [-1]}, "A seed must be .* received -1"),
        ({"max_evals": 0}, "max_evals must be .* received 0"),
        ({"max_evals": lambda problem: 2.5}, "max_evals for 'bowl' .* received 2.5"),
        ({"versions": {"wid": 1}}, r"versions names 'wid', but the arms are \['wide'\]"),
        ({"versions": {"wide": 1.5}}, "version of 'wide' must be text or a whole number"),
        ({"versions": 1}, "versions must map"),
        ({"tolerance": np.nan}, "tolerance must be"),
    ],
)
def test_bad_settings_fail_when_the_study_is_made(study, settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        study(**settings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"jobs": 0}, "jobs must be"),
        ({"jobs": 2, "cluster": 3}, "not both"),
        ({"cluster": 3}, "received 3"),
    ],
)
def test_bad_workers_are_refused(study, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        study().run(**options)
