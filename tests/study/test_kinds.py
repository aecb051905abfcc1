"""Problems with kinds of variable, noise or exceptions."""

import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit.problems import Problem

SPACE = {"rate": sk.Log(1e-8, 1), "depth": sk.Integer(1, 3), "shape": sk.Categorical(["b", "a"])}


def loss(p):
    return np.log10(p["rate"] / 1e-6) ** 2 + abs(p["depth"] - 2) + (p["shape"] != "b")


def at_random(fun, bounds, max_evals, seed):
    low, high = np.transpose(bounds)
    fun(np.random.default_rng(seed).uniform(low, high, (max_evals - 1, len(low))))
    fun(high + 1)


def study(problem, tmp_path, seeds=1, jobs=1):
    arms = {"auto": sk.presets.auto(), "random": at_random}
    settings = {"seeds": range(seeds), "max_evals": 300, "path": tmp_path / "study"}
    return sk.study.Study(arms=arms, problems=[problem], **settings).run(jobs=jobs)


@pytest.mark.parametrize("vectorized", [False, True, "rows"])
def test_a_named_problem_takes_dicts_and_rows(vectorized):
    problem = Problem(loss, SPACE, name="p", vectorized=vectorized)
    point = {"rate": 1e-4, "depth": 3, "shape": "a"}
    assert problem.point([1e-4, 2.8, 0]) == point
    assert problem(point) == problem([1e-4, 2.8, 0]) == pytest.approx(6)
    settings = {"max_evals": 50, "rng": 0, "scheduler": sk.presets.pso()}
    result = sk.minimize(problem, problem.bounds, vectorized="rows", **settings)
    assert result.x == sk.minimize(loss, SPACE, **settings).x
    assert attrs.evolve(problem, name="q").bounds == problem.bounds


@pytest.mark.filterwarnings("error")
def test_every_arm_searches_the_same_space_and_runs_are_reused(tmp_path):
    problem = Problem(loss, SPACE, name="p", optimum=0)
    results = study(problem, tmp_path, jobs=2)
    ours, theirs = (results.runs(arm, "p")[0] for arm in results.arms)
    assert problem.point(ours.x) == sk.minimize(loss, SPACE, max_evals=300, rng=0).x
    assert (loss(problem.point(theirs.x)), theirs.outside) == (theirs.fun, 1)
    assert theirs.fun < 0.2  # On a linear scale, a rate of 1e-6 would not be drawn.
    assert study(problem, tmp_path).runs("auto", "p")[0].seconds == ours.seconds


def test_luck_does_not_score_on_a_noisy_problem(tmp_path):
    def noisy(x):
        return x @ x + np.random.normal()  # noqa: NPY002

    results = study(Problem(noisy, [(-2, 2)] * 2, name="p", noisy=True), tmp_path, seeds=4)
    for arm in results.arms:
        for run in results.runs(arm, "p").values():
            assert abs(run.fun - run.x @ run.x) < 0.7


def test_exceptions_can_be_skipped_unless_there_is_nothing_else(tmp_path):
    problem = Problem(
        lambda x: x @ x / float(x[0] > 1) ** -1, [(-2, 2)] * 2, name="p", on_error="skip"
    )
    assert np.isnan(problem([0, 0]))
    assert study(problem, tmp_path).errors.ravel() == pytest.approx([1, 1], abs=0.3)
    broken = attrs.evolve(problem, function=lambda x: x.typo, name="q")
    with pytest.warns(RuntimeWarning):
        assert "'typo'" in study(broken, tmp_path).failures[0].error


def test_a_scheduler_in_a_study_knows_which_variables_are_categories(tmp_path):
    space = {"shape": sk.Categorical(list("abcdefgh")), "n": sk.Integer(0, 9), "x": (0, 1)}

    def cost(p):
        return ord(p["shape"]) % 5 + abs(p["n"] - 4) + abs(p["x"] - 0.3)

    problem = sk.problems.Problem(cost, space, name="mixed")
    study = sk.study.Study(
        arms={"a": sk.presets.auto()},
        problems=[problem],
        seeds=[3],
        max_evals=20,
        path=tmp_path / "s",
    )
    found = study.run(jobs=1).runs("a", "mixed")[3]
    assert problem.point(found.x) == sk.minimize(cost, space, max_evals=20, rng=3).x
