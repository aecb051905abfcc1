"""Many generations run in machine code at once, with the result that Python would give."""

import attrs
import numba
import numpy as np
import pytest

import swarmkit as sk
from swarmkit._engine.loop import SchedulerRun

BOX = [(-5, 5)] * 4


@numba.njit
def rugged(x):
    total = 0.0
    for d in range(len(x)):
        total += (x[d] - 1) * (x[d] - 1) - np.cos(3 * x[d])
    failed, x[0] = x[1] < -4, 99.0  # An objective may change its point.
    return np.nan if failed else np.floor(1e6 * total) / 1e6


@sk.compiled
def by_rows(rows, centre, power):
    values = np.zeros(len(rows))
    for k in range(len(rows)):
        for d in range(len(centre)):
            values[k] += abs(rows[k, d] - centre[d]) ** power
    return values


@numba.njit
def by_columns(columns):
    return columns[0] * columns[1]


@pytest.fixture
def steps(monkeypatch):
    """The generations that Python has run."""
    made, step = [], SchedulerRun.step
    monkeypatch.setattr(SchedulerRun, "step", lambda run: made.append(1) or step(run))
    return made


def both_ways(steps, function, bounds=BOX, **settings):
    """Check that a callback, which keeps a run in Python, changes nothing. Count Python's steps."""
    settings = {"scheduler": sk.presets.pso(10), "max_evals": 4000, "rng": 1} | settings
    plain = sk.minimize(function, bounds, callback=lambda x: None, **settings)
    steps.clear()
    fast = sk.minimize(function, bounds, **settings)
    for name, value in plain.items():
        if name == "history":
            np.testing.assert_equal(attrs.asdict(fast.history), attrs.asdict(value))
        else:
            np.testing.assert_equal(fast[name], value, err_msg=name)
    return len(steps) / fast.nit


@pytest.mark.parametrize(
    "name", [name for name in sk.presets.__all__ if getattr(sk.presets, name)().survival is None]
)
def test_every_preset_gives_the_run_that_it_does_in_python(steps, name):
    share = both_ways(steps, rugged, scheduler=getattr(sk.presets, name)())
    assert share < 0.1 or name not in ("pso", "mspso", "epso", "clpso", "lips", "hclpso")


def with_simplex(**settings):
    rule = sk.rules.Inertia(inertia=sk.Steps([0.8, 0.5], at=0.4))
    search = sk.local_search.Simplex(shrinkage=sk.Power(0.9, 0.4, exponent=2))
    stage = sk.Stage(groups=sk.Group(rules=rule), local_search=search)
    return sk.Scheduler(stages=stage, **{"size": 5} | settings)


@pytest.mark.parametrize(
    "settings",
    [
        *({"target": target, "rng": seed} for target in (-1, -1.6) for seed in range(4)),
        {"max_stall": 7},
        {"max_time": 1000},
        {"scheduler": with_simplex(size=sk.Linear(12, 3))},
        {"scheduler": with_simplex(size=3, boundary=sk.boundaries.FreeFlight())},
    ],
)
def test_so_do_the_limits_and_schedules(steps, settings):
    both_ways(steps, rugged, **{"scheduler": with_simplex()} | settings)


def test_so_does_every_form_of_objective(steps):
    problem, arguments = sk.problems.cec2014(23, dim=10), (np.arange(4.0), 2)
    own = sk.problems.Problem(rugged, BOX, name="own")
    shares = [
        both_ways(steps, by_rows, args=arguments, vectorized="rows"),
        both_ways(steps, by_columns, vectorized=True),
        both_ways(steps, lambda x: rugged(x), scheduler=with_simplex()),
        both_ways(steps, lambda rows: rows.sum(axis=1) ** 2, vectorized="rows"),
        both_ways(steps, own, vectorized="rows"),
        both_ways(steps, problem, problem.bounds),
        both_ways(steps, hydro := sk.problems.hydrothermal(1), hydro.bounds, max_evals=1000),
    ]
    assert max(shares) < 0.2


@attrs.frozen(kw_only=True)
class Nudge(sk.LocalSearch):
    tries: int = 2

    def start(self, search):
        return 0.1

    @sk.compiled
    def refine(self, search):
        leader = search.swarm.ranking[0]
        for _ in range(self.tries):
            best = search.best(leader)
            trial = search.evaluate(best.position + search.state * search.swarm.normal())
            search.state *= 1.5 if trial < best else 0.9
            if trial < best:
                search.replace(leader, trial)


def test_a_users_local_search_can_be_compiled_too(lab, steps):
    rule = sk.rules.Inertia()
    assert both_ways(steps, rugged, scheduler=lab.scheduler(rule, local_search=Nudge())) < 0.1
    for function, callback in (rugged, None), (sum, lambda x: None):
        scheduler = lab.scheduler(rule, local_search=Nudge(tries=9))
        with pytest.raises(sk.ComponentError, match="must end its turn"):
            sk.minimize(function, BOX, scheduler=scheduler, callback=callback)


@numba.njit
def entry(table, k):
    return table[k]


def overruns(x):
    distance = (x[0] - 1) * (x[0] - 1)
    return distance + entry(x, 10**9 if distance < 1e-8 else 1) * 0.0


@pytest.mark.parametrize("compile_it", [numba.njit, sk.compiled])
def test_a_fault_gets_its_line_and_loses_no_evaluation(compile_it):
    function, found = compile_it(overruns), []
    for callback in None, lambda x: None:
        with pytest.raises(IndexError) as caught:
            sk.minimize(function, BOX, scheduler=sk.presets.pso(10), rng=1, callback=callback)
        assert "`return table[k]`" in caught.value.__notes__[0]
        found.append((caught.value.result.nfev, caught.value.result.fun))
    assert found[0] == found[1]
    assert found[0][0] > 100


@pytest.mark.parametrize("kind", [KeyboardInterrupt, KeyError])
def test_an_exception_in_python_passes_through_and_loses_no_evaluation(kind):
    values = []

    def function(x):
        if len(values) == 1234:
            raise kind
        values.append(float(x @ x))
        return values[-1]

    with pytest.raises(kind) as caught:
        sk.minimize(function, BOX, scheduler=with_simplex(), rng=1)
    assert caught.traceback[-1].name == "function"
    assert (caught.value.result.nfev, caught.value.result.fun) == (1234, min(values))


def test_njit_keeps_its_own_arithmetic_and_generator():
    with pytest.raises(ZeroDivisionError):
        sk.minimize(numba.njit(lambda x: 1.0 / (x[0] - x[0])), BOX, max_evals=20)
    noisy = numba.njit(lambda x: x[0] + np.random.rand())  # noqa: NPY002
    assert sk.minimize(noisy, BOX, scheduler=sk.presets.pso(), max_evals=200).nfev == 200


def test_the_clock_ends_a_run_that_stays_in_machine_code(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr("swarmkit._evaluation.limits.monotonic", lambda: next(ticks))
    result = sk.minimize(rugged, BOX, scheduler=sk.presets.pso(10), max_evals=10**15, max_time=30)
    assert result.message == "Reached the time limit of 30 s."


def test_a_study_keeps_the_same_records(tmp_path):
    problems = [
        sk.problems.Problem(rugged, BOX, name="compiled", optimum=-2),
        # A fixed variable has to be decoded, which keeps the run in Python.
        sk.problems.Problem(lambda x: rugged(x[:4]), [*BOX, (0, 0)], name="plain", optimum=-2),
    ]
    results = sk.study.Study(
        arms={"mspso": sk.presets.mspso(), "simplex": with_simplex()},
        problems=problems,
        seeds=[0, 1],
        max_evals=6000,
        path=tmp_path / "study.sqlite",
        metrics={"nfev": lambda swarm: swarm.nfev + swarm.overall_best_value},
    ).run(jobs=1)
    halves = [results.select(problems=[name]) for name in results.problems]
    for arm in results.arms:
        compiled, plain = (results.runs(arm, name)[1] for name in results.problems)
        np.testing.assert_equal(
            compiled._replace(seconds=0), plain._replace(seconds=0, x=plain.x[:4])
        )
    assert halves[0].ert().ert.tolist() == halves[1].ert().ert.tolist()
    for name in "nfev", "diversity":
        assert halves[0].metric(name).equals(halves[1].metric(name))
