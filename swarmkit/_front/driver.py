"""Takes a run from the user's arguments to its result."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmkit._engine.loop import SchedulerRun
from swarmkit._engine.newcomers import check_fit
from swarmkit._engine.pace import Pace
from swarmkit._engine.rehearsal import compile_ahead
from swarmkit._evaluation.box import Box
from swarmkit._evaluation.constraints import Constraints
from swarmkit._evaluation.counter import Counter, Limits, Stop
from swarmkit._evaluation.function import Objective
from swarmkit._storage.checkpoint.call import Call
from swarmkit._storage.checkpoint.keeper import Checkpoint, Diverged
from swarmkit._storage.checkpoint.standing import Standing
from swarmkit._support.checks import check_instance, check_integer, check_number, check_whole
from swarmkit.scheduler import Scheduler
from swarmkit.schedules import check_schedules

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

#: Called after each round. It returns a message to stop the run.
Observer = Callable[["Driver"], str | None]

_EVALS_PER_VARIABLE = 10_000


def _parse_limits(dim: int, max_evals: Any, target: Any, max_stall: Any, max_time: Any) -> Limits:
    if max_evals is None:
        max_evals = _EVALS_PER_VARIABLE * max(dim, 1)
    return Limits(
        max_evals=check_whole("max_evals", max_evals, 1),
        target=None if target is None else check_number("target", target),
        max_stall=None if max_stall is None else check_integer("max_stall", max_stall, 1),
        max_time=None if max_time is None else check_number("max_time", max_time, 0),
    )


def _seed(rng: Any) -> list[int]:
    try:
        if isinstance(rng, np.random.RandomState):
            rng = rng.randint(2**31, size=4)
        seed: list[int] = np.random.default_rng(rng).integers(2**63, size=4).tolist()
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, an integer of at least 0 or a NumPy Generator; received {rng!r}."
        ) from error
    return seed


class Driver:
    """Checks every argument when it is made; `finish` then spends the evaluations."""

    def __init__(
        self,
        objective: Objective,
        bounds: Any,
        *,
        scheduler: Scheduler,
        max_evals: Any,
        rng: Any,
        x0: Any,
        integrality: Any,
        constraints: Any,
        equality_tol: float,
        target: Any,
        max_stall: Any,
        max_time: Any = None,
    ) -> None:
        self.objective = objective
        box = Box.parse(bounds, integrality, x0)
        dim = int(box.free.sum())
        limits = _parse_limits(dim, max_evals, target, max_stall, max_time)
        starts = box.encode_x0(x0)
        if len(starts) > limits.max_evals:
            raise ValueError(
                f"max_evals must be at least the {len(starts)} points of x0; received "
                f"{limits.max_evals}."
            )
        tolerance = check_number("equality_tol", equality_tol, 0)
        parsed = Constraints(constraints, len(box.low), tolerance, objective.layout)
        check_instance("scheduler", scheduler, Scheduler)
        resolved = scheduler.resolve(max(dim, 1), limits.max_evals)
        check_fit(resolved, dim)
        check_schedules(resolved)
        seed = _seed(rng)
        self.seed = None if rng is None else seed
        self.counter = Counter(objective.evaluate, box, parsed, limits)
        # SFC64 is NumPy's fastest generator, and the one that compiled code can draw from.
        self.run = SchedulerRun(
            resolved, self.counter, np.random.Generator(np.random.SFC64(seed)), starts
        )
        compile_ahead(self.run)
        if max_evals is None and self.counter.deadline is not None:
            self.run.pace = Pace(self.counter.deadline, scheduler, dim, limits.max_evals)
        self.checkpoint: Checkpoint | None = None
        self.aborted = False

    def keep_checkpoint(
        self, path: Any, interval: float, fun: object, args: tuple[Any, ...], is_default: bool
    ) -> None:
        """Resume from `path` if it exists, and save there from now on."""
        self.run.pace = None  # Here max_time ends one attempt, and the next carries on.
        call = Call(fun, args, self.seed, is_default)
        self.checkpoint = Checkpoint(path, call, self.run, self.objective, interval)

    def finish(self, observers: list[Observer]) -> "OptimizeResult":
        """Run to the end. A KeyboardInterrupt passes on, with the result so far attached."""
        pace = self.run.pace
        if observers:
            self.run.on_pause = lambda: self._observe(observers)
        try:
            with suppress(Stop), nullcontext() if pace is None else pace.running():
                self._advance(observers)
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            if self.checkpoint is not None:
                with suppress(Exception):  # The first error is the one to report.
                    self.checkpoint.save_at_the_end(ended=False)
            if isinstance(error, KeyboardInterrupt):
                self._attach_result(error)
            raise
        finally:
            self.run.on_pause = None
        if self.checkpoint is not None:
            self.checkpoint.save_at_the_end(ended=True)
        return self.result()

    def _advance(self, observers: list[Observer]) -> None:
        run, counter, checkpoint = self.run, self.counter, self.checkpoint
        if not run.swarm.dim:
            if not counter.nfev:
                counter.evaluate(np.empty((1, 0)))
            counter.stop = "The bounds fix every variable."
            return
        counter.stop = counter.reason_to_stop()
        while counter.stop is None:
            if checkpoint is None:
                run.step()
            elif not self._step_and_keep(checkpoint):
                continue
            if observers and run.swarm.generation:
                self._observe(observers)

    def _observe(self, observers: list[Observer]) -> None:
        if self.checkpoint is None or self.checkpoint.ahead is None:
            for observe in observers:
                if (message := observe(self)) is not None:
                    self.counter.stop, self.aborted = message, True

    def _step_and_keep(self, checkpoint: Checkpoint) -> bool:
        """Run a generation, and say whether it took the course that the file holds."""
        checkpoint.between_generations()
        try:
            self.run.step()
        except Diverged:
            checkpoint.carry_on("this machine or these libraries take it on another course")
            self.counter.stop = self.counter.reason_to_stop()
            return False
        return True

    def _attach_result(self, interrupt: KeyboardInterrupt) -> None:
        if self.objective.partial:
            self.counter.record_partial(self.objective.partial)
        self.counter.stop, self.aborted = "Interrupted.", True
        if self._standing(history=False).nfev:
            result = interrupt.result = self.result()  # type: ignore[attr-defined]
            interrupt.add_note(
                f"The best of {result.nfev} evaluations, also in this exception's .result: "
                f"fun={result.fun!r}, x={result.x.tolist()}"
            )

    def _standing(self, history: bool) -> Standing:
        """The run's standing, or the file's if the run has not caught up with that."""
        ahead = self.checkpoint.ahead if self.checkpoint else None
        return ahead or Standing.of(self.run, history=history)

    def _summary(self, standing: Standing) -> "OptimizeResult":
        from scipy.optimize import OptimizeResult

        particles, scores = standing.with_best()
        return OptimizeResult(
            x=self.counter.box.decode(standing.position[np.newaxis])[0],
            fun=standing.value,
            maxcv=standing.maxcv,
            nfev=standing.nfev,
            nit=standing.generation,
            population=self.counter.box.decode(particles[2]),
            population_energies=scores[0].copy(),
        )

    def summary(self) -> "OptimizeResult":
        """The best point so far, the counts, and the particles' bests with it among them."""
        return self._summary(self._standing(history=False))

    def result(self) -> "OptimizeResult":
        """The summary, with the verdict and the history."""
        counter, standing = self.counter, self._standing(history=True)
        result = self._summary(standing)
        result.success = standing.violation == 0 and counter.stop is not None and not self.aborted
        result.message = counter.stop or "The run has not ended."
        if standing.violation == np.inf:
            also = " and finite constraints" if counter.constrained else ""
            result.message += f" No point had a finite value{also}."
        elif standing.violation > 0:
            result.message += f" No feasible point was found; maxcv is {standing.maxcv:g}."
        if self.checkpoint is not None and self.checkpoint.fault is not None:
            result.message += f" The checkpoint could not be written: {self.checkpoint.fault}."
        result.history = standing.history
        return result
