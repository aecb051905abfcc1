"""Random combinations of the options, presets, interruptions and partial tells."""

import zlib
from collections import Counter
from concurrent.futures import Future

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import swarmkit as sk

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore:.*the code or data of the objective", "ignore:equality_tol"
)
SEEDS = 50
SHAPES = ["flat", "ramp", "bell"]
#: The bounds, and the same as numbers.
SPACES = [
    ([(-2, 3)] * 3, [(-2, 3)] * 3),
    ([(-2, 3), sk.Integer(-2, 3), (1, 1)], [(-2, 3), (-2, 3), (1, 1)]),
    ([sk.Integer(-2, 3), sk.Integer(0, 3), sk.Integer(0, 2)], [(-2, 3), (0, 3), (0, 2)]),
    (
        {"a": sk.Log(0.01, 3), "b": sk.Integer(-2, 3), "c": sk.Categorical(SHAPES)},
        [(0.01, 3), (-2, 3), (0, 2)],
    ),
]

PRESETS = [name for name in sk.presets.__all__ if getattr(sk.presets, name)().survival is None]


class CrashError(Exception):
    pass


def as_row(point):
    if isinstance(point, dict):
        return float(point["a"]), float(point["b"]), float(SHAPES.index(point["c"]))
    return tuple(point.tolist())


def true_value(row):
    return float(np.sum((np.array(row) - 0.7) ** 2 - np.cos(3 * np.array(row))))


class Case:
    """A problem and its options, with an objective that notes its calls and can be cut off."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        self.bounds, self.box = self.pick(*SPACES)
        self.n_outputs, self.calls, self.draws, self.fuse = 0, [], Counter(), None
        self.failure = self.pick(None, None, np.nan, RuntimeError)
        self.layout = self.pick(False, False, "rows", True)
        self.shared = self.pick({}, {}, {"cache": True}, {"noisy": True}) | {
            "scheduler": getattr(sk.presets, self.pick("auto", *PRESETS))(),
            "max_evals": int(rng.integers(10, 200)),
            "rng": seed,
            "record": True,
            "batch_size": self.pick(None, None, 3, 8),
            "target": self.pick(None, None, None, 0.0),
            "max_stall": self.pick(None, None, None, 2),
            "constraints": self.constraints(),
        }
        if self.pick(False, True):
            self.shared["scheduler"] = sk.presets.auto()
        self.is_noisy, self.known = "noisy" in self.shared, {}
        if self.pick(False, True):
            self.add_starts()

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def constraints(self):
        def first(x):
            if isinstance(x, dict):
                return x["a"]
            return x[:, 0] if x.ndim == 2 and self.layout == "rows" else x[0]

        outputs = self.pick(*[None] * 3, sk.Outputs(), sk.Outputs(low=1), sk.Outputs(low=1, high=1))
        self.n_outputs = int(outputs is not None)
        others = self.pick(
            *[None] * 3,
            LinearConstraint([1, 1, 0], -np.inf, 2.5, keep_feasible=True),
            LinearConstraint([1, -1, 0], 0, 0),
            NonlinearConstraint(first, 0.5, np.inf),
        )
        return [each for each in (others, outputs) if each is not None]

    def add_starts(self):
        sample = sk.minimize(lambda x: 0.0, self.bounds, max_evals=5, rng=self.rng, record=True)
        table = pd.DataFrame(sample.record).iloc[:, :3].drop_duplicates()
        self.shared["x0"] = table = table.sample(frac=1, random_state=0)
        if self.pick(False, True):
            rows = self.rows_of(table)
            self.known = {row: true_value(row) for row in rows}
            values = pd.Series(self.known.values(), table.index).sort_values()
            self.shared["y0"] = (values, [row[0] for row in rows]) if self.n_outputs else values

    def rows_of(self, table):
        points = table.to_dict("records") if "a" in table else table.iloc[:, :3].to_numpy(float)
        return list(map(as_row, points))

    def at(self, point):
        row = as_row(point)
        self.calls.append(row)
        if self.failure is not None and zlib.crc32(repr(row).encode()) % 4 == 0:
            if self.failure is RuntimeError:
                raise RuntimeError("diverged")
            return self.failure
        self.draws[row] += self.is_noisy
        value = true_value(row) + 0.1 * np.sin(self.draws[row] ** 2)
        return (value, [row[0]]) if self.n_outputs else value

    def told(self, points):
        """The answers for several points."""
        answers = []
        for point in points:
            try:
                answer = self.at(point)
            except RuntimeError:
                answer = np.nan
            answers.append(answer if isinstance(answer, tuple) else (answer, [np.nan]))
        values, outputs = map(np.array, zip(*answers, strict=True))
        return (values, outputs.T if self.layout is True else outputs) if self.n_outputs else values

    def objective(self, x):
        if self.fuse is not None and len(self.calls) >= self.fuse[0]:
            raise self.fuse[1]
        if not self.layout:
            return self.at(x)
        if isinstance(x, dict):
            return self.told(pd.DataFrame(x).to_dict("records"))
        return self.told(x.T if self.layout is True else x)

    def minimize(self, **more):
        skips = self.failure is RuntimeError and not self.layout
        more |= {"vectorized": self.layout, "on_error": "skip" if skips else "raise"}
        return sk.minimize(self.objective, self.bounds, **self.shared, **more)

    def whole_run(self):
        """An uninterrupted run, checked. The objective then starts afresh."""
        result = self.minimize()
        self.check(result)
        calls, self.calls, self.draws = self.calls, [], Counter()
        return result, calls

    def check(self, result):
        """What holds for every result, that of an interrupted run too."""
        table = pd.DataFrame(result.record)
        made = table[table.error != "Not evaluated: infeasible"]
        rows, (low, high) = self.rows_of(made), np.transpose(self.box)
        assert len(table) == result.nfev <= self.shared["max_evals"]
        assert ("Spent the budget" in result.message) <= (result.nfev == self.shared["max_evals"])
        assert sorted(rows) == sorted(self.calls)
        assert all(((low <= row) & (row <= high)).all() for row in [*rows, as_row(result.x)])
        assert (made.fun.isna() == (made.error != "")).all()
        assert result.get("nfail", made.fun.isna().sum()) == made.fun.isna().sum()
        misses = np.abs(made.fun - list(map(true_value, rows))).dropna()
        assert (misses <= 0.1001 * self.is_noisy).all()
        if result.fun < np.inf:
            assert abs(result.fun - true_value(as_row(result.x))) <= 0.1001 * self.is_noisy
        if not self.is_noisy:
            assert not self.known.keys() & set(rows)
            assert "cache" not in self.shared or len(set(rows)) == len(rows)
        if not (self.is_noisy or self.shared["constraints"]):
            assert result.fun == min([np.inf, *made.fun.dropna(), *self.known.values()])


def assert_same_record(result, whole, *skipped):
    tables = (
        pd.DataFrame(each.record).drop(columns=["seconds", *skipped]) for each in (result, whole)
    )
    pd.testing.assert_frame_equal(*tables)


class Shuffling:
    """An executor that finishes its jobs in a random order. It is also the queue of results."""

    Empty = LookupError

    def __init__(self, rng, monkeypatch):
        self.rng = rng
        monkeypatch.setattr("swarmkit._parallel.futures.queue", self)

    def SimpleQueue(self):
        self.jobs, self.landed = [], []
        return self

    def submit(self, function, point):
        self.jobs.append((Future(), function, point))
        return self.jobs[-1][0]

    def put(self, place):
        self.landed.append(place)

    def qsize(self):
        return len(self.landed)

    def get(self, timeout=None):
        while not self.landed:
            future, function, point = self.jobs.pop(self.rng.integers(len(self.jobs)))
            if not future.cancelled():
                try:
                    future.set_result(function(point))
                except BaseException as error:
                    future.set_exception(error)
        return self.landed.pop()


@pytest.fixture(autouse=True)
def _quick_writes(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    monkeypatch.setattr("swarmkit._checkpoint.identity.survey", lambda *_: EMPTY)


EMPTY = sk._identity.describe.survey(None, "data")


@pytest.mark.parametrize("seed", range(SEEDS))
def test_an_interrupted_run_loses_nothing_and_resumes_exactly(
    seed, tmp_path, monkeypatch, assert_same
):
    case = Case(seed)
    whole, calls = case.whole_run()
    monkeypatch.setattr("swarmkit._evaluation.limits.monotonic", lambda: len(case.calls))
    more = {"checkpoint": tmp_path / "run"}
    if not (case.layout or case.is_noisy) and case.pick(False, True):
        more["workers"] = Shuffling(case.rng, monkeypatch)
    for stop in np.sort(case.rng.integers(len(calls) + 1, size=3)).tolist():
        how = case.pick(KeyboardInterrupt, CrashError, "max_time", "callback")
        how = KeyboardInterrupt if how is CrashError and case.failure is RuntimeError else how
        stops = {
            "max_time": {"max_time": max(stop - len(case.calls), 0)},
            "callback": {"callback": lambda x, stop=stop: len(case.calls) >= stop},
        }
        case.fuse, result = None if how in stops else (stop, how), None
        try:
            result = case.minimize(**more, **stops.get(how, {}))
        except (KeyboardInterrupt, CrashError) as error:
            result = error.result if case.calls else None
        if result is not None:
            case.check(result)
    case.fuse = None
    for _ in range(2):
        result = case.minimize(**more)
        case.check(result)
        assert_same(result, whole)
        assert_same_record(result, whole)
        assert result.get("failures") == whole.get("failures")
    assert sorted(case.calls) == sorted(calls)


@pytest.mark.parametrize("seed", range(1000, 1000 + SEEDS))
def test_telling_in_any_pieces_gives_the_run_of_minimize(seed, tmp_path, assert_same):
    case = Case(seed)
    case.layout, case.failure = False, case.failure and np.nan
    case.shared["max_evals"] = 10 + case.shared["max_evals"] // 3
    whole, _ = case.whole_run()
    path = case.pick(None, tmp_path / "run")
    run = sk.AskTell(case.bounds, checkpoint=path, **case.shared)
    while not run.done:
        asked = run.ask()
        order = np.arange(len(asked)) if case.is_noisy else case.rng.permutation(len(asked))
        points = [asked[i] for i in order[: case.rng.integers(1, len(asked) + 1)]]
        run.tell(case.told(points), points=points)
        if case.rng.random() < 0.2:
            run = sk.AskTell(case.bounds, checkpoint=path, **case.shared) if path else run
            case.check(run.result)
    assert_same(run.result, whole)
    assert_same_record(run.result, whole)
