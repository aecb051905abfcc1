"""The optimisers that the command's arguments name."""

import importlib.util
import re
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from swarmkit import presets
from swarmkit._support.checks import takes
from swarmkit.scheduler import Scheduler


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
        spec.loader.exec_module(module)
    return sys.modules[name]


def load_arm(text: str) -> tuple[str, Any]:
    """The name and the optimiser for a preset's name, ``file.py:name`` or ``file.py``."""
    if text.lower() in presets.__all__:
        return text.lower(), getattr(presets, text.lower())()
    if not (found := re.fullmatch(r"(.+\.py)(?::(\w+))?", text)):
        sys.exit(f"error: {text!r} is neither FILE.py:NAME nor one of {', '.join(presets.__all__)}")
    file, name = Path(found[1]).expanduser(), found[2]
    members = vars(_module(file))
    schedulers = [key for key, value in members.items() if isinstance(value, Scheduler)]
    name = name or (schedulers[0] if len(schedulers) == 1 else "scheduler")
    if name not in members:
        sys.exit(f"error: {file} has no {name!r}; its schedulers are {schedulers}")
    arm = members[name]
    if callable(arm) and takes(arm, 0):  # A function that makes a scheduler, as a preset does.
        arm = arm()
    if not (isinstance(arm, Scheduler) or takes(arm, 4)):
        sys.exit(f"error: {name} in {file} is a {type(arm).__name__}; expected a Scheduler")
    return file.stem if name == "scheduler" else name, arm
