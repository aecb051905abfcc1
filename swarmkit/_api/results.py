"""Builds the OptimizeResult that users get."""

from math import inf, nan
from typing import TYPE_CHECKING

import numpy as np

from swarmkit._engine.summary import RunSummary
from swarmkit._evaluation.decoding import Box
from swarmkit._evaluation.evaluator import Evaluator
from swarmkit._evaluation.failures import Failures
from swarmkit._evaluation.log import EvaluationLog

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def best_so_far(summary: RunSummary, box: Box, noisy: bool) -> "OptimizeResult":
    """The best point, the counts, and the particles' bests with it among them."""
    from scipy.optimize import OptimizeResult

    answer = summary.answer
    particles, scores = summary.swarm_with(answer)
    result = OptimizeResult(
        x=box.space.point(box.decode(answer.position[np.newaxis])[0]),
        fun=answer.value,
        maxcv=answer.maxcv,
        nfev=summary.progress.nfev,
        nit=summary.generation,
        population=box.space.points(box.decode(particles[2])),
        population_energies=scores[0].copy(),
    )
    if noisy:
        result.fun_stderr = nan if summary.estimate is None else summary.estimate.error
    return result


def add_verdict(result: "OptimizeResult", summary: RunSummary, evaluator: Evaluator) -> None:
    """Say whether the run has succeeded, and why it has ended."""
    violation, budget = summary.answer.violation, evaluator.budget
    result.success = violation == 0 and budget.stop is not None and budget.failure is None
    result.message = budget.failure or budget.stop or "The run has not ended."
    if violation == inf:
        also = " and finite constraints" if evaluator.constraints.has_limits else ""
        result.message += f" No point had a finite value{also}."
    elif violation > 0:
        result.message += f" No feasible point was found; maxcv is {summary.answer.maxcv:g}."
    if "fun_stderr" in result and violation < inf and not summary.is_concluded:
        result.message += " The answer was not measured afresh, so fun may be too low."


def add_failures(result: "OptimizeResult", summary: RunSummary, counted: Failures) -> None:
    """Say how many evaluations have failed, and why."""
    failures = counted if summary.unfinished is None else counted.after(summary.unfinished)
    result.nfail = sum(failures.reasons.values())
    result.failures = dict(sorted(failures.reasons.items(), key=lambda entry: -entry[1]))
    result.first_traceback = failures.first_traceback
    if result.nfail:
        result.message += f" {result.nfail} of {result.nfev} evaluations failed."
    if summary.answer.value == inf and failures.first_traceback:
        result.message += f" The first failure:\n{failures.first_traceback}"


def add_record(result: "OptimizeResult", summary: RunSummary, evaluator: Evaluator) -> None:
    """Add every evaluation, those of an unfinished batch too."""
    assert evaluator.budget.log is not None
    nfev, constraints = summary.counted.nfev, evaluator.constraints
    log = EvaluationLog(*evaluator.budget.log.to_data(nfev))
    if summary.unfinished is not None:
        log.add(nfev, summary.unfinished)
    result.record = log.record(evaluator.box, evaluator.form, bool(constraints.parts))
