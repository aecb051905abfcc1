"""With max_time and no max_evals, the clock paces the run. Here an evaluation takes a second."""

import attrs
import numpy as np
import pytest

import swarmkit as sk

BOX = [(-5, 5)] * 5


@pytest.fixture
def slow(monkeypatch, record):
    objective = record(lambda x: float(np.sum(np.abs(x - 1) + 1 - np.cos(5 * (x - 1)))))
    for module in "_evaluation.limits", "_engine.time_budget":
        monkeypatch.setattr(f"swarmkit.{module}.monotonic", lambda: len(objective.seen))
    # Compiling takes real seconds, which this clock must not mistake for its own.
    monkeypatch.setattr("numba.core.event.TimingListener.duration", 0.0)
    monkeypatch.setattr("swarmkit._compiler.policy.perf_counter", lambda: 0.0)
    return objective


def test_progress_follows_the_clock(lab, slow):
    rule, seen = lab.watcher()
    sk.minimize(slow, BOX, scheduler=lab.scheduler(rule, size=10), max_time=200)
    assert [swarm.progress for swarm in seen] == pytest.approx(np.arange(1, 20) / 20, abs=0.005)
    assert {swarm.max_evals for swarm in seen} == {201}


@pytest.mark.parametrize("fixed", ["max_evals", "checkpoint"])
def test_a_budget_or_a_checkpoint_keeps_the_pace_of_the_count(lab, slow, fixed, tmp_path):
    rule, seen = lab.watcher()
    given = {fixed: 50_000 if fixed == "max_evals" else tmp_path / "run"}
    sk.minimize(slow, BOX, scheduler=lab.scheduler(rule, size=10), max_time=200, **given)
    assert seen[-1].progress == 190 / 50_000


def test_the_default_budget_is_still_the_limit(slow):
    assert sk.minimize(slow, BOX[:1], max_time=1e9, rng=0).nfev == 10_000


def test_the_default_does_as_well_as_if_it_had_known_its_budget(slow):
    result = sk.minimize(slow, BOX, max_time=4000, rng=0)
    assert result.history.switches == pytest.approx([3800], abs=100)
    assert len(result.population) == 10
    assert result.fun < 1e-4


def test_a_size_that_is_invalid_for_the_estimated_budget_ends_nothing(slow):
    size = sk.ByProblem(lambda dim, max_evals: max_evals // 5000)
    scheduler = attrs.evolve(sk.presets.pso(), size=size)
    assert len(sk.minimize(slow, BOX, scheduler=scheduler, max_time=200).population) == 10


@pytest.mark.parametrize(("dim", "seconds"), [(50, 600), (400, 300), (30, 5000)])
def test_the_first_swarm_fits_the_time(slow, dim, seconds):
    sizes = []

    def watch(intermediate_result):
        sizes.append(intermediate_result.swarm.size)
        return len(sizes) > 2

    sk.minimize(slow, [sk.Integer(-50, 50)] * dim, max_time=seconds, rng=0, callback=watch)
    swarm = sk.study.replace(sk.presets.auto(), sk.local_search.Portfolio, None)
    first = sk.minimize(
        slow, BOX[:1] * dim, scheduler=swarm, max_time=seconds, callback=lambda x: 1
    )
    planned = sk.presets.auto().resolve(dim, seconds).size(0.0)
    assert 0 < max(sizes) <= 2 * planned
    assert first.nfev <= 3 * planned
