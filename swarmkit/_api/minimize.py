"""The function minimize, which follows SciPy's conventions."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from swarmkit._api.arguments import Options
from swarmkit._api.observers import callback_observer, finish_watched
from swarmkit._api.run import OptimiserRun
from swarmkit._api.scipy_compat import scipy_compatible
from swarmkit._compiler.notice import announcing
from swarmkit._evaluation.answers import Vectorized
from swarmkit._evaluation.objective import Objective
from swarmkit.scheduler import Scheduler

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


@scipy_compatible
def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    *,
    scheduler: Scheduler | None = None,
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
    noisy: bool = False,
    on_error: Literal["raise", "skip"] = "raise",
    timeout: float | None = None,
    cache: bool = False,
    record: bool = False,
    target: float | None = None,
    max_stall: int | None = None,
    max_time: float | None = None,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
) -> "OptimizeResult":
    """Search a box for the lowest value of a function.

    It also serves as ``scipy.optimize.minimize(fun, x0, bounds=..., method=sk.minimize)``, with
    its other arguments in ``options``. For several objectives, use :func:`pareto`.

    Parameters
    ----------
    fun
        The objective, ``fun(x, *args) -> float``. It is only called inside the bounds, on an
        array that it may change or keep. NaN, infinite and masked values count as failed
        evaluations. It may also be given as ``func``.
    bounds
        A finite ``(min, max)`` pair for each variable, or a :class:`scipy.optimize.Bounds`.
        Equal bounds fix a variable. A :class:`Log` or an :class:`Integer` may stand for a pair.
        A dict names the variables, which may then be :class:`Categorical` too; points are then
        dicts.
    args
        Further arguments of `fun`. An array is one argument, unless `fun` needs more than one.
    scheduler
        The optimiser. By default, :func:`swarmkit.presets.auto`.
    max_evals
        The budget: exactly this many points are evaluated, unless the run is stopped sooner. By
        default 10,000 per variable. Schedules follow the share spent, so set it to what you can
        afford, or give `max_time` alone.
    rng
        A seed or generator. One seed gives one result, however the points are evaluated.
    x0
        A point, or one per row, to start with. The result is never worse.
    y0
        The values of `x0`, if they are known. They cost nothing, and unless the run is noisy those
        points are never evaluated.
    integrality
        For each variable, whether it takes integer values only.
    constraints
        One or a list of :class:`~scipy.optimize.LinearConstraint`,
        :class:`~scipy.optimize.NonlinearConstraint`, :class:`~scipy.optimize.Bounds`,
        :class:`Outputs`, or dicts with ``type`` and ``fun``.
        Feasible points beat infeasible ones, which rank by their total violation. `fun` is called
        at infeasible points too, except those that break a constraint marked ``keep_feasible``.
        Such points still count against the budget.
    equality_tol
        How far an equality may be missed, in its own units. A warning says if that is too coarse.
    vectorized
        True if `fun` and the constraints' functions take many points, one per column, as in
        SciPy; ``"rows"`` for one per row.
    workers
        A number of processes (-1 for all cores), a :class:`concurrent.futures.Executor`, a Dask
        client or a callable like :func:`map`. Lambdas and closures work. It cannot be combined
        with `vectorized`.
    batch_size
        Evaluate this many points at a time throughout, to keep as many workers busy. The run takes
        fewer rounds and more evaluations.
    noisy
        Whether one point can give different values. Points are then evaluated several times, within
        the budget. The result's ``fun`` is an unbiased estimate, with the standard error
        ``fun_stderr``.
    on_error
        With ``"skip"``, an evaluation that raises an exception or kills its worker counts as
        failed. The result then has ``nfail``, their number; ``failures``, a count for each
        reason; and ``first_traceback``.
    timeout
        The seconds after which an evaluation is given up, and reported as failed in the same way.
        `fun` then runs in a worker process, even with ``workers=1``.
    cache
        Whether to answer a point that was evaluated before from memory, at no cost. The run stops
        once it has evaluated all points of a finite space.
    record
        Whether to keep every point, value and duration in the result's ``record``, a dict of
        columns that ``pandas.DataFrame`` takes.
    target
        Stop once a feasible point has this value or less. Under noise, fresh draws must show it.
    max_stall
        Stop after this many rounds without any improvement. A round is a generation, or as many
        evaluations of a local search as there are particles. Allow a hundred or more: early in a
        long run, the best point often stands still while the swarm explores.
    max_time
        Stop after this many seconds. It is checked between points. Without
        `max_evals` or a `checkpoint`, schedules follow the clock, so a seed's result varies.
    callback
        Called after each round, as ``callback(intermediate_result)`` if its parameter has
        that name, with ``x``, ``fun``, ``maxcv``, ``nfev``, ``nit``, ``population``,
        ``population_energies`` and ``swarm``, a copy of the :class:`Swarm` with its positions,
        velocities and the rules drawn. Otherwise it is called as ``callback(x)`` or
        ``callback(x, convergence)``, where `convergence` is the share of the budget spent. To stop
        the run, raise ``StopIteration`` or return any true value.
    progress
        Whether to show a progress bar on standard error.
    checkpoint
        A file to save the run to, about once a second. If it exists, the run resumes from it and
        ends exactly as an uninterrupted one would. If the scheduler has changed meanwhile, the run
        carries on from the stored swarm, with a warning. A larger `max_evals` extends the run. A
        file for other `args` is refused.

    Returns
    -------
    scipy.optimize.OptimizeResult
        ``x`` and ``fun``, the best point and its value; ``maxcv``, its largest violation of a
        constraint; ``nfev`` and ``nit``, the points and rounds; ``population`` and
        ``population_energies``, the particles' bests and their values, where ``x`` takes the place
        of the worst if no particle holds it; ``message``, why the run stopped; ``history``, a
        :class:`History`; and ``success``, which is False if no point was feasible and finite or if
        the callback stopped the run. It does not certify an optimum.

    Raises
    ------
    KeyboardInterrupt
        On Ctrl-C. The exception's ``result`` attribute and its traceback hold the best so far. The
        same goes for any exception that `fun` raises.

    Notes
    -----
    **Worker processes** import your modules. They take a copy of yours if the two differ, because
    you set them up at run time or edited their files. Of an installed package, only the public
    numbers, strings and arrays of the modules that you use directly are carried over, and not the
    inner state of a compiled library. The processes end with the call, however it ends, and divide
    the cores among their BLAS threads. A daemonic process, such as a worker of
    :class:`multiprocessing.pool.Pool`, cannot start any.

    **Your own executor, client or map.** A map is given a function of one point, and returns its
    results in any order. A process pool gets a named function by its name, so its initialiser can
    set up the module. It gets a lambda or a closure as a copy, with the globals that it uses.

    - A point that times out is left running in a thread, since such workers cannot be killed.
    - A broken executor ends the run. Dask replaces its own workers, and tries a point again before
      it counts as failed.
    - After an exception or Ctrl-C, Dask's tasks under way are cancelled, as they are at `max_time`.
      A ``multiprocessing.Pool`` finishes its whole batch. A map that you wrote over other processes
      loses the results that it has not yet yielded.

    Examples
    --------
    >>> from scipy.optimize import rosen
    >>> result = sk.minimize(rosen, [(-5, 5)] * 3, max_evals=5000, rng=1)
    >>> result.x.round(3)
    array([1., 1., 1.])
    """
    options = Options.among(locals())
    objective = Objective.parse(fun, args, vectorized, on_error, workers, timeout)
    observers = [] if callback is None else [callback_observer(callback)]
    with announcing(progress):
        return finish_watched(OptimiserRun(objective, bounds, options), observers, progress)
