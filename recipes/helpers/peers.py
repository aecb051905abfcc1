"""Other libraries' optimisers, each as ``optimiser(fun, bounds, max_evals, seed)``.

``fun`` takes points as rows, keeps the count and the best value, and ends the optimiser when the
budget is spent. A peer that can evaluates whole generations in one call. Each is imported only
when run.
"""

import importlib.util
import itertools
import logging.config
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.optimize import Bounds as ScipyBounds
from scipy.optimize import differential_evolution, dual_annealing

Objective = Callable[[np.ndarray], np.ndarray]
Bounds = Sequence[tuple[float, float]]
Optimiser = Callable[[Objective, Bounds, int, int], None]


@contextmanager
def global_seed(seed: int) -> Iterator[None]:
    """Seed NumPy's global generator, which pycma and pyswarms draw from, and put it back after."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002


@contextmanager
def logging_left_alone() -> Iterator[None]:
    """Keep pyswarms from taking over the root logger and opening report.log.

    It does both on import and whenever one of its objects is made, and has no switch for it.
    """
    configure = logging.config.dictConfig
    logging.config.dictConfig = lambda config: None
    try:
        yield
    finally:
        logging.config.dictConfig = configure


def scipy_de(fun: Objective, bounds: Bounds, max_evals: int, seed: int) -> None:
    """SciPy's differential evolution at its defaults, without the tolerance stop or the polish.

    It still stops early once its whole population has one value.
    """
    differential_evolution(
        lambda columns: fun(columns.T),
        bounds,
        maxiter=max_evals,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=seed,
    )


def annealing(fun: Objective, bounds: Bounds, max_evals: int, seed: int) -> None:
    """SciPy's dual annealing at its defaults, without the limit on its iterations."""
    dual_annealing(fun, bounds, maxiter=max_evals, maxfun=max_evals, rng=seed)


def biteopt(fun: Objective, bounds: Bounds, max_evals: int, seed: int) -> None:
    """BiteOpt at its defaults, as fcmaes wraps it."""
    with np.printoptions():  # Importing fcmaes changes them.
        from fcmaes import bitecpp

    box = ScipyBounds(*np.array(bounds, dtype=float).T)
    bitecpp.minimize(fun, box, max_evaluations=max_evals, rg=np.random.default_rng(seed))


def fold(points: np.ndarray) -> np.ndarray:
    """Map points into the unit box as pycma's ``BoundTransform`` does, but a batch at a time.

    The map mirrors at -0.05 and 1.05, and is quadratic within 0.1 of these. pycma's own works
    point by point, which triples the cost of a run.
    """
    inward = 1.1 - np.abs((points + 0.05) % 2.2 - 1.1)
    middle = np.where(inward > 1.0, 1 - 5 * (1.1 - inward) ** 2, inward - 0.05)
    return np.where(inward < 0.1, 5 * inward**2, middle)


#: Options of pycma. A seed of NaN leaves the generator as `global_seed` set it.
_QUIET = {"seed": math.nan, "verbose": -9, "verb_log": 0, "signals_filename": ""}


def pycma(fun: Objective, bounds: Bounds, max_evals: int, seed: int) -> None:
    """pycma's IPOP-CMA-ES. Each restart is at a random point, with a step of 0.2 of the box."""
    low, high = np.array(bounds, dtype=float).T
    starts = np.random.default_rng(seed)

    def evaluate(points: list[np.ndarray]) -> list[float]:
        return fun(np.minimum(low + fold(np.array(points)) * (high - low), high)).tolist()

    def start() -> np.ndarray:
        return starts.random(len(low))

    options = _QUIET | {
        "maxfevals": max_evals,
        "maxstd": 1 / 3,  # what pycma sets when it is given bounds
        "tolx": 1e-11 / np.max(high - low),  # its default, in the problem's units
    }
    with warnings.catch_warnings(), global_seed(seed):
        warnings.simplefilter("ignore")
        import cma

        cma.fmin2(None, start, 0.2, options, parallel_objective=evaluate, restarts=max_evals)


def lq_cma(fun: Objective, bounds: Bounds, max_evals: int, seed: int) -> None:
    """pycma with its linear-quadratic surrogate. It takes milliseconds per evaluation.

    pycma handles the bounds itself here, so that the model is fitted to the points as evaluated.
    """
    low, high = np.array(bounds, dtype=float).T
    starts = np.random.default_rng(seed)
    options = _QUIET | {"bounds": [0, 1], "maxfevals": max_evals, "tolx": 1e-13}
    with warnings.catch_warnings(), global_seed(seed):
        warnings.simplefilter("ignore")
        import cma

        cma.fmin_lq_surr2(
            lambda u: float(fun(np.minimum(low + u * (high - low), high)[np.newaxis])[0]),
            lambda: starts.uniform(0.1, 0.9, len(low)),
            0.2,
            options,
            restarts=max_evals,
        )


def pyswarms(fun: Objective, bounds: Bounds, max_evals: int, seed: int, size: int = 40) -> None:
    """pyswarms' global-best PSO with Clerc's constriction coefficients."""
    with logging_left_alone(), global_seed(seed):
        from pyswarms.single import GlobalBestPSO

        low, high = np.array(bounds, dtype=float).T
        options = {"w": 0.7298, "c1": 1.49618, "c2": 1.49618}
        swarm = GlobalBestPSO(size, len(low), options, bounds=(low, high))
        swarm.optimize(fun, math.ceil(max_evals / size), verbose=False)


def pygmo_problem(fun: Objective, bounds: Bounds) -> Any:
    """Wrap ``fun`` for pygmo, which copies its problem: a closure keeps ``fun`` out of the copy."""
    import pygmo

    low, high = np.array(bounds, dtype=float).T

    class Box:
        def fitness(self, point: np.ndarray) -> tuple[np.ndarray]:
            return (fun(point),)

        def batch_fitness(self, flat: np.ndarray) -> np.ndarray:
            return fun(flat.reshape(-1, len(low)))

        def get_bounds(self) -> tuple[np.ndarray, np.ndarray]:
            return low, high

    return pygmo.problem(Box())


def pygmo_pso(fun: Objective, bounds: Bounds, max_evals: int, seed: int, size: int = 40) -> None:
    """pygmo's generational PSO at its defaults, with a batch evaluator."""
    import pygmo

    evaluator = pygmo.bfe(pygmo.member_bfe())
    # Two seeds: with one, the first velocities would be drawn from the positions' own numbers.
    first, second = np.random.SeedSequence(seed).generate_state(2).tolist()
    swarm = pygmo.population(pygmo_problem(fun, bounds), size, b=evaluator, seed=first)
    algorithm = pygmo.pso_gen(gen=math.ceil(max_evals / size) - 1, seed=second)
    algorithm.set_bfe(evaluator)
    pygmo.algorithm(algorithm).evolve(swarm)


def _minion(
    name: str, options: dict[str, float], fun: Objective, bounds: Bounds, max_evals: int, seed: int
) -> None:
    import minionpy

    def evaluate(rows: list[list[float]]) -> list[float]:
        flat = np.fromiter(itertools.chain.from_iterable(rows), float, len(rows) * len(bounds))
        return fun(flat.reshape(-1, len(bounds))).tolist()

    getattr(minionpy, name)(
        evaluate,
        [(float(low), float(high)) for low, high in bounds],
        maxevals=int(max_evals),
        seed=int(seed) % 2**31,
        options=options,
    ).optimize()


def minion_lshade(fun: Objective, bounds: Bounds, max_evals: int, seed: int) -> None:
    """minionpy's L-SHADE at its defaults, without the tolerance stops."""
    _minion("LSHADE", {"x_tol": -1.0, "f_tol": -1.0}, fun, bounds, max_evals, seed)


def minion_lsrtde(fun: Objective, bounds: Bounds, max_evals: int, seed: int) -> None:
    """minionpy's L-SRTDE at its defaults, without the tolerance stops."""
    _minion("LSRTDE", {"x_tol": -1.0, "f_tol": -1.0}, fun, bounds, max_evals, seed)


def minion_arrde(fun: Objective, bounds: Bounds, max_evals: int, seed: int) -> None:
    """minionpy's ARRDE at its defaults."""
    _minion("ARRDE", {}, fun, bounds, max_evals, seed)


PEERS: dict[str, Optimiser] = {
    "minion-lshade": minion_lshade,
    "minion-lsrtde": minion_lsrtde,
    "minion-arrde": minion_arrde,
    "pycma": pycma,
    "lq-cma": lq_cma,
    "biteopt": biteopt,
    "annealing": annealing,
    "scipy-de": scipy_de,
    "pygmo-pso": pygmo_pso,
    "pyswarms": pyswarms,
}
PACKAGES = {
    **dict.fromkeys(["minion-lshade", "minion-lsrtde", "minion-arrde"], "minionpy"),
    **{"pycma": "cma", "lq-cma": "cma", "annealing": "scipy", "scipy-de": "scipy"},
    **{"biteopt": "fcmaes", "pygmo-pso": "pygmo", "pyswarms": "pyswarms"},
}


def installed(package: str) -> bool:
    """Whether ``package`` can be imported; says so when it cannot."""
    if importlib.util.find_spec(package) is None:
        print(f"Skipping what needs {package}, which is not installed: pip install '.[peers]'")
        return False
    return True


def usable(arms: Mapping[str, Any]) -> dict[str, Any]:
    """The arms without those that are peers and not installed."""
    return {
        name: arm for name, arm in arms.items() if name not in PEERS or installed(PACKAGES[name])
    }
