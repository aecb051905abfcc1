import numpy as np
import pytest

import swarmkit as sk
from swarmkit._compiler.swarm_views import share


def informants(lab, objectives, times=1, **settings):
    swarm, topology = lab.swarm(len(objectives)), sk.topologies.ObjectiveNeighbours(**settings)
    share(swarm, "best_objectives", np.array(objectives, float))
    context = lab.neighbourhood(topology, swarm)
    return np.array([lab.informants(topology, context) for _ in range(times)])


def test_a_large_sample_finds_the_nearest_on_scaled_objectives(lab):
    objectives = np.random.default_rng(0).random((9, 3)) * [1, 1e6, 1e-6]
    scaled = objectives / np.ptp(objectives, axis=0)
    nearest = np.linalg.norm(scaled[:, np.newaxis] - scaled, axis=2).argsort(axis=1)[:, 1:4]
    assert informants(lab, objectives, sample=200)[0].tolist() == np.sort(nearest).tolist()


@pytest.mark.parametrize(("sample", "shares"), [(1, [3, 3, 3]), (2, [5, 3, 1])])
def test_a_small_sample_prefers_them(lab, sample, shares):
    found = informants(lab, [[0, 0], [1, 1], [2, 2], [3, 3]], 900, count=1, sample=sample)[:, 0, 0]
    assert np.bincount(found) / 100 == pytest.approx([0, *shares], abs=0.5)


def test_a_small_swarm_uses_all_the_others_or_else_itself(lab):
    assert informants(lab, np.zeros((3, 2)), count=5).tolist() == [[[1, 2], [0, 2], [0, 1]]]
    assert informants(lab, np.zeros((1, 2))).tolist() == [[[0]]]
