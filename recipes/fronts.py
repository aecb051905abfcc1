"""mixed_front beside other optimisers for several objectives, or beside its own ablations.

The suites are ZDT with its optimum moved, WFG with two and with three objectives, and pairs of BBOB
functions. With no flags: 3 runs of 1,000 evaluations on two functions of each. With --paper: 5 runs
of 10,000 on all. With --time, it only times one run beside pymoo's NSGA-II.
"""

import argparse
import importlib
import time
from typing import Any

import attrs
import numpy as np
from helpers import peers
from helpers.tables import print_table

import swarmkit as sk
from swarmkit.cli import Protocol, parse, run

#: The BBOB functions of each pair. They are mostly rotated, and the last four are rugged.
PAIRS = (1, 2), (2, 8), (6, 13), (10, 14), (12, 17), (15, 21), (16, 20), (18, 22), (19, 23)


@attrs.frozen
class Pair:
    """Two problems of one objective, as one function."""

    first: sk.problems.Problem
    second: sk.problems.Problem

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return np.column_stack([self.first(points), self.second(points)])


def pair(k: int) -> sk.problems.ParetoProblem:
    import ioh

    numbers = list(zip(PAIRS[k - 1], (21, 22), strict=True))  # Each with its instance.
    both = Pair(*(sk.problems.bbob(number, 10, instance) for number, instance in numbers))
    ends = both([ioh.get_problem(number, instance, 10).optimum.x for number, instance in numbers])
    scale = {"ideal": ends.diagonal(), "nadir": ends[::-1].diagonal()}
    name = "bbob-f{}-f{}".format(*PAIRS[k - 1])
    return sk.problems.ParetoProblem(both, both.first.bounds, name=name, vectorized="rows", **scale)


SUITES = {
    "ZDT": lambda k: sk.problems.zdt(k) if k in (1, 2, 3, 4, 6) else None,
    "WFG-2": sk.problems.wfg,
    "WFG-3": lambda k: sk.problems.wfg(k, objectives=3),
    "Pairs": pair,
}


@attrs.frozen
class Pymoo:
    """One of pymoo's algorithms, with its defaults but a population that suits the budget."""

    module: str
    name: str

    def __call__(self, fun: Any, bounds: Any, max_evals: int, seed: int) -> None:
        from pymoo.core.problem import Problem
        from pymoo.optimize import minimize

        class Rows(Problem):
            def _evaluate(self, points: np.ndarray, out: dict) -> None:
                out["F"] = fun(points)

        low, high = np.transpose(bounds).astype(float)
        kind = getattr(importlib.import_module(f"pymoo.algorithms.moo.{self.module}"), self.name)
        problem = Rows(n_var=len(low), n_obj=fun.n_objectives, xl=low, xu=high)
        algorithm = kind(pop_size=100 if max_evals > 2000 else 32)
        minimize(problem, algorithm, ("n_eval", max_evals), seed=seed)


def timing() -> None:
    """Print the median seconds of five turns each on ZDT1, after one that compiles."""
    problem, seconds = sk.problems.zdt(1), []

    def fun(points: np.ndarray) -> np.ndarray:
        return problem.function(points)

    fun.n_objectives = 2
    jobs = {
        "NSGA-II, 10,000": lambda s: PYMOO["NSGA-II"](fun, problem.bounds, 10_000, s),
        **{
            f"mixed_front, {n:,}": lambda s, n=n: sk.pareto(
                fun, problem.bounds, max_evals=n, rng=s, vectorized="rows"
            )
            for n in (10_000, 100_000)
        },
    }
    for seed in range(6):
        for job in jobs.values():
            start = time.process_time()
            job(seed)
            seconds.append(time.process_time() - start)
    medians = np.median(np.reshape(seconds, (6, -1))[1:], axis=0)
    print_table("Seconds on ZDT1", ["run", "seconds"], zip(jobs, medians, strict=True))


def compare(options: argparse.Namespace) -> None:
    if options.ablate:
        options.arms = sk.study.ablations(sk.presets.mixed_front(), "mixed_front")
        options.out /= "ablation"
    elif not peers.installed("pymoo"):
        options.arms = {name: arm for name, arm in options.arms.items() if name not in PYMOO}
    problems = (p for make in SUITES.values() for p in map(make, options.functions) if p)
    title = f"Fronts, {options.max_evals:,} evaluations"
    run(options, problems, title=title, folder=str(options.max_evals))


PYMOO = {"NSGA-II": Pymoo("nsga2", "NSGA2"), "SMS-EMOA": Pymoo("sms", "SMSEMOA")}
ARMS = {name: getattr(sk.presets, name)() for name in ("mixed_front", "cmopso", "smpso")} | PYMOO
PAPER = Protocol(functions=range(1, 10), runs=5, max_evals=10_000)
QUICK = Protocol(functions=[1, 4], runs=3, max_evals=1000)
FLAGS = {
    "--ablate": {"action": "store_true", "help": "run mixed_front's ablations as the arms"},
    "--time": {"action": "store_true", "help": "only time it beside NSGA-II"},
}

if __name__ == "__main__":
    options = parse(__doc__, ARMS, quick=QUICK, paper=PAPER, own_flags=FLAGS)
    if max(options.functions) > len(PAIRS):
        raise SystemExit(f"error: --functions must be from 1 to {len(PAIRS)}")
    if options.time:
        timing()
    else:
        compare(options)
