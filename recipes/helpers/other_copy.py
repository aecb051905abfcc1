"""Times another copy of swarmkit, such as an earlier release, in a process of its own."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import _timing

import swarmkit as sk


def environment(folder: Path) -> dict[str, str]:
    """What makes a new process import the package that is in `folder`."""
    return {"PYTHONPATH": str(folder.resolve())}


@contextmanager
def timers(folder: Path) -> Iterator[Callable[[str, int, int, int], _timing.Timer]]:
    """Give a function of (name, variables, particles, budget) that times that copy."""
    command, pipe = [sys.executable, __file__], subprocess.PIPE
    variables = os.environ | environment(folder)
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=variables) as other:
        if not Path(other.stdout.readline().strip()).is_relative_to(folder.resolve()):
            sys.exit(f"The package in {folder} could not be imported.")

        def timer(*task: object) -> _timing.Timer:
            def ask(seed: int) -> float:
                print(*task, seed, sep=";", file=other.stdin, flush=True)
                return float(other.stdout.readline())

            return ask

        yield timer


if __name__ == "__main__":
    print(Path(sk.__file__).resolve(), flush=True)
    for line in sys.stdin:
        name, *numbers = line.split(";")
        *sizes, seed = map(int, numbers)
        print(_timing.timed(_timing.job(_timing.named(name), *sizes))(seed), flush=True)
