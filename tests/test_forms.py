"""Python and machine code: both give one result, and each is used when it should be."""

import os
import pickle
import subprocess
import sys
import textwrap

import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit import sums
from swarmkit._compiler import policy
from swarmkit._compiler.kernel import kernel


def python(script, **environment):
    """What a script prints, and what it writes to standard error."""
    command = [sys.executable, "-c", textwrap.dedent(script)]
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    done = subprocess.run(command, env=environment, capture_output=True)
    assert not done.returncode, done.stderr.decode()
    return done.stdout, done.stderr.decode()


RUNS = """
import attrs, numpy as np, swarmkit as sk

def awkward(rows):
    values = np.floor(8 * np.sum((rows - 1) ** 2 - np.cos(3 * rows), axis=1)) / 8
    return np.where(rows[:, 0] < -4, np.nan, values)

def smooth(rows):
    return np.sum(np.cumsum(rows - 1, axis=1) ** 2, axis=1)

def two_objectives(f, bounds, scheduler, max_evals, **settings):
    settings |= {"scheduler": attrs.evolve(scheduler, size=12), "max_evals": max_evals // 3}
    return sk.pareto(lambda rows: np.column_stack([f(rows), f(-rows)]), bounds, **settings)

def outcome(name):
    if name in sk.presets.__all__:
        settings = {"scheduler": getattr(sk.presets, name)(), "vectorized": "rows", "record": True}
        cases = (awkward, 1, 300), (awkward, 3, 600), (smooth, 11, 2500 if name == "auto" else 600)
        solve = sk.minimize if settings["scheduler"].survival is None else two_objectives
        runs = (solve(f, [(-5, 5)] * d, max_evals=n, rng=1, **settings) for f, d, n in cases)
        return np.concatenate([run.record["x0"] for run in runs])
    problems = {
        "cec2014": lambda: [sk.problems.cec2014(k, dim=10) for k in range(1, 31)],
        "cec2017": lambda: [sk.problems.cec2017(k, dim=10) for k in (1, *range(3, 31))],
        "cec2010": lambda: [sk.problems.cec2010(k) for k in (1, 2, 3, 4, 7, 8)],
        "classic": lambda: [sk.problems.classic(name, 3) for name in ("ackley", "schwefel")],
        "hydrothermal": lambda: [sk.problems.hydrothermal(k) for k in (1, 2)],
    }[name]()
    rng = np.random.default_rng(0)
    return np.array([p(rng.uniform(*np.transpose(p.bounds), (3, p.dim))) for p in problems])
"""
NAMES = [*sk.presets.__all__, "cec2014", "cec2017", "cec2010", "classic", "hydrothermal"]


def test_every_preset_and_suite_gives_the_same_numbers_in_both_forms():
    ending = f"""
import pickle, sys
found = {{name: outcome(name) for name in {NAMES}}}
sys.stdout.buffer.write(pickle.dumps((found, "numba" in sys.modules)))
"""
    plain, has_numba = pickle.loads(python(RUNS + ending, NUMBA_DISABLE_JIT=1)[0])
    assert not has_numba
    exec(RUNS, namespace := {})
    with policy.setting(is_forced=True):
        for name in NAMES:
            np.testing.assert_array_equal(namespace["outcome"](name), plain[name], err_msg=name)


@pytest.mark.parametrize("name", ["mspso", "lshade"])
@pytest.mark.parametrize("updating", ["deferred", "immediate"])
def test_a_run_may_change_its_form_at_any_generation(lab, name, updating):
    scheduler = attrs.evolve(getattr(sk.presets, name)(size=10), updating=updating)

    def run(generation):
        def switch(intermediate_result):
            policy.this_thread.is_forced = intermediate_result.swarm.generation >= generation

        with policy.setting(is_forced=False):
            return lab.run(scheduler, max_evals=400, callback=switch).points

    never = run(999)
    for generation in 1, 7, 20:
        np.testing.assert_array_equal(run(generation), never)


@sk.compiled
def both_sums(a, b):
    return sums.dot(a, b), sums.squared_distance(a, b, a)


@pytest.mark.parametrize("length", [0, 1, 7, 8, 9, 16, 100])
@pytest.mark.parametrize("step", [1, 2])
def test_long_sums_are_right_and_the_same_in_both_forms(length, step):
    a, b = np.random.default_rng(length).normal(size=(2, step * length))[:, ::step]
    assert both_sums(a, b) == both_sums.__wrapped__(a, b)
    assert both_sums(a, b) == pytest.approx((a @ b, np.sum(((a - b) * a) ** 2)))
    for form in both_sums, both_sums.__wrapped__:
        with pytest.raises(ValueError, match="one length"):
            form(a, np.ones(length + 1))


@pytest.fixture
def slow(monkeypatch):
    """A new kernel that seems to take a second a call in Python, and ten to compile."""
    clock = iter(range(10**6))
    monkeypatch.setattr(policy, "perf_counter", lambda: next(clock))
    monkeypatch.setattr(policy, "_START", 0.0)
    monkeypatch.setattr(policy, "monotonic", lambda: 0.0)
    exec("def twice(x): return 2 * x", namespace := {})
    twice = kernel(namespace["twice"])
    twice.cost = 10.0
    with policy.setting(is_forced=None):
        yield twice


def calls_in_python(function, most=30):
    return next((n for n in range(most) if function(1.0) == 2 and function.is_compiled), None)


def test_code_is_compiled_once_it_has_spent_its_cost_in_python(slow):
    assert calls_in_python(slow) == 10


@pytest.mark.parametrize(
    ("left", "deadline", "expected"),
    [(10_000, None, 1), (400, None, 2), (0, None, 10), (10_000, 15.0, None)],
)
def test_it_is_compiled_sooner_if_the_run_has_far_to_go_and_has_the_time(
    slow, left, deadline, expected
):
    with policy.setting(outlook=policy.Outlook(lambda: (100, left), deadline)):
        assert calls_in_python(slow) == expected


def test_a_short_run_needs_no_numba_and_writes_nothing(tmp_path):
    script = """
        import sys, swarmkit as sk
        sk.minimize(lambda x: x @ x, [(-5, 5)] * 2, max_evals=200, progress=True)
        print("numba" in sys.modules)
    """
    printed, shown = python(script, NUMBA_CACHE_DIR=tmp_path)
    assert (printed.split(), "Compiling" in shown) == ([b"False"], False)
    assert not list(tmp_path.iterdir())


LONG = """
import sys, warnings
import swarmkit as sk
warnings.simplefilter("always")
settings = dict(scheduler=sk.presets.pso(), max_evals=10**7, vectorized="rows", rng=1)
stop = lambda intermediate_result: intermediate_result.nit > 40
run = sk.minimize(lambda x: x[:, 0], [(-5, 5)] * 200, callback=stop, progress=True, **settings)
print(run.x.sum())
print("numba" in sys.modules)
"""


def test_a_long_run_says_that_it_compiles_and_the_next_loads_the_cache(tmp_path):
    (first, cold), (second, warm) = (python(LONG, NUMBA_CACHE_DIR=tmp_path) for _ in range(2))
    assert first == second
    assert first.split()[1] == b"True"
    assert (cold.count("Compiling"), warm.count("Compiling")) == (1, 0)
    compiled = {path.name.partition(".")[0] for path in tmp_path.rglob("*.nbi")}
    assert {"entries", "generation"} <= compiled
    assert not compiled & {"_cec2010", "differential_rules", "cma_update"}


@pytest.mark.parametrize(
    "removal",
    [
        "del numba.np.arrayobj.populate_array",
        "del numba.core.caching.IndexDataCacheFile",
        "del numba.core.lowering.Lower",
    ],
)
def test_without_a_private_part_of_numba_it_warns_once_and_goes_on(removal):
    script = f"""
        import warnings, numba, numba.np.arrayobj, numba.core.lowering
        {removal}
        import swarmkit as sk
        warnings.simplefilter("always")
        class Mine(sk.ParticleRule):
            def step(self, swarm, i, out):
                out[0] = swarm.best_position[swarm.leader(i), 0] - swarm.position[i, 0]
        mine = sk.Scheduler(stages=sk.Stage(groups=sk.Group(rules=Mine())), size=5)
        print([sk.minimize(sum, [(0, 9)], scheduler=mine, max_evals=50).nfev for _ in range(2)])
    """
    printed, warned = python(script, NUMBA_OPT=0)
    assert printed.strip() == b"[50, 50]"
    assert warned.count("RuntimeWarning: numba") == warned.count("RuntimeWarning") == 1


def test_with_numba_switched_off_a_step_is_ordinary_python(lab, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    monkeypatch.setattr("numba.core.config.DISABLE_JIT", True)
    seen = []

    class Debugged(sk.rules.Inertia):
        def step(self, swarm, i, out):
            super().step(swarm, i, out)
            seen.append(f"{self.inertia:.2f}")
            if swarm.progress > 0.5:
                raise KeyError(i)

    with pytest.raises(KeyError) as caught:
        lab.run(
            lab.scheduler(Debugged(inertia=sk.Linear(1, 0)), boundary=sk.boundaries.Clamp()),
            max_evals=80,
        )
    assert caught.traceback[-1].name == "step"
    assert seen[::8] == ["0.90", "0.80", "0.70", "0.60", "0.50", "0.40"]
