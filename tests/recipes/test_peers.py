"""The adapters spend their budget inside the box, repeatably, and leave no trace."""

import logging

import numpy as np
import pytest
from helpers import peers

import swarmkit as sk

PROBLEM = sk.problems.Problem(
    lambda points: ((points - [1, 20, -3]) ** 2).sum(axis=1),
    [(-5, 5), (0.1, 30.3), (-4, -1)],
    name="bowl",
    optimum=0,
    vectorized="rows",
)


def runs(name, path, budget):
    arms = {name: peers.PEERS[name]}
    study = sk.study.Study(arms=arms, problems=[PROBLEM], seeds=[0, 1], max_evals=budget, path=path)
    return list(study.run(jobs=1).runs(name, "bowl").values())


@pytest.mark.parametrize("name", peers.PEERS)
def test_peer_is_fairly_run(name, tmp_path, monkeypatch, capfd):
    if not peers.installed(peers.PACKAGES[name]):
        pytest.skip(f"{name} is not installed")
    (folder := tmp_path / "empty").mkdir()
    monkeypatch.chdir(folder)
    handlers = list(logging.root.handlers)
    budget = 103 if name == "lq-cma" else 1003  # Its model is slow, and needs few points.
    first, again = (runs(name, tmp_path / file, budget) for file in ("first", "again"))
    assert [(run.nfev, run.outside) for run in first] == [(budget, 0)] * 2
    assert all(run.fun < 0.5 for run in first)
    np.testing.assert_array_equal([run.best for run in first], [run.best for run in again])
    assert first[0].best[0] != first[1].best[0]
    assert capfd.readouterr() == ("", "")
    assert logging.root.handlers == handlers
    assert not list(folder.iterdir())


def test_fold_is_pycmas_bound_transform():
    cma = pytest.importorskip("cma")
    points = np.linspace(-5, 5, 2001)
    expected = cma.BoundTransform([0, 1]).repair(points.copy())
    np.testing.assert_allclose(peers.fold(points), expected, atol=1e-12)


def test_pycma_restarts_from_new_points_with_a_doubled_population():
    pytest.importorskip("cma")
    starts = {}

    def flat(points):
        starts.setdefault(len(points), points.mean(axis=0))
        return np.zeros(len(points))

    peers.pycma(flat, [(-1, 1)] * 20, 300, 0)
    sizes = [size for size in starts if size > 1]
    assert sizes[:3] == [int((4 + 3 * np.log(20)) * factor) for factor in (1, 2, 4)]
    assert all(np.abs(starts[size]).mean() > 0.3 for size in sizes)
    assert np.abs(starts[sizes[1]] - starts[sizes[2]]).mean() > 0.3


def test_a_missing_peer_is_skipped_with_a_message(monkeypatch, capsys):
    monkeypatch.setitem(peers.PACKAGES, "pycma", "no_such_package")
    assert list(peers.usable({"auto": 1, "pycma": 2, "scipy-de": 3})) == ["auto", "scipy-de"]
    assert "no_such_package, which is not installed" in capsys.readouterr().out
