"""Files that earlier formats wrote keep opening. Never write the ones in stored/ again."""

import shutil
from pathlib import Path

import pytest

import swarmkit as sk

STORED = Path(__file__).parent / "stored"
#: The budget, and the evaluations made and the best value when each checkpoint was written.
#: auto's is in the middle of a descent.
CHECKPOINTS = {"mspso": (400, 216, 0.01517776132882031), "auto": (1000, 284, 8.869452565387568e-05)}


def checkpointed(name, path, objective):
    settings = {"scheduler": getattr(sk.presets, name)(), "max_evals": CHECKPOINTS[name][0]}
    return sk.minimize(objective, [(-5, 5)] * 2, rng=1, checkpoint=path, **settings)


def study(path):
    arms = {"MSPSO": sk.presets.mspso(), "auto": sk.presets.auto()}
    problems = [sk.problems.hydrothermal(1)]
    return sk.study.Study(arms=arms, problems=problems, seeds=[0], max_evals=200, path=path)


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_checkpoint_format_1(name, tmp_path):
    budget, spent, best = CHECKPOINTS[name]
    path = shutil.copy(STORED / f"{name}-format-1.ckpt", tmp_path)
    calls = []
    result = checkpointed(name, path, lambda x: calls.append(x) or 1e9)
    # The latest batch is evaluated again on a machine that rounds differently.
    assert budget - spent <= len(calls) <= budget - spent + 20
    assert (result.nfev, result.fun) == (budget, best)
    assert result.history.nfev[0] <= 20


def test_study_format_1(tmp_path):
    path = shutil.copy(STORED / "study-format-1.sqlite", tmp_path)
    loaded = sk.study.load(path)
    assert loaded.arms == ("MSPSO", "auto")
    for arm in loaded.arms:
        run = loaded.runs(arm, "hydrothermal-1")[0]
        assert sk.problems.hydrothermal(1)(run.x) == pytest.approx(run.fun)
        assert run.best[-1] == run.fun
    # The presets are still recognised as the same arms.
    assert study(path).results().statistics.runs.sum() == 2
