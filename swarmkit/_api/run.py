"""Takes a run from the user's arguments to its result."""

import functools
from collections.abc import Callable
from contextlib import closing, nullcontext, suppress
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from swarmkit import presets
from swarmkit._api import results
from swarmkit._api.arguments import Options, parse_limits, parse_seed, parse_starts
from swarmkit._checkpoint.checkpoint import Checkpoint
from swarmkit._checkpoint.file import checked_path
from swarmkit._checkpoint.identity import Arguments
from swarmkit._compiler import policy
from swarmkit._compiler.objective import PythonObjective
from swarmkit._engine.answer import BestSeen
from swarmkit._engine.compiled_loop import CompiledLoop
from swarmkit._engine.dry_run import compile_ahead
from swarmkit._engine.loop import SchedulerRun
from swarmkit._engine.new_particles import check_fit, check_memory, spare_points
from swarmkit._engine.noise.handler import NoiseHandler, search_budget
from swarmkit._engine.population import empty_swarm
from swarmkit._engine.summary import RunSummary
from swarmkit._engine.time_budget import TimeBudget
from swarmkit._evaluation.answers import AnswerForm
from swarmkit._evaluation.archive import Archive
from swarmkit._evaluation.batch import Stop
from swarmkit._evaluation.constraints import Constraints
from swarmkit._evaluation.decoding import Box
from swarmkit._evaluation.evaluator import Evaluator, Layers, build_evaluator
from swarmkit._evaluation.limits import Clock, Limits
from swarmkit._evaluation.objective import Objective
from swarmkit._evaluation.replay import Diverged
from swarmkit._support.checks import check_instance, check_number
from swarmkit.scheduler import Scheduler
from swarmkit.schedules import check_schedules
from swarmkit.swarm import Swarm

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

#: Called after each round. It returns a message to stop the run. One that has an attribute `due`
#: needs to be called only once the run has made so many evaluations.
Observer = Callable[["OptimiserRun"], str | None]


class OptimiserRun:
    """Checks every argument when it is made; `finish` then spends the evaluations."""

    def __init__(self, objective: Objective, bounds: Any, options: Options) -> None:
        self._objective, self._options = objective, options
        box = Box.parse(bounds, options.integrality, options.x0)
        limits = parse_limits(box.dim, options)
        tolerance = check_number("equality_tol", options.equality_tol, 0)
        constraints = Constraints(options.constraints, box.space, tolerance, objective)
        form = self._form = self._answer_form(constraints.n_outputs)
        options.check(box.space, limits, form)
        max_evals = search_budget(limits.max_evals) if options.noisy else limits.max_evals
        x0, y0 = parse_starts(box, options, form, max_evals)
        scheduler = self._checked_scheduler(box.dim)
        resolved = scheduler.resolve(max(box.dim, 1), max_evals)
        check_fit(resolved, box.dim)
        check_schedules(resolved)
        path = None if options.checkpoint is None else checked_path(options.checkpoint)
        seed = parse_seed(options.rng)
        swarm = empty_swarm(box, max_evals, seed, bool(options.noisy), options.batch_size)

        clock = Clock(limits.max_time)
        self.call = objective.call_layer(box.space, form, clock, options.record)
        layers = Layers(
            guards=objective.reports_failures,
            splits=not objective.vectorized and options.batch_size == 1,
            replays=path is not None,
            logs=options.record or options.noisy,
            caches=options.cache or not (resolved.repeats or options.noisy),
            forgets=not options.cache,
            batch_size=options.batch_size,
            known=None if y0 is None else (x0, y0),
            reuses_known=not options.noisy,
            draw=functools.partial(spare_points, swarm),
            archive=self._empty_archive(box.dim),
        )
        # Under noise, it is not for a single value to meet the target.
        own_limits = attrs.evolve(limits, target=None) if options.noisy else limits
        evaluator = build_evaluator(self.call, box, constraints, form, own_limits, clock, layers)
        answer = self._answer(evaluator, swarm, limits, is_stored=path is not None)
        self.loop, self.budget = (
            SchedulerRun(resolved, swarm, evaluator, x0, answer),
            evaluator.budget,
        )
        compile_ahead(self.loop)

        is_plain = box.is_plain and not box.space.names and not constraints.has_limits
        is_plain &= not (form.n_outputs or layers.replays or layers.logs or layers.caches)
        is_plain &= options.batch_size == 1 and y0 is None
        #: Whether an evaluation is no more than a call of the objective.
        self._is_plain = is_plain

        self.loop.answer.begin_search()
        self._checkpoint = None
        if path is not None:
            steering = {"cache": bool(options.cache), "batch_size": options.batch_size}
            arguments = Arguments(
                fun=objective.function,
                args=objective.args,
                seed=None if options.rng is None else seed,
                is_default=options.scheduler is None,
                y0=y0,
                search_options=steering | ({"target": limits.target} if options.noisy else {}),
                stops=[limits.target, limits.max_stall],
            )
            self._checkpoint = Checkpoint(path, arguments, self.loop)
            self.call.listen(self._checkpoint.save_if_due)
        elif options.max_evals is None and clock.deadline is not None:
            self.loop.time_budget = TimeBudget(clock.deadline, scheduler, box.dim, max_evals)

    def _answer_form(self, n_limited: int) -> AnswerForm:
        return AnswerForm(n_limited)

    def _empty_archive(self, dim: int) -> Archive | None:
        return None

    def _checked_scheduler(self, dim: int) -> Scheduler:
        options = self._options
        if options.scheduler is not None:
            check_instance("scheduler", options.scheduler, Scheduler)
        scheduler = self._suited(options.scheduler)
        if options.batch_size == 1:
            return scheduler
        check_memory(options.batch_size, dim)
        return attrs.evolve(scheduler, updating="deferred")

    def _suited(self, scheduler: Scheduler | None) -> Scheduler:
        """The default, or the user's scheduler as it runs with so many objectives."""
        return presets.auto() if scheduler is None else without_survival(scheduler)

    def _answer(
        self, evaluator: Evaluator, swarm: Swarm, limits: Limits, is_stored: bool
    ) -> BestSeen:
        if self._options.noisy:
            return NoiseHandler(evaluator, swarm, limits, not is_stored)
        return BestSeen(evaluator.budget)

    def finish(self, observers: list[Observer]) -> "OptimizeResult":
        """Run to the end. An exception passes on, with the result so far attached."""
        checkpoint, time_budget = self._checkpoint, self.loop.time_budget
        if checkpoint is not None and checkpoint.ending is not None:
            self.budget.end(checkpoint.ending)
            return self.result()
        if observers:
            self.loop.on_pause = lambda: self._observe(observers)
        budget, began = self.budget, self.budget.nfev
        outlook = policy.Outlook(
            lambda: (budget.nfev - began, budget.max_evals - budget.nfev), budget.clock.deadline
        )
        try:
            with (
                closing(self.call),
                policy.setting(
                    outlook=outlook, stand_ins=checkpoint.stand_ins if checkpoint else {}
                ),
                time_budget.running() if time_budget else nullcontext(),
            ):
                self._advance(observers)
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            if checkpoint is not None:
                with suppress(Exception):  # The first error is the one to report.
                    checkpoint.save_at_the_end(ended=False)
            with suppress(Exception):
                self._attach_result(error)
            raise
        finally:
            self.loop.on_pause = None
        if checkpoint is not None:
            checkpoint.save_at_the_end(ended=True)
        return self.result()

    def _advance(self, observers: list[Observer]) -> None:
        try:
            with suppress(Stop):
                self._search(observers)
            if self.budget.failure is None:
                with suppress(Stop):
                    self.loop.answer.conclude()
            return
        except Diverged:
            assert self._checkpoint is not None
        self._checkpoint.resume_inexactly(
            "this machine or these libraries take it on another course"
        )
        self._advance(observers)

    def _search(self, observers: list[Observer]) -> None:
        loop, budget, checkpoint = self.loop, self.budget, self._checkpoint
        if checkpoint is not None:
            checkpoint.ask_again()
        loop.answer.begin_search()
        if not loop.swarm.dim:
            if not budget.nfev and loop.evaluator.known is None:
                budget.evaluate(np.empty((1, 0)))
            budget.allow(budget.max_evals, 1.0)
            budget.end("The bounds fix every variable.")
        budget.end(loop.reason_to_stop())
        compiled = (
            self._compiled_loop() if all(hasattr(each, "due") for each in observers) else None
        )
        while budget.stop is None:
            if checkpoint is not None:
                checkpoint.between_generations()
            if not (compiled and compiled.advance(observers)):
                loop.step()
            if observers and loop.swarm.generation:
                self._observe(observers)

    def _compiled_loop(self) -> CompiledLoop | None:
        if not self._is_plain:
            return None
        if (compiled := self._objective.compiled()) is not None:
            return CompiledLoop(self.loop, compiled)
        # An objective in Python may be slow, so that the clock needs a look after each call.
        is_plain = self.call.is_plain and self.budget.clock.max_time is None
        return CompiledLoop(self.loop, PythonObjective()) if is_plain else None

    def _observe(self, observers: list[Observer]) -> None:
        if self._checkpoint is None or self._checkpoint.saved_summary is None:
            for observe in observers:
                if (message := observe(self)) is not None:
                    self.budget.end(message, is_failure=True)

    def _attach_result(self, error: BaseException) -> None:
        from scipy.optimize import OptimizeResult

        is_interrupt = isinstance(error, KeyboardInterrupt)
        reason = "Interrupted." if is_interrupt else f"Ended by {type(error).__name__}."
        self.budget.end(reason, is_failure=True)
        if self.has_result and not isinstance(error, SystemExit):
            result = self.result()
            # Keep a `result` attribute that is the exception's own, but replace one that a nested
            # minimize has attached.
            is_free = isinstance(getattr(error, "result", OptimizeResult()), OptimizeResult)
            error.add_note(
                self._note(result, ", also in this exception's .result" if is_free else "")
            )
            if is_free:
                error.result = result  # type: ignore[attr-defined]

    def _note(self, result: "OptimizeResult", where: str) -> str:
        """What an exception says of the result so far."""
        x = result.x if isinstance(result.x, dict) else result.x.tolist()
        return f"The best of {result.nfev} evaluations{where}: fun={result.fun!r}, x={x}"

    def caption(self) -> str:
        """What a progress bar says of it."""
        return f"best {(self.loop.answer.estimate or self.budget.best).value:.6g}"

    def summary(self, with_history: bool = False) -> RunSummary:
        """Where the run stands; or where its checkpoint does, while that is replayed."""
        saved = self._checkpoint and self._checkpoint.saved_summary
        return saved or RunSummary.of(self.loop, with_history)

    @property
    def has_result(self) -> bool:
        """Whether any point has a value yet."""
        return self.summary().progress.nfev > 0 or self.loop.evaluator.known is not None

    def intermediate_result(self) -> "OptimizeResult":
        """The best point so far, the counts, and the particles' bests with it among them."""
        return self._so_far(self.summary())

    def _so_far(self, summary: RunSummary) -> "OptimizeResult":
        return results.best_so_far(summary, self.loop.evaluator.box, self._options.noisy)

    def result(self) -> "OptimizeResult":
        """The same, with the verdict, the history and what the options ask for."""
        summary, evaluator = self.summary(with_history=True), self.loop.evaluator
        result = self._so_far(summary)
        results.add_verdict(result, summary, evaluator)
        if self._checkpoint is not None and self._checkpoint.fault is not None:
            result.message += f" The checkpoint could not be written: {self._checkpoint.fault}."
        if self._objective.reports_failures:
            results.add_failures(result, summary, self.budget.failures)
        if self._options.record:
            results.add_record(result, summary, evaluator)
        result.history = summary.history
        return result


def without_survival(scheduler: Scheduler) -> Scheduler:
    """The scheduler, unless it is one for several objectives."""
    if scheduler.survival is not None:
        raise ValueError(
            f"The scheduler has the survival {type(scheduler.survival).__name__}, which is for "
            "several objectives. Use it with sk.pareto or a ParetoProblem, or give it "
            "survival=None."
        )
    return scheduler
