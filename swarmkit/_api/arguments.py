"""Checks of the arguments that minimize, pareto and AskTell share."""

from typing import Any

import attrs
import numpy as np

from swarmkit._evaluation.answers import AnswerForm
from swarmkit._evaluation.decoding import Box
from swarmkit._evaluation.limits import Limits
from swarmkit._evaluation.log import RESERVED
from swarmkit._evaluation.space import Space
from swarmkit._evaluation.tables import is_empty, paired
from swarmkit._support.checks import check_integer, check_number, check_whole
from swarmkit.typing import Floats

_EVALS_PER_VARIABLE = 10_000
#: The smallest budget that leaves a noisy run evaluations with which to measure its answer.
_LEAST_IF_NOISY = 10


def parse_limits(dim: int, options: "Options") -> Limits:
    """Check the stopping arguments."""
    target, max_stall, max_time = options.target, options.max_stall, options.max_time
    max_evals = (
        _EVALS_PER_VARIABLE * max(dim, 1) if options.max_evals is None else options.max_evals
    )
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


def parse_answers(answers: Any, points: Any, count: int, form: AnswerForm, source: str) -> Floats:
    """The answers that a user gives for `count` points, in the order of `points` if given."""
    if not count and is_empty(answers):
        return np.empty((0, 1 + form.n_outputs))
    if points is not None and form.n_limited and isinstance(answers, tuple | list):
        answers = [paired(part, points, source) for part in answers]
    elif points is not None:
        answers = paired(answers, points, source)
    return form.rows(answers, count, source)


def parse_starts(
    box: Box, options: "Options", form: AnswerForm, max_evals: int
) -> tuple[Floats, Floats | None]:
    """The searched points of `x0`, and their answers if `y0` has any."""
    x0, y0 = options.x0, options.y0
    if x0 is None and y0 is not None:
        raise ValueError("y0 holds the values of the points in x0, so it needs an x0.")
    if x0 is None:
        return np.empty((0, box.dim)), None
    points = box.encode_x0(x0, has_values=y0 is not None)
    if y0 is not None:
        answers = parse_answers(y0, x0, len(points), form, "y0 must be")
        return points, answers if len(points) else None
    if len(points) > max_evals:
        raise ValueError(
            f"max_evals must {'leave' if options.noisy else 'be'} at least the {len(points)} "
            f"points of x0; received {options.max_evals}."
        )
    return points, None


def _check_flag(owner: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{field.name} must be True or False; received {value!r}.")


def _as_batch_size(size: int | None) -> int:
    return 1 if size is None else check_whole("batch_size", size, 1)


@attrs.frozen(kw_only=True)
class Options:
    """The keyword arguments that all kinds of run share. The run checks those marked Any."""

    scheduler: Any = None
    max_evals: Any = None
    rng: Any = None
    x0: Any = None
    y0: Any = None
    integrality: Any = None
    constraints: Any = ()
    equality_tol: Any = 0.0
    target: Any = None
    max_stall: Any = None
    max_time: Any = None
    checkpoint: Any = None
    noisy: bool = attrs.field(default=False, validator=_check_flag)
    cache: bool = attrs.field(default=False, validator=_check_flag)
    record: bool = attrs.field(default=False, validator=_check_flag)
    batch_size: int = attrs.field(default=None, converter=_as_batch_size)

    @classmethod
    def among(cls, arguments: dict[str, Any]) -> "Options":
        """The options among the arguments of a call."""
        return cls(**{k: arguments[k] for k in attrs.fields_dict(cls).keys() & arguments.keys()})

    def check(self, space: Space, limits: Limits, form: AnswerForm) -> None:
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
        outputs = (f"output{k}" for k in range(form.n_limited))
        taken = {*RESERVED, *form.value_names, *outputs} & set(space.names)
        if self.record and taken:
            raise ValueError(
                f"With record=True, no variable may be named {min(taken)!r}: the record has a "
                "column of that name."
            )
