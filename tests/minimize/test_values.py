"""Objectives with awkward values and habits."""

from collections import deque

import numpy as np
import pytest

import swarmkit as sk

BOX = [(-5, 5)] * 3


@pytest.mark.filterwarnings("ignore:The objective returned -inf")
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_values_that_are_not_finite_never_win(preset, bad, bowl):
    def objective(x):
        return np.where(x[:, 0] < 0.5, bad, bowl(x))

    result = sk.minimize(
        objective, BOX, scheduler=preset(20), max_evals=4000, vectorized="rows", rng=0
    )
    assert result.success
    assert 0 <= result.fun < 0.05
    assert np.isfinite(result.history.probabilities).all()


def test_a_start_with_nothing_finite_keeps_searching(preset, record, bowl):
    objective = record(lambda x: bowl(x) if np.abs(x - 1).max() < 0.6 else np.inf)
    result = sk.minimize(objective, BOX, scheduler=preset(10), max_evals=6000, rng=1)
    assert np.abs(objective.points[:10] - 1).max(axis=1).min() > 0.6
    assert result.success
    values = bowl(objective.points)[np.abs(objective.points - 1).max(axis=1) < 0.6]
    assert result.fun == values.min() < values[0]


def test_nothing_finite_is_a_failure(preset):
    result = sk.minimize(lambda x: np.nan, BOX, scheduler=preset(), max_evals=500, rng=0)
    assert (result.success, result.nfev, result.fun) == (False, 500, np.inf)
    assert "finite" in result.message
    assert (np.abs(result.x) <= 5).all()


@pytest.mark.parametrize(("scale", "offset"), [(1e-300, 0), (1e300, 0), (1, -50), (1e300, -1e300)])
def test_any_scale_and_sign(preset, scale, offset, bowl):
    result = sk.minimize(
        lambda x: scale * bowl(x) + offset,
        BOX,
        scheduler=preset(20),
        max_evals=4000,
        vectorized="rows",
        rng=0,
    )
    assert bowl(result.x) < 0.01


@pytest.mark.parametrize("vectorized", [False, True])
def test_masked_values_are_failures(vectorized):
    result = sk.minimize(
        lambda x: np.ma.sqrt(x[:1]).sum(axis=0) + 5,
        BOX,
        vectorized=vectorized,
        max_evals=600,
        rng=0,
    )
    assert 5 <= result.fun < 5.1


def test_a_constant_zero(preset):
    result = sk.minimize(lambda x: 0, BOX, scheduler=preset(), max_evals=1500, rng=0)
    assert (result.success, result.nfev, result.fun) == (True, 1500, 0.0)


@pytest.mark.parametrize("vectorized", [False, True, "rows"])
def test_an_objective_may_change_and_keep_its_argument(preset, vectorized, bowl, assert_same):
    kept = []

    def vandal(x):
        value = bowl(np.ascontiguousarray(x.T) if vectorized is True else x)
        assert all((old == 1e9).all() for old in kept[-3:])
        x[...] = 1e9
        kept.append(x)
        return value

    settings = {"scheduler": preset(), "max_evals": 600, "rng": 0}
    result = sk.minimize(vandal, BOX, vectorized=vectorized, **settings)
    assert_same(result, sk.minimize(bowl, BOX, **settings))


def test_an_objective_may_reuse_its_output(bowl, assert_same):
    buffer = np.empty(1000)

    def objective(x):
        buffer[: len(x)] = bowl(x)
        return buffer[: len(x)]

    result = sk.minimize(objective, BOX, vectorized="rows", max_evals=900, rng=0)
    assert_same(result, sk.minimize(bowl, BOX, max_evals=900, rng=0))


@pytest.mark.parametrize("kind", [ValueError, StopIteration, ZeroDivisionError])
@pytest.mark.parametrize("after", [0, 300, 560])  # The last falls in the local searches.
def test_an_exception_passes_through(preset, kind, after, bowl):
    error, calls = kind("mine"), iter(range(10**6))

    def objective(x):
        if next(calls) == after:
            raise error
        return bowl(x)

    with pytest.raises(kind) as caught:
        sk.minimize(objective, BOX, scheduler=preset(), max_evals=600, rng=0)
    assert caught.value is error
    assert (error.__context__, error.args) == (None, ("mine",))
    if after:
        assert (error.result.nfev, error.result.fun) == (after, bowl(error.result.x))
        assert f"fun={error.result.fun!r}" in error.__notes__[0]
    else:
        assert not vars(error)


def test_ctrl_c_carries_the_best_point(preset, record, bowl):
    def interrupted(x):
        if len(objective.seen) > 7:
            raise KeyboardInterrupt
        return bowl(x)

    objective = record(interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        sk.minimize(objective, BOX, scheduler=preset(), rng=0)
    result = caught.value.result
    assert (result.nfev, result.success, result.fun) == (7, False, bowl(objective.points[:7]).min())
    assert str(result.x.tolist()) in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("answer", "vectorized", "error", "text"),
    [
        (lambda x: x, False, ValueError, r"shape \(\); received shape \(3,\)"),
        (lambda x: None, False, TypeError, "received None"),
        (lambda x: "1", False, TypeError, "received '1'"),
        (lambda x: 1j, False, TypeError, "real number"),
        (lambda x: x.sum(), "rows", ValueError, r"shape \(6,\).*received shape \(\)"),
        (lambda x: x.sum(axis=1), True, ValueError, r"shape \(6,\).*received shape \(3,\)"),
        (lambda x: np.ones((2, 3)), True, ValueError, r"received shape \(2, 3\)"),
    ],
)
def test_a_wrong_return_is_explained(answer, vectorized, error, text):
    with pytest.raises(error, match=text):
        sk.minimize(answer, BOX, scheduler=sk.presets.pso(6), vectorized=vectorized)


@pytest.mark.parametrize("wrap", [int, np.float32, lambda v: [v], lambda v: np.array([[v]])])
def test_any_real_scalar_will_do(wrap, bowl):
    result = sk.minimize(lambda x: wrap(bowl(x)), BOX, max_evals=500, rng=0)
    assert type(result.fun) is float
    assert result.fun < 0.1


def test_minus_infinity_is_warned_of_once_at_the_callers_line(bowl):
    with pytest.warns(RuntimeWarning, match="returned -inf") as said:
        sk.minimize(lambda x: -np.inf if x[0] < 0 else bowl(x), BOX, max_evals=300, rng=0)
    assert [warning.filename for warning in said] == [__file__]


def as_objects(items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


@pytest.mark.parametrize("container", [list, tuple, deque, as_objects, np.ma.concatenate])
def test_masked_values_fail_in_any_container(container, bowl):
    def masked(rows):
        return container([np.ma.array([-9 if x[0] < 1 else bowl(x)], mask=x[0] < 1) for x in rows])

    settings = {"vectorized": "rows", "max_evals": 300, "rng": 0}
    result = sk.minimize(masked, BOX, **settings)
    assert result.fun == bowl(result.x)
    limit = {"type": "ineq", "fun": lambda rows: masked(rows)}
    assert sk.minimize(lambda rows: rows[:, 0], BOX, constraints=limit, **settings).x[0] >= 1
