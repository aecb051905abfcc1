"""Writes and reads what a checkpoint says of its run, from format 2 on."""

from typing import Any, NamedTuple

import attrs
import numpy as np

from swarmkit._checkpoint import snapshot
from swarmkit._checkpoint.encoding import decode, encode
from swarmkit._engine.loop import SchedulerRun
from swarmkit._engine.summary import RunSummary
from swarmkit._evaluation.batch import Batch, FailureNote, Outcome
from swarmkit._evaluation.failures import Failures
from swarmkit._evaluation.log import EvaluationLog
from swarmkit._evaluation.replay import StoredBatch
from swarmkit.typing import Floats


class Contents(NamedTuple):
    """The run in a file."""

    summary: RunSummary
    #: With ask and tell: the points that the user may be evaluating while no process runs.
    asked: Floats | None = None
    log: EvaluationLog | None = None
    failures: Failures = Failures()
    #: Why the run cannot be resumed exactly, if reading has shown that.
    obstacle: str | None = None
    #: Whether some of the file's evaluations must be made again.
    has_losses: bool = False


def to_header(run: SchedulerRun, asks: bool) -> tuple[dict[str, Any], list[Any]]:
    """A run's entries in the header, and the arrays that they refer to."""
    budget, replay, summary = run.budget, run.evaluator.replay, RunSummary.of(run)
    assert replay is not None
    batch, done = budget.open_batch, summary.unfinished
    taken, batches = replay.since_snapshot(batch)
    data, arrays = taken or (None, [])
    arrays = list(arrays)
    asked = batch.points[batch.waiting()] if asks and batch is not None else None
    unfinished = None
    if done is not None:
        failures = {row: tuple(failure) for row, failure in done.failures.items()}
        unfinished = done.points, done.answers(), done.seconds, failures
    evaluations = unfinished, budget.log and budget.log.to_data(budget.nfev), tuple(budget.failures)
    header = {
        "outputs": budget.n_outputs,
        "evaluations": encode(evaluations, arrays, "evaluations"),
        "standing": encode(summary.to_data(), arrays, "standing"),
        "asked": encode(asked, arrays, "asked"),
        "layout": snapshot.LAYOUT,
        "snapshot": data,
        "batches": [(checksum, len(answers)) for checksum, answers in batches],
    }
    arrays.append(np.concatenate([np.empty(0), *(answers.ravel() for _, answers in batches)]))
    return header, arrays


def read_batches(header: dict[str, Any], arrays: list[Any]) -> list[StoredBatch]:
    """The batches since the snapshot."""
    answers, batches, first = arrays[-1], [], 0
    if n_outputs := header.get("outputs"):
        answers = answers.reshape(-1, 1 + n_outputs)
    for checksum, count in header["batches"]:
        batches.append(StoredBatch(checksum, answers[first : first + count]))
        first += count
    return batches


def read_summary(header: dict[str, Any], arrays: list[Any]) -> RunSummary:
    """The summary in a file of format 2 or later, without its unfinished batch."""
    return RunSummary.from_data(decode(header["standing"], arrays))


def read(header: dict[str, Any], arrays: list[Any], run: SchedulerRun) -> Contents:
    """The contents of a file of format 2 or later, which holds the problem of `run`."""
    asked = decode(header["asked"], arrays)
    unfinished, log, failures = decode(header.get("evaluations"), arrays) or (None,) * 3
    if header["version"] == 2 and unfinished is not None:
        asked, unfinished = _from_format_2(run, asked, *unfinished)
    summary = read_summary(header, arrays)
    if unfinished is not None:
        summary = attrs.evolve(summary, unfinished=_as_batch(run, *unfinished))
    return Contents(summary, asked, log and EvaluationLog(*log), Failures(*failures or ()))


def _as_batch(
    run: SchedulerRun, points: Floats, answers: Floats, seconds: Any, failures: dict[int, Any]
) -> Batch:
    batch = Batch(points, points, run.budget.n_outputs)
    for row, (value, *outputs) in enumerate(answers.reshape(len(points), -1).tolist()):
        outcome = Outcome(value)
        outcome.outputs, outcome.seconds = tuple(outputs), seconds[row]
        outcome.failure = FailureNote(*failures[row]) if row in failures else None
        batch.enter_outcome(row, outcome)
    return run.budget.complete(batch)


def _from_format_2(
    run: SchedulerRun, asked: Floats, told: Floats, answers: Floats
) -> tuple[Floats, Any]:
    """Format 2 kept told points as the user sees them, and left them among those asked."""
    decoded, is_waiting, rows = run.evaluator.box.decode(asked), np.ones(len(asked), bool), []
    for point in told:
        rows.append(np.flatnonzero(is_waiting & (decoded == point).all(axis=1))[0])
        is_waiting[rows[-1]] = False
    return asked[is_waiting], (asked[rows], answers, np.full(len(rows), np.nan), {})
