"""How long a new process takes to finish a small minimize, with and without compiled kernels."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import swarmkit as sk

SCRIPT = "import swarmkit as sk; sk.minimize(lambda x: x @ x, [(-5, 5)] * 5, max_evals=2000, rng=1)"
PACKAGE = Path(sk.__file__).parent


def seconds(environment: dict[str, str], processes: int = 1, folder: Path | None = None) -> float:
    """Wall time until the last of several processes, started together, has finished."""
    start = time.perf_counter()
    command = [sys.executable, "-c", SCRIPT]
    started = [
        subprocess.Popen(command, env=os.environ | environment, cwd=folder)
        for _ in range(processes)
    ]
    if failure := max(abs(process.wait()) for process in started):
        raise subprocess.CalledProcessError(failure, command)
    return time.perf_counter() - start


def first_time(environment: dict[str, str]) -> float:
    """Wall time on a cold cache, away from any package in the current folder."""
    with tempfile.TemporaryDirectory() as name:
        here = {"PYTHONPATH": str(PACKAGE.parent), "NUMBA_CACHE_DIR": name}
        return seconds(here | environment, folder=Path(name))


def read_only(folder: Path) -> float:
    """Start a copy of the package with a plain file in the way of every cache.

    Unlike permissions, that also keeps the superuser from writing.
    """
    shutil.copytree(PACKAGE, folder / "swarmkit", ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(folder.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    blocked = str(folder / "swarmkit" / "__pycache__")
    homes = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], blocked)
    return seconds(homes, folder=folder)


def measure(rounds: int, cold: bool) -> Iterator[tuple[str, float]]:
    """Yield each kind of start with its seconds. Without `cold`, only the warm one."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        cache = {"NUMBA_CACHE_DIR": str(scratch / "first")} if cold else {}
        first = seconds(cache)
        if cold:
            compiled = len(list(scratch.rglob("*.nbi")))
            yield f"first time, compiling {compiled} kernels", first
        yield "warm cache", median(seconds(cache) for _ in range(rounds))
        if cold:
            yield "read-only install, so no cache", read_only(scratch / "install")
            shared = {"NUMBA_CACHE_DIR": str(scratch / "shared")}
            yield "3 processes on one cold cache", seconds(shared, processes=3)
            yield "on the cache that those 3 left", seconds(shared)
