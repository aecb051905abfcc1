"""Short seeded runs of the built-ins, pinned so that no algorithm changes unnoticed.

A pin holds the values that a run was given, and one number for each point that it asked for. The
check feeds the run those same values, so another processor's rounding cannot grow through the
objective, and the points agree to several digits.

    python tests/revisions/pins.py [--same-algorithm NAME ...]

writes the pins that are missing or whose revisions have risen.
"""

import argparse
import sys
from pathlib import Path

import attrs
import numpy as np

import swarmkit as sk
from swarmkit._identity.compare import identity
from swarmkit._identity.describe import describe

FILE = Path(__file__).with_name("pins.npz")
BOX = [(-5, 5), (-3, 6), (-4, 4), (-8, 3)]
ADVICE = (
    "If an algorithm, one of its defaults or the run loop has changed, raise its entry in "
    "REVISIONS (swarmkit/_identity/built_ins.py), so that studies make its stored runs "
    "again. Then run `python tests/revisions/pins.py`. If only the order of the random draws has "
    "changed, raise nothing, and pass `--same-algorithm {name}` to that command."
)


def _with_search(search):
    stage = sk.Stage(groups=sk.Group(rules=sk.rules.Inertia()), local_search=search)
    return sk.Scheduler(stages=stage, size=10)


def _without_searches(scheduler, first_stage):
    stages = list(scheduler.stages)
    stages[first_stage:] = [attrs.evolve(s, local_search=None) for s in stages[first_stage:]]
    return attrs.evolve(scheduler, stages=stages)


def _settings(scheduler, max_evals=300, **options):
    return {"scheduler": scheduler, "max_evals": max_evals, **options}


#: Every preset; and on their own, the parts that a short run of a preset does not reach. A
#: model's fit magnifies rounding, and SciPy's releases change its methods, so those runs are short.
#: Too few particles would leave some principal axes to the rounding, so `auto` has more.
RUNS = {
    **{name: _settings(getattr(sk.presets, name)()) for name in sk.presets.__all__},
    "auto": _settings(_without_searches(sk.presets.auto(size=16), 1), 201),
    "auto_swarm": _settings(attrs.evolve(_without_searches(sk.presets.auto(), 0), opening=None)),
    "CMAES": _settings(_with_search(sk.local_search.CMAES(spread=1.0, reserve=0))),
    "Descent": _settings(_with_search(sk.local_search.Descent()), 120),
    "GaussianProcess": _settings(_with_search(sk.local_search.GaussianProcess()), 25),
    "HillClimber": _settings(_with_search(sk.local_search.HillClimber()), integrality=True),
    "Surrogate": _settings(_with_search(sk.local_search.Surrogate()), 120),
    "SciPy": _settings(_with_search(sk.local_search.SciPy()), 35),
    "noisy": _settings(sk.presets.pso(10), noisy=True),
}


def _objective(x):
    z = x - [1.3, -0.4, 2.1, -2.7]
    return float(z @ z + 3 * (z[0] + z[1] * z[2] / 4) ** 2 + np.sum(1 - np.cos(2 * z)))


def revision_of(name):
    """The digest by which a study knows the run's scheduler. It includes the revisions."""
    return identity(describe(RUNS[name]["scheduler"]))


def trace(name, values=()):
    """Make a run, which is given `values` first. Return all its values, and its points' numbers."""
    given, numbers = list(values), []
    solve = sk.minimize if RUNS[name]["scheduler"].survival is None else sk.pareto

    def objective(x):
        numbers.append(x @ [0.4, 0.3, 0.2, 0.1])
        if len(given) < len(numbers):
            given.append(_objective(x) if solve is sk.minimize else (_objective(x), _objective(-x)))
        return given[len(numbers) - 1]

    solve(objective, BOX, rng=1, **RUNS[name])
    return np.array(given), np.array(numbers, np.float32)


def first_departure(name, pins):
    """The first evaluation at which a run leaves its pin, or None."""
    numbers = trace(name, pins[f"{name}.values"])[1]
    return next(iter(np.flatnonzero(np.abs(numbers - pins[f"{name}.points"]) > 1e-4)), None)


def load():
    return dict(np.load(FILE)) if FILE.exists() else {}


def renewed(pins, same_algorithm=()):
    """The pins for today's code. A run that has changed under the same revisions is refused."""
    new = {}
    for name in RUNS:
        keys = [f"{name}.{part}" for part in ("revision", "values", "points")]
        if pins.get(keys[0]) != revision_of(name) or name in same_algorithm:
            new |= zip(keys, (revision_of(name), *trace(name)), strict=True)
        elif first_departure(name, pins) is None:
            new |= {key: pins[key] for key in keys}
        else:
            sys.exit(f"{name} has changed, but no revision has. {ADVICE.format(name=name)}")
    return new


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--same-algorithm", nargs="+", choices=RUNS, default=())
    np.savez_compressed(FILE, **renewed(load(), parser.parse_args().same_algorithm))
