"""The optimisers that the command's arguments name."""

import importlib.util
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from swarmkit import presets
from swarmkit._support.checks import takes
from swarmkit.cli._tracebacks import shortened
from swarmkit.scheduler import Scheduler


@contextmanager
def _faults_in(file: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        sys.exit(f"error: {file} failed.\n{shortened(error)}")


def _module(file: Path) -> ModuleType:
    """Import a user's file, beside its neighbours and under its own name if that is free."""
    if not file.is_file():
        sys.exit(f"error: there is no file {file}")
    file = file.resolve()
    sys.path.append(str(file.parent))
    name = re.sub(r"\W", "_", file.stem)
    while True:
        other = sys.modules.get(name) or importlib.util.find_spec(name)
        origin = getattr(other, "__file__", None) or getattr(other, "origin", None)
        if other is None or (origin and Path(origin).resolve() == file):
            break
        name += "_"
    if name not in sys.modules:
        spec: Any = importlib.util.spec_from_file_location(name, file)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _load(text: str) -> tuple[str, Any]:
    """The name and the optimiser for a preset's name, ``file.py:name`` or ``file.py``."""
    if text.lower() in presets.__all__:
        return text.lower(), getattr(presets, text.lower())()
    if not (found := re.fullmatch(r"(.+\.py)(?::(\w+))?", text)):
        sys.exit(f"error: {text!r} is neither FILE.py:NAME nor one of {', '.join(presets.__all__)}")
    file, name = Path(found[1]).expanduser(), found[2]
    with _faults_in(file):
        members = vars(_module(file))
    schedulers = [key for key, value in members.items() if isinstance(value, Scheduler)]
    name = name or (schedulers[0] if len(schedulers) == 1 else "scheduler")
    if name not in members:
        sys.exit(f"error: {file} has no {name!r}; its schedulers are {schedulers}")
    arm = members[name]
    if callable(arm) and takes(arm, 0):  # A function that makes a scheduler, as a preset does.
        with _faults_in(file):
            arm = arm()
    if not (isinstance(arm, Scheduler) or takes(arm, 4)):
        sys.exit(f"error: {name} in {file} is a {type(arm).__name__}; expected a Scheduler")
    return file.stem if name == "scheduler" else name, arm


def load_arm(text: str) -> tuple[str, Any]:
    """The name and the optimiser for an argument, which may begin with ``NAME=``."""
    name, _, source = text.partition("=")
    is_a_path = Path(re.sub(r":\w+$", "", text)).expanduser().is_file()
    if not source or is_a_path:
        return _load(text)
    if not name.strip():
        sys.exit(f"error: {text!r} has no name before its =")
    return name.strip(), _load(source)[1]
