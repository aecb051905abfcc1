"""Checks of the arguments that minimize and AskTell share."""

from typing import Any

import attrs
import numpy as np

from swarmkit._evaluation.answers import checked_rows, checked_values, in_order, labels_of
from swarmkit._evaluation.counter import Limits
from swarmkit._evaluation.ledger import RESERVED
from swarmkit._evaluation.space import Space
from swarmkit._support.checks import check_integer, check_number, check_whole
from swarmkit.typing import Floats

_EVALS_PER_VARIABLE = 10_000
#: The smallest budget that leaves a noisy run evaluations with which to measure its answer.
_LEAST_IF_NOISY = 10


def parse_limits(dim: int, max_evals: Any, target: Any, max_stall: Any, max_time: Any) -> Limits:
    """Check the stopping arguments."""
    if max_evals is None:
        max_evals = _EVALS_PER_VARIABLE * max(dim, 1)
    return Limits(
        max_evals=check_whole("max_evals", max_evals, 1),
        target=None if target is None else check_number("target", target),
        max_stall=None if max_stall is None else check_integer("max_stall", max_stall, 1),
        max_time=None if max_time is None else check_number("max_time", max_time, 0),
    )


def parse_seed(rng: Any) -> list[int]:
    """Four integers from the `rng` argument."""
    try:
        if isinstance(rng, np.random.RandomState):
            rng = rng.randint(2**31, size=4)
        seed: list[int] = np.random.default_rng(rng).integers(2**63, size=4).tolist()
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, an integer of at least 0 or a NumPy Generator; received {rng!r}."
        ) from error
    return seed


def parse_answers(answers: Any, points: Any, count: int, outputs: int, source: str) -> Floats:
    """The values that a user gives for `count` points; with outputs, rows that begin with them.

    If `points` is a data frame, pandas objects among the answers are matched by its index.
    """
    wanted = labels_of(points) if hasattr(points, "columns") else None

    def matched(given: Any) -> Any:
        if labels_of(given) is None:
            return given
        return in_order(given, source, wanted).reset_index(drop=True)

    if not outputs:
        return checked_values(matched(answers), count, source)
    if isinstance(answers, tuple | list):
        answers = [matched(part) for part in answers]
    return checked_rows(answers, count, outputs, source)


def _check_flag(owner: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{field.name} must be True or False; received {value!r}.")


def _as_batch_size(size: int | None) -> int:
    return 1 if size is None else check_whole("batch_size", size, 1)


@attrs.frozen(kw_only=True)
class Options:
    """How evaluations are made and kept."""

    noisy: bool = attrs.field(default=False, validator=_check_flag)
    cache: bool = attrs.field(default=False, validator=_check_flag)
    record: bool = attrs.field(default=False, validator=_check_flag)
    batch_size: int = attrs.field(default=None, converter=_as_batch_size)

    def check(self, space: Space, limits: Limits, outputs: int) -> None:
        """Refuse options that do not go together, or do not suit the problem."""
        if self.noisy and self.cache:
            raise ValueError(
                "noisy=True evaluates points several times, which cache=True forbids. Use one of "
                "them; record=True keeps every evaluation of a noisy run."
            )
        if self.noisy and limits.max_evals < _LEAST_IF_NOISY:
            raise ValueError(
                f"With noisy=True, max_evals must be at least {_LEAST_IF_NOISY}; received "
                f"{limits.max_evals}."
            )
        taken = {*RESERVED, *(f"output{k}" for k in range(outputs))} & set(space.names)
        if self.record and taken:
            raise ValueError(
                f"With record=True, no variable may be named {min(taken)!r}: the record has a "
                "column of that name."
            )
