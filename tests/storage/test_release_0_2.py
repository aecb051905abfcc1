"""Files that release 0.2 wrote open whole, and its checkpoints lose no evaluation."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize

import swarmkit as sk

STORED = Path(__file__).parents[1] / "stored"
BOX = [(-5, 5)] * 3
SPACE = {
    "rate": sk.Log(1e-3, 10),
    "depth": sk.Integer(1, 9),
    "shape": sk.Categorical(["flat", "ramp"]),
}
pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore:.*the code or data of the objective"
)


def bumpy(x):
    return float(np.sum((x - 1) ** 2 + 1 - np.cos(3 * (x - 1))))


def named(p):
    return bumpy(np.array([p["rate"], p["depth"], p["shape"] == "ramp"]))


def fragile(x):
    if x[0] < -3:
        raise RuntimeError("diverged")
    return bumpy(x)


def with_outputs(x):
    return bumpy(x), [x.sum()]


EQUALITY = scipy.optimize.LinearConstraint(np.ones(3), 2, 2)
#: The objective and its options, and the evaluations and the best value when each was written.
CHECKPOINTS = {
    "default": (bumpy, {}, 300, 0.0),
    "mspso": (bumpy, {"scheduler": sk.presets.mspso()}, 319, 0.791523486816734),
    "dms_pso": (bumpy, {"scheduler": sk.presets.dms_pso()}, 326, 0.06240815740746508),
    "named": (named, {"bounds": SPACE, "cache": True, "record": True}, 302, 0.0),
    "noisy": (bumpy, {"noisy": True}, 303, 0.0),
    "failing": (
        fragile,
        {"on_error": "skip", "record": True, "batch_size": 16},
        304,
        0.008264511320965728,
    ),
    "constrained": (bumpy, {"constraints": EQUALITY}, 313, 1.7121073255866581),
    "outputs": (
        with_outputs,
        {"constraints": sk.Outputs(low=[4]), "record": True},
        303,
        1.712426422055652,
    ),
}


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_a_checkpoint_resumes_and_exactly_so_if_its_scheduler_is_unchanged(name, tmp_path):
    objective, options, spent, best = CHECKPOINTS[name]
    if "scheduler" not in options:
        warnings.filterwarnings("ignore", ".*(under another scheduler|the scheduler has changed)")
    path, calls = shutil.copy(STORED / f"{name}-layout-3.ckpt", tmp_path), []
    settings = {"bounds": BOX, "max_evals": 2000, "rng": 1, "checkpoint": path} | options
    stored = sk.minimize(pytest.fail, target=1e9, **settings) if name != "noisy" else None
    assert stored is None or (stored.nfev, stored.fun) == (spent, best)
    result = sk.minimize(lambda x: calls.append(x) or objective(x), **settings)
    assert (result.nfev, len(calls)) == (2000, 2000 - spent)
    assert result.fun <= best + 1e-12
    if "record" in options:
        assert len(result.record["fun"]) == 2000
        for column, earlier in stored.record.items():
            np.testing.assert_array_equal(result.record[column][:spent], earlier)
    if "on_error" in options:
        assert result.nfail == np.isnan(result.record["fun"]).sum() > stored.nfail > 0


def test_a_batch_that_was_told_in_part_goes_on(tmp_path):
    path = shutil.copy(STORED / "told-layout-3.ckpt", tmp_path)
    settings = {"scheduler": sk.presets.pso(10), "max_evals": 100, "rng": 1}
    run = sk.AskTell(BOX, checkpoint=path, **settings)
    assert (run.result.nfev, len(run.ask())) == (14, 6)
    assert run.ask()[0].tolist() == [-0.3540694352499685, -4.92965829342161, -4.114418007101051]
    while not run.done:
        run.tell([bumpy(x) for x in run.ask()])
    assert run.result.fun == pytest.approx(sk.minimize(bumpy, BOX, **settings).fun)


def test_a_study_opens_and_its_presets_are_recognised(tmp_path):
    path = shutil.copy(STORED / "presets-format-3.sqlite", tmp_path)
    loaded = sk.study.load(path)
    assert loaded.arms == ("auto", "mspso", "hclpso")
    assert loaded.errors[:, 1, 0].tolist() == [
        684.630656237875,
        23.53157358416928,
        0.00017523305668920575,
    ]
    same = sk.study.Study(
        arms={name: getattr(sk.presets, name)() for name in loaded.arms[1:]},
        problems=[sk.problems.cec2017(9, dim=10), sk.problems.bbob(3, dim=5)],
        seeds=[1, 2],
        max_evals=500,
        path=path,
    )
    assert same.results().errors.tolist() == loaded.errors[:2, 1:].tolist()
