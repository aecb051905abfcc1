"""Imports of optional dependencies."""

import importlib
from types import ModuleType
from typing import Any


def require(module: str, extra: str, feature: str) -> ModuleType:
    """Import `module`, or say which extra `feature` needs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{feature} needs {module.partition('.')[0]}, which comes with the '{extra}' extra. "
            f'In a swarmkit checkout, run pip install ".[{extra}]"; or pip install '
            f'"swarmkit-pso[{extra}] @ git+URL" with the repository\'s URL.'
        ) from error


def data_frame(*arguments: Any, **keywords: Any) -> Any:
    """A pandas data frame. pandas is imported only now, as it is part of an extra."""
    return require("pandas", "study", "A data frame").DataFrame(*arguments, **keywords)
