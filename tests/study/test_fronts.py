"""Studies of problems with several objectives."""

import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit.cli import main
from swarmkit.study._records import trace_counts

ZDT = sk.problems.zdt(1, dim=3)
POINTS = np.random.default_rng(0).random((90, 12))


def study(path, arms, problems=(ZDT,), **more):
    settings = {"seeds": range(2), "max_evals": 80, "path": path / "study.sqlite"} | more
    return sk.study.Study(arms=arms, problems=problems, **settings)


def in_batches(size):
    def optimiser(fun, bounds, max_evals, seed):
        points = POINTS[:, : len(bounds)]
        assert fun(points[0]).shape == (fun.n_objectives,)
        for first in range(1, len(points), size):
            fun(points[first : first + size])

    return optimiser


@pytest.mark.parametrize("problem", [ZDT, sk.problems.wfg(4, objectives=5)], ids=["2", "5"])
def test_every_arm_is_scored_by_the_hypervolume_of_all_that_it_evaluated(tmp_path, problem):
    arms = {"swarm": sk.presets.mixed_front(), "by 1": in_batches(1), "by 33": in_batches(33)}
    results = study(tmp_path, arms, [problem]).run(jobs=1)
    assert not results.failures
    seen = problem(POINTS[:80, : problem.dim])
    expected = [-problem.hypervolume(seen[:count]) for count in trace_counts(80)]
    renewed = slice(None) if problem is ZDT else slice(19, None, 20)
    for arm in "by 1", "by 33":
        assert results.runs(arm, problem.name)[0].best[renewed] == pytest.approx(expected[renewed])
    own = sk.pareto(problem, problem.bounds, max_evals=80, rng=1, vectorized="rows")
    volumes = [problem.hypervolume(own.fun), -expected[-1], -expected[-1]]
    assert results.to_frame(runs=True).hypervolume[1::2].tolist() == pytest.approx(volumes)
    stored = sk.study.load(tmp_path / "study.sqlite").fronts("swarm", problem.name)[1]
    np.testing.assert_array_equal(stored.to_frame(), own.to_frame())
    assert "negated hypervolume" in str(results)


def test_runs_are_reused_until_an_objective_changes(tmp_path, monkeypatch):
    def named(x):
        return x["a"], 1 / x["a"] + (x["b"] == "far")

    space = {"a": sk.Log(0.1, 10), "b": sk.Categorical(["far", "near"])}
    problem = sk.problems.ParetoProblem(
        named, space, name="p", version=1, ideal=(0, 0), nadir=(9, 9)
    )
    arms = {"pso": sk.presets.pso()}
    first = study(tmp_path, arms, [problem]).run(jobs=1)
    again = study(tmp_path, arms, [problem]).run(jobs=1)
    assert again.to_csv(runs=True) == first.to_csv(runs=True)
    assert {problem.point(row)["b"] for row in first.fronts("pso", "p")[0].x[3:-3]} == {"near"}
    changed = attrs.evolve(problem, function=lambda x: (x["a"], named(x)[1] + 1))
    with pytest.warns(RuntimeWarning, match="a stored point had the value"):
        assert (study(tmp_path, arms, [changed]).run(jobs=1).errors > first.errors).all()


def test_a_run_with_no_value_or_no_volume_says_so(tmp_path):
    nothing = attrs.evolve(ZDT, function=lambda x: x[:, :2] * np.nan, name="nothing")
    far = attrs.evolve(ZDT, function=lambda x: x[:, :2] + 5, name="far")
    results = study(tmp_path, {"a": sk.presets.cmopso(10)}, [nothing, far]).run(jobs=1)
    assert results.errors[:, 0, 0].tolist() == [np.inf, 0]
    assert not len(results.fronts("a", "nothing")[0].x)
    assert "no point inside the hypervolume's reference point: a (2)" in " ".join(
        str(results).split()
    )
    with pytest.raises(ValueError, match="cannot stand beside hypervolumes"):
        results.with_published(tmp_path / "table.csv")


@pytest.mark.parametrize(
    ("arm", "problems", "words"),
    [
        (sk.presets.mspso(), [ZDT], "Arm 'a'.*Simplex needs a single objective"),
        (sk.presets.smpso(), [sk.problems.cec2010(1)], "Arm 'a'.*for several objectives"),
        (sk.presets.pso(), [ZDT, sk.problems.cec2010(1)], "all have one objective"),
    ],
)
def test_what_does_not_fit_is_refused_before_any_run(tmp_path, arm, problems, words):
    with pytest.raises(ValueError, match=words):
        study(tmp_path, {"a": arm}, problems)


def test_the_command_ablates_the_default_on_a_suite_of_fronts(tmp_path, capsys):
    flags = ["--functions", "4", "--runs", "1", "--max-evals", "40", "--jobs", "1", "--out"]
    main(
        [
            "ablate",
            "mixed_front",
            *flags,
            str(tmp_path),
            "--arms",
            "mixed_front",
            "crowding survival",
        ]
    )
    assert "mixed_front on WFG, 2 objectives, 12 variables" in capsys.readouterr().out
    assert "negated hypervolume" in (tmp_path / "wfg2-d12/report.html").read_text("utf-8")


def test_the_default_choices_of_a_tuning_have_no_local_search():
    space = sk.study.default_space(sk.presets.mixed_front(), [ZDT], 100)
    assert "mixing.share" in space
    assert not [name for name in space if "local_search" in name]
