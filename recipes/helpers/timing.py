"""The contenders that speed.py times, and the interleaved clock.

A contender is ``run(fun, dim, size, max_evals, seed)``.
"""

import gc
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import attrs
import numpy as np
from scipy.optimize import differential_evolution

import swarmkit as sk
from helpers import peers

Contender = Callable[[peers.Objective, int, int | None, int, int], object]
Job = Callable[[int], int]
"""Does some work with the given seed, and returns how many evaluations it made."""
Timer = Callable[[int], float]
"""Does such work, and returns its CPU microseconds per evaluation."""

EDGE = 100.0


def box(dim: int) -> list[tuple[float, float]]:
    return [(-EDGE, EDGE)] * dim


def job(run: Contender, dim: int, size: int | None, max_evals: int, batch: bool = True) -> Job:
    """Minimise a sphere that counts its points. It takes rows, or without `batch` one point."""

    def work(seed: int) -> int:
        count = 0

        def rows(points: np.ndarray) -> np.ndarray:
            nonlocal count
            count += len(points)
            return np.einsum("ij,ij->i", points, points)

        def one(point: np.ndarray) -> np.ndarray:
            nonlocal count
            count += 1
            return point @ point

        run(rows if batch else one, dim, size, max_evals, seed)
        return count

    return work


def timed(work: Job) -> Timer:
    def timer(seed: int) -> float:
        gc.collect(0)
        start = time.process_time()
        evaluations = work(seed)
        return 1e6 * (time.process_time() - start) / evaluations

    return timer


def interleave(timers: Mapping[str, Timer], rounds: int) -> dict[str, np.ndarray]:
    """Return each one's cost in each round, after a round to warm up."""
    costs: dict[str, list[float]] = {name: [] for name in timers}
    for seed in range(rounds + 1):
        for name in reversed(list(timers)) if seed % 2 else timers:
            costs[name].append(timers[name](seed))
    return {name: np.array(cost[1:]) for name, cost in costs.items()}


def preset(name: str, batch: bool = True, steady: bool = False) -> Contender:
    """With `steady`, a preset that would shrink from its size keeps it, as the peers do."""

    def run(fun: peers.Objective, dim: int, size: int | None, max_evals: int, seed: int) -> None:
        scheduler, layout = getattr(sk.presets, name)(size=size), "rows" if batch else False
        if steady:
            scheduler = attrs.evolve(scheduler, size=size)
        sk.minimize(
            fun, box(dim), scheduler=scheduler, max_evals=max_evals, rng=seed, vectorized=layout
        )

    return run


@attrs.frozen(kw_only=True)
class NumPyInertia(sk.VelocityRule):
    """The built-in Inertia, as a user would write it in NumPy."""

    inertia: float = sk.rules.Inertia().inertia

    def velocity(self, move: sk.Move) -> np.ndarray:
        x = move.position
        r1, r2 = move.rng.random((2, *x.shape))
        pulls = r1 * (move.best_position - x) + r2 * (move.leader_position - x)
        return move.now(self.inertia) * move.velocity + 2.0 * pulls


def alone(rule: sk.VelocityRule) -> Contender:
    """The preset pso, with `rule` in the place of its own."""

    def run(fun: peers.Objective, dim: int, size: int, max_evals: int, seed: int) -> None:
        scheduler = attrs.evolve(sk.presets.pso(size), stages=sk.Stage(groups=sk.Group(rules=rule)))
        sk.minimize(
            fun, box(dim), scheduler=scheduler, max_evals=max_evals, rng=seed, vectorized="rows"
        )

    return run


def study(arm: str, functions: int, max_evals: int) -> Job:
    """A study of MSPSO, or of its last stage alone, on CEC 2014 at 10 variables."""
    mspso = sk.presets.mspso()
    arms = {arm: attrs.evolve(mspso, stages=mspso.stages[-1]) if "one stage" in arm else mspso}
    problems = [sk.problems.cec2014(k, dim=10) for k in range(1, functions + 1)]

    def work(seed: int) -> int:
        with tempfile.TemporaryDirectory() as folder:
            settings = {"seeds": [seed], "max_evals": max_evals, "path": Path(folder, "s.sqlite")}
            sk.study.Study(arms=arms, problems=problems, **settings).run(jobs=1)
        return functions * max_evals

    return work


def named(name: str, *sizes: int) -> Job:
    """A job that every release can do."""
    if name.startswith("study"):
        return study(name, *sizes)
    return job(alone(NumPyInertia()) if name == "NumPy rule" else preset(name), *sizes)


@sk.compiled
def rosenbrock(x: np.ndarray) -> float:
    total = 0.0
    for d in range(len(x) - 1):
        total += 100.0 * (x[d] * x[d] - x[d + 1]) ** 2 + (x[d] - 1.0) ** 2
    return total


def on_rosenbrock(name: str, dim: int, size: int, max_evals: int) -> Job:
    """A preset on a compiled function, or pygmo's PSO on its own C++ copy of it."""

    def ours(seed: int) -> int:
        scheduler, bounds = getattr(sk.presets, name)(size), [(-5, 10)] * dim
        return sk.minimize(
            rosenbrock, bounds, scheduler=scheduler, max_evals=max_evals, rng=seed
        ).nfev

    def theirs(seed: int) -> int:
        import pygmo

        swarm = pygmo.population(pygmo.rosenbrock(dim), size, seed=seed)
        algorithm = pygmo.algorithm(pygmo.pso(gen=max_evals // size - 1, seed=seed + 1))
        return algorithm.evolve(swarm).problem.get_fevals()

    return theirs if name == "pygmo" else ours


def peer(adapter: Callable[..., None]) -> Contender:
    return lambda fun, dim, size, max_evals, seed: adapter(fun, box(dim), max_evals, seed, size)


def floor(fun: peers.Objective, dim: int, size: int, max_evals: int, seed: int) -> None:
    """What no PSO can avoid: the objective, and two random numbers for each variable."""
    rng = np.random.default_rng(seed)
    for _ in range(max_evals // size):
        fun(rng.random((2, size, dim))[0])


def scipy_de(fun: peers.Objective, dim: int, size: int | None, max_evals: int, seed: int) -> None:
    """Vectorised, with `size` members or else SciPy's own 15 for each variable."""
    rng = np.random.default_rng(seed)
    differential_evolution(
        lambda columns: fun(columns.T),
        box(dim),
        init=rng.uniform(-EDGE, EDGE, (size, dim)) if size else "latinhypercube",
        maxiter=max(max_evals // (size or 15 * dim) - 1, 1),
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    )


def pygmo_one_point(fun: peers.Objective, dim: int, size: int, max_evals: int, seed: int) -> None:
    import pygmo

    swarm = pygmo.population(peers.pygmo_problem(fun, box(dim)), size, seed=seed)
    pygmo.algorithm(pygmo.pso(gen=max_evals // size - 1, seed=seed + 1)).evolve(swarm)


def pymoo(fun: peers.Objective, dim: int, size: int, max_evals: int, seed: int) -> None:
    """pymoo's PSO without the adaptation and the mutation that it adds by default."""
    from pymoo.algorithms.soo.nonconvex.pso import PSO
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Sphere(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, np.ndarray]) -> None:
            out["F"] = fun(x)

    algorithm = PSO(size, w=0.7298, c1=1.49618, c2=1.49618, adaptive=False, pertube_best=False)
    minimize(Sphere(n_var=dim, xl=-EDGE, xu=EDGE), algorithm, ("n_eval", max_evals), seed=seed)
