import attrs
import numpy as np
import pytest

import swarmkit as sk


@pytest.mark.parametrize(
    ("preset", "size", "sizes"),
    [
        (sk.presets.lshade, 44, [44, 24, 4]),
        (sk.presets.auto, 50, [50, 20, 10]),
        (sk.presets.auto, np.int64(50), [50, 20, 10]),
        (sk.presets.auto, sk.Linear(64, 32), [64, 48, 32]),
    ],
)
def test_a_differential_preset_shrinks_from_the_size_given(preset, size, sizes):
    assert [preset(size=size).size(progress) for progress in (0, 0.5, 1)] == sizes


@pytest.mark.parametrize(
    ("dim", "max_evals", "sizes"),
    [(10, 30_000, [173, 6]), (30, 300_000, [548, 11]), (99, 300, [17, 17])],
)
def test_eigen_pso_begins_by_the_budget_and_ends_by_the_dimension(dim, max_evals, sizes):
    size = sk.presets.eigen_pso().resolve(dim, max_evals).size
    assert [size(progress) if callable(size) else size for progress in (0, 1)] == sizes


def test_a_swarm_that_is_already_small_keeps_its_size():
    assert sk.presets.auto(size=7).size == 7


@pytest.mark.parametrize(("max_evals", "final"), [(100, 4), (3000, 6), (5000, 10), (10**6, 10)])
def test_auto_ends_with_fewer_particles_on_a_small_budget(max_evals, final):
    assert sk.presets.auto().resolve(10, max_evals).size(1.0) == final


@pytest.mark.parametrize(
    ("dim", "size", "social"),
    [(499, 100, 0), (500, 250, 0.05), (1000, 500, 0.1), (5000, 1500, 0.2)],
)
def test_cso_follows_its_authors_settings(dim, size, social):
    cso = sk.presets.cso().resolve(dim, 10**6)
    assert (cso.size, cso.stages[0].groups[0].rules[0].social) == (size, social)


@pytest.mark.parametrize(
    ("name", "size", "groups"),
    [("tslpso", None, [8, 12]), ("hclpso", 40, [15, 25]), ("hclpso", 20, [8, 12])],
)
def test_the_groups_have_their_published_sizes(lab, name, size, groups):
    run = lab.run(getattr(sk.presets, name)(size))
    assert run.history.probabilities[-1] * sum(groups) == pytest.approx(groups)


@pytest.mark.parametrize("name", sk.presets.__all__)
def test_a_preset_favours_no_place_and_no_units(lab, name):
    """The same problem, moved and with its variables scaled, gives the same points."""
    scale, shift, scheduler = np.array([1, 64, 0.125]), 1024, getattr(sk.presets, name)(12)
    scheduler = attrs.evolve(scheduler, survival=None)
    if name == "auto":  # A descent's differences follow the variables' sizes, as rounding does.
        scheduler = sk.study.replace(scheduler, sk.local_search.Descent, None)

    def bowl(x):
        return float(np.sum((x - [1, -2, 3]) ** 2))

    plain = lab.run(scheduler, bowl, max_evals=60)
    bounds = (np.array([[-5], [5]]) + shift) * scale
    moved = lab.run(scheduler, lambda x: bowl(x / scale - shift), bounds.T, max_evals=60)
    np.testing.assert_allclose(moved.points / scale - shift, plain.points, atol=1e-5)
