"""numba's types for layouts and their members."""

from collections.abc import Mapping
from typing import Any

import numba
from llvmlite import ir
from numba import types

from swarmkit._compiler.layouts import ArrayType, Layout

SLOT, DOUBLE = ir.IntType(64), ir.DoubleType()
_NUMBERS = {bool: types.boolean, int: types.int64, float: types.float64}
_layouts: dict[str, Layout] = {}


class View(types.Type):  # type: ignore[misc]
    """The type for one layout: a pointer to its slots."""

    @property
    def members(self) -> Mapping[str, Any]:
        """Those of the layout."""
        return _layouts[self.name].members


def numba_type(kind: Any) -> Any:
    """The type for a Layout, an ArrayType, or one of bool, int and float."""
    if isinstance(kind, Layout):
        _layouts.setdefault(kind.name, kind)
        return View(kind.name)
    if isinstance(kind, ArrayType):
        order = "C" if kind.is_contiguous else "A"
        return types.Array(
            numba.from_dtype(kind.dtype), kind.ndim, order, readonly=kind.is_readonly
        )
    return _NUMBERS[kind]
