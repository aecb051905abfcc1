import io
import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import swarmkit as sk

SPACE = {
    "rate": sk.Log(1e-6, 1),
    "depth": sk.Integer(1, 12),
    "shape": sk.Categorical(["flat", "ramp", "bell"]),
    "mix": (0, 1),
}
START = {"mix": 0.25, "shape": "bell", "depth": 3, "rate": 3e-4}


def loss(p):
    smooth = np.log10(p["rate"] / 1e-3) ** 2 + (p["mix"] - 0.3) ** 2
    return smooth + abs(p["depth"] - 7) + (p["shape"] != "ramp")


def seen_by(function, bounds, **settings):
    seen = []
    sk.minimize(lambda p: seen.append(p) or function(p), bounds, rng=0, **settings)
    return seen


def test_every_preset_gets_and_gives_dicts(preset):
    def checked(p):
        assert [type(value) for value in p.values()] == [float, int, str, float]
        assert (1e-6 <= p["rate"] <= 1, 1 <= p["depth"] <= 12) == (True, True)
        return loss(p)

    result = sk.minimize(checked, SPACE, scheduler=preset(), max_evals=400, rng=0)
    assert checked(result.x) == result.fun
    assert result.x in result.population


@pytest.mark.parametrize("seed", range(3))
def test_the_default_solves_a_mixed_space(seed):
    found = sk.minimize(loss, SPACE, max_evals=1000, rng=seed).x
    assert (found["depth"], found["shape"]) == (7, "ramp")
    assert (found["rate"], found["mix"]) == pytest.approx((1e-3, 0.3), rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_diode_is_fitted_on_a_log_scale(seed):
    volts = np.linspace(0.3, 0.7, 25)

    def current(p):
        return np.log(p[0] * np.expm1(volts / (0.02585 * p[1])) + volts / p[2])

    measured, box = current([1e-12, 1.5, 1e7]), [sk.Log(1e-15, 1e-3), (1, 3), sk.Log(1e2, 1e10)]
    fit = sk.minimize(lambda p: np.sum((current(p) - measured) ** 2), box, max_evals=3000, rng=seed)
    assert fit.x == pytest.approx([1e-12, 1.5, 1e7], rel=1e-3, abs=0)


def test_first_points_are_spread_evenly_over_decades_and_integers():
    box = [sk.Log(1e-4, 1), sk.Integer(2, 5), sk.Integer(1, 1000, log=True)]
    points = np.array(seen_by(sum, box, scheduler=sk.presets.pso(4000), max_evals=4000))
    decades = np.histogram(np.log10(points[:, 0]), range(-4, 1))[0]
    assert decades == pytest.approx([1000] * 4, rel=0.1)
    assert np.bincount(points[:, 1].astype(int))[2:] == pytest.approx([1000] * 4, rel=0.1)
    assert (points[:, 2] == np.rint(points[:, 2])).all()
    assert np.mean(points[:, 2] <= 22) == pytest.approx(math.log(45) / math.log(2001), abs=0.03)


def test_the_order_of_the_choices_has_no_effect():
    class Plain:
        def __init__(self, cost):
            self.cost = cost

    costs = {"a": 3, None: 2, 7: 4, Plain(1): 1, Plain(5): 5}
    runs = [
        seen_by(
            lambda p: costs[p["c"]] + p["x"],
            {"c": sk.Categorical(order), "x": (0, 1)},
            scheduler=sk.presets.pso(50),
            max_evals=60,
        )
        for order in list(itertools.permutations(costs))[::13]
    ]
    assert all(run == runs[0] for run in runs)
    assert {p["c"] for p in runs[0]} == set(costs)


@pytest.mark.parametrize("limit", [0, 1])
def test_a_bound_on_a_log_scale_is_reached_exactly(limit):
    ends = 3e-7, 0.3
    result = sk.minimize(
        lambda x: (-1) ** limit * np.log(x[0]), [sk.Log(*ends)], max_evals=99, rng=0
    )
    assert result.x[0] == ends[limit]


@pytest.mark.parametrize(
    "x0",
    [
        START,
        [START],
        pd.Series(START),
        pd.DataFrame([START | {"note": "other columns are ignored"}]),
        pd.read_csv(io.StringIO("shape,rate,depth,mix\nbell,3e-4,3.0,0.25")),
    ],
)
def test_a_start_is_read_by_name_and_evaluated_exactly(x0):
    assert seen_by(loss, SPACE, x0=x0, max_evals=1) == [START]


def test_choices_come_back_from_a_file_that_has_changed_their_types():
    space = {"a": sk.Categorical([None, 2, "x"]), "b": sk.Categorical([(1, 2), True, 0.5])}
    points = [{"a": None, "b": (1, 2)}, {"a": 2, "b": True}, {"a": "x", "b": 0.5}]
    table = pd.read_csv(io.StringIO(pd.DataFrame(points).to_csv()))
    assert seen_by(lambda p: 0.0, space, x0=table, max_evals=3) == points


@pytest.mark.parametrize("vectorized", [True, "rows"])
def test_a_vectorised_objective_gets_an_array_for_each_name(vectorized):
    settings = {"max_evals": 200, "rng": 0, "scheduler": sk.presets.pso()}
    assert (
        sk.minimize(loss, SPACE, vectorized=vectorized, **settings).x
        == sk.minimize(loss, SPACE, **settings).x
    )


@pytest.mark.parametrize(
    ("choices", "kind"),
    [
        ([True, False], "b"),
        ([1, 16], "i"),
        ([0.5, 2], "f"),
        (["a", "bc"], "U"),
        ([True, 2], "O"),
        ([1, 1.0], "O"),
        (["a", None], "O"),
        ([(1, 2), (3, 4)], "O"),
        ([2**53 + 1, 0.5], "O"),
    ],
    ids=str,
)
def test_choices_come_in_their_natural_dtype(choices, kind):
    seen, space = [], {"c": sk.Categorical(choices), "x": (0, 1)}
    settings = {"vectorized": True, "max_evals": 20, "rng": 0, "record": True}
    record = sk.minimize(lambda p: seen.append(p["c"]) or p["x"], space, **settings).record
    assert {column.dtype.kind for column in (*seen, record["c"])} == {kind}
    assert set(record["c"].tolist()) == set(choices)


def test_constraints_callbacks_args_and_workers_go_with_names():
    seen = []
    limits = [
        NonlinearConstraint(lambda p: p["depth"] + (p["shape"] == "ramp"), 0, 5),
        LinearConstraint([0, 0, 0, 1], 0.5, 1),
    ]
    settings = {"constraints": limits, "callback": seen.append, "max_evals": 1500, "rng": 0}
    result = sk.minimize(lambda p, k: k * loss(p), SPACE, (2,), workers=2, **settings)
    assert (result.fun, seen[-1].keys()) == (pytest.approx(2 * 3.04), SPACE.keys())


def test_a_checkpoint_follows_the_choices_and_not_their_order(tmp_path):
    def run(choices, **more):
        space = SPACE | {"shape": sk.Categorical(choices)}
        return sk.minimize(loss, space, max_evals=300, rng=0, **more)

    kept = {"checkpoint": tmp_path / "run"}
    run(["flat", "ramp", "bell"], callback=lambda x, convergence: convergence > 0.3, **kept)
    with pytest.raises(ValueError, match="differs in variables"):
        run(["flat", "ramp", "step"], **kept)
    assert run(["bell", "flat", "ramp"], **kept).x == run(["flat", "ramp", "bell"]).x


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sk.Log(0, 1), "Log.low must be a number from 1e-300"),
        (lambda: sk.Log(2, 1), "low <= high"),
        (lambda: sk.Integer(0.5, 3), "Integer.low must be an integer"),
        (lambda: sk.Integer(0, 3, log=True), "Integer.low must be an integer of at least 1"),
        (lambda: sk.Categorical("abc"), "takes a list"),
        (lambda: sk.Categorical([]), "one choice or more"),
        (lambda: sk.Categorical(["a", "a"]), "lists 'a' twice"),
        (lambda: sk.maximize, "minimise lambda x: -f"),
        (lambda: sk.AskTell(SPACE, direction="maximize"), "minimise lambda x: -f"),
    ],
)
def test_bad_variables_are_named(make, message):
    with pytest.raises((TypeError, ValueError, AttributeError), match=message):
        make()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"maximize": True}, "minimise lambda x: -f"),
        ({"bounds": [(0, np.inf)]}, r"bounds\[0\] must be finite.*sk.Log"),
        ({"bounds": [(0, None)]}, "finite box.*sk.Log"),
        ({"bounds": {"a": (0, None)}}, r"bounds\['a'\].*finite box"),
        ({"bounds": {"a": (-np.inf, 0)}}, r"bounds\['a'\] must be finite"),
        ({"bounds": {"a": ["x", "y"]}}, r"bounds\['a'\].*sk.Categorical"),
        ({"bounds": {}}, "a dict of named variables"),
        ({"bounds": {1: (0, 1)}}, "names in bounds must be text"),
        ({"bounds": [sk.Categorical([1, 2])]}, "Give the variables names"),
        ({"x0": [0.1, 3, 0, 0.5]}, "x0 must be a dict"),
        ({"x0": {"rate": 0.1}}, "x0 has no value for 'depth'"),
        ({"x0": START | {"shape": "cone"}}, "'shape' in x0 must be one of"),
        ({"x0": START | {"rate": 2}}, "'rate' of x0 must lie within"),
        ({"constraints": LinearConstraint([0, 0, 1, 0], 0, 1)}, "cannot weigh 'shape'"),
    ],
)
def test_bad_arguments_say_what_to_do(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sk.minimize(pytest.fail, **{"bounds": SPACE} | settings)
