"""The problem as a SciPy method sees it: scaled around a start, with batched differences."""

import math
import warnings
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from swarmkit.numerics import BATCH_LIMIT
from swarmkit.trials import SearchContext, Trial
from swarmkit.typing import Floats

#: One unit of SciPy's variables, as a share of the box's width. It sets a method's first step.
REACH = 0.01
#: The step of the finite differences for a gradient, in those units.
_STEP = 1e-6
_HESSIAN_STEP = 1e-3
#: How far inside its limits a method is to stay, in those units.
_MARGIN = 1e-9


class SearchEnded(BaseException):
    """Carries the end of the search, or the objective's exception, through SciPy's handlers."""

    def __init__(self, error: Exception | None = None) -> None:
        self.error = error


class ScaledProblem:
    """The continuous variables near `start`. Values and slacks are scaled to a slope of 1 there."""

    def __init__(
        self,
        search: SearchContext,
        start: Trial,
        allowance: int,
        has_constraints: bool,
        reach: float,
    ) -> None:
        swarm = search.swarm
        self.search, self.start, self.best = search, start, start
        self.allowance = allowance
        #: Whether the method is told of the constraints. If not, infeasible points look bad.
        self.has_constraints = has_constraints
        self.free = np.flatnonzero(~swarm.integral)
        self.unit = reach * swarm.width[self.free]
        self._step, self._margin = _STEP * (REACH / reach), _MARGIN * (REACH / reach)
        self.low = (swarm.lower - start.position)[self.free] / self.unit
        self.high = (swarm.upper - start.position)[self.free] / self.unit
        self.scale: Floats = np.ones(1)
        self.quiet = ExitStack()
        #: A lock that the method holds while it runs, and that other runs may be waiting for.
        self.lock: Any = None
        #: How many earlier points to remember, for a method that asks for them again.
        self.memory = 0
        self._earlier: OrderedDict[bytes, Floats] = OrderedDict()
        self._latest: tuple[bytes, Floats] | None = None
        self._latest_slopes: tuple[bytes, Floats] | None = None

    def ignore_warnings(self) -> None:
        """Ignore the method's warnings until `quiet` is closed, as it is for each evaluation."""
        self.quiet.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module=r"(scipy|numpy|swarmkit)\.")

    def calibrate(self) -> None:
        """Measure the slopes at the start, and scale by them."""
        slopes = np.abs(self._slopes(np.zeros(len(self.free)))).max(axis=1)
        self.scale = np.where(slopes > 0, slopes, 1.0)

    def value(self, u: Floats) -> float:
        """The scaled objective."""
        value = float(self._outputs(u)[0]) / float(self.scale[0])
        return value if math.isfinite(value) else 1e3 * (1.0 + float(u @ u))

    def value_with_gradient(self, u: Floats) -> float:
        """As `value`, for a method that always asks for the gradient next: both in one batch."""
        self._slopes(u)
        return self.value(u)

    def gradient(self, u: Floats) -> Floats:
        """Its gradient, by forward differences."""
        return np.asarray(self._slopes(u)[0] / self.scale[0])

    def hessian(self, u: Floats) -> Floats:
        """Its Hessian, by differences of gradients."""
        centre = self.gradient(u)
        steps = np.where(u + _HESSIAN_STEP > self.high, -_HESSIAN_STEP, _HESSIAN_STEP)
        rows = np.array([self.gradient(u + step) - centre for step in np.diag(steps)])
        rows /= steps[:, np.newaxis]
        return np.asarray((rows + rows.T) / 2)

    def slack(self, u: Floats) -> Floats:
        """The scaled slacks, less a margin so that a converged point is strictly feasible."""
        return np.nan_to_num(self._outputs(u)[1:] / self.scale[1:], neginf=-1e3) - self._margin

    def slack_gradient(self, u: Floats) -> Floats:
        """Their gradients, one per row."""
        return self._slopes(u)[1:] / self.scale[1:, np.newaxis]

    def _outputs(self, u: Floats) -> Floats:
        key = u.tobytes()
        if self._latest is None or self._latest[0] != key:
            known = self._earlier.pop(key, None)
            self._latest = key, self._evaluate(u[np.newaxis])[0] if known is None else known
            self._earlier[key] = self._latest[1]
            if len(self._earlier) > self.memory:
                self._earlier.popitem(last=False)
        return self._latest[1]

    def _slopes(self, u: Floats) -> Floats:
        if self._latest_slopes is None or self._latest_slopes[0] != u.tobytes():
            steps = np.where(u + self._step > self.high, -self._step, self._step)
            # Unless it is known, the centre goes in the first batch, as row -1 of the identity.
            known = self._latest is not None and self._latest[0] == u.tobytes()
            rows = BATCH_LIMIT // len(u) + 1
            outputs = np.concatenate(
                [
                    self._evaluate(u + np.eye(min(rows, len(u) - first), len(u), first) * steps)
                    for first in range(0 if known else -1, len(u), rows)
                ]
            )
            if not known:
                self._latest = u.tobytes(), outputs[0]
            with np.errstate(invalid="ignore", over="ignore"):
                slopes = (outputs[-len(u) :] - self._outputs(u)).T / steps
            self._latest_slopes = u.tobytes(), np.where(np.isfinite(slopes), slopes, 0.0)
        return self._latest_slopes[1]

    @contextmanager
    def _outside_scipy(self) -> Iterator[None]:
        """Lift the warning filter and the lock: an evaluation may take long, or run SciPy too."""
        self.quiet.close()
        if self.lock is not None:
            self.lock.release()
        try:
            yield
        except Exception as error:
            raise SearchEnded(error) from None
        finally:
            if self.lock is not None:
                self.lock.acquire()
        self.ignore_warnings()

    def _evaluate(self, us: Floats) -> Floats:
        """One row per point: its value above the start's, then its slacks."""
        if len(us) > self.allowance or not np.isfinite(us).all():
            raise SearchEnded
        self.allowance -= len(us)
        steps = us * self.unit
        if len(self.free) < len(self.start.position):
            steps, of_free = np.zeros((len(us), len(self.start.position))), steps
            steps[:, self.free] = of_free
        with self._outside_scipy():
            trials = self.search.evaluate_many(self.start.position + steps)
        self.best = min(self.best, *trials)
        base = self.start.value
        if self.has_constraints:
            return np.array([np.append(t.value - base, np.asarray(t.slack)) for t in trials])
        limit = self.start.violation
        values = [t.value - base if t.violation <= limit else math.inf for t in trials]
        return np.array(values)[:, np.newaxis]
