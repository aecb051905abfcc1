"""The front that a run returns."""

import functools

import numpy as np
import pytest

import swarmkit as sk
from swarmkit._evaluation.archive import Archive
from swarmkit._evaluation.batch import Batch
from swarmkit._evaluation.spread import evenly_spread


@pytest.mark.parametrize("count", [2, 3, 5])
def test_it_has_evaluated_points_that_none_dominates_and_the_best_for_each_objective(
    fronts, front_preset, count
):
    function = functools.partial(fronts.spheres, count=count)
    front = fronts.run(
        function, [(-2, 3)] * 5, scheduler=front_preset(20), max_evals=611, front_size=9
    )
    assert (front.nfev, len(front.seen), front.success) == (611, 611, True)
    assert front.fun.shape == (min(9, (~fronts.dominated(front.seen, front.seen)).sum()), count)
    np.testing.assert_array_equal(front.fun, function(front.x))
    assert not fronts.dominated(front.fun, front.seen).any()
    assert (np.diff(front.fun[:, 0]) >= 0).all()
    np.testing.assert_array_equal(front.fun.min(axis=0), front.seen.min(axis=0))
    np.testing.assert_array_equal(front.history.best[-1], front.seen.min(axis=0))


def test_the_default_finds_a_known_front_and_spaces_it_evenly(fronts):
    front = fronts.run(max_evals=5000, front_size=20)
    # The best points lie on the line between the two centres.
    assert np.sqrt(front.fun).sum(axis=1) == pytest.approx(np.sqrt(2), abs=0.03)
    gaps = np.linalg.norm(np.diff(front.fun, axis=0), axis=1)
    assert len(gaps) == 19
    assert gaps.std() < 0.1 * gaps.mean()


def test_its_size_has_no_effect_on_the_search(fronts):
    few, many = (fronts.run(front_size=size) for size in (1, 5000))
    np.testing.assert_array_equal(few.points, many.points)
    assert len(few.x) == 1
    assert len(many.x) == (~fronts.dominated(many.seen, many.seen)).sum()


def test_scaling_and_shifting_the_objectives_leaves_the_run_as_it_is(fronts):
    scale, shift = np.array([1e-9, 7e12, 3.0]), np.array([1e-8, -5e13, 0.0])
    function = functools.partial(fronts.spheres, count=3)
    plain, moved = (
        fronts.run(f, max_evals=1500, front_size=30)
        for f in (function, lambda x: function(x) * scale + shift)
    )
    np.testing.assert_allclose(moved.points, plain.points, atol=1e-9)
    np.testing.assert_allclose(moved.x, plain.x, atol=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("penalty", [1e30, np.finfo(float).max])
def test_a_huge_penalty_does_no_harm(fronts, front_preset, penalty):
    def function(x):
        return np.where(x[:, 2:] > 1, [penalty, -penalty], fronts.spheres(x))

    front = fronts.run(function, scheduler=front_preset(10), front_size=5)
    assert not fronts.dominated(front.fun, front.seen).any()
    assert front.fun[0, 0] == front.seen[:, 0].min()


def offered(archive, objectives):
    batch = Batch(objectives, objectives, 5)
    rows = np.full((len(objectives), 6), np.nan)
    rows[:, 0], rows[:, 1 : 1 + objectives.shape[1]] = objectives[:, 0], objectives
    batch.enter(slice(None), rows)
    return archive.after(batch)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_an_archive_that_forgets_points_never_takes_one_that_they_dominate(fronts, count):
    rng = np.random.default_rng(count)
    directions = rng.dirichlet(np.ones(count), 1500)
    # Later points are hardly better, and many lie just behind an earlier one.
    stream = directions + 0.02 * rng.random((1500, 1))
    stream[500::2] = stream[:500] + 1e-9
    archive = Archive.empty(1, count)._replace(capacity=20)
    for end in range(25, 1501, 25):
        archive = offered(archive, stream[end - 25 : end])
        assert not fronts.dominated(archive.objectives, stream[:end]).any()
        assert len(archive.points) <= 20
        assert len(archive.corners) <= 10
        np.testing.assert_array_equal(archive.points, archive.objectives)
    assert len(archive.corners)
    better = archive.objectives[3:4] - 1e-12
    assert better[0].tolist() in offered(archive, better).objectives.tolist()


def test_points_on_a_line_are_chosen_at_equal_steps_however_they_cluster():
    places = np.concatenate([np.arange(101) / 100, 0.3 + np.arange(1, 300) / 1e5])
    rows = evenly_spread(np.column_stack([places, 1e6 * (1 - places)]), 11)
    assert places[rows] == pytest.approx(np.arange(11) / 10, abs=0.011)


def test_a_front_becomes_a_data_frame(fronts):
    front = fronts.run(front_size=4)
    assert isinstance(front, sk.Front)
    frame = front.to_frame()
    assert list(frame) == ["x0", "x1", "x2", "fun0", "fun1"]
    np.testing.assert_array_equal(frame.to_numpy(), np.hstack([front.x, front.fun]))
    named = sk.Front(x=[{"kind": "a"}, {"kind": "b"}], fun=np.eye(2)).to_frame()
    assert named.to_dict("list") == {"kind": ["a", "b"], "fun0": [1, 0], "fun1": [0, 1]}


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_front_is_drawn(count):
    from matplotlib.figure import Figure

    front, labels = sk.Front(fun=np.eye(count)[::-1] * 2), list("abcd"[:count])
    ax = front.plot(labels, ax=Figure().subplots())
    if count < 4:
        np.testing.assert_array_equal(ax.collections[0].get_offsets(), front.fun[:, :2])
        assert (ax.get_xlabel(), ax.get_ylabel(), len(ax.figure.axes)) == ("a", "b", count - 1)
    else:
        np.testing.assert_array_equal(ax.lines[0].get_ydata()[:5], [0, 0, 0, 1, np.nan])
        assert ax.get_xticklabels()[3].get_text() == "d\n0 to 2"
    with pytest.raises(ValueError, match=f"name the {count} objectives"):
        front.plot(["a"])
