import runpy
import shutil
import sys
from pathlib import Path

import pytest

from swarmkit.study import load

RECIPES = Path(__file__).parents[2] / "recipes"


@pytest.fixture
def recipe(monkeypatch, tmp_path, tmp_path_factory):
    alone = tmp_path_factory.mktemp("alone")

    def run(*flags):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["mspso.py", "--jobs", "1", *flags])
        runpy.run_path(shutil.copy(RECIPES / "mspso.py", alone), run_name="__main__")

    return run


def test_eighteen_different_arms_end_in_a_table_and_a_report(recipe, tmp_path, capsys):
    recipe("--functions", "1", "--runs", "1", "--max-evals", "3000")
    results = load(tmp_path / "results/mspso/study.sqlite")
    assert len(set(results.errors.ravel())) == len(results.arms) == 18
    assert "no simplex" in capsys.readouterr().out
    assert "no simplex" in (tmp_path / "results/mspso/d10/report.html").read_text("utf-8")


def test_the_two_changes_of_one_stage_each_have_an_arm():
    arms = runpy.run_path(str(RECIPES / "mspso.py"))["ARMS"]

    def at_first(name):
        stage = arms[name].stages[0]
        return len(stage.groups), stage.local_search is not None

    names = "MSPSO", "no explorers", "simplex throughout", "one stage"
    assert list(map(at_first, names)) == [(2, False), (1, False), (2, True), (1, True)]
    assert len({arms[name].stages[-1] for name in names}) == 1


def test_flags_override_the_papers_protocol(recipe, tmp_path):
    flags = ["--functions", "1-2", "--max-evals", "5", "--arms", "uniform", "--out", "here"]
    recipe("--paper", *flags)
    results = load(tmp_path / "here/study.sqlite")
    assert results.problems == tuple(f"cec2014-f{k}-d{d}" for d in (10, 30) for k in (1, 2))
    assert results.statistics.runs.tolist() == [[30]] * 4


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--dim", "7"], "dim"), (["--functions", "3-1"], "1-30"), (["--arms", "x"], "MSPSO")],
)
def test_bad_flags_end_with_a_message(recipe, tmp_path, capsys, flags, message):
    with pytest.raises(SystemExit) as stop:
        recipe(*flags)
    assert message in f"{stop.value}{capsys.readouterr().err.splitlines()[-1:]}"
    assert not list(tmp_path.iterdir())
