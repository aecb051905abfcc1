"""Tells a user's own code from that of swarmkit, Python and installed packages."""

import functools
import importlib.util
import os
import site
import sys
import sysconfig
import types
from typing import Any

from swarmkit._identity.built_ins import is_ours


@functools.cache
def _is_installed(file: str) -> bool:
    roots = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    file = os.path.realpath(file)
    return not {"site-packages", "dist-packages"}.isdisjoint(file.split(os.sep)) or any(
        file.startswith(os.path.realpath(root) + os.sep) for root in roots if root != sys.prefix
    )


def _has_installed_spec(package: str) -> bool:
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):
        return False
    if spec is None:
        return False
    file = spec.origin or next(iter(spec.submodule_search_locations or ()), "")
    return _is_installed(file)


def is_users_namespace(namespace: dict[str, Any]) -> bool:
    """Whether these are the globals of a script, a notebook or a module that is not installed."""
    package = str(namespace.get("__name__")).partition(".")[0]
    if is_ours(package):
        return False
    if package == "__main__":
        return True
    file = namespace.get("__file__") or next(iter(namespace.get("__path__") or ()), None)
    if isinstance(file, str):
        return not _is_installed(file)
    return package not in sys.stdlib_module_names and not _has_installed_spec(package)


def is_users(module: object) -> bool:
    """Whether a module, or the module of that name, is a user's own."""
    if isinstance(module, str):
        return is_users_namespace(
            getattr(sys.modules.get(module), "__dict__", {"__name__": module})
        )
    return isinstance(module, types.ModuleType) and is_users_namespace(vars(module))
