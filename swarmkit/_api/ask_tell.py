"""Ask and tell, for objectives that are evaluated elsewhere."""

import os
import weakref
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from swarmkit._api.arguments import Options, parse_answers
from swarmkit._api.channel import ToldValues
from swarmkit._api.pareto_run import FRONT_SIZE, ParetoRun
from swarmkit._api.run import OptimiserRun
from swarmkit._api.scipy_compat import reject_foreign_arguments
from swarmkit._api.told_points import places_of
from swarmkit._evaluation.batch import Batch
from swarmkit._evaluation.tables import read_points
from swarmkit.scheduler import Scheduler

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


class AskTell:
    """A run that hands out its points, for you to evaluate wherever you like.

    The arguments and the result are those of :func:`minimize`. Constraints are evaluated here,
    one point at a time, in the thread that calls these methods. The scheduler's components run in a
    helper thread, because one may have to wait for values in the middle of a method. The two
    threads never work at the same time.

    With `checkpoint`, every :meth:`tell` is saved, so a later process can make the same object and
    carry on. The object itself cannot be pickled.

    With `objectives`, a number from 2 to 5, or with a scheduler that has a ``survival``, they are
    those of :func:`pareto`. Each point is then told a row of objectives.

    Examples
    --------
    >>> run = sk.AskTell([(-5, 5)] * 2, max_evals=1000, rng=1)
    >>> while not run.done:
    ...     points = run.ask()
    ...     run.tell(((points - 1) ** 2).sum(axis=1))
    >>> run.result.x.round(3)
    array([1., 1.])
    """

    @reject_foreign_arguments
    def __init__(
        self,
        bounds: Any,
        *,
        scheduler: Scheduler | None = None,
        max_evals: int | None = None,
        rng: int | np.random.Generator | None = None,
        x0: Any = None,
        y0: Any = None,
        integrality: ArrayLike | None = None,
        constraints: Any = (),
        equality_tol: float = 1e-4,
        batch_size: int | None = None,
        noisy: bool = False,
        cache: bool = False,
        record: bool = False,
        target: float | None = None,
        max_stall: int | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        objectives: int | None = None,
        front_size: int | None = None,
    ) -> None:
        options, objective = Options.among(locals()), ToldValues()
        run: OptimiserRun
        if objectives not in (None, 1) or getattr(scheduler, "survival", None) is not None:
            size = FRONT_SIZE if front_size is None else front_size
            run = ParetoRun(objective, bounds, options, size, objectives)
        elif front_size is None:
            run = OptimiserRun(objective, bounds, options)
        else:
            raise TypeError(
                "front_size is for several objectives; pass their number as objectives."
            )
        self._run = run
        self._channel, self._space = objective.channel, run.loop.evaluator.box.space
        weakref.finalize(self, self._channel.abandon).atexit = False
        self._channel.start(lambda: run.finish([]))
        self._channel.open_batch()

    def _open_batch(self) -> Batch:
        if (batch := self._channel.open_batch()) is None:
            raise RuntimeError(f"The run has ended; read .result. {self._run.budget.stop}")
        return batch

    @property
    def done(self) -> bool:
        """Whether the run has ended."""
        return self._channel.open_batch() is None

    @property
    def result(self) -> "OptimizeResult":
        """The result, or until the run has ended the best so far, with ``success`` False."""
        with suppress(Exception):  # A run that an exception has ended still has its result.
            self._channel.open_batch()
        if not self._run.has_result:
            raise RuntimeError("There is no result before the first tell().")
        return self._run.result()

    def ask(self) -> Any:
        """Return the points that are waiting for their values; the same ones until they are told.

        They come one per row, or as a list of dicts if the variables have names. Their number
        varies from batch to batch, down to one during a local search, unless `batch_size` is set.
        """
        batch = self._open_batch()
        return self._space.points(batch.decoded[batch.waiting()])

    def tell(self, values: Any, points: Any = None) -> None:
        """Give the values of points from :meth:`ask`. New points come once all have been told.

        Parameters
        ----------
        values
            A value for each point; NaN for one that failed. With :class:`Outputs`, a pair of the
            values and a table of outputs. A pandas Series is read by its index, which numbers the
            points from 0, or is that of `points` if they are a data frame. One whose index is
            shuffled and matches nothing is refused.
        points
            The points that the values belong to: any of those waiting, in any order. By default,
            all that :meth:`ask` returns, in its order.
        """
        batch = self._open_batch()
        told = None if points is None else read_points(self._space, points, "points")
        count = len(batch.waiting() if told is None else told)
        form = self._run.loop.evaluator.form
        answers = parse_answers(values, points, count, form, "tell() must be given")
        if count:
            batch.enter_new(
                batch.waiting() if told is None else places_of(told, batch, self._space), answers
            )
            if len(batch.waiting()):
                self._channel.notify()
            self._channel.open_batch()
