import sys
from pathlib import Path

import pandas as pd
import pytest

import swarmkit as sk

SMALL = ["--functions", "1", "3", "--runs", "2", "--max-evals", "100"]
MINE = """
import attrs
import swarmkit as sk

@attrs.frozen
class Homing(sk.VelocityRule):
    def velocity(self, move):
        return move.rng.random() * (move.leader_position - move.position)

scheduler = sk.Scheduler(stages=sk.Stage(groups=sk.Group(rules=[Homing(), sk.rules.Inertia()])))
number = 3

def make():
    return sk.presets.pso(7)
"""


@pytest.fixture
def command(monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    before = set(sys.modules)
    for name in "my-swarm.py", "pytest.py":
        Path(name).write_text(MINE)

    def run(text, *more):
        sk.cli.main([*text.split(), *more])
        return capsys.readouterr().out

    yield run
    for name in {"my_swarm", "pytest_"} & (set(sys.modules) - before):
        del sys.modules[name]


def test_ablate_a_users_file_on_workers_and_reuse_its_runs(command):
    assert "no Homing" in command("ablate my-swarm.py --suite cec2017 --jobs 2", *SMALL)
    assert "cec2017-f3-d10" in Path("results/my-swarm/cec2017-d10/report.html").read_text("utf-8")
    first = sk.study.load("results/my-swarm/study.sqlite").to_csv(runs=True)
    command("ablate my-swarm.py:scheduler --suite cec2017 --jobs 1", *SMALL)
    assert sk.study.load("results/my-swarm/study.sqlite").to_csv(runs=True) == first


def test_compare_and_then_report_beside_a_published_table(command):
    command("compare PSO pytest.py:make --suite bbob --dim 2 3 --jobs 2 --out here", *SMALL)
    assert sk.study.load("here/study.sqlite").arms == ("pso", "make")
    Path("paper.csv").write_text("F,GA\nF1,1e9 ± 1\nF3,1e9 ± 1\n", "utf-8")
    with pytest.raises(SystemExit, match="may be bbob-f1-i1-d2 or bbob-f1-i1-d3"):
        command("report here/study.sqlite paper.csv")
    output = command("report here/study.sqlite paper.csv --dim 3 --published-runs 30 --ioh")
    assert "pso has the lower mean on 2 of 2 problems" in " ".join(output.split())
    assert Path("here/report/ioh/arm2/IOHprofiler_f3.json").exists()
    command("report here/study.sqlite")
    assert Path("here/report/d2-100/report.html").exists()


def test_what_a_table_leaves_open_can_be_stated(command):
    command("compare pso --jobs 1", *SMALL)
    Path("paper.csv").write_text("task,m,t\n1,150,7\n3,301,7\n", "utf-8")
    stated = "--columns task=problem m=mean t= --arm GA --values --published-dim 10"
    output = command(f"report results/compare/study.sqlite paper.csv {stated}")
    assert "GA (imported): 2 problems" in output
    assert "10 variables; runs not stated; values, less the optimum" in output
    assert "GA (imported),0,50.0" in Path("results/compare/report/table.csv").read_text("utf-8")


def test_arms_can_be_named_and_the_test_chosen(command):
    output = command("compare old=pso new=pytest.py:make --jobs 1", *SMALL)
    assert sk.study.load("results/compare/study.sqlite").arms == ("old", "new")
    assert "Summary over 2 problems" in output
    assert "cec2014-f3-d10" not in output
    for start in "compare old=pso new=pytest.py:make", "report results/compare/study.sqlite":
        more = SMALL if start.startswith("compare") else []
        output = command(f"{start} --test rank-sum --holm --alpha 0.1 --tables", *more)
        assert "cec2014-f3-d10" in output
        assert "rank-sum test at 10%, with Holm's correction" in output


def test_no_report_overwrites_another(command):
    def arms(folder):
        return {*pd.read_csv(f"{folder}/table.csv").arm}

    for _ in range(2):
        for first in "pso", "qpso":
            command(f"compare {first} clpso --jobs 1", *SMALL)
    assert sorted(path.name for path in Path("results/compare").glob("d*")) == ["d10", "d10-2"]
    assert arms("results/compare/d10") == {"pso", "clpso"}
    assert arms("results/compare/d10-2") == {"qpso", "clpso"}
    command("compare fips clpso --jobs 1", *SMALL, "--max-evals", "200")
    assert "Not finished" not in command("report results/compare/study.sqlite")
    assert arms("results/compare/report/d10-200") == {"fips", "clpso"}

    for first in "pso", "qpso":
        command(f"compare {first} --jobs 1 --out here", *SMALL)
    assert (arms("here/d10"), arms("here/d10/earlier-1")) == ({"qpso"}, {"pso"})


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("number = 3", "number = (", "SyntaxError"),
        ("number = 3", "number = sk.presets.pso(-3)", "size must be"),
        ("move.rng.random()", "move.rng.random() / zero", "NameError"),
        ("move.rng.random()", "[1][int(move.swarm.progress > 0.5)]", "IndexError"),
    ],
)
def test_a_fault_in_the_users_file_shows_its_own_lines_only(command, old, new, error):
    Path("my-swarm.py").write_text(MINE.replace(old, new))
    with pytest.raises(SystemExit, match=f"(?s)my-swarm.py.*{error}") as stop:
        command("compare my-swarm.py --jobs 1", *SMALL)
    assert str(stop.value).count("File ") == 1
    assert len(str(stop.value).splitlines()) <= 8


def test_a_scripts_own_flag_may_have_the_name_of_one_of_ours(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["script.py", "--alpha", "7"])
    size = sk.cli.Protocol(functions=[1], runs=1, max_evals=1)
    own = {"--alpha": {"type": int}}
    assert sk.cli.parse(None, {"a": None}, quick=size, paper=size, own_flags=own).alpha == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ablate mpso", "neither FILE.py:NAME nor one of .*mspso"),
        ("ablate pso", "nothing else to leave out"),
        ("ablate gone.py", "no file gone.py"),
        ("ablate my-swarm.py:other", r"its schedulers are \['scheduler'\]"),
        ("compare pso my-swarm.py:number", "is a int; expected a Scheduler"),
        ("compare pso --arms x", "no arm 'x'"),
        ("ablate mspso --suite cec2017 --dim 10 20", "among 10, 30, 50, 100"),
        ("compare a=pso a=clpso", "two optimisers are named 'a'"),
        ("compare =pso", "no name before"),
        ("report gone.sqlite", "no study at"),
    ],
)
def test_bad_arguments_end_with_a_message(command, text, message):
    with pytest.raises(SystemExit, match=message):
        command(text)
    assert not Path("results").exists()


@pytest.mark.parametrize(("more", "runs"), [([], 6), (["--runs", "3"], 3)])
def test_a_quick_study_makes_the_runs_that_its_test_needs_or_says_what_they_cannot_tell(
    command, more, runs
):
    output = command("ablate mspso --functions 1 --max-evals 20 --jobs 1", *more)
    assert len(sk.study.load("results/mspso/study.sqlite").seeds) == runs
    assert ("too few runs " in output) == (runs < 6)
    assert ("too few to test any single problem" in output) == (runs < 6)
