"""The cost of an evaluation in swarmkit and in other libraries, timed side by side.

Contenders take turns on one core. A time is the median over the rounds of CPU microseconds for each
evaluation really made; a ratio is the median of the rounds' ratios. All sections take two minutes.
"""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Idle BLAS threads would count as CPU time.
os.environ.setdefault("SWARMKIT_COMPILE", "1")  # The round that warms up then compiles all.

from pathlib import Path
from typing import Any

import attrs
import numpy as np
from helpers import other_copy, peers, startup, timing
from helpers.tables import print_table, save_table
from helpers.timing import Job, Timer, interleave, job, peer, preset, timed

import swarmkit as sk

SIZES = {(10, 20): 1000, (30, 40): 1000, (1000, 100): 100}  # (variables, particles): generations
RATIOS = [
    ("pso", "pygmo"),
    ("pso", "floor"),
    ("mspso", "pygmo"),
    ("mspso", "pyswarms"),
    ("auto", "scipy-de"),
    ("auto, shrinking", "scipy-de"),
    ("auto, default", "scipy-de, default"),
]
# The factors by which a preset's formulas raise the work per evaluation, at ten times the variables
# and at ten times the particles. LIPS and FDR-PSO look at every other particle; auto rotates steps.
GROWTH = {
    **dict.fromkeys(["pso", "hpso_tvac", "fips", "clpso", "mclpso", "slpso", "lshade"], (10, 1)),
    **dict.fromkeys(["hclpso", "tslpso", "spso2011", "bare_bones", "qpso", "pp_pso"], (10, 1)),
    **dict.fromkeys(["dms_pso", "cso"], (10, 10)),
    "eigen_pso": (10, 10),
    **dict.fromkeys(["lips", "fdr_pso", "epso", "mspso"], (10, 10)),
    **dict.fromkeys(["binary_pso", "sticky_pso"], (10, 1)),
    "auto": (100, 1),
}
#: A title, a header and rows.
Table = tuple[str, list[str], list[Any]]


def compare(
    title: str, columns: dict[str, dict[str, Job]], ratios: list[tuple[str, str]], rounds: int
) -> Table:
    """Time each column's jobs, and return their costs and ratios."""
    timers = {key: {name: timed(j) for name, j in jobs.items()} for key, jobs in columns.items()}
    return report(title, timers, ratios, rounds)


def report(
    title: str, columns: dict[str, dict[str, Timer]], ratios: list[tuple[str, str]], rounds: int
) -> Table:
    costs = [interleave(timers, rounds) for timers in columns.values()]
    for cost in costs:
        cost |= {f"{a} / {b}": cost[a] / cost[b] for a, b in ratios if a in cost and b in cost}
    rows = [[name, *(np.median(cost.get(name, np.nan)) for cost in costs)] for name in costs[0]]
    return title, ["µs per evaluation, or ratio", *columns], rows


def batch(rounds: int, effort: float) -> Table:
    contenders = {"floor": timing.floor} | {name: preset(name) for name in ("pso", "mspso")}
    contenders |= {"auto": preset("auto", steady=True), "auto, shrinking": preset("auto")}
    optional = {
        "pygmo": peer(peers.pygmo_pso),
        "pyswarms": peer(peers.pyswarms),
        "pymoo": timing.pymoo,
    }
    contenders |= {name: run for name, run in optional.items() if peers.installed(name)}
    contenders["scipy-de"] = timing.scipy_de
    columns = {}
    for key, (dim, size, budget) in sizes(effort).items():
        jobs = {name: job(run, dim, size, budget) for name, run in contenders.items()}
        if "pymoo" in jobs:  # So slow that fewer generations must do.
            jobs["pymoo"] = job(timing.pymoo, dim, size, min(budget, 30 * size))
        if dim < 1000:  # There SciPy's own population would exceed the budget.
            usual = round(10_000 * dim * effort)
            jobs["auto, default"] = job(preset("auto"), dim, None, usual)
            jobs["scipy-de, default"] = job(timing.scipy_de, dim, None, usual)
        columns[key] = jobs
    return compare("A vectorised sphere", columns, RATIOS, rounds)


@attrs.frozen(kw_only=True)
class OwnInertia(sk.ParticleRule):
    """The built-in Inertia, as a user would write it for one particle."""

    inertia: float = sk.rules.Inertia().inertia
    pull: float = 2.0

    def step(self, swarm: sk.InformedSwarm, i: int, out: np.ndarray) -> None:
        x, v, p = swarm.position[i], swarm.velocity[i], swarm.best_position[i]
        g = swarm.best_position[swarm.leader(i)]
        for d in range(swarm.dim):
            own, social = swarm.random() * (p[d] - x[d]), swarm.random() * (g[d] - x[d])
            out[d] = self.inertia * v[d] + self.pull * (own + social)


def sizes(effort: float) -> dict[str, tuple[int, int, int]]:
    """The variables, particles and budget of each column."""
    return {
        f"{dim} variables, {size} particles": (dim, size, size * max(round(count * effort), 5))
        for (dim, size), count in SIZES.items()
    }


def rules(rounds: int, effort: float) -> Table:
    forms = {"built-in": sk.rules.Inertia(), "ParticleRule": OwnInertia()}
    forms["NumPy rule"] = timing.NumPyInertia()
    columns = {
        key: {name: job(timing.alone(rule), *task) for name, rule in forms.items()}
        for key, task in sizes(effort).items()
    }
    ratios = [("ParticleRule", "built-in"), ("NumPy rule", "built-in")]
    return compare("One rule, built in and as a user's", columns, ratios, rounds)


def against(folder: Path, rounds: int, effort: float) -> None:
    names = "pso", "mspso", "auto", "NumPy rule"
    with other_copy.timers(folder) as other:
        columns: dict[str, dict[str, Timer]] = {key: {} for key in sizes(effort)}
        for key, task in sizes(effort).items():
            for name in names:
                columns[key][name] = timed(timing.named(name, *task))
                columns[key][f"other {name}"] = other(name, *task)
        ratios = [(name, f"other {name}") for name in names]
        print_table(*report("This copy of swarmkit against the other", columns, ratios, rounds))
        names, task = (
            ("study", "study, one stage"),
            (round(30 * effort), round(100_000 * effort**2)),
        )
        timers = {name: timed(timing.named(name, *task)) for name in names}
        timers |= {f"other {name}": other(name, *task) for name in names}
        ratios, title = [(name, f"other {name}") for name in names], "MSPSO on CEC 2014, likewise"
        print_table(*report(title, {"10 variables": timers}, ratios, min(rounds, 3)))
    if effort == 1:
        copies = {}, other_copy.environment(folder)
        ours, theirs = np.array([list(map(startup.first_time, copies)) for _ in range(3)]).T
        row = ["first time", np.median(ours), np.median(theirs), np.median(ours / theirs)]
        print_table("Seconds to start on a cold cache", ["start", "this", "other", "ratio"], [row])


def one_point(rounds: int, effort: float) -> Table:
    contenders = {"pso": preset("pso", batch=False)}
    if peers.installed("pygmo"):
        contenders["pygmo"] = timing.pygmo_one_point
    columns = {
        key: {name: job(run, *task, batch=False) for name, run in contenders.items()}
        for key, task in sizes(effort).items()
    }
    return compare("A sphere that takes one point at a time", columns, [("pso", "pygmo")], rounds)


def compiled(rounds: int, effort: float) -> Table:
    names = ["pso", "mspso", *(["pygmo"] if peers.installed("pygmo") else [])]
    tasks = sizes(effort) | {"10 variables, usual budget": (10, 20, round(100_000 * effort))}
    columns = {
        key: {name: timing.on_rosenbrock(name, *task) for name in names}
        for key, task in tasks.items()
    }
    ratios = [("pso", "pygmo"), ("mspso", "pygmo")]
    return compare("A compiled Rosenbrock function", columns, ratios, rounds)


def cec2014(rounds: int, effort: float) -> Table:
    def sweep(functions: list[peers.Objective], points: np.ndarray | list[list[float]]) -> Job:
        calls = functions * max(round(20 * effort), 1)
        return lambda seed: sum(len(function(points)) for function in calls)

    columns, numbers, has_minionpy = {}, range(1, 31), peers.installed("minionpy")
    for dim in (10, 30):
        points = np.random.default_rng(0).uniform(-100, 100, (40, dim))
        jobs = {"swarmkit": sweep([sk.problems.cec2014(k, dim=dim) for k in numbers], points)}
        if has_minionpy:
            from minionpy import CEC2014Functions

            # Lists are minionpy's own form, and the faster one for it.
            jobs["minionpy"] = sweep([CEC2014Functions(k, dim) for k in numbers], points.tolist())
        columns[f"{dim} variables"] = jobs
    title = "CEC 2014, averaged over the 30 functions, in batches of 40"
    return compare(title, columns, [("minionpy", "swarmkit")], rounds)


def growth(rounds: int, effort: float) -> Table:
    shapes = {"base": (100, 40), "variables": (1000, 40), "particles": (100, 400)}
    budget = max(round(8000 * effort), 800)
    rows = []
    for name, (by_variables, by_particles) in GROWTH.items():
        jobs = {key: job(preset(name), dim, size, budget) for key, (dim, size) in shapes.items()}
        cost = interleave({key: timed(each) for key, each in jobs.items()}, min(rounds, 3))
        wider, larger = (np.median(cost[key] / cost["base"]) for key in ("variables", "particles"))
        rows.append([name, np.median(cost["base"]), wider, by_variables, larger, by_particles])
    header = ["preset", "µs", "10x variables", "formula", "10x particles", "formula"]
    return "Growth of the cost per evaluation from 100 variables, 40 particles", header, rows


def start(rounds: int, effort: float) -> Table:
    rows = list(startup.measure(rounds, cold=effort == 1))
    return "A new process for the README's example", ["start", "wall seconds", "ratio"], rows


SECTIONS = {
    f.__name__.replace("_", "-"): f
    for f in (batch, rules, one_point, compiled, cec2014, growth, start)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS, help="sections")
    parser.add_argument("--quick", action="store_true", help="short runs, and no cold starts")
    parser.add_argument("--rounds", type=int, help="default: 7, or 3 with --quick")
    parser.add_argument(
        "--against", type=Path, metavar="FOLDER", help="also time the swarmkit package in it"
    )
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="also write the tables as CSV")
    options = parser.parse_args()
    if options.rounds is not None and options.rounds < 1:
        parser.error(f"--rounds must be at least 1; received {options.rounds}")
    if options.against and not (options.against / "swarmkit" / "__init__.py").is_file():
        parser.error(
            f"--against needs a folder with the swarmkit package; received {options.against}"
        )
    if hasattr(os, "sched_setaffinity"):  # Or pygmo's waiting threads would count against it.
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    rounds, effort = (3, 0.1) if options.quick else (7, 1.0)
    for section in options.only:
        title, header, rows = SECTIONS[section](options.rounds or rounds, effort)
        print_table(title, header, rows)
        if options.save:
            save_table(options.save / f"speed-{section}.csv", header, rows)
    if options.against:
        against(options.against, options.rounds or rounds, effort)
