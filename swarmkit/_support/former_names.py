"""Keeps private names of earlier releases working, as pickles and `to_source` have written them."""

import sys
from types import ModuleType


def keep_names(module: str, **definitions: object) -> None:
    """Let a module have these names again. If it is gone, an empty one takes its place."""
    vars(sys.modules.setdefault(module, ModuleType(module))).update(definitions)
