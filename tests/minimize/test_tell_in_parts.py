import io

import numpy as np
import pandas as pd
import pytest

import swarmkit as sk

BOX = [(-5, 5)] * 2
SPACE = {"a": sk.Log(0.1, 10), "b": sk.Integer(0, 3), "c": sk.Categorical(["u", "v"])}
SWARM = {"scheduler": sk.presets.pso(6), "max_evals": 30, "rng": 0, "record": True}


def loss(p):
    return (p["a"] - 2) ** 2 + p["b"] + (p["c"] == "u")


def test_any_order_and_any_pieces_give_the_result_of_minimize(preset, bowl, assert_same):
    settings, rng = {"scheduler": preset(), "max_evals": 150, "rng": 0}, np.random.default_rng(0)
    run = sk.AskTell(BOX, **settings)
    while not run.done:
        some = rng.permutation(run.ask())[: rng.integers(1, 6)]
        run.tell(bowl(some), points=some)
    assert_same(run.result, sk.minimize(bowl, BOX, **settings))


@pytest.mark.parametrize(
    "options", [{}, {"batch_size": 4, "cache": True}, {"noisy": True}], ids=str
)
def test_each_point_may_be_told_by_a_new_process_through_a_file(options, tmp_path, assert_same):
    settings = {"max_evals": 40, "rng": 0, "record": True} | options
    while not (run := sk.AskTell(SPACE, checkpoint=tmp_path / "run", **settings)).done:
        table = pd.read_csv(io.StringIO(pd.DataFrame(run.ask()).to_csv(float_format="%.15g")))
        run.tell([loss(run.ask()[-1])], points=table[-1:])
    whole = sk.minimize(loss, SPACE, **settings)
    assert_same(run.result, whole)
    np.testing.assert_array_equal(run.result.record["fun"], whole.record["fun"])


def test_what_is_told_counts_at_once_and_is_not_asked_again():
    run = sk.AskTell(BOX, **SWARM)
    points = run.ask()
    run.tell([5, -3], points=points[[4, 1]])
    np.testing.assert_array_equal(run.ask(), points[[0, 2, 3, 5]])
    assert (run.result.fun, run.result.nfev, run.result.x.tolist()) == (-3, 2, points[1].tolist())
    run.tell([1, 2, 3, 4])
    assert run.result.record["fun"].tolist() == [1, -3, 2, 3, 5, 4]


def test_told_values_survive_a_change_of_scheduler_and_budget(tmp_path):
    run = sk.AskTell(BOX, checkpoint=tmp_path / "run", **SWARM)
    points = run.ask()
    run.tell([-3], points=points[2])
    changed = SWARM | {"scheduler": sk.presets.lshade(), "max_evals": 50}
    later = sk.AskTell(BOX, checkpoint=tmp_path / "run", **changed)
    np.testing.assert_array_equal(later.ask(), np.delete(points, 2, 0))
    later.tell([1] * 5)
    assert (later.result.fun, later.result.nfev) == (-3, 6)


def test_outputs_are_told_beside_the_values():
    run = sk.AskTell(BOX, constraints=sk.Outputs(low=[1]), max_evals=200, rng=0)
    while not run.done:
        x = run.ask()[-1]
        run.tell((x @ x, x[0]), points=x)
        assert run.result.fun == run.result.x @ run.result.x
    assert run.result.x == pytest.approx([1, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("choose", "message"),
    [
        (lambda points: [points[1], [9, 9]], "not among those"),
        (lambda points: points[1:3].round(5), "keep all its digits"),
        (lambda points: points[[1, 0]], "told already"),
        (lambda points: points[[1, 1]], "told already"),
    ],
)
def test_a_wrong_point_is_refused_and_changes_nothing(choose, message):
    run = sk.AskTell(BOX, **SWARM)
    points = run.ask()
    run.tell([0], points=points[0])
    with pytest.raises(ValueError, match=message):
        run.tell([1, 2], points=choose(points))
    np.testing.assert_array_equal(run.ask(), points[1:])


@pytest.mark.parametrize("digits", [13, 15])
def test_points_that_differ_only_in_lost_digits_can_be_told(digits, bowl):
    run, rng = sk.AskTell(BOX, max_evals=300, rng=1), np.random.default_rng(0)
    while not run.done:
        some = rng.permutation(run.ask())[: rng.integers(1, 4)]
        points = np.array([[float(f"{v:.{digits}g}") for v in x] for x in some])
        run.tell(bowl(points), points=points)
    assert run.result.fun < 1e-20


def test_near_twins_keep_their_own_values():
    x0 = [[1 / 3, 0], [np.nextafter(1 / 3, 1), 0], [2, 0], [np.nextafter(2, 3), 0]]
    run = sk.AskTell(BOX, x0=x0, **SWARM | {"max_evals": 4})
    run.tell([1], points=x0[1])
    with pytest.raises(ValueError, match="told already"):
        run.tell([1], points=x0[1])
    run.tell([], points=[])
    run.tell([2, 0, 3], points=[[2, 0], x0[0], [2, 0]])
    assert run.result.record["fun"].tolist() == [0, 1, 2, 3]


ORDER = [3, 0, 5, 1, 4, 2]


@pytest.mark.parametrize(
    "tell",
    [
        lambda run, table: run.tell(table.y[ORDER]),
        lambda run, table: run.tell(table.loc[ORDER, ["y"]]),
        lambda run, table: run.tell(table.y.set_axis(range(100, 106))),
        lambda run, table: run.tell(table.y.set_axis([f"job{i}" for i in range(7, 13)])),
        lambda run, table: run.tell(table.y[ORDER], points=table[["x1", "x0"]]),
        lambda run, table: run.tell(table.y, points=table.loc[ORDER]),
        lambda run, table: [
            run.tell(table.y[rows], points=table.loc[sorted(rows)])
            for rows in (ORDER[:3], ORDER[3:])
        ],
    ],
)
def test_a_series_is_read_by_its_index(tell):
    run = sk.AskTell(BOX, **SWARM)
    tell(run, pd.DataFrame(run.ask(), columns=["x0", "x1"]).assign(y=range(6)))
    assert run.result.record["fun"].tolist() == list(range(6))


@pytest.mark.parametrize(
    ("index", "rows"), [(list("fbcdea"), None), ([15, 11, 12, 13, 14, 10], None), (ORDER, ORDER)]
)
def test_a_shuffled_series_that_cannot_be_matched_is_refused(index, rows):
    run = sk.AskTell(BOX, **SWARM)
    with pytest.raises(ValueError, match=r"to_numpy\(\)"):
        run.tell(pd.Series(range(6), index), points=rows and run.ask()[rows])


def test_a_vectorised_objectives_series_is_read_by_its_index(bowl, assert_same):
    def sorted_values(points):
        return pd.Series(bowl(points)).sort_values()

    assert_same(*(sk.minimize(f, BOX, vectorized="rows", **SWARM) for f in (sorted_values, bowl)))
