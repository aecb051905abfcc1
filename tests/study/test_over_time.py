"""Hitting times, their export, metrics of the swarm, and pictures of one run."""

import shutil
from pathlib import Path

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure

import swarmkit as sk
from swarmkit.problems import Problem

LINE = Problem(lambda x: 7 + x[0], [(0, 1000)], name="line", optimum=7)
#: By seed, the errors in turn. The second run never gets below 0.5, and ends after 6.
ERRORS = [[500, 90, 700, 0.9, 5, 0], [2, 2, 2, 2, 0.5, 8]]


def scripted(fun, bounds, max_evals, seed):
    fun(np.transpose([ERRORS[seed][:5]]))
    fun(ERRORS[seed][5:])


@pytest.fixture
def results(study):
    return study(arms={"a": scripted}, problems=[LINE], seeds=[0, 1], max_evals=10**6).run(jobs=1)


def test_expected_running_times_come_from_exact_counts(results):
    table = results.ert([100, 1, 0.1, 1e-8])
    assert table["ert"].tolist() == [(2 + 1) / 2, (4 + 5) / 2, 6 + 6, 6 + 6]
    assert table["successes"].tolist() == [2, 2, 1, 1]
    with pytest.raises(ValueError, match=r"10\*\*\(k / 5\)"):
        results.ert([0.5])


def test_the_ecdf_counts_pairs_of_run_and_target(results):
    shares = results.ecdf([100, 1, 0.1])["a"]
    assert (6 * shares.loc[1:7]).tolist() == pytest.approx([1, 2, 2, 3, 4, 5, 5])
    ax = results.plot_ecdf([100, 1, 0.1], ax=Figure().subplots())
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), shares)


def test_iohinspector_reads_the_export(results, tmp_path):
    import iohinspector

    results.to_ioh(tmp_path / "ioh")
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path / "ioh"))
    table = manager.load(monotonic=True, include_meta_data=True)
    found = table.select("algorithm_name", "function_name", "run_id", "evaluations", "raw_y").rows()
    course = [(1, 1, 500), (1, 2, 90), (1, 4, 0.9), (1, 6, 0), (2, 1, 2), (2, 5, 0.5)]
    assert [row[2:] for row in found] == [pytest.approx(row) for row in course]
    assert {row[:2] for row in found} == {("a", "line")}
    with pytest.raises(FileExistsError, match="not empty"):
        results.to_ioh(tmp_path / "ioh")


def test_runs_of_earlier_formats_say_that_they_have_no_hitting_times(tmp_path):
    stored = Path(__file__).parents[1] / "stored" / "presets-format-1.sqlite"
    results = sk.study.load(shutil.copy(stored, tmp_path)).select(arms=["pso", "mspso"])
    with pytest.raises(ValueError, match="format 1 or 2"):
        results.ecdf()
    assert "Compared with the baseline" in results.to_html()


def test_diversity_is_the_mean_distance_from_the_centre(lab):
    swarm = lab.swarm(3, 2, position=[[0, 0], [0, 0], [3, 40]], lower=[0, 0], upper=[10, 100])
    assert sk.study.diversity(swarm) == pytest.approx((1 / 6 + 1 / 6 + 1 / 3) / 3 / np.sqrt(2))


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_metric_is_sampled_over_the_run_and_added_to_stored_runs(study, search, jobs):
    plain = study(arms={"a": sk.presets.lshade(), "b": search()}, max_evals=1000, seeds=[0])
    first = plain.run(jobs=1)
    measured = attrs.evolve(plain, metrics={"size": lambda swarm: swarm.size})
    results = measured.run(jobs=jobs)
    assert results.to_csv(runs=True) == first.to_csv(runs=True)
    sizes = sk.study.load(plain.path).metric("size")
    assert list(sizes) == ["a"]
    assert sizes["a"].to_numpy() == pytest.approx(36 - 32 * sizes.index.to_numpy(), abs=2.5)
    assert results.metric()["a"].iloc[-1] < 0.01 < results.metric()["a"].iloc[0]
    assert results.plot_metric("size", ax=Figure().subplots()).get_ylabel() == "size"
    changed = attrs.evolve(plain, metrics={"size": lambda swarm: -1.0}).run(jobs=1)
    assert set(changed.metric("size")["a"]) == {-1}


def test_a_bad_metric_is_named(study):
    with pytest.raises(TypeError, match="Metric 'm' must be a function of the swarm"):
        study(metrics={"m": 3})
    with pytest.warns(RuntimeWarning, match="Metric 'm' must return one number"):
        study(arms={"a": sk.presets.pso()}, metrics={"m": lambda s: s.position}).run(jobs=1)


def test_plots_of_one_run_show_its_history(lab):
    result = lab.run(sk.presets.mspso(), max_evals=600)
    left, right = Figure().subplots(1, 2)
    curve, switch = sk.study.plot_convergence(result, optimum=-1, ax=left).lines
    np.testing.assert_array_equal(curve.get_ydata(), result.history.best + 1)
    assert switch.get_xdata()[0] == result.history.switches[0]
    assert len(sk.study.plot_probabilities(result, ax=right).collections) == 6


def test_the_animation_follows_the_swarm(tmp_path):
    ax, frames = Figure(figsize=(3, 2)).subplots(), []
    settings = {"scheduler": sk.presets.pso(5), "max_evals": 20, "rng": 0, "args": (2,)}
    problem = lambda x, k: k * x @ x, [(-3, 5)] * 2
    sk.minimize(
        *problem,
        callback=lambda intermediate_result: frames.append(intermediate_result),
        **settings,
    )
    sk.study.animate(*problem, ax=ax, **settings).save(tmp_path / "swarm.gif", writer="pillow")
    np.testing.assert_array_equal(ax.collections[1].get_offsets(), frames[-1].swarm.position)
    with pytest.raises(ValueError, match="two"):
        sk.study.animate(pytest.fail, [(0, 1)] * 3)
