"""How long a new process takes for the README's first example, beside SciPy."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import swarmkit as sk

SCRIPT = """from scipy.optimize import rosen
import swarmkit as sk
sk.minimize(rosen, [(-5, 5)] * 5, max_evals=10_000, rng=1)"""
#: As many evaluations: 133 generations of 75.
SCIPY = """from scipy.optimize import differential_evolution, rosen
differential_evolution(rosen, [(-5, 5)] * 5, maxiter=132, tol=0, polish=False, rng=1)"""
PACKAGE = Path(sk.__file__).parent


def seconds(script: str, environment: dict[str, str], folder: Path) -> float:
    """The wall time of a script, which compiles only what pays unless `environment` says more."""
    usual = {"PYTHONPATH": str(PACKAGE.parent), "SWARMKIT_COMPILE": "0"}
    start = time.perf_counter()
    command = [sys.executable, "-c", script]
    subprocess.run(command, env=os.environ | usual | environment, cwd=folder, check=True)
    return time.perf_counter() - start


def first_time(environment: dict[str, str]) -> float:
    """Wall time on an empty cache, away from any package in the current folder."""
    with tempfile.TemporaryDirectory() as name:
        return seconds(SCRIPT, {"NUMBA_CACHE_DIR": name} | environment, Path(name))


def read_only(folder: Path) -> dict[str, str]:
    """The environment for a copy of the package with a plain file in the way of every cache.

    Unlike permissions, that also keeps the superuser from writing.
    """
    shutil.copytree(PACKAGE, folder / "swarmkit", ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(folder.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    blocked = str(folder / "swarmkit" / "__pycache__")
    homes = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], blocked)
    return homes | {"PYTHONPATH": str(folder)}


def measure(rounds: int, cold: bool) -> Iterator[tuple[str, float, float]]:
    """Yield each kind of start with its seconds and its ratio to SciPy's.

    Without `cold`, the cache is taken as it is.
    """
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        starts = {"SciPy": lambda: seconds(SCIPY, {}, scratch)}
        if cold:
            warm, blocked = {"NUMBA_CACHE_DIR": str(scratch / "warm")}, read_only(scratch / "copy")
            filling = seconds(SCRIPT, warm | {"SWARMKIT_COMPILE": "1"}, scratch)
            starts["empty cache"] = lambda: first_time({})
            starts["full cache"] = lambda: seconds(SCRIPT, warm, scratch)
            starts["read-only install, with no bytecode"] = lambda: seconds(
                SCRIPT, blocked, scratch
            )
        else:
            starts["the cache as it is"] = lambda: seconds(SCRIPT, {}, scratch)
        times = np.array([[start() for start in starts.values()] for _ in range(rounds)])
        ratios = np.median(times / times[:, :1], axis=0)
        yield from zip(starts, np.median(times, axis=0), ratios, strict=True)
        if cold:
            yield (
                "filling the cache, with SWARMKIT_COMPILE=1",
                filling,
                filling / times[:, 0].mean(),
            )
