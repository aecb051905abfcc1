"""Times another copy of swarmkit, such as an earlier release, in a process of its own."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import swarmkit as sk
from helpers import timing


def environment(folder: Path) -> dict[str, str]:
    """What makes a new process import the package that is in `folder`."""
    return {"PYTHONPATH": str(folder.resolve())}


@contextmanager
def timers(folder: Path) -> Iterator[Callable[..., timing.Timer]]:
    """Give a function that times that copy. It takes the arguments of `timing.named`."""
    command, pipe = [sys.executable, "-m", __name__], subprocess.PIPE
    place = {"env": os.environ | environment(folder), "cwd": Path(__file__).parents[1]}
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, **place) as other:
        if not Path(other.stdout.readline().strip()).is_relative_to(folder.resolve()):
            sys.exit(f"The package in {folder} could not be imported.")

        def timer(*task: object) -> timing.Timer:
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
        print(timing.timed(timing.named(name, *sizes))(seed), flush=True)
