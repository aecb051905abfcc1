"""x0 and y0 stay paired in every form of table, and what they hold is not paid for again."""

import numpy as np
import pandas as pd
import pytest

import swarmkit as sk

NAMED = {"a": (0, 5), "b": sk.Integer(0, 9), "c": sk.Categorical([(1, 2), None, "x"])}
UNNAMED = [(0, 5), sk.Integer(0, 9)]


def loss(p):
    return p["a"] + p["b"] + (p["c"] is None) if isinstance(p, dict) else p[0] + p[1]


def earlier_table(bounds):
    settings = {"scheduler": sk.presets.pso(8), "max_evals": 8, "rng": 0, "record": True}
    return pd.DataFrame(sk.minimize(loss, bounds, **settings).record)


def first_swarm(bounds, size, **known):
    result = sk.minimize(pytest.fail, bounds, scheduler=sk.presets.pso(size), target=99, **known)
    assert result.nfev == 0
    return result


CHANGES = {
    "as it is": lambda table: table,
    "sorted": lambda table: table.sort_values("fun"),
    "filtered": lambda table: table[table.fun > table.fun.median()],
    "both": lambda table: table.nlargest(5, "fun"),
    "joined": lambda table: pd.concat([table[:4], table[4:].reset_index(drop=True)]),
    "with names": lambda table: table.set_axis(list("hbgdefca")),
}
FORMS = {
    "frame": lambda table: table,
    "frame, columns reversed": lambda table: table.iloc[:, ::-1],
    "dict of series": lambda table: table.to_dict("series"),
    "dict of lists": lambda table: table.to_dict("list"),
    "dict of arrays": lambda table: {name: table[name].to_numpy() for name in table},
    "list of dicts": lambda table: table.to_dict("records"),
    "list of series": lambda table: [row for _, row in table.iterrows()],
    "structured array": lambda table: table.to_records(index=False),
}


@pytest.mark.parametrize("bounds", [NAMED, UNNAMED], ids=["named", "unnamed"])
@pytest.mark.parametrize("change", CHANGES)
def test_each_value_goes_to_its_own_point_or_the_pair_is_refused(bounds, change):
    table = CHANGES[change](earlier_table(bounds))
    for form, convert in FORMS.items():
        has_index = form in ("frame", "frame, columns reversed", "dict of series")
        if not (has_index or table.index.is_monotonic_increasing):
            with pytest.raises(ValueError, match=r"y0 must be.*to_numpy\(\)"):
                first_swarm(bounds, 8, x0=convert(table), y0=table.fun)
        for y0 in [table.fun, table[["fun"]]] if has_index else [table.fun.to_numpy()]:
            result = first_swarm(bounds, len(table), x0=convert(table), y0=y0)
            assert result.fun == loss(result.x) == table.fun.min(), form


def test_all_known_points_keep_their_values_in_the_swarm(lab):
    table, (rule, seen) = earlier_table(UNNAMED), lab.watcher()
    columns = {"x0": table.x0, "x1": table.x1.sort_values()}
    lab.run(lab.scheduler(rule), loss, UNNAMED, 1, x0=columns, y0=table.fun.sort_values())
    assert seen[0].best_value.tolist() == seen[0].best_position.sum(axis=1).tolist()


@pytest.mark.parametrize("bounds", [NAMED, UNNAMED], ids=["named", "unnamed"])
@pytest.mark.parametrize("form", FORMS)
def test_an_empty_table_is_no_table(bounds, form, assert_same):
    table, settings = earlier_table(bounds)[:0], {"max_evals": 20, "rng": 0}
    result = sk.minimize(loss, bounds, x0=FORMS[form](table), y0=table.fun, **settings)
    assert_same(result, sk.minimize(loss, bounds, **settings))


def test_a_value_is_not_given_to_the_nearest_integer_or_a_similar_choice():
    class Model:
        def __init__(self, cost):
            self.cost = cost

    with pytest.raises(ValueError, match=r"Variable 1 of x0 must be a whole number.*2\.4"):
        sk.minimize(pytest.fail, UNNAMED, x0=[1, 2.4], y0=3.4)
    space = {"model": sk.Categorical([Model(1), None])}
    assert first_swarm(space, 1, x0={"model": Model(1)}, y0=1).x["model"].cost == 1
    with pytest.raises(ValueError, match="'model' in x0 must be one of"):
        first_swarm(space, 1, x0={"model": Model(2)}, y0=2)


@pytest.mark.parametrize("batch_size", [None, 4])
def test_known_points_are_not_paid_for_again(preset, batch_size, record):
    settings = {"scheduler": preset(), "max_evals": 30, "rng": 3, "batch_size": batch_size}
    first, objective = sk.minimize(np.sum, [(-2, 2)] * 4, record=True, **settings), record(np.sum)
    sk.minimize(objective, [(-2, 2)] * 4, x0=first.record, y0=first.record["fun"], **settings)
    known = pd.DataFrame(first.record).iloc[:, :4].to_numpy()
    assert len(objective.seen) == 30
    assert not set(map(tuple, objective.seen)) & set(map(tuple, known))


def test_a_space_that_is_all_known_costs_nothing():
    result = sk.minimize(pytest.fail, [sk.Integer(0, 2)], x0=[[0], [1], [2]], y0=[5, 3, 4])
    assert (result.x.tolist(), result.nfev, result.success) == ([1], 0, True)


@pytest.mark.filterwarnings("ignore:.*code or data")
@pytest.mark.parametrize("source", ["y0", "checkpoint"])
def test_an_earlier_success_keeps_a_run_from_being_given_up(source, tmp_path):
    settings = {"x0": [1, 1], "on_error": "skip", "rng": 0}
    settings |= {"y0": 2} if source == "y0" else {"checkpoint": tmp_path / "run"}
    sk.minimize(np.sum, UNNAMED, max_evals=1, **settings)
    result = sk.minimize(lambda x: x.typo, UNNAMED, max_evals=200, **settings)
    assert (result.nfev, result.fun, result.success) == (200, 2, True)
