"""Turns a time limit into a budget: the evaluations that fit in it, at the speed so far."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from time import monotonic

import attrs

from swarmkit._compiler import policy
from swarmkit._compiler.swarm_views import share_budget
from swarmkit._engine import new_particles
from swarmkit._evaluation.budget import Budget
from swarmkit.scheduler import Scheduler
from swarmkit.schedules import ByProblem
from swarmkit.swarm import Swarm

#: The share of the time limit over which the speed is measured before anything follows from it.
_LEAST_SHARE = 0.02
#: The factor by which the budget must change for the sizes and stages to be worked out anew.
_LEAST_CHANGE = 1.25


class TimeBudget:
    """Times a run that must end at `deadline`. Compiling does not count towards its speed."""

    def __init__(self, deadline: float, scheduler: Scheduler, dim: int, max_evals: int) -> None:
        """`scheduler` is the user's, with its `ByProblem` settings still open."""
        self.deadline, self._scheduler, self._dim = deadline, scheduler, dim
        #: Whether the swarm's size may depend on the budget.
        self.sets_size = isinstance(scheduler.size, ByProblem)
        self._fitted_to = max_evals
        self._began = monotonic()
        self._compile_time: Callable[[], float] = lambda: 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        """Time the run inside this block."""
        self._began = monotonic()
        waited = policy.this_thread.waited
        self._compile_time = lambda: policy.this_thread.waited - waited
        with ExitStack() as stack:
            # Where numba is in use already, it may compile the objective too.
            if (event := sys.modules.get("numba.core.event")) is not None:
                timer = event.TimingListener()
                stack.enter_context(event.install_listener("numba:compiler_lock", timer))
                self._compile_time = lambda: timer.duration if timer.done else 0.0
            yield

    def follow(self, scheduler: Scheduler, swarm: Swarm, budget: Budget) -> Scheduler:
        """Give the swarm the budget that the clock now leaves, and return a scheduler for it."""
        max_evals = self._budget(budget.nfev, budget.max_evals)
        if max_evals != swarm.max_evals:
            swarm.max_evals = max_evals
            if hasattr(swarm, "size"):
                share_budget(swarm)
        return self._refit(scheduler, max_evals)

    def _budget(self, nfev: int, max_evals: int) -> int:
        """The count at the deadline, at the speed so far; at most `max_evals`."""
        now = monotonic()
        worked = now - self._began - self._compile_time()
        left = max(self.deadline - now, 0.0)
        if worked <= _LEAST_SHARE * (worked + left):
            return max_evals
        return int(min(nfev + 1 + nfev * left / worked, max_evals))

    def _refit(self, current: Scheduler, budget: int) -> Scheduler:
        """`current`, or a copy with the size and the stages' ends that suit `budget`."""
        if 1 / _LEAST_CHANGE < budget / self._fitted_to < _LEAST_CHANGE:
            return current
        self._fitted_to = budget
        # This budget is an estimate, not the user's choice. If the scheduler is invalid for it,
        # keep the present one.
        with suppress(ValueError, ArithmeticError):
            fitted = self._scheduler.resolve(self._dim, budget)
            new_particles.check_fit(fitted, self._dim)
            pairs = zip(current.stages, fitted.stages, strict=True)
            stages = [attrs.evolve(stage, until=other.until) for stage, other in pairs]
            return attrs.evolve(current, size=fitted.size, stages=stages)
        return current
