"""Runs on a real cluster of processes on this machine."""

import os

import numpy as np
import pytest

import swarmkit as sk

distributed = pytest.importorskip("distributed")
BOX = [(-5, 5)] * 2


@pytest.fixture(scope="module")
def client():
    import dask

    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_the_suites_give_the_local_results(client, tmp_path):
    problems = sk.problems.cec2017(13, 10), sk.problems.bbob(8, 3, instance=2)
    settings = {
        "arms": {"pso": sk.presets.pso()},
        "problems": problems,
        "seeds": [0],
        "max_evals": 99,
    }
    remote = sk.study.Study(path=tmp_path / "remote", **settings).run(cluster=client)
    local = sk.study.Study(path=tmp_path / "local", **settings).run(jobs=1)
    assert remote.errors.tolist() == local.errors.tolist()
    assert remote.ecdf([1e12]).equals(local.ecdf([1e12]))


def test_a_killed_worker_changes_nothing(client, tmp_path, bowl, assert_same):
    mark, home = tmp_path / "killed", os.getpid()

    def killing_once(x):
        if os.getpid() != home and x[0] > 3 and not mark.exists():
            mark.touch()
            os._exit(1)
        return bowl(x)

    settings = {"max_evals": 48, "rng": 0, "batch_size": 8, "record": True}
    result = sk.minimize(killing_once, BOX, workers=client, **settings)
    assert mark.exists()
    assert_same(result, sk.minimize(bowl, BOX, **settings))
    assert (result.record["seconds"] > 0).all()


def test_a_point_that_kills_every_worker_is_skipped(client):
    def deadly(x):
        return os._exit(1) if x[0] == 5 else 1 / float(x[0])

    result = sk.minimize(
        deadly, BOX, x0=[[2, 0], [0, 0], [5, 0]], max_evals=3, workers=client, on_error="skip"
    )
    assert result.fun == 0.5
    assert result.failures == {
        "ZeroDivisionError: float division by zero": 1,
        "Every Dask worker that tried it died": 1,
    }


def test_one_point_is_evaluated_as_often_as_it_is_asked_for(client):
    settings = {"x0": np.ones((6, 2)), "max_evals": 6, "record": True}
    result = sk.minimize(
        lambda x: np.random.default_rng().random(), BOX, workers=client, **settings
    )
    assert len(set(result.record["fun"])) == 6
