"""The function pareto, for several objectives."""

import functools
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from swarmkit._api.arguments import Options
from swarmkit._api.observers import callback_observer, finish_watched
from swarmkit._api.pareto_run import FRONT_SIZE, ParetoRun, refuse_meaningless
from swarmkit._api.scipy_compat import reject_foreign_arguments
from swarmkit._compiler.kernel import Function
from swarmkit._compiler.notice import announcing
from swarmkit._evaluation.answers import Vectorized
from swarmkit._evaluation.objective import Objective
from swarmkit.scheduler import Scheduler

if TYPE_CHECKING:
    from swarmkit._api.front import Front


def _refusing_meaningless(function: Function) -> Function:
    @functools.wraps(function)
    def checked(*positional: Any, **named: Any) -> Any:
        refuse_meaningless(named)
        return function(*positional, **named)

    return cast(Function, checked)


@_refusing_meaningless
@reject_foreign_arguments
def pareto(
    fun: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    *,
    scheduler: Scheduler | None = None,
    front_size: int = FRONT_SIZE,
    max_evals: int | None = None,
    rng: int | np.random.Generator | None = None,
    x0: Any = None,
    y0: Any = None,
    integrality: ArrayLike | None = None,
    constraints: Any = (),
    equality_tol: float = 1e-4,
    vectorized: Vectorized = False,
    workers: Any = 1,
    batch_size: int | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    timeout: float | None = None,
    cache: bool = False,
    record: bool = False,
    max_stall: int | None = None,
    max_time: float | None = None,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
) -> "Front":
    """Search a box for the Pareto front: the best trade-offs between two to five objectives.

    All objectives are minimised. A point dominates another if it is no worse in any of them, and
    better in one. The arguments that are not listed here are those of :func:`minimize`, which also
    has `target` and `noisy`.

    Parameters
    ----------
    fun
        ``fun(x, *args)`` returns one number for each objective. If any is NaN or infinite, the
        evaluation has failed. With :class:`Outputs`, it returns a pair of those and the outputs.
    scheduler
        The optimiser. By default, :func:`swarmkit.presets.mixed_front`. One that has no
        ``survival`` gets :class:`~swarmkit.survival.ShiftedDistance`.
    front_size
        The most points in the answer. It has no effect on the search.
    y0
        The objectives of `x0`, a row for each point. So ``x0=front.x, y0=front.fun`` goes on from
        an earlier front.
    vectorized
        With ``"rows"``, `fun` returns a row for each point and a column for each objective. With
        True, it returns a row for each objective, as a tuple of arrays does.
    record
        The record has the columns ``fun0``, ``fun1`` and so on.
    max_stall
        Stop after this many rounds without a new point on the front. With real variables such
        rounds are rare.
    callback
        Its ``intermediate_result`` is the :class:`Front` so far, with ``swarm``.

    Returns
    -------
    Front
        Evenly spread points that no evaluated point dominates. They include the best one for each
        objective, if `front_size` allows.

    Examples
    --------
    >>> front = sk.pareto(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [(-5, 5)], front_size=3, rng=1)
    >>> abs(front.x).round(1).tolist(), front.fun.round(1).tolist()
    ([[0.0], [1.0], [2.0]], [[0.0, 4.0], [1.0, 1.0], [4.0, 0.0]])
    """
    options = Options.among(locals())
    objective = Objective.parse(fun, args, vectorized, on_error, workers, timeout)
    observers = [] if callback is None else [callback_observer(callback)]
    with announcing(progress):
        run = ParetoRun(objective, bounds, options, front_size)
        return cast("Front", finish_watched(run, observers, progress))
