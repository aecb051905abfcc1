"""A very quick form of every recipe, run as a script in an empty folder."""

import csv
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import peers, startup, timing

import swarmkit as sk
from swarmkit.study._tuning.choices import Choices

RECIPES = Path(__file__).parents[2] / "recipes"
SINGLE = {name for name in sk.presets.__all__ if getattr(sk.presets, name)().survival is None}


@pytest.fixture
def recipe(tmp_path, monkeypatch, capsys):
    """Run a command line, and return what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # speed.py would leave it set.

    def run(command):
        name, *flags = command.split()
        monkeypatch.setattr(sys, "argv", [name, *flags])
        runpy.run_path(str(RECIPES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def table(output, title):
    """The last Markdown table under a title, as lists of cells by their first cell."""
    lines = output.rpartition(title)[2].split("\n\n")[1].splitlines()[2:]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    return {row[0]: row[1:] for row in rows}


def saved(name):
    """A table in the folder "saved", in the same form."""
    with open(f"saved/{name}.csv", encoding="utf-8") as file:
        return {row[0]: row[1:] for row in list(csv.reader(file))[1:]}


def stored(name, arms, max_evals):
    results = sk.study.load(f"results/{name}/study.sqlite")
    assert set(arms) <= set(results.arms)
    assert np.isfinite(results.errors).all()
    for arm in results.arms:
        assert {run.nfev for run in results.runs(arm, results.problems[0]).values()} == {max_evals}
    return results


@pytest.mark.parametrize(
    ("name", "arms"),
    [
        ("mspso", ["MSPSO", "no simplex", "uniform"]),
        ("variants", ["MSPSO", "FIPS", "SL-PSO"]),
        ("swarms", SINGLE - {"auto", "eigen_pso", "lshade", "binary_pso", "sticky_pso"}),
    ],
)
def test_cec2014_recipes(recipe, name, arms):
    output = recipe(f"{name}.py --functions 9 --runs 2 --max-evals 400 --jobs 1")
    results = stored(name, arms, 400)
    assert results.errors.shape[::2] == (1, 2)
    assert "CEC 2014, 10 variables" in output
    assert all(arm in output for arm in results.arms)
    assert "<html" in Path(f"results/{name}/d10/report.html").read_text()
    recipe("summarise.py --save saved")
    rows = saved("ablation-d10" if name == "mspso" else name)
    ranks = [float(rows[arm][0]) for arm in results.arms]
    assert ranks == pytest.approx(results.statistics.average_rank)


def test_eigen(recipe):
    recipe("eigen.py --functions 9 --runs 1 --max-evals 99 --jobs 1 --arms eigen_pso uniform")
    results = stored("eigen", [], 99)
    assert results.arms == ("eigen_pso", "uniform")
    (share,) = results.wins().share
    recipe("eigen.py --suite cec2017 --functions 9 --runs 1 --max-evals 90 --jobs 1")
    recipe("summarise.py --save saved")
    assert saved("eigen-ablation")["uniform"][0].startswith(f"{share:.0%}")
    assert list(saved("eigen")) == ["10 variables"]


def test_swarms_of_one_size(recipe):
    recipe("swarms.py --functions 9 --runs 1 --max-evals 99 --jobs 1 --arms cso pso --size 6")
    assert stored("swarms", [], 99).arms == ("cso(6)", "pso(6)")


def test_cec2010(recipe):
    output = recipe("cec2010.py --functions 2 --runs 1 --max-evals 200 --jobs 1")
    error = stored("cec2010", ["MSPSO", "PSO", "GWO", "SCA", "SSA"], 200).errors[0, 0, 0]
    row = [float(cell) for cell in table(output, "beside the paper's")["f2"]]
    assert row == pytest.approx([error, 8300, error / 8300], rel=0.01)
    recipe("summarise.py --save saved")
    assert [float(cell) for cell in saved("cec2010")["f2"][:2]] == [8300, row[0]]


def test_hydrothermal(recipe):
    output = recipe("hydrothermal.py --functions 2 --runs 2 --max-evals 300 --jobs 1")
    results = stored("hydrothermal", ["MSPSO", "auto", "TLBO", "CoBiDE", "ALC-PSO", "DNS-PSO"], 300)
    rows = table(output, "penalty on hydrothermal-2")
    for arm, values in zip(results.arms, results.errors[0], strict=True):
        mean, worst, best, penalty = (float(cell.replace(",", "")) for cell in rows[arm])
        assert [mean, worst, best] == pytest.approx([values.mean(), max(values), min(values)])
        assert 900_000 < best - penalty < 1_200_000
    recipe("summarise.py --save saved")
    assert saved("hydrothermal")["auto, 2 runs"][0].startswith(rows["auto"][0] + " ± ")


def test_peers_and_its_stored_summary(recipe):
    flags, title = "--functions 1 --budgets 100 --jobs 1", "10 variables, 1,000 evaluations"
    recipe(f"peers.py {flags} --runs 1 --arms lshade")  # CEC 2014 stays out of the summary.
    flags += " --suite cec2017"
    first = table(recipe(f"peers.py {flags} --runs 5 --arms auto scipy-de"), title)
    assert first == {"auto": ["5", "1.00", ""], "scipy-de": ["5", "2.00", "1/0/0"]}
    recipe(f"peers.py {flags} --runs 1 --arms lshade")
    later = table(recipe(f"peers.py {flags} --runs 9 --stored"), title)
    assert [row[0] for row in later.values()] == ["5", "1", "5"]
    assert later["lshade"][2] == "0/0/0, 1 untested"
    recipe("summarise.py --save saved")
    assert saved("peers-tests") == {"scipy-de": ["1/0/0"]}
    assert saved("peers-ranks")["lshade"] == [f"{later['lshade'][1]} (1)"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("peers.py --budgets 0", "at least 1; received '0'"),
        ("peers.py --dim 10 7 --arms auto", "received 7"),
        ("mspso.py --dim 10 7", "received 7"),
        ("variants.py --dim 10 7", "received 7"),
        ("peers.py --budgets 5 --max-evals 5", "not both"),
        ("peers.py --stored --arms auto", "no study at"),
        ("bbob.py --functions 25 --arms scipy-de", "from 1 to 24"),
        ("summarise.py", "holds no results"),
        ("speed.py --rounds 0", "at least 1; received 0"),
        ("speed.py --against nowhere", "folder with the swarmkit package; received nowhere"),
    ],
)
def test_bad_flags_are_named(recipe, capsys, command, message):
    with pytest.raises(SystemExit) as stop:
        recipe(command)
    assert message in f"{stop.value.code} {capsys.readouterr().err}"
    assert not Path("results").exists()


def test_fronts(recipe):
    pytest.importorskip("pymoo")
    recipe("fronts.py --functions 5 --runs 1 --max-evals 64 --jobs 1 --arms mixed_front NSGA-II")
    results = stored("fronts", ["mixed_front", "NSGA-II"], 64)
    recipe("summarise.py --save saved")
    assert list(saved("fronts")) == ["WFG, 2, 64", "WFG, 3, 64", "BBOB pairs, 64"]
    volumes = np.array(list(saved("fronts").values()), float)
    assert volumes == pytest.approx(-results.errors[:, :, 0], abs=1e-3)


def test_the_space_of_the_search_for_eigen_pso_fits_its_start(recipe):
    with pytest.raises(SystemExit, match="runs must be at least"):
        recipe("tune_eigen.py --runs 1")
    names = runpy.run_path(str(RECIPES / "tune_eigen.py"))
    assert Choices(names["START"], names["SPACE"], [(10, 100)]).before["size.function.first"] == 50


def test_bbob(recipe):
    output = recipe("bbob.py --functions 1 --dim 3 --max-evals 700 --arms pycma scipy-de --jobs 1")
    rows = table(output, "BBOB, 3 variables, 700 evaluations")
    assert rows["pycma"][:3] == ["1.00", "100.0%", "100.0%"]
    rank, solved, reached, anytime, signs = rows["scipy-de"]
    assert (rank, solved, signs) == ("2.00", "0.0%", "1/0/0")
    assert 10 < float(anytime.rstrip("%")) < float(reached.rstrip("%")) < 90
    recipe("summarise.py --save saved")
    for name, printed in ("targets", reached), ("anytime", anytime), ("solved", solved):
        shares = (float(text[:-1]) for text in (saved(f"bbob-{name}")["3 x 233"][1], printed))
        assert abs(np.subtract(*shares)) <= 0.55


def test_speed_prints_each_figure(recipe, monkeypatch):
    if not all(map(peers.installed, ["pygmo", "pyswarms", "pymoo", "minionpy"])):
        pytest.skip("needs every peer")
    job = timing.job

    def small(run, dim, size, max_evals, batch=True):
        return job(run, min(dim, 12), size and min(size, 20), 100, batch)

    monkeypatch.setattr(timing, "job", small)
    monkeypatch.setattr(startup, "SCRIPT", "import swarmkit")
    monkeypatch.setattr(startup, "SCIPY", "import scipy")
    other = Path(sk.__file__).parents[1]
    output = recipe(f"speed.py --quick --rounds 1 --against {other} --save saved")
    for title, first, second in [
        ("vectorised sphere", "pso", "pygmo"),
        ("vectorised sphere", "mspso", "pyswarms"),
        ("vectorised sphere", "mspso", "pygmo"),
        ("built in and as a user's", "ParticleRule", "built-in"),
        ("against the other", "NumPy rule", "other NumPy rule"),
        ("vectorised sphere", "auto", "scipy-de"),
        ("one point at a time", "pso", "pygmo"),
        ("compiled Rosenbrock", "pso", "pygmo"),
        ("likewise", "study", "other study"),
        ("batches of 40", "minionpy", "swarmkit"),
    ]:
        rows = table(output, title)
        a, b, ratio = (np.array(rows[key], float) for key in (first, second, f"{first} / {second}"))
        np.testing.assert_allclose(ratio, a / b, rtol=0.02)
    assert {"floor", "pymoo"} <= table(output, "vectorised sphere").keys()
    assert table(output, "Growth").keys() == SINGLE
    assert list(table(output, "A new process")) == ["SciPy", "the cache as it is"]
    assert list(Path().iterdir()) == [Path("saved")]
    assert saved("speed-rules") == table(output, "built in and as a user's")
    assert saved("speed-start") == table(output, "A new process")


def test_speed_counts_the_evaluations_really_made():
    def stops_early(fun, dim, size, max_evals, seed):
        assert fun(np.full((size, dim), 2.0)).tolist() == [4 * dim] * size

    assert timing.job(stops_early, 3, 7, 1000)(0) == 7
