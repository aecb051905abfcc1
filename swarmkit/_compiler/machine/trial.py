"""A Trial in machine code. There are no constraints there, so its value says all."""

import operator
from typing import Any

import numpy as np
from numba import types
from numba.extending import (
    make_attribute_wrapper,
    models,
    overload,
    overload_attribute,
    register_model,
)

POSITION = types.Array(types.float64, 1, "C", readonly=True)


class TrialType(types.Type):  # type: ignore[misc]
    """numba's type for it."""


TRIAL = TrialType("Trial")


@register_model(TrialType)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: TrialType) -> None:
        super().__init__(manager, kind, [("value", types.float64), ("position", POSITION)])


make_attribute_wrapper(TrialType, "value", "value")
make_attribute_wrapper(TrialType, "position", "position")


@overload_attribute(TrialType, "violation")  # type: ignore[untyped-decorator]
def _violation(trial: Any) -> Any:
    return lambda trial: 0.0 if trial.value < np.inf else np.inf


def _compare_by_value(comparison: Any) -> None:
    @overload(comparison)
    def _compare(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return (lambda a, b: comparison(a.value, b.value)) if a == b == TRIAL else None


for _comparison in operator.lt, operator.le, operator.gt, operator.ge:
    _compare_by_value(_comparison)
